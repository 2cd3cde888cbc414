"""`symcomp derive`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli.options import Json, Text, Timeout


class Format(StrEnum):
    text = "text"
    latex = "latex"
    markdown = "markdown"


def derive(
    text: Text,
    format: Annotated[Format, typer.Option(help="How standard output is written.")] = Format.text,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a document: .tex, .pdf, .md or .txt. A folder as TEXT makes a book.",
        ),
    ] = None,
    json: Json = False,
    timeout: Timeout = 120,
) -> None:
    """Derive a formula in checked steps, each with its reason."""
    from symcomp._cli.derivations import report_derivations

    raise typer.Exit(report_derivations(text, format.value, output, json, timeout))
