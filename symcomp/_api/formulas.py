"""Closed forms that are right wherever their symbols are later put."""

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.divergence import is_surely_infinite
from symcomp._derive.engine import closed_form
from symcomp._laws import quantities as q
from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import is_random
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Support


def formula(quantity: q.Quantity, *assumed: sp.Basic) -> sp.Expr:
    """The closed form of `quantity`, with a branch for where it diverges."""
    region = Region((*model_conditions(quantity), *assumed))
    form = closed_form(quantity, region)
    finite = _open(form.conditions, region)
    if finite is sp.true:
        return tidy(form.expr, region)
    infinite = _where_divergence_is_upwards(quantity, region)
    return sp.Piecewise((tidy(form.expr, region.given(finite)), finite), (sp.oo, infinite))


def _open(conditions: tuple[sp.Basic, ...], region: Region) -> sp.Basic:
    """What the region leaves open. A generic moment needs no branch for being finite: it stays in view."""
    generic = [c for c in conditions if c.has(sp.oo) and c.has(q.Quantity)]
    return sp.And(*(c for c in conditions if c not in generic and not region.proves(c)))


def _where_divergence_is_upwards(quantity: q.Quantity, region: Region) -> sp.Basic:
    """Where a divergent `quantity` is oo. Elsewhere it has no value, as the mean of a Cauchy law has none."""
    if is_surely_infinite(quantity, region):
        return sp.true
    if isinstance(quantity, q.Pgf) and not quantity.has(sp.I):
        return quantity.point > 0
    variable, finite_order = _leading_power(quantity)
    if finite_order is None or not is_surely_infinite(q.E(variable), region):
        return sp.false
    return _open(closed_form(q.E(variable**finite_order), region).conditions, region)


def _leading_power(quantity: q.Quantity) -> tuple[sp.Expr, sp.Expr | None]:
    """The variable whose highest moment decides `quantity`, and the order that must stay finite for that."""
    subject = quantity.subject
    if isinstance(quantity, q.Skewness | q.Kurtosis):
        return subject, sp.Integer(2)
    if isinstance(quantity, q.Cumulant):
        return subject, quantity.point - 1
    if isinstance(quantity, q.E) and isinstance(subject, sp.ff):
        return subject.args[0], sp.S.Zero
    if isinstance(quantity, q.E) and subject.is_Pow and subject.exp.is_Integer and subject.exp > 0:
        return sp.Add(*filter(is_random, sp.Add.make_args(subject.base))), sp.S.One  # a central moment
    return subject, None


def mass(subject: sp.Expr, point: sp.Expr) -> sp.Expr:
    """P(subject = point), which is 0 off the support."""
    quantity, support = q.P(sp.Eq(subject, point)), support_of(subject, Region(model_conditions(subject)))
    if point.is_number or not support.whole:
        return formula(quantity)
    k = sp.Dummy("k", real=True)
    inside = sp.And(k >= support.lower, k <= support.upper)
    value = formula(q.P(sp.Eq(subject, k)), is_whole(k), inside)
    return _at(quantity, k, point, (value, inside & sp.Eq(sp.floor(k), k)), (sp.S.Zero, sp.true))


def density(subject: sp.Expr, point: sp.Expr) -> sp.Expr:
    quantity, support = q.Pdf(subject, point), support_of(subject, Region(model_conditions(subject)))
    if _is_placed(point, support):
        return formula(quantity)
    x = sp.Dummy("x", real=True)
    value = formula(q.Pdf(subject, x), x > support.lower, x < support.upper)

    def reaches(end: sp.Expr) -> bool:
        if end.is_infinite:
            return False
        return bool(sp.powsimp(value.xreplace({x: end})) == sp.powsimp(formula(q.Pdf(subject, end))))

    above = x >= support.lower if reaches(support.lower) else x > support.lower
    below = x <= support.upper if reaches(support.upper) else x < support.upper
    return _at(quantity, x, point, (value, above & below), (sp.S.Zero, sp.true))


def _is_placed(point: sp.Expr, support: Support) -> bool:
    """Whether the rules can see for themselves on which side of the support's ends `point` lies."""
    return bool(point.is_number and support.lower.is_number and support.upper.is_number)


def tail(subject: sp.Expr, point: sp.Expr, *, upper: bool) -> sp.Expr:
    """P(subject > point) if `upper`, else P(subject <= point)."""
    event = sp.Gt if upper else sp.Le
    quantity, support = q.P(event(subject, point)), support_of(subject, Region(model_conditions(subject)))
    if _is_placed(point, support):
        return formula(quantity)
    x = sp.Dummy("x", real=True)
    value = formula(
        q.P(event(subject, x)), x >= support.lower, x < support.upper, *[is_whole(x)] * support.whole
    )
    if support.whole and not value.has(q.P(event(subject, x))):
        value = value.xreplace({x: sp.floor(x)})
    before, after = (sp.S.One, sp.S.Zero) if upper else (sp.S.Zero, sp.S.One)
    return _at(quantity, x, point, (before, x < support.lower), (value, x < support.upper), (after, sp.true))


def _at(quantity: q.Quantity, x: sp.Dummy, point: sp.Expr, *branches: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    """The branches at x = point; or `quantity`, which holds everywhere, if no rule applied to it."""
    taken = [(value.xreplace({x: point}), condition.xreplace({x: point})) for value, condition in branches]
    return quantity if any(value == quantity for value, _ in taken) else sp.Piecewise(*taken)
