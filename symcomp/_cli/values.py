"""Evaluating an expression at each point in worker processes, and reporting the values."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sympy as sp

from symcomp._cli.inputs import check_output, load, warn_of_redraws
from symcomp._cli.terminal import Status, complain, progress, refuse, remark, say
from symcomp._runtime.errors import InputError, OutOfReachError, OutOfTimeError, SymcompError
from symcomp._runtime.workers import Lost, run_jobs
from symcomp._sheet.arithmetic import literals_as_doubles
from symcomp._sheet.grid import GridPoint, read_grid
from symcomp._sheet.lines import Title, split
from symcomp._sheet.records import Request, Section
from symcomp._tables.grids import Outcome, Question, at_doubles, batches, method_of
from symcomp._tables.results import Results, format_of

_BATCHES_A_WORKER = 4  # so that none idles for long at the end
_OVERRUNS = 2  # the first may be the largest point, which goes ahead of the others


class Destination(NamedTuple):
    format: str | None
    output: Path | None
    as_json: bool


def report_values(
    text: str,
    digits: int,
    at: Sequence[str],
    to: Destination,
    workers: int,
    seconds: float,
    *,
    binary64: bool,
    enclosed: bool,
) -> Status:
    points = at_doubles(read_grid(at)) if binary64 else read_grid(at)
    with literals_as_doubles(binary64):
        sheet = load(text)
    if sheet.errors:
        return refuse(sheet.errors)
    section = sheet.sections[-1] if sheet.sections else None
    if section is None or section.bare is None:
        raise InputError(
            "there is nothing to evaluate: the last line must be an expression, such as P(S > 40)"
        )
    check_names(points[0], section.bare, section)
    warn_of_redraws([(section.bare, section)])
    if to.output:
        check_output(to.output, sheet)
        to = to._replace(format=to.format or format_of(to.output))
    question = Question(section.bare.expr, section.setting.assumptions, digits, binary64, enclosed)
    rows = list(zip(points, outcomes_at(question, points, workers, seconds), strict=True))
    _deliver(Results(_model_text(section.bare, section), question, rows), to)
    failed = [(point, result) for point, result in rows if isinstance(result, SymcompError)]
    complain_of(failed)
    return Status.worst(Status.of(error) for _, error in failed)


def check_names(point: GridPoint, request: Request, section: Section) -> None:
    whole = sp.Tuple(request.expr, *section.setting.declared, *section.setting.assumptions)
    known = sorted(symbol.name for symbol in whole.free_symbols)
    for name in point.shown.keys() - set(known):
        if name in section.names:
            raise InputError(f"--at cannot set {name}, which the sheet defines: set the symbols in it")
        if name in ("e", "pi", "I") or name not in re.findall(r"\w+", request.span.text):  # else it cancelled
            close = get_close_matches(name, known, n=1) or known
            remedy = f"did you mean {' or '.join(close)}?" if close else "leave it out"
            raise InputError(f"--at gives {name}, which is not a symbol of the expression: {remedy}")


def outcomes_at(
    question: Question, points: Sequence[GridPoint], workers: int, seconds: float
) -> list[Outcome]:
    """What comes of each point, until too many have run out of time."""
    left_out = OutOfTimeError("left out, since other points ran out of time; allow more with --timeout")
    outcomes: list[Outcome] = [left_out] * len(points)
    overruns = 0

    def keep(index: int, result: Outcome | Lost) -> None:
        nonlocal overruns
        advance()
        if not isinstance(result, Lost):
            outcomes[index] = result
            return
        outcomes[index] = OutOfReachError(result.reason + "; allow more with --timeout" * result.out_of_time)
        overruns += result.out_of_time
        if overruns == _OVERRUNS:
            raise left_out

    jobs = [partial(question.at, point.values) for point in points]
    runs = batches(question.expr, points, 1 if workers == 1 else _BATCHES_A_WORKER * workers)
    with progress(len(jobs), "values") as advance, suppress(OutOfTimeError):
        run_jobs(jobs, seconds, workers=workers, batches=runs, progress=keep)
    return outcomes


def _model_text(request: Request, section: Section) -> str:
    """The section's definitions and assumptions and its expression, as one TEXT."""
    others = {line.span.start for line in section.claims} | {line.span.start for line in section.requests}
    lines: list[str] = []
    for piece in split(request.span.source):
        if isinstance(piece, Title):
            lines = []
        elif piece.span.start not in others:
            lines.append(" ".join(piece.code.split()))
            if piece.span.start == request.span.start:
                break
    return "; ".join(lines)


def _deliver(results: Results, to: Destination) -> None:
    values = [outcome for _, outcome in results.rows if not isinstance(outcome, SymcompError)]
    format = to.format or "text"
    if to.output and values:
        results.save(to.output, format)
    elif to.output:
        complain(f"{to.output} was not written")
    if to.as_json or (format == "json" and not to.output):
        say(results.written("json"))
    elif values and not to.output:
        say(results.written(format))
        if format == "text":
            grounds = Counter(f"{value.guarantee}, by {method_of(value)}" for value in values)
            for words, count in grounds.items():
                remark(f"({words})" if len(grounds) == 1 else f"({count} {words})")


def complain_of(failed: Sequence[tuple[GridPoint, SymcompError]]) -> None:
    """Each message once, with the first point that it belongs to."""
    points_of: dict[str, list[GridPoint]] = {}
    for point, error in failed:
        points_of.setdefault(str(error), []).append(point)
    for message, (first, *others) in points_of.items():
        where = ", ".join(f"{name}={value}" for name, value in first.shown.items())
        more = f" and {len(others)} more" if others else ""
        complain(f"at {where}{more}: {message}" if where else message)
