"""The hints on one refuted claim, within a time of their own."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._laws.claims import Claim, Relation, Setting
from symcomp._laws.quantities import Quantity
from symcomp._laws.variable import Variable
from symcomp._runtime.deadline import stretched
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import NO_VALUE
from symcomp._verify.hints.digits import printed_digits
from symcomp._verify.hints.parts import true_parts
from symcomp._verify.hints.readings import Reading, conventions, special_values
from symcomp._verify.hints.repairs import Repairs
from symcomp._verify.hints.screen import Probe, compared
from symcomp._verify.order import INFINITE
from symcomp._verify.remedies import Judge, Remedies
from symcomp._verify.verdict import Hint, Verdict
from symcomp._verify.where import where_text

# Seconds. What screening leaves is for judging the survivors.
_SCREENING, _READINGS, _PARTS, _ALL = 1.8, 0.3, 0.6, 5.0
_PROBES = 3
_REVERSED: dict[Relation, Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_WEAKENED: dict[Relation, Relation] = {"<": "<=", ">": ">="}


def hints_on(
    verdict: Verdict, setting: Setting, seconds: float, judge: Judge, remedies: Remedies, left_holds: bool
) -> tuple[Hint, ...]:
    """As many verified hints as `seconds` allow, the repair first. It never fails.

    With `left_holds`, the left side is the end of a chain that held so far.
    """
    search = _Search(verdict, setting, Budget(min(seconds, stretched(_ALL))), judge, remedies)
    search.budget.attempt(lambda: search.run(left_holds))
    return tuple(search.found)


class _Search:
    def __init__(
        self, verdict: Verdict, setting: Setting, budget: Budget, judge: Judge, remedies: Remedies
    ) -> None:
        self._verdict, self._claim, self._setting, self._judge = verdict, verdict.claim, setting, judge
        self._remedies, self.budget = remedies, budget
        self.found: list[Hint] = []

    def run(self, left_holds: bool) -> None:
        claim, setting = self._claim, self._setting
        if setting.strict and (
            lenient := self._judge(claim, replace(setting, strict=False), self.budget.left)
        ):
            self.found.append(Hint(f"it holds for {', '.join(where_text(lenient.validity))}"))
            return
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
            repairs = Repairs(claim, setting, case, probes, left_holds)
            self.budget.attempt(lambda: self._repair(repairs.candidates(self.budget.part(0.5, _SCREENING))))
            self._reading(conventions(claim, setting, probes), _READINGS)
        if (left, right) == (claim.left, claim.right):
            self._reading(true_parts(claim, setting, self.budget.part(0.4, _PARTS)), 2 * _PARTS)
        if claim.relation != "~=":
            self._reading(
                special_values(claim, setting, self._verdict.validity.conditions, probes), _READINGS
            )

    def _number(self, case: Case) -> None:
        assert self._verdict.counterexample is not None
        example = self._verdict.counterexample
        shows_in_digits = example.left not in (*INFINITE, NO_VALUE) and example.difference is None
        if case.is_single and shows_in_digits and self._claim.right.is_Rational:
            self.found.append(Hint(printed_digits(self._claim, case.forms[0].expr), self._verdict.correct))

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
        return self._remedies.accepts(fix, self.budget)

    def _reading(self, candidates: Iterator[Reading], seconds: float) -> None:
        screening = Budget(stretched(seconds))
        while reading := screening.attempt(partial(next, candidates, None)):
            if verdict := self._judge(
                reading.claim, reading.setting, min(0.95 * self.budget.left, stretched(1.5))
            ):
                is_narrower = reading.is_other_law and self._remedies.extra(verdict)
                own = f" (where {', '.join(where_text(verdict.validity))})" if is_narrower else ""
                self.found.append(Hint(reading.message + own))
                return
