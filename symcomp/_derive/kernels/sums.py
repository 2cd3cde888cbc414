"""Series whose terms have a rational ratio: the exponential, binomial and logarithmic ones, and kin."""

from typing import NamedTuple

import sympy as sp

from symcomp._derive.kernels import Solution, with_border
from symcomp._derive.normal_form import as_rational_function
from symcomp._laws.functions import hyp1f1
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region, opaque_parts

_LARGEST_SHIFT = 8  # between parameters that are reduced against each other


class Series(NamedTuple):
    """The sum over j >= 0 of z^j times the rising factorials of `above` over those of `below`."""

    above: list[sp.Expr]
    below: list[sp.Expr]


def solved_sum(term: sp.Expr, k: sp.Symbol, first: sp.Expr, last: sp.Expr, region: Region) -> Solution | None:
    if first.is_infinite or any(k in part.free_symbols for part in opaque_parts(term)):
        return None
    if not region.given(is_whole(k), k >= first).is_real(term.as_independent(k, as_Add=False)[1]):
        return None
    if any(power.base == 0 and power.has(k) for power in term.atoms(sp.Pow)):  # its terms have no ratio
        return None
    if not (region.is_integer(first) and (last.is_infinite or region.is_integer(last))):
        return None
    if not region.proves(last >= first - 1):
        return None
    if k not in term.free_symbols:
        return None if last.is_infinite else Solution((last - first + 1) * term, "the terms are all equal")
    first = _first_nonzero(term, k, first, last, region)
    ratio = _ratio(term, k, first, region)
    if ratio is None or not _has_values(term, k, region.given(is_whole(k), k >= first + 1, k <= last)):
        return None
    z, series = ratio
    if last.is_infinite:
        found = _infinite(series, z, region)
    else:
        found = _finite(series, z, sp.expand(last - first), region)
    return found and found._replace(value=_at(term, k, first) * found.value)


def _has_values(expr: sp.Expr, k: sp.Symbol, later: Region) -> bool:
    """Whether no term after the first has a pole. A zero beside it would take it out of the ratio."""
    if k not in expr.free_symbols:
        return True
    if expr.is_Pow and expr.exp.is_negative and expr.base.has(k):
        return later.proves(_is_nonzero(expr.base))
    if isinstance(expr, sp.gamma | sp.factorial):  # if its argument rises, the first term shows any pole
        argument = expr.args[0] + int(isinstance(expr, sp.factorial))
        return bool(argument.diff(k).is_positive) or later.proves(argument > 0)
    return all(_has_values(arg, k, later) for arg in expr.args)


def _is_nonzero(divisor: sp.Expr) -> sp.Basic:
    match divisor:
        case sp.gamma() | sp.factorial() | sp.beta():
            return sp.true
        case sp.rf(args=(x, n)):
            return (x > 0) | (x + n < 1)
        case sp.ff(args=(x, n)) | sp.binomial(args=(x, n)):
            return (n >= 0) & ((x < 0) | (x - n > -1))
    return sp.Ne(divisor, 0)


def _at(term: sp.Expr, k: sp.Symbol, value: sp.Expr) -> sp.Expr:
    term = term.xreplace({k: value})
    return term.xreplace(
        {call: 1 for call in term.atoms(sp.binomial) if call.args[0] == call.args[1] == value}
    )


def _first_nonzero(term: sp.Expr, k: sp.Symbol, first: sp.Expr, last: sp.Expr, region: Region) -> sp.Expr:
    for factor in sp.Mul.make_args(term):
        if isinstance(factor, sp.binomial | sp.ff) and factor.args[0] == k and last.is_infinite:
            chosen = factor.args[1]
            if (
                k not in chosen.free_symbols
                and region.is_integer(chosen)
                and region.proves((first >= 0) & (chosen >= first))
            ):
                return chosen
    for _ in range(_LARGEST_SHIFT):
        if term.xreplace({k: first}) != 0 or not region.proves(last >= first):
            break
        first += 1
    return first


def _ratio(term: sp.Expr, k: sp.Symbol, first: sp.Expr, region: Region) -> tuple[sp.Expr, Series] | None:
    """Term j + 1 over term j, counted from `first`, in linear factors."""
    j = sp.Dummy("j", integer=True, nonnegative=True)
    quotient = term.xreplace({k: first + j + 1}) / term.xreplace({k: first + j})
    ratio = as_rational_function(quotient, j, region)
    if ratio is None or ratio == 0 or ratio.has(sp.nan, sp.zoo):
        return None
    z, series = sp.S.One, Series([], [])
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(ratio, j))):
        slope = base.diff(j)
        if j in slope.free_symbols:
            return None
        z *= (base if slope == 0 else slope) ** power
        if slope != 0:
            (series.above if power > 0 else series.below).extend([sp.cancel(base / slope - j)] * abs(power))
    return z, series


