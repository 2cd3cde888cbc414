"""`symcomp verify`."""

from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli.options import Json, Timeout


def verify(
    texts: Annotated[
        list[str],
        typer.Argument(
            metavar="TEXT...",
            help="Sheets, .tex or .md papers, folders of sheets, - for standard input, or lines joined by ;.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write a report: .pdf, .tex or .md."),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Add no condition: a claim must hold on all that its sheet allows."),
    ] = False,
    json: Json = False,
    timeout: Timeout = 30,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Claims judged at a time.  [default: the cores]")
    ] = None,
) -> None:
    """Judge each claim: proved, confirmed, refuted or undecided."""
    from symcomp._cli.verdicts import report_verdicts

    raise typer.Exit(report_verdicts(texts, json, timeout, jobs, output, strict))
