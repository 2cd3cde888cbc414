"""`symcomp check`."""

from typing import Annotated

import typer

from symcomp._cli import data_options as data
from symcomp._cli.options import Json


def check(
    file: data.File,
    time: Annotated[str, typer.Option(metavar="NAME", help="The column of dates or times.")],
    amount: Annotated[str, typer.Option(metavar="NAME", help="The column of amounts.")],
    premium: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Per day, or per unit of time: gives the adjustment coefficient."),
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Where the two periods part.  [default: the middle claim]"),
    ] = None,
    level: Annotated[float, typer.Option(metavar="P", help="The level of the tests.")] = 0.05,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the simulated p-values.")] = 0,
    plot: data.Plot = None,
    where: data.Where = "",
    scale: data.Scale = 1.0,
    decimal: data.Decimal = None,
    date_order: data.DateOrder = None,
    encoding: data.Encoding = None,
    sheet: data.Sheet = None,
    skip_missing: data.SkipMissing = False,
    json: Json = False,
) -> None:
    """Test whether a compound Poisson process is a fair model for a claims file."""
    from symcomp._cli.checks import CheckOptions, report_check

    reading = data.reading(where, decimal, date_order, encoding, sheet, skip_missing)
    raise typer.Exit(
        report_check(
            file, reading, CheckOptions(time, amount, scale, premium, split, level, seed, plot), json
        )
    )
