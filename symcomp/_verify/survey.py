"""The findings on one claim over its trials, and what they add up to."""

import sympy as sp

from symcomp._laws.notation import plain
from symcomp._laws.quantities import Quantity
from symcomp._runtime.errors import SymcompError
from symcomp._trials.stand_ins import generic_variables
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, Kind, examine
from symcomp._verify.wording import at_trial

_MOST_TRIALS = 400
_HOPELESS = 4  # if so many first trials all run out of time, enough others will not fit
_ENOUGH = 14  # points that must agree, unless the region has fewer
_ENOUGH_LAWS = 4  # different stand-ins among them
_PAST_BREAKS = 3  # ordinary trials in a row, after which the plan holds no more breakpoints


class Survey:
    """Examines the trials of a case in order, and can be taken further at any time."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.findings: list[Finding] = []
        self.exhausted = False  # every trial that the region gives has been examined
        self._trials = case.trials(_MOST_TRIALS)
        self._since_break = 0
        self._overruns = 0  # trials in a row that ran out of time
        self._halted: str | None = None

    def of_kind(self, *kinds: Kind) -> list[Finding]:
        return [finding for finding in self.findings if finding.kind in kinds]

    @property
    def failure(self) -> Finding | None:
        return next(iter(self.of_kind("fails")), None)

    @property
    def is_sparse(self) -> bool:
        return len(self.of_kind("holds")) < _ENOUGH

    def add(self, finding: Finding | None) -> None:
        self.findings += [finding] if finding else []

    def extend(self, count: int, budget: Budget, each: float) -> None:
        """Go on to `count` ordinary trials, a failure or the end of the time; a trial has `each` seconds."""
        while (
            self._is_short_of(count) and budget.left and not (self.exhausted or self._halted or self.failure)
        ):
            try:
                trial = Budget(max(budget.left, 4 * each)).run(lambda: next(self._trials, None))
            except SymcompError as error:
                self._halted = str(error)
                return
            if trial is None:
                self.exhausted = True
            else:
                allowed = Budget(each)
                self.findings.append(examine(self.case, trial, allowed))
                self._since_break = 0 if trial.place else self._since_break + 1
                self._overruns = 0 if allowed.left else self._overruns + 1
                if self._overruns == len(self.findings) == _HOPELESS:
                    self._halted = "the time ran out"

    def _is_short_of(self, count: int) -> bool:
        """Points that are left out are made up for, unless nearly all are."""
        ordinary = [finding for finding in self.findings if not finding.trial.place]
        return sum(finding.culprit is None for finding in ordinary) < count and len(ordinary) < 3 * count

    def objection(self) -> str | None:
        """Why the claim cannot be said to hold, even with a symbolic proof."""
        if not self.findings:
            if self.exhausted and generic_variables(sp.Tuple(*self.case.model)):
                return (
                    "no law was found that meets the assumptions: state moments as Generic(mean=, variance=)"
                )
            if self.exhausted:
                return "no point was found that meets all the conditions: check that they can hold together"
            return f"no test point was found: {self._halted or 'the time ran out'}"
        poles, valued = self.of_kind("pole"), self.of_kind("holds")
        if gaps := self.of_kind("unreal") or (
            poles if 2 * len(poles) > len(valued) + 2 * bool(valued) else []
        ):
            where = at_trial(self.case, gaps[0].trial)
            if isinstance(gaps[0].culprit, Quantity):
                return f"{plain(gaps[0].culprit)} has no value{where}: {gaps[0].why}"
            return (
                f"the formula has no real value{where}, though the quantity"
                " has one: say with `assume` where the formula is meant"
            )
        left_out = [finding for finding in self.findings if finding.culprit is not None]
        if not self.of_kind("holds", "unknown", "touches") or (left_out and self.case.setting.strict):
            first = (left_out or self.findings)[0]
            where = "" if self.case.is_single else " at any point that was tried"
            where = at_trial(self.case, first.trial) if valued else where
            return f"the claim has no meaning{where}: {first.why or 'a quantity in it is infinite'}"
        return None

    def shortfall(self) -> str | None:
        """Why the points alone do not confirm the claim."""
        agreed = self.of_kind("holds")
        unknown = [finding for finding in self.of_kind("unknown") if finding.trial.place != "extreme"]
        if touching := self.of_kind("touches"):
            where = at_trial(self.case, touching[0].trial)
            return f"the two sides are too close to tell whether the inequality is strict{where}"
        if on_breaks := [finding for finding in unknown if finding.trial.place in ("break", "ahead")]:
            unknown = on_breaks  # no other point can speak for it
        elif (self.exhausted and not unknown) or (len(agreed) >= _ENOUGH and 4 * len(unknown) <= len(agreed)):
            if not self.exhausted and self._since_break < _PAST_BREAKS:
                return f"it holds at {len(agreed)} points, but not all its breakpoints were reached in time"
            laws = {finding.trial.casting for finding in agreed if finding.trial.casting.recipes}
            few = 0 < len(laws) < _ENOUGH_LAWS
            return "too few of the laws that stand in for a generic one meet the conditions" if few else None
        if not unknown:
            cause = "the rest lie outside its domain" if self.of_kind("outside", "diverges") else None
            return f"only {len(agreed)} points could be tested: {self._halted or cause or 'the time ran out'}"
        first = f"could not be evaluated{at_trial(self.case, unknown[0].trial)}: {unknown[0].why}"
        return (
            f"it holds at {len(agreed)} of {len(self.findings)} points, but {first}"
            if agreed
            else f"it {first}"
        )
