"""Maximum likelihood and the method of moments, for any model."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp

from symcomp._derive.engine import closed_form
from symcomp._laws.notation import plain
from symcomp._laws.numbers import exact
from symcomp._laws.quantities import E, Var
from symcomp._runtime.errors import InputError, SymcompError
from symcomp._stats import search
from symcomp._stats.cells import Floats
from symcomp._stats.likelihood import Likelihood, Sample, over_arrays
from symcomp._stats.model import Model

_VALUES_FOR_SEARCH = 2000
_FAR = 12  # on a log scale, from where the data would put a coordinate
_MOST_WHOLE = 2**20


class Estimates(NamedTuple):
    values: dict[sp.Symbol, float]
    errors: dict[sp.Symbol, float]  # for those parameters that have a standard error
    score: float  # the log-likelihood, or minus the misfit of the moments
    converged: bool
    warnings: tuple[str, ...] = ()


Estimator = Callable[[Model, Sample], Estimates]


def estimates(estimator: Estimator, model: Model, sample: Sample) -> Estimates:
    """Whole numbers are searched one by one, and the ends of the support are put at the data's."""
    for symbol in filter(model.region.is_integer, model.symbols):
        return _over_whole_numbers(estimator, model, sample, symbol)
    ends = zip(model.support[:2], (sample.values[0], sample.values[-1]), ("least", "greatest"), strict=True)
    for end, value, which in ends if estimator is maximum_likelihood else ():
        if end in model.symbols:
            rest = estimates(estimator, model.holding({end: exact(value)}), sample)
            warning = f"{end} is on a boundary: it is the {which} value, and has no standard error"
            return rest._replace(
                values={end: float(value), **rest.values}, warnings=(warning, *rest.warnings)
            )
    return estimator(model, sample)


def _over_whole_numbers(estimator: Estimator, model: Model, sample: Sample, symbol: sp.Symbol) -> Estimates:
    found: dict[int, Estimates] = {}

    def score(value: int) -> float:
        if value not in found:
            try:
                found[value] = estimates(estimator, model.holding({symbol: sp.Integer(value)}), sample)
            except InputError:  # this value gives no law, or none that the data can have come from
                found[value] = Estimates({}, {}, -np.inf, False)
        return found[value].score

    first = int(sample.values[-1]) if model.support.upper == symbol else 0
    low = first = next((value for value in range(first, first + 16) if score(value) > -np.inf), first)
    reach = 1
    while reach < _MOST_WHOLE and score(first + 2 * reach - 1) > score(first + reach - 1):
        low, reach = first + reach - 1, 2 * reach
    high = first + 2 * reach - 1
    while low < high and reach < _MOST_WHOLE:  # the score rises and then falls
        middle = (low + high) // 2
        low, high = (middle + 1, high) if score(middle + 1) > score(middle) else (low, middle)
    if score(low) == -np.inf:
        raise InputError(f"no whole number for {symbol} suits the data: hold it fixed, or try another law")
    best = found[low]._replace(values={symbol: float(low), **found[low].values})
    if reach < _MOST_WHOLE:
        return best
    return best._replace(
        converged=False, warnings=(f"the fit keeps improving as {symbol} grows: a limiting law suits better",)
    )


def _scales(model: Model, sample: Sample) -> tuple[list[list[float]], Floats]:
    """Values worth trying for each coordinate, and the size of a sensible step in it."""
    mean = sample.mean()
    size = abs(mean) or 1.0
    spread = np.sqrt(sample.mean((sample.values - mean) ** 2)) or size
    logs = [
        0.0,
        *(sign * np.log(value) for value in (size, spread, spread**2 / size) for sign in (1, -1)),
        2.0,
        -2.0,
    ]
    is_location = model.support.lower != 0  # else a real parameter is a logarithm or an order
    plain_values = [mean, 0.0, sample.values[0] - spread] if is_location else [0.0, np.log(size), 2.0, -2.0]
    candidates = [logs if on_log else plain_values for on_log in model.on_log_scale]
    return candidates, np.where(model.on_log_scale, 1.0, spread if is_location else 1.0)


def maximum_likelihood(model: Model, sample: Sample) -> Estimates:
    likelihood = Likelihood(model)
    if not model.dimension:
        return Estimates({}, {}, likelihood.exactly(sample, np.empty(0)), True)

    def height(data: Sample, free: Floats) -> float:
        return likelihood.roughly(data, model.parameters(free))

    candidates, units = _scales(model, sample)
    quick, full = partial(height, sample.thinned(_VALUES_FOR_SEARCH)), partial(height, sample)
    start = search.starting_point(quick, candidates)
    if quick(start) == -np.inf:
        raise InputError(
            f"no parameters were found under which {plain(model.law)} can give these data: try another law"
        )
    peak = search.polished(full, search.climbed(quick, start, units), units)
    if peak.curvature is None:
        peak = search.polished(full, search.climbed(full, peak.point, units), units)
    values = dict(zip(model.symbols, model.parameters(peak.point).tolist(), strict=True))
    if peak.curvature is None or _is_far(model, peak.point, candidates):
        return Estimates(values, {}, peak.height, False, (_why_unsettled(model, peak, full, units),))
    return Estimates(
        values, _errors(model, peak.point, units, np.linalg.inv(peak.curvature)), peak.height, True
    )


