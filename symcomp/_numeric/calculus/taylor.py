"""Derivatives of high order from Taylor series in balls, for exponentials and powers of linear functions."""

from collections.abc import Callable
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import arb, arb_poly, fmpq

from symcomp._numeric.balls.elementary import power
from symcomp._numeric.balls.number import Number, as_integer, is_infinite, is_zero, note_method
from symcomp._numeric.distributions.memory import by_parameters
from symcomp._numeric.program import Env, compile_condition, compile_expr
from symcomp._runtime.errors import OutOfReachError

MAX_ORDER = 2**17 - 1
_BLOCK = 32  # below this length, products of polynomials do not pay
_LENGTH = sp.Dummy("length")

Expansion = Callable[[Env, int], arb_poly]


class _UnsuitableError(Exception):
    """The function has another form, or is not real and analytic at the point."""


def compile_taylor(body: sp.Expr, symbol: sp.Symbol) -> Callable[[Env, int], Number | None]:
    """The derivative of a given order at the value of `symbol`, or None where this method does not apply."""
    try:
        expansion = _expansion(body, symbol)
    except _UnsuitableError:
        return lambda env, times: None
    series = by_parameters(lambda env: expansion(env, int(env[_LENGTH])), {*body.free_symbols, _LENGTH})

    def derivative(env: Env, times: int) -> Number | None:
        if times > MAX_ORDER:
            raise OutOfReachError(f"Taylor series are taken up to the order {MAX_ORDER}")
        try:  # a power of two, so that one series serves many orders
            coefficient = series({**env, _LENGTH: fmpq(1 << times.bit_length())})[times]
        except _UnsuitableError:
            return None
        note_method("Taylor series", rigorous=True)
        return fmpq(0) if is_zero(coefficient) else coefficient * arb.fac_ui(times)

    return derivative


def _expansion(expr: sp.Expr, symbol: sp.Symbol) -> Expansion:
    if symbol not in expr.free_symbols or expr == symbol:
        value, slope = compile_expr(expr), int(expr == symbol)
        return lambda env, length: arb_poly([_real(value(env)), slope])
    if expr.is_Add or expr.is_Mul:
        parts, join = [_expansion(arg, symbol) for arg in expr.args], add if expr.is_Add else mul
        return lambda env, length: reduce(
            lambda a, b: join(a, b).truncate(length), (part(env, length) for part in parts)
        )
    if isinstance(expr, sp.exp):
        exponent = _expansion(expr.args[0], symbol)
        return lambda env, length: _exponential(exponent(env, length), length)
    if expr.is_Pow and symbol not in expr.exp.free_symbols:
        base, degree = _expansion(expr.base, symbol), compile_expr(expr.exp)
        return lambda env, length: _raised(base(env, length + 2), degree(env), length)
    if isinstance(expr, sp.Piecewise) and expr.args[-1].cond is sp.true:
        if any(symbol in piece.cond.free_symbols for piece in expr.args):
            raise _UnsuitableError
        pieces = [(compile_condition(piece.cond), _expansion(piece.expr, symbol)) for piece in expr.args]
        return lambda env, length: next(part for holds, part in pieces if holds(env))(env, length)
    raise _UnsuitableError


def _real(x: Number) -> arb:
    if not isinstance(x, fmpq | arb) or is_infinite(x):
        raise _UnsuitableError
    return arb(x)


def _raised(base: arb_poly, exponent: Number, length: int) -> arb_poly:
    """By the binomial series."""
    if base.degree() > 1 or not (base[0] > 0 or (base[0] < 0 and as_integer(exponent) is not None)):
        raise _UnsuitableError
    ratio, terms = base[1] / base[0], [_real(power(base[0], exponent))]
    for n in range(1, length):
        terms.append(terms[-1] * ratio * (exponent - n + 1) / n)
    return arb_poly(terms)


def _exponential(exponent: arb_poly, length: int) -> arb_poly:
    """From f' = g' f, by halves. Unlike Newton's method it adds no cancellation, so tiny terms stay sharp."""
    slope = exponent.derivative().left_shift(1)
    near = [slope[j] for j in range(_BLOCK)]
    terms = [exponent[0].exp(), *[arb(0)] * (length - 1)]

    def finish(start: int, stop: int) -> None:
        """On entry, terms[start:stop] hold what all earlier terms add to n f_n."""
        if stop - start <= _BLOCK:
            for n in range(max(start, 1), stop):
                terms[n] = sum(map(mul, terms[start:n], near[n - start : 0 : -1]), terms[n]) / n
            return
        half = (start + stop) // 2
        finish(start, half)
        carried = arb_poly(terms[start:half]) * slope.truncate(stop - start)
        for n in range(half, stop):
            terms[n] += carried[n - start]
        finish(half, stop)

    finish(0, length)
    return arb_poly(terms)
