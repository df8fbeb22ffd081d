from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def published():
    """The folder of other people's figures, which is kept beside the checkout and not in it."""
    folder = Path(__file__).parents[2] / "shared" / "vectors" / "published"
    if not folder.is_dir():
        pytest.skip("the published reference figures are not on this machine")
    return folder
