"""Closed forms that are right wherever their symbols are later put."""

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.engine import closed_form
from symcomp._errors import UndefinedError
from symcomp._laws import quantities as q
from symcomp._laws.conditions import model_conditions
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region
from symcomp._laws.support import support_of


def formula(quantity: q.Quantity, *assumed: sp.Basic) -> sp.Expr:
    """The closed form of `quantity`, with a branch for where it diverges."""
    region = Region((*model_conditions(quantity), *assumed))
    form = closed_form(quantity, region)
    finite = _open(form.conditions, region)
    if finite is sp.true:
        return tidy(form.expr, region)
    infinite = _where_divergence_is_upwards(quantity, region)
    if finite is not sp.false:
        return sp.Piecewise((tidy(form.expr, region.given(finite)), finite), (sp.oo, infinite))
    if infinite is sp.false:
        raise UndefinedError(f"{quantity} does not exist: the integral or sum behind it has no value")
    return sp.Piecewise((sp.oo, infinite))


def _open(conditions: tuple[sp.Basic, ...], region: Region) -> sp.Basic:
    """What the region leaves open. A generic moment needs no branch for being finite: it stays in view."""
    if any(condition is sp.false or region.refutes(condition) for condition in conditions):
        return sp.false
    generic = [c for c in conditions if c.has(sp.oo) and c.has(q.Quantity)]
    return sp.And(*(c for c in conditions if c not in generic and not region.proves(c)))


def _where_divergence_is_upwards(quantity: q.Quantity, region: Region) -> sp.Basic:
    """Where a divergent `quantity` is oo. Elsewhere it has no value, as the mean of a Cauchy law has none."""
    subject = quantity.subject
    if isinstance(quantity, q.Cf) or quantity.has(sp.I):
        return sp.false
    if isinstance(quantity, q.Pgf):
        return quantity.point >= 0
    if isinstance(quantity, q.Transform | q.Cgf | q.Var | q.Std) or subject.is_nonnegative:
        return sp.true
    while isinstance(subject, sp.ff) or (subject.is_Pow and subject.exp.is_positive):
        subject = subject.args[0]
    if support_of(subject, region).lower == -sp.oo:
        return sp.false
    if isinstance(quantity, q.Skewness | q.Kurtosis):
        return _open(closed_form(q.Var(subject), region).conditions, region)
    return sp.true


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
    if point.is_number and not subject.free_symbols:
        return formula(quantity)
    x = sp.Dummy("x", real=True)
    inside = sp.And(x > support.lower, x < support.upper)
    return _at(quantity, x, point, (formula(q.Pdf(subject, x), inside), inside), (sp.S.Zero, sp.true))


def tail(subject: sp.Expr, point: sp.Expr, *, upper: bool) -> sp.Expr:
    """P(subject > point) if `upper`, else P(subject <= point)."""
    event = sp.Gt if upper else sp.Le
    quantity, support = q.P(event(subject, point)), support_of(subject, Region(model_conditions(subject)))
    if point.is_number and not (support.lower.free_symbols | support.upper.free_symbols):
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
