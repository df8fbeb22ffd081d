"""`pitchline backup`"""

from pathlib import Path
from typing import Annotated

import typer

from pitchline.daemon.config import load_config
from pitchline.daemon.journal.backup import back_up


def command(
    config: Annotated[Path, typer.Argument(help="The node's configuration file.")],
    file: Annotated[Path, typer.Argument(help="The new file to write.")],
) -> None:
    """Copy the journal, also while the daemon runs. Restoring the copy begins a new epoch."""
    back_up(load_config(config).state, file)
