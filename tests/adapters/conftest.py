from contextlib import ExitStack, closing

import pytest

from rig.wire import Pty, Server, Watch


@pytest.fixture
def wire():
    """Makes a device's end of a port: `pty`, `socket`, `rfc2217` or `tcp`."""
    with ExitStack() as stack:

        def make(script=None, kind="pty", **options):
            end = Pty(script) if kind == "pty" else Server(script, kind, **options)
            return stack.enter_context(closing(end))

        yield make


@pytest.fixture
def watch(wire):
    """Starts reading instruments, each given as its table."""
    with ExitStack() as stack:
        yield lambda **instruments: stack.enter_context(closing(Watch(instruments)))
