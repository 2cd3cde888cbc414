"""Derivatives of high order from Taylor series in balls, for exponentials and powers of linear functions."""

from collections.abc import Callable
from functools import partial

import sympy as sp
from flint import arb, arb_poly, fmpq

from symcomp._numeric.balls.elementary import power
from symcomp._numeric.balls.number import ONE, ZERO, Number, as_integer, is_infinite, is_zero, note_method
from symcomp._numeric.calculus.analytic import Algebra, UnsuitableError, analytic
from symcomp._numeric.calculus.power_series import PanjerRecursion, miller
from symcomp._numeric.distributions.memory import by_parameters
from symcomp._numeric.program import Env
from symcomp._runtime.errors import OutOfReachError

MAX_ORDER = 2**17 - 1
_LENGTH = sp.Dummy("length")


def compile_taylor(body: sp.Expr, symbol: sp.Symbol) -> Callable[[Env, int], Number | None]:
    """The derivative of a given order at the value of `symbol`, or None where this method does not apply."""

    def expansion(env: Env) -> arb_poly:
        function = analytic(body, symbol, env, _truncated(int(env[_LENGTH])))
        return function(arb_poly([_real(env[symbol]), 1]))

    series = by_parameters(expansion, {*body.free_symbols, symbol, _LENGTH})

    def derivative(env: Env, times: int) -> Number | None:
        if times > MAX_ORDER:
            raise OutOfReachError(f"Taylor series are taken up to the order {MAX_ORDER}")
        try:  # a power of two, so that one series serves many orders
            coefficient = series({**env, _LENGTH: fmpq(1 << times.bit_length())})[times]
        except UnsuitableError:
            return None
        note_method("Taylor series", rigorous=True)
        return fmpq(0) if is_zero(coefficient) else coefficient * arb.fac_ui(times)

    return derivative


def _real(x: Number) -> arb:
    if not isinstance(x, fmpq | arb) or is_infinite(x):
        raise UnsuitableError
    return arb(x)


def _truncated(length: int) -> Algebra:
    """Real series of this length."""

    def binomial(exponent: Number, base: arb_poly) -> arb_poly:
        if base.degree() > 1 or not (base[0] > 0 or (base[0] < 0 and as_integer(exponent) is not None)):
            raise UnsuitableError
        return arb_poly(miller(base.coeffs(), exponent, _real(power(base[0], exponent)), length))

    def exponential(f: arb_poly) -> arb_poly:
        return arb_poly(PanjerRecursion(ZERO, ONE, [f[j] for j in range(length)], [f[0].exp()]).table())

    return Algebra(
        constant=lambda c: arb_poly([_real(c)]),
        power=lambda exponent: partial(binomial, exponent),
        multiply=lambda f, g: (f * g).truncate(length),
        exp=exponential,
    )
