"""`symcomp eval`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli.options import At, Json, Text, Timeout
from symcomp._runtime.errors import InputError


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"
    latex = "latex"


def evaluate(
    text: Text,
    digits: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Significant digits.")] = 15,
    at: At = None,
    binary64: Annotated[
        bool,
        typer.Option("--binary64", help="Take the inputs as doubles, and give the correctly rounded double."),
    ] = False,
    enclosed: Annotated[
        bool, typer.Option("--enclosed", help="Give only values with a proved error bound, and no estimate.")
    ] = False,
    format: Annotated[Format | None, typer.Option(help="How the values are written.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a table: .csv, .json, .tex or .pdf."),
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=1024, metavar="N", help="Processes at work.")] = 1,
    json: Json = False,
    timeout: Timeout = 120,
) -> None:
    """Give the value of an expression, right to the last digit."""
    from symcomp._cli.values import Destination, report_values

    if json and format not in (None, Format.json) and not output:
        raise InputError(f"--json and --format {format} both claim standard output: leave one out")
    destination = Destination(format.value if format else None, output, json)
    raise typer.Exit(
        report_values(
            text, digits, at or [], destination, jobs, timeout, binary64=binary64, enclosed=enclosed
        )
    )
