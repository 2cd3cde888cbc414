"""The hints on one refuted claim, within a time of their own."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._laws.claims import Claim, Relation, Setting
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import opaque_parts
from symcomp._laws.variable import Variable
from symcomp._numeric.evaluator import holds
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.hints.digits import printed_digits
from symcomp._verify.hints.readings import Reading, conventions, special_values
from symcomp._verify.hints.repairs import Repairs
from symcomp._verify.hints.screen import Probe, compared
from symcomp._verify.verdict import Hint, Verdict

Judge = Callable[[Claim, Setting, float], Verdict]

_SCREENING, _READINGS, _ALL = 1.8, 0.3, 3.5  # seconds; what screening leaves is for judging the survivors
_PROBES = 3
_REVERSED: dict[Relation, Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_WEAKENED: dict[Relation, Relation] = {"<": "<=", ">": ">="}


def hints_on(verdict: Verdict, setting: Setting, seconds: float, judge: Judge) -> tuple[Hint, ...]:
    """As many verified hints as `seconds` allow, the repair first. It never fails."""
    search = _Search(verdict, setting, Budget(min(seconds, _ALL)), judge)
    search.budget.attempt(search.run)
    return tuple(search.found)


class _Search:
    def __init__(self, verdict: Verdict, setting: Setting, budget: Budget, judge: Judge) -> None:
        self._verdict, self._claim, self._setting, self._judge = verdict, verdict.claim, setting, judge
        self.budget = budget
        self.found: list[Hint] = []

    def run(self) -> None:
        claim, setting = self._claim, self._setting
        left, right = compared(claim)[0]
        case = Case(Claim(left, "=", right), setting, self.budget)
        if claim.relation == "≈":
            self._number(case)
            return
        trials = list(case.section_trials(setting.declared, _PROBES))
        probes = [Probe(case, trial, self.budget) for trial in trials]
        if claim.relation in _REVERSED:
            self._repair(self._other_relations())
        elif probes:
            repairs = Repairs(claim, setting, case, probes)
            self.budget.attempt(lambda: self._repair(repairs.candidates(self.budget.part(0.6, _SCREENING))))
            self._reading(conventions(claim, setting, probes))
        if claim.relation != "~=":
            self._reading(special_values(claim, setting, self._verdict.conditions, probes))

    def _number(self, case: Case) -> None:
        if case.is_single and self._claim.right.is_Rational:
            self.found.append(Hint(printed_digits(self._claim, case.forms[0].expr)))
            fix = self._verdict.correct
            if fix and self._judge(fix, self._setting, self.budget.left):
                self.found[0] = replace(self.found[0], fix=fix)

    def _other_relations(self) -> Iterator[Hint]:
        relation = self._claim.relation
        if relation in _WEAKENED:
            yield Hint("the two sides can be equal", replace(self._claim, relation=_WEAKENED[relation]))
        yield Hint(
            "the inequality is the wrong way round", replace(self._claim, relation=_REVERSED[relation])
        )

    def _repair(self, candidates: Iterator[Hint]) -> None:
        hint = next((hint for hint in candidates if hint.fix and self._mends(hint.fix)), None)
        self.found += [hint] if hint else []

    def _mends(self, fix: Claim) -> bool:
        before, after = sp.Tuple(self._claim.left, self._claim.right), sp.Tuple(fix.left, fix.right)
        lost_subject = before.has(Quantity, Variable) and not after.has(Quantity, Variable)
        if fix.left == fix.right or lost_subject or any(s.is_Dummy for s in after.free_symbols):
            return False
        verdict = self._judge(fix, self._setting, 0.95 * self.budget.left)
        return bool(verdict) and self._covers_counterexample(verdict)

    def _covers_counterexample(self, verdict: Verdict) -> bool:
        """A fix must be true where the claim failed, and not merely silent there."""
        assert self._verdict.counterexample is not None
        point = self._verdict.counterexample.point
        testable = (c for c in verdict.conditions if c.free_symbols <= point.keys() and not opaque_parts(c))
        return all(holds(condition, point) for condition in testable)

    def _reading(self, candidates: Iterator[Reading]) -> None:
        screening = Budget(_READINGS)
        while reading := screening.attempt(partial(next, candidates, None)):
            if self._judge(reading.claim, reading.setting, min(0.95 * self.budget.left, 1.5)):
                self.found.append(Hint(reading.message))
                return
