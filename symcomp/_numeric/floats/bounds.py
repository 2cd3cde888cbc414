"""Arithmetic on NumPy arrays, each value with a running bound on its rounding error.

Nothing here raises or guesses: where a float cannot be trusted its bound is infinite or NaN. A bound of
zero is kept for whole numbers and infinity. Values are doubles or long doubles, and keep their type.
"""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcomp._laws import functions

Array = Any  # an array or a scalar, real or complex

EPS = 2.0**-52
# The x87 format; where a long double is a double or a pair of them, less is trusted and more goes to balls.
WIDE = np.longdouble if np.finfo(np.longdouble).nmant in (63, 112) else np.float64
WIDE_EPS = max(float(np.finfo(WIDE).eps), 2.0**-63)
TINY = 2.0**-1022  # what an underflow may lose
BESSEL_ULPS = 1024  # SciPy's K is worst just below x = 2, where a series cancels
_SMALL = 1e-4  # up to this relative error, first-order propagation is good to one per cent


class Bounded(NamedTuple):
    value: Array
    error: Array


class Logged(NamedTuple):
    """A real number as its sign and the logarithm of its size. Zero has -oo, with an error of 0."""

    value: Array
    error: Array
    sign: Array = 1.0


Columns = Mapping[sp.Basic, Bounded]
PlainFormula = Callable[[Columns], Bounded]
LogFormula = Callable[[Columns], Logged]

UNKNOWN = Bounded(np.float64("nan"), np.float64("inf"))


def eps(value: Array) -> float:
    return WIDE_EPS if value.dtype == WIDE else EPS


def is_whole(value: Array) -> Array:
    return (value == np.floor(value.real)) & (abs(value) < 2.0**53)


def rounded(value: Array) -> Bounded:
    """A float that stands for a number which rounds to it."""
    return Bounded(value, np.where(is_whole(value), 0.0, eps(value) / 2 * abs(value) + TINY))


def narrow(a: Bounded) -> Bounded:
    """The same in doubles, with an error that is 0 or else large enough to move a double."""
    if a.value.dtype == np.float64:
        return a
    value = a.value.astype(float)
    return Bounded(value, np.where(a.error == 0, 0.0, a.error + EPS * abs(value)).astype(float))


def as_doubles(a: Bounded) -> Array:
    """The error in doubles. A double stands for its decimal, which more bits bring no nearer to a jump."""
    return a.error if a.value.dtype != WIDE else a.error * (EPS / WIDE_EPS)


def add(a: Bounded, b: Bounded) -> Bounded:
    value, error = a.value + b.value, a.error + b.error
    rounded = error + eps(value) / 2 * abs(value)
    if np.all(error):
        return Bounded(value, rounded)
    return Bounded(value, np.where((error == 0) & is_whole(value), 0.0, rounded))


def negative(a: Bounded) -> Bounded:
    return Bounded(-a.value, a.error)


def multiply(a: Bounded, b: Bounded) -> Bounded:
    value = a.value * b.value
    if np.size(a.value) == 1 < np.size(b.value):
        a, b = b, a  # the same bound, in fewer passes over the array
    error = abs(a.value) * b.error + (abs(b.value) + b.error) * a.error
    rounded = error + eps(value) * (2 if np.iscomplexobj(value) else 0.5) * abs(value) + TINY
    if np.all(error):
        return Bounded(value, rounded)
    zero = ((a.value == 0) & (a.error == 0)) | ((b.value == 0) & (b.error == 0))
    exact = (zero & (error == 0)) | ((a.error + b.error == 0) & is_whole(value) & (value != 0))
    return Bounded(value, np.where(exact, 0.0, rounded))


def exp(a: Bounded) -> Bounded:
    value = np.exp(a.value)
    return Bounded(value, (abs(value) + TINY) * (np.expm1(a.error) + 4 * eps(value)) + TINY)


def log(a: Bounded) -> Bounded:
    value, relative = np.log(a.value), a.error / abs(a.value)
    off_the_cut = (a.value.real > 0) | (abs(a.value.imag) > a.error)
    error = 1.01 * relative + eps(value) * (4 * abs(value) + 4 if np.iscomplexobj(value) else abs(value))
    return Bounded(value, np.where(off_the_cut & (relative < _SMALL), error, np.inf))


