"""Ultimate ruin where the Laplace transform of the claims is a ratio of polynomials."""

from collections.abc import Callable
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, arb_mat, fmpq, fmpq_poly

from symcomp._numeric.balls.number import ONE, ZERO, Number, as_integer, ball, is_zero, note_method
from symcomp._numeric.distributions.affine import Affine, Degenerate
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound.sums import Sum
from symcomp._numeric.distributions.families import ContinuousLaw
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.distributions.mixtures import FiniteMixture
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.program import Env, compile_expr
from symcomp._numeric.ruin.process import Process

Coefficients = list[Number]  # from the constant term up

MAX_DEGREE = 64
_S = sp.Dummy("s", positive=True)


class Ratio(NamedTuple):
    top: Coefficients
    bottom: Coefficients


class _NotRationalError(Exception):
    """The transform is no ratio of polynomials of a modest degree."""


def _sum(first: Coefficients, second: Coefficients, weight: Number = ONE) -> Coefficients:
    return [a + weight * b for a, b in zip_longest(first, second, fillvalue=ZERO)]


def _product(first: Coefficients, second: Coefficients) -> Coefficients:
    if len(first) + len(second) - 2 > MAX_DEGREE:
        raise _NotRationalError
    found: Coefficients = [ZERO] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            found[i + j] += a * b
    return found


def _plus(a: Ratio, b: Ratio) -> Ratio:
    return Ratio(_sum(_product(a.top, b.bottom), _product(b.top, a.bottom)), _product(a.bottom, b.bottom))


def _times(a: Ratio, b: Ratio) -> Ratio:
    return Ratio(_product(a.top, b.top), _product(a.bottom, b.bottom))


def _constant(value: Number) -> Ratio:
    return Ratio([value], [ONE])


def _of_formula(expr: sp.Expr, env: Env) -> Ratio:
    if not expr.has(_S):
        return _constant(compile_expr(expr)(env))
    if expr == _S:
        return Ratio([ZERO, ONE], [ONE])
    if expr.is_Add or expr.is_Mul:
        return reduce(_plus if expr.is_Add else _times, (_of_formula(arg, env) for arg in expr.args))
    n = as_integer(compile_expr(expr.exp)(env)) if expr.is_Pow and not expr.exp.has(_S) else None
    if n is None or abs(n) > MAX_DEGREE:
        raise _NotRationalError
    base = _of_formula(expr.base, env)
    return reduce(_times, [base if n > 0 else Ratio(base.bottom, base.top)] * abs(n), _constant(ONE))


def _of_law(law: Distribution) -> Ratio:
    if isinstance(law, Degenerate) and is_zero(law.value):
        return _constant(ONE)
    if isinstance(law, ContinuousLaw) and (mgf := law.law.mgf(-_S)) is not None:
        return _of_formula(mgf, law.env)
    if isinstance(law, FiniteMixture):
        return reduce(_plus, (_times(_constant(weight), _of_law(part)) for weight, part in law.parts))
    if isinstance(law, Sum):
        return _times(_of_law(law.first), _of_law(law.second))
    if isinstance(law, Affine) and is_zero(law.shift):
        return Ratio(*([c * law.scale**k for k, c in enumerate(side)] for side in _of_law(law.inner)))
    raise _NotRationalError


def _trimmed(coefficients: Coefficients) -> Coefficients:
    return _trimmed(coefficients[:-1]) if coefficients and is_zero(coefficients[-1]) else coefficients


def rational_transform(law: Distribution) -> Ratio | None:
    """E exp(-sX), if it is a ratio of polynomials."""

    def find() -> Ratio | None:
        try:
            return Ratio(*map(_trimmed, _of_law(law)))
        except _NotRationalError:
            return None

    return cached(law, ("rational",), find)


def rational_ruin(process: Process, u: Number) -> Number:
    if (claims := rational_transform(process.claims)) is None:
        raise DeclinedError("the transform of the claims is no ratio of polynomials")
    return cached(process, ("rational",), lambda: _curve(process, claims))(u)


def _curve(process: Process, claims: Ratio) -> Callable[[Number], Number]:
    """The probability of ruin as a function of the reserve, under a net profit."""
    tail = _sum(claims.bottom, claims.top, -ONE)[1:]  # over `bottom`, the transform of P(X > x)
    top = _sum([process.traffic * c for c in claims.bottom], tail, -process.intensity)[1:]
    transform = Ratio(top, _sum(claims.bottom, tail, -process.intensity))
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
