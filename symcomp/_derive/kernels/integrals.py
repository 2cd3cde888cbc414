"""The gamma, beta, normal, Bessel, Kummer and Tricomi integrals, and what a substitution turns into them."""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from symcomp._derive.kernels import Solution, with_border
from symcomp._derive.kernels.integrand import Integrand, taken_apart
from symcomp._laws.functions import Phi, betainc, hyp1f1, hyperu
from symcomp._laws.region import Region

_MOST_TERMS = 24  # into which an integrand is multiplied out


class Range(NamedTuple):
    lower: sp.Expr
    upper: sp.Expr
    region: Region


def solved_integral(
    body: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr, region: Region
) -> Solution | None:
    if lower == upper:
        return Solution(sp.S.Zero, "the range is empty")
    if not region.proves(lower <= upper):
        return None
    span = Range(lower, upper, region)
    tails = (tail for tail in body.atoms(sp.uppergamma) if tail.args[0] in range(1, _MOST_TERMS))
    body = body.xreplace({tail: sp.uppergamma(*tail.args) for tail in tails})  # these are elementary
    return _termwise(body, x, span) or _single(body, x, span) or _substituted(body, x, span)


def _single(body: sp.Expr, x: sp.Symbol, span: Range) -> Solution | None:
    parts = taken_apart(body, x, span.region.given(x > span.lower, x < span.upper))
    for kernel in _KERNELS if parts else ():
        assert parts is not None
        if found := kernel(parts, span):
            return found._replace(value=parts.constant * found.value)
    return None


def _termwise(body: sp.Expr, x: sp.Symbol, span: Range) -> Solution | None:
    """A sum in the integrand, unless its terms might diverge in ways that cancel."""
    terms = _opened(body, x)
    if terms is None or len(terms) < 2:
        return None
    found = [solution for term in terms if (solution := solved_integral(term, x, *span))]
    if len(found) < len(terms):
        return None
    needs = [{c for c in solution.finite if not span.region.proves(c)} for solution in found]
    inside = span.region.given(x > span.lower, x < span.upper)
    may_cancel = len(set(map(frozenset, needs))) > 1 or _limits_a_power(needs[0], body, x)
    if may_cancel and not all(inside.proves(term >= 0) for term in terms):
        return None
    reasons = " and ".join(list(dict.fromkeys(solution.reason for solution in found))[:2])
    finite = tuple(condition for solution in found for condition in solution.finite)
    return Solution(sp.Add(*(solution.value for solution in found)), f"term by term, {reasons}", finite)


def _limits_a_power(needs: set[sp.Basic], body: sp.Expr, x: sp.Symbol) -> bool:
    """Terms that diverge like one power can cancel, as in x^(s - 1) (exp(-x) - exp(-2x))."""
    orders = sp.Tuple(*(power.exp for power in body.atoms(sp.Pow) if power.base.has(x)))
    return any(not need.free_symbols or need.free_symbols & orders.free_symbols for need in needs)


def _opened(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """The terms of `expr`, with the brackets that hold x multiplied out; None if they are too many."""
    base, power = expr.as_base_exp()
    repeated = base.is_Add and power.is_Integer and 1 < power <= 8
    if x not in expr.free_symbols or not (expr.is_Add or expr.is_Mul or repeated):
        return [expr]
    terms = [sp.S.Zero if expr.is_Add else sp.S.One]
    for arg in [base] * power if repeated else expr.args:
        if (parts := _opened(arg, x)) is None:
            return None
        joined = [*terms, *parts] if expr.is_Add else [term * part for term in terms for part in parts]
        terms = list(sp.Add.make_args(sp.Add(*joined)))
        if len(terms) > _MOST_TERMS:
            return None
    return terms


def _substituted(body: sp.Expr, x: sp.Symbol, span: Range) -> Solution | None:
    for inverse, ends, words in _substitutions(body, x, span):
        (u,) = inverse.free_symbols - body.free_symbols - span.lower.free_symbols
        changed = _with_positive_bases_split(body.xreplace({x: inverse}) * inverse.diff(u), span.region)
        if found := _termwise(changed, u, ends) or _single(changed, u, ends):
            return found._replace(reason=f"{found.reason}, after substituting {words}")
    return None


def _substitutions(body: sp.Expr, x: sp.Symbol, span: Range) -> Iterator[tuple[sp.Expr, Range, str]]:
    lower, upper, region = span
    if not region.proves(lower >= 0):
        if not lower.is_infinite:  # a polynomial may change its sign on the range
            yield lower + sp.Dummy("u", positive=True), Range(sp.S.Zero, upper - lower, region), "a shift"
        return
    if any(log.args[0] == x for log in body.atoms(sp.log)):
        start = sp.log(lower) if region.proves(lower > 0) else -sp.oo if lower == 0 else None
        if start is not None:
            yield sp.exp(sp.Dummy("u", real=True)), Range(start, sp.log(upper), region), "the logarithm"
    for power in sorted(body.atoms(sp.Pow), key=sp.default_sort_key):
        scale, degree = power.base / x, power.exp
        if x not in scale.free_symbols | degree.free_symbols and region.proves((scale > 0) & (degree > 0)):
            start, stop = (end if end in (0, sp.oo) else (scale * end) ** degree for end in (lower, upper))
            yield sp.Dummy("u", positive=True) ** (1 / degree) / scale, Range(start, stop, region), "a power"


def _with_positive_bases_split(expr: sp.Expr, region: Region) -> sp.Expr:
    """(a b^c)^d as a^d b^(cd) throughout, where a and b are positive."""
    if not expr.args or not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp)):
        return expr
    expr = expr.func(*(_with_positive_bases_split(arg, region) for arg in expr.args))
    if not expr.is_Pow:
        return expr
    parts = [factor.as_base_exp() for factor in sp.Mul.make_args(expr.base)]
    if not all(region.proves(base > 0) for base, _ in parts):
        return expr
    return sp.Mul(*(base ** sp.cancel(power * expr.exp) for base, power in parts))


