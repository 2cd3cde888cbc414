"""Logarithms of special functions over arrays, for arguments at which the functions themselves overflow.

The work is in long doubles, since terms of the size x log x cancel. Where a method does not apply or
does not converge, the error is infinite or NaN.
"""

from collections.abc import Callable
from functools import cache, partial, reduce

import numpy as np
import sympy as sp
from numpy.polynomial import polynomial
from scipy import special

from symcomp._laws import functions
from symcomp._numeric.floats import bounds
from symcomp._numeric.floats.bounds import EPS, WIDE, WIDE_EPS, Array, Bounded, Logged, add, negative

_PI = 4 * np.arctan(WIDE(1))
_HALF_LOG_TAU = np.log(2 * _PI) / 2
# The coefficients B(2k)/(2k (2k - 1)) of Stirling's series.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 12  # from here on, the first term left out is below 1e-17
_DEBYE_FROM, _DEBYE_TERMS = 40, 14  # the first term left out is below 1e-17
_MOST_TERMS = 6000  # of a series or a continued fraction; a slower one goes to balls
# Before Gauss's series rises, term j may dip to min(a, b)/j, which must not pass for its end.
_LEAST_FACTOR = 1e-12
_GOOD = 4e-13  # leaves more than half of the error that is allowed to the rest of a formula
_ONE = Bounded(np.float64(1), np.float64(0))


def log_gamma(a: Bounded) -> Logged:
    x = a.value
    small = special.gammaln(x.astype(float))
    value, error = small, 4 * EPS * (abs(small) + 1) + abs(x - x.astype(float)) * _slope(x)
    if x.dtype == WIDE and np.any(large := x >= _STIRLING_FROM):
        inverse = 1 / x.astype(float)
        rest = inverse * polynomial.polyval(inverse**2, _STIRLING)
        stirling = (x - 0.5) * (np.log(x) - 1) + (_HALF_LOG_TAU - 0.5 + rest)
        value, error = (
            np.where(large, stirling, value),
            np.where(large, 2 * WIDE_EPS * stirling + EPS / 8, error),
        )
    return Logged(value.astype(x.dtype), np.where(x > 0, error + a.error * _slope(x), np.inf))


def _slope(x: Array) -> Array:
    """A bound on the digamma function."""
    return abs(np.log(x.astype(float))) + 1 / x.astype(float)


def _gammas(above: list[Bounded], below: list[Bounded]) -> Logged:
    logs = [Bounded(*log_gamma(a)[:2]) for a in above]
    return Logged(*reduce(add, logs + [negative(Bounded(*log_gamma(b)[:2])) for b in below]))


def _exact_gamma(x: Array) -> Logged:
    return log_gamma(Bounded(x, WIDE_EPS * x))


def _flat(function: Callable[..., tuple[Array, Array]]) -> Callable[..., Logged]:
    """`function` takes flat arrays and their relative error, and gives a logarithm and its error."""

    def operation(*parts: Bounded) -> Logged:
        relative = reduce(np.maximum, (np.where(p.error == 0, 0, p.error / abs(p.value)) for p in parts))
        arrays = np.broadcast_arrays(*(part.value for part in parts), relative + WIDE_EPS)
        usable = reduce(np.logical_and, map(np.isfinite, arrays))
        value, error = np.full(usable.shape, np.nan, WIDE), np.full(usable.shape, np.inf)
        value[usable], error[usable] = function(*(array[usable].astype(WIDE) for array in arrays))
        return Logged(value, error + WIDE_EPS * abs(value))

    return operation


def _series(ratio: Callable[..., Array], *arguments: Array) -> tuple[Array, Array]:
    """log(1 + r(0) + r(0) r(1) + ...) and the terms' weight: their number times the cancellation."""
    total, weight = np.full(len(arguments[0]), np.nan, WIDE), np.full(len(arguments[0]), np.inf)
    live = np.arange(len(total))
    term, partial, size = (np.ones(len(total), WIDE) for _ in range(3))
    for j in range(_MOST_TERMS):
        if not live.size:
            break
        step = ratio(j, *arguments)
        term = term * step
        partial, size = partial + term, size + abs(term)
        if j % 8 == 7 and np.any(done := ~(abs(term) > WIDE_EPS / 64 * size * (1 - abs(step)))):
            total[live[done]], weight[live[done]] = partial[done], (j * size / abs(partial))[done]
            live, term, partial, size = (array[~done] for array in (live, term, partial, size))
            arguments = tuple(array[~done] for array in arguments)
    return np.log(total), weight


