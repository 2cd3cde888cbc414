"""A mass function that is a ratio of polynomials: quick tables, and sums to infinity with a proved error."""

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_poly, fmpq, fmpq_poly

from symcomp._numeric.balls.number import Number, note_method, precision, widen, working_precision
from symcomp._numeric.program import Env, compile_expr

MAX_DEGREE = 64
MAX_HEAD = 2**17  # terms that are added one by one


class Ratio(NamedTuple):
    top: fmpq_poly
    bottom: fmpq_poly

    def total(self, first: int, power: int = 0) -> Number | None:
        """The sum of k^power top(k)/bottom(k) from `first` on. None if it diverges or has far poles.

        Well beyond the poles a term is a power series in 1/k, whose terms sum to Hurwitz zeta values.
        """
        top, bottom = self.top * fmpq_poly([0, 1]) ** power, self.bottom
        decay, start = bottom.degree() - top.degree(), max(first, 64 * _root_bound(bottom))
        if decay < 2 or start - first > MAX_HEAD or any(bottom(k) == 0 for k in range(first, start)):
            return None
        note_method("zeta series", rigorous=True)
        with working_precision(precision() + 32):
            series, rest = _expansion(top, bottom, precision() // 5, fmpq(1, start))
            found = sum((arb(top(k)) / bottom(k) for k in range(first, start)), arb(0))
            found += sum(c * _zeta(decay + j, start) for j, c in enumerate(series))
            return widen(found, rest * _zeta(decay + len(series), start))


def _zeta(s: int, start: int) -> arb:
    """To full relative accuracy, where FLINT's aim is absolute."""
    with working_precision(precision() + s * start.bit_length()):
        return arb(s).zeta(arb(start))


def _root_bound(polynomial: fmpq_poly) -> int:
    *lower, leading = polynomial.coeffs()
    sizes = (abs(arb(c / leading)).root(j) for j, c in enumerate(reversed(lower), start=1) if c != 0)
    return 2 * max((math.ceil(x.upper().fmpq()) for x in sizes), default=1)


def _expansion(top: fmpq_poly, bottom: fmpq_poly, terms: int, reach: fmpq) -> tuple[list[fmpq], arb]:
    """The series in u = 1/k after its leading power, and a bound on the remainder over u^terms."""
    rest, divisor = fmpq_poly(top.coeffs()[::-1]), fmpq_poly(bottom.coeffs()[::-1])
    series = []
    for _ in range(terms):
        series.append(rest[0] / divisor[0])
        rest = (rest - series[-1] * divisor).right_shift(1)
    near = arb(0, arb(reach).upper())
    return series, arb_poly(rest.coeffs())(near) / arb_poly(divisor.coeffs())(near)


def compile_ratio(f: sp.Expr, k: sp.Symbol) -> Callable[[Env], Ratio | None]:
    """`f` as a ratio of polynomials in k, if it is one and its coefficients are rational."""
    powers = [abs(node.exp) for node in f.atoms(sp.Pow) if node.exp.is_Integer and node.has(k)]
    if not f.is_rational_function(k) or sum(powers) > MAX_DEGREE:
        return lambda env: None
    try:
        sides = [sp.Poly(side, k).all_coeffs()[::-1] for side in f.as_numer_denom()]
    except sp.PolynomialError:
        return lambda env: None
    programs = [list(map(compile_expr, side)) for side in sides]

    def ratio(env: Env) -> Ratio | None:
        top, bottom = ([program(env) for program in side] for side in programs)
        if not all(type(c) is fmpq for c in top + bottom) or not any(bottom) or not any(top):
            return None
        return Ratio(fmpq_poly(top), fmpq_poly(bottom))

    return ratio
