"""The verdict on an equation, an inequality or a printed number."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symcomp._derive.identities import is_zero
from symcomp._laws.claims import Claim, Setting
from symcomp._numeric.trials import Trial, trials
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.correction import correction
from symcomp._verify.descent import hidden_failure
from symcomp._verify.findings import Finding, witnesses_agree
from symcomp._verify.simplest import simplified
from symcomp._verify.survey import Survey
from symcomp._verify.verdict import Counterexample, Outcome, Verdict
from symcomp._verify.wording import at_trial, shown_point, shown_stand_ins

# Numbers of trials: before a proof is tried, after one, and in place of one.
_OPENING, _AFTER_PROOF, _LEAST, _USUAL, _INEQUALITY = 5, 30, 30, 70, 150
_ORDERS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}


@dataclass(frozen=True)
class Judgement:
    """A verdict with the trials behind it, on which variants of the claim can be examined."""

    verdict: Verdict
    survey: Survey


def judge_relation(claim: Claim, setting: Setting, budget: Budget) -> Judgement:
    survey = _opened(claim, setting, budget)
    case = survey.case
    if not budget.part(0.3).attempt(lambda: _can_hold(case.unrelated)):
        reason = "no point was found that meets all the assumptions: check that they can hold together"
        return Judgement(_verdict(case, "undecided", reason), survey)
    proved = not survey.failure and bool(survey.findings) and _is_proved(survey, budget)
    if proved:
        survey.extend(_AFTER_PROOF, budget.part(0.3, 0.4), min(budget.left / 4, 0.4))
    else:
        survey.extend(_LEAST, budget.part(0.7), budget.left / 12)
        plenty = _USUAL if claim.relation not in _ORDERS else _INEQUALITY
        survey.extend(plenty, budget.part(0.3, 1.0), min(budget.left / 4, 1.0))
        if claim.relation in _ORDERS and not survey.failure:
            hidden = hidden_failure(case, survey.of_kind("holds"), budget.part(0.3, 1.0))
            survey.findings += [hidden] if hidden else []
    return Judgement(_concluded(survey, proved, budget), survey)


def counterexample(case: Case, failure: Finding) -> Counterexample:
    point, stand_ins = shown_point(case, failure.trial), shown_stand_ins(case, failure.trial)
    return Counterexample(point, stand_ins, failure.left, failure.right)


def _opened(claim: Claim, setting: Setting, budget: Budget) -> Survey:
    """The first findings. Infinite values count only if a side is plainly oo, or there are no others."""
    case = Case(claim, setting, budget)
    each = budget.left * (0.6 if case.is_single else 0.08)
    if not any(form.expr in (sp.oo, -sp.oo) for form in case.forms):
        survey = Survey(case)
        survey.extend(_OPENING, budget.part(0.15, 3.0), each)
        if survey.findings == survey.of_kind("diverges"):
            survey.extend(_USUAL, budget.part(0.3), each)
        searched = survey.exhausted or len(survey.findings) == _USUAL
        if not searched or survey.findings != survey.of_kind("diverges"):
            return survey
    survey = Survey(Case(claim, setting, budget, finite_only=False))
    survey.extend(_OPENING, budget.part(0.15, 3.0), min(each, 0.8 * budget.left))
    return survey


@lru_cache(maxsize=256)
def _can_hold(conditions: tuple[sp.Basic, ...]) -> bool:
    return not conditions or next(trials((), conditions, 1), None) is not None


def _is_proved(survey: Survey, budget: Budget) -> bool:
    case = survey.case
    if case.is_single and any(finding.certain for finding in survey.of_kind("holds")):
        return True
    if not case.finite_only and case.has_finiteness_conditions:
        return False
    stage = budget.part(0.25, 3.0)
    return bool(stage.attempt(lambda: _follows_by_algebra(case, stage.left)))


def _follows_by_algebra(case: Case, seconds: float) -> bool:
    left, right = (form.expr for form in case.forms)
    relation = case.claim.relation
    if relation in _ORDERS and case.region.proves(_ORDERS[relation](left - right, 0)):
        return True
    return relation not in ("<", ">") and (left == right or is_zero(left - right, case.region, seconds))


def _concluded(survey: Survey, proved: bool, budget: Budget) -> Verdict:
    case = survey.case
    if failure := survey.failure:
        if proved:
            where = at_trial(case, failure.trial)
            return _verdict(case, "undecided", f"algebra says that it holds, but the numbers differ{where}")
        return _refutation(case, failure, budget)
    if reason := survey.objection() or (None if proved else survey.shortfall()):
        return _verdict(case, "undecided", reason)
    agreed = survey.of_kind("holds")
    for finding in agreed[3:5] or agreed[:2]:  # past the simple points, which hide many a slip
        agreement = witnesses_agree(case, finding.trial, budget.part(0.4, 1.5))
        if agreement is False:
            return _disagreement(case, finding.trial)
        if agreement is None:
            break
    return _verdict(case, "proved" if proved else "confirmed")


def _refutation(case: Case, failure: Finding, budget: Budget) -> Verdict:
    failure = simplified(case, failure, budget.part(0.2, 0.5))
    if witnesses_agree(case, failure.trial, budget.part(0.5, 4.0)) is False:
        return _disagreement(case, failure.trial)
    return Verdict(
        case.claim,
        "refuted",
        counterexample=counterexample(case, failure),
        correct=correction(case, failure, budget.part(0.5, 3.0)),
        conditions=case.region.conditions,
    )


def _disagreement(case: Case, trial: Trial) -> Verdict:
    reason = f"the derived formula and the definition disagree{at_trial(case, trial)}"
    return _verdict(case, "undecided", f"{reason}, which is a fault in symcomp: please report it")


def _verdict(case: Case, outcome: Outcome, reason: str | None = None) -> Verdict:
    return Verdict(case.claim, outcome, reason, conditions=case.region.conditions)
