"""Random sums: S = X_1 + ... + X_N."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import (
    as_comparison,
    as_falling,
    bell,
    falling,
    fixed_law,
    is_plain,
    is_small_order,
    law_of,
)
from symcomp._laws.dependence import is_random
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Cumulant, E, P, Pgf, Quantity, Transform, Var
from symcomp._laws.support import is_nonnegative


@rule(E, Var, Cumulant, Transform)
def fixed_count(node: Quantity, context: Context) -> Rewrite | None:
    """For a fixed number of copies, cumulants add and transforms multiply."""
    law = fixed_law(node.subject, Compound)
    if law is None or not is_plain(node):
        return None
    one = node.about(law.claim)
    return Rewrite(one**law.count if isinstance(node, Transform) else law.count * one, _copies(law, context))


def _copies(law: Compound, context: Context) -> Phrase:
    if context.conditioned and isinstance(law.count, sp.Dummy):
        return phrase(
            "given {1}, {0} is a sum of {1} independent copies of {2}", law.variable, law.count, law.claim
        )
    return phrase("a sum of {0} independent copies of {1}", law.count, law.claim)


@rule(E, Var)
def wald(node: E | Var, context: Context) -> Rewrite | None:
    """Under a condition, Wald's identities are quoted, so that conditionings do not pile up."""
    law = law_of(node.subject, Compound)
    if law is None or not context.conditioned or not is_plain(node):
        return None
    count, claim = law.count, law.claim
    value = E(count) * E(claim) if isinstance(node, E) else E(count) * Var(claim) + Var(count) * E(claim) ** 2
    return Rewrite(value, phrase("Wald's identities"))


@rule(Cumulant)
def poisson_cumulant(node: Cumulant, context: Context) -> Rewrite | None:
    """The cgf of a compound Poisson law is lam (M_X(t) - 1)."""
    law = law_of(node.subject, Compound)
    count = fixed_law(law.count, Poisson) if law else None
    if law is None or count is None:
        return None
    reason = phrase("cumulants of a compound Poisson law: {0} times the moments of {1}", count.lam, law.claim)
    return Rewrite(count.lam * E(law.claim**node.point), reason)


def _bell(moments: list[sp.Expr], context: Context) -> dict[int, sp.Expr]:
    """Claims with mean 0 need only the lower half of the count's moments, so the rest must drop out."""
    mean, *higher = moments
    return bell(len(moments), [sp.S.Zero if context.closed(mean).expr == 0 else mean, *higher])


@rule(Cumulant)
def cumulant_of_compound(node: Cumulant, context: Context) -> Rewrite | None:
    """Faà di Bruno's formula for K_S(t) = K_N(K_X(t))."""
    law = law_of(node.subject, Compound)
    if law is None or not is_small_order(node.point) or node.point < 3:
        return None
    polynomials = _bell([Cumulant(law.claim, j) for j in range(1, node.point + 1)], context)
    total = sp.Add(*(Cumulant(law.count, k) * value for k, value in polynomials.items()))
    reason = "Faà di Bruno's formula: the cgf of {0} is that of {1} composed with that of {2}"
    return Rewrite(total, phrase(reason, law.variable, law.count, law.claim))


@rule(E)
def moment_of_compound(node: E, context: Context) -> Rewrite | None:
    """Faà di Bruno's formula for M_S(t) = G_N(M_X(t)) at 0, and for G_S(z) = G_N(G_X(z)) at 1."""
    factorial = as_falling(node.subject)
    variable, order = factorial or node.subject.as_base_exp()
    law = law_of(variable, Compound)
    if law is None or not is_plain(node) or not is_small_order(order) or order == 1:
        return None
    power = falling if factorial else sp.Pow
    polynomials = _bell([E(power(law.claim, j)) for j in range(1, order + 1)], context)
    mean = E if is_random(law.count) else lambda constant: constant
    total = sp.Add(*(mean(falling(law.count, k)) * value for k, value in polynomials.items()))
    transform = "pgf" if factorial else "mgf"
    reason = (
        f"Faà di Bruno's formula: the {transform} of {{0}} is the pgf of {{1}} at the {transform} of {{2}}"
    )
    if not is_random(law.count):
        return Rewrite(
            total, phrase("expand the power of a sum of {0} independent copies of {1}", law.count, law.claim)
        )
    return Rewrite(total, phrase(reason, law.variable, law.count, law.claim))


@rule(P)
def no_claim(node: P, context: Context) -> Rewrite | None:
    """A sum of non-negative terms is zero only if every term is."""
    event = as_comparison(node.subject)
    if event is None or event.point != 0 or not is_plain(node) or event.relation not in (sp.Eq, sp.Le, sp.Gt):
        return None
    law, terms = law_of(event.variable, Compound), sp.Add.make_args(event.variable)
    if law is not None and is_nonnegative(law.claim, context.region):
        single = P(sp.Eq(law.claim, 0))
        zero = Pgf(law.count, single) if is_random(law.count) else single**law.count
        reason = phrase("{0} is zero only if all its {1} terms are", law.variable, law.count)
    elif len(terms) > 1 and all(is_nonnegative(term, context.region) for term in terms):
        zero = P(sp.And(*(sp.Eq(term, 0) for term in terms)))
        reason = phrase("a sum of non-negative terms is zero only if they all are")
    else:
        return None
    return Rewrite(1 - zero if event.relation is sp.Gt else zero, reason)
