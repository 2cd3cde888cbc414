"""Rules that replace a variable by another with the same law."""

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.kernels.rational import inverse_laplace
from symcomp._derive.recognition import recognise
from symcomp._derive.rule import LAW, Context, Rewrite, rule
from symcomp._derive.rules.transforms import NAMES
from symcomp._derive.shapes import as_comparison, fixed_law, is_plain, law_of
from symcomp._laws.dependence import ancestry, fix, independent, is_random, replaceable, variables
from symcomp._laws.families.binomial import Binomial
from symcomp._laws.families.gamma import Exponential, Gamma
from symcomp._laws.families.negative_binomial import NegativeBinomial
from symcomp._laws.family import Family
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import E, Laplace, P, Pdf, Quantity
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._runtime.deadline import briefly

_HIGHEST_POWER = 6  # in a transform that is split into partial fractions
_SECONDS = 2.0


@rule(Quantity)
def trivial_sum(node: Quantity, context: Context) -> Rewrite | None:
    """A sum of no copies, of one copy, or of copies of a constant."""
    subjects = sp.Tuple(*node.args)
    for variable in variables(subjects):
        if not isinstance(law := variable.law, Compound):
            continue
        if law.count == 0 or not is_random(law.claim):
            value = law.count * law.claim
        elif law.count == 1 and independent(law.claim, subjects) and replaceable(variable, subjects):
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
            same = law.adopted("convolution", total)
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


@rule(P, Pdf)
def rational_transform(node: P | Pdf, context: Context) -> Rewrite | None:
    """A law on [0, oo) whose Laplace transform is rational has exponential polynomials for its tail."""
    event = as_comparison(node.subject) if isinstance(node, P) else None
    if not is_plain(node) or (isinstance(node, P) and (event is None or event.relation in (sp.Eq, sp.Ne))):
        return None
    subject, x = (event.variable, event.point) if event else node.args
    closed_at_zero = event is not None and event.relation in (sp.Gt, sp.Le)
    if not (subject.is_Add or law_of(subject, Compound)) or not context.proves(
        x >= 0 if closed_at_zero else x > 0
    ):
        return None
    support, s = support_of(subject, context.region), sp.Dummy("s", real=True)
    if not support.density or not context.proves(support.lower >= 0):
        return None
    inside = context.given(s > 0)
    form = inside.closed(Laplace(subject, s)).expr
    if any(
        not power.exp.is_Integer or abs(power.exp) > _HIGHEST_POWER
        for power in form.atoms(sp.Pow)
        if power.has(s)
    ):
        return None
    if any(part.has(s) for part in form.atoms(Quantity)) or not form.is_rational_function(s):
        return None
    transform = (1 - form) / s if event else form
    value = briefly(_SECONDS, lambda: inverse_laplace(transform, s, x, context.region))
    if value is None:
        return None
    reason = phrase(
        "split the Laplace transform {0} into partial fractions, and invert",
        collected(sp.cancel(transform), inside.region),
    )
    return Rewrite(1 - value if event and event.relation in (sp.Lt, sp.Le) else value, reason)


@rule(P, Pdf)
def negative_binomial_exponential(node: P | Pdf, context: Context) -> Rewrite | None:
    """Each of r geometric sums of exponentials is 0 or again exponential, so the series is finite."""
    for variable in variables(node.subject) if is_plain(node) else ():
        law = law_of(variable, Compound)
        count = fixed_law(law.count, NegativeBinomial) if law else None
        claim = fixed_law(law.claim, Gamma) if law else None
        if not law or not count or not claim or claim.shape != 1 or count.bounds()[0] != 0:
            continue
        if ancestry(node.subject) != ancestry(variable) or law.count in variables(node.subject):
            continue
        if context.region.is_integer(count.r) and (context.expand or context.canonical):
            parts = (
                law.part("count", Binomial, count.r, count.q),
                law.part("claim", Exponential, rate=count.p * claim.rate),
            )
            same = law.part("total", Compound, *parts)
            reason = phrase("{0} has the same Laplace transform as {1}", variable, same)
            return Rewrite(node.about(fix(node.subject, variable, same)), reason)
    return None