def _infinite(series: Series, z: sp.Expr, region: Region) -> Solution | None:
    if not all(region.proves(b > 0) for b in series.below):  # a pole of the ratio would hide terms
        return None
    x = sp.Dummy("x", real=True)
    found = _reduced(series, x, region.given(x > 0) if region.proves(z > 0) else region)
    if found is None or (found.finite and sp.Abs(z) == 1):
        return None
    modulus = z if region.proves(z >= 0) else -z if region.proves(z <= 0) else sp.Abs(z)
    order = sp.Add(*series.above) - sp.Add(*series.below)  # of the terms, on the circle of convergence
    bounds = (c.weak if region.proves(order < -1) else c for c in found.finite)  # by Abel's theorem
    finite = tuple(with_border(c.xreplace({x: modulus}), -order - 1 > 0, region) for c in bounds)
    return Solution(found.value.xreplace({x: z}), found.reason, finite)


def _reduced(series: Series, x: sp.Symbol, region: Region) -> Solution | None:
    """A known series, or one that differs from it by a polynomial factor or by its first terms."""
    for a in series.above:
        for b in series.below:
            gap = sp.expand(a - b)
            if gap.is_Integer and 0 <= gap <= _LARGEST_SHIFT:
                rest = Series(list(series.above), list(series.below))
                rest.above.remove(a)
                rest.below.remove(b)
                if found := _reduced(rest, x, region):
                    value = found.value
                    for step in range(gap):  # (b + 1)_j / (b)_j is 1 + j/b, and x d/dx supplies the j
                        value += x * value.diff(x) / (b + step)
                    return found._replace(value=value)
    return (
        _known(series, x, region) or _with_terms_restored(series, x, region) or _confluent(series, x, region)
    )


def _known(series: Series, x: sp.Symbol, region: Region) -> Solution | None:
    match series:
        case [], []:
            return Solution(1 / (1 - x), "the geometric series", (x < 1,))
        case [], [1]:
            return Solution(sp.exp(x), "the exponential series")
        case [a], [1] if not (region.is_integer(a) and not region.proves(a > 0)):
            return Solution((1 - x) ** -a, "the binomial series", (x < 1,))
        case [1], [2] if region.proves(sp.Ne(x, 0)):
            return Solution(-sp.log(1 - x) / x, "the logarithmic series", (x < 1,))
        case [], [1, b] | [b, 1] if region.proves(x > 0):
            value = sp.gamma(b) * x ** ((1 - b) / 2) * sp.besseli(b - 1, 2 * sp.sqrt(x))
            return Solution(value, "the series of the Bessel function I")
    return None


def _with_terms_restored(series: Series, x: sp.Symbol, region: Region) -> Solution | None:
    """The tail of a known series is that series less its first terms."""
    if len(series.below) != 1 or not series.below[0].is_Integer or not 1 < series.below[0] <= _LARGEST_SHIFT:
        return None
    earlier = Series([a - 1 for a in series.above], [series.below[0] - 1])
    if not region.proves(sp.And(sp.Ne(x, 0), *(sp.Ne(a, 0) for a in earlier.above))):
        return None
    found = _reduced(earlier, x, region)
    return found and found._replace(value=(found.value - 1) * earlier.below[0] / (x * sp.Mul(*earlier.above)))


def _confluent(series: Series, x: sp.Symbol, region: Region) -> Solution | None:
    match series:
        case [], [b] if region.proves((x > 0) & (b > 1)):
            value = (b - 1) * x ** (1 - b) * sp.exp(x) * sp.lowergamma(b - 1, x)
            return Solution(value, "the series of the incomplete gamma function")
        case [], [b]:
            return Solution(hyp1f1(1, b, x), "Kummer's series")
        case [a], [1, b] | [b, 1]:
            return Solution(hyp1f1(a, b, x), "Kummer's series")
    return None


def _finite(series: Series, z: sp.Expr, n: sp.Expr, region: Region) -> Solution | None:
    """The terms j = 0, ..., n."""
    if series == ([], []):
        return (
            Solution((1 - z ** (n + 1)) / (1 - z), "the geometric sum")
            if region.proves(sp.Ne(z, 1))
            else None
        )
    if series == ([], [1]) and region.proves((z > 0) & (n >= 0)):
        return Solution(
            sp.exp(z) * sp.uppergamma(n + 1, z) / sp.factorial(n), "the truncated exponential series"
        )
    above = [a for a in series.above if sp.expand(a + n) != 0]
    below = list(series.below)
    if len(above) != len(series.above) - 1 or 1 not in below or not region.proves(n >= 0):
        return None
    below.remove(sp.S.One)
    if not above and not below:
        return Solution((1 - z) ** n, "the binomial theorem")
    if len(above) == len(below) == 1 and z == 1 and region.proves((below[0] > 0) | (below[0] + n < 1)):
        (b,), (c,) = above, below
        value = (
            sp.rf(c - b, n) / sp.rf(c, n)
            if region.proves(c > 0)
            else sp.rf(1 + b - c - n, n) / sp.rf(1 - c - n, n)
        )
        return Solution(value, "Vandermonde's convolution")
    return None
