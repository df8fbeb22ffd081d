"""`pitchline run`"""

from pathlib import Path
from typing import Annotated

import typer

from pitchline.daemon.logs import start_logging
from pitchline.daemon.service import Service, ThreadDied


def command(
    config: Annotated[Path, typer.Argument(help="The configuration file.")],
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every result too.")] = False,
) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C. SIGHUP reloads the configuration."""
    try:
        Service(config, start_logging(verbose)).run()
    except ThreadDied:
        raise typer.Exit(1) from None
