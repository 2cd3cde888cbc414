"""The verdict on `X ~= law`. Two laws are equal if their transforms agree on an interval."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._derive.derivation import derive
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.conditions import region_of
from symcomp._laws.quantities import Cf, E, Laplace, P, Pgf, Var
from symcomp._laws.region import Region
from symcomp._laws.support import is_count, is_nonnegative, support_of
from symcomp._runtime.deadline import stretched
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.difference import rarest_case
from symcomp._verify.findings import examine, witnesses_agree
from symcomp._verify.relations import Judgement, counterexample, judge_relation
from symcomp._verify.verdict import Counterexample, Verdict

Feature = Callable[[sp.Expr], sp.Expr]  # a quantity, as a function of the variable

_RARE = 20  # zeros of a chance that hides in the digits of a transform


def judge_in_law(claim: Claim, setting: Setting, budget: Budget) -> Verdict:
    region = region_of(sp.Tuple(claim.left, claim.right, *setting.declared), setting.assumptions)
    at = sp.Dummy("t", real=True)
    transform, interval = _transform(claim, region, at)
    setting = replace(setting, settled=setting.settled | {at})  # tails must agree beyond either support too
    inside = replace(setting, assumptions=(*setting.assumptions, *interval))
    judged = _beyond_ends(claim, setting, region, budget.part(0.1)) or judge_relation(
        _about(claim, transform), inside, budget.part(0.55)
    )
    if judged.verdict.verdict in ("confirmed", "undecided"):
        # Numerically a transform is blind to a small change far out, which the tail shows.
        stage = budget.part(0.8, 5.0 if judged.verdict else budget.left)
        tails = judge_relation(_about(claim, lambda x: P(x > at)), setting, stage)
        if tails.verdict.verdict == "refuted" or (tails.verdict and not judged.verdict):
            judged = tails
        elif judged.verdict and not tails.verdict:
            rarest = rarest_case(transform(claim.left) - transform(claim.right), Budget(stretched(1.0)))
            reason = f"a case in it has a chance near 1e-{rarest}, which the transforms do not show"
            judged = Judgement(replace(tails.verdict, reason=reason), None) if rarest >= _RARE else judged
    validity = judged.verdict.validity
    validity = validity.within(c for c in validity.conditions if at not in c.free_symbols)
    verdict = replace(judged.verdict, claim=claim, validity=validity)
    if verdict.verdict != "refuted":
        return verdict
    example = _plain_example(claim, setting, judged, region, budget.part(0.5, 4.0)) or _own_example(
        judged, at
    )
    return replace(verdict, counterexample=example, correct=_right_law(claim, setting, budget.part(0.7, 2.0)))


def _beyond_ends(claim: Claim, setting: Setting, region: Region, budget: Budget) -> Judgement | None:
    """A refutation by the mass that one side has outside the other's support, however small that is."""
    one, other = (support_of(side, region) for side in (claim.left, claim.right))
    for beyond, ends in ((sp.Lt, (one.lower, other.lower)), (sp.Gt, (one.upper, other.upper))):
        for end in (end for end in ends if ends[0] != ends[1] and not end.has(sp.oo, -sp.oo)):
            outside = Claim(P(beyond(claim.left, end)), "=", P(beyond(claim.right, end)))
            stage = budget.part(0.5)
            judged = stage.attempt(partial(judge_relation, outside, setting, stage))
            if judged is not None and judged.refuting is not None:
                return judged
    return None


def _about(claim: Claim, feature: Feature) -> Claim:
    return Claim(feature(claim.left), "=", feature(claim.right), cancelled=claim.cancelled)


def _transform(claim: Claim, region: Region, at: sp.Dummy) -> tuple[Feature, tuple[sp.Basic, ...]]:
    """The simplest transform that both sides surely have, and an interval on which it is finite."""
    sides = (claim.left, claim.right)
    if all(is_count(side, region) for side in sides):
        return lambda x: Pgf(x, at), (at > 0, at < 1)
    kind = Laplace if all(is_nonnegative(side, region) for side in sides) else Cf
    return lambda x: kind(x, at), (at > 0,)


def _features(claim: Claim, region: Region) -> Iterator[Feature]:
    yield from (E, Var)
    whole = all(support_of(side, region).whole for side in (claim.left, claim.right))
    for value in range(5):
        yield lambda x, value=value: P(sp.Eq(x, value) if whole else x <= value)  # type: ignore[misc]


def _plain_example(
    claim: Claim, setting: Setting, judged: Judgement, region: Region, budget: Budget
) -> Counterexample | None:
    """A mean, a variance or a probability that differs at the point where the transforms do."""
    trial = judged.refuting
    assert trial is not None
    for feature in _features(claim, region):
        case = Case(_about(claim, feature), setting, budget)
        finding = examine(case, trial, budget.part(0.4))
        if finding.kind == "fails" and witnesses_agree(case, trial, budget.part(0.4)) is not False:
            return replace(counterexample(case, finding), quantities=(case.claim.left, case.claim.right))
    return None


def _own_example(judged: Judgement, at: sp.Dummy) -> Counterexample:
    claim, example = judged.verdict.claim, judged.verdict.counterexample
    assert example is not None
    point = dict(example.point)
    value = {at: point.pop(at, at)}
    return replace(example, point=point, quantities=(claim.left.xreplace(value), claim.right.xreplace(value)))


def _right_law(claim: Claim, setting: Setting, budget: Budget) -> Claim | None:
    law = budget.attempt(lambda: derive(claim.left, setting.assumptions).conclusion)
    return None if law is None or law == claim.left else Claim(claim.left, "~=", law)
