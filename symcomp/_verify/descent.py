"""Failures that ordinary points miss: in a narrow dip, or where several symbols are special at once."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from random import Random

import sympy as sp

from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.order import is_cheap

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
    for start in [*agreed[:_STARTS], *sorted(agreed[_STARTS:], key=_margin)[:_STARTS]]:
        if (lowest := _descended(case, start, budget)).kind == "fails":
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


def _descended(case: Case, best: Finding, budget: Budget) -> Finding:
    halvings = 1
    for _ in range(_MOVES):
        near = _neighbours(case, best, sp.Rational(1, 2**halvings), budget)
        better = next((f for f in near if f.kind == "fails" or _margin(f) < _margin(best)), None)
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


def _margin(finding: Finding) -> float:
    try:
        return abs(float(finding.left) - float(finding.right)) if finding.kind == "holds" else math.inf
    except ValueError:  # an infinite value, or one that is only known to be tiny
        return math.inf
