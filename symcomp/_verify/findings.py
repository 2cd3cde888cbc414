"""What one trial says about a claim."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Literal

import sympy as sp

from symcomp._derive.identities import is_zero
from symcomp._laws.claims import Claim
from symcomp._laws.quantities import Lim, Quantity
from symcomp._laws.region import Region
from symcomp._numeric.evaluator import Comparison, compare, holds
from symcomp._runtime.deadline import stretched
from symcomp._runtime.errors import OutOfReachError, SymcompError, UndefinedError
from symcomp._trials.points import Point
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case, Side
from symcomp._verify.order import ALLOWED, DIFFERENT, INFINITE, MOST_DIGITS, is_cheap, reliably_compared
from symcomp._verify.runaways import has_growing_terms
from symcomp._verify.valuation import Valuation, valuation

Kind = Literal[
    "holds",
    "fails",
    "outside",  # a formula has no value here, so the point is not in its domain
    "pole",  # a quantity has a value, but its formula divides by zero
    "unreal",  # a quantity has a value, but its formula is not real
    "diverges",  # a quantity, a sum or an integral is infinite or does not exist
    "null",  # it fails, but only on a set that a density or a random variable does not see
    "touches",  # a strict inequality whose sides cannot be told apart
    "unknown",
]

NO_VALUE = "no value"
_ADVICE = "say with `assume` where it is meant"
_DIVERGING = f"a sum or an integral seems to diverge: {_ADVICE}"
_DIGITS, _CHEAP_DIGITS = 26, 120
_CHECK_DIGITS = _ROUGH_DIGITS = 10
_NUDGES = (sp.Rational(1, 100), sp.Rational(1, 10**6), sp.Rational(1, 10**20))
_LARGEST_EXACT = 10_000  # as an exponent, a larger value gives a fraction that no deadline can cut short


class _RunawayError(OutOfReachError):
    """A limit, a sum or an integral seems to be infinite."""


@dataclass(frozen=True)
class Finding:
    kind: Kind
    trial: Trial
    left: str = ""
    right: str = ""
    certain: bool = False  # settled by exact or rigorous arithmetic, not by agreement of digits
    why: str = ""  # what went wrong, if there is no value
    culprit: sp.Expr | None = None  # the part for whose sake the point is left out
    digits: int = 0  # to which the sides agree, if nothing more is known of their difference
    difference: str | None = None  # if `left` and `right` do not show it


def examine(case: Case, trial: Trial, budget: Budget) -> Finding:
    """Test the claim at one trial, on the closed forms of its sides as far as there are any."""
    try:
        return budget.run(lambda: _where_finite(case, _beyond_null_sets(case, _examine(case, trial))))
    except _RunawayError as error:  # no other point can speak for this one
        return Finding("unknown", replace(trial, place="ahead"), why=str(error))
    except SymcompError as error:
        forms = sp.Tuple(*(form.expr for form in case.forms))
        is_growing = partial(has_growing_terms, forms, dict(trial.point))
        if not case.is_single and Budget(stretched(0.2)).attempt(is_growing):
            return Finding("unknown", replace(trial, place="ahead"), why=_DIVERGING)
        return Finding("unknown", trial, why=str(error))


def witnesses_agree(case: Case, trial: Trial, budget: Budget) -> bool | None:
    """Whether the closed forms match the definitions at this trial; None if those cannot be had."""

    def matches(side: Side) -> bool:
        if side.written == side.derived or side.derived in INFINITE.values():  # `valuation` has asked both
            return True
        if not all(holds(condition, trial.point) for condition in side.finite):
            return True
        found = reliably_compared(side.written, side.derived, dict(trial.point), _CHECK_DIGITS)
        return found.order not in DIFFERENT

    sides = case.sides(trial.casting)
    answers = [budget.attempt(partial(matches, side)) for side in sides]
    return False if False in answers else None if None in answers else True


def _where_finite(case: Case, finding: Finding) -> Finding:
    part = case.infinite_part(finding.trial.casting) if finding.kind == "fails" and case.finite_only else None
    return finding if part is None else Finding("diverges", finding.trial, culprit=part)


def _beyond_null_sets(case: Case, finding: Finding) -> Finding:
    """A failure counts only if it spreads to the neighbours, in each symbol whose single values do not."""
    loose = case.loose_symbols(finding.trial) if finding.kind == "fails" else []
    seen: list[Finding] = []
    for nudge in _NUDGES if loose else ():
        seen = [
            _examine(case, near) for near in _neighbours(finding.trial, loose, nudge) if case.admits(near)
        ]
        if failures := [near for near in seen if near.kind == "fails"]:
            return finding if len(failures) == 2 ** len(loose) else failures[0]
    return Finding("null", finding.trial) if seen else finding


def _neighbours(trial: Trial, symbols: list[sp.Symbol], nudge: sp.Rational) -> Iterator[Trial]:
    """Each symbol moves by a step of its own, which takes the point off a diagonal too."""
    for signs in product((1, -1), repeat=len(symbols)):
        steps = (sign * nudge / (1 + j) for j, sign in enumerate(signs))
        moved = {
            s: trial.point[s] + step * (abs(trial.point[s]) or 1)
            for s, step in zip(symbols, steps, strict=True)
        }
        yield replace(trial, point={**trial.point, **moved})


def _examine(case: Case, trial: Trial) -> Finding:
    if trial.place == "break" and not all(value.is_Rational for value in trial.point.values()):
        return _examine_sides(case, trial, case.exact_sides(trial))
    sides = case.sides(trial.casting)
    try:
        return _examine_sides(case, trial, sides)
    except OutOfReachError:
        is_far = any(value.is_Rational and abs(value) > _LARGEST_EXACT for value in trial.point.values())
        if not trial.point or is_far or (exact := case.exact_sides(trial)) == sides:
            raise
        return _examine_sides(case, trial, exact)


def _examine_sides(case: Case, trial: Trial, sides: tuple[Side, Side]) -> Finding:
    if all(side.derived not in INFINITE.values() or side.written == side.derived for side in sides):
        try:
            if all(holds(condition, trial.point) for side in sides for condition in side.finite):
                finding = _relate(case.claim, sides[0].derived, sides[1].derived, trial)
                texts = enumerate((finding.left, finding.right))
                if all(text not in INFINITE or case.is_formula(index) for index, text in texts):
                    return finding
        except UndefinedError:
            pass  # the sides are taken one by one
    left, right = (valuation(*pair, trial) for pair in zip(case.written, sides, strict=True))
    if sp.nan in (left.expr, right.expr):
        return _without_value(case, trial, (left, right))
    blamed = [side for side in (left, right) if side.culprit is not None]
    if blamed and case.finite_only and (blamed[0].is_sure or isinstance(blamed[0].culprit, Quantity)):
        return Finding("diverges", trial, culprit=blamed[0].culprit)
    finding = _relate(case.claim, left.expr, right.expr, trial)
    if all(side.is_sure for side in blamed):
        return finding
    if finding.kind == "fails" or case.finite_only:
        is_limit = any(isinstance(side.culprit, Lim) for side in blamed)
        raise _RunawayError(f"a limit seems to be infinite: {_ADVICE}" if is_limit else _DIVERGING)
    return replace(finding, certain=False)


def _without_value(case: Case, trial: Trial, sides: tuple[Valuation, Valuation]) -> Finding:
    index = int(sides[0].expr is not sp.nan)
    lacking, other = sides[index], sides[1 - index]
    why = str(lacking.error or "it comes to oo - oo, or the like")
    counts = not case.finite_only and (case.setting.strict or lacking.diverges) and lacking.error is not None
    is_bound = case.claim.relation in ("<", ">") and other.expr is not sp.nan  # as in E(X) < oo
    if counts and lacking.is_sure and (other.is_finite or is_bound):
        shown = [NO_VALUE, compare(other.expr, other.expr, trial.point).left]
        return Finding("fails", trial, *(shown[::-1] if index else shown), certain=True)  # type: ignore[misc,arg-type]
    kind: Kind = "outside"
    if lacking.diverges or other.diverges:
        kind, lacking = "diverges", lacking if lacking.diverges else other
    elif other.expr is not sp.nan and case.written[1 - index].has(Quantity):
        kind = "unreal" if lacking.is_unreal else "pole"
    return Finding(kind, trial, why=why, culprit=lacking.culprit)


def _relate(claim: Claim, left: sp.Expr, right: sp.Expr, trial: Trial) -> Finding:
    if claim.relation == "≈":
        return _relate_printed(claim, left, right, trial)
    digits = _digits(claim, left, right)
    if trial.place == "ahead" and not is_cheap(left, right):  # a few digits take a trend much further
        rough = compare(left, right, trial.point, _ROUGH_DIGITS)
        if rough.order in DIFFERENT and rough.order in ALLOWED[claim.relation]:
            return Finding("holds", trial, rough.left, rough.right)
    found = reliably_compared(left, right, dict(trial.point), digits)
    if claim.relation in ("<", ">") and found.order == "close":
        found = _separated(left, right, dict(trial.point), found)
        if found.order == "close":
            return Finding("touches", trial, found.left, found.right, digits=digits)
    if claim.relation != "=" and found.order == "different":
        raise OutOfReachError("complex numbers have no order")
    kind: Kind = "holds" if found.order in ALLOWED[claim.relation] else "fails"
    is_close = found.order == "close" or (found.order == "equal" and not found.rigorous)
    return Finding(
        kind, trial, found.left, found.right, found.rigorous and not is_close, digits=digits * is_close
    )


def _relate_printed(claim: Claim, left: sp.Expr, right: sp.Expr, trial: Trial) -> Finding:
    assert claim.tolerance is not None
    point, digits = dict(trial.point), _digits(claim, left, right)
    low, high = (reliably_compared(left, right + sign * claim.tolerance, point, digits) for sign in (-1, 1))
    if "different" in (low.order, high.order):
        raise OutOfReachError("≈ needs a real value")
    if low.order == "less" or high.order == "greater":
        missed = low if low.order == "less" else high
        return Finding("fails", trial, missed.left, compare(right, right, point).left, missed.rigorous)
    is_close = "close" in (low.order, high.order)
    nearer = min(low, high, key=_distance)
    certain = low.rigorous and high.rigorous and not is_close
    return Finding("holds", trial, nearer.left, nearer.right, certain, digits=digits * is_close)


def _distance(found: Comparison) -> float:
    try:
        return abs(float(found.left) - float(found.right))
    except ValueError:  # a value that is only known to be tiny
        return math.inf


def _separated(left: sp.Expr, right: sp.Expr, point: Point, found: Comparison) -> Comparison:
    """A second look at sides that agree in all the digits that were taken."""
    if is_zero((left - right).xreplace(point), Region(), stretched(0.5)):
        return found._replace(order="equal")
    return reliably_compared(left, right, point, MOST_DIGITS) if is_cheap(left, right) else found


def _digits(claim: Claim, left: sp.Expr, right: sp.Expr) -> int:
    """A long number in the claim can make a small difference, so it adds to the digits compared."""
    longest = _length(sp.Tuple(claim.left, claim.right))
    if is_cheap(left, right):
        return min(_CHEAP_DIGITS + longest, MOST_DIGITS)
    return min(max(_DIGITS, longest + 8), MOST_DIGITS)


def _length(expr: sp.Basic) -> int:
    """About the number of digits of the longest number in `expr`."""
    bits = max((max(abs(n.p), n.q).bit_length() for n in expr.atoms(sp.Rational)), default=0)
    return bits * 3 // 10 + 2
