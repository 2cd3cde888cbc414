"""Evaluating an expression at each point in a worker process, and reporting the values."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cache, partial

import sympy as sp

from symcomp._cli.inputs import load
from symcomp._cli.terminal import Status, complain, progress, say, say_json
from symcomp._derive.values import evaluator_of
from symcomp._errors import InputError, OutOfReachError, OutOfTimeError, SymcompError
from symcomp._numeric.evaluator import Value
from symcomp._sheet.grid import Point, read_grid
from symcomp._sheet.records import Request, Section
from symcomp._workers import Lost, run_jobs

_Result = dict[str, str] | SymcompError


def report_values(text: str, digits: int, at: Sequence[str], as_json: bool, seconds: float) -> Status:
    points, sheet = read_grid(at), load(text)
    if sheet.errors:
        for error in sheet.errors:
            complain(str(error))
        return Status.BAD_INPUT
    section = sheet.sections[-1] if sheet.sections else None
    if section is None or section.bare is None:
        raise InputError(
            "there is nothing to evaluate: the last line must be an expression, such as P(S > 40)"
        )
    _check_names(points[0], section.bare, section)
    job = partial(_value, section.bare.expr, section.setting.assumptions, digits)
    rows = list(zip(points, _run([partial(job, point.values) for point in points], seconds), strict=False))
    if as_json:
        say_json({"values": [{"at": point.shown, **_fields(result)} for point, result in rows]})
    elif table := _table([(point, result) for point, result in rows if isinstance(result, dict)]):
        say(table)
    failed = [(point, result) for point, result in rows if isinstance(result, SymcompError)]
    _complain_of(failed)
    return Status.worst(Status.of(error) for _, error in failed)


def _check_names(point: Point, request: Request, section: Section) -> None:
    whole = sp.Tuple(request.expr, *section.setting.declared, *section.setting.assumptions)
    known = sorted(symbol.name for symbol in whole.free_symbols)
    for name in point.shown.keys() - set(known):
        if name in section.names:
            raise InputError(f"--at cannot set {name}, which the sheet defines: set the symbols in it")
        if name in ("e", "pi", "I") or name not in re.findall(r"\w+", request.span.text):  # else it cancelled
            close = get_close_matches(name, known, n=1) or known
            remedy = f"did you mean {' or '.join(close)}?" if close else "leave it out"
            raise InputError(f"--at gives {name}, which is not a symbol of the expression: {remedy}")


@cache
def _evaluator(expr: sp.Expr, assumptions: tuple[sp.Basic, ...]) -> Callable[..., Value]:
    return evaluator_of(expr, assumptions)


def _value(
    expr: sp.Expr, assumptions: tuple[sp.Basic, ...], digits: int, point: Mapping[sp.Symbol, sp.Expr]
) -> _Result:
    try:
        value = _evaluator(expr, assumptions)(point, digits)
    except SymcompError as error:
        return error
    return {"value": value.text, "guarantee": value.guarantee}


def _run(jobs: Sequence[Callable[[], _Result]], seconds: float) -> list[_Result]:
    """The results up to the first that runs out of time. One worker does all, and so derives only once."""
    results: list[_Result] = []

    def keep(_: int, result: _Result | Lost) -> None:
        advance()
        if not isinstance(result, Lost):
            results.append(result)
        elif not result.out_of_time:
            results.append(OutOfReachError(result.reason))
        else:
            rest = ", and the later points were left out" * (len(results) + 1 < len(jobs))
            results.append(late := OutOfTimeError(f"{result.reason}{rest}; allow more with --timeout"))
            raise late

    with progress(len(jobs), "values") as advance, suppress(OutOfTimeError):
        run_jobs(jobs, seconds, workers=1, progress=keep)
    return results


def _fields(result: _Result) -> dict[str, str]:
    return result if isinstance(result, dict) else {"reason": str(result)}


def _table(rows: Sequence[tuple[Point, dict[str, str]]]) -> str:
    cells = [
        [
            *(f"{name}={value}" for name, value in point.shown.items()),
            result["value"],
            "(estimated)" * (result["guarantee"] == "estimated"),
        ]
        for point, result in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _complain_of(failed: Sequence[tuple[Point, SymcompError]]) -> None:
    """Each message once, with the first point that it belongs to."""
    points_of: dict[str, list[Point]] = {}
    for point, error in failed:
        points_of.setdefault(str(error), []).append(point)
    for message, (first, *others) in points_of.items():
        where = ", ".join(f"{name}={value}" for name, value in first.shown.items())
        more = f" and {len(others)} more" if others else ""
        complain(f"at {where}{more}: {message}" if where else message)
