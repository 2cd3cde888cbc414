"""What the left side of a refuted claim really is."""

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import opaque_parts
from symcomp._numeric.evaluator import pin
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import NO_VALUE, Finding
from symcomp._verify.order import INFINITE


def correction(case: Case, failure: Finding, budget: Budget) -> Claim | None:
    """The claim with its derived value on the right, if that says something."""
    claim, forms = case.claim, case.forms
    # A claim may be written with the formula first and the quantity second.
    index = int(not opaque_parts(claim.left) and claim.right.has(Quantity))
    subject, derived = (claim.left, claim.right)[index], forms[index].expr
    value = (failure.left, failure.right)[index]
    if value == NO_VALUE:
        return None
    if value in INFINITE:
        return (
            Claim(subject, "=", INFINITE[value]) if case.is_single or derived in INFINITE.values() else None
        )
    if claim.relation == "≈" and case.is_single:
        return budget.attempt(lambda: _rounded(claim, derived, Fraction(failure.left)))
    if derived == case.written[index] or sp.false in forms[index].conditions:
        return None
    tidied = budget.attempt(lambda: tidy(derived, case.region))
    return None if tidied == subject else Claim(subject, "=", derived if tidied is None else tidied)


def with_cases(correct: Claim, setting: Setting, budget: Budget) -> Claim:
    """The right formula for all values of its symbols: a `floor` or a case in it ends their defaults."""
    case = Case(Claim(correct.left, "=", sp.S.Zero), replace(setting, strict=True), budget)
    return replace(correct, right=tidy(case.forms[0].expr, case.region))


def _rounded(claim: Claim, derived: sp.Expr, rough: Fraction) -> Claim:
    """The value to as many places as were printed, or to its first two digits if that is more."""
    assert claim.tolerance is not None
    unit = Fraction(1)
    allowed = min(2 * Fraction(claim.tolerance) or Fraction(1, 10**6), abs(rough) / 10 or Fraction(1))
    while unit > allowed:
        unit /= 10
    digits = len(str(int(abs(rough) / unit))) + 10
    value = Fraction(pin(derived, {}, digits).text)
    return Claim(claim.left, "≈", sp.Rational(round(value / unit) * unit), sp.Rational(unit / 2))