def _gamma(parts: Integrand, span: Range) -> Solution | None:
    """(x - root)^(a-1) exp(-b x), from the root or beyond it."""
    root = next(iter(parts.powers), span.lower)
    if not parts.is_within({root}, {1}) or not parts.exponent or not span.region.proves(root <= span.lower):
        return None
    a, b = parts.power_at(root) + 1, -parts.coefficient(1)
    if span.lower.is_infinite or not (span.upper.is_infinite or span.region.proves(sp.Ne(b, 0))):
        return None
    scale, start, end = sp.exp(-b * root) / b**a, b * (span.lower - root), b * (span.upper - root)
    if span.upper.is_infinite:
        if root == span.lower:
            return Solution(scale * sp.gamma(a), "the gamma integral", (a > 0, b > 0))
        converges = span.region.proves(root < span.lower) or span.region.proves(a > 0)
        value, decays = scale * sp.uppergamma(a, start), with_border(b > 0, a < 0, span.region)
        return Solution(value, "the incomplete gamma integral", (decays,)) if converges else None
    if a.is_Integer and 0 < a <= _MOST_TERMS:
        return Solution(scale * (sp.uppergamma(a, start) - sp.uppergamma(a, end)), "integration by parts")
    if not span.region.proves(b > 0):
        return None
    if root == span.lower:
        return Solution(scale * sp.lowergamma(a, end), "the incomplete gamma integral", (a > 0,))
    if span.region.proves(root < span.lower) or span.region.proves(a > 0):
        return Solution(
            scale * (sp.uppergamma(a, start) - sp.uppergamma(a, end)), "the incomplete gamma integral"
        )
    return None


def _power(parts: Integrand, span: Range) -> Solution | None:
    """|x - root|^(a-1) alone."""
    lower, upper, region = span
    root = next(iter(parts.powers), lower)
    if not parts.is_within({root}, set()) or lower.is_infinite:
        return None
    a = parts.power_at(root) + 1
    if upper.is_infinite:
        return (
            Solution(-((lower - root) ** a) / a, "the power rule", (a < 0,))
            if region.proves(root < lower)
            else None
        )
    if root in (lower, upper):
        return Solution((upper - lower) ** a / a, "the power rule", (a > 0,))
    near, far = (lower - root, upper - root) if region.proves(root <= lower) else (root - upper, root - lower)
    if not (region.proves(near > 0) or region.proves(a > 0)):
        return None
    words = "the integral of a reciprocal is a logarithm" if a == 0 else "the power rule"
    return Solution(_power_between(a, near, far, region), words)


def _power_between(a: sp.Expr, near: sp.Expr, far: sp.Expr, region: Region) -> sp.Expr:
    """The integral of u^(a-1) from `near` to `far`, where it is finite."""
    if sp.oo in sp.Add.make_args(far):
        return -(near**a) / a if a != 0 else sp.oo
    if a == 0:
        return sp.log(far / near)
    value = (far**a - near**a) / a
    if region.proves(sp.Ne(a, 0)):
        return value
    return sp.Piecewise((sp.log(far / near), sp.Eq(a, 0)), (value, True))


def _polynomial_times_power(parts: Integrand, span: Range) -> Solution | None:
    """(x - zero)^n (x - root)^e on a range above both, by the binomial theorem in x - root."""
    lower, upper, region = span
    if len(parts.powers) != 2 or parts.exponent or lower.is_infinite:
        return None
    if upper.is_infinite and lower in parts.powers:  # the beta integral is shorter
        return None
    for (zero, n), (root, e) in permutations(parts.powers.items()):
        if n.is_Integer and 0 < n <= 4 and region.proves((zero <= lower) & (root < lower)):
            terms = (
                sp.binomial(n, j)
                * (root - zero) ** (n - j)
                * _power_between(e + j + 1, lower - root, upper - root, region)
                for j in range(n + 1)
            )
            finite = (e + n + 1 < 0,) if upper.is_infinite else ()
            return Solution(sp.Add(*terms), "the power rule, term by term after a shift", finite)
    return None


