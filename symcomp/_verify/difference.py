"""Sides that agree to many digits are not yet equal. Here their difference is taken before any rounding."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy as sp
from flint import acb

from symcomp._derive.engine import closed_form
from symcomp._laws.cases import cases_of
from symcomp._laws.dependence import is_random, unfold
from symcomp._laws.functions import Indicator, Phi, betainc
from symcomp._laws.quantities import E, P, Quantity, StopLoss
from symcomp._laws.region import Region, opaque_parts
from symcomp._numeric.balls.decimals import described
from symcomp._numeric.balls.number import ImpreciseError, magnitude, working_precision
from symcomp._numeric.calculus.kinks import switches
from symcomp._numeric.evaluator import SHOWN_DIGITS, enclose
from symcomp._runtime.errors import OutOfReachError, UndefinedError
from symcomp._trials.points import Point
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding
from symcomp._verify.order import ALLOWED, DIFFERENT, MOST_DIGITS, bounds, is_cheap, reliably_compared, stands

_BITS = 96
_MOST_BITS = 200_000  # 60,000 digits, which elementary functions reach in a second
_RARE_BITS, _SPARE_DIGITS = 256, 6
_HIGHER_ORDERS = 3  # a tiny part may count only in its third power, as in sin(x) - x


def looked_into(case: Case, finding: Finding, budget: Budget) -> Finding:
    """A finding whose sides are close, settled by their difference if that is not 0."""
    for bound, relation in bounds(case.claim):
        if (finding := _against(bound, relation, case, finding, budget)).kind != "holds":
            break
    return finding


def _against(bound: sp.Expr, relation: str, case: Case, finding: Finding, budget: Budget) -> Finding:
    point = dict(finding.trial.point)
    left, right = case.sides(finding.trial.casting)
    derived, written = left.derived - right.derived - bound, left.written - right.written - bound
    closed = budget.attempt(lambda: _by_closed_forms(derived, point, case.is_single))
    gap = closed or budget.attempt(lambda: _by_one_mean(written, point))
    if gap is None and case.is_single and not is_cheap(derived):
        gap = _past_rare_cases(left.derived, right.derived + bound, written, finding.digits, budget)
    if isinstance(gap, str):
        return replace(finding, kind="unknown", why=gap)
    if gap is None:
        return finding
    order = "different" if not gap.imag.is_zero() else "less" if gap.real < 0 else "greater"
    if order in ALLOWED[relation]:
        return replace(finding, kind="holds", digits=0)
    if order == "different" and relation != "=":
        return finding
    with working_precision(_BITS):
        shown = described(gap if order == "different" else gap.real, SHOWN_DIGITS)
    return replace(finding, kind="fails", digits=0, difference=shown)


def _by_closed_forms(gap: sp.Expr, point: Point, is_single: bool) -> acb | str | None:
    """With each function that is near its limit written by its small complement, and then enough digits."""
    turned = {node: total - rest for node, total, rest in _complements(gap) if _is_tiny(rest / total, point)}
    masks = opaque_parts(gap := gap.xreplace(turned))
    if turned:
        opened = sp.expand_mul(sp.expand_multinomial(gap.xreplace(masks)))
        gap = opened.xreplace({mask: part for part, mask in masks.items()})
    if not is_cheap(gap):
        return _unless_zero(gap, point, _BITS) if turned else None
    if found := _unless_zero(gap, point, _BITS):
        return found
    sizes = (_bits(node, point) for node in set(sp.preorder_traversal(gap)) if isinstance(node, sp.Expr))
    needed = _HIGHER_ORDERS * max(sizes, default=0) + math.ceil(3.4 * (MOST_DIGITS if is_single else 150))
    found = _unless_zero(gap, point, min(needed, _MOST_BITS))
    if found is None and needed > _MOST_BITS:
        return "a part of it is so small or so large that it hides in the digits that can be had"
    return found


def _past_rare_cases(
    left: sp.Expr, right: sp.Expr, written: sp.Expr, digits: int, budget: Budget
) -> acb | str | None:
    """A case whose chance lies below the digits compared, as in min(N, 80), has not been tested by them."""
    rarest = rarest_case(written, budget.part(0.2, 2.0))
    if rarest < digits - _SPARE_DIGITS:
        return None
    needed = rarest + digits
    found = budget.attempt(lambda: [_digits_apart(left, right, needed)]) if needed <= MOST_DIGITS else None
    return found[0] if found else f"a case in it has a chance near 1e-{rarest}, which the digits do not reach"


def rarest_case(expr: sp.Expr, budget: Budget) -> int:
    """The most zeros with which the chance of a case inside a quantity begins."""
    events = budget.attempt(lambda: list(dict.fromkeys(_case_events(expr)))) or []
    return max((budget.attempt(partial(_rarity, event)) or 0 for event in events), default=0)


def _case_events(expr: sp.Expr) -> Iterator[sp.Basic]:
    for quantity in sorted(expr.atoms(Quantity), key=sp.default_sort_key):
        parts = sp.Tuple(*map(unfold, quantity.args))
        for gap in (gap for node in sp.preorder_traversal(parts) for gap in switches(node)):
            yield from (gap > 0, gap < 0) if is_random(gap) and not gap.free_symbols else ()


def _rarity(event: sp.Basic) -> int:
    """The zeros with which the chance of `event` begins; none if it is impossible."""
    value = _value(closed_form(P(event), Region()).expr, {}, _RARE_BITS)
    return 0 if value is None or value.contains(0) else math.ceil(-magnitude(value) * math.log10(2))


def _digits_apart(left: sp.Expr, right: sp.Expr, digits: int) -> acb | None:
    if reliably_compared(left, right, {}, digits).order not in DIFFERENT:
        return None
    gap = _value(left - right, {}, math.ceil(3.4 * digits) + _BITS)
    if gap is None or gap.contains(0):
        raise OutOfReachError("the difference cannot be had")
    return gap


def _complements(expr: sp.Basic) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(node, total, rest) with node = total - rest."""
    one = sp.S.One
    match expr:
        case P():
            yield expr, one, P(~expr.subject, expr.given)
        case Phi(args=(x,)):
            yield expr, one, Phi(-x)
        case sp.erf(args=(x,)):
            yield from ((expr, side, side * sp.erfc(side * x, evaluate=False)) for side in (one, -one))
        case sp.tanh(args=(x,)):
            yield from ((expr, side, 2 * side / (1 + sp.exp(2 * side * x))) for side in (one, -one))
        case sp.erfc(args=(x,)):
            yield expr, 2 * one, sp.erfc(-x, evaluate=False)
        case sp.lowergamma(args=(a, x)):
            yield expr, sp.gamma(a), sp.uppergamma(a, x, evaluate=False)
        case sp.uppergamma(args=(a, x)):
            yield expr, sp.gamma(a), sp.lowergamma(a, x, evaluate=False)
        case betainc(args=(a, b, x)):
            yield expr, one, betainc(b, a, 1 - x)
    if expr not in opaque_parts(expr):
        for arg in expr.args:
            yield from _complements(arg)


