"""`symcomp simulate`."""

from typing import Annotated

import typer

from symcomp._cli.options import At, Json, Text, Timeout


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
