"""The time limit that every wait of a run obeys."""

import time
from collections.abc import Callable


class OutOfTime(Exception):
    """The run has reached its time limit, or was called off."""


class Deadline:
    """Shared by the threads of a run."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def expire(self) -> None:
        self._end = 0

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise OutOfTime

    def wait_for(self, condition: Callable[[], object], every: float = 0.01) -> None:
        while not condition():
            self.check()
            time.sleep(every)
