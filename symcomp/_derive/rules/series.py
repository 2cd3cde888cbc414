"""What has no closed form, written as its series or integral."""

import sympy as sp

from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.dependence import ancestry, fix, independent_groups, is_random, split_factors, variables
from symcomp._laws.family import Count, Family
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Conditional, E, P, Pdf, Quantity, Transform
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.support import greatest, is_count, is_nonnegative, support_of


@rule(P, Pdf)
def convolution_series(node: P | Pdf, context: Context) -> Rewrite | None:
    """The law of a random sum is a mixture of convolution powers."""
    event = as_comparison(node.subject) if isinstance(node, P) else None
    law = law_of(node.subject if event is None else event.variable, Compound)
    if not context.expand or law is None or not is_random(law.count) or not is_plain(node):
        return None

    def given_count(count: sp.Expr) -> sp.Expr:
        total = law.part("given count", Compound, count, law.claim) if count != 0 else sp.S.Zero
        return P(sp.Eq(law.count, count)) * node.about(total if event is None else event.about(total))

    n, support = sp.Dummy("n", integer=True), support_of(law.count, context.region)
    series = Sum(given_count(n), (n, greatest([support.lower, sp.S.One], context.region), support.upper))
    empty = sp.S.Zero if context.proves(support.lower > 0) or event is None else given_count(sp.S.Zero)
    return Rewrite(empty + series, phrase("condition on {0}: the convolution series", law.count))


@rule(P, Pdf)
def convolution(node: P | Pdf, context: Context) -> Rewrite | None:
    """The mass or density of a sum of two independent, non-negative parts."""
    event = as_comparison(node.subject) if isinstance(node, P) else None
    if not is_plain(node) or (event is None and isinstance(node, P)):
        return None
    subject, point = node.args if event is None else (event.variable, event.point)
    if not context.proves(point >= 0):
        return None
    groups = [sp.Add(*group) for group in independent_groups(sp.Add.make_args(subject))]
    if len(groups) != 2 or not all(is_nonnegative(group, context.region) for group in groups):
        return None
    first, second = groups
    reason = phrase("convolution of the independent {0} and {1}", first, second)
    if event is None:
        if not context.expand or any(support_of(group, context.region).atoms for group in groups):
            return None
        y = sp.Dummy("y", real=True)
        return Rewrite(Integral(Pdf(first, y) * Pdf(second, point - y), (y, 0, point)), reason)
    counts = all(is_count(group, context.region) for group in groups) and context.region.is_integer(point)
    if event.relation is not sp.Eq or not counts or not (context.expand or context.canonical):
        return None
    j = sp.Dummy("j", integer=True)
    return Rewrite(Sum(P(sp.Eq(first, point - j)) * P(sp.Eq(second, j)), (j, 0, point)), reason)


@rule(E, Transform, P)
def defining_integral(node: Quantity, context: Context) -> Rewrite | None:
    """An expectation under one family is a sum over its masses or an integral against its density."""
    found = ancestry(node.subject)
    law = fixed_law(found[0], Family) if len(found) == 1 else None
    if law is None or not is_plain(node) or node.has(Conditional):
        return None
    ends = _range_of_event(node, law, context) if isinstance(node, P) else law.bounds()
    if ends is None:
        return None
    body = (
        sp.S.One
        if isinstance(node, P)
        else node.kernel(node.subject)
        if isinstance(node, Transform)
        else node.subject
    )
    if isinstance(law, Count):
        kind, x, words = Sum, sp.Dummy("k", integer=True), "sum over the masses"
    else:
        kind, x, words = Integral, sp.Dummy("x", real=True), "integrate against the density"
    total = kind(fix(body, law.variable, x) * law.density(x), (x, *ends))
    if not context.expand and any(x in part.variables for part in context.closed(total).expr.atoms(kind)):
        return None  # without a closed form, the definition route does better with the quantity itself
    return Rewrite(total, phrase(f"{words} of the {LAW}"), law=law.title)


def _range_of_event(node: P, law: Family, context: Context) -> tuple[sp.Expr, sp.Expr] | None:
    event, (lower, upper) = as_comparison(node.subject), law.bounds()
    if event is None or event.variable != law.variable or event.relation in (sp.Eq, sp.Ne):
        return None
    if not context.proves((event.point >= lower) & (event.point <= upper)):
        return None
    step = int(isinstance(law, Count))
    if step and not context.region.is_integer(event.point):
        return None
    last = event.point - step * (event.relation in (sp.Lt, sp.Ge))
    return (lower, last) if event.relation in (sp.Lt, sp.Le) else (last + step, upper)


@rule(E)
def tail_formula(node: E, context: Context) -> Rewrite | None:
    """E g(X) = g(0) + the integral of g'(x) P(X > x): worth it where g is itself an integral."""
    found = variables(node.subject)
    if (
        not context.expand
        or not is_plain(node)
        or not isinstance(node.subject, sp.lowergamma)
        or len(found) != 1
    ):
        return None
    shape, (scale, core) = node.subject.args[0], split_factors(node.subject.args[1])
    if core != found[0] or is_random(shape) or not is_nonnegative(core, context.region):
        return None
    if not context.proves((shape > 0) & (scale > 0)):
        return None
    x = sp.Dummy("x", real=True)
    total = scale * Integral((scale * x) ** (shape - 1) * sp.exp(-scale * x) * P(core > x), (x, 0, sp.oo))
    return Rewrite(total, phrase("integrate by parts"))
