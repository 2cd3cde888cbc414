"""`fit`, and the fitted law that it returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from symcomp._api import arguments
from symcomp._api.variable import RandomVariable
from symcomp._derive.engine import context_of
from symcomp._derive.recognition import compound_poisson_law
from symcomp._laws.notation import plain
from symcomp._laws.numbers import exact
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._render.plots import write_charts
from symcomp._runtime.door import door, methods_behind_door
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._stats import charts
from symcomp._stats.cells import Floats, as_floats
from symcomp._stats.estimators import estimates, maximum_likelihood, moments
from symcomp._stats.likelihood import Likelihood, Sample
from symcomp._stats.model import Model, law_text, named_law
from symcomp._stats.profile import Profile, profile_of

METHODS = {"ml": maximum_likelihood, "moments": moments}


@methods_behind_door
@dataclass(frozen=True)
class Fit:
    """A fitted law. `law` is its text in the sheet language, and `variable` a random variable with it."""

    law: str
    parameters: dict[str, float]
    standard_errors: dict[str, float | None]
    loglik: float
    n: int
    aic: float
    method: str
    converged: bool
    warnings: tuple[str, ...]
    variable: RandomVariable = field(repr=False, compare=False)
    _model: Model = field(repr=False, compare=False)
    _sample: Sample = field(repr=False, compare=False)

    @property
    def zeros(self) -> tuple[float, float] | None:
        """The fitted and the observed share of zeros, for a law that has an atom at 0."""
        if not self._model.support.atoms or self._model.support.lower != 0:
            return None
        return float(self.variable.frozen().pmf(0)), self._sample.mean(1.0 * (self._sample.values == 0))

    @property
    def equivalent(self) -> str | None:
        """A Tweedie law as a compound Poisson one with gamma claims, or the other way round."""
        other = compound_poisson_law(self.variable.args[0], context_of(Region()))
        if other is None:
            return None
        numbers = {arg: sp.Dummy() for v in other.atoms(Variable) for arg in v.args[1:] if arg.is_number}
        return law_text(other.xreplace(numbers), {mask: float(arg) for arg, mask in numbers.items()})

    def profile(self, parameter: str, confidence: float = 0.95) -> Profile:
        """The log-likelihood along one parameter, at the best values of the others, with its interval."""
        symbols = {symbol.name: symbol for symbol in self._model.symbols}
        if parameter not in symbols:
            raise InputError(f"{parameter} was not estimated: profile one of {', '.join(symbols)}")
        error = self.standard_errors[parameter]
        if self.method != "ml" or error is None or not 0 < confidence < 1:
            raise InputError(
                f"a profile needs a maximum likelihood fit with a standard error for {parameter}"
            )
        best = {symbol: self.parameters[name] for name, symbol in symbols.items()}
        return profile_of(self._model, self._sample, best, symbols[parameter], error, confidence)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Write the fit over the data, and a QQ plot, to a .png, .pdf or .svg file."""
        write_charts(
            charts.of_fits(self._sample, [(self.law, self.variable.frozen())], self._model.support), path
        )


@door()
def fit(
    data: Any,
    law: Any,
    *,
    method: str = "ml",
    fixed: Mapping[Any, object] | None = None,
    frequencies: Any = None,
) -> Fit:
    """Fit a law to an array of values, by maximum likelihood ("ml") or by "moments".

    `law` is a family or its name, or any random variable with symbols for the unknown parameters.
    `fixed` holds parameters at given values. With `frequencies`, each value counts so many times.
    """
    values = as_floats(data, "data")
    counts = np.ones(values.size) if frequencies is None else as_floats(frequencies, "frequencies")
    held = {
        getattr(key, "name", key): arguments.not_random(v, f"the value of {key}")
        for key, v in (fixed or {}).items()
    }
    name = getattr(law, "__name__", law) if not isinstance(law, sp.Basic) else law
    template = named_law(name, held) if isinstance(name, str) else arguments.expression(law, "the law")
    return fitted(values, counts, template, method, held, lambda row: f"data[{row}]")


def fitted(
    values: Floats,
    counts: Floats,
    law: sp.Expr,
    method: str,
    held: Mapping[str, sp.Expr],
    place: Callable[[int], str],
) -> Fit:
    if method not in METHODS:
        raise InputError(f"the method must be ml or moments, not {method}")
    given = {symbol: held[symbol.name] for symbol in law.free_symbols if symbol.name in held}
    keywords = {word for variable in law.atoms(Variable) for word in variable.tag.keywords}
    for name in held.keys() - {symbol.name for symbol in given} - keywords:
        raise InputError(f"{plain(law)} has no parameter {name} to hold fixed")
    model = Model(law.xreplace(given))
    sample = _sample(model, values, counts, place)
    found = estimates(METHODS[method], model, sample)
    parameters = np.array([found.values[symbol] for symbol in model.symbols])
    final = model.law.xreplace({symbol: exact(found.values[symbol]) for symbol in model.symbols})
    loglik = Likelihood(model).exactly(sample, parameters)
    if np.isnan(loglik) or loglik == np.inf:
        raise OutOfReachError(
            f"the likelihood of {plain(law)} has no finite maximum on these data: try another law"
        )
    warnings = (*found.warnings, *["some of the data cannot come from the fitted law"] * (loglik == -np.inf))
    shown = {
        **{s.name: found.values[s] for s in model.symbols},
        **{name: float(value) for name, value in held.items()},
    }
    errors = {name: next((e for s, e in found.errors.items() if s.name == name), None) for name in shown}
    aic = 2 * len(model.symbols) - 2 * loglik
    text = law_text(model.law, found.values)
    return Fit(
        text,
        shown,
        errors,
        loglik,
        sample.size,
        aic,
        method,
        found.converged,
        warnings,
        RandomVariable(final),
        model,
        sample,
    )


def _sample(model: Model, values: Floats, counts: Floats, place: Callable[[int], str]) -> Sample:
    if counts.shape != values.shape:
        raise InputError(f"there are {values.size} values but {counts.size} frequencies")
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0))[:1]:
        raise InputError(f"{place(int(row))}: its frequency {counts[row]:g} is not a whole number, 0 or more")
    support, name = model.support, plain(model.law)
    lower, upper = (
        float(end) if end.is_number else sign * np.inf for end, sign in zip(support[:2], (-1, 1), strict=True)
    )
    faults = [
        ((values < lower) | (values > upper), f"lies outside the range of {name}"),
        (support.whole & (values % 1 != 0), f"is not a whole number, as the values of {name} are"),
        (
            (values == 0) & (lower == 0) & (not support.atoms),
            f"has probability 0 under {name}; Tweedie allows for zeros",
        ),
    ]
    for wrong, words in faults:
        if (rows := np.flatnonzero(wrong & (counts > 0))).size:
            more = f", like {rows.size - 1} more," * (rows.size > 1)
            raise InputError(
                f"{place(int(rows[0]))}: {values[rows[0]]:g}{more} {words}:"
                " leave such values out, or choose another law"
            )
    sample = Sample.of(values, counts)
    if sample.size < max(len(model.symbols), 1) or (
        support.density and len(model.symbols) > sample.values.size
    ):
        raise InputError(
            f"there are too few different values to fit {name}: it has {len(model.symbols)} unknowns"
        )
    return sample
