"""Which of two expressions is larger at a point, said only when it can be relied on."""

import sympy as sp
from flint import acb

from symcomp._laws.claims import Claim
from symcomp._laws.region import opaque_parts
from symcomp._numeric.evaluator import Comparison, compare, enclose
from symcomp._runtime.errors import OutOfReachError
from symcomp._trials.points import Point

DIFFERENT = ("less", "greater", "different")
ALLOWED = {
    "=": ("equal", "close"),
    "<=": ("less", "equal", "close"),
    ">=": ("greater", "equal", "close"),
    "<": ("less",),
    ">": ("greater",),
}
MOST_DIGITS = 2000
INFINITE = {"oo": sp.oo, "-oo": -sp.oo}
_MARGIN = 1000  # how many times an estimated difference must exceed its error estimate


def bounds(claim: Claim) -> list[tuple[sp.Expr, str]]:
    """What the claim says of left - right: each number that it is compared with, and how."""
    if claim.relation != "≈" or claim.tolerance is None:
        return [(sp.S.Zero, claim.relation)]
    return [(-claim.tolerance, ">="), (claim.tolerance, "<=")]


def is_cheap(*exprs: sp.Expr) -> bool:
    """Whether there is no quantity, sum or integral to compute, so that more digits cost little."""
    return not opaque_parts(sp.Tuple(*exprs))


def reliably_compared(left: sp.Expr, right: sp.Expr, point: Point, digits: int) -> Comparison:
    """As `compare`, but a difference that is only estimated must stand firm at two precisions."""
    comparison = compare(left, right, point, digits)
    if {comparison.left, comparison.right} & INFINITE.keys():
        return comparison
    if comparison.order in DIFFERENT and not comparison.rigorous and not stands(left - right, point, digits):
        raise OutOfReachError("the two sides seem to differ, but by too little for their error estimates")
    return comparison


def stands(gap: sp.Expr, point: Point, digits: int) -> bool:
    """Whether an estimate of `gap` is far from 0, and nearly the same, at two precisions."""
    earlier, bits = None, 48
    while bits <= 10 * digits + 100:
        ball = acb(enclose(gap, point, bits).number)
        size = abs(ball.mid())
        if not ball.is_finite() or not size > _MARGIN * ball.rad():
            earlier = None
        elif earlier is not None and size > _MARGIN / 10 * abs(ball - earlier):
            return True
        else:
            earlier = ball
        bits += bits // 2
    return False
