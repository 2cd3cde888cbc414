"""The links of a chain share one range: in P(X > x) = exp(-x) <= 1, both are meant for x > 0."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.region import has_infinite_term
from symcomp._laws.validity import Reason, Restriction, Validity, is_plain
from symcomp._trials.points import meets
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.narrowing import crowded_symbol, domain_gaps
from symcomp._verify.remedies import Judge
from symcomp._verify.verdict import Verdict


def in_shared_range(
    refuted: Verdict, claims: Sequence[Claim], setting: Setting, judge: Judge, budget: Budget
) -> Verdict:
    """The verdict on a link anew, if it failed at a point that the other links leave out."""
    assert refuted.counterexample is not None
    point = dict(refuted.counterexample.point)
    others = [claim for claim in claims if claim != refuted.claim]
    stage = budget.part(0.3)
    lent = (stage.attempt(lambda: _lent(others, setting, stage)) if point else None) or []
    lent = [r for r in lent if r.reason is not Reason.FINITE or not _is_about_infinity(refuted.claim)]
    touched = [r.condition for r in lent if r.condition.free_symbols & point.keys()]
    if all(c.free_symbols <= point.keys() and meets(c, point) for c in touched):
        return refuted
    # An assumption would end the link's own defaults.
    shared = [r for r in refuted.validity.added if r.reason.is_default and is_plain(r.condition)] + lent
    narrower = replace(setting, assumptions=(*setting.assumptions, *(r.condition for r in shared)))
    verdict = judge(refuted.claim, narrower, budget.left)
    validity = Validity(refuted.validity.stated).restricted([*shared, *verdict.validity.added])
    return refuted if verdict.verdict == "error" else replace(verdict, validity=validity)


def joint_validity(verdicts: Sequence[Verdict]) -> Validity:
    stated = tuple(dict.fromkeys(c for verdict in verdicts for c in verdict.validity.stated))
    return Validity(stated).restricted(r for verdict in verdicts for r in verdict.validity.added)


def crowding(verdicts: Sequence[Verdict]) -> str | None:
    """Why links that hold, each in its own range, do not make a chain that holds."""
    joint = joint_validity(verdicts)
    plain_part = joint.within(filter(is_plain, joint.conditions))
    if (symbol := crowded_symbol(plain_part)) is None:
        return None
    where = ", ".join(plain(restriction.condition) for restriction in plain_part.added)
    return f"each link holds, but together they need {where}, which leaves {symbol.name} two values at most"


def _lent(claims: Sequence[Claim], setting: Setting, budget: Budget) -> list[Restriction]:
    """The conditions on symbols that these links would be judged under."""
    found: list[Restriction] = []
    for claim in claims:
        if claim.relation != "~=" and not is_random(sp.Tuple(claim.left, claim.right)):
            case = Case(claim, setting, budget)
            added = [*case.validity.added, *(need for need, _ in domain_gaps(case))]
            found += [r for r in added if r.reason is not Reason.FINITE or not case.speaks_of_infinity]
    return [restriction for restriction in found if is_plain(restriction.condition)]


def _is_about_infinity(claim: Claim) -> bool:
    return has_infinite_term(claim.left) or has_infinite_term(claim.right)
