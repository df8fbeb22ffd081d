"""Holds each published value against the replies that its device made."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Any

from benchmarks.faults.wires import QUIET
from pitchline.simulators import Answer

_CLOCK_ERROR = 0.005  # a reading's time has whole milliseconds
_HELD_UP = QUIET / 2
"""No reply is meant to be this late. One that is, as on a busy machine, may outlast `quiet`."""


@dataclass
class Audit:
    """A value is right if its channel held it after the previous poll had ended.

    `epoch` is the wall-clock time at which the monotonic clock read zero.
    """

    epoch: float
    counts: Counter[str] = field(default_factory=Counter)
    findings: list[str] = field(default_factory=list)

    def check(
        self, name: str, readings: Iterable[Mapping[str, Any]], answers: Iterable[Answer]
    ) -> None:
        """Take one instrument's readings, in their order, and its device's record."""
        unused = {held: answer for answer in answers for held in answer.held.items()}
        ended, values = -inf, self.counts["values"]
        for reading in readings:
            self.counts["polls"] += 1
            for channel, sample in reading["channels"].items():
                value = sample["value"]
                self.counts["errors" if value is None else "values"] += 1
                if value is not None:
                    where = f"{name}.{channel}, seq {reading['seq']}: {value}"
                    self._check_value(where, unused.pop((channel, value), None), ended)
            ended = datetime.fromisoformat(reading["time"]).timestamp() - self.epoch
        if self.counts["values"] == values:
            self.findings.append(f"{name} gave no value at all")

    def _check_value(self, where: str, answer: Answer | None, ended: float) -> None:
        if answer is None:
            self.findings.append(f"{where} is not this channel's, or was published before")
        elif answer.time < ended - _CLOCK_ERROR:
            if (answer.sent or 0) - answer.time > _HELD_UP:
                self.counts["held up"] += 1
            else:
                self.findings.append(f"{where} is the reply to an earlier poll")
