"""Whether a sum or an integral that could not be computed may have failed because it diverges."""

import sympy as sp
from flint import acb, arb

from symcomp._laws.region import opaque_parts
from symcomp._numeric.constants import is_cheap
from symcomp._numeric.evaluator import enclose
from symcomp._trials.points import Point
from symcomp._verify.valuation import unevaluated_at

_FAR = sp.Integer(10**30)  # well past the peak of x^k/k! at the values that a survey tries
_BITS = 512
_GROWTH = 1000  # from there to its square; a wave alone does not make so much


def has_growing_terms(expr: sp.Basic, point: Point) -> bool:
    """Whether a formula under a sum or an integral in `expr` still grows far out on its range."""
    for part in opaque_parts(expr):
        if isinstance(part, sp.Sum | sp.Integral) and not opaque_parts(part.function):
            x, *ends = part.limits[0]
            for side in (sp.sign(end) for end in ends if end.is_infinite):
                near, far = (_size(part.function, point, x, side * place) for place in (_FAR, _FAR**2))
                if far > 1 and far > _GROWTH * near:
                    return True
    return False


def _size(body: sp.Expr, point: Point, x: sp.Symbol, place: sp.Expr) -> arb:
    """At two neighbours, since a wave may vanish at one; nan if it cannot be had quickly."""
    points = [{**point, x: place + step} for step in (0, 1)]
    if not body.free_symbols <= points[0].keys() or not is_cheap(unevaluated_at(body, points[0])):
        return arb.nan()
    return sum((abs(acb(enclose(body, there, _BITS).number)) for there in points), arb(0))
