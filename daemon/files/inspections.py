"""From a file of inspections, or a table and a plan, to results."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pitchline.calc import invalid_result, judge, method_inputs
from pitchline.daemon.errors import UserError
from pitchline.daemon.files.header import PART, Column
from pitchline.daemon.files.json_stream import Broken, read_json
from pitchline.daemon.files.parts import Part, Parts
from pitchline.daemon.files.source import Source
from pitchline.daemon.files.table import Notify, TableOptions, read_table
from pitchline.daemon.record import Result

Progress = Callable[[str, int, float | None], None]
"""Hears what is being counted, the count, and the share that is done if that is known."""

Item = TypeVar("Item")

# The other methods pair their values or number them, so a skipped row would shift the rest.
_ANY_ORDER = ("direct", "wires")
_MOST_PROBLEMS = 5


@dataclass(frozen=True)
class TablePlan:
    """A plan's parameters, and how many values of each input its steps take, if it has steps."""

    parameters: Mapping[str, Any]
    counts: Mapping[str, int] = field(default_factory=dict)


def judge_json(source: Source, progress: Progress) -> Iterator[Result]:
    """Yield a result for each record, as soon as it is read."""
    for record in _counted(read_json(source), "parts judged", source, progress):
        if isinstance(record, Broken):
            yield invalid_result({}, "unreadable", f"{source.name}: {record.text}")
        else:
            yield judge(record)


def judge_table(
    source: Source, plan: TablePlan, options: TableOptions, notify: Notify, progress: Progress
) -> Iterator[Result]:
    """Yield a result for each part, in the order of the parts' first rows."""
    method = plan.parameters["method"]
    inputs = [Column(name, spec.unit, False) for name, spec in method_inputs(method).items()]
    if not inputs:
        raise UserError(f"The method {method} takes no readings. Leave out the file.")
    rows = read_table(source, [PART, *inputs], options, notify)
    parts, done = Parts(), 0
    for count, (part, size) in enumerate(
        parts.gather(_counted(rows, "rows read", source, progress)), 1
    ):
        done += size
        progress("parts judged", count, done / parts.rows)
        yield _judge_part(part, plan, parts.inputs)


def _counted(
    items: Iterable[Item], doing: str, source: Source, progress: Progress
) -> Iterator[Item]:
    for count, item in enumerate(items, 1):
        if count % 100 == 0:
            progress(doing, count, source.share_read())
        yield item


def _judge_part(part: Part, plan: TablePlan, measured: set[str]) -> Result:
    values = dict(sorted(part.values.items()))
    inspection: dict[str, Any] = {"part": part.name, "plan": plan.parameters, "values": values}
    if part.problems:
        return invalid_result(inspection, "unreadable", _summary(part.problems))
    if missing := _missing(part, plan):
        return invalid_result(inspection, "missing_reading", _summary(missing))
    return judge(inspection | {"notes": list(_notes(part, measured))})


def _notes(part: Part, measured: set[str]) -> Iterator[dict[str, str]]:
    """`measured` are the inputs that some part of the table has."""
    if empty := sorted(measured.difference(part.values)):
        text = f"This part has no {' and no '.join(empty)}, though others in the table do."
        yield {"code": "empty_cells", "text": text}
    if part.unnamed:
        text = f"Rows that name no part count as this one's, from row {part.unnamed[0]}."
        yield {"code": "unnamed_rows", "text": text}


def _missing(part: Part, plan: TablePlan) -> list[str]:
    short = [
        f"the plan takes {count} of {name}, and the table has {has}; add the missing readings."
        for name, count in plan.counts.items()
        if (has := len(part.values.get(name, ()))) < count
    ]
    gaps = [
        f"row {number}, column {name}: is empty between two readings; enter the missing one."
        for name, number in part.gaps.items()
        if plan.parameters["method"] not in _ANY_ORDER
    ]
    return gaps + short


def _summary(problems: list[str]) -> str:
    more = len(problems) - _MOST_PROBLEMS
    return " ".join(problems[:_MOST_PROBLEMS]) + (f" And {more:,} more." if more > 0 else "")
