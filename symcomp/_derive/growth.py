"""How an explicit formula behaves as one symbol grows without bound.

SymPy's `limit` is no help: it takes coefficients for nonzero, guesses which of x^a and x^b leads, and
finds 0 for x sqrt(log(x)) erfc(sqrt(log(x))).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from symcomp._laws.functions import Phi
from symcomp._laws.region import Region, has_infinite_term, opaque_parts
from symcomp._runtime.deadline import briefly

_SECONDS = 2.0


class Growth(NamedTuple):
    """The leading term coefficient * x^power * log(x)^logs * log(log(x))^loglogs * exp(sum of the rates).

    The coefficient is 0 only where the whole formula is.
    """

    coefficient: sp.Expr
    power: sp.Expr = sp.S.Zero
    logs: sp.Expr = sp.S.Zero
    loglogs: sp.Expr = sp.S.Zero
    rates: tuple["Growth", ...] = ()  # real and unbounded, each of another order

    @property
    def logarithm(self) -> tuple["Growth", ...]:
        """Its unbounded terms, down to the order of log(log(x))."""
        return _collected(
            [*self.rates, Growth(self.power, logs=sp.S.One), Growth(self.logs, loglogs=sp.S.One)]
        )

    def against(self, other: "Growth", region: Region) -> int | None:
        """1, 0 or -1 as this is of a higher, the same or a lower order."""
        ratio = _product([self, other._replace(coefficient=sp.S.One).to_the(-sp.S.One)])
        if ratio.rates:
            top = _dominant(ratio.logarithm, region)
            return top and sign_of(top.coefficient, region)
        return next((sign_of(gap, region) for gap in ratio[1:4] if not region.proves(sp.Eq(gap, 0))), 0)

    def to_the(self, order: sp.Expr) -> "Growth":
        rates = tuple(rate._replace(coefficient=rate.coefficient * order) for rate in self.rates)
        return Growth(
            self.coefficient**order, self.power * order, self.logs * order, self.loglogs * order, rates
        )


class _NearOne(sp.Function):
    """Something that tends to 1. Its second argument keeps two of them from cancelling."""


CONSTANT = Growth(sp.S.One)
_Reading = Callable[[sp.Expr, sp.Symbol, Region], Growth | None]


def growth(expr: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    """The leading term, if it is shown and has only powers and logarithms."""
    found = _leading(expr, x, region)
    return None if found is None or found.rates or found.loglogs != 0 else found


def limit_at_infinity(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr | None:
    """The finite limit of an explicit formula, where the signs that the region gives settle it."""
    expr = eventually(expr, x, region).replace(sp.erf, lambda u: 2 * Phi(sp.sqrt(2) * u) - 1)
    return briefly(_SECONDS, lambda: _limit(expr, x, region))


def eventually(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr:
    """`expr` with the cases settled that hold for all large x."""

    def verdict(condition: sp.Basic) -> sp.Basic:
        found = _leading(condition.gts - condition.lts, x, region) if condition.has(x) else None
        sign = found and sign_of(found.coefficient, region)
        return sp.sympify(sign == 1) if sign else condition

    def settled(cases: sp.Piecewise) -> sp.Expr:
        relations = {r for _, case in cases.args for r in case.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)}
        verdicts = {relation: verdict(relation) for relation in relations}
        return sp.Piecewise(*((value, case.xreplace(verdicts)) for value, case in cases.args))

    hidden = opaque_parts(expr)  # cases inside these may speak of bound symbols
    shown = {mask: part for part, mask in hidden.items()}
    if any(x in part.free_symbols for part in hidden):
        return expr
    return expr.xreplace(hidden).replace(lambda e: isinstance(e, sp.Piecewise), settled).xreplace(shown)


def _limit(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr | None:
    if found := _leading(expr, x, region):
        order = found.against(CONSTANT, region)
        return found.coefficient if order == 0 else sp.S.Zero if order == -1 else None
    limits = [_limit(arg, x, region) for arg in expr.args] if expr.is_Add or expr.is_Mul else [None]
    return None if None in limits else expr.func(*limits)


def sign_of(expr: sp.Expr, region: Region) -> int | None:
    return 1 if region.is_positive(expr) else -1 if region.is_positive(-expr) else None


def _direction(expr: sp.Expr, x: sp.Symbol, region: Region) -> int | None:
    """1 or -1 if `expr` tends to oo or -oo."""
    found = _leading(expr, x, region)
    return sign_of(found.coefficient, region) if found and found.against(CONSTANT, region) == 1 else None


def _leading(expr: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    if x not in expr.free_symbols:
        return None if has_infinite_term(expr) else Growth(expr)
    if isinstance(expr, _NearOne):
        return CONSTANT
    if expr == x:
        return Growth(sp.S.One, sp.S.One)
    if expr.is_Add or expr.is_Mul:
        if not (parts := _each(_leading, expr.args, x, region)):
            return None
        return _product(parts) if expr.is_Mul else _dominant(parts, region) or _remainder(expr, x, region)
    if expr.is_Pow or isinstance(expr, sp.exp):
        return _power(expr.base, expr.exp, x, region)
    if isinstance(expr, sp.log):
        return _logarithm(expr.args[0], x, region)
    if isinstance(expr, sp.erfc):
        return _leading(2 * Phi(-sp.sqrt(2) * expr.args[0]), x, region)
    if not isinstance(expr, Phi | sp.atan):
        return None
    (u,) = expr.args
    if (end := _limit(u, x, region)) == 0 and isinstance(expr, sp.atan):
        return _leading(u, x, region)
    if end is not None:
        return Growth(expr.func(end)) if sign_of(expr.func(end), region) else None
    if (side := _direction(u, x, region)) is None:
        return None
    if isinstance(expr, Phi) and side == -1:  # Mills' ratio
        return _leading(-_normal_density(u) / u, x, region)
    return Growth(expr.func(side * sp.oo))


def _each(read: _Reading, exprs: Sequence[sp.Expr], x: sp.Symbol, region: Region) -> list[Growth]:
    """Empty unless all can be read."""
    found = [term for expr in exprs if (term := read(expr, x, region))]
    return found if len(found) == len(exprs) else []


def _product(factors: list[Growth]) -> Growth:
    coefficients, *orders, rates = zip(*factors, strict=True)
    powers, logs, loglogs = (sp.Add(*order) for order in orders)
    return Growth(sp.Mul(*coefficients), powers, logs, loglogs, _collected([*sum(rates, ())]))


def _collected(rates: list[Growth]) -> tuple[Growth, ...]:
    totals: dict[tuple[sp.Expr, sp.Expr, sp.Expr], sp.Expr] = {}
    for rate in rates:
        totals[rate[1:4]] = totals.get(rate[1:4], sp.S.Zero) + rate.coefficient
    return tuple(Growth(total, *order) for order, total in totals.items() if total != 0)


def _dominant(terms: Sequence[Growth], region: Region) -> Growth | None:
    for top in terms:
        orders = [term.against(top, region) for term in terms]
        if all(order in (0, -1) for order in orders):
            total = sp.Add(*(t.coefficient for t, order in zip(terms, orders, strict=True) if order == 0))
            total = sp.powsimp(sp.expand_power_base(sp.expand_mul(total)))
            return top._replace(coefficient=total) if region.proves(sp.Ne(total, 0)) else None
    return None


def _expansion(part: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr:
    """A function by the first terms of its series, of which the last takes up the rest."""
    u, near_one = part.args[0], _NearOne(x, sp.Dummy())
    if isinstance(part, sp.exp | sp.Pow):
        is_small = not part.exp.is_Integer and _limit(u := part.exp * sp.log(part.base), x, region) == 0
        return 1 + u + near_one * u**2 / 2 if is_small else part
    if isinstance(part, sp.log):
        return u - 1 - near_one * (u - 1) ** 2 / 2 if _limit(u, x, region) == 1 else part
    if (side := _direction(u, x, region)) is None:
        return part
    rest = -near_one if isinstance(part, sp.atan) else _normal_density(u) * (near_one / u**2 - 1)
    return part.func(side * sp.oo) + rest / u


def _normal_density(u: sp.Expr) -> sp.Expr:
    return sp.exp(-(u**2) / 2) / sp.sqrt(2 * sp.pi)


def _remainder(total: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    """For a sum whose leading terms cancel."""
    parts = (part for part in total.atoms(sp.exp, sp.Pow, sp.log, Phi, sp.atan) if part.has(x))
    rests = {part: series for part in parts if (series := _expansion(part, x, region)) != part}
    top, bottom = total.xreplace(rests).as_numer_denom()
    above = _dominant(_each(_leading, _terms(top, x), x, region), region)
    below = above and _leading(1 / bottom, x, region)
    return _product([above, below]) if above and below else None


def _terms(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """`expr` multiplied out, with each logarithm of a product that holds x taken apart."""
    masks = {x: sp.Dummy(positive=True), **opaque_parts(expr)}
    opened = sp.expand(expr.xreplace(masks), power_exp=False, power_base=False)
    return list(sp.Add.make_args(opened.xreplace({mask: part for part, mask in masks.items()})))


def _power(base: sp.Expr, exponent: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    if (found := _leading(base, x, region)) is None or (sign := sign_of(found.coefficient, region)) is None:
        return None
    if x not in exponent.free_symbols:
        is_plain = exponent.is_Integer or (sign == 1 and region.is_real(exponent))
        return found.to_the(exponent) if is_plain and not has_infinite_term(exponent) else None
    if sign == -1:
        return None
    if whole := _exponential(logarithm := exponent * sp.log(base), x, region):
        return whole
    factors = _each(_exponential, _terms(logarithm, x), x, region)
    return _product(factors) if factors else None


def _exponential(term: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    """exp(term). An unbounded term must equal its leading term, since all the rest of it would count."""
    if (end := _limit(term, x, region)) is not None:
        return Growth(sp.exp(end))
    others = term.atoms(sp.Add, sp.Function) - {sp.log(x), sp.log(sp.log(x))}
    if any(part.has(x) for part in (*others, *(power.exp for power in term.atoms(sp.Pow)))):
        return None
    if (rate := _leading(term, x, region)) is None or not region.is_real(rate.coefficient):
        return None
    if rate[1:4] in ((0, 1, 0), (0, 0, 1)):
        return Growth(sp.S.One, rate.coefficient * rate.logs, rate.coefficient * rate.loglogs)
    return Growth(sp.S.One, rates=(rate,)) if rate.against(CONSTANT, region) == 1 else None


def _logarithm(argument: sp.Expr, x: sp.Symbol, region: Region) -> Growth | None:
    if (found := _leading(argument, x, region)) is None or not region.is_positive(found.coefficient):
        return None
    if found.against(CONSTANT, region) != 0:
        return _dominant(found.logarithm, region)
    if found.coefficient == 1:  # log(1 + u) is asymptotic to u
        return _leading(argument - 1, x, region)
    return Growth(sp.log(found.coefficient)) if sign_of(found.coefficient - 1, region) else None
