"""Failures that ordinary points miss: in a narrow dip, near a divergence, or where the sides touch."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import sympy as sp
from flint import acb, arb

from symcomp._derive.switches import SWITCHES
from symcomp._laws.quantities import Cf
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Reason
from symcomp._numeric.balls.number import working_precision
from symcomp._numeric.calculus.kinks import gaps
from symcomp._numeric.calculus.zeros import zeros
from symcomp._numeric.evaluator import enclose
from symcomp._runtime.errors import SymcompError
from symcomp._trials.points import Point, meets
from symcomp._trials.trials import Trial, trials
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.finiteness import needs

Margin = Callable[[Finding], float]

_STARTS = 2  # of each kind: the first points, and those where the sides are nearest
_MOVES, _HALVINGS, _BISECTIONS = 30, 10, 24
_FINE_MOVES, _FINE_HALVINGS = 120, 36
_DIP, _DEEP_DIP = math.log(4), math.log(1e9)  # by which a gap is less than on both sides of it
_LEAST_STEPS = 4  # of a bisection, from which its course is read
_BEYOND = 12  # points at which a condition of finiteness fails
_BESIDE = sp.Rational(1, 2**7)


def hidden_failure(case: Case, agreed: list[Finding], bulk: list[Finding], budget: Budget) -> Finding | None:
    """Downhill: to where the sides of an inequality meet, or to the cut of a complex root or logarithm."""
    margin: Margin = gap_of_sides if case.is_inequality else partial(_gap_to_cut, case)
    if not case.is_inequality and not any(_complex_bases(sp.Tuple(*case.written), case.region)):
        return None
    nearest = sorted(agreed[_STARTS:], key=margin)[:_STARTS]
    starts = [(start, margin) for start in (*agreed[:_STARTS], *nearest)]
    if case.is_inequality:  # a tiny side leaves the gap flat, but not the ratio
        by_ratio = (sorted(found, key=_ratio_of_sides)[:1] for found in (bulk, agreed))
        starts[1:1] = [(start, _ratio_of_sides) for best in by_ratio for start in best]
    for start, downhill in starts:
        lowest = _descended(case, start, downhill, budget)
        if lowest.kind == "holds" and case.claim.relation in ("<", ">"):
            lowest = touching(case, lowest, budget) or lowest
        if lowest.kind != "holds":
            return lowest
    return None


def edge_failure(
    case: Case, agreed: list[Finding], diverging: list[Finding], budget: Budget
) -> Finding | None:
    """Bisect towards where a quantity begins to diverge, if no rule says where. It is largest there,
    and its formula may have changed its form. Sides that head for a crossing to the end give "unknown".
    """
    pairs = ((a, d.trial) for a in agreed for d in diverging if a.trial.casting == d.trial.casting)
    for start, outside in islice(pairs, _STARTS):
        trail = [start]
        for _ in range(_BISECTIONS if case.is_inequality else _BISECTIONS // 4):
            inside = trail[-1].trial
            middle = replace(inside, point={s: (v + outside.point[s]) / 2 for s, v in inside.point.items()})
            if not budget.attempt(partial(case.admits, middle)):
                break
            if (finding := examine(case, middle, budget)).kind == "fails":
                return finding
            if finding.kind == "holds":
                trail.append(finding)
            else:
                outside = middle
        if case.is_inequality and _closes_ever_faster(trail):
            why = "it is about to diverge there, and its sides head for a crossing"
            return Finding("unknown", replace(trail[-1].trial, place="ahead"), why=why)
    return None


def _closes_ever_faster(trail: list[Finding]) -> bool:
    """The steps of a bisection shrink, so only a side without a bound makes its largest move last."""
    if len(trail) < _LEAST_STEPS or not all(math.isfinite(gap_of_sides(finding)) for finding in trail):
        return False
    sides = [(arb(finding.left).mid(), arb(finding.right).mid()) for finding in trail]
    # Each side's move is taken by itself, or a large bound would swallow it.
    *earlier, last = ((b[0] - a[0]) - (b[1] - a[1]) for a, b in pairwise(sides))
    left, right = sides[-1]
    return last * (right - left) > 0 and all(abs(last) > abs(move) for move in earlier)


def border_failure(case: Case, budget: Budget) -> Finding | None:
    """A formula may need s > 0 where its quantity is finite at s = 0 too. There the definition is asked."""
    own = Region(c for form in case.forms for c in form.conditions).conditions  # none of what has cancelled
    for restriction in (r for r in case.validity.added if r.condition in own):
        bound = restriction.condition
        is_strict = restriction.reason is Reason.FINITE and isinstance(bound, sp.Lt | sp.Gt)
        if not is_strict or case.is_generic or opaque_parts(bound):
            continue
        others = [c for c in case.region.conditions if c != bound]
        points = trials(case.written, [*others, sp.Eq(*bound.args)], _STARTS)
        drawn: list[Trial] = budget.attempt(partial(list, points)) or []
        for trial in drawn:
            if (finding := examine(case, trial, budget)).kind == "fails":
                return finding
    return None


def weightless_failure(case: Case, budget: Budget) -> Finding | None:
    """Beyond a condition of finiteness, where a case that no rule has solved may switch its part off."""
    if not (case.is_inequality and case.finite_only and len(case.symbols) > 1) or case.is_generic:
        return None
    forms = sp.Tuple(*(form.expr for form in case.forms))
    bound = sp.And(*(c for form in case.forms for c in form.conditions if not opaque_parts(c)))
    if not bound.free_symbols or not (forms.has(*SWITCHES, sp.Abs) or opaque_parts(forms)):
        return None
    points = trials([*case.written, *forms], [*case.model, ~bound], _BEYOND)
    while trial := budget.attempt(partial(next, points, None)):
        if (finding := examine(case, trial, budget)).kind == "fails":
            return finding
    return None


def touching(case: Case, lowest: Finding, budget: Budget) -> Finding | None:
    """Whether the gap closes at the bottom of this dip, which steps alone never land on."""
    if _dip_symbol(case, lowest, _DIP, budget) is None:
        return None
    lowest = _descended(case, lowest, gap_of_sides, budget, finely=True)
    if lowest.kind == "fails" or (symbol := _dip_symbol(case, lowest, _DEEP_DIP, budget)) is None:
        return lowest
    value = lowest.trial.point[symbol]
    if abs((simple := value.limit_denominator(10**4)) / value - 1) > 1e-9:
        return replace(lowest, kind="touches")
    finding = examine(case, replace(lowest.trial, point={**lowest.trial.point, symbol: simple}), budget)
    return finding if finding.kind in ("fails", "touches") else None


def _dip_symbol(case: Case, centre: Finding, depth: float, budget: Budget) -> sp.Symbol | None:
    """One along which the gap rises on both sides, with no edge of the range and no pole in between."""
    point = centre.trial.point
    edges = gaps(sp.Tuple(*case.region.conditions, *needs(sp.Tuple(*case.written), case.region)))
    for symbol in (s for s, value in point.items() if value.is_Rational and not case.region.is_integer(s)):
        low, high = ({**point, symbol: point[symbol] * (1 + side * _BESIDE)} for side in (-1, 1))
        if all(meets(edge > 0, low) == meets(edge > 0, high) for edge in edges if not opaque_parts(edge)):
            beside = (replace(centre.trial, point=moved, place="") for moved in (low, high))
            if all(
                budget.attempt(partial(case.admits, trial))
                and depth < gap_of_sides(examine(case, trial, budget)) - gap_of_sides(centre) < math.inf
                for trial in beside
            ):
                return symbol
    return None


def _descended(case: Case, best: Finding, margin: Margin, budget: Budget, finely: bool = False) -> Finding:
    halvings, last = (_HALVINGS, _FINE_HALVINGS) if finely else (1, _HALVINGS)
    for _ in range(_FINE_MOVES if finely else _MOVES):
        near = _neighbours(case, best, sp.Rational(1, 2**halvings), budget)
        better = next((f for f in near if f.kind == "fails" or margin(f) < margin(best)), None)
        best, halvings = better or best, halvings + (better is None)
        if best.kind == "fails" or halvings > last or not budget.left:
            break
    return best


def _neighbours(case: Case, centre: Finding, share: sp.Rational, budget: Budget) -> Iterator[Finding]:
    point = centre.trial.point
    for symbol, value in ((s, v) for s, v in point.items() if v.is_Rational):
        step = share * 2 ** sp.Integer(math.floor(math.log2(abs(value) or 1)))
        for move in (step, -step):
            # A symbol that must be whole takes the second of these.
            for moved in dict.fromkeys((value + move, value + sp.sign(move) * sp.ceiling(step))):
                points = _along_equations(case, {**point, symbol: moved}, symbol)
                trials = (replace(centre.trial, point=near, place="") for near in points)
                if admitted := [trial for trial in trials if budget.attempt(partial(case.admits, trial))]:
                    yield from (examine(case, trial, budget) for trial in admitted)
                    break


def _along_equations(case: Case, point: Point, moved: sp.Symbol) -> Iterator[Point]:
    """The point, and those at which another symbol makes up for the move, as x + y = 1 demands."""
    yield point
    for gap in (c.lhs - c.rhs for c in case.model if isinstance(c, sp.Eq) and not opaque_parts(c)):
        for other in (s for s in point if s != moved and {s, moved} <= gap.free_symbols):
            values = (zero.xreplace(point) for zero in zeros(gap, other))
            yield from ({**point, other: value} for value in values if value.is_real)


def gap_of_sides(finding: Finding) -> float:
    return logarithm(finding, lambda left, right: left - right)


def _ratio_of_sides(finding: Finding) -> float:
    return logarithm(finding, lambda left, right: (left / right).log())


def logarithm(finding: Finding, distance: Callable[[arb, arb], arb]) -> float:
    """Of how far apart the sides are. Their texts have the digits that show it, which a float may not."""
    with suppress(ValueError), working_precision(64 + 4 * len(finding.left + finding.right)):
        # An infinite value, or one that is only known to be tiny, is no number to parse.
        size = abs(distance(arb(finding.left).mid(), arb(finding.right).mid()).mid())
        if finding.kind == "holds" and size.is_finite():
            return -math.inf if size.is_zero() else float(size.log())
    return math.inf


def _complex_bases(expr: sp.Basic, region: Region) -> Iterator[sp.Expr]:
    has_cut = isinstance(expr, sp.log) or (expr.is_Pow and not region.is_integer(expr.exp))
    if has_cut and expr.args[0].has(sp.I, Cf):
        yield expr.args[0]
    if expr not in opaque_parts(expr):
        for arg in expr.args:
            yield from _complex_bases(arg, region)


def _gap_to_cut(case: Case, finding: Finding) -> float:
    """The least angle between the negative axis and a value of which a root or a logarithm is taken."""
    sides = sp.Tuple(*(side.derived for side in case.sides(finding.trial.casting)))
    angles = [math.inf]
    for base in _complex_bases(sides, case.region) if finding.kind == "holds" else ():
        with suppress(SymcompError):
            angles.append(
                math.pi - abs(float(acb(enclose(base, finding.trial.point, 64).number).mid().arg()))
            )
    return min(angles)
