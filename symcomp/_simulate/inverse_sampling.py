"""Quantile functions in floats, for sampling the laws that have no method of their own."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from symcomp._laws import quantities as q
from symcomp._laws.dependence import parents
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.region import Region
from symcomp._laws.scope import Number, closed_density
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.floats.compiler import compile_floats
from symcomp._numeric.floats.search import least_reaching
from symcomp._numeric.floats.tables import log_masses
from symcomp._runtime.errors import OutOfReachError

Inverse = Callable[[Array], Array]

_X = sp.Dummy("x", real=True)
_LONGEST_TABLE = 2**16  # masses; the rare draws beyond them are searched for
_RESOLUTION = 1e-10  # of the cdf that is sampled
_NODES = legendre.leggauss(10)[0]
_MOST_PANELS = 4000  # at one depth; those still rough then count as 0, which the total shows


def inverse(variable: Variable, number: Number) -> Inverse:
    """The quantile function of a law whose parameters are numbers."""
    support = support_of(variable, Region())
    if support.whole and support.lower >= 0:
        return from_masses(variable, number)
    if not support.atoms and (tabled := _from_density(variable, number)) is not None:
        return tabled
    return _one_by_one(variable, number)


def _one_by_one(variable: sp.Expr, number: Number) -> Inverse:
    return lambda levels: np.array([number(q.Quantile(variable, sp.Rational(level))) for level in levels])


def by_search(
    tail: sp.Expr,
    x: sp.Symbol,
    columns: Mapping[sp.Symbol, Array],
    ends: Sequence[Array],
    levels: Array,
    *,
    whole: bool,
) -> Array | None:
    """The least x at which `tail` is at most each level; None if floats cannot compute the tail."""
    function, failed = compile_floats(tail, tolerance=lambda size: _RESOLUTION), []

    def excess(points: Array, chosen: Array) -> Array:
        values, trusted = function({x: points, **{key: column[chosen] for key, column in columns.items()}})
        at_an_end = (points <= ends[0][chosen]) & (not whole), points >= ends[1][chosen]
        failed.append(not np.all(trusted | at_an_end[0] | at_an_end[1]))
        return np.select(at_an_end, [-np.inf, np.inf], 1 - values / levels[chosen])

    found = least_reaching(excess, len(levels), *ends, whole=whole)
    return None if any(failed) else found


def _evaluator(subject: sp.Expr, number: Number, quantity: Callable[[sp.Expr], sp.Expr]) -> Inverse:
    """The density or mass over arrays: in floats where it is closed, and else from `quantity`."""
    closed = closed_density(subject, _X, number)
    in_floats = compile_floats(
        sp.nan if closed is None else closed, tolerance=lambda size: _RESOLUTION * size
    )

    def values(points: Array) -> Array:
        result, trusted = in_floats({_X: points})
        result[~trusted] = [number(quantity(sp.Rational(point))) for point in points[~trusted]]
        return result

    return values


def from_masses(subject: sp.Expr, number: Number, *, size_biased: bool = False) -> Inverse:
    """From a table that grows to hold the levels asked for. With `size_biased`, the masses are x P(x)/E X."""
    mean, support = number(q.E(subject)) if size_biased else 1.0, support_of(subject, Region())
    closed = closed_density(subject, _X, number)
    masses = _evaluator(subject, number, lambda k: q.P(sp.Eq(subject, k)))

    @cache
    def table(length: int) -> tuple[Array, Array]:
        if isinstance(law := getattr(subject, "law", None), Finite) and not parents(subject):
            points, shares = np.array([[number(x), number(p)] for x, p in law.masses()]).T
        elif (closed is None or closed.has(q.Binder)) and (
            found := log_masses(subject, {}, length)
        ) is not None:
            points, shares = np.arange(length) * float(found[0]), np.exp(found[1])
        elif support.whole:
            first = number(support.lower)
            points = np.arange(first, min(first + length, number(support.upper) + 1))
            shares = masses(points)
        else:
            raise OutOfReachError(f"the masses of {subject} cannot be tabulated for sampling")
        return points, np.cumsum(shares * (points / mean if size_biased else 1))

    def quantiles(levels: Array) -> Array:
        for doublings in count():
            points, cdf = table(length := 32 << doublings)
            if cdf[-1] >= min(levels.max(), 1 - _RESOLUTION) or length >= _LONGEST_TABLE:
                break
        result = points[np.searchsorted(cdf, np.minimum(levels, cdf[-1]))]
        if cdf[-1] < 1 - _RESOLUTION and np.any(beyond := levels > cdf[-1]):
            if size_biased:
                raise OutOfReachError(f"the tail of {subject} is too long to sample its equilibrium law")
            result[beyond] = _beyond_the_table(subject, number, levels[beyond])
        return result

    return quantiles


def _beyond_the_table(subject: sp.Expr, number: Number, levels: Array) -> Array:
    law, found = getattr(subject, "law", None), None
    if isinstance(law, Family) and (tail := law.survival(_X)) is not None:
        ends = [np.full(len(levels), number(end)) for end in law.bounds()]
        found = by_search(tail, _X, {}, ends, 1 - levels, whole=True)
    return _one_by_one(subject, number)(levels) if found is None else found


def _from_density(variable: Variable, number: Number) -> Inverse | None:
    """From polynomials on panels of a stretched axis; None unless they account for all of the mass."""
    lower, upper = (number(end) for end in support_of(variable, Region())[:2])
    density = _evaluator(variable, number, lambda x: q.Pdf(variable, x))
    place, slope = _stretching(lower, upper)

    def stretched(t: Array) -> Array:
        x, values = place(t), np.zeros(t.shape)
        inside = (x > lower) & (x < upper)
        values[inside] = density(x[inside]) * slope(t[inside])
        return values

    for reach in (8.0, 24.0, 64.0, 256.0):
        cdf = _piecewise(stretched, reach).antiderivative()
        if abs((heights := cdf(cdf.x))[-1] - 1) < 100 * _RESOLUTION:
            break
    else:
        return None

    def quantiles(levels: Array) -> Array:
        goals = levels * heights[-1]
        panel = np.searchsorted(heights, goals)
        ends = cdf.x[panel - 1], cdf.x[panel]
        return place(least_reaching(lambda t, rows: cdf(t) - goals[rows], len(goals), *ends, whole=False))

    return quantiles


def _stretching(lower: float, upper: float) -> tuple[Inverse, Inverse]:
    """A map of the whole line onto the support, and its derivative."""
    if np.isfinite(lower) and np.isfinite(upper):
        span = upper - lower
        return lambda t: lower + span / (1 + np.exp(-t)), lambda t: span / (2 + 2 * np.cosh(t))
    if np.isfinite(lower):
        return lambda t: lower + np.exp(t), np.exp
    if np.isfinite(upper):
        return lambda t: upper - np.exp(-t), lambda t: np.exp(-t)
    return np.sinh, np.cosh


def _piecewise(function: Inverse, reach: float) -> Any:
    """The polynomials through Gauss's nodes, on panels that are halved until the last terms are small."""
    from scipy.interpolate import PPoly

    left = np.arange(-reach, reach, 2.0)
    width, kept = np.full(len(left), 2.0), []
    while left.size:
        values = function(left[:, None] + width[:, None] * (_NODES + 1) / 2)
        roughness = abs(legendre.legfit(_NODES, values.T, len(_NODES) - 1)[-2:]).sum(axis=0)
        smooth = roughness * width < _RESOLUTION
        done = smooth | (len(left) > _MOST_PANELS)
        kept.append((left[done], width[done], (values * smooth[:, None])[done]))
        left, width = left[~done], width[~done] / 2
        left, width = np.concatenate([left, left + width]), np.tile(width, 2)
    left, width, values = map(np.concatenate, zip(*kept, strict=True))
    order, degrees = np.argsort(left), np.arange(len(_NODES))[::-1, None]
    powers = np.linalg.solve(np.vander((_NODES + 1) / 2), values.T) / width**degrees
    return PPoly(powers[:, order], np.append(left[order], reach))
