"""The arguments of each command. The module that does its work is imported only when it runs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from symcomp._cli import data_options as data
from symcomp._cli.options import At, Json, Text, Timeout
from symcomp._runtime.errors import InputError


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


class TableFormat(StrEnum):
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
    format: Annotated[TableFormat | None, typer.Option(help="How the values are written.")] = None,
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

    if json and format not in (None, TableFormat.json) and not output:
        raise InputError(f"--json and --format {format} both claim standard output: leave one out")
    destination = Destination(format.value if format else None, output, json)
    raise typer.Exit(
        report_values(
            text, digits, at or [], destination, jobs, timeout, binary64=binary64, enclosed=enclosed
        )
    )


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


def simulate(
    text: Text,
    at: At = None,
    runs: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="[default: 100000, and fewer for long paths]")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same runs.")] = 0,
    confidence: Annotated[float, typer.Option(metavar="P", help="The confidence level.")] = 0.95,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For ruin: crude, pollaczek_khinchine, conditional or importance."),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A mean given ruin: time, deficit, time_in_red, [first_]maximal_deficit."
        ),
    ] = None,
    json: Json = False,
    timeout: Timeout = 120,
) -> None:
    """Estimate a quantity by simulation, with a confidence interval."""
    from symcomp._cli.estimates import SimulationOptions, report_estimates

    options = SimulationOptions(runs, seed, confidence, method, measure)
    raise typer.Exit(report_estimates(text, at or [], options, json, timeout))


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
