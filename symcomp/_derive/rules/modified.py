"""Truncated, zero-modified, thinned and conditional laws, and layers."""

from collections.abc import Callable

import sympy as sp

from symcomp._derive.bayes import likelihood
from symcomp._derive.recognition import recognise_density
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.shapes import as_comparison, as_falling, falling, fixed_law, is_plain, law_of, where
from symcomp._laws.custom import Custom
from symcomp._laws.dependence import fix, is_random, variables
from symcomp._laws.family import Count
from symcomp._laws.modified import Conditioned, Given, Layer, Thinned, ZeroModified
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cf, Conditional, Cumulant, E, P, Pdf, Pgf, Quantity, Transform, Var
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.variable import Variable


def _sole_variable(node: Quantity) -> Variable | None:
    found = variables(node.subject)
    return found[0] if len(found) == 1 and is_plain(node) else None


def _for_source(node: Quantity, variable: Variable, source: sp.Expr) -> Quantity:
    return node.about(fix(node.subject, variable, source))


def _summand(node: Quantity, context: Context) -> Callable[[sp.Expr], sp.Expr] | None:
    """g, if `node` is the mean of g(X) for a power, a factorial power or the kernel of a transform."""
    if isinstance(node, Transform):
        return node.kernel if isinstance(node.subject, Variable) else None
    variable, order = as_falling(node.subject) or node.subject.as_base_exp()
    if not isinstance(variable, Variable) or is_random(order) or not context.proves(order > 0):
        return None
    if isinstance(node.subject, sp.ff) and not context.region.is_integer(order):
        return None  # it does not vanish at 0
    return lambda value: sp.S.Zero if value == 0 else fix(node.subject, variable, value)


def _if_closed(total: sp.Expr, context: Context) -> bool:
    """Whether a sum or an integral may be written: it closes, or such things are asked for."""
    return context.expand or not context.closed(total).expr.has(sp.Sum, sp.Integral)


@rule(E, Transform, P)
def zero_modified(node: Quantity, context: Context) -> Rewrite | None:
    variable = _sole_variable(node)
    law = variable and law_of(variable, ZeroModified)
    if not variable or not law or is_random(law.p0):
        return None
    scale = (1 - law.p0) / (1 - P(sp.Eq(law.source, 0)))
    original = _for_source(node, variable, law.source)
    if isinstance(node, P):
        zero = fix(node.subject, variable, sp.S.Zero)
        at_zero = where(context.region, (sp.S.One, zero), (sp.S.Zero, sp.true))
    elif (summand := _summand(node, context)) is not None:
        at_zero = summand(sp.S.Zero)
    else:
        return None
    # With all the mass at 0, the moments of the source no longer matter.
    value = at_zero if law.p0 == 1 else at_zero + scale * (original - at_zero)
    if (event := as_comparison(node.subject)) and event[:2] == (variable, sp.Eq):
        value = where(context.region, (law.p0, zero), (scale * original, sp.true))
    reason = phrase(
        "{0} has mass {1} at 0, and the other masses of {2} rescaled", variable, law.p0, law.source
    )
    return Rewrite(value, reason)


@rule(Var)
def variance_before_definition(node: Var, context: Context) -> Rewrite | None:
    """These laws have rules for their moments, which read better than their definitions do."""
    if not is_plain(node) or not (law_of(node.subject, ZeroModified) or law_of(node.subject, Layer)):
        return None
    return Rewrite(E(node.subject**2) - E(node.subject) ** 2, phrase("the variance in terms of moments"))


@rule(E, Pgf)
def thinning(node: E | Pgf, context: Context) -> Rewrite | None:
    factorial = as_falling(node.subject) if isinstance(node, E) else None
    law = law_of(factorial[0] if factorial else node.subject, Thinned)
    if law is None or is_random(law.p) or not is_plain(node):
        return None
    if factorial is None:
        reason = phrase("each of the {0} events is kept with probability {1}", law.count, law.p)
        return Rewrite(Pgf(law.count, 1 - law.p + law.p * node.point), reason)
    order = factorial[1]
    if law.p == 0 or not context.region.is_integer(order) or not context.proves(order >= 1):
        return None
    reason = phrase("thinning multiplies this factorial moment by {0}", law.p**order)
    return Rewrite(law.p**order * E(falling(law.count, order)), reason)


