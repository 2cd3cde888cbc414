"""Generic laws: the moments that the user has named, and one spelling for what stays symbolic."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, Mgf, P, Pgf, Transform, Var


@rule(E, Var, by_definition=True)
def named_moment(node: E | Var, context: Context) -> Rewrite | None:
    variable, order = node.subject.as_base_exp()
    law = fixed_law(variable, Generic)
    if law is None or not is_plain(node):
        return None
    if isinstance(node, Var):
        value = law.variance if order == 1 else None
    elif order == 2 and law.variance is not None:
        return Rewrite(
            Var(variable) + E(variable) ** 2, phrase("the second moment from the mean and the variance")
        )
    else:
        value = law.mean if order == 1 else None
    return None if value is None else Rewrite(value, phrase("the given moments of {0}", variable))


@rule(Transform, P, by_definition=True)
def canonical_form(node: Transform | P, context: Context) -> Rewrite | None:
    """Every transform as one of them, and every inequality as a tail."""
    if not context.canonical or not is_plain(node):
        return None
    same: sp.Expr
    if isinstance(node, Transform):
        if fixed_law(node.subject, GenericCount):
            same = node if isinstance(node, Pgf) else Pgf(node.subject, sp.exp(node.exponent))
        else:
            same = (
                node
                if isinstance(node, Pgf) and not context.proves(node.point > 0)
                else Mgf(node.subject, node.exponent)
            )
        return None if same == node or not fixed_law(node.subject, Generic) else Rewrite(same, None)
    event = as_comparison(node.subject)
    if event is None or event.relation in (sp.Eq, sp.Ne) or not fixed_law(event.variable, Generic):
        return None
    tail, atom = P(event.variable > event.point), P(sp.Eq(event.variable, event.point))
    same = {sp.Gt: tail, sp.Ge: tail + atom, sp.Le: 1 - tail, sp.Lt: 1 - tail - atom}[event.relation]
    if event.relation is sp.Gt and event.point == 0:
        same = 1 - atom
    return None if same == node else Rewrite(same, None)
