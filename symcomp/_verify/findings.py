"""What one trial says about a claim."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import sympy as sp

from symcomp._derive.identities import is_zero
from symcomp._derive.values import value_of
from symcomp._errors import NotRealError, OutOfReachError, SymcompError, UndefinedError
from symcomp._laws.claims import Claim
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region
from symcomp._numeric.evaluator import Comparison, compare, holds
from symcomp._numeric.points import Point
from symcomp._numeric.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case, Side
from symcomp._verify.order import DIFFERENT, INFINITE, is_cheap, reliably_compared

Kind = Literal[
    "holds",
    "fails",
    "outside",  # a formula has no value here, so the point is not in its domain
    "pole",  # a quantity has a value, but its formula divides by zero
    "unreal",  # a quantity has a value, but its formula is not real
    "diverges",
    "touches",  # a strict inequality whose sides cannot be told apart
    "unknown",
]

_DIGITS, _CHEAP_DIGITS, _MOST_DIGITS = 26, 120, 2000
_CHECK_DIGITS = 10
_ALLOWED = {
    "=": ("equal", "close"),
    "<=": ("less", "equal", "close"),
    ">=": ("greater", "equal", "close"),
    "<": ("less",),
    ">": ("greater",),
}


@dataclass(frozen=True)
class Finding:
    kind: Kind
    trial: Trial
    left: str = ""
    right: str = ""
    certain: bool = False  # settled by exact or rigorous arithmetic, not by agreement of digits
    why: str = ""  # what went wrong, if there is no value


def examine(case: Case, trial: Trial, budget: Budget) -> Finding:
    """Test the claim at one trial, on the closed forms of its sides as far as there are any."""
    try:
        return budget.run(lambda: _examine(case, trial))
    except SymcompError as error:
        return Finding("unknown", trial, why=str(error))


def witnesses_agree(case: Case, trial: Trial, budget: Budget) -> bool | None:
    """Whether the closed forms match the definitions at this trial; None if those cannot be had."""

    def matches(side: Side) -> bool:
        if side.written == side.derived or not all(holds(c, trial.point) for c in side.finite):
            return True
        found = reliably_compared(side.written, side.derived, dict(trial.point), _CHECK_DIGITS)
        return found.order not in DIFFERENT

    sides = case.sides(trial.casting)
    answers = [budget.attempt(partial(matches, side)) for side in sides]
    return False if False in answers else None if None in answers else True


def _examine(case: Case, trial: Trial) -> Finding:
    point, sides = dict(trial.point), case.sides(trial.casting)
    inside = [all(holds(condition, point) for condition in side.finite) for side in sides]
    if all(inside):
        return _examine_finite(case, trial, sides)
    if case.finite_only:
        return Finding("diverges", trial)
    try:
        left, right = (s.derived if ok else _infinity(s, point) for s, ok in zip(sides, inside, strict=True))
    except UndefinedError as error:
        return Finding("outside", trial, why=str(error))
    return _relate(case.claim, left, right, trial)


def _infinity(side: Side, point: Point) -> sp.Expr:
    """The value of a side that diverges at `point`."""
    text = value_of(side.written, {s: point[s] for s in side.written.free_symbols}, 3).text
    if text not in INFINITE:
        raise OutOfReachError("a quantity in it is infinite here")
    return INFINITE[text]


def _examine_finite(case: Case, trial: Trial, sides: tuple[Side, Side]) -> Finding:
    try:
        finding = _relate(case.claim, sides[0].derived, sides[1].derived, trial)
    except UndefinedError as error:
        left, right = (_defined_form(side, dict(trial.point)) for side in sides)
        if isinstance(left, UndefinedError) or isinstance(right, UndefinedError):
            return Finding(_kind_of_gap(sides, (left, right)), trial, why=str(error))
        finding = _relate(case.claim, left, right, trial)
    infinite = [s for s, text in zip(sides, (finding.left, finding.right), strict=True) if text in INFINITE]
    if case.finite_only and any(side.written.has(Quantity) for side in infinite):
        return Finding("diverges", trial)
    if finding.kind == "fails" and not finding.certain and not all(is_cheap(s.derived) for s in infinite):
        raise OutOfReachError("a sum or an integral seems to diverge: say with `assume` where it is meant")
    return finding


def _defined_form(side: Side, point: Point) -> sp.Expr | UndefinedError:
    """A form of the side that has a value: a closed form may have a removable singularity."""
    for form in dict.fromkeys((side.derived, side.written)):
        try:
            compare(form, sp.S.Zero, point, 3)
        except UndefinedError as error:
            failure = error
        else:
            return form
    return failure


def _kind_of_gap(sides: tuple[Side, Side], forms: tuple[object, object]) -> Kind:
    valued = [side for side, form in zip(sides, forms, strict=True) if not isinstance(form, UndefinedError)]
    if not any(side.written.has(Quantity) for side in valued):
        return "outside"
    return "unreal" if any(isinstance(form, NotRealError) for form in forms) else "pole"


def _relate(claim: Claim, left: sp.Expr, right: sp.Expr, trial: Trial) -> Finding:
    if claim.relation == "≈":
        return _relate_printed(claim, left, right, trial)
    found = reliably_compared(left, right, dict(trial.point), _digits(claim, left, right))
    if claim.relation in ("<", ">") and found.order == "close":
        found = _separated(left, right, dict(trial.point), found)
        if found.order == "close":
            return Finding("touches", trial, found.left, found.right)
    if claim.relation != "=" and found.order == "different":
        raise OutOfReachError("complex numbers have no order")
    kind: Kind = "holds" if found.order in _ALLOWED[claim.relation] else "fails"
    return Finding(kind, trial, found.left, found.right, found.rigorous and found.order != "close")


def _relate_printed(claim: Claim, left: sp.Expr, right: sp.Expr, trial: Trial) -> Finding:
    assert claim.tolerance is not None
    point, digits = dict(trial.point), _digits(claim, left, right)
    low, high = (reliably_compared(left, right + sign * claim.tolerance, point, digits) for sign in (-1, 1))
    if "different" in (low.order, high.order):
        raise OutOfReachError("≈ needs a real value")
    if low.order == "less" or high.order == "greater":
        missed = low if low.order == "less" else high
        return Finding("fails", trial, missed.left, compare(right, right, point).left, missed.rigorous)
    certain = all(found.rigorous and found.order != "close" for found in (low, high))
    return Finding("holds", trial, low.left, certain=certain)


def _separated(left: sp.Expr, right: sp.Expr, point: Point, found: Comparison) -> Comparison:
    """A second look at sides that agree in all the digits that were taken."""
    if is_zero((left - right).xreplace(point), Region(), 0.5):
        return found._replace(order="equal")
    return reliably_compared(left, right, point, _MOST_DIGITS) if is_cheap(left, right) else found


def _digits(claim: Claim, left: sp.Expr, right: sp.Expr) -> int:
    """A long number in the claim can make a small difference, so it adds to the digits compared."""
    longest = _length(sp.Tuple(claim.left, claim.right))
    if is_cheap(left, right):
        return min(_CHEAP_DIGITS + longest, _MOST_DIGITS)
    return min(max(_DIGITS, longest + 8), _MOST_DIGITS)


def _length(expr: sp.Basic) -> int:
    """About the number of digits of the longest number in `expr`."""
    bits = max((max(abs(n.p), n.q).bit_length() for n in expr.atoms(sp.Rational)), default=0)
    return bits * 3 // 10 + 2
