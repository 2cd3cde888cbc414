"""Ultimate ruin where the Laplace transform of the claims is a ratio of polynomials."""

from collections.abc import Callable
from functools import reduce

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, fmpq, fmpq_poly

from symcomp._numeric.balls.number import ONE, Number, ball, is_zero, note_method
from symcomp._numeric.calculus.analytic import UnsuitableError
from symcomp._numeric.calculus.power_series import trimmed
from symcomp._numeric.calculus.ratios import Ratio, as_ratio, combination
from symcomp._numeric.distributions.affine import Affine, Degenerate
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound.sums import Sum
from symcomp._numeric.distributions.families import ContinuousLaw
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.distributions.mixtures import FiniteMixture
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.ruin.process import Process

_S = sp.Dummy("s", positive=True)


def _of_law(law: Distribution) -> Ratio:
    if isinstance(law, Degenerate) and is_zero(law.value):
        return Ratio.constant(ONE)
    if isinstance(law, ContinuousLaw) and (mgf := law.law.mgf(-_S)) is not None:
        return as_ratio(mgf, _S, law.env)
    if isinstance(law, FiniteMixture):
        return reduce(Ratio.plus, (Ratio.constant(weight).times(_of_law(part)) for weight, part in law.parts))
    if isinstance(law, Sum):
        return _of_law(law.first).times(_of_law(law.second))
    if isinstance(law, Affine) and is_zero(law.shift):
        return Ratio(*([c * law.scale**k for k, c in enumerate(side)] for side in _of_law(law.inner)))
    raise UnsuitableError


def rational_transform(law: Distribution) -> Ratio | None:
    """E exp(-sX), if it is a ratio of polynomials."""

    def find() -> Ratio | None:
        try:
            return Ratio(*map(trimmed, _of_law(law)))
        except UnsuitableError:
            return None

    return cached(law, ("rational",), find)


def rational_ruin(process: Process, u: Number) -> Number:
    if (claims := rational_transform(process.claims)) is None:
        raise DeclinedError("the transform of the claims is no ratio of polynomials")
    return cached(process, ("rational",), lambda: _curve(process, claims))(u)


def _curve(process: Process, claims: Ratio) -> Callable[[Number], Number]:
    """The probability of ruin as a function of the reserve, under a net profit."""
    tail = combination(claims.bottom, claims.top, -ONE)[1:]  # over `bottom`, the transform of P(X > x)
    top = combination([process.traffic * c for c in claims.bottom], tail, -process.intensity)[1:]
    transform = Ratio(top, combination(claims.bottom, tail, -process.intensity))
    return _by_poles(transform) or _by_companion(transform)


def _by_poles(transform: Ratio) -> Callable[[Number], Number] | None:
    """None unless the coefficients are exact and the poles simple."""
    if not all(type(c) is fmpq for side in transform for c in side):
        return None
    top, bottom = map(fmpq_poly, transform)
    common = top.gcd(bottom)
    top, bottom = top // common, bottom // common
    poles = bottom.complex_roots()
    if any(multiplicity > 1 for _, multiplicity in poles):
        return None
    note_method("poles of a rational transform", rigorous=True)
    above, slope = acb_poly(top), acb_poly(bottom.derivative())
    terms = [(above(pole) / slope(pole), pole) for pole, _ in poles]
    return lambda u: sum((residue * (pole * u).exp() for residue, pole in terms), acb(0)).real


def _by_companion(transform: Ratio) -> Callable[[Number], Number]:
    note_method("matrix exponential", rigorous=True)
    *lower, leading = transform.bottom
    size = len(lower)
    shifts = [[int(j == i + 1) for j in range(size)] for i in range(size - 1)]
    companion = arb_mat([*shifts, [ball(-c / leading) for c in lower]])

    def inverse(u: Number) -> Number:
        flow = (companion * ball(u)).exp()
        return sum((c * flow[k, size - 1] for k, c in enumerate(transform.top)), arb(0)) / leading

    return inverse
