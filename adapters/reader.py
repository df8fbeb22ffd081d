"""The thread that owns a port."""

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from time import monotonic

from pitchline.adapters.events import Event
from pitchline.adapters.failures import PortLost, Stopped
from pitchline.adapters.instrument import Instrument
from pitchline.adapters.listening import Listener
from pitchline.adapters.polling import Poller
from pitchline.adapters.ports.bell import Bell
from pitchline.adapters.ports.link import open_link
from pitchline.adapters.sharing import Instruments, by_port, check_ports

_FIRST_RETRY = 0.02
_SLOWEST_RETRY = 0.5
_STOP_WAIT = 5.0  # only a sink that blocks can hold the thread this long


class PortReader:
    """Reads the instruments on one port, and opens it again whenever it is lost."""

    def __init__(self, instruments: Instruments, sink: Callable[[Event], None]) -> None:
        self.instruments = tuple(instruments)
        """Their names."""
        self._members = [Instrument(name, settings, sink) for name, settings in instruments.items()]
        self._settings = self._members[0].settings
        self._hurried: set[str] = set()
        work = Poller if self._settings.mode == "poll" else Listener
        self._work = work(self._members, self._hurried)
        self._bell = Bell()
        name = f"port {self._settings.port}"
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def heartbeat(self) -> float:
        """`time.monotonic()` at the thread's last turn, which comes at least once a second."""
        return self._bell.heartbeat

    def start(self) -> None:
        """Start the thread, which calls the sink."""
        self._thread.start()

    def stop(self) -> None:
        """Close the port and end the thread."""
        self._bell.stop()
        if self._thread.ident is None:
            self._bell.close()
        elif self._thread is not threading.current_thread():
            self._thread.join(_STOP_WAIT)

    def alive(self) -> bool:
        """Whether the thread runs."""
        return self._thread.is_alive()

    def hurry(self, instrument: str) -> None:
        """Ask, from any thread, for a reading requested after now, as soon as one can be had."""
        if instrument not in self.instruments:
            raise ValueError(f"{instrument!r} is not on port {self._settings.port}")
        self._hurried.add(instrument)
        self._bell.ring()

    def _run(self) -> None:
        delay = _FIRST_RETRY
        with closing(self._bell), suppress(Stopped):
            while True:
                began = monotonic()
                try:
                    port, line = self._settings.port, self._settings.line()
                    with closing(open_link(port, line, self._bell)) as link:
                        self._work.serve(link)
                except PortLost as failure:
                    served = any(member.online for member in self._members)
                    delay = _FIRST_RETRY if served else min(2 * delay, _SLOWEST_RETRY)
                    self._go_without(failure, monotonic() + delay)
                else:
                    self._bell.wait(began + _FIRST_RETRY - monotonic())

    def _go_without(self, failure: PortLost, retry: float) -> None:
        for member in self._members:
            member.report(False, failure.hint)
        self._work.go_without(failure)
        while (left := retry - monotonic()) > 0:
            self._bell.wait(left)
            if self._hurried:
                self._work.go_without(failure)


def open_ports(instruments: Instruments, sink: Callable[[Event], None]) -> list[PortReader]:
    """Make a reader for each distinct port, not yet started. It calls `sink` on its own thread."""
    for name, conflict in check_ports(instruments):
        raise ValueError(f"{name}: {conflict}")
    return [PortReader(group, sink) for group in by_port(instruments)]
