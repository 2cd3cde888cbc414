"""Simulating a quantity at each point, and reporting the estimates."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import NamedTuple

from symcomp._api.arguments import require_values
from symcomp._api.simulation import Estimate, Simulation
from symcomp._cli.inputs import load, warn_of_redraws
from symcomp._cli.terminal import Status, progress, refuse, remark, say, say_json
from symcomp._cli.values import check_names, complain_of
from symcomp._laws.notation import plain
from symcomp._numeric.evaluator import holds
from symcomp._runtime.deadline import within
from symcomp._runtime.errors import InputError, OutOfTimeError, SymcompError
from symcomp._sheet.grid import GridPoint, read_grid
from symcomp._sheet.records import Request, Section


class SimulationOptions(NamedTuple):
    runs: int | None
    seed: int
    confidence: float
    method: str | None
    measure: str | None


def report_estimates(
    text: str, at: Sequence[str], options: SimulationOptions, as_json: bool, seconds: float
) -> Status:
    points, sheet = read_grid(at), load(text)
    if sheet.errors:
        return refuse(sheet.errors)
    section = sheet.sections[-1] if sheet.sections else None
    if section is None or section.bare is None:
        raise InputError("there is nothing to simulate: the last line must be a quantity, such as P(S > 40)")
    check_names(points[0], section.bare, section)
    require_values(section.bare.expr, points[0].values, "give one with --at")
    warn_of_redraws([(section.bare, section)])
    entries: list[dict[str, object]] = []
    failed = []
    for point in points:
        try:
            estimate = within(seconds, partial(_estimate, section.bare, section, point, options))
            if estimate is None:
                raise OutOfTimeError("out of time: ask for fewer --runs, or allow more with --timeout")
        except SymcompError as error:
            failed.append((point, error))
            entries.append({"at": point.shown, "reason": str(error)})
            if isinstance(error, OutOfTimeError):
                break
            continue
        fields = {key: None if x in (math.inf, -math.inf) else x for key, x in asdict(estimate).items()}
        entries.append({"at": point.shown, **fields})
        if not as_json:
            say("  ".join([*(f"{name}={value}" for name, value in point.shown.items()), str(estimate)]))
            remark(f"({estimate.method}, {estimate.runs} runs, seed {estimate.seed})")
    if as_json:
        say_json({"measure": options.measure, "estimates": entries})
    complain_of(failed)
    return Status.worst(Status.of(error) for _, error in failed)


def _estimate(request: Request, section: Section, point: GridPoint, options: SimulationOptions) -> Estimate:
    for condition in section.setting.assumptions:
        if condition.free_symbols <= point.values.keys() and not holds(condition, point.values):
            raise InputError(f"the assumption {plain(condition)} fails")
    simulation = Simulation(
        request.expr.xreplace(point.values), options.runs, options.method, options.measure
    )
    with progress(simulation.blocks, "blocks of runs") as advance:
        return simulation.run(options.seed, options.confidence, advance)
