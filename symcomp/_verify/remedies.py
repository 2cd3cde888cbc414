"""The test of `correct` and of each `fix`: pasted into the section, it holds where the claim was judged."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Reason, Restriction, Validity, is_finiteness
from symcomp._trials.points import meets
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import examine
from symcomp._verify.verdict import Verdict

Judge = Callable[[Claim, Setting, float], Verdict]
ReadBack = Callable[[Claim], Claim | None]


def mindful_of(refuted: Verdict, judge: Judge) -> Judge:
    """A judge that also goes where the claim failed, which a short search need not find again."""
    assert refuted.counterexample is not None
    known = dict(refuted.counterexample.point)

    def fails_there(claim: Claim, setting: Setting, budget: Budget) -> bool:
        case = Case(claim, setting, budget)
        if case.is_generic or not case.symbols <= known.keys():
            return False
        trials = case.trials_at({symbol: known[symbol] for symbol in known if symbol in case.symbols})
        return any(examine(case, trial, budget).kind == "fails" for trial in trials)

    def mindful(claim: Claim, setting: Setting, seconds: float) -> Verdict:
        budget = Budget(seconds)
        if known and claim.relation != "~=" and not is_random(sp.Tuple(claim.left, claim.right)):
            stage = budget.part(0.3)
            if stage.attempt(lambda: fails_there(claim, setting, stage)):
                return Verdict(claim, "undecided", "it fails where the claim does")
        return judge(claim, setting, budget.left)

    return mindful


class Remedies:
    def __init__(self, refuted: Verdict, setting: Setting, judge: Judge, read_back: ReadBack | None) -> None:
        assert refuted.counterexample is not None
        self._point, self._setting = dict(refuted.counterexample.point), setting
        self._judge, self._read_back = judge, read_back
        self._original = refuted.validity
        self.validity: Validity = refuted.validity  # with what the accepted claims need for themselves

    def accepts(self, claim: Claim, budget: Budget) -> bool:
        read = self._read_back(claim) if self._read_back else claim
        if read is None or not (verdict := self._judge(read, self._setting, 0.9 * budget.left)):
            return False
        extra = self.extra(verdict)
        if not all(map(self._is_harmless, extra)):
            return False
        if any(restriction.reason.is_default for restriction in extra) and not self._holds_throughout(
            claim, budget
        ):
            return False
        self.validity = self.validity.restricted(r for r in extra if not r.reason.is_default)
        return True

    def extra(self, verdict: Verdict) -> list[Restriction]:
        """The conditions of `verdict` that may not follow from those of the refuted claim."""
        region = Region(c for c in self._original.conditions if not is_finiteness(c))
        return [
            r for r in verdict.validity.added if is_finiteness(r.condition) or not region.proves(r.condition)
        ]

    def _is_harmless(self, restriction: Restriction) -> bool:
        """A remedy must be true where the claim failed, and not silent there or on a part of the range."""
        condition = restriction.condition
        if is_finiteness(condition) or opaque_parts(condition):
            return True
        if restriction.reason is Reason.FINITE:
            return False
        return not condition.free_symbols <= self._point.keys() or meets(condition, self._point)

    def _holds_throughout(self, claim: Claim, budget: Budget) -> bool:
        """Under the defaults of the refuted claim, and not under its own."""
        defaults = [r.condition for r in self._original.added if r.reason.is_default]
        symbols = frozenset(sp.Tuple(claim.left, claim.right).free_symbols)
        setting = replace(self._setting, assumptions=(*self._setting.assumptions, *defaults), settled=symbols)
        return bool(self._judge(claim, setting, 0.9 * budget.left))
