"""A law with numbers for all its parameters, with the methods of a frozen SciPy distribution."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcomp._api.values import numeric
from symcomp._derive.arrays import FLOAT_DIGITS, OverArrays, rounded
from symcomp._derive.values import value_of
from symcomp._laws import quantities as q
from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import all_variables
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._numeric.floats.bounds import EPS, Array
from symcomp._numeric.floats.search import quantiles
from symcomp._numeric.plan import DeclinedError, Route, first_answer
from symcomp._runtime.door import methods_behind_door
from symcomp._runtime.errors import InputError, UndefinedError

_X = sp.Dummy("x", real=True)
_FEW = 256  # points, which cost no more than a single one
_QUANTITIES: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "pdf": lambda subject: q.Pdf(subject, _X),
    "pmf": lambda subject: q.P(sp.Eq(subject, _X)),
    "cdf": lambda subject: q.P(subject <= _X),
    "sf": lambda subject: q.P(subject > _X),
    "ppf": lambda subject: q.Quantile(subject, _X),
    "isf": lambda subject: q.Quantile(subject, 1 - _X),
    "tvar": lambda subject: q.Tvar(subject, _X),
    "stop_loss": lambda subject: q.StopLoss(subject, _X),
}


@methods_behind_door
class Frozen:
    """What `RandomVariable.frozen()` gives. Its methods take numbers or arrays, and give floats."""

    def __init__(self, subject: sp.Expr) -> None:
        if names := sorted(symbol.name for symbol in subject.free_symbols):
            raise InputError(f"frozen() needs a number for {', '.join(names)}: give values with subs first")
        if generic := [v for v in all_variables(subject) if isinstance(v.law, Generic)]:
            raise InputError(f"frozen() needs a particular law, but {plain(generic[0])} is generic")
        model_conditions(subject)  # refuses parameters that give no law
        self._subject, self._support = subject, support_of(subject, Region())
        self._functions: dict[str, OverArrays] = {}

    def __repr__(self) -> str:
        return f"<frozen {plain(self._subject)}>"

    def __reduce__(self) -> tuple[object, ...]:
        return Frozen, (self._subject,)

    def pdf(self, x: object) -> Array:
        """The density of the continuous part, not renormalised."""
        return self._at("pdf", x, 0.0, 0.0)

    def logpdf(self, x: object) -> Array:
        """The logarithm of `pdf`, also where that underflows."""
        return self._at("logpdf", x, -np.inf, -np.inf)

    def pmf(self, x: object) -> Array:
        """P(X = x)."""
        return self._at("pmf", x, 0.0, 0.0)

    def logpmf(self, x: object) -> Array:
        """log P(X = x)."""
        return self._at("logpmf", x, -np.inf, -np.inf)

    def cdf(self, x: object) -> Array:
        """P(X <= x)."""
        return np.minimum(self._at("cdf", x, 0.0, 1.0), 1.0)

    def sf(self, x: object) -> Array:
        """P(X > x)."""
        return np.minimum(self._at("sf", x, 1.0, 0.0), 1.0)

    def logcdf(self, x: object) -> Array:
        """log P(X <= x)."""
        return _log_tail(x, self.cdf, self.sf, lambda far: self._at("logcdf", far, -np.inf, 0.0))

    def logsf(self, x: object) -> Array:
        """log P(X > x)."""
        return _log_tail(x, self.sf, self.cdf, lambda far: self._at("logsf", far, 0.0, -np.inf))

    def ppf(self, level: object) -> Array:
        """The least x with P(X <= x) >= level. The levels 0 and 1 give the ends of the support."""
        return self._quantile("ppf", _levels(level), *self.support())

    def isf(self, level: object) -> Array:
        """The least x with P(X > x) <= level."""
        return self._quantile("isf", _levels(level), *reversed(self.support()))

    def tvar(self, level: object) -> Array:
        """The mean of the quantiles above the level."""
        levels = _levels(level)
        result, inner = np.full(levels.shape, self.support()[1]), (levels > 0) & (levels < 1)
        if np.any(levels == 0):
            result[levels == 0] = self.mean()
        if np.any(inner):
            result[inner] = self._function("tvar")([levels[inner]])
        return result[()]

    def stop_loss(self, d: object) -> Array:
        """E max(X - d, 0)."""
        return self._at("stop_loss", d, np.inf, 0.0)

    def mean(self) -> float:
        """E X."""
        return _number(q.E(self._subject))

    def var(self) -> float:
        """Var X."""
        return _number(q.Var(self._subject))

    def std(self) -> float:
        """The standard deviation."""
        return _number(q.Std(self._subject))

    def support(self) -> tuple[float, float]:
        """Bounds on the values."""
        return self._ends

    def rvs(self, size: int | Sequence[int] | None = None, random_state: Any = None) -> Array:
        """Random values in an array of the shape `size`. `random_state` is a NumPy Generator or a seed."""
        try:
            generator = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise InputError(
                f"random_state must be a NumPy Generator or a seed, not {random_state!r}"
            ) from None
        try:
            result = np.empty(() if size is None else size)
        except (TypeError, ValueError, MemoryError):
            raise InputError(
                f"size must be the shape of an array that fits in memory, not {size!r}"
            ) from None
        result[...] = self._sampler.sample(result.size, generator).reshape(result.shape)
        is_integer = self._support.whole and np.all(abs(result) < 2.0**53)
        return (result.astype(np.int64) if is_integer else result)[()]

    @cached_property
    def _sampler(self) -> Any:
        from symcomp._simulate.sampling import Sampler

        return Sampler(self._subject, _number)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return _number(self._support.lower), _number(self._support.upper)

    def _function(self, name: str) -> OverArrays:
        if name not in self._functions:
            quantity = _QUANTITIES[name.removeprefix("log")](self._subject)
            expr = sp.log(quantity, evaluate=False) if name.startswith("log") else quantity
            self._functions[name] = OverArrays([_X], expr, numeric, otherwise=partial(_by_itself, expr))
        return self._functions[name]

    def _at(self, name: str, x: object, far_left: float, far_right: float, slack: float = 1.0) -> Array:
        points = _numbers(x)
        if self._support.whole and points.size > _FEW and points.dtype.kind != "O":
            distinct, places = np.unique(points.ravel(), return_inverse=True)  # counts come many times over
            if len(distinct) < points.size:
                return self._at(name, distinct, far_left, far_right, slack)[places].reshape(points.shape)
        if points.dtype.kind != "f" or np.all(finite := np.isfinite(points)):
            return self._function(name)([points], slack)
        result = np.where(points < 0, far_left, far_right)
        result[finite] = self._function(name)([points[finite]], slack)
        return result[()]

    def _quantile(self, name: str, levels: Array, at_zero: float, at_one: float) -> Array:
        result = np.where(levels == 0, at_zero, np.where(levels == 1, at_one, np.nan))
        if np.any(inner := np.isnan(result)):
            result[inner] = first_answer(QUANTILE_ROUTES, self, name, levels[inner])
        return result[()]

    def _searched(self, name: str, levels: Array) -> Array:
        if not (self._support.whole or self._support.density) or self._function(name).is_vectorised:
            raise DeclinedError("the quantile has a formula, or the law is no count and has no density")
        if not (self._function("cdf").is_vectorised and self._function("sf").is_vectorised):
            raise DeclinedError("doubles do not have both tails")
        found = quantiles(
            lambda x, slack: self._at("cdf", x, 0.0, 1.0, slack),
            lambda x, slack: self._at("sf", x, 1.0, 0.0, slack),
            levels,
            self.support(),
            whole=self._support.whole,
            upper=name == "isf",
        )
        if np.any(left := np.isnan(found)):
            found[left] = self._one_by_one(name, levels[left])
        return found

    def _one_by_one(self, name: str, levels: Array) -> Array:
        return self._function(name)([levels])


QUANTILE_ROUTES = (
    Route("search among the tails in doubles", Frozen._searched),
    Route("formula in doubles, or else balls", Frozen._one_by_one),
)


def _number(expr: sp.Expr) -> float:
    if expr.is_Rational or expr.is_infinite:
        return float(expr)
    return rounded(value_of(expr, {}, FLOAT_DIGITS).mpmath()).real


def _by_itself(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> Any:
    if isinstance(expr, sp.log):
        return mpmath.log(_value_or_limit(expr.args[0], point[_X]))
    return _value_or_limit(expr, point[_X])


def _value_or_limit(quantity: sp.Expr, x: sp.Expr) -> Any:
    """A density whose formula has no value at an end of its support takes its limit there, as in SciPy."""
    try:
        return value_of(quantity, {_X: x}, FLOAT_DIGITS).mpmath()
    except UndefinedError:
        if not isinstance(quantity, q.Pdf) or x not in (ends := support_of(quantity.subject, Region())[:2]):
            raise
    inwards = sp.Rational(1 if x == ends[0] else -1, 10**100)
    near, nearer = (value_of(quantity, {_X: x + inwards / s}, FLOAT_DIGITS).mpmath() for s in (1, 10**100))
    return nearer if abs(nearer - near) <= EPS * near else mpmath.inf if nearer > near else mpmath.mpf(0)


def _numbers(values: object) -> Array:
    try:
        array = np.asarray(values)
        is_valid = array.dtype.kind in "iufO" and not np.isnan(array.astype(float)).any()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid or np.ma.is_masked(values):
        raise InputError("a frozen law takes real numbers or arrays of them, none of them NaN or masked")
    return array


def _levels(values: object) -> Array:
    levels = _numbers(values).astype(float)
    if np.any(outside := (levels < 0) | (levels > 1)):
        raise InputError(f"a level must lie between 0 and 1, not {levels[outside][0]}")
    return levels


def _log_tail(
    x: object, tail: Callable[..., Array], other: Callable[..., Array], far: Callable[..., Array]
) -> Array:
    """Near 1 the logarithm comes from the other tail, and near underflow from a formula of its own."""
    points = _numbers(x)
    values = np.asarray(tail(points))
    result = np.asarray(np.log(np.maximum(values, 1e-300)))
    if np.any(large := values > 0.5):
        result[large] = np.log1p(-other(points[large]))
    if np.any(small := values < 1e-290):
        result[small] = far(points[small])
    return result[()] + 0.0
