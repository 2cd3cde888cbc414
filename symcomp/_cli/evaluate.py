"""`symcomp eval`."""

from typing import Annotated

import typer

from symcomp._cli.options import Json, Text, Timeout


def evaluate(
    text: Text,
    digits: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Significant digits.")] = 15,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="k=3, k=1,2,5, k=0..100 or x=0..1:0.1; once for each symbol."
        ),
    ] = None,
    json: Json = False,
    timeout: Timeout = 120,
) -> None:
    """Give the value of an expression, right to the last digit."""
    from symcomp._cli.values import report_values

    raise typer.Exit(report_values(text, digits, at or [], json, timeout))
