"""The facts that a family declares, each used only where its condition holds."""

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symcomp._derive.algebra import collected
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.rules.transforms import NAMES
from symcomp._derive.shapes import (
    as_comparison,
    as_falling,
    bell,
    fixed_law,
    is_plain,
    is_small_order,
    where,
    whole_case,
)
from symcomp._laws.dependence import is_random
from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.functions import stirling2
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cf, Cumulant, E, Laplace, Mgf, P, Pdf, Pgf, Quantity, Transform, Var
from symcomp._laws.ranges import Sum
from symcomp._laws.region import Region
from symcomp._laws.support import is_nonnegative


@rule(E, Var, Cumulant)
def family_moment(node: Quantity, context: Context) -> Rewrite | None:
    factorial = as_falling(node.subject) if isinstance(node, E) else None
    if isinstance(node, E):
        variable, order = factorial or node.subject.as_base_exp()
    else:
        variable, order = node.subject, node.point if isinstance(node, Cumulant) else sp.Integer(2)
    is_absolute = isinstance(node, E) and not factorial and isinstance(variable, sp.Abs)
    law = fixed_law(variable.args[0] if is_absolute else variable, Family)
    if law is None or is_random(order) or not is_plain(node):
        return None
    if is_absolute:
        value = None
    elif not isinstance(node, E):
        value = _cumulant(law, order, context.region)
    elif factorial and order != 1:
        is_natural = context.region.is_integer(order) and context.proves(order >= 1)
        value = law.factorial_moment(order) if isinstance(law, Count) and is_natural else None
    else:
        value = _moment(law, order, context.region)
    if isinstance(law, Count) and not context.proves(order >= 0):
        return (
            None  # a negative power is finite on counts that leave out 0, which the family does not declare
        )
    if value is None:
        return Rewrite(node, None, (law.moment_finite(order),))
    return Rewrite(value, phrase(f"moments of the {LAW}"), (law.moment_finite(order),), law.title)


def _moment(law: Family, order: sp.Expr, region: Region) -> sp.Expr | None:
    if not region.is_integer(order) and not region.proves(law.bounds()[0] >= 0):
        return None
    value = law.moment(order)
    if value is not None or not isinstance(law, Count) or law.factorial_moment(sp.S.One) is None:
        return value
    if is_small_order(order):
        return sp.Add(
            *(stirling(order, j) * law.factorial_moment(sp.Integer(j)) for j in range(1, order + 1))
        )
    if not region.is_integer(order) or not region.proves(order >= 1):
        return None
    j = sp.Dummy("j", integer=True)
    return Sum(stirling2(order, j) * law.factorial_moment(j), (j, 1, order))


def _cumulant(law: Family, order: sp.Expr, region: Region) -> sp.Expr | None:
    value = law.cumulant(order)
    if value is not None or not is_small_order(order):
        return value
    moments = [_moment(law, sp.Integer(j), region) for j in range(1, order + 1)]
    if any(moment is None or moment.has(sp.zoo, sp.nan) for moment in moments):
        return None
    terms = ((-1) ** (k - 1) * sp.factorial(k - 1) * b for k, b in bell(int(order), moments).items())
    return collected(sp.Add(*terms), region)


@rule(Transform)
def family_transform(node: Transform, context: Context) -> Rewrite | None:
    law, point = fixed_law(node.subject, Family), node.point
    if law is None:
        return None
    if isinstance(node, Cf) and not point.has(sp.I, Cf):
        value, finite = law.cf(point), sp.true
    elif isinstance(node, Pgf) and isinstance(law, Count):
        value, finite = law.pgf(point), law.pgf_finite(_modulus_bound(point, context))
    elif isinstance(node, Pgf) and not context.proves(point > 0):
        return None
    else:
        value, finite = law.mgf(node.exponent), law.mgf_finite(real_part_bound(node.exponent, context))
    if _is_only_bounded(node) and not context.proves(finite):
        return None
    if value is None:
        return Rewrite(node, None, (finite,))
    return Rewrite(value, phrase(f"{NAMES[type(node)]} of the {LAW}"), (finite,), law.title)


def _is_only_bounded(node: Transform) -> bool:
    """Whether the size of the argument is estimated, so that a failed condition proves nothing."""
    return bool(node.point.has(sp.I, Cf) or isinstance(node, Cf))