def _fixed_layer(expr: sp.Basic) -> Layer | None:
    law = law_of(expr, Layer)
    return None if law is None or is_random(sp.Tuple(law.d, law.limit)) else law


@rule(P, Pdf)
def layer_probability(node: P | Pdf, context: Context) -> Rewrite | None:
    event = as_comparison(node.subject) if isinstance(node, P) and is_plain(node) else None
    law = _fixed_layer(event.variable if event else node.subject)
    if law is None:
        return None
    y = event.point if event else node.point
    x, zero, one = law.d + y, sp.S.Zero, sp.S.One
    if event is None:
        cases = [(Pdf(law.claim, x), (y >= 0) & (y <= law.limit)), (zero, sp.true)]
    elif event.relation is sp.Eq:
        cases = [(P(law.claim <= law.d), sp.Eq(y, 0))]
        cases += [] if law.limit == sp.oo else [(P(law.claim >= x), sp.Eq(y, law.limit))]
        cases += [(P(sp.Eq(law.claim, x)), (y > 0) & (y < law.limit)), (zero, sp.true)]
    elif event.relation is sp.Ne:
        return None
    else:
        below = sp.Lt if event.relation in (sp.Gt, sp.Le) else sp.Le
        left = one if event.relation in (sp.Gt, sp.Ge) else zero
        inside = P(event.relation(law.claim, x))
        cases = [(left, below(y, 0)), (inside, below(y, law.limit)), (1 - left, sp.true)]
    reason = phrase("inside the layer, {0} is {1}", law.variable, law.claim - law.d)
    return Rewrite(where(context.region, *cases), reason)


@rule(E, Transform)
def layer_mean(node: Quantity, context: Context) -> Rewrite | None:
    """E g(Y) = g(0) + the integral of g'(y) P(Y > y)."""
    variable = _sole_variable(node)
    law, summand = variable and _fixed_layer(variable), _summand(node, context)
    if not law or summand is None or node.has(sp.I, Cf, sp.ff, sp.Product) or isinstance(node, Pgf):
        return None
    finite: tuple[sp.Basic, ...] = ()
    if law.limit == sp.oo:  # only the far tail matters, and it is that of the claim
        if not is_nonnegative(law.claim, context.region):
            return None
        finite = context.closed(node.about(fix(node.subject, law.variable, law.claim))).conditions
    y = sp.Dummy("y", real=True)
    slope = sp.powsimp(summand(y).diff(y))
    value = summand(sp.S.Zero) + Integral(slope * P(law.claim > law.d + y), (y, 0, law.limit))
    if not _if_closed(value, context):
        return None
    return Rewrite(value, phrase("integrate by parts against the tail of {0}", law.claim), finite)


@rule(E, Var, Cumulant, Transform, P)
def posterior_law(node: Quantity, context: Context) -> Rewrite | None:
    """A conditional law whose density is a family's, up to a constant, has all of that family's facts."""
    variable = _sole_variable(node)
    law = variable and law_of(variable, Given)
    if not variable or not law or not _is_posterior(law):
        return None
    found = recognise_density(variable, context)
    if found is None:
        return None
    reason = phrase(
        f"by Bayes' formula the density of {{0}} is proportional to {{1}}, as for the {LAW}",
        variable,
        found.formula,
    )
    return Rewrite(_for_source(node, variable, found.variable), reason, law=found.title)


def _is_posterior(law: Conditioned) -> bool:
    return isinstance(law.source, Variable) and law.source not in variables(law.event)