def _fraction(
    first: Array, pair: Callable[..., tuple[Array, Array]], *arguments: Array
) -> tuple[Array, Array]:
    """log(first + a1/(b1 + a2/(b2 + ...))) by Lentz's method, and the number of steps."""
    total, steps = np.full(len(first), np.nan, WIDE), np.full(len(first), np.inf)
    live, value, c, d = np.arange(len(first)), first, first, np.zeros_like(first)
    for j in range(1, _MOST_TERMS):
        if not live.size:
            break
        above, below = pair(j, *arguments)
        c, d = below + above / c, 1 / (below + above * d)
        value, change = value * (c * d), abs(c * d - 1)
        if j % 8 == 7:
            earlier = change
        if j % 8 == 0 and np.any(done := ~(change + earlier > 8 * WIDE_EPS)):
            total[live[done]], steps[live[done]] = value[done], j
            live, value, c, d = (array[~done] for array in (live, value, c, d))
            arguments = tuple(array[~done] for array in arguments)
    return np.log(total), steps


def _complement(whole: Array, part: Array, error: Array) -> tuple[Array, Array]:
    """log(exp(whole) - exp(part)), where `error` is that of part - whole."""
    return whole + np.log1p(-np.exp(part - whole)), error / abs(np.expm1(whole - part))


def _incomplete_gamma(a: Array, x: Array, relative: Array, *, upper: bool) -> tuple[Array, Array]:
    left = (x < a + 1) & (a > 0)
    right = ~left & (x > 0)
    value, steps = np.full_like(x, np.nan), np.full(len(x), np.inf)
    value[left], steps[left] = _series(lambda j, a, x: x / (a + j + 1), a[left], x[left])
    value[left] -= np.log(a[left])
    fraction, steps[right] = _fraction(
        (x + 1 - a)[right], lambda j, a, x: (j * (a - j), x + 2 * j + 1 - a), a[right], x[right]
    )
    value[right] = -fraction
    value += a * np.log(x) - x
    error = 2 * relative * (abs(a * np.log(x)) + abs(a) + x + 2 * steps)
    whole = _exact_gamma(a)
    whole_error = whole.error + relative * a * _slope(a)
    other, lost = _complement(whole.value, value, error + whole_error)
    return np.where(left == upper, other, value), np.where(left == upper, lost + whole_error, error)


def _gamma_ratio(a: Bounded, x: Bounded, *, upper: bool) -> Logged:
    """From the library where that is good, since the series take about 10 sqrt(a) terms."""
    ratio, doubt = bounds.gamma_ratio(a, x, upper=upper)
    value = np.array(np.log(ratio.astype(np.result_type(a.value, x.value))))
    error = np.array(1.01 * doubt / ratio + bounds.eps(value) * abs(value), float)
    (shape, moved), (point, shifted) = bounds.narrow(a), bounds.narrow(x)
    if np.any(
        deep := np.isnan(value) & bounds.is_far(shape, point) & ((point > shape) == upper)
    ):  # an underflow
        far = bounds.log_far_ratio(shape, point)
        doubt = 8 * EPS * abs(far) + 4 * abs(point - shape) * (moved / shape + shifted / point)
        value, error = np.where(deep, far, value), np.where(deep, doubt, error)
    if np.any(poor := ~(error < _GOOD) & ~deep):
        a, x = (Bounded(*(np.broadcast_to(part, poor.shape)[poor] for part in each)) for each in (a, x))
        a = Bounded(a.value.astype(WIDE), a.error)
        part = LOGARITHMS[sp.uppergamma if upper else sp.lowergamma](a, x)
        own, doubt = add(Bounded(*part[:2]), negative(Bounded(*log_gamma(a)[:2])))
        doubt = doubt + bounds.eps(value) * abs(own)
        kept = error[poor] <= np.where(np.isnan(doubt), np.inf, doubt)
        value[poor], error[poor] = np.where(kept, value[poor], own), np.where(kept, error[poor], doubt)
    return Logged(value, error)


