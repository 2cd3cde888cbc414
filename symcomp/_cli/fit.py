"""`symcomp fit`."""

from enum import StrEnum
from typing import Annotated

import typer

from symcomp._cli import data_options as data
from symcomp._cli.options import Json, Timeout


class Method(StrEnum):
    ml = "ml"
    moments = "moments"


def fit(
    file: data.File,
    law: Annotated[
        list[str],
        typer.Option(
            metavar="NAME", help="A family, or a law with symbols for its unknowns; several are ranked."
        ),
    ],
    column: Annotated[str, typer.Option(metavar="NAME", help="The column of values.")],
    frequency: Annotated[
        str | None, typer.Option(metavar="NAME", help="A column that says how often each value occurs.")
    ] = None,
    method: Annotated[Method, typer.Option(help="Maximum likelihood, or the method of moments.")] = Method.ml,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a parameter fixed.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Give this parameter's profile interval.")
    ] = None,
    plot: data.Plot = None,
    where: data.Where = "",
    scale: data.Scale = 1.0,
    decimal: data.Decimal = None,
    date_order: data.DateOrder = None,
    encoding: data.Encoding = None,
    sheet: data.Sheet = None,
    skip_missing: data.SkipMissing = False,
    json: Json = False,
    timeout: Timeout = 600,
) -> None:
    """Fit laws to a column of a claims file."""
    from symcomp._cli.fits import FitOptions, report_fits

    reading = data.reading(where, decimal, date_order, encoding, sheet, skip_missing)
    options = FitOptions(law, column, frequency, scale, method.value, fix or [], profile, plot)
    raise typer.Exit(report_fits(file, reading, options, json, timeout))
