"""Events and densities, reduced to one variable against one point."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import MIRRORED, Comparison, affine, as_comparison, is_plain, where
from symcomp._laws.dependence import independent_groups, is_random, separates
from symcomp._laws.functions import Indicator
from symcomp._laws.parameters import is_whole
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import P, Pdf
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.variable import Variable


@rule(P, by_definition=True)
def isolated_variable(node: P, context: Context) -> Rewrite | None:
    """Solve the event for its random part."""
    event = node.subject
    if not event.is_Relational or not is_plain(node):
        return None
    if isinstance(event, sp.Ne):
        return Rewrite(1 - P(sp.Eq(*event.args)), phrase("pass to the complement"))
    written = as_comparison(event) or Comparison(event.lhs - event.rhs, type(event), sp.S.Zero)
    if not is_random(written.variable):
        return Rewrite(Indicator(written.about(written.variable)), None)
    shift, scale, core = affine(written.variable)
    if not context.proves(sp.Ne(scale, 0)) or (core == written.variable and as_comparison(event)):
        return None
    if not (rising := context.proves(scale > 0)) and not context.proves(scale < 0):
        return None
    relation = written.relation if rising else MIRRORED[written.relation]
    solved = P(relation(core, (written.point - shift) / scale))
    return None if solved == node else Rewrite(solved, phrase("solve for {0}", core))


@rule(P, Pdf)
def outside_support(node: P | Pdf, context: Context) -> Rewrite | None:
    """An event that the support makes certain or impossible."""
    event = (
        Comparison(node.subject, sp.Eq, node.point) if isinstance(node, Pdf) else as_comparison(node.subject)
    )
    if event is None or not is_plain(node):
        return None
    variable, relation, point = event
    support = support_of(variable, context.region)
    if isinstance(node, Pdf) and not support.density:
        return Rewrite(sp.S.Zero, phrase("{0} has no continuous part", variable))
    if isinstance(node, P) and relation is sp.Eq and not support.atoms:
        return Rewrite(sp.S.Zero, phrase("{0} is continuous", variable))
    # Whether the point itself counts matters only where it can carry probability.
    loose = isinstance(node, P) and not support.atoms
    below = context.proves(
        point <= support.lower if loose or relation in (sp.Lt, sp.Ge) else point < support.lower
    )
    above = context.proves(
        point >= support.upper if loose or relation in (sp.Gt, sp.Le) else point > support.upper
    )
    between = relation is sp.Eq and support.whole and is_whole(point) is sp.false
    if not (below or above or between):
        return None
    certain = relation in ((sp.Gt, sp.Ge) if below else (sp.Lt, sp.Le))
    return Rewrite(sp.Integer(certain), phrase("by the range of {0}", variable))


@rule(P)
def joint_event(node: P, context: Context) -> Rewrite | None:
    if not isinstance(node.subject, sp.And) or not is_plain(node):
        return None
    events = node.subject.args
    groups = independent_groups(events)
    if len(groups) > 1:
        return Rewrite(sp.Mul(*(P(sp.And(*group)) for group in groups)), phrase("the events are independent"))
    comparisons = [comparison for comparison in map(as_comparison, events) if comparison]
    for variable, relation, point in comparisons:
        rest = sp.And(*(e for e in events if as_comparison(e) != (variable, relation, point)))
        if relation is sp.Eq and isinstance(variable, Variable) and separates(variable, rest):
            first = sp.Eq(variable, point)
            if context.closed(P(first)).expr == 0:
                return Rewrite(sp.S.Zero, phrase("{0} cannot happen", first))
            return Rewrite(P(first) * P(rest, first), phrase("multiplication rule"))
    if len(events) == len(comparisons) == 2 and comparisons[0].variable == comparisons[1].variable:
        return _interval(*comparisons, context=context)
    return None


def _interval(*ends: Comparison, context: Context) -> Rewrite | None:
    """Two bounds on one variable."""
    if any(end.relation in (sp.Eq, sp.Ne) for end in ends):
        return None
    for first, second in (ends, ends[::-1]):
        x = sp.Dummy(real=True)
        inside = context.given(first.about(x))
        if inside.proves(second.about(x)):
            return Rewrite(P(first.about(first.variable)), phrase("one of the events implies the other"))
        if inside.region.refutes(second.about(x)):
            return Rewrite(sp.S.Zero, phrase("the events exclude each other"))
        if first.relation in (sp.Lt, sp.Le) and context.given(~second.about(x)).proves(first.about(x)):
            difference = P(first.about(first.variable)) - P(~second.about(first.variable))
            return Rewrite(difference, phrase("the probability of an interval is a difference"))
    return None


@rule(P)
def either_event(node: P, context: Context) -> Rewrite | None:
    event = node.subject
    if isinstance(event, sp.Not) and is_plain(node):
        return Rewrite(1 - P(event.args[0]), phrase("pass to the complement"))
    if not isinstance(event, sp.Or) or not is_plain(node) or len(event.args) > 4:
        return None
    first, rest = event.args[0], sp.Or(*event.args[1:])
    return Rewrite(P(first) + P(rest) - P(sp.And(first, rest)), phrase("inclusion and exclusion"))


@rule(Pdf)
def density_of_scaled(node: Pdf, context: Context) -> Rewrite | None:
    shift, scale, core = affine(node.subject)
    if core == node.subject or not context.proves(sp.Ne(scale, 0)):
        return None
    return Rewrite(Pdf(core, (node.point - shift) / scale) / sp.Abs(scale), phrase("change of variable"))


@rule(P, by_definition=True)
def monotone_event(node: P, context: Context) -> Rewrite | None:
    """Undo an increasing function of one random argument."""
    event = as_comparison(node.subject)
    if event is None or not is_plain(node) or event.relation in (sp.Eq, sp.Ne):
        return None
    outer, relation, point = event
    random = [arg for arg in outer.args if is_random(arg)]
    if not isinstance(outer, sp.Max | sp.Min | sp.exp | sp.log | sp.Pow) or len(random) != 1:
        return None
    (inner,), in_tail = random, relation in (sp.Gt, sp.Ge)
    cases: tuple[tuple[sp.Expr, sp.Basic], ...]
    if isinstance(outer, sp.Max | sp.Min):
        bound = outer.func(*(arg for arg in outer.args if arg != inner))
        alone = relation(bound, point) if isinstance(outer, sp.Max) == in_tail else ~relation(bound, point)
        cases = (
            (sp.Integer(isinstance(outer, sp.Max) == in_tail), alone),
            (P(relation(inner, point)), sp.true),
        )
    elif isinstance(outer, sp.exp):
        if context.region.refutes(point > 0):
            return None
        cases = (sp.Integer(in_tail), point <= 0), (P(relation(inner, sp.log(point))), sp.true)
    elif isinstance(outer, sp.log) and is_nonnegative(inner, context.region):
        cases = ((P(relation(inner, sp.exp(point))), sp.true),)
    elif outer.is_Pow and inner == outer.base and is_nonnegative(inner, context.region):
        if not context.proves(outer.exp > 0) or context.region.refutes(point >= 0):
            return None
        cases = (sp.Integer(in_tail), point < 0), (P(relation(inner, point ** (1 / outer.exp))), sp.true)
    else:
        return None
    return Rewrite(where(context.region, *cases), phrase("solve for {0}", inner))
