"""What is found from a tail: stop-loss premiums, quantiles, tail values at risk, minima and maxima."""

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.identities import is_zero
from symcomp._derive.recognition import recognise
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.scopes import value_conditions
from symcomp._derive.shapes import affine, as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.dependence import ancestry, independent_groups, is_random
from symcomp._laws.family import Continuous, Family
from symcomp._laws.finite import Finite
from symcomp._laws.functions import Phi, Phi_inv
from symcomp._laws.generic import Generic
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cf, E, P, Pdf, Pgf, Quantile, Quantity, StopLoss, Transform, Tvar
from symcomp._laws.ranges import Integral
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._numeric.calculus.kinks import notable_values
from symcomp._runtime.deadline import stretched

_PROOF_SECONDS = 1.0


@rule(StopLoss)
def stop_loss(node: StopLoss, context: Context) -> Rewrite | None:
    subject, d = node.args
    support = support_of(subject, context.region)
    if context.proves(d <= support.lower):
        return Rewrite(E(subject) - d, phrase("{0} is never below {1}", subject, d))
    if context.proves(d >= support.upper):
        return Rewrite(sp.S.Zero, phrase("{0} never exceeds {1}", subject, d))
    if d.has(Quantile):
        return None
    finite = context.closed(E(subject)).conditions if support.lower.is_finite else ()
    x = sp.Dummy("x", real=True)
    by_tail = Rewrite(Integral(P(subject > x), (x, d, sp.oo)), phrase("the integral of the tail"), finite)
    by_definition = Rewrite(E(sp.Max(subject - d, 0)), phrase("definition of the stop-loss premium"))
    simple = len(ancestry(subject)) == 1 and not law_of(subject, Generic)
    for option in (by_tail, by_definition) if simple else (by_tail,):
        if not context.closed(option.expr).expr.has(sp.Integral, sp.Sum, Quantity):
            return option
    if fixed_law(subject, Finite):
        return by_definition
    return (
        by_tail
        if context.expand or (context.canonical and law_of(subject, Generic))
        else Rewrite(node, None, finite)
    )


@rule(Tvar)
def tail_value_at_risk(node: Tvar, context: Context) -> Rewrite | None:
    """This holds with atoms too, where E(X | X > quantile) would be wrong."""
    at_risk, d = Quantile(*node.args), sp.Dummy("d", real=True)
    reason = phrase("the quantile, and the mean excess over it of the quantiles above")
    found = context.closed(at_risk).expr
    inside = context.given(*value_conditions(d, node.subject, context.region))
    premium = inside.closed(StopLoss(node.subject, d))
    if found.has(Quantile) or premium.expr.has(StopLoss) or any(c.has(d) for c in premium.conditions):
        return (
            Rewrite(at_risk + StopLoss(node.subject, at_risk) / (1 - node.point), reason)
            if context.expand
            else None
        )
    excess = tidy(premium.expr, inside.region).xreplace({d: at_risk})
    return Rewrite(at_risk + excess / (1 - node.point), reason, premium.conditions)


@rule(sp.Integral)
def integrated_quantile(node: sp.Integral, context: Context) -> Rewrite | None:
    """The quantile at a uniform level has the variable's own law."""
    (level, lower, upper), *outer = node.limits
    factor, body = node.function.as_independent(level, as_Add=False)
    if (
        outer
        or not isinstance(body, Quantile)
        or body.point != level
        or body.subject.has(level)
        or upper != 1
    ):
        return None
    if lower == 0:
        return Rewrite(
            factor * E(body.subject),
            phrase("the quantile at a uniform level has the law of {0}", body.subject),
        )
    if not context.proves((lower > 0) & (lower < 1)):
        return None
    return Rewrite(
        factor * (1 - lower) * Tvar(body.subject, lower), phrase("definition of the tail value at risk")
    )


@rule(Quantile)
def quantile_of_function(node: Quantile, context: Context) -> Rewrite | None:
    subject, level = node.args
    if not is_random(subject):
        return Rewrite(subject, None)
    shift, scale, core = affine(subject)
    if core != subject and context.proves(scale > 0):
        value = shift + scale * Quantile(core, level)
    elif isinstance(subject, sp.exp | sp.Min | sp.Max | sp.Pow) and sum(map(is_random, subject.args)) == 1:
        rising = not subject.is_Pow or (
            is_nonnegative(subject.base, context.region)
            and not is_random(subject.exp)
            and context.proves(subject.exp > 0)
        )
        if not rising:
            return None
        value = subject.func(*(Quantile(arg, level) if is_random(arg) else arg for arg in subject.args))
    else:
        return None
    return Rewrite(value, phrase("quantiles pass through a continuous, increasing function"))


@rule(Quantile, by_definition=True)
def quantile_at_step(node: Quantile, context: Context) -> Rewrite | None:
    """No ball can tell that an irrational level is just the height of a step."""
    subject, level = node.args
    if not level.is_number or level.is_Rational or not support_of(subject, context.region).atoms:
        return None
    for value in notable_values(subject):
        height, mass = (context.closed(P(kind(subject, value))).expr for kind in (sp.Le, sp.Eq))
        if context.proves(mass > 0) and is_zero(height - level, context.region, stretched(_PROOF_SECONDS)):
            return Rewrite(
                value, phrase("the distribution function reaches this level at its jump at {0}", value)
            )
    return None