def _in_unit_disc(z: sp.Expr, context: Context) -> bool:
    if isinstance(z, P) or (isinstance(z, Cf) and not z.point.has(sp.I, Cf)):
        return True
    if isinstance(z, Mgf | Laplace) and is_nonnegative(z.subject, context.region):
        return context.proves(real_part_bound(z.exponent, context) <= 0)
    return (
        isinstance(z, Pgf) and is_nonnegative(z.subject, context.region) and is_at_most_one(z.point, context)
    )


def is_at_most_one(z: sp.Expr, context: Context) -> bool:
    """Whether |z| <= 1."""
    is_between = not z.has(sp.I, Cf) and context.proves((z >= -1) & (z <= 1))
    return is_between or context.proves(_modulus_bound(z, context) <= 1)


def _modulus_bound(z: sp.Expr, context: Context) -> sp.Expr:
    """|z| where z is real and its size matters; else a bound on it."""
    if _in_unit_disc(z, context):
        return sp.S.One
    if not z.has(sp.I, Cf):
        return z if context.proves(z >= 0) else sp.Abs(z)
    if isinstance(z, sp.exp):
        return sp.exp(real_part_bound(z.args[0], context))
    if z.is_Add or z.is_Mul:
        return z.func(*(_modulus_bound(arg, context) for arg in z.args))
    if z.is_Pow and not z.exp.has(sp.I, Cf) and context.proves(z.exp >= 0):
        return _modulus_bound(z.base, context) ** z.exp
    return sp.Abs(z) if z.is_number else sp.oo


def real_part_bound(t: sp.Expr, context: Context) -> sp.Expr:
    if not t.has(sp.I, Cf):
        return t
    if t.is_Add:
        return sp.Add(*(real_part_bound(term, context) for term in t.args))
    if not (t / sp.I).has(sp.I, Cf):
        return sp.S.Zero
    real = sp.Mul(*(factor for factor in sp.Mul.make_args(t) if not factor.has(sp.I, Cf)))
    if real != 1 and context.proves(real > 0):
        return real * real_part_bound(t / real, context)
    return sp.log(_modulus_bound(t.args[0], context)) if isinstance(t, sp.log) else _modulus_bound(t, context)


@rule(P)
def family_probability(node: P, context: Context) -> Rewrite | None:
    event = as_comparison(node.subject)
    law = event and fixed_law(event.variable, Family)
    if event is None or law is None or not is_plain(node):
        return None
    if event.relation is sp.Eq:
        return Rewrite(_mass(law, event.point, context.region), phrase(f"masses of the {LAW}"), law=law.title)
    point, in_tail = event.point, event.relation in (sp.Gt, sp.Ge)
    if isinstance(law, Count):
        point = sp.ceiling(point) - 1 if event.relation in (sp.Lt, sp.Ge) else sp.floor(point)
        point = context.closed(point).expr
    direct, other = (law.survival, law.cdf) if in_tail else (law.cdf, law.survival)
    value = direct(point)
    if value is None:
        if (complement := other(point)) is None:
            return None
        value = 1 - complement
    lower, upper = law.bounds()
    cases = (sp.Integer(in_tail), point < lower), (value, point < upper), (sp.Integer(not in_tail), sp.true)
    name = "tail" if in_tail else "distribution function"
    return Rewrite(where(context.region, *cases), phrase(f"{name} of the {LAW}"), law=law.title)


def _mass(law: Family, point: sp.Expr, region: Region) -> sp.Expr:
    lower, upper = law.bounds()
    mass = law.density(point)
    vanishes_above = sp.binomial(upper, point) in sp.Mul.make_args(mass) and all(
        region.proves(power.base > 0) for power in mass.atoms(sp.Pow)
    )
    whole = whole_case(point, region)
    inside = sp.And(whole, point >= lower, sp.true if vanishes_above else point <= upper)
    return where(region, (mass, inside), (sp.S.Zero, sp.true))


@rule(Pdf)
def family_density(node: Pdf, context: Context) -> Rewrite | None:
    law, point = fixed_law(node.subject, Continuous), node.point
    if law is None:
        return None
    lower, upper = law.bounds()
    value = where(
        context.region, (law.density(point), (point >= lower) & (point <= upper)), (sp.S.Zero, sp.true)
    )
    return Rewrite(value, phrase(f"density of the {LAW}"), law=law.title)
