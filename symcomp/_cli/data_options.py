"""The arguments of the commands that read a claims file."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from symcomp._stats.table import Reading


class Mark(StrEnum):
    point = "point"
    comma = "comma"


class Order(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


def _factor(value: float) -> float:
    if not 0 < value < math.inf:
        raise typer.BadParameter("give a positive number")
    return value


File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx file with a header.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a .png, .pdf or .svg picture.")]
Where = Annotated[str, typer.Option(metavar="TESTS", help='Use only some rows: "Zone = 5, Make != 9".')]
Scale = Annotated[
    float, typer.Option(metavar="FACTOR", callback=_factor, help="Multiply the values by this.")
]
Decimal = Annotated[Mark | None, typer.Option(help="The decimal mark, where the file leaves it open.")]
DateOrder = Annotated[Order | None, typer.Option(help="Day or month first, where the file leaves it open.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A legacy code page, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
SkipMissing = Annotated[
    bool, typer.Option("--skip-missing", help="Leave out rows with a missing value, and count them.")
]


def reading(
    where: str,
    decimal: Mark | None,
    order: Order | None,
    encoding: str | None,
    sheet: str | None,
    skip_missing: bool,
) -> "Reading":
    from symcomp._stats.table import Reading

    return Reading(where, cast(Any, decimal), cast(Any, order), encoding, sheet, skip_missing)