def _beta_pair(j: int, a: Array, b: Array, x: Array) -> tuple[Array, Array]:
    m = j // 2
    above = -(a + m) * (a + b + m) if j % 2 else m * (b - m)
    return above * x / ((a + (j - 1)) * (a + j)), 1  # the brackets keep a tiny a


def _incomplete_beta(a: Array, b: Array, x: Array, relative: Array) -> tuple[Array, Array]:
    swap = x > (a + 1) / (a + b + 2)
    logs = a * np.log(x), b * np.log1p(-x)
    gammas = [_exact_gamma(argument) for argument in (a + b, a, b)]
    spread = abs(logs[0]) + abs(logs[1]) + a + b * x / (1 - x) + (a + b) * _slope(a + b) + 2
    p, q, y = np.where(swap, b, a), np.where(swap, a, b), np.where(swap, 1 - x, x)
    fraction, steps = _fraction(np.ones_like(x), _beta_pair, p, q, y)
    value = sum(logs) + gammas[0].value - gammas[1].value - gammas[2].value - np.log(p) - fraction
    error = 2 * relative * (spread + 2 * steps + np.exp(-fraction)) + sum(g.error for g in gammas)
    other, lost = _complement(np.zeros_like(x), value, error)
    return np.where(swap, other, value), np.where(swap, lost + WIDE_EPS * abs(other), error)


@cache
def _debye_polynomials() -> list[Array]:
    """u_k(t)/t^k of the uniform expansions (DLMF 10.41.9), as polynomials in t^2."""
    found: list[Array] = [np.ones(1)]
    for _ in range(_DEBYE_TERMS - 1):
        first = polynomial.polymul([0, 0, 0.5, 0, -0.5], polynomial.polyder(found[-1]))
        found.append(
            polynomial.polyadd(first, polynomial.polyint(polynomial.polymul([1, 0, -5], found[-1])) / 8)
        )
    return [u[k::2] for k, u in enumerate(found)]


def _bessel(order: Array, x: Array, relative: Array, *, sign: int) -> tuple[Array, Array]:
    """log I for the sign 1, and log K for -1."""
    v = abs(order)
    r = np.hypot(v, x)
    square, step = ((v / r) ** 2).astype(float), (sign / r).astype(float)
    rest = sum(polynomial.polyval(square, u) * step**k for k, u in enumerate(_debye_polynomials()) if k)
    angle = v * np.arcsinh(v / x)
    value = sign * (r - angle) + np.log1p(rest) + np.log(_PI / (2 * r) if sign < 0 else 1 / (2 * _PI * r)) / 2
    error = 4 * relative * (r + angle + 1) + EPS
    near = r < _DEBYE_FROM
    scaled = (special.kve if sign < 0 else special.ive)(v[near].astype(float), x[near].astype(float))
    value[near] = np.log(np.where(scaled > 1e-290, scaled, np.nan).astype(WIDE)) + sign * x[near]
    error[near] += EPS * (bounds.BESSEL_ULPS + 4 * (r + angle)[near])
    return value, np.where((x > 0) & np.isfinite(value) & ((order >= 0) | (sign < 0)), error, np.inf)


def _kummer(a: Array, b: Array, z: Array, relative: Array) -> tuple[Array, Array]:
    top = np.where(z < 0, b - a, a)  # Kummer's transformation, which leaves positive terms
    value, weight = _series(lambda j, a, b, z: (a + j) * z / ((b + j) * (j + 1)), top, b, abs(z))
    error = 8 * relative * (weight * (1 + (abs(a) + b) / top / 8) + abs(z))
    rising_again = (top < 1) & (weight < abs(z))  # small first terms would end the series too soon
    return value + np.minimum(z, 0), np.where((top > 0) & (b > 0) & ~rising_again, error, np.inf)


