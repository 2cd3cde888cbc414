"""The arguments that the commands share."""

import math
from typing import Annotated

import typer

from symcomp._runtime.deadline import allowing


def _allowed(context: typer.Context, seconds: float) -> float:
    if not 0 < seconds < math.inf:
        raise typer.BadParameter("give a positive number of seconds")
    context.with_resource(allowing(seconds))
    return seconds


Text = Annotated[
    str,
    typer.Argument(
        metavar="TEXT",
        help="A sheet, - for standard input, or sheet lines joined by ; that end in an expression.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON, and nothing else, to standard output.")]
Timeout = Annotated[
    float,
    typer.Option(metavar="SECONDS", callback=_allowed, help="The time for each claim, value or derivation."),
]
At = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUES", help="k=3, k=1,2,5, k=0..100 or x=0..1:0.1; once for each symbol."),
]
