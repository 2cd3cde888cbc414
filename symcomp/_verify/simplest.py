"""A counterexample in numbers that a reader can check by hand."""

import math
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine


def simplified(case: Case, failure: Finding, budget: Budget) -> Finding:
    """The failure, with each value in turn swapped for a simpler one at which the claim still fails."""
    for symbol, value in failure.trial.point.items():
        for other in simpler(value):
            trial = replace(failure.trial, point={**failure.trial.point, symbol: other})
            if budget.attempt(partial(case.admits, trial)):
                finding = examine(case, trial, budget)
                if finding.kind == "fails":
                    failure = finding
                    break
    return failure


def simpler(value: sp.Expr) -> list[sp.Expr]:
    if not value.is_Rational or height(value) <= 3:
        return []
    plain = [sp.sign(value) * size for size in (1, 2, sp.S.Half, 3, 4, 5, 10)]
    rounded = [sp.Rational(round(value * parts), parts) for parts in (1, 2, 4, 10)]
    unit = sp.Integer(10) ** math.floor(math.log10(abs(value.p)) - math.log10(value.q))
    rounded += [sp.sign(value) * unit, sp.sign(value) * unit * 10, round(value / unit) * unit]
    return [other for other in dict.fromkeys([*plain, *rounded]) if other and height(other) < height(value)]


def height(value: sp.Rational) -> int:
    """How hard a number is to reckon with. Zeros at the end cost little."""
    kept = {str(part): str(part).rstrip("0") or "0" for part in (abs(value.p), value.q)}
    return max(int(digits) + 9 * (len(whole) - len(digits)) for whole, digits in kept.items())
