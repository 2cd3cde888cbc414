"""`symcomp plot`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli.options import At, Timeout


class Kind(StrEnum):
    density = "density"
    cdf = "cdf"
    tail = "tail"
    paths = "paths"


def plot(
    text: Annotated[
        str,
        typer.Argument(
            metavar="TEXT", help="A sheet, or sheet lines joined by ; that may end in a law or an expression."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg file.")
    ],
    kind: Annotated[Kind | None, typer.Option(help="What is shown of a law.  [default: density]")] = None,
    show: Annotated[
        list[str] | None, typer.Option(metavar="EXPRESSION", help="A law or an expression; once for each.")
    ] = None,
    at: At = None,
    between: Annotated[
        str | None, typer.Option(metavar="A..B", help="The range of a law's values.  [default: by quantiles]")
    ] = None,
    log: Annotated[
        bool | None, typer.Option("--log/--linear", help="The vertical scale.  [default: log for tails]")
    ] = None,
    timeout: Timeout = 120,
) -> None:
    """Plot laws, or an expression against a range."""
    from symcomp._cli.pictures import PlotOptions, write_plot

    options = PlotOptions(show or [], at or [], kind.value if kind else None, between, log)
    raise typer.Exit(write_plot(text, options, output, timeout))
