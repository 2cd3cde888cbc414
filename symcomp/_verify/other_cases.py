"""A case of `min`, `abs` or the like that no test point has entered."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from symcomp._laws.claims import Claim, Relation, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.region import opaque_parts
from symcomp._numeric.calculus.kinks import switches
from symcomp._trials.points import meets
from symcomp._trials.stand_ins import generic_variables
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine

Refuter = Callable[[Claim, Setting, Budget], Trial | None]


def other_case_failure(case: Case, agreed: list[Finding], refuter: Refuter, budget: Budget) -> Finding | None:
    """That a case never occurs is an inequality, whose refutation is a point in that case."""
    if not agreed:
        return None
    setting = replace(case.setting, assumptions=case.region.conditions, strict=False)
    for claim in budget.attempt(lambda: list(_unbroken_orders(case, agreed))) or ():
        stage = budget.part(0.7)
        if found := stage.attempt(partial(refuter, claim, setting, stage)):
            start = agreed[0].trial
            trial = Trial({s: found.point.get(s, value) for s, value in start.point.items()}, start.casting)
            finding = examine(case, trial, budget) if budget.attempt(partial(case.admits, trial)) else None
            if finding and finding.kind == "fails":
                return finding
    return None


def _unbroken_orders(case: Case, agreed: list[Finding]) -> Iterator[Claim]:
    """For each such switch, the sign that it had at all points so far."""
    sides = (*case.written, *(form.expr for form in case.forms))
    for gap in dict.fromkeys(gap for side in sides for gap in _outer_switches(side)):
        if not gap.free_symbols or is_random(gap) or generic_variables(gap):
            continue
        closed = case.closed(gap).expr
        if not opaque_parts(closed):
            orders: dict[Relation, sp.Basic] = {">=": closed < 0, "<=": closed > 0}
            for relation, broken in orders.items():
                is_entered = any(meets(broken, dict(finding.trial.point)) for finding in agreed)
                if not is_entered and not case.region.refutes(broken):
                    yield Claim(*_as_sides(closed, relation))


def _as_sides(gap: sp.Expr, relation: Relation) -> tuple[sp.Expr, Relation, sp.Expr]:
    """The search goes by the ratio of two sides too, which a side of 0 would deny it."""
    right = sp.Add(*(-term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
    return gap + right, relation, right


def _outer_switches(expr: sp.Basic) -> Iterator[sp.Expr]:
    if expr not in opaque_parts(expr):
        if not isinstance(expr, sp.floor | sp.ceiling):
            yield from switches(expr)
        for arg in expr.args:
            yield from _outer_switches(arg)
