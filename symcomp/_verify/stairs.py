"""The quantile of a count jumps as a parameter moves, and an inequality is tightest beside a jump."""

from dataclasses import replace
from functools import partial
from itertools import permutations

import sympy as sp

from symcomp._laws.quantities import Quantile
from symcomp._laws.support import support_of
from symcomp._numeric.evaluator import compare
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine

_LARGEST = 300  # of the values to start from
_HALVINGS = 22
_DIGITS = 10


def stair_failure(case: Case, agreed: list[Finding], budget: Budget) -> Finding | None:
    """Both sides of the first and the last jump between two values that a parameter has had."""
    sides = sp.Tuple(*case.written)
    trials = [f.trial for f in agreed if all(abs(v) <= _LARGEST for v in f.trial.point.values())]
    for stair in sp.ordered(sides.atoms(Quantile)) if trials and not case.is_generic else ():
        if not (
            stair.free_symbols <= trials[0].point.keys() and support_of(stair.subject, case.region).whole
        ):
            continue
        largest = max(trials, key=lambda trial: sum(abs(value) for value in trial.point.values()))
        for symbol in sp.ordered(s for s in stair.subject.free_symbols if not case.region.is_integer(s)):
            for start in (trials[0], largest):
                for near, far in permutations(
                    budget.attempt(partial(_ends, case, start, symbol, trials)) or (), 2
                ):
                    for trial in budget.attempt(partial(_beside_jump, case, stair, near, far)) or ():
                        if (finding := examine(case, trial, budget)).kind == "fails":
                            return finding
    return None


def _ends(case: Case, start: Trial, symbol: sp.Symbol, trials: list[Trial]) -> list[Trial]:
    """`start` with the least and the greatest of the symbol's values that suit it."""
    values = sorted({t.point[symbol] for t in trials if t.point[symbol].is_Rational})
    moved = [replace(start, point={**start.point, symbol: value}, place="") for value in values]
    return [next(filter(case.admits, way), start) for way in (moved, moved[::-1])]


def _beside_jump(case: Case, stair: sp.Expr, near: Trial, far: Trial) -> list[Trial]:
    """Two points with the jump between them that comes first on the way from `near` to `far`."""
    level = stair.xreplace(near.point)
    for _ in range(_HALVINGS):
        middle = replace(near, point={s: _halfway(v, far.point[s]) for s, v in near.point.items()})
        is_same = compare(stair, level, middle.point, _DIGITS).order in ("equal", "close")
        near, far = (middle, far) if is_same else (near, middle)
    return list(filter(case.admits, (near, far)))


def _halfway(one: sp.Expr, other: sp.Expr) -> sp.Expr:
    """Roughly, in few digits."""
    middle = (one + other) / 2
    is_roundable = one != other and one.is_Rational and other.is_Rational
    return middle.limit_denominator(int(16 / abs(one - other)) + 1) if is_roundable else middle
