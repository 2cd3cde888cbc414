"""A risk's share of a total: the mean of X on an event of X + Y, for independent X and Y."""

from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb, fmpq
from sympy.core.relational import Relational

from symcomp._laws.dependence import independent, is_random, split_factors, split_terms
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import Number, is_infinite, magnitude, precision, widen
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.inversion.contours import Contour, Integrals
from symcomp._numeric.inversion.inverse import Inverse
from symcomp._numeric.inversion.transforms import Product, Weighed
from symcomp._numeric.plan import DeclinedError

Parts = Callable[[], tuple[Distribution, Distribution]]  # the laws of X and Y, at the present precision


def as_share(factors: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr, str, sp.Expr] | None:
    """(X, Y, relation, x), if the factors are X and the indicator or the density of X + Y against x."""
    risks = [factor for factor in factors if isinstance(factor, Variable | sp.Min | sp.Max)]
    if len(factors) != 2 or len(risks) != 1:
        return None
    (risk,), (other,) = risks, set(factors) - set(risks)
    if isinstance(other, Dirac):
        relation, gap = "density", other.args[0] - other.args[1]
    elif isinstance(other, Indicator) and isinstance(event := other.args[0], Relational):
        event = event if is_random(event.lhs) else event.reversed
        relation, gap = event.rel_op, event.lhs - event.rhs
    else:
        return None
    shift, total = split_terms(gap)
    if split_factors(total)[0] != 1 or risk not in sp.Add.make_args(total) or relation in ("==", "!="):
        return None
    rest = total - risk
    return (risk, rest, relation, -shift) if is_random(rest) and independent(risk, rest) else None


def enclosed_share(parts: Parts, relation: str, x: Number) -> Number:
    """Where X <= x, the weight X lies between (1 - exp(-hX))/h and 1 + h x times that."""
    risk, rest = parts()
    if not (x > 0 and all(law.has_density and law.bounds.lower >= 0 for law in (risk, rest))):
        raise DeclinedError("it needs laws with densities on [0, oo), and a positive point")
    h = fmpq(2) ** -int(magnitude(x) + precision())

    def finish(inverse: arb, contour: Contour) -> Number:
        below = (inverse + contour.mass(x) if relation in ("<=", ">") else inverse) / h
        below = widen(below, below * h * x)
        return parts()[0].mean() - below if relation in (">", ">=") else below

    if relation in (">", ">=") and is_infinite(mean := risk.mean()):
        return mean
    inverse = Inverse(lambda: Product(Weighed(parts()[0].laplace(), h), parts()[1].laplace()))
    return inverse.value(
        x, Integrals.DENSITY if relation == "density" else Integrals.BELOW, finish, precision()
    )
