"""What every study asks of its values."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Label = TypeVar("Label", bound=Hashable)

# Beyond any measurement, and small enough that no sum of squares overflows.
_LARGEST = 1e100


def require_finite(values: Sequence[float]) -> None:
    for place, value in enumerate(values, 1):
        if not abs(value) < _LARGEST:
            raise ValueError(f"value {place} is {value}, which is no measurement; remove it")


def grouped(labels: Iterable[Label], values: Iterable[float]) -> dict[Label, list[float]]:
    """The values under each label, in the order that the labels first appear."""
    groups: dict[Label, list[float]] = {}
    for label, value in zip(labels, values, strict=True):
        groups.setdefault(label, []).append(value)
    return groups


def spread(values: Sequence[float]) -> float:
    return max(values) - min(values)


def is_noise(deviation: float, values: Sequence[float]) -> bool:
    """Whether a deviation is no more than the rounding of floats of this size."""
    return deviation <= max(1e-13 * max(map(abs, values)), 1 / _LARGEST)
