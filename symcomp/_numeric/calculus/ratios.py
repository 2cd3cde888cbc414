"""Ratios of polynomials, whose coefficients stay exact if they can. Common factors are not cancelled."""

from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import sympy as sp

from symcomp._numeric.balls.number import ONE, ZERO, Number, as_integer
from symcomp._numeric.calculus.analytic import Algebra, UnsuitableError, analytic
from symcomp._numeric.program import Env

Coefficients = list[Number]  # from the constant term up

MAX_DEGREE = 64  # products and matrix exponentials cost its square and its cube


class Ratio(NamedTuple):
    top: Coefficients
    bottom: Coefficients

    @staticmethod
    def constant(value: Number) -> "Ratio":
        return Ratio([value], [ONE])

    def plus(self, other: "Ratio") -> "Ratio":
        top = combination(_product(self.top, other.bottom), _product(other.top, self.bottom))
        return Ratio(top, _product(self.bottom, other.bottom))

    def times(self, other: "Ratio") -> "Ratio":
        return Ratio(*map(_product, self, other))

    def power(self, exponent: Number) -> "Ratio":
        if (n := as_integer(exponent)) is None or abs(n) > MAX_DEGREE:
            raise UnsuitableError
        return reduce(Ratio.times, [self if n > 0 else Ratio(*self[::-1])] * abs(n), Ratio.constant(ONE))


def combination(first: Coefficients, second: Coefficients, weight: Number = ONE) -> Coefficients:
    """first + weight second."""
    return [a + weight * b for a, b in zip_longest(first, second, fillvalue=ZERO)]


def _product(first: Coefficients, second: Coefficients) -> Coefficients:
    if len(first) + len(second) - 2 > MAX_DEGREE:
        raise UnsuitableError
    found: Coefficients = [ZERO] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            found[i + j] += a * b
    return found


_RATIOS = Algebra(Ratio.constant, lambda exponent: lambda z: z.power(exponent), Ratio.plus, Ratio.times)


def as_ratio(expr: sp.Expr, z: sp.Symbol, env: Env) -> Ratio:
    """It raises UnsuitableError for any other formula, and for a degree above MAX_DEGREE."""
    return analytic(expr, z, env, _RATIOS)(Ratio([ZERO, ONE], [ONE]))
