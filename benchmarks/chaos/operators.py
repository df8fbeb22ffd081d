"""Operators who measure parts, and note each value that the station acknowledges."""

import threading
import time
from collections.abc import Callable

from benchmarks.chaos.audit import Capture, Part
from benchmarks.chaos.bench import Bench, Gauging
from benchmarks.chaos.clock import Deadline
from benchmarks.chaos.line import Line

_UNDONE_SHARE = 0.1
# A daemon that has just started may refuse until its ports are open.
_MOST_REFUSALS = 20
_AFTER_REFUSAL = 0.1


class Stuck(Exception):
    """The station is not where its own acknowledgements put it."""


class Tray:
    """The parts of the run. They are released a few at a time, so that none outruns the kills."""

    def __init__(self, total: int, deadline: Deadline) -> None:
        self.total = total
        self.released = 0
        self.taken = 0
        self._deadline = deadline
        self._lock = threading.Lock()

    def take(self) -> int | None:
        """The next part's number, or None when all are taken."""
        with self._lock:
            if self.taken == self.total:
                return None
            self._deadline.wait_for(lambda: self.taken < self.released)
            self.taken += 1
            return self.taken


class Operator:
    """Captures carry no guards, so only its id keeps a repeated one from acting twice."""

    def __init__(self, bench: Bench, line: Line) -> None:
        self.parts: list[Part] = []
        self._bench = bench
        self._line = line

    def work(self, tray: Tray) -> None:
        while number := tray.take():
            part = Part(self._bench.name, f"SN-{number}")
            self.parts.append(part)
            try:
                self._measure(part)
            except Stuck:
                self._line.command(part.station, "abort")

    def _measure(self, part: Part) -> None:
        bench = self._bench
        self._order("start", part=part.name)
        self._capture(part, bench.pitch)
        if bench.random.random() < _UNDONE_SHARE:
            self._capture(part, bench.pitch)
            self._order("undo")
            part.captures.pop()
        self._capture(part, bench.pitch)
        self._press(part, bench.major)
        self._capture(part, bench.minor)
        part.finished = True

    def _order(self, action: str, **fields: str) -> None:
        if not self._line.command(self._bench.name, action, **fields):
            raise Stuck

    def _capture(self, part: Part, gauging: Gauging) -> None:
        def attempt() -> float | None:
            # A new size each time, so that a refused capture would show if it had been kept.
            size = gauging.present()
            return size if self._line.command(part.station, "capture") else None

        part.captures.append(Capture(gauging.input, _insist(attempt)))

    def _press(self, part: Part, gauging: Gauging) -> None:
        """A press has no reply. It is acknowledged when the state shows a value for its input."""
        size, states = gauging.present(), self._line.states

        def shown() -> bool:
            state = states.get(part.station, {})
            return state.get("part") == part.name and gauging.input in state["values"]

        def attempt() -> float | None:
            self._bench.mic.press()
            if not self._line.hears(shown):
                # A guard that never holds: this only waits out an outage, which is no refusal.
                self._line.command(part.station, "finish", step=-1)
            return size if shown() else None

        part.captures.append(Capture(gauging.input, _insist(attempt)))


def _insist(attempt: Callable[[], float | None]) -> float:
    for _ in range(_MOST_REFUSALS):
        if (size := attempt()) is not None:
            return size
        time.sleep(_AFTER_REFUSAL)
    raise Stuck
