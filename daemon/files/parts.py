"""A table's rows gathered into parts, wherever in the table each part's rows stand."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import groupby, islice
from operator import itemgetter

from pitchline.daemon.errors import UserError
from pitchline.daemon.files.table import Row

MOST_ROWS = 10_000
"""Of one part."""

_IN_ORDER = """
    SELECT min(number) OVER (PARTITION BY part) AS first, row FROM rows ORDER BY first, number
"""


@dataclass
class Part:
    """All that a table says of one part.

    `gaps` gives, for an input, the first row that leaves it empty between two of its values.
    `unnamed` are the rows that belong to the part only by standing below it.
    """

    name: str | None
    values: dict[str, list[float]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    gaps: dict[str, int] = field(default_factory=dict)
    unnamed: list[int] = field(default_factory=list)


class Parts:
    """Takes in every row before it gives out a part, since the last row may fail the first part.

    The rows wait in a temporary database, so that memory does not grow with the table.
    """

    def __init__(self) -> None:
        self.rows = 0
        self.inputs: set[str] = set()

    def gather(self, rows: Iterable[Row]) -> Iterator[tuple[Part, int]]:
        """Yield the parts in the order of their first rows, each with its number of rows."""
        try:
            with closing(sqlite3.connect("")) as store:
                store.execute("CREATE TABLE rows (number INTEGER PRIMARY KEY, part, row)")
                store.executemany("INSERT INTO rows VALUES (?, ?, ?)", map(self._packed, rows))
                for _, own in groupby(store.execute(_IN_ORDER), key=itemgetter(0)):
                    kept = [Row(**json.loads(row)) for _, row in islice(own, MOST_ROWS + 1)]
                    yield _part(kept), len(kept)
        except sqlite3.OperationalError as error:
            raise UserError(
                f"The table cannot be sorted by part: {error}. Make room in the temporary "
                "folder, or name another in TMPDIR."
            ) from error

    def _packed(self, row: Row) -> tuple[int, str, str]:
        self.rows += 1
        self.inputs.update(row.numbers)
        # A row of no part stands alone.
        part = json.dumps(row.labels.get("part", row.number))
        return row.number, part, json.dumps(vars(row))


def _part(rows: list[Row]) -> Part:
    part = Part(rows[0].labels.get("part"))
    if len(rows) > MOST_ROWS:
        part.problems.append(f"the part has more than {MOST_ROWS:,} rows; check the part column.")
        return part
    part.unnamed = [row.number for row in rows if row.continues]
    empty_since: dict[str, int] = {}
    for row in rows:
        part.problems += row.problems
        if not row.numbers and not row.problems:
            part.problems.append(f"row {row.number} has no reading; enter it, or delete the row.")
        for name in part.values.keys() - row.numbers.keys():
            empty_since.setdefault(name, row.number)
        for name, value in row.numbers.items():
            part.values.setdefault(name, []).append(value)
            if name in empty_since:
                part.gaps[name] = empty_since[name]
    return part
