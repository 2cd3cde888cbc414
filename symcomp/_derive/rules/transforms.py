"""Generating functions and transforms."""

from collections.abc import Iterable

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import (
    affine,
    as_comparison,
    fixed_law,
    is_plain,
    is_small_order,
    law_of,
)
from symcomp._laws.dependence import independent_groups, is_random, split_factors
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cf, Diff, E, Laplace, Mgf, P, Pgf, Quantity, Transform
from symcomp._laws.support import is_count, is_nonnegative, support_of

NAMES = {Pgf: "pgf", Mgf: "mgf", Laplace: "Laplace transform", Cf: "characteristic function"}
_HIGHEST_COEFFICIENT = 6  # higher derivatives of a composed pgf swell quickly


@rule(Transform, by_definition=True)
def neutral_point(node: Transform, context: Context) -> Rewrite | None:
    if node.exponent == 0:
        return Rewrite(sp.S.One, phrase("the total probability is 1"))
    if isinstance(node, Pgf) and node.point == 0 and law_of(node.subject, Generic):
        return Rewrite(P(sp.Eq(node.subject, 0)), phrase("the pgf at 0 is the probability of 0"))
    return None


def _as_transform(expr: sp.Expr, context: Context) -> tuple[sp.Expr, Transform] | None:
    """E(expr) as a constant times a transform, if `expr` is a product of exponentials."""
    factors = sp.Mul.make_args(expr)
    if any(is_random(factor.as_base_exp()[0]) for factor in factors):
        return None
    powers = [(base, affine(exponent)) for base, exponent in (factor.as_base_exp() for factor in factors)]
    cores = {exponent.core for _, exponent in powers}
    if len(cores) == 1 and any(base != sp.E for base, _ in powers):
        (core,) = cores
        constant = sp.Mul(*(base**exponent.shift for base, exponent in powers))
        # A negative shift would turn z^(N - 1) into 0/0 at z = 0.
        safe = all(context.proves(((e.shift >= 0) & (e.scale >= 0)) | sp.Ne(base, 0)) for base, e in powers)
        if support_of(core, context.region).whole and safe:
            return constant, Pgf(core, sp.Mul(*(base**exponent.scale for base, exponent in powers)))
    if not all(base.has(sp.I, Cf) or context.proves(base > 0) for base, _ in powers):
        return None
    shift, point, core = affine(_logarithm(factors))
    if core.has(sp.I, Cf):
        turned = sp.expand_mul(core / sp.I)
        return None if turned.has(sp.I, Cf) or point != 1 else (sp.exp(shift), Cf(turned, 1))
    if not (point / sp.I).has(sp.I, Cf):
        return sp.exp(shift), Cf(core, point / sp.I)
    decays = point.could_extract_minus_sign() and not point.is_Add
    return sp.exp(shift), Laplace(core, -point) if decays else Mgf(core, point)


@rule(E, by_definition=True)
def expectation_as_transform(node: E, context: Context) -> Rewrite | None:
    factor, random = split_factors(node.subject)
    found = _as_transform(random, context) if is_plain(node) else None
    if found is None:
        return None
    constant, transform = found
    reason = None if context.conditioned else phrase(f"definition of the {NAMES[type(transform)]}")
    return Rewrite(factor * constant * transform, reason)


def _meets_a_pole(node: Transform, parts: Iterable[sp.Expr], context: Context) -> bool:
    """The pgf of a negative part has a pole at 0, where that of the whole may have none."""
    at_zero = isinstance(node, Pgf) and node.point == 0
    return at_zero and not all(is_nonnegative(part, context.region) for part in parts)


@rule(Transform)
def scaling_of_transform(node: Transform, context: Context) -> Rewrite | None:
    shift, scale, core = affine(node.subject)
    if core == node.subject or _meets_a_pole(node, [shift, scale, core], context):
        return None
    if isinstance(node, Pgf):
        whole = context.region.is_integer(scale) and support_of(core, context.region).whole
        if not whole and (node.point.has(sp.I, Cf) or not context.proves(node.point > 0)):
            return None
    point = node.point**scale if isinstance(node, Pgf) else scale * node.point
    change = "shift" if scale == 1 else "scaling" if shift == 0 else "shift and scaling"
    return Rewrite(
        node.kernel(shift) * node.func(core, point), phrase(f"{change} of the {NAMES[type(node)]}")
    )


