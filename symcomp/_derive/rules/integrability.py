"""Where a mean exists. Under a condition, values of both signs may cancel though their sizes have no mean."""

from collections.abc import Iterator

import sympy as sp

from symcomp._derive.divergence import has_both_signs
from symcomp._derive.existence import SLOW
from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.rules.facts import is_at_most_one
from symcomp._derive.scopes import value_conditions
from symcomp._derive.shapes import fixed_law, is_plain
from symcomp._laws.dependence import fix, independent, is_random, pivots
from symcomp._laws.family import Count, Family
from symcomp._laws.quantities import BelowInfinity, Cf, Conditional, Cov, Cumulant, E, Pgf, Quantity
from symcomp._laws.region import opaque_parts
from symcomp._laws.support import is_count, is_nonnegative, support_of
from symcomp._laws.variable import Variable


@rule(E, Cov, Cumulant, by_definition=True)
def absolute_mean(node: E | Cov | Cumulant, context: Context) -> Rewrite | None:
    """By Jensen's inequality, E|Y| is at most the mean of the root of E(Y^2 | V)."""
    if not is_plain(node) or node.has(sp.I, Cf, Conditional):
        return None
    if isinstance(node, Cov):
        means = [*node.args, *([] if independent(*node.args) else [sp.Mul(*node.args)])]
        return Rewrite(node, None, tuple(c for mean in means for c in context.closed(E(mean)).conditions))
    subject = node.subject
    heavy = [pivot for pivot in pivots(subject) if _may_be_heavy(pivot, subject, context)]
    if not heavy or not has_both_signs(node, context.region):
        return None
    power = subject**node.point if isinstance(node, Cumulant) else subject
    finite = _convergence(power, heavy, context)
    return Rewrite(node, None, finite) if finite else None


def _convergence(subject: sp.Expr, heavy: list[Variable], context: Context) -> tuple[sp.Basic, ...]:
    """The conditions of the mean size itself; else those of one complete bound on it, or of all bounds."""
    size = _size(subject, context)
    if size is not None and not opaque_parts((form := context.closed(E(size))).expr):
        return form.conditions
    finite: list[sp.Basic] = []
    for pivot in heavy:
        value = sp.Dummy(positive=True) if is_nonnegative(pivot, context.region) else sp.Dummy(real=True)
        inside = context.given(*value_conditions(value, pivot, context.region))
        square = inside.closed(E((fixed := fix(subject, pivot, value)) ** 2))
        if square.expr.has(sp.nan, sp.zoo) or any(part.has(value) for part in square.expr.atoms(Quantity)):
            continue
        needed = tuple(_needed(square.expr, value, pivot, context))
        is_open = square.conditions or square.expr.has(sp.oo) or opaque_parts(sp.Tuple(square.expr, *needed))
        if not all(map(context.proves, needed)) and not _is_sharp(fixed, square.expr, value, inside):
            needed = tuple(_as_sufficient(c, E(sp.Abs(subject)), context) for c in needed)
        if not is_open and not any(map(context.region.refutes, needed)):
            return needed
        finite += needed
    return tuple(finite)


def _size(product: sp.Expr, context: Context) -> sp.Expr | None:
    """Its absolute value, if all its signs come from the bases of powers such as z^N."""
    factors = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if is_nonnegative(factor, context.region):
            factors.append(factor)
        elif is_random(base) or not is_random(exponent):
            return None
        else:
            factors.append(sp.Abs(base) ** exponent)
    size = sp.Mul(*factors)
    return size if size != product else None


@rule(Pgf, by_definition=True)
def absolute_pgf(node: Pgf, context: Context) -> Rewrite | None:
    """Given a parent, z^N may have a small mean at z < -1 though its series diverges outright."""
    z = node.point
    if fixed_law(node.subject, Family) or not is_count(node.subject, context.region):
        return None
    if not context.region.is_real(z) or context.proves(z >= -1) or is_at_most_one(z, context):
        return None
    size = -z if context.proves(z < 0) else sp.Abs(z)
    finite = context.closed(Pgf(node.subject, size)).conditions if size != z else ()
    return Rewrite(node, None, finite) if finite else None


def _may_be_heavy(pivot: Variable, subject: sp.Expr, context: Context) -> bool:
    law, support = fixed_law(pivot, Count), support_of(pivot, context.region)
    exponents = (power.exp for power in subject.atoms(sp.Pow))
    calls = subject.atoms(sp.Function, sp.Sum, sp.Product, sp.Integral)
    steep = sp.Tuple(*exponents, *(call for call in calls if not isinstance(call, SLOW)))
    has_moments = law is not None and context.proves(law.moment_finite(sp.Dummy(positive=True)))
    is_tame = has_moments and independent(pivot, steep)  # moments say nothing of 2^N or N!
    return not is_tame and (support.density or support.lower.is_infinite or support.upper.is_infinite)


def _needed(square: sp.Expr, value: sp.Dummy, pivot: Variable, context: Context) -> Iterator[sp.Basic]:
    """That the root of `square` has a mean, with `pivot` for `value`."""
    for term in _moving_terms(square, value):
        root, whole = (E(size.xreplace({value: pivot})) for size in (sp.sqrt(term), term))
        if not support_of(root.subject, context.region).upper.has(sp.oo):
            continue
        if (form := context.closed(root)).conditions or not form.expr.has(Quantity):
            yield from form.conditions
        elif (form := context.closed(whole)).conditions:
            yield _as_sufficient(sp.And(*form.conditions), root, context)
        elif form.expr.has(Quantity):
            yield BelowInfinity(root)


def _as_sufficient(enough: sp.Basic, mean: E, context: Context) -> sp.Basic:
    """That `mean` is finite, given a condition that may ask too much."""
    if enough.has(BelowInfinity) or context.region.refutes(enough):
        return enough
    return enough | BelowInfinity(mean)


def _moving_terms(expr: sp.Expr, value: sp.Dummy) -> set[sp.Expr]:
    return {term.as_independent(value, as_Add=False)[1] for term in sp.Add.make_args(sp.expand(expr))}


def _is_sharp(fixed: sp.Expr, square: sp.Expr, value: sp.Dummy, inside: Context) -> bool:
    """By Hölder's inequality the bound holds both ways, if the fourth moment is at most c (1 + square)^2."""
    terms = _moving_terms(square, value) | {sp.S.One}
    are_powers = all(term == 1 or term.as_base_exp()[0] == value for term in terms)
    if not are_powers and not all(map(inside.region.is_nonnegative, sp.Add.make_args(sp.expand(square)))):
        return False  # its terms may cancel
    fourth = inside.closed(E(fixed**4))
    products = {product for a in terms for b in terms for product in _moving_terms(a * b, value)}
    powers = (product.as_base_exp() for product in products)
    orders = [0, *(order for base, order in powers if base == value and order.is_Rational)]
    others = (term.as_base_exp() for term in _moving_terms(fourth.expr, value) - products)
    return not fourth.conditions and all(
        base == value and order.is_Rational and min(orders) <= order <= max(orders) for base, order in others
    )