def _beta_and_kummer(parts: Integrand, span: Range) -> Solution | None:
    """(x - lower)^(a-1) (upper - x)^(b-1) exp(c x)."""
    lower, upper, region = span
    if not parts.is_within({lower, upper}, {1}) or lower.is_infinite or upper.is_infinite:
        return None
    a, b, c, width = parts.power_at(lower) + 1, parts.power_at(upper) + 1, parts.coefficient(1), upper - lower
    value = sp.beta(a, b) * width ** (a + b - 1) * sp.exp(c * lower) * hyp1f1(a, a + b, c * width)
    if not region.proves((width > 0) | (a + b > 1)):  # the value does not tend to 0 with the width
        value = sp.Piecewise((value, width > 0), (0, True))
    return Solution(value, "the beta integral" if c == 0 else "Kummer's integral", (a > 0, b > 0))


def _beta_prime_and_tricomi(parts: Integrand, span: Range) -> Solution | None:
    """(x - lower)^(a-1) (x - root)^e exp(-b x), for a root below the range."""
    lower, upper, region = span
    others = parts.powers.keys() - {lower}
    if len(others) != 1 or not parts.exponent.keys() <= {1} or lower.is_infinite:
        return None
    (root,) = others
    a, e, b, gap = parts.power_at(lower) + 1, parts.powers[root], -parts.coefficient(1), lower - root
    if b == 0 and not upper.is_infinite:
        return _incomplete_beta(a, e, gap, upper - lower, region)
    if not upper.is_infinite or not region.proves(gap > 0):
        return None
    if b == 0:
        return Solution(gap ** (a + e) * sp.beta(a, -e - a), "the beta integral", (a > 0, a + e < 0))
    value = sp.gamma(a) * gap ** (a + e) * sp.exp(-b * lower) * hyperu(a, a + e + 1, b * gap)
    return Solution(value, "Tricomi's integral", (a > 0, with_border(b > 0, a + e < 0, region)))


def _incomplete_beta(a: sp.Expr, e: sp.Expr, gap: sp.Expr, width: sp.Expr, region: Region) -> Solution | None:
    if region.proves((gap > 0) & (a + e < 0)):
        b, share = -e - a, width / (gap + width)
    elif region.proves((width <= -gap) & (e > -1)):
        b, share, gap = e + 1, -width / gap, -gap
    else:
        return None
    return Solution(
        gap ** (a + e) * sp.beta(a, b) * betainc(a, b, share), "the incomplete beta integral", (a > 0,)
    )


def _bessel(parts: Integrand, span: Range) -> Solution | None:
    """x^(a-1) exp(-b x - c/x), and x^(a-1) exp(-c/x)."""
    if span[:2] != (0, sp.oo) or not parts.is_within({sp.S.Zero}, {1, -1}) or parts.coefficient(-1) == 0:
        return None
    a, b, c = parts.power_at(sp.S.Zero) + 1, -parts.coefficient(1), -parts.coefficient(-1)
    if not span.region.proves(c > 0):
        return None
    if b == 0:
        return Solution(sp.gamma(-a) * c**a, "the gamma integral, in the reciprocal", (a < 0,))
    value = 2 * sp.together(c / b) ** (a / 2) * sp.besselk(a, sp.sqrt(sp.together(4 * b * c)))
    decays = with_border(b > 0, a < 0, span.region)
    return Solution(value, "the integral that defines the Bessel function K", (decays,))


def _normal(parts: Integrand, span: Range) -> Solution | None:
    """exp(-b x^2 - c x), perhaps with a power of x on the half line."""
    b, c = -parts.coefficient(2), -parts.coefficient(1)
    root = next(iter(parts.powers), sp.S.Zero)
    if not parts.is_within({root}, {1, 2}) or b == 0 or not span.region.proves(b > 0):
        return None
    if (
        (power := parts.power_at(root)).is_Integer
        and 0 <= power <= 8
        and (power == 0 or span.region.proves(root <= span.lower))
    ):
        w = sp.Dummy(real=True)
        low, high = (end if end.is_infinite else sp.sqrt(2 * b) * (end + w / (2 * b)) for end in span[:2])
        value = (
            sp.sqrt(sp.pi / b)
            * sp.exp(w**2 / (4 * b))
            * (Phi(-low) if high.is_infinite else Phi(high) - Phi(low))
        )
        for _ in range(power):  # -d/dc supplies a factor x
            value = -value.diff(w) - root * value
        return Solution(value.xreplace({w: c}), "complete the square")
    if root != 0:
        return None
    a = parts.power_at(sp.S.Zero) + 1
    if span[:2] != (0, sp.oo) or not span.region.proves(c > 0):
        return None
    value = sp.gamma(a) * (4 * b) ** (-a / 2) * hyperu(a / 2, sp.S.Half, c**2 / (4 * b))
    return Solution(value, "the parabolic cylinder integral, in Tricomi's function", (a > 0,))


_KERNELS: tuple[Callable[[Integrand, Range], Solution | None], ...] = (
    _gamma,
    _power,
    _beta_and_kummer,
    _polynomial_times_power,
    _beta_prime_and_tricomi,
    _bessel,
    _normal,
)