def _gauss(a: Array, b: Array, c: Array, z: Array, relative: Array) -> tuple[Array, Array]:
    usable = (np.minimum(a, b) > _LEAST_FACTOR) & (c > 0) & (z >= 0) & (z < 0.99)
    value, weight = _series(
        lambda j, a, b, c, z: (a + j) * (b + j) * z / ((c + j) * (j + 1)), a, b, c, np.where(usable, z, 0)
    )
    return value, np.where(usable, 16 * relative * weight, np.inf)


def _tricomi(a: Array, b: Array, z: Array, relative: Array) -> tuple[Array, Array]:
    """The trapezoidal rule, about the peak, on the integral of exp(-zt) t^a (1+t)^(b-a-1) over log t."""
    c, slope = b - a - 1, b - 1 - z
    root = np.sqrt(slope**2 + 4 * a * z)
    peak = np.where(slope > 0, (slope + root) / (2 * z), 2 * a / (root - slope))
    width = np.minimum(1 / np.sqrt(z * peak - c * peak / (1 + peak) ** 2), 1)
    sums, step = [np.zeros_like(a), np.zeros_like(a)], WIDE(1) / 32
    for node in range(-224, 161):
        shift = width * np.sinh(node * step)
        growth = peak * np.expm1(np.minimum(shift, 500))
        ratio = np.where(
            shift > -1, np.log1p(growth / (1 + peak)), np.log1p(peak * np.exp(shift)) - np.log1p(peak)
        )
        term = np.exp(a * shift - z * growth + c * ratio) * np.cosh(node * step)
        sums[node % 2] += term
        if node == -224:
            first = term
    total, gamma = sums[0] + sums[1], _exact_gamma(a)
    logs = a * np.log(peak), -z * peak, c * np.log1p(peak)
    unevenness = abs(sums[0] - sums[1]) / total  # the error of twice the step
    settled = (first + term < 1e-17 * total) & (a > 0) & (z > 0)
    size = sum(map(abs, logs)) + (a + abs(b)) * (np.log1p(peak) + _slope(a)) + 64
    value = sum(logs) + np.log(total * width * step) - gamma.value
    return value, np.where(settled, 4 * relative * size + gamma.error + 16 * EPS + unevenness, np.inf)


def _normal_cdf(x: Array, relative: Array) -> tuple[Array, Array]:
    # The square is taken out in long doubles, since it is all of the size of a far tail.
    tail = np.log(special.erfcx((abs(x) / np.sqrt(WIDE(2))).astype(float)).astype(WIDE) / 2) - x**2 / 2
    error = 16 * EPS + 2 * relative * (x**2 + 1)
    other, lost = _complement(np.zeros_like(x), tail, error)
    return np.where(x > 0, other, tail), np.where(x > 0, lost, error)


def _erfc(x: Array, relative: Array) -> tuple[Array, Array]:
    value, error = _normal_cdf(-np.sqrt(WIDE(2)) * x, 2 * relative)
    return value + np.log(WIDE(2)), error + WIDE_EPS


LOGARITHMS: dict[type, Callable[..., Logged]] = {
    sp.gamma: log_gamma,
    sp.factorial: lambda n: log_gamma(add(n, _ONE)),
    sp.beta: lambda a, b: _gammas([a, b], [add(a, b)]),
    sp.rf: lambda a, n: _gammas([add(a, n)], [a]),
    sp.binomial: lambda n, k: _gammas([add(n, _ONE)], [add(k, _ONE), add(add(n, negative(k)), _ONE)]),
    sp.lowergamma: _flat(lambda *arguments: _incomplete_gamma(*arguments, upper=False)),
    sp.uppergamma: _flat(lambda *arguments: _incomplete_gamma(*arguments, upper=True)),
    bounds.LowerGammaRatio: partial(_gamma_ratio, upper=False),
    bounds.UpperGammaRatio: partial(_gamma_ratio, upper=True),
    sp.besseli: _flat(lambda *arguments: _bessel(*arguments, sign=1)),
    sp.besselk: _flat(lambda *arguments: _bessel(*arguments, sign=-1)),
    sp.erfc: _flat(_erfc),
    functions.Phi: _flat(_normal_cdf),
    functions.betainc: _flat(_incomplete_beta),
    functions.hyp1f1: _flat(_kummer),
    functions.hyp2f1: _flat(_gauss),
    functions.hyperu: _flat(_tricomi),
}
