"""Rules that replace a variable by another with the same law."""

import sympy as sp

from symcomp._derive.recognition import recognise
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.rules.transforms import NAMES
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.dependence import ancestry, fix, independent, is_random, variables
from symcomp._laws.family import Family
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, P, Pdf, Quantity
from symcomp._laws.variable import Variable


@rule(Quantity)
def trivial_sum(node: Quantity, context: Context) -> Rewrite | None:
    """A sum of no copies, of one copy, or of copies of a constant."""
    subjects = sp.Tuple(*node.args)
    for variable in variables(subjects):
        if not isinstance(law := variable.law, Compound):
            continue
        if law.count == 0 or not is_random(law.claim):
            value = law.count * law.claim
        elif law.count == 1 and independent(law.claim, subjects):
            value = law.claim
        else:
            continue
        return Rewrite(node.func(*fix(subjects, variable, value)), None)
    return None


@rule(P, Pdf, E)
def closed_convolution(node: Quantity, context: Context) -> Rewrite | None:
    for variable in variables(node.subject) if is_plain(node) else ():
        law = fixed_law(variable, Compound)
        claim = law and fixed_law(law.claim, Family)
        if (
            law
            and claim
            and context.proves(law.count > 0)
            and (total := claim.convolved(law.count)) is not None
        ):
            reason = phrase(f"convolution powers of the {LAW}")
            same = law.part(1, type(total.law), **total.law.given)
            return Rewrite(node.about(fix(node.subject, variable, same)), reason, law=claim.title)
    return None


@rule(P, Pdf)
def recognised_law(node: P | Pdf, context: Context) -> Rewrite | None:
    """A sum, compound or mixture whose transform is that of a family has that family's masses and density."""
    event = as_comparison(node.subject) if isinstance(node, P) else None
    subject = node.subject if isinstance(node, Pdf) else event and event.variable
    if subject is None or not is_plain(node) or len(ancestry(subject)) < 2:
        return None
    if not subject.is_Add and not isinstance(subject, Variable):
        return None
    if law_of(subject, Family) and (event is None or event.relation is sp.Eq):
        return None  # the mixing integral shows more
    found = recognise(subject, context)
    if found is None or isinstance(found.transform, Pdf):
        return None
    reason = phrase(
        f"the {NAMES[type(found.transform)]} of {{0}} is {{1}}, that of the {LAW}", subject, found.formula
    )
    same = Pdf(found.variable, node.point) if event is None else P(event.about(found.variable))
    return Rewrite(same, reason, law=found.title)
