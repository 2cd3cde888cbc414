"""The numbers and dates in a column of text. A column has one style; where two would fit, it is refused."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from symcomp._runtime.errors import InputError

Floats: TypeAlias = npt.NDArray[np.float64]
Decimal = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_CURRENCY = re.compile(r"^(?:[$€£¥]|[A-Z]{3}\s|kr\.?)\s*|\s*(?:[$€£¥]|\s[A-Z]{3}|kr\.?|Kč|zł)$")
_STYLES = {
    style: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_EPOCH = datetime(1970, 1, 1)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_DAYS: dict[DateOrder | None, tuple[str, ...]] = {
    None: ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y"),
    "dmy": ("%d %m %Y", "%d %m %y"),
    "mdy": ("%m %d %Y", "%m %d %y"),
}


class Column(NamedTuple):
    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    origin: str

    def place(self, row: int) -> str:
        return f"{self.origin}, line {self.lines[row]}, column {self.name}"


class Times(NamedTuple):
    values: Floats
    are_dates: bool  # then the values are days since 1970


def numbers(column: Column, decimal: Decimal | None, usual: Decimal | None) -> Floats:
    """`decimal` is what the user said. `usual` is the mark that a file of this kind has when in doubt."""
    if (decimal or usual) == "point" and all(map(_PLAIN.fullmatch, column.cells)):
        return _finite(column, np.array(column.cells, dtype=float))
    texts = list(map(_bare, column.cells))
    readings = {
        style: [_number(text, style) for text in texts] for style in ([decimal] if decimal else _STYLES)
    }
    whole = {style: np.array(values, dtype=float) for style, values in readings.items() if None not in values}
    if not whole:
        rows = [values.index(None) for values in readings.values()]
        fits_alone = not decimal and any(_number(texts[max(rows)], style) is not None for style in _STYLES)
        fault = "has another decimal mark than the cells above" if fits_alone else "is not a number"
        raise InputError(
            f"{column.place(max(rows))}: {column.cells[max(rows)]!r} {fault}; correct or delete the row"
        )
    first, *other = whole.values()
    if other and (differing := np.flatnonzero(first != other[0])).size:
        row = int(differing[0])
        if usual != "point" or "," in texts[row]:
            raise InputError(
                f"{column.place(row)}: {column.cells[row]!r} may be {first[row]:g} or {other[0][row]:g};"
                " say which with --decimal point or --decimal comma"
            )
    return _finite(column, first)


def _bare(cell: str) -> str:
    text = " ".join(cell.replace("−", "-").split())
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1].strip()}"
    return "-" * text.startswith("-") + _CURRENCY.sub("", text.removeprefix("-"))


def _number(text: str, style: str) -> float | None:
    if not _STYLES[style].fullmatch(text):
        return None
    digits = re.sub(r"[ '’,]" if style == "point" else r"[ '’.]", "", text).replace(",", ".")
    return float(digits) if _PLAIN.fullmatch(digits) else None


def _finite(column: Column, values: Floats) -> Floats:
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"{column.place(int(row))}: {column.cells[row]!r} is too large for a double")
    return values


def times(column: Column, order: DateOrder | None, as_numbers: Callable[[Column], Floats]) -> Times:
    """Dates in any of their usual spellings, or else plain numbers."""
    distinct = {cell: row for row, cell in reversed(list(enumerate(column.cells)))}
    orders: list[DateOrder] = [order] if order else ["dmy", "mdy"]
    if not any(_date_reader(either)(column.cells[0]) is not None for either in orders):
        return Times(as_numbers(column), False)
    readings, failures = [], []
    for either in orders:
        read, days = _date_reader(either), {}
        for cell in sorted(distinct, key=distinct.__getitem__):
            if (day := read(cell)) is None:
                failures.append(distinct[cell])
                break
            days[cell] = day
        else:
            readings.append(days)
    if not readings:
        row = max(failures)
        if all(map(_PLAIN.fullmatch, column.cells)):  # numbers of which the first only looked like a date
            return Times(as_numbers(column), False)
        raise InputError(
            f"{column.place(row)}: {column.cells[row]!r} is not a date like those above; correct the row"
        )
    for cell in (cell for cell, day in readings[0].items() if day != readings[-1][cell]):
        raise InputError(
            f"{column.place(distinct[cell])}: {cell!r} may have the day or the month first;"
            " say which with --date-order dmy or --date-order mdy"
        )
    return Times(np.array([readings[0][cell] for cell in column.cells]), True)


def _date_reader(order: DateOrder) -> Callable[[str], float | None]:
    formats = [day + clock for clock, day in product(_CLOCKS, (*_DAYS[None], *_DAYS[order]))]

    def read(cell: str) -> float | None:
        if _PLAIN.fullmatch(cell) and not re.fullmatch(r"(19|20)\d{6}", cell):
            return None
        try:
            return _days(datetime.fromisoformat(cell))
        except ValueError:
            day, clock = re.fullmatch(r"(.*?)[ T]*(\d+:.*)?", cell, re.DOTALL).groups("")  # type: ignore[union-attr]
            text = " ".join(
                [
                    *re.split(r"[-/.,\s]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day).strip(". ")),
                    *clock.split(),
                ]
            )
        for position, spelling in enumerate(formats):
            try:
                moment = datetime.strptime(text, spelling)
            except ValueError:
                continue
            formats.insert(0, formats.pop(position))  # the next cell is likely to be spelt alike
            return _days(moment)
        return None

    return read


def _days(moment: datetime) -> float:
    offset = moment.utcoffset()
    return (
        (moment.replace(tzinfo=None) - _EPOCH).total_seconds() - (offset.total_seconds() if offset else 0)
    ) / 86400


def as_floats(data: Any, name: str) -> Floats:
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "iufbO" or array.ndim != 1 or not array.size or np.ma.is_masked(data):
            raise ValueError
        values = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a flat array of numbers with at least one in it, and none masked"
        ) from None
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"{name}[{row}] is {values[row]}: remove the values that are missing or infinite")
    return values
