"""The wanted columns of a claims file, for the rows that a filter selects. No row is dropped in silence."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from symcomp._runtime.errors import InputError
from symcomp._stats.cells import Column, DateOrder, Decimal, Floats, Times, numbers, times
from symcomp._stats.files import Rows, key, rows_of

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "."}
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|celkem)\b:?", re.IGNORECASE)
_COMPARISON = re.compile(r"\s*(.+?)\s*(<=|>=|!=|<>|==|=|<|>|≤|≥|≠)\s*(.+?)\s*", re.DOTALL)
_RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    **dict.fromkeys(("=", "=="), operator.eq),
    **dict.fromkeys(("!=", "<>", "≠"), operator.ne),
    **dict.fromkeys(("<=", "≤"), operator.le),
    **dict.fromkeys((">=", "≥"), operator.ge),
    "<": operator.lt,
    ">": operator.gt,
}


@dataclass(frozen=True)
class Reading:
    """What the user has said about a file."""

    where: str = ""
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_missing: bool = False


class _Test(NamedTuple):
    column: str
    relation: Callable[[Any, Any], Any]
    value: str


@dataclass
class Dataset:
    columns: dict[str, Column]
    reading: Reading
    usual: Decimal | None
    notes: list[str] = field(default_factory=list)

    def numbers(self, name: str) -> Floats:
        return self._as_numbers(self.columns[key(name)])

    def times(self, name: str) -> Times:
        return times(self.columns[key(name)], self.reading.date_order, self._as_numbers)

    def place(self, name: str) -> Callable[[int], str]:
        return self.columns[key(name)].place

    def _as_numbers(self, column: Column) -> Floats:
        return numbers(column, self.reading.decimal, self.usual)

    def keep(self, chosen: Sequence[bool]) -> None:
        lines = list(compress(next(iter(self.columns.values())).lines, chosen))
        self.columns = {
            name: column._replace(cells=list(compress(column.cells, chosen)), lines=lines)
            for name, column in self.columns.items()
        }


def read_table(path: Path, names: Sequence[str], reading: Reading) -> Dataset:
    tests = _tests(reading.where)
    wanted = [*names, *(test.column for test in tests)]
    rows = rows_of(path, wanted, reading.encoding, reading.sheet)
    table = Dataset(_columns(rows, wanted, str(path)), reading, None if rows.delimiter == ";" else "point")
    total = len(table.columns[key(names[0])].cells)
    for test in tests:
        _drop_missing(table, test.column)
        table.keep(_passing(table, test))
    for name in names:
        _drop_missing(table, name)
    if not (kept := len(table.columns[key(names[0])].cells)):
        raise InputError(
            f"none of the {total} rows of {path} is left" if total else f"{path} has no rows below its header"
        )
    if tests:
        table.notes.append(f"{kept} of {total} rows meet {reading.where.strip()}")
    return table


def _tests(where: str) -> list[_Test]:
    tests = []
    for clause in re.findall(r"""(?:"[^"]*"|'[^']*'|[^,])+""", where):
        for part in re.split(r"\s+and\s+(?=[^\"']*$)", clause):
            match = _COMPARISON.fullmatch(part)
            if match is None or (match[3][0] not in "\"'" and re.search("[<>=]", match[3])):
                raise InputError(
                    f"--where takes comparisons such as Zone = 5, Make != 9, not {part.strip()!r}"
                )
            tests.append(_Test(match[1].strip("\"'"), _RELATIONS[match[2]], match[3].strip("\"'")))
    return tests


def _columns(rows: Rows, wanted: Sequence[str], origin: str) -> dict[str, Column]:
    keys = list(map(key, rows.header))
    for name in (name for name in wanted if keys.count(key(name)) > 1):
        raise InputError(f"{origin} has two columns called {name}: rename one")
    lines: list[int] = []
    cells: dict[int, list[str]] = {keys.index(key(name)): [] for name in wanted}
    last: list[str] = []
    for line, row in rows.body:
        if not "".join(row).strip():
            continue
        if len(row) != len(keys):
            row = _fitted(row, len(keys), f"{origin}, line {line}", rows.delimiter, keys)
        lines.append(line)
        for position, column in cells.items():
            column.append(row[position].strip())
        last = row
    if any(_TOTAL.fullmatch(cell.strip()) for cell in last):
        raise InputError(f"{origin}, line {lines[-1]}: this row seems to hold totals, not a claim: delete it")
    return {keys[at]: Column(rows.header[at].strip(), column, lines, origin) for at, column in cells.items()}


def _fitted(row: list[str], width: int, place: str, delimiter: str, keys: list[str]) -> list[str]:
    """A workbook leaves out empty cells at the end. In text, another length may mean shifted columns."""
    named = max(position for position, name in enumerate(keys, 1) if name)
    if not delimiter or (len(row) >= named and not "".join(row[width:]).strip()):
        return row + [""] * (width - len(row))
    raise InputError(
        f"{place} has {len(row)} cells, but the header has {width}: correct or delete the line,"
        f" and put a value that holds {delimiter!r} in quotation marks"
    )


def _drop_missing(table: Dataset, name: str) -> None:
    column = table.columns[key(name)]
    present = [cell.casefold() not in _MISSING for cell in column.cells]
    if all(present):
        return
    first, count = present.index(False), present.count(False)
    if not table.reading.skip_missing:
        more = f", as in {count - 1} more rows" * (count > 1)
        raise InputError(
            f"{column.place(first)}: the value is missing{more}; fill it in, or give --skip-missing"
        )
    table.notes.append(
        f"{count} rows without {column.name} are left out, the first on line {column.lines[first]}"
    )
    table.keep(present)


def time_of(text: str, option: str, reading: Reading) -> Times:
    """A date or a number on the command line."""
    return times(
        Column("value", [text], [1], option), reading.date_order, lambda cell: numbers(cell, "point", None)
    )


def _passing(table: Dataset, test: _Test) -> Sequence[bool]:
    column = table.columns[key(test.column)]
    if not column.cells:
        return []
    try:
        bound = time_of(test.value, "--where", table.reading)
    except InputError:
        if test.relation not in (operator.eq, operator.ne):
            raise InputError(
                f"--where can order only numbers and dates such as 1985-01-31, not {test.value!r}"
            ) from None
        return [test.relation(key(cell), key(test.value)) for cell in column.cells]
    found = table.times(test.column) if bound.are_dates else Times(table.numbers(test.column), False)
    if found.are_dates != bound.are_dates:
        raise InputError(f"{column.place(0)}: {column.cells[0]!r} is no date to compare with {test.value}")
    # A bound without a clock time means that whole day.
    values = np.floor(found.values) if found.are_dates and bound.values[0] % 1 == 0 else found.values
    return test.relation(values, bound.values[0]).tolist()
