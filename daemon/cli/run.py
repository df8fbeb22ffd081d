"""`pitchline run`"""

import signal
from pathlib import Path
from queue import SimpleQueue
from typing import Annotated

import typer


def command(
    config: Annotated[Path, typer.Argument(help="The configuration file.")],
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every result too.")] = False,
) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C. SIGHUP reloads the configuration."""
    news: SimpleQueue[int | BaseException] = SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: news.put(received))
    # Loading these takes seconds on a small box, and a signal in that time must not be fatal.
    from pitchline.daemon.logs import start_logging
    from pitchline.daemon.service import Service, ThreadDied

    try:
        Service(config, news, start_logging(verbose)).run()
    except ThreadDied:
        raise typer.Exit(1) from None
