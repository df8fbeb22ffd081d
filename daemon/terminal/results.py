"""A result in words and columns."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import typer

from pitchline.calc import format_minutes
from pitchline.daemon.exports.record import Characteristic, Record
from pitchline.daemon.terminal.screen import aligned, printable

_COLOURS = {"pass": "green", "fail": "red", "uncertain": "yellow", "invalid": "magenta"}
_WIDTH = 100


class ResultWriter:
    """Words a run of results. A note that every part repeats is spelt out the first time."""

    def __init__(self) -> None:
        self._explained: dict[str, str] = {}

    def lines(self, result: Mapping[str, Any]) -> Iterator[str]:
        record = Record.of(result)
        verdict = typer.style(record.verdict, fg=_COLOURS.get(record.verdict), bold=True)
        name = printable(record.part or record.id)
        plan = printable(", ".join(filter(None, (record.method, record.thread))))
        yield (f"{name}: " if name else "") + verdict + (f"  ({plan})" if plan else "")
        yield f"  {printable(record.reason)}"
        yield from _characteristics(list(record.characteristics.values()))
        yield from _series(result["series"])
        for code, text in record.notes:
            if text.rstrip(".").casefold() in record.reason.casefold():
                continue
            if self._explained.get(code) == text:
                yield f"  note {printable(code)}: as above"
            else:
                yield from textwrap.wrap(
                    printable(f"note {code}: {text}"),
                    _WIDTH,
                    initial_indent="  ",
                    subsequent_indent="    ",
                )
                if len(self._explained) < 100:
                    self._explained[code] = text
        yield ""


def tally(verdicts: Counter[str]) -> str:
    """How many parts got each verdict."""
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
    return f"{verdicts.total():,} parts: {counts}"


def _characteristics(characteristics: list[Characteristic]) -> list[str]:
    rows = [["characteristic", "value", "", "min", "max", "lower", "upper", "verdict"]]
    for one in characteristics:
        spread = (None, None) if one.min == one.max else (one.min, one.max)
        in_minutes = one.unit == "deg" and "error" in one.name
        value, *bounds = (
            "" if number is None else format_minutes(number) if in_minutes else f"{number:z.4f}"
            for number in (one.value, *spread, one.lower, one.upper)
        )
        unit = "" if in_minutes else one.unit
        rows.append([one.name, value, unit, *bounds, one.verdict if one.limited else ""])
    used = [index for index in range(len(rows[0])) if any(row[index] for row in rows[1:])]
    sides = "".join("<><>>>><"[index] for index in used)
    return aligned([[row[index] for index in used] for row in rows], sides) if used else []


def _series(series: Mapping[str, Sequence[Any]]) -> Iterator[str]:
    """One table for the series of each length."""
    for length in dict.fromkeys(len(values) for values in series.values() if values):
        columns = [_column(name, own) for name, own in series.items() if len(own) == length]
        yield ""
        yield from aligned(list(zip(*columns, strict=True)), ">" * len(columns))


def _column(name: str, values: Sequence[Any]) -> list[str]:
    # A roller's deviations are hundredths of a micrometre, and would all read 0.0000.
    small = all(abs(value) < 0.01 for value in values if isinstance(value, float))

    def entry(value: Any) -> str:
        if not isinstance(value, float):
            return "-" if value is None else str(value)
        if "angle_error" in name:
            return format_minutes(value)
        return f"{value:z.{6 if small else 4}f}"

    return [name, *map(entry, values)]