@rule(Pdf)
def bayes_density(node: Pdf, context: Context) -> Rewrite | None:
    law = fixed_law(node.subject, Conditioned)
    if law is None:
        return None
    lower, upper = support_of(law.source, context.region)[:2]
    inside = sp.And(node.point >= lower, node.point <= upper)  # elsewhere the likelihood has no meaning
    if inside is sp.false or (chances := likelihood(law, node.point, context.region)) is None:
        return None
    value = chances[0] * Pdf(law.source, node.point) / chances[1]
    value = where(context.region, (value, inside), (sp.S.Zero, sp.true))
    if _is_posterior(law):
        return Rewrite(value, phrase("Bayes' formula"))
    return Rewrite(value, phrase("the density of {0}, restricted and rescaled", law.source))


def _dropped(law: Conditioned, g: Callable[[sp.Expr], sp.Expr], context: Context) -> sp.Expr | None:
    """E[g(X); not the event], if the event cuts off finitely many of the lowest values."""
    event, support = as_comparison(law.event), support_of(law.source, context.region)
    if law.event is sp.true:
        return sp.S.Zero
    if event is None or event.variable != law.source or event.relation not in (sp.Gt, sp.Ge):
        return None
    if event.relation is sp.Gt and event.point == support.lower:
        return g(event.point) * P(sp.Eq(law.source, event.point))
    if not support.whole or not context.region.is_integer(event.point) or support.lower.is_infinite:
        return None
    j, last = sp.Dummy("j", integer=True), event.point - int(event.relation is sp.Ge)
    return Sum(g(j) * P(sp.Eq(law.source, j)), (j, support.lower, last))


@rule(E, Transform, P)
def truncation(node: Quantity, context: Context) -> Rewrite | None:
    """Take off what the lowest values contribute, and rescale."""
    variable = _sole_variable(node)
    law = variable and fixed_law(variable, Conditioned)
    if not variable or not law or (dropped := _dropped(law, lambda x: sp.S.One, context)) is None:
        return None
    original, kept = _for_source(node, variable, law.source), 1 - dropped
    if isinstance(node, P):
        event = as_comparison(node.subject)
        if event is None or event.variable != variable or event.relation not in (sp.Eq, sp.Gt, sp.Ge):
            return None
        outside = sp.S.Zero if event.relation is sp.Eq else sp.S.One
        cut = as_comparison(law.event)  # none if the event is certain
        inside = cut.about(event.point) if cut else law.event
        value = where(context.region, (original / kept, inside), (outside, sp.true))
        return Rewrite(value, phrase("the masses of {0} with {1}, rescaled", law.source, law.event))
    if (summand := _summand(node, context)) is None:
        return None
    reason = phrase("leave out the values of {0} that fail {1}, and rescale", law.source, law.event)
    return Rewrite((original - _dropped(law, summand, context)) / kept, reason)


@rule(E, Transform, P, by_definition=True)
def conditional_law(node: Quantity, context: Context) -> Rewrite | None:
    variable = _sole_variable(node)
    law = variable and fixed_law(variable, Conditioned)
    if not variable or not law or node.has(Conditional):
        return None
    subject = fix(node.subject, variable, law.source)
    if isinstance(node, Transform):
        value = E(node.kernel(subject), law.event)
    else:
        value = node.func(subject, law.event)
    return Rewrite(value, phrase("{0} has the law of {1} given {2}", variable, law.source, law.event))


@rule(E, Transform)
def normalised_mean(node: E | Transform, context: Context) -> Rewrite | None:
    """Under a user's law, an expectation is a ratio of two sums or integrals."""
    variable = _sole_variable(node)
    law = variable and fixed_law(variable, Custom)
    if not variable or not law or node.has(Conditional):
        return None
    body = node.kernel(node.subject) if isinstance(node, Transform) else node.subject
    x = sp.Dummy(law.symbol.name, **law.symbol.assumptions0)  # the body may hold the law's own symbol
    top = law.total().func(fix(body, variable, x) * law.kernel(x), (x, law.a, law.b))
    if not _if_closed(top, context):
        return None
    words = "sum over the masses" if isinstance(law, Count) else "integrate against the density"
    return Rewrite(top / law.total(), phrase(f"{words} of {{0}}, and normalise", variable))
