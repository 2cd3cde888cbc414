"""The verdict on an equation, an inequality or a printed number."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import sympy as sp

from symcomp._derive.identities import is_zero
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Diff, Lim
from symcomp._laws.validity import Reason, Restriction, Validity, is_plain
from symcomp._runtime.deadline import stretched
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import Trial, trials
from symcomp._verify.budget import Budget
from symcomp._verify.cancelled import cancelled_needs, without_value
from symcomp._verify.case import Case
from symcomp._verify.correction import correction
from symcomp._verify.descent import border_failure, edge_failure, hidden_failure, weightless_failure
from symcomp._verify.difference import looked_into
from symcomp._verify.findings import Finding, examine, witnesses_agree
from symcomp._verify.finiteness import unbounded_parts
from symcomp._verify.generic.search import LawSearch
from symcomp._verify.narrowing import (
    beyond_search,
    domain_gaps,
    generic_densities,
    generic_finiteness,
    pinned_symbol,
    unexplained_gaps,
    unexplored_variable,
    unlocated_break,
    unlocated_jump,
    unsolved_condition,
)
from symcomp._verify.other_cases import other_case_failure
from symcomp._verify.simplest import simplified
from symcomp._verify.stairs import stair_failure
from symcomp._verify.survey import Survey
from symcomp._verify.sweeps import bulk_findings, far_case_failure, meeting_failure, swept_failure
from symcomp._verify.trends import trend_finding
from symcomp._verify.valleys import valley_failure
from symcomp._verify.verdict import Counterexample, Outcome, Verdict
from symcomp._verify.where import shortened, where_text
from symcomp._verify.wording import at_trial, evidence, shown_point, shown_stand_ins

# Numbers of trials: before a proof is tried, after one, and in place of one.
_OPENING, _AFTER_PROOF, _LEAST, _USUAL, _INEQUALITY = 5, 24, 24, 70, 150
_CLOSE_LOOKS = 3  # findings whose difference is looked into
_ORDERS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}

# A search, its share of the time that is left, and the most seconds that it may take.
_Stage = tuple[Callable[[Budget], Finding | None], float, float]


@dataclass(frozen=True)
class Judgement:
    """A verdict with the trial that refutes it, if any, on which variants of the claim can be examined."""

    verdict: Verdict
    refuting: Trial | None


def judge_relation(claim: Claim, setting: Setting, budget: Budget) -> Judgement:
    """Points where a quantity is not finite are left out, unless that leaves next to nothing to judge."""
    case = Case(claim, setting, budget)
    if not setting.strict and not case.speaks_of_infinity:
        inquiry = _Inquiry(_with_cancelled_needs(case))
        if not inquiry.is_vacuous():
            verdict = inquiry.verdict()
            if not inquiry.is_pinned_by_finiteness:
                return Judgement(verdict, inquiry.refuting)
    inquiry = _Inquiry(Case(claim, setting, budget, finite_only=False))
    return Judgement(inquiry.verdict(), inquiry.refuting)


def _with_cancelled_needs(case: Case) -> Case:
    """No point may refute the claim at which a part that cancels has no value: sqrt(x)^2 = abs(x) holds."""
    lacking = case.budget.part(0.2).attempt(lambda: list(cancelled_needs(case))) or []
    needed = [
        need for need in lacking if is_plain(need.condition) and need.condition.free_symbols & case.symbols
    ]
    if not needed or not _leaves_room(case, needed):
        return case
    return Case(case.claim, case.setting, case.budget, needed=needed)


def _leaves_room(case: Case, needs: list[Restriction]) -> bool:
    conditions = tuple(filter(is_plain, (need.condition for need in needs)))
    plain_range = filter(is_plain, (*case.region.conditions, *case.unrelated))
    return sp.false not in conditions and (not conditions or _can_hold((*plain_range, *conditions)))


def _refuting(claim: Claim, setting: Setting, budget: Budget) -> Trial | None:
    return judge_relation(claim, setting, budget).refuting


def counterexample(case: Case, failure: Finding) -> Counterexample:
    point, stand_ins = shown_point(case, failure.trial), shown_stand_ins(case, failure.trial)
    return Counterexample(point, stand_ins, failure.left, failure.right, difference=failure.difference)


class _Inquiry:
    """The stages of one judgement. It stops at the first failure."""

    def __init__(self, case: Case) -> None:
        self._case, self._budget = case, case.budget
        self._each = self._budget.left * (0.6 if case.is_single else 0.08)
        self._search: LawSearch | None = None
        self._searched: Finding | None = None  # its failure, which is as simple as it can make it
        self.refuting: Trial | None = None
        self.is_pinned_by_finiteness = False
        self._survey = Survey(case)
        self._survey.extend(_OPENING, self._budget.part(0.15, 3.0), self._each)
        self._needs: list[Restriction] = []
        self._unvisited: list[Restriction] = []  # needs that fail somewhere, though at no exact point

    def is_vacuous(self) -> bool:
        """Whether some quantity diverges at every point that can be found."""
        survey = self._survey
        if not survey.of_kind("holds", "fails", "touches", "unknown"):
            survey.extend(_LEAST, self._budget.part(0.3), self._each)
        searched = survey.exhausted or len(survey.findings) >= 2 * _LEAST
        lacking = survey.of_kind("diverges", "outside")
        return searched and survey.findings == lacking and (not lacking or bool(survey.of_kind("diverges")))

    def verdict(self) -> Verdict:
        case, survey, budget = self._case, self._survey, self._budget
        if not budget.part(0.3).run(lambda: _can_hold(case.unrelated)):
            return self._said(
                "undecided",
                "no point was found that meets all the assumptions: check that they can hold together",
            )
        budget.part(0.5).run(self._find_needs)
        proved = not survey.failure and bool(survey.findings) and self._is_proved()
        if proved:
            survey.extend(_AFTER_PROOF, budget.part(0.3, 0.4), min(budget.left / 4, stretched(0.4)))
        elif not survey.failure:
            self._test()
        for beyond in (border_failure, weightless_failure):
            if not survey.failure and (failure := beyond(case, budget.part(0.1, 1.0))):
                return self._refutation(failure)
        if failure := survey.failure:
            if proved:
                where = at_trial(case, failure.trial)
                return self._said("undecided", f"algebra says that it holds, but the numbers differ{where}")
            return self._refutation(failure)
        reason = survey.objection() or self._cancelling() or self._pinning()
        if reason := reason or (None if proved else self._shortfall()):
            return self._said("undecided", reason)
        agreed = survey.of_kind("holds")
        checked = agreed[3:5] or agreed[:2]  # past the simple points, which hide many a slip
        for finding in (*(self._search.disputed if self._search else ()), *checked):
            agreement = witnesses_agree(case, finding.trial, budget.part(0.4, 1.5))
            if agreement is False:
                return self._disagreement(finding.trial)
            if agreement is None:
                break
        return (
            self._said("proved") if proved else self._said("confirmed", evidence(case, agreed, self._search))
        )

    def _find_needs(self) -> None:
        """What the sides need in order to have values. A point where they lack it is examined too."""
        self._needs += generic_finiteness(self._case)
        for need, trial in domain_gaps(self._case):
            self._needs.append(need)
            if trial is not None and not self._survey.failure:
                self._survey.add(examine(self._case, trial, Budget(self._each)))
            elif trial is None and not self._case.is_generic:
                self._unvisited.append(need)

    def _is_proved(self) -> bool:
        case, agreed = self._case, self._survey.of_kind("holds")
        if case.is_single and any(finding.certain for finding in agreed):
            return True
        # Algebra takes each quantity for a real number.
        forms = sp.Tuple(*(form.expr for form in case.forms))
        if case.speaks_of_infinity and forms.has(Diff, Lim):
            return False
        risky = list(unbounded_parts(forms, case.region))
        concrete = [part for part in risky if not generic_variables(part)]
        if case.finite_only:
            is_unsafe = bool(concrete) and not agreed
        else:
            needs = [need for need in self._needs if case.setting.strict or need.reason is Reason.FINITE]
            is_unsafe = bool(concrete or needs or case.has_finiteness_conditions)
        stage = self._budget.part(0.25, 3.0)
        return not is_unsafe and bool(stage.attempt(lambda: _follows_by_algebra(case, stage.left)))

    def _test(self) -> None:
        case, survey, budget = self._case, self._survey, self._budget
        self._needs += generic_densities(case)
        if case.is_generic:  # first, since a few atoms cost far less than the survey's densities
            self._search = LawSearch(
                case, survey.findings, budget.part(0.4 if case.rests_on_search else 0.06)
            )
            self._searched = self._search.failure()
            survey.add(self._searched or self._search.doubt)
        survey.extend(_LEAST, budget.part(0.55 if case.is_inequality else 0.7), budget.left / 12)
        if (
            survey.of_kind("holds") and survey.shortfall()
        ):  # the points that cost too much may be the far ones
            survey.extend(2 * _LEAST, budget.part(0.5), budget.left / 12)
        survey.extend(
            _INEQUALITY if case.is_inequality else _USUAL,
            budget.part(0.3, 1.0),
            min(budget.left / 4, stretched(1.0)),
        )
        if not survey.failure:
            self._look_closer()
        for search, share, at_most in self._searches():
            if not survey.failure:
                survey.add(search(budget.part(share, at_most)))

    def _look_closer(self) -> None:
        findings = self._survey.findings
        close = [(at, finding) for at, finding in enumerate(findings) if finding.digits]
        touching = [pair for pair in close if pair[1].kind == "touches"]
        stage = self._budget.part(0.5 if self._case.is_single else 0.1)
        for at, finding in dict([*close[:_CLOSE_LOOKS], *touching]).items():
            findings[at] = looked_into(self._case, finding, stage)

    def _searches(self) -> list[_Stage]:
        """What follows the survey, in order."""
        case, survey = self._case, self._survey
        agreed, diverging = partial(survey.of_kind, "holds"), partial(survey.of_kind, "diverges")
        bulk: list[Finding] = []

        def in_bulk(stage: Budget) -> None:
            bulk.extend(bulk_findings(case, stage))
            survey.findings += [finding for finding in bulk if finding.kind in ("fails", "unknown")]

        def at_edges(stage: Budget) -> Finding | None:
            return edge_failure(case, agreed(), diverging(), stage)

        common: list[_Stage] = [
            (partial(swept_failure, case), 0.1, math.inf),
            (partial(meeting_failure, case), 0.2, 2.0),
            (partial(far_case_failure, case), 0.2, 2.0),
            (in_bulk, 0.05, math.inf),
            (
                lambda stage: hidden_failure(case, agreed(), bulk, stage),
                0.3,
                max(1.0, self._budget.seconds / 50),
            ),
        ]
        if not case.is_inequality:
            return [
                *common,
                (at_edges, 0.1, 1.0),
                (lambda stage: other_case_failure(case, agreed(), _refuting, stage), 0.5, 5.0),
            ]
        return [
            *common,
            (lambda stage: valley_failure(case, agreed(), stage), 0.1, 1.0),
            (lambda stage: stair_failure(case, agreed(), stage), 0.3, 4.0),
            (at_edges, 0.2, math.inf),
            (lambda stage: trend_finding(case, agreed(), stage), 0.7, 5.0),
        ]

    def _cancelling(self) -> str | None:
        """No point can test what has cancelled, so its conditions are added, or else nothing is said."""
        lacking = self._budget.part(0.5).run(lambda: list(cancelled_needs(self._case)))
        if lacking and (not self._case.finite_only or not _leaves_room(self._case, lacking)):
            return "a part that cancels may be infinite or have no value: leave it out, or `assume` more"
        self._needs += lacking
        return None

    def _pinning(self) -> str | None:
        """A claim never holds because the added conditions left a symbol only one or two values."""
        if (symbol := pinned_symbol(self._case, self._survey.findings)) is None:
            return None
        validity = self._validity()
        self.is_pinned_by_finiteness = any(r.reason is Reason.FINITE for r in validity.added)
        where = ", ".join(where_text(validity))
        return (
            f"it was judged only where {where}, which leaves {plain(symbol)} one or two values:"
            " if just these are meant, say so with `assume`"
        )

    def _shortfall(self) -> str | None:
        case, agreed = self._case, self._survey.of_kind("holds")
        if case.is_single and case.claim.relation in _ORDERS and any(finding.digits for finding in agreed):
            return f"the two sides agree to {agreed[0].digits} digits, so it cannot be told which is larger"
        if case.setting.strict and self._unvisited:
            return f"a part of it has a value only where {plain(self._unvisited[0].condition)}"
        if reason := beyond_search(case, self._needs):
            return reason
        if self._search and self._search.is_cut_short:
            return "the time ran out before enough laws were tried for the generic ones"
        if reason := self._survey.shortfall():
            return reason
        if (unsolved := unsolved_condition(case, self._survey.is_sparse)) is not None:
            if unsolved.has(*dict(case.setting.values)):  # it would read P(M = M) > 0
                return "it holds where it was tried, but too few values of its variables could be found"
            return f"it holds where it was tried, but not all solutions of {plain(unsolved)} could be found"
        if (limit := unlocated_jump(self._survey.findings)) is not None:
            return f"it holds where it was tried, but it is not known where {plain(limit)} turns infinite"
        if (gap := unlocated_break(case, agreed)) is not None:
            return f"it holds where it was tried, but may jump where {plain(gap)} = 0, which has no formula"
        variable = unexplored_variable(case, self._survey.of_kind("holds", "null", "pole", "outside"))
        return None if variable is None else f"too few of the values of {plain(variable)} could be found"

    def _refutation(self, failure: Finding) -> Verdict:
        case, budget = self._case, self._budget
        if failure is not self._searched and failure.difference is None:
            failure = simplified(case, failure, budget.part(0.2, 0.5))
            if case.is_generic:
                stage, first = budget.part(0.1), failure
                failure = stage.attempt(lambda: LawSearch(case, (), stage).plainer(first)) or failure
        if not case.setting.strict and (lacking := without_value(case, dict(failure.trial.point))):
            reason = f"it fails{at_trial(case, failure.trial)}, but {lacking} has no value there"
            return self._said("undecided", f"{reason}: say with `assume` where it is meant")
        if witnesses_agree(case, failure.trial, budget.part(0.5, 4.0)) is False:
            return self._disagreement(failure.trial)
        self.refuting = failure.trial
        found, correct = counterexample(case, failure), correction(case, failure, budget.part(0.5, 3.0))
        return replace(self._said("refuted"), counterexample=found, correct=correct)

    def _disagreement(self, trial: Trial) -> Verdict:
        reason = f"the derived formula and the definition disagree{at_trial(self._case, trial)}"
        return self._said("undecided", f"{reason}, which is a fault in symcomp: please report it")

    def _said(self, outcome: Outcome, reason: str | None = None) -> Verdict:
        return Verdict(self._case.claim, outcome, reason, validity=self._validity())

    def _validity(self) -> Validity:
        case = self._case
        if case.setting.strict:
            return case.validity
        needs = [need for need in self._needs if case.finite_only or need.reason is Reason.DEFINED]
        validity = case.validity.restricted(needs)
        validity = validity.restricted(unexplained_gaps(self._survey.findings, needs, case))
        return shortened(validity, case.parameters)


@lru_cache(maxsize=256)
def _can_hold(conditions: tuple[sp.Basic, ...]) -> bool:
    return not conditions or next(trials((), conditions, 1), None) is not None


def _follows_by_algebra(case: Case, seconds: float) -> bool:
    left, right = (form.expr for form in case.forms)
    relation = case.claim.relation
    if relation in _ORDERS and case.region.proves(_ORDERS[relation](left - right, 0)):
        return True
    return relation not in ("<", ">") and (left == right or is_zero(left - right, case.region, seconds))
