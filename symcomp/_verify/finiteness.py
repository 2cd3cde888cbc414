"""The parts of a claim that may be infinite, or have no value, although no rule says where."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symcomp._derive.algebra import solved_for
from symcomp._derive.engine import context_of
from symcomp._derive.rules.conditioning import chance_of
from symcomp._derive.rules.facts import is_at_most_one, real_part_bound
from symcomp._derive.shapes import affine
from symcomp._laws import quantities as q
from symcomp._laws.cases import cases_of, replaced
from symcomp._laws.dependence import is_random, unfold, variables
from symcomp._laws.functions import Indicator, Phi_inv
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.ruin import Adjustment, Ruin
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.validity import Exists, Restriction
from symcomp._laws.variable import Variable
from symcomp._trials.stand_ins import generic_variables


def unbounded_parts(expr: sp.Basic, region: Region) -> Iterator[sp.Expr]:
    """The outermost quantities, sums and integrals that are not surely finite."""
    for part in opaque_parts(expr):
        if isinstance(part, q.Diff | q.Lim) and not part.point.is_infinite:
            yield from unbounded_parts(part.body.xreplace({part.symbol: part.point}), region)
            yield from [part] if _may_be_rough(part) else []
        elif isinstance(part, sp.Sum | sp.Product) and not part.limits[-1].has(sp.oo, -sp.oo):
            *limits, (index, *ends) = part.limits  # moments are finite on an interval of orders
            body = part.func(part.function, *limits) if limits else part.function
            for term in unbounded_parts(body, region):
                yield from filter(opaque_parts, (term.xreplace({index: end}) for end in ends))
        else:
            yield from [] if _is_bounded(part, region) else [part]
            inner = inner_quantities(part) if isinstance(part, q.Quantity) else []
            yield from (quantity for quantity in inner if not _is_bounded(quantity, region))


def _may_be_rough(part: q.Diff | q.Lim) -> bool:
    """Whether a quantity may jump, bend or diverge beside the point. A transform does so at an end only."""
    moving = [quantity for quantity in part.body.atoms(q.Quantity) if part.symbol in quantity.free_symbols]
    is_inside = bool(part.point.free_symbols)
    return any(not (is_inside and isinstance(quantity, q.Transform | q.Cgf)) for quantity in moving)


def outruns_powers(limit: q.Lim) -> bool:
    """Whether it weighs the tail of a generic law by a logarithm or an exponential."""
    weights = limit.body.xreplace(opaque_parts(limit.body)).atoms(sp.log, sp.exp)
    is_tail = bool(generic_variables(limit)) and not limit.has(q.Transform, q.Cgf)
    return is_tail and any(weight.has(limit.symbol) for weight in weights)


def inner_quantities(expr: sp.Basic) -> list[sp.Expr]:
    """The quantities at any depth that are numbers by themselves, as the mean in P(X > E(X)) is."""
    found = (node for node in expr.atoms(q.Quantity) if node != expr)
    return sorted((node for node in found if node.free_symbols <= expr.free_symbols), key=sp.default_sort_key)


def finite(part: sp.Expr, region: Region) -> sp.Basic:
    """The condition that `part` is finite."""
    if isinstance(part, q.E | q.StopLoss | q.Tvar):
        is_positive = is_nonnegative(part.subject, region)
    else:
        is_positive = not isinstance(part, Adjustment) and bool(part.is_extended_nonnegative)
    return q.BelowInfinity(part) if is_positive else Exists(part)


def without_lower_moments(
    finite: Sequence[Restriction], stated: Sequence[sp.Basic], region: Region
) -> list[Restriction]:
    """The conditions of finiteness that neither the sheet nor a higher moment among them secures."""
    parts = [restriction.condition.args[0] for restriction in finite]
    known = [c.lhs for c in stated if isinstance(c, sp.Lt | sp.Le | sp.Eq) and not opaque_parts(c.rhs)]
    for variable in generic_variables(sp.Tuple(*parts)):
        known += [q.Var(variable) if moment == "variance" else q.E(variable) for moment in variable.law.given]
    return [
        restriction
        for restriction, part in zip(finite, parts, strict=True)
        if part not in known and not any(_is_higher(other, part, region) for other in (*parts, *known))
    ]


def _is_higher(one: sp.Expr, other: sp.Expr, region: Region) -> bool:
    """Whether both are moments or mgfs of one variable, so that the first is finite only if the second is."""
    if isinstance(one, q.Var) and one.given is sp.true:
        return q.E(one.subject**2) == other or _is_higher(q.E(one.subject**2), other, region)
    if isinstance(one, q.Mgf) and is_nonnegative(one.subject, region) and region.proves(one.point > 0):
        if isinstance(other, q.Mgf):
            return one.subject == other.subject and region.proves(other.point < one.point)
        order = other.args[0].as_base_exp()[1] if isinstance(other, q.E) else sp.S.Zero
        return not is_random(order) and _is_higher(q.E(one.subject ** (order + 1)), other, region)
    if one == other or not all(
        isinstance(moment, q.E) and moment.given is sp.true for moment in (one, other)
    ):
        return False
    power = sp.Mul(*(part for part in sp.Mul.make_args(other.subject) if not isinstance(part, Indicator)))
    (base, high), (same, low) = one.subject.as_base_exp(), power.as_base_exp()
    return base == same and isinstance(base, Variable) and region.proves((high >= low) & (low >= 0))


def needs(expr: sp.Basic, region: Region, chances_only: bool = False) -> Iterator[sp.Basic]:
    """Conditions for `expr` to have a real value. Not inside sums, which may keep their parts from harm."""
    if isinstance(expr, q.Conditionable):
        yield from _possible(expr, region)
    elif isinstance(expr, q.Skewness | q.Kurtosis):
        yield from [] if chances_only else [q.Var(affine(expr.subject).core) > 0]
    elif isinstance(expr, q.Diff) and expr.point.free_symbols and not opaque_parts(expr.body):
        body, at = expr.body, {expr.symbol: expr.point}
        yield from needs(body.xreplace(at), region, chances_only)
        if not (chances_only or body.has(sp.Piecewise, Indicator, sp.I)) and expr.order.is_Integer:
            roots = (p for p in sp.ordered(body.atoms(sp.Pow)) if p.exp.is_Rational and not p.exp.is_Integer)
            steep = (root for root in roots if 0 < root.exp < expr.order and root.has(expr.symbol))
            yield from (sp.Ne(root.base.xreplace(at), 0) for root in steep)
    elif isinstance(expr, sp.Piecewise):
        earlier = sp.false
        for value, case in expr.args:
            yield from (earlier | ~case | need for need in needs(value, region, chances_only))
            earlier |= case
    elif expr not in opaque_parts(expr):
        for arg in expr.args:
            yield from needs(arg, region, chances_only)
        if expr.args and not chances_only and not expr.has(sp.I, q.Cf):
            yield from _own_needs(expr, region)


def _own_needs(expr: sp.Basic, region: Region) -> Iterator[sp.Basic]:
    first = expr.args[0]
    if isinstance(expr, sp.log):
        yield first > 0
    elif isinstance(expr, Phi_inv):
        yield from (first > 0, first < 1)
    elif isinstance(expr, sp.tan):
        yield sp.Ne(sp.cos(first), 0)
    elif expr.is_Pow and not isinstance(first, sp.gamma | sp.factorial):
        if first.is_negative:
            yield from [] if region.is_integer(expr.exp) else [is_whole(expr.exp)]
        elif not region.is_integer(expr.exp):
            yield first >= 0 if region.proves(expr.exp >= 0) else first > 0
        elif not region.proves(expr.exp >= 0):
            yield sp.Ne(first, 0)


def _possible(part: q.Conditionable, region: Region) -> list[sp.Basic]:
    """That the event which `part` is given can happen, unless a density may take the place of its chance."""
    chance = chance_of(part.given, region) if is_random(part.given) else None
    return [chance > 0] if isinstance(chance, q.P) else []


def _is_bounded(part: sp.Expr, region: Region) -> bool:
    if isinstance(part, sp.Sum | sp.Product | sp.Integral):
        (x, lower, upper), *outer = part.limits
        is_short = upper != sp.oo or (
            not isinstance(part, sp.Product) and _is_damped(part.function, x, region)
        )
        if isinstance(part, sp.Integral) and _may_have_pole(part, region):
            return False
        return is_short and not (outer or lower.is_infinite or any(unbounded_parts(part.function, region)))
    if isinstance(part, q.P | q.Pdf | q.Quantile | Ruin):
        return True
    if isinstance(part, q.Transform):
        context, is_positive = context_of(region), is_nonnegative(part.subject, region)
        if isinstance(part, q.Pgf):
            if is_positive and is_at_most_one(part.point, context):
                return True
        elif (growth := real_part_bound(part.exponent, context)) == 0 or (
            is_positive and region.proves(growth <= 0)
        ):
            return True
    if (
        isinstance(part, q.E)
        and len(present := variables(part.subject)) == 1
        and is_nonnegative(present[0], region)
    ):
        x = sp.Dummy(positive=True)
        if _is_damped(replaced(part.subject, {present[0]: x}), x, region):
            return True
    subjects = part.args if isinstance(part, q.Cov) else part.args[:1]
    return isinstance(part, q.Quantity) and all(_has_bounds(subject, region) for subject in subjects)


def _may_have_pole(integral: sp.Integral, region: Region) -> bool:
    """Whether a divisor may vanish on the range too fast to be integrated, or a density is raised."""
    body, (x, lower, upper) = integral.function, integral.limits[0]
    inside = region.given(x >= lower, x <= upper) if region.proves(lower <= upper) else region

    def is_harmless(base: sp.Expr, order: sp.Expr) -> bool:
        if base.has(q.Pdf):
            return False
        if not body.has(q.Pdf) and not base.diff(x).has(x) and inside.proves(order > -1):
            return True
        return inside.proves(order >= 0) or inside.proves(sp.Ne(base, 0))

    powers = (power.args for power in body.atoms(sp.Pow) if power.base.has(x) and not is_random(power))
    calls = (call for call in body.atoms(sp.tan, sp.gamma, sp.factorial, sp.beta) if call.has(x))
    are_regular = (not isinstance(c, sp.tan) and all(map(inside.is_positive, c.args)) for c in calls)
    return not (all(are_regular) and all(is_harmless(*pair) for pair in powers))


def _is_damped(body: sp.Expr, x: sp.Symbol, region: Region) -> bool:
    """Whether `body` is exp(-cx), for some c > 0, times powers of x and probabilities."""
    rate = sp.S.Zero
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(body) if factor.has(x)):
        is_chance = not base.xreplace(dict.fromkeys(base.atoms(q.P), sp.Dummy())).has(x)
        if base is sp.E:
            rate -= power.diff(x)
        elif power.has(x) or not region.proves(power >= 0) or not (is_chance or base.is_polynomial(x)):
            return False
    return not rate.has(x) and region.proves(rate > 0)


def _has_bounds(subject: sp.Expr, region: Region) -> bool:
    """Whether a random expression is bounded, if need be in each of its cases."""
    if subject.has(sp.I) or not all(variable.law.is_variable for variable in variables(subject)):
        return False
    subject = unfold(subject)
    return _is_finite_range(subject, region) or all(
        _is_finite_range(value, region) or _is_confined(value, event, region)
        for value, event in cases_of(subject) or [(subject, sp.true)]
    )


def _is_finite_range(subject: sp.Expr, region: Region) -> bool:
    return not any(end.has(sp.oo, -sp.oo) for end in support_of(subject, region)[:2])


def _is_confined(value: sp.Expr, event: sp.Basic, region: Region) -> bool:
    """Whether `value` is a polynomial or an exponential in non-negative variables that `event` caps."""
    masks = {variable: sp.Dummy(real=True) for variable in variables(sp.Tuple(value, event))}
    masked = replaced(value, masks)
    if not masked.replace(sp.exp, lambda power: power).is_polynomial(*masks.values()):
        return False

    def is_capped(mask: sp.Dummy) -> bool:
        parts = (replaced(part, masks) for part in sp.And.make_args(event))
        bounds = (solved_for(part, {mask}, region) for part in parts if part.has(mask))
        return any(
            isinstance(b, sp.Lt | sp.Le) and b.lhs == mask and not b.rhs.has(*masks.values()) for b in bounds
        )

    return all(is_nonnegative(v, region) and is_capped(mask) for v, mask in masks.items() if masked.has(mask))