def _power(a: Bounded, b: Bounded) -> Bounded:
    if np.iscomplexobj(a.value) or np.iscomplexobj(b.value):
        return exp(multiply(b, log(a)))
    value, relative = np.power(a.value, b.value), a.error / abs(a.value)
    spread = 1.01 * (abs(b.value) * relative + abs(np.log(abs(a.value))) * b.error)
    error = (abs(value) + TINY) * (np.expm1(spread) + 2 * eps(value)) + TINY
    error = np.where((relative < _SMALL) & ((a.value > 0) | (b.error == 0)), error, np.inf)
    of_zero = (a.value == 0) & (a.error == 0) & (b.value >= 2 * b.error)
    return Bounded(value, np.where(of_zero, 0.0, error))


def _of_reals(operation: Callable[..., Bounded]) -> Callable[..., Bounded]:
    return lambda *parts: UNKNOWN if any(np.iscomplexobj(p.value) for p in parts) else operation(*parts)


def _stepwise(step: Callable[[Array], Array]) -> Callable[..., Bounded]:
    def operation(a: Bounded) -> Bounded:
        doubt = 4 * as_doubles(a)
        sure = (step(a.value - doubt) == step(a.value + doubt)) & is_whole(step(a.value))
        return Bounded(step(a.value), np.where(sure, 0.0, np.inf))

    return _of_reals(operation)


def _extreme(choose: Callable[[Array, Array], Array], direction: int) -> Callable[..., Bounded]:
    def of_two(a: Bounded, b: Bounded) -> Bounded:
        lead, doubt = direction * (a.value - b.value), a.error + b.error
        error = np.where(lead > doubt, a.error, np.where(-lead > doubt, b.error, doubt))
        return Bounded(choose(a.value, b.value), error)

    return _of_reals(lambda *parts: reduce(of_two, parts))


def _smooth(
    function: Callable[..., Array], ulps: Callable[..., Array] = lambda *_: 0
) -> Callable[..., Bounded]:
    """A library function. What its arguments' errors do to it is measured, by moving each both ways.

    Its own error is `_library_error`, with `ulps` of the arguments: NaN where it is not trusted.
    """

    def operation(*parts: Bounded) -> Bounded:
        parts = tuple(map(narrow, parts))
        values = [part.value for part in parts]
        value, usable = function(*values), np.True_
        error = np.zeros_like(value)
        for index, (x, dx) in enumerate(parts):
            if np.any(dx):
                ends = (
                    function(*values[:index], end, *values[index + 1 :]) for end in (x - 2 * dx, x + 2 * dx)
                )
                error = error + reduce(np.maximum, (abs(end - value) for end in ends))
            usable = usable & (dx <= _SMALL * np.minimum(abs(x), 1))
        return Bounded(value, np.where(usable, error + _library_error(value, ulps(*values)), np.inf))

    return _of_reals(operation)


def _library_error(value: Array, ulps: Array) -> Array:
    """A small or large value is the exponential of a rounded logarithm.

    All allowances are measured against balls, and are about twice the worst error that was seen, or more.
    """
    return (16 + ulps + 4 * abs(np.log(abs(value)))) * EPS * abs(value) + TINY