def _value(expr: sp.Expr, point: Point, bits: int) -> acb | None:
    try:
        found = enclose(expr, point, bits).number
    except (UndefinedError, ImpreciseError):
        return None
    with working_precision(bits):
        return ball if (ball := acb(found)).is_finite() else None


def _is_tiny(expr: sp.Expr, point: Point) -> bool:
    return (value := _value(expr, point, _BITS)) is not None and bool(abs(value) < 1e-10)


def _bits(expr: sp.Expr, point: Point) -> int:
    """How far the size of `expr` is from 1."""
    value = _value(expr, point, _BITS)
    return 0 if value is None or value.contains(0) else math.ceil(abs(magnitude(value)))


def _unless_zero(gap: sp.Expr, point: Point, bits: int) -> acb | None:
    value = _value(gap, point, bits)
    if value is None or value.contains(0):
        return None
    if not enclose(gap, point, bits).rigorous and not stands(gap, point, SHOWN_DIGITS):
        raise OutOfReachError("the difference is within its error estimate")
    return value


def _by_one_mean(gap: sp.Expr, point: Point) -> acb | None:
    """A difference of means and probabilities as one mean, case by case. Most cases cancel exactly."""
    masks = opaque_parts(gap)
    terms = sp.Add.make_args(sp.expand_mul(gap.xreplace(masks)))
    bodies = {mask: _averaged(part) for part, mask in masks.items()}
    if None in bodies.values() or not bodies or not sp.Add(*terms).is_polynomial(*bodies):
        return None
    if sp.Poly(sp.Add(*terms), *bodies).total_degree() > 1:
        return None
    cases = cases_of(unfold(sp.Add(*terms).xreplace(bodies))) or []
    total = sp.Add(*(E(value * Indicator(event)) for value, event in cases if value != 0))
    return (
        _unless_zero(total, point, _BITS)
        if len(cases) > 1 and any(value == 0 for value, _ in cases)
        else None
    )


def _averaged(part: sp.Expr) -> sp.Expr | None:
    """The random expression whose mean `part` is."""
    if (
        not isinstance(part, Quantity)
        or getattr(part, "given", sp.true) is not sp.true
        or not is_random(part.subject)
    ):
        return None
    if isinstance(part, StopLoss):
        return sp.Max(part.subject - part.point, 0)
    return part.subject if isinstance(part, E) else Indicator(part.subject) if isinstance(part, P) else None