@rule(Quantile)
def inverted_tail(node: Quantile, context: Context) -> Rewrite | None:
    subject, level = node.args
    law = fixed_law(subject, Continuous)
    if law is None:
        found = None if law_of(subject, Family) or len(ancestry(subject)) < 2 else recognise(subject, context)
        value = found and context.closed(Quantile(found.variable, level)).expr
        if not found or value is None or value.has(Quantile):
            return None
        return Rewrite(node.about(found.variable), phrase(f"{{0}} has the {LAW}", subject), law=found.title)
    x = sp.Dummy("x", real=True)
    for formula, target in ((law.cdf(x), level), (law.survival(x), 1 - level)):
        if formula is not None and (value := _inverse(formula, x, target)) is not None:
            return Rewrite(value, phrase(f"invert the distribution function of the {LAW}"), law=law.title)
    return None


def _inverse(expr: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """The x at which a strictly monotone formula, with x in one place and positive bases, equals `value`."""
    if expr == x:
        return value
    moving = [arg for arg in expr.args if arg.has(x)]
    if len(moving) != 1:
        return None
    (inner,) = moving
    rest = [arg for arg in expr.args if arg != inner]
    if expr.is_Add or expr.is_Mul:
        return _inverse(inner, x, value - sp.Add(*rest) if expr.is_Add else value / sp.Mul(*rest))
    if expr.is_Pow and inner == expr.base:
        return None if expr.exp.is_even and inner.is_Add else _inverse(inner, x, value ** (1 / expr.exp))
    undo = {sp.exp: sp.log, sp.log: sp.exp, sp.atan: sp.tan, Phi: Phi_inv}.get(expr.func)
    return None if undo is None else _inverse(inner, x, undo(value))


@rule(P, by_definition=True)
def extreme_event(node: P, context: Context) -> Rewrite | None:
    """The minimum exceeds a level if all do; the maximum stays below it if all do."""
    event = as_comparison(node.subject)
    if event is None or not isinstance(event.variable, sp.Min | sp.Max) or not is_plain(node):
        return None
    if event.relation in (sp.Eq, sp.Ne) or sum(map(is_random, event.variable.args)) < 2:
        return None
    each = [event.about(arg) for arg in event.variable.args]
    name = "minimum" if isinstance(event.variable, sp.Min) else "maximum"
    if isinstance(event.variable, sp.Min) == (event.relation in (sp.Gt, sp.Ge)):
        return Rewrite(P(sp.And(*each)), phrase(f"this holds of the {name} if it holds of each"))
    return Rewrite(
        1 - P(sp.And(*map(sp.Not, each))), phrase(f"this holds of the {name} unless it fails for each")
    )


def _independent_extreme(expr: sp.Basic) -> bool:
    several = isinstance(expr, sp.Min | sp.Max) and sum(map(is_random, expr.args)) > 1
    return several and len(independent_groups(expr.args)) == len(expr.args)


@rule(Pdf)
def density_of_extreme(node: Pdf, context: Context) -> Rewrite | None:
    extreme, x = node.args
    if not _independent_extreme(extreme) or any(
        support_of(arg, context.region).atoms for arg in extreme.args
    ):
        return None
    beyond = sp.Gt if isinstance(extreme, sp.Min) else sp.Le
    terms = (
        Pdf(one, x) * sp.Mul(*(P(beyond(other, x)) for other in extreme.args if other != one))
        for one in extreme.args
    )
    return Rewrite(sp.Add(*terms), phrase("one of them is at the point, and the others lie to one side"))


@rule(E, Transform)
def mean_of_extreme(node: Quantity, context: Context) -> Rewrite | None:
    """E g(Y) = g(0) + the integral of g'(y) P(Y > y), for Y >= 0."""
    extreme, order = node.subject.as_base_exp() if isinstance(node, E) else (node.subject, sp.S.One)
    if (
        not _independent_extreme(extreme)
        or not is_plain(node)
        or is_random(order)
        or isinstance(node, Pgf | Cf)
    ):
        return None
    if not is_nonnegative(extreme, context.region) or not context.proves(order > 0) or node.has(sp.I):
        return None
    y = sp.Dummy("y", real=True)
    start, slope = (
        (1, node.exponent * node.kernel(y)) if isinstance(node, Transform) else (0, order * y ** (order - 1))
    )
    value = start + Integral(slope * P(extreme > y), (y, 0, support_of(extreme, context.region).upper))
    if not context.expand and context.closed(value).expr.has(sp.Integral):
        return None
    return Rewrite(value, phrase("integrate by parts against the tail"))


@rule(E)
def limited_mean(node: E, context: Context) -> Rewrite | None:
    """E min(X, d) is the lowest value of X plus the integral of its tail from there to d."""
    if not isinstance(node.subject, sp.Min) or len(node.subject.args) != 2 or not is_plain(node):
        return None
    d, subject = sorted(node.subject.args, key=is_random)
    law = fixed_law(subject, Continuous)
    if law is None or is_random(d):
        return None
    (lower, upper), x = law.bounds(), sp.Dummy("x", real=True)
    if lower.is_infinite or not context.proves((lower <= d) & (d <= upper)):
        return None
    value = lower + Integral(P(subject > x), (x, lower, d))
    if context.closed(value).expr.has(sp.Integral, Quantity):
        return None
    return Rewrite(value, phrase("the integral of the tail up to {0}", d))