OPERATIONS: dict[type, Callable[..., Bounded]] = {
    sp.Add: lambda *terms: reduce(add, terms),
    sp.Mul: lambda *factors: reduce(multiply, factors),
    sp.Pow: _power,
    sp.exp: exp,
    sp.log: log,
    sp.Abs: _of_reals(lambda a: Bounded(abs(a.value), a.error)),
    sp.floor: _stepwise(np.floor),
    sp.ceiling: _stepwise(np.ceil),
    sp.Min: _extreme(np.minimum, -1),
    sp.Max: _extreme(np.maximum, 1),
    sp.atan: _smooth(np.arctan),
    **{
        getattr(sp, name): _smooth(getattr(np, name))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}


class LowerGammaRatio(sp.Function):
    """P(a, x) = lowergamma(a, x)/gamma(a), which stays in range where those two do not."""


class UpperGammaRatio(sp.Function):
    """Q(a, x) = 1 - P(a, x)."""


def gamma_ratio(a: Bounded, x: Bounded, *, upper: bool) -> Bounded:
    """P or Q. Its logarithm changes with log a and log x by at most `condition`."""
    from scipy import special

    (a, da), (x, dx) = narrow(a), narrow(x)
    value, std = (special.gammaincc if upper else special.gammainc)(a, x), np.sqrt(a)
    # From 4.5 deviations below a large a, SciPy sums a series that it cuts off too soon.
    if np.any(is_cut := is_far(a, x) & (x < a)):
        lower = np.exp(log_far_ratio(a, x))
        value = np.where(is_cut, 1 - lower if upper else lower, value)
    value = _normal(value)
    depth = abs(np.log(value))
    condition = np.maximum(x - a if upper else a - x, 0) + std + 2 + depth
    moved = condition * (da / a + dx / x)
    # Away from x = a SciPy takes x^a exp(-x)/gamma(a) from logarithms. That bears on the smaller tail.
    smaller = np.minimum((1 - value + EPS) / value, 1)
    logs = np.where(abs(x - a) > 0.39 * a, a * (abs(np.log(x)) + abs(np.log(a))) + x, 0)
    ulps = 512 + 2 * abs(np.log(a)) + 2 * smaller * (logs + np.minimum(a, 200))
    error = np.where(moved < _SMALL, 1.01 * moved * value + _library_error(value, ulps), np.inf)
    return Bounded(value, error)


def is_far(a: Array, x: Array) -> Array:
    """Where `log_far_ratio` serves. Further out P or Q underflows, and its series is short."""
    return (a > 1e5) & (abs(x - a) > 4.4 * np.sqrt(a)) & (abs(x - a) < 0.15 * a)


def log_far_ratio(a: Array, x: Array) -> Array:
    """The smaller of P and Q by Temme's expansion (DLMF 8.12.3-8), to a relative 3e-3 eta^2/a^2."""
    from scipy import special

    t = (x - a) / a
    half_square = t**2 * np.polyval([1 / k for k in range(22, 1, -1)], -t)  # t - log(1 + t)
    eta = np.sign(t) * np.sqrt(2 * half_square)
    rest = 1 / t - 1 / eta + (eta**-3 - t**-3 - t**-2 - 1 / (12 * t)) / a + 25 / 6048 / a**2
    main = special.erfcx(np.sqrt(a * half_square)) / 2
    return np.log(main + np.sign(t) * rest / np.sqrt(2 * np.pi * a)) - a * half_square


def _through_logarithms(*arguments: Array) -> Array:
    """Libraries compute most functions of the gamma kind from logarithms of the size x log x."""
    return sum(
        np.where(x >= 0, 32 + 2 * x * np.log(2 + x) + abs(np.log(x + (x == 0))), np.nan) for x in arguments
    )


def _binomial_ulps(n: Array, k: Array) -> Array:
    """SciPy takes an expansion in 1/k as soon as k > 1e8 n, also where k is small."""
    return np.where((n - k > -0.5) & (k <= 1e7 * n), 2 * _through_logarithms(n, k), np.nan)


def _incomplete_beta_ulps(a: Array, b: Array, x: Array) -> Array:
    """Boost cancels the large logarithms by hand, and what is left grows with the distance from the mean."""
    total = np.where(np.minimum(a, b) > 1e-30, a + b, np.nan)  # it underflows in a b
    least = np.minimum(a, b)
    # Up to 40 it steps the smaller parameter down; from a whole one, with powers of a rounded 1 - x.
    steps = np.where(least <= 40, 12 * np.minimum(total, 200) + total * is_whole(least), 0)
    return 1024 + steps + np.sqrt(least) + 3 * abs(a - total * x)


def library_function(kind: type) -> Callable[..., Bounded] | None:
    """SciPy's confluent hypergeometric functions are left out: they can lose every digit unannounced."""
    from scipy import special

    gamma = _smooth(special.gamma)
    lower, upper = (_of_reals(partial(gamma_ratio, upper=side)) for side in (False, True))
    operations: dict[type, Callable[..., Bounded]] = {
        sp.gamma: gamma,
        sp.factorial: _smooth(lambda n: special.gamma(n + 1), lambda n: 2 * abs(n) * np.log(2 + abs(n))),
        sp.erf: _smooth(special.erf),
        sp.erfc: _smooth(special.erfc),
        functions.Phi: _smooth(special.ndtr),
        functions.Phi_inv: _smooth(special.ndtri),
        sp.beta: _smooth(special.beta, lambda a, b: 2 * _through_logarithms(a, b)),
        sp.binomial: _smooth(special.binom, _binomial_ulps),
        sp.rf: _smooth(special.poch, lambda a, n: 2 * _through_logarithms(a, n)),
        LowerGammaRatio: lower,
        UpperGammaRatio: upper,
        sp.lowergamma: lambda a, x: multiply(lower(a, x), gamma(a)),
        sp.uppergamma: lambda a, x: multiply(upper(a, x), gamma(a)),
        sp.besseli: _smooth(special.iv, _through_logarithms),
        sp.besselk: _smooth(special.kv, lambda order, x: BESSEL_ULPS + _through_logarithms(order, x)),
        functions.betainc: _smooth(lambda a, b, x: _normal(special.betainc(a, b, x)), _incomplete_beta_ulps),
    }
    return operations.get(kind)


def _normal(value: Array) -> Array:
    """NaN for a value so small that a step on the way to it may have underflowed."""
    return np.where(value > 1e-250, value, np.nan)
