"""Incomplete gamma and beta integrals with large parameters, where power series are too long.

On a logarithmic or logistic scale both integrands are exp(g) for a concave g. Its Taylor polynomial bounds it
near a point, however large the terms that cancel in g, and its tangent bounds the whole tail.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    GUARD_BITS,
    ZERO,
    ImpreciseError,
    Number,
    estimating,
    magnitude,
    precision,
    recording,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.enclosed import UnprovedError
from symcomp._numeric.calculus.enclosed_integrals import enclosed_integral
from symcomp._numeric.calculus.envelope import Formula, UnboundedError, finite

OfBall = Callable[[arb | acb], arb | acb]


class Concave(NamedTuple):
    value: OfBall
    slope: OfBall
    curvature: OfBall  # unbounded where g is not analytic


def _area_before(g: Concave, end: arb, side: int, spare: int) -> arb:
    """The integral of exp(g) from `end` towards side*oo, where g falls. Only g needs the `spare` bits."""
    top, unit = g.value(end), (1 / (abs(g.slope(end)) + abs(g.curvature(end)).sqrt())).mid()
    if not (top.rad() < 1 and unit > 0):
        raise ImpreciseError("the parameters of an incomplete gamma or beta function are too rough")
    step, reach, all_bits = side * unit, 1, precision()

    def rise(t: Number) -> Number:
        with working_precision(all_bits):
            whole = end + step * t
            centre, offset = whole.mid(), whole - whole.mid()
            if not abs(whole.imag) < 3:  # the poles of the logistic function lie at ±pi i
                raise UnboundedError
            return g.value(centre) - top + (g.slope(centre) + g.curvature(whole) * offset / 2) * offset

    integrand = Formula(lambda t: rise(t).exp(), lambda t: t.on.constant(finite(rise(t.range()))).exp())
    # A special function is no method of its own, and makes up for the bits that a quadrature gives up.
    with recording(all_bits - spare + GUARD_BITS), estimating():
        while rise(fmpq(reach)) > -precision():
            reach *= 2
        try:
            area = enclosed_integral(integrand, [ZERO, fmpq(reach)])
        except UnprovedError:
            raise ImpreciseError("an incomplete gamma or beta function cannot be enclosed") from None
    far = end + step * reach
    return widen(area * unit, (g.value(far) - top).exp() / g.slope(far)) * top.exp()


def spare_bits(*parameters: Number) -> int:
    """For the terms of g, which are as large as the parameters."""
    return int(max(map(magnitude, parameters))) + 16


def gamma_tail(s: arb, x: arb, side: int) -> arb:
    """The integral of t^(s - 1) exp(-t) from x outwards, away from the peak."""
    g = Concave(lambda y: s * y - y.exp(), lambda y: s - y.exp(), lambda y: -y.exp())
    return _area_before(g, x.log(), side, spare_bits(s))


def beta_head(a: arb, b: arb, odds: arb) -> arb:
    """The integral of t^(a - 1) (1 - t)^(b - 1) up to odds/(1 + odds), which is at most a/(a + b)."""
    g = Concave(
        lambda y: -a * (-y).exp().log1p() - b * y.exp().log1p(),
        lambda y: a / (1 + y.exp()) - b / (1 + (-y).exp()),
        lambda y: -(a + b) / (2 + 2 * y.cosh()),
    )
    return _area_before(g, odds.log(), -1, spare_bits(a, b))
