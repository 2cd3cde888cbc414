"""Failures that ordinary points miss: in a narrow dip, or where several symbols are special at once."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from random import Random

import sympy as sp
from flint import acb

from symcomp._errors import SymcompError
from symcomp._laws.quantities import Cf
from symcomp._laws.region import Region, opaque_parts
from symcomp._numeric.evaluator import enclose
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.order import is_cheap

Margin = Callable[[Finding], float]

_STARTS = 2  # of each kind: the first points, and those where the sides are nearest
_MOVES, _HALVINGS, _BISECTIONS = 30, 10, 24
_SMALL = tuple(map(sp.Rational, (1, -1, 2, "1/2", 0, -2, 3, "-1/2")))
_SMALL_POINTS = 200


def small_failure(case: Case, budget: Budget) -> Finding | None:
    """Small numbers of both signs in every combination, for a formula that is cheap to evaluate."""
    symbols = sorted(sp.Tuple(*case.written, *case.model).free_symbols, key=sp.default_sort_key)
    if not symbols or not is_cheap(*(form.expr for form in case.forms)):
        return None
    random, size = Random(0), len(_SMALL)
    codes = range(size ** len(symbols))
    for code in (
        codes if codes.stop <= _SMALL_POINTS else (random.randrange(codes.stop) for _ in range(_SMALL_POINTS))
    ):
        point = {symbol: _SMALL[code // size**place % size] for place, symbol in enumerate(symbols)}
        if not budget.left:
            break
        if (trial := next(case.trials_at(point), None)) and (
            found := examine(case, trial, budget)
        ).kind == "fails":
            return found
    return None


def hidden_failure(case: Case, agreed: list[Finding], budget: Budget) -> Finding | None:
    """Downhill: to where the sides of an inequality meet, or to the cut of a complex root or logarithm."""
    margin: Margin = _gap_of_sides if case.is_inequality else partial(_gap_to_cut, case)
    if not case.is_inequality and not any(_complex_bases(sp.Tuple(*case.written), case.region)):
        return None
    for start in [*agreed[:_STARTS], *sorted(agreed[_STARTS:], key=margin)[:_STARTS]]:
        if (lowest := _descended(case, start, margin, budget)).kind == "fails":
            return lowest
    return None


def edge_failure(
    case: Case, agreed: list[Finding], diverging: list[Finding], budget: Budget
) -> Finding | None:
    """Bisect towards where a quantity begins to diverge, if no rule says where. It is largest there."""
    pairs = ((a.trial, d.trial) for a in agreed for d in diverging if a.trial.casting == d.trial.casting)
    for inside, outside in islice(pairs, _STARTS):
        for _ in range(_BISECTIONS):
            middle = replace(inside, point={s: (v + outside.point[s]) / 2 for s, v in inside.point.items()})
            if not budget.attempt(partial(case.admits, middle)):
                break
            if (finding := examine(case, middle, budget)).kind == "fails":
                return finding
            inside, outside = (middle, outside) if finding.kind == "holds" else (inside, middle)
    return None


def _descended(case: Case, best: Finding, margin: Margin, budget: Budget) -> Finding:
    halvings = 1
    for _ in range(_MOVES):
        near = _neighbours(case, best, sp.Rational(1, 2**halvings), budget)
        better = next((f for f in near if f.kind == "fails" or margin(f) < margin(best)), None)
        best, halvings = better or best, halvings + (better is None)
        if best.kind == "fails" or halvings > _HALVINGS or not budget.left:
            break
    return best


def _neighbours(case: Case, centre: Finding, share: sp.Rational, budget: Budget) -> Iterator[Finding]:
    point = centre.trial.point
    for symbol, value in ((s, v) for s, v in point.items() if v.is_Rational):
        step = share * 2 ** sp.Integer(math.floor(math.log2(abs(value) or 1)))
        for move in (step, -step):
            # A symbol that must be whole takes the second of these.
            for moved in dict.fromkeys((value + move, value + sp.sign(move) * sp.ceiling(step))):
                trial = replace(centre.trial, point={**point, symbol: moved}, place="")
                if budget.attempt(partial(case.admits, trial)):
                    yield examine(case, trial, budget)
                    break


def _gap_of_sides(finding: Finding) -> float:
    try:
        return abs(float(finding.left) - float(finding.right)) if finding.kind == "holds" else math.inf
    except ValueError:  # an infinite value, or one that is only known to be tiny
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
