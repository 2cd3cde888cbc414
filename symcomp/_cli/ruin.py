"""`symcomp ruin`."""

from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli.options import Json, Timeout


def ruin(
    text: Annotated[
        str, typer.Argument(metavar="TEXT", help="A sheet, or sheet lines joined by ;, with a RiskProcess.")
    ],
    at: Annotated[
        str, typer.Option(metavar="u=VALUES", help="The reserves: u=1,2,5 or u=0..50:5.")
    ] = "u=0..10",
    digits: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Significant digits.")] = 4,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A table (.csv, .json, .tex, .pdf) or a chart (.png, .svg).",
        ),
    ] = None,
    json: Json = False,
    timeout: Timeout = 120,
) -> None:
    """Set the approximations to the probability of ruin against its exact value."""
    from symcomp._cli.ruin_tables import report_ruin

    raise typer.Exit(report_ruin(text, at, digits, output, json, timeout))
