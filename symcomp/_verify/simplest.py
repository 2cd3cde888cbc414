"""A counterexample in numbers that a reader can check by hand."""

from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine


def simplified(case: Case, failure: Finding, budget: Budget) -> Finding:
    """The failure, with each value in turn swapped for a simpler one at which the claim still fails."""
    for symbol, value in failure.trial.point.items():
        for simpler in _simpler(value):
            trial = replace(failure.trial, point={**failure.trial.point, symbol: simpler})
            if budget.attempt(partial(case.admits, trial)):
                finding = examine(case, trial, budget)
                if finding.kind == "fails":
                    failure = finding
                    break
    return failure


def _simpler(value: sp.Expr) -> list[sp.Expr]:
    if not value.is_Rational or _height(value) <= 3:
        return []
    plain = [sp.sign(value) * size for size in (1, 2, sp.S.Half, 3, 4, 5, 10)]
    rounded = [sp.Rational(round(value * parts), parts) for parts in (1, 2, 4, 10)]
    return [other for other in dict.fromkeys([*plain, *rounded]) if other and _height(other) < _height(value)]


def _height(value: sp.Rational) -> int:
    return max(abs(value.p), value.q)
