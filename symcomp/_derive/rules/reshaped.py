"""Equilibrium laws, Esscher transforms and discretised laws, in terms of their source."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, where, whole_case
from symcomp._laws.dependence import fix, is_random, variables
from symcomp._laws.functions import Indicator
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Cf, Conditional, E, Mgf, P, Pdf, Pgf, Quantity, StopLoss, Transform
from symcomp._laws.reshaped import Discretized, Equilibrium, Esscher


@rule(E, Transform, P, Pdf)
def equilibrium(node: Quantity, context: Context) -> Rewrite | None:
    event = as_comparison(node.subject) if isinstance(node, P) else None
    variable, order = node.subject.as_base_exp() if isinstance(node, E) else (node.subject, sp.S.One)
    law = fixed_law(event.variable if event else variable, Equilibrium)
    if law is None or not is_plain(node):
        return None
    source, mean = law.source, E(law.source)
    if isinstance(node, Pdf):
        value = where(context.region, (P(source > node.point) / mean, node.point >= 0), (sp.S.Zero, sp.true))
        return Rewrite(value, phrase("the equilibrium density is the tail of {0} over its mean", source))
    if event is not None:
        tail = where(
            context.region, (StopLoss(source, event.point) / mean, event.point >= 0), (sp.S.One, sp.true)
        )
        reason = phrase("integrate the tail of {0}", source)
        return Rewrite(tail if event.relation in (sp.Gt, sp.Ge) else 1 - tail, reason)
    reason = phrase("integrate by parts against the tail of {0}", source)
    if isinstance(node, Transform):
        if isinstance(node, Pgf) and not context.proves(node.point > 0):
            return None
        return Rewrite((node.about(source) - 1) / (node.exponent * mean), reason)
    if is_random(order) or not context.proves(order > -1):
        return None
    return Rewrite(E(source ** (order + 1)) / ((order + 1) * mean), reason)


@rule(E, Transform, P, Pdf)
def esscher(node: Quantity, context: Context) -> Rewrite | None:
    found = variables(node.subject)
    law = fixed_law(found[0], Esscher) if len(found) == 1 else None
    if law is None or not is_plain(node) or node.has(Conditional):
        return None
    source, h = law.source, law.h
    original = fix(node.subject, law.variable, source)
    event = as_comparison(original) if isinstance(node, P) else None
    if isinstance(node, Pdf | Transform) and node.subject != law.variable:
        return None
    if isinstance(node, Pdf):
        weighted = sp.exp(h * node.point) * node.about(source)
    elif isinstance(node, Pgf):
        weighted = Pgf(source, node.point * sp.exp(h))
    elif isinstance(node, Transform):
        weighted = Mgf(source, node.exponent + h)
    elif event is not None and event.variable == source and event.relation is sp.Eq:
        weighted = sp.exp(h * event.point) * P(original)
    else:
        weighted = E((Indicator(original) if isinstance(node, P) else original) * sp.exp(h * source))
    value = weighted / Mgf(source, h)
    if isinstance(node, Cf) and context.closed(value).expr.has(Mgf) and not context.canonical:
        return None
    return Rewrite(value, phrase("weight the law of {0} by {1}, and normalise", source, sp.exp(h * source)))


@rule(P)
def discretised(node: P, context: Context) -> Rewrite | None:
    event = as_comparison(node.subject)
    law = event and fixed_law(event.variable, Discretized)
    if not event or not law or not is_plain(node) or event.relation is sp.Ne:
        return None
    step, position = law.step, sp.cancel(event.point / law.step)
    if event.relation is sp.Eq:
        on_lattice = whole_case(position, context.region)
        mass = _beyond(law, event.point - step) - _beyond(law, event.point)
        value = where(context.region, (mass, on_lattice), (sp.S.Zero, sp.true))
    else:
        last = sp.floor(position) if event.relation in (sp.Gt, sp.Le) else sp.ceiling(position) - 1
        value = (
            _beyond(law, step * last) if event.relation in (sp.Gt, sp.Ge) else 1 - _beyond(law, step * last)
        )
    if law.method.name == "unbiased":
        return Rewrite(value, phrase("each value of {0} is split between its two neighbours", law.source))
    return Rewrite(value, phrase("the values of {0} that are moved there", law.source))


def _beyond(law: Discretized, point: sp.Expr) -> sp.Expr:
    """The probability above a lattice point."""
    source, step = law.source, law.step
    if law.method.name == "unbiased":
        return E(sp.Min(sp.Max(source - point, 0), step)) / step
    if law.method.name == "ceil":
        return P(source > point)
    return P(source >= point + (step if law.method.name == "floor" else step / 2))
