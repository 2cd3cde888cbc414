"""Working out a chart in a worker process, and writing it."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sympy as sp

from symcomp._api.charts import chart_of, checked_range, name_of
from symcomp._cli.inputs import check_output, load
from symcomp._cli.terminal import Status, refuse
from symcomp._cli.values import check_names, complain_of, outcomes_at
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.risk import is_process
from symcomp._laws.variable import Variable
from symcomp._numeric.evaluator import holds
from symcomp._render.plots import Chart, Trace, picture_format, require_matplotlib, write_charts
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError
from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.grid import GridPoint, read_grid
from symcomp._sheet.reader import read_expression, read_sheet
from symcomp._sheet.records import Request, Section, Sheet
from symcomp._tables.grids import Outcome, Question

_MOST_CURVES = 20
_MOST_DOTS = 60
_DIGITS = 10  # enough for a curve that hardly moves
_NOTHING = "there is nothing to plot: end with a law such as Poisson(3), or with an expression and give --at"


class PlotOptions(NamedTuple):
    show: Sequence[str]
    at: Sequence[str]
    kind: str | None
    between: str | None
    log: bool | None


def write_plot(text: str, options: PlotOptions, output: Path, seconds: float) -> Status:
    picture_format(output)
    require_matplotlib()
    points, sheet = read_grid(options.at), load(text)
    if sheet.errors:
        return refuse(sheet.errors)
    check_output(output, sheet)
    subjects = _subjects(sheet, options.show)
    section, whole = subjects[0][1], sp.Tuple(*(request.expr for request, _ in subjects))
    check_names(points[0], Request(None, subjects[0][0].span, whole), section)
    random = {is_random(request.expr) for request, _ in subjects}
    if len(random) > 1:
        raise InputError(
            "laws and numbers cannot share a plot: ask for a quantity of the law, such as P(X > x)"
        )
    if random == {True}:
        write_charts([_chart_of_laws(subjects, points, options, seconds)], output)
        return Status.HOLDS
    chart, failed = _chart_of_values(subjects, points, options, seconds)
    complain_of(failed)
    if any(map(math.isfinite, (y for series in chart.series for y in series.y))):
        write_charts([chart], output)
    elif not failed:
        raise InputError("no value lies within the range of doubles: plot the logarithm instead")
    return Status.worst(Status.of(error) for _, error in failed)


def _subjects(sheet: Sheet, shown: Sequence[str]) -> list[tuple[Request, Section]]:
    """What --show names; or else the last line; or else the last section's risk processes or variables."""
    section = sheet.sections[-1] if sheet.sections else None
    if section and section.bare and not shown:
        return [(section.bare, section)]
    declared = section.setting.declared if section else ()
    declared = tuple(filter(is_process, declared)) or declared
    shown = shown or [v.name for v in declared if isinstance(v, Variable) and v.name]
    if not shown:
        raise InputError(_NOTHING)
    model = sheet.text[: section.bare.span.start] if section and section.bare else sheet.text
    subjects = []
    for expression in shown:
        longer = read_sheet(f"{model}\n{expression.strip()}", sheet.origin)
        if longer.errors:
            raise InputError(f"--show {expression}: {longer.errors[0].message}")
        if not longer.sections or longer.sections[-1].bare is None:
            raise InputError(f"--show takes a law or an expression, not {expression!r}")
        subjects.append((longer.sections[-1].bare, longer.sections[-1]))
    return subjects


def _labelled(name: str, shown: dict[str, str]) -> str:
    return ", ".join(filter(None, [name, *(f"{key} = {value}" for key, value in shown.items())]))


def _refuse_a_crowd(curves: int) -> None:
    if curves > _MOST_CURVES:
        raise InputError(f"that is {curves} curves, and the limit is {_MOST_CURVES}: give --at fewer values")


def _chart_of_laws(
    subjects: Sequence[tuple[Request, Section]],
    points: Sequence[GridPoint],
    options: PlotOptions,
    seconds: float,
) -> Chart:
    _refuse_a_crowd(len(subjects) * len(points))
    laws = {}
    for request, section in subjects:
        names = {symbol.name for symbol in request.expr.free_symbols}
        name = name_of(request.expr) if isinstance(request.expr, Variable) else request.span.text
        for point in points:
            for condition in section.setting.assumptions:
                if condition.free_symbols <= point.values.keys() and not holds(condition, point.values):
                    raise InputError(_labelled(f"the assumption {plain(condition)} fails", point.shown))
            shown = {key: value for key, value in point.shown.items() if key in names}
            laws[_labelled(name, shown)] = request.expr.xreplace(point.values)
    between = None
    if options.between is not None:
        if options.between.count("..") != 1:
            raise InputError(f"cannot read --between {options.between.strip()}: write it as 0..10")
        between = checked_range([read_expression(end, "--between") for end in options.between.split("..")])
    job = partial(_attempt, list(laws.items()), options.kind or "density", between, options.log)
    (result,) = run_jobs([job], seconds)
    if isinstance(result, Lost):
        raise OutOfReachError(result.reason + "; allow more with --timeout" * result.out_of_time)
    if isinstance(result, SymcompError):
        raise result
    return result


def _attempt(
    laws: Sequence[tuple[str, sp.Expr]], kind: str, between: tuple[float, float] | None, log: bool | None
) -> Chart | SymcompError:
    try:
        return chart_of(laws, kind, between, log)
    except SymcompError as error:
        return error


def _chart_of_values(
    subjects: Sequence[tuple[Request, Section]],
    points: Sequence[GridPoint],
    options: PlotOptions,
    seconds: float,
) -> tuple[Chart, list[tuple[GridPoint, SymcompError]]]:
    """The symbol with the most values runs along the axis, and the others give a curve for each of theirs."""
    if options.kind or options.between:
        raise InputError("--kind and --between are for laws: give an expression its range with --at")
    if len(points) < 2:
        raise InputError("an expression is plotted against a range: give one, as in --at x=0..10:0.1")
    running = max(points[0].values, key=lambda key: len({point.values[key] for point in points}))
    curves: dict[str, list[GridPoint]] = {}
    for point in sorted(points, key=lambda point: float(point.values[running])):
        others = {name: value for name, value in point.shown.items() if name != running.name}
        curves.setdefault(_labelled("", others), []).append(point)
    _refuse_a_crowd(len(subjects) * len(curves))
    series: list[Trace] = []
    failed = []
    for request, section in subjects:
        question = Question(request.expr, section.setting.assumptions, _DIGITS)
        for words, run in curves.items():
            outcomes = outcomes_at(question, run, 1, seconds)
            failed += [(p, o) for p, o in zip(run, outcomes, strict=True) if isinstance(o, SymcompError)]
            label = ", ".join(filter(None, [request.span.text * (len(subjects) > 1), words]))
            x, y = [float(point.values[running]) for point in run], [*map(_height, outcomes)]
            series.append(Trace(label, x, y, "line" if len(x) > _MOST_DOTS else "dotted line", len(series)))
    heading = subjects[0][0].span.text if len(subjects) == 1 else "value"
    return Chart(series, running.name, " ".join(heading.split()), log_y=bool(options.log)), failed


def _height(outcome: Outcome) -> float:
    if isinstance(outcome, SymcompError) or outcome.text.endswith("oo"):
        return math.nan
    if outcome.text.endswith("*I"):
        raise InputError(f"the value {outcome.text} is complex: plot a real expression, such as its abs")
    return float(outcome.text)