def _is_far(model: Model, point: Floats, candidates: list[list[float]]) -> bool:
    rows = zip(point, candidates, model.on_log_scale, strict=True)
    return any(on_log and not min(tried) - _FAR < value < max(tried) + _FAR for value, tried, on_log in rows)


def _why_unsettled(model: Model, peak: search.Peak, objective: search.Objective, units: Floats) -> str:
    now = model.parameters(peak.point)
    for axis in np.argsort(-abs(peak.point) / units):
        onward = peak.point + np.eye(units.size)[axis] * np.sign(peak.point[axis]) * units
        moving = [
            str(s) for s, a, b in zip(model.symbols, now, model.parameters(onward), strict=True) if a != b
        ]
        if abs(peak.point[axis]) > 5 * units[axis] and moving:
            return (
                f"the fit ends on a boundary: {' and '.join(moving)} runs to the edge of its range,"
                " so a limiting law suits better"
            )
    return "the fit did not converge to a single maximum: the data may not tell the parameters apart"


def _errors(model: Model, point: Floats, units: Floats, covariance: np.ndarray) -> dict[sp.Symbol, float]:
    slopes = search.jacobian(model.parameters, point, units)
    return dict(zip(model.symbols, np.sqrt(np.diag(slopes @ covariance @ slopes.T)).tolist(), strict=True))


def moments(model: Model, sample: Sample) -> Estimates:
    """Match the mean, the variance (with n - 1) and higher central moments, as far as they are needed."""
    forms = {
        order: closed_form(_moment(model.law, order), model.region) for order in range(1, model.dimension + 2)
    }
    orders = [order for order, form in forms.items() if form.expr.free_symbols][: model.dimension or 2]
    if len(orders) < model.dimension or any(forms[order].expr.is_infinite for order in orders):
        raise InputError(
            f"{plain(model.law)} has too few finite moments for this method: use maximum likelihood"
        )
    model = Model(
        model.law, [*model.region.conditions, *(c for order in orders for c in forms[order].conditions)]
    )
    orders = orders or [1, 2]  # with nothing left to fit, the misfit ranks the values of a whole number
    observed, covariance, sizes = _sample_moments(sample, orders)
    formulas = [over_arrays(tuple(model.symbols), _moment(model.law, order)) for order in orders]

    def fitted(free: Floats) -> Floats:
        parameters = model.parameters(free)
        try:
            return np.array(
                [float(f.roughly(list(parameters))) if model.admits(parameters) else np.nan for f in formulas]
            )
        except SymcompError:
            return np.full(len(orders), np.nan)

    def misfit(free: Floats) -> Floats:
        return np.nan_to_num(
            np.arcsinh(fitted(free) / sizes) - np.arcsinh(observed / sizes), nan=1e3, posinf=1e3, neginf=-1e3
        )

    if not model.dimension:
        return Estimates({}, {}, -float((misfit(np.empty(0)) ** 2).sum()), True)
    candidates, units = _scales(model, sample)
    start = search.starting_point(lambda free: -float((misfit(free) ** 2).sum()), candidates)
    found = scipy.optimize.least_squares(misfit, start, x_scale=units, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    values = dict(zip(model.symbols, model.parameters(found.x).tolist(), strict=True))
    if abs(found.fun).max() > 1e-8:
        warning = "no parameters give the sample's moments; these come nearest, on a boundary"
        return Estimates(values, {}, -2 * found.cost, False, (warning,))
    inverse = np.linalg.pinv(search.jacobian(fitted, found.x, units))
    return Estimates(
        values,
        _errors(model, found.x, units, inverse @ covariance @ inverse.T),
        _next_misfit(model, sample, values, orders[-1] + 1),
        True,
    )


def _next_misfit(model: Model, sample: Sample, values: dict[sp.Symbol, float], order: int) -> float:
    """Minus the error in the first moment that was not matched, which ranks the values of a whole number."""
    try:
        fitted = float(
            over_arrays(tuple(model.symbols), _moment(model.law, order))([values[s] for s in model.symbols])
        )
    except SymcompError:
        return -np.inf
    return -abs(fitted - float(_sample_moments(sample, [order])[0][0]))


def _moment(law: sp.Expr, order: int) -> sp.Expr:
    return E(law) if order == 1 else Var(law) if order == 2 else E((law - E(law)) ** order)


def _sample_moments(sample: Sample, orders: list[int]) -> tuple[Floats, Floats, Floats]:
    """The moments, their covariance by the delta method, and a natural size for each."""
    n, centred = sample.size, sample.values - sample.mean()
    central = [sample.mean(centred**order) for order in range(max(*orders, 2) + 1)]
    observed = [
        sample.mean() if k == 1 else central[k] * (n / max(n - 1, 1) if k == 2 else 1) for k in orders
    ]
    influence = np.array([centred**k - central[k] - k * central[k - 1] * centred * (k > 1) for k in orders])
    sizes = (np.sqrt(central[2]) or 1.0) ** np.array(orders, dtype=float) / 100
    return np.array(observed), (influence * sample.counts) @ influence.T / n**2, sizes
