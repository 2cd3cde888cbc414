"""Fitting laws to a file, and writing the fits out."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import sympy as sp

from symcomp._cli.inputs import check_picture
from symcomp._cli.terminal import Status, complain, say, say_json
from symcomp._render.plots import write_charts
from symcomp._runtime.deadline import within
from symcomp._runtime.errors import InputError, OutOfTimeError, SymcompError
from symcomp._sheet.reader import read_expression
from symcomp._stats import charts
from symcomp._stats.fitting import Fit, fitted
from symcomp._stats.model import named_law
from symcomp._stats.profile import Profile
from symcomp._stats.table import Dataset, Reading, read_table

T = TypeVar("T")


class FitOptions(NamedTuple):
    laws: Sequence[str]
    column: str
    frequency: str | None
    scale: float
    method: str
    held: Sequence[str]
    profile: str | None
    plot: Path | None


def report_fits(path: Path, reading: Reading, options: FitOptions, as_json: bool, seconds: float) -> Status:
    texts = [name.strip() for text in options.laws for name in ([text] if "(" in text else text.split(","))]
    held = _held(options.held)
    laws = [
        named_law(text, held) if text.isidentifier() else read_expression(text, "--law") for text in texts
    ]
    if options.profile and len(laws) > 1:
        raise InputError("--profile takes one law at a time")
    check_picture(options.plot, path)
    table = read_table(path, [options.column, *filter(None, [options.frequency])], reading)
    fits, failures = [], []
    for text, law in zip(texts, laws, strict=True):
        own = {n: v for n, v in held.items() if len(laws) == 1 or n in _names(law)}
        try:
            fits.append(_in_time(partial(_fit, table, law, own, options), seconds))
        except SymcompError as error:
            if len(laws) == 1:
                raise
            complain(f"{text}: {error}")
            failures.append(error)
    if len({fit._model.support.density for fit in fits}) > 1:
        raise InputError("masses and densities have no common scale: rank counts and sizes in separate runs")
    fits.sort(key=lambda fit: fit.aic)
    profile = (
        _in_time(partial(fits[0].profile, options.profile), seconds)
        if options.profile and fits[0].converged
        else None
    )
    if options.plot and fits:
        pictures = charts.of_fits(
            fits[0]._sample, [(f.law, f.variable.frozen()) for f in fits], fits[0]._model.support
        )
        write_charts([*pictures, *([profile.chart] if profile else [])], options.plot)
    if as_json:
        entries = [{**_entry(fit, profile), "notes": table.notes} for fit in fits]
        say_json(entries[0] if len(laws) == 1 else {"fits": entries})
    elif fits:
        say("\n".join([*(f"note: {note}" for note in table.notes), *_lines(fits, profile)]))
    return Status.worst([*map(Status.of, failures), *(Status.UNDECIDED for fit in fits if not fit.converged)])


def _in_time(work: Callable[[], T], seconds: float) -> T:
    if (result := within(seconds, work)) is None:
        raise OutOfTimeError(f"the fit took more than {seconds:g} s: allow more with --timeout")
    return result


def _names(law: sp.Expr) -> set[str]:
    return {s.name for s in law.free_symbols} | set(getattr(getattr(law, "tag", None), "keywords", ()))


def _held(texts: Sequence[str]) -> dict[str, sp.Expr]:
    held = {}
    for text in (part for option in texts for part in re.split(r",(?=\s*\w+\s*=)", option)):
        name, equals, value = text.partition("=")
        if not equals or not (number := read_expression(value, "--fix")).is_number:
            raise InputError(f"--fix takes a parameter and a number, such as shape=2, not {text}")
        held[name.strip()] = number
    return held


def _fit(table: Dataset, law: sp.Expr, held: dict[str, sp.Expr], options: FitOptions) -> Fit:
    values = table.numbers(options.column) * options.scale
    counts = table.numbers(options.frequency) if options.frequency else np.ones(values.size)
    return fitted(values, counts, law, options.method, held, table.place(options.column))


def _entry(fit: Fit, profile: Profile | None) -> dict[str, object]:
    finite = math.isfinite(fit.loglik)
    zeros = fit.zeros
    return {
        "law": fit.law,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "loglik": fit.loglik if finite else None,
        "n": fit.n,
        "aic": fit.aic if finite else None,
        "method": fit.method,
        "converged": fit.converged,
        "warnings": fit.warnings,
        "equivalent": fit.equivalent,
        "zeros": zeros and {"fitted": zeros[0], "observed": zeros[1]},
        "profile": profile and asdict(profile),
    }


def _lines(fits: Sequence[Fit], profile: Profile | None) -> Iterator[str]:
    for fit in fits:
        yield fit.law
        width = max(map(len, fit.parameters), default=0)
        for name, value in fit.parameters.items():
            error = fit.standard_errors[name]
            spread = "" if error is None else f"standard error {error:.4g}"
            yield f"  {name:<{width}}  {value:<14.8g}{spread}".rstrip()
        behind = f" (+{fit.aic - fits[0].aic:.2f})" * (fit is not fits[0])
        yield f"  n {fit.n}, log-likelihood {fit.loglik:.6f}, AIC {fit.aic:.2f}{behind}"
        if other := fit.equivalent:
            yield f"  the same law: {other}"
        if zeros := fit.zeros:
            yield f"  share of zeros: {zeros[0]:.4f} fitted, {zeros[1]:.4f} observed"
        yield from (f"  warning: {warning}" for warning in fit.warnings)
    if profile:
        ends = (
            "the edge of its range" if end is None else f"{end:.4g}" for end in (profile.lower, profile.upper)
        )
        yield f"  {profile.confidence:.0%} profile interval for {profile.parameter}: {' to '.join(ends)}"