@rule(Transform)
def product_of_transforms(node: Transform, context: Context) -> Rewrite | None:
    groups = independent_groups(sp.Add.make_args(node.subject))
    if len(groups) < 2:
        return None
    if _meets_a_pole(node, [sp.Add(*group) for group in groups], context):
        return None
    product = sp.Mul(*(node.about(sp.Add(*group)) for group in groups))
    return Rewrite(product, phrase("transforms of independent terms multiply"))


@rule(E)
def tilted_moment(node: E, context: Context) -> Rewrite | None:
    """E[X^k exp(tX)] is the k-th derivative of the mgf."""
    factors = sp.Mul.make_args(node.subject)
    tilts = [factor for factor in factors if not is_random(factor.as_base_exp()[0])]
    variable, order = sp.Mul(*(factor for factor in factors if factor not in tilts)).as_base_exp()
    if not tilts or not is_plain(node) or not is_small_order(order):
        return None
    if not all(context.proves(tilt.as_base_exp()[0] > 0) for tilt in tilts):
        return None
    shift, point, core = affine(_logarithm(tilts))
    t = sp.Dummy("t", real=True)
    law = fixed_law(variable, Family)
    if law and sp.Tuple(law.mgf(t) or 0).has(sp.besselk) and context.proves(point < 0):
        return None  # each derivative adds a Bessel function, where the integral gives just one
    derivative = Diff(Mgf(variable, t), t, point, order)
    if core != variable or (form := context.closed(derivative)).expr.has(Diff):
        return None
    if law and form.conditions and context.proves(law.mgf_finite(point)):
        return None  # the mgf has no derivative at the end of its range, where this mean may be finite
    return Rewrite(sp.exp(shift) * derivative, phrase("differentiate the mgf under the expectation"))


def _logarithm(powers: Iterable[sp.Expr]) -> sp.Expr:
    return sp.Add(*(sp.log(base) * exponent for base, exponent in (power.as_base_exp() for power in powers)))


@rule(P)
def mass_from_pgf(node: P, context: Context) -> Rewrite | None:
    """The first masses of a count are Taylor coefficients of its pgf."""
    event = as_comparison(node.subject)
    if (
        event is None
        or not is_plain(node)
        or not event.point.is_Integer
        or event.point > _HIGHEST_COEFFICIENT
    ):
        return None
    count, last = event.variable, int(event.point) - (event.relation in (sp.Lt, sp.Ge))
    if not is_count(count, context.region) or fixed_law(count, Family) or fixed_law(count, Finite):
        return None
    if event.relation is not sp.Eq:
        below = sp.Add(*(P(sp.Eq(count, j)) for j in range(last + 1)))
        left = (part for part in context.closed(below).expr.atoms(P) if part.has(count))
        if any(left) and not context.canonical:
            return None
        return Rewrite(below if event.relation in (sp.Lt, sp.Le) else 1 - below, phrase("add up the masses"))
    z = sp.Dummy("z", real=True)
    coefficient = Diff(Pgf(count, z), z, sp.S.Zero, event.point) / sp.factorial(event.point)
    near_zero = context.given(z > -1, z < 1).closed(Pgf(count, z)).expr
    unknown = [part for part in near_zero.atoms(Quantity) if z in part.free_symbols]
    if law_of(count, Generic) or not all(
        isinstance(part, Pgf) and law_of(part.subject, Generic) for part in unknown
    ):
        return None
    mass = context.closed(coefficient).expr
    stuck = any(not isinstance(part.body, Pgf) for part in mass.atoms(Diff))
    if stuck or any(power.base == 0 for power in mass.atoms(sp.Pow)):
        return None
    return Rewrite(coefficient, phrase("the masses are the Taylor coefficients of the pgf"))
