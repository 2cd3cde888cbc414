"""Elementary formulas in one variable, read as functions of a complex ball, a series or the like."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial, reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import acb, acb_poly, acb_series, ctx

from symcomp._numeric.balls.number import Number, as_integer
from symcomp._numeric.program import Env, compile_condition, compile_expr

Complex: TypeAlias = acb | acb_series
Analytic: TypeAlias = Callable[[Complex], Complex]


@contextmanager
def series_length(length: int) -> Iterator[None]:
    """FLINT cuts every series at this length, in silence."""
    before, ctx.cap = ctx.cap, length
    try:
        yield
    finally:
        ctx.cap = before


def whole_power(z: Complex, n: int) -> Complex:
    """z^n by squaring: FLINT's own power takes a logarithm, which has no bound near 0."""
    if n < 0:
        return 1 / whole_power(z, -n)
    result = acb(1)
    for bit in f"{n:b}":
        result = result * result * z if bit == "1" else result * result
    return result


def polynomial(coefficients: Sequence[Number]) -> Analytic:
    """Each step of Horner's rule may lose half a bit of a complex ball, so it runs in blocks."""
    whole, width = acb_poly(list(map(acb, coefficients))), math.isqrt(len(coefficients)) + 1

    @cache
    def taylor(n: int) -> tuple[acb_poly, list[acb_poly]]:
        """The n-th derivative over n!, and its blocks."""
        found = taylor(n - 1)[0].derivative() * (acb(1) / n) if n else whole
        terms = found.coeffs()
        return found, [acb_poly(terms[k : k + width]) for k in range(0, len(terms), width)]

    def at(z: acb, n: int) -> acb:
        return acb_poly([block(z) for block in taylor(n)[1]])(whole_power(z, width))

    def value(z: Complex) -> Complex:
        start, *rest = [z] if isinstance(z, acb) else z.coeffs() or [acb(0)]
        if not rest:
            return at(start, 0)
        outer = acb_series([at(start, n) for n in range(min(ctx.cap, len(coefficients)))])
        return outer(acb_series([0, *rest]))  # FLINT composes only without a constant term

    return value


def is_elementary(expr: sp.Expr, z: sp.Symbol) -> bool:
    if expr == z or not expr.has(z):
        return True
    known = expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp | sp.log)
    return (known or (expr.is_Pow and not expr.exp.has(z))) and all(is_elementary(a, z) for a in expr.args)


class UnsuitableError(Exception):
    """A formula leaves the algebra in which it is read."""


class Algebra(NamedTuple):
    """What the operations of a formula mean. None stands for one that has no meaning."""

    constant: Callable[[Number], Any]
    power: Callable[[Number], Callable[[Any], Any]]  # the function with this exponent
    add: Callable[[Any, Any], Any] = operator.add
    multiply: Callable[[Any, Any], Any] = operator.mul
    exp: Callable[[Any], Any] | None = None
    log: Callable[[Any], Any] | None = None


def _principal_power(exponent: Number) -> Analytic:
    whole, factor = as_integer(exponent), acb(exponent)
    return (lambda z: (z.log() * factor).exp()) if whole is None else lambda z: whole_power(z, whole)


COMPLEX = Algebra(acb, _principal_power, exp=operator.methodcaller("exp"), log=operator.methodcaller("log"))


def analytic(expr: sp.Expr, z: sp.Symbol, env: Env, algebra: Algebra = COMPLEX) -> Callable[[Any], Any]:
    """`expr` as a function of z. Its constants are taken once, at the present precision."""
    read = partial(analytic, z=z, env=env, algebra=algebra)
    if expr == z:
        return lambda value: value
    if z not in expr.free_symbols:
        constant = algebra.constant(compile_expr(expr)(env))
        return lambda value: constant
    if expr.is_Add or expr.is_Mul:
        moving, fixed = sp.sift(expr.args, lambda arg: z in arg.free_symbols, binary=True)
        parts = [*map(read, moving), *([read(expr.func(*fixed))] if fixed else [])]
        join = algebra.add if expr.is_Add else algebra.multiply
        return lambda value: reduce(join, [part(value) for part in parts])
    if isinstance(expr, sp.Piecewise) and not any(z in case.cond.free_symbols for case in expr.args):
        for case in expr.args:
            if compile_condition(case.cond)(env):
                return read(case.expr)
    if expr.is_Pow and z not in expr.exp.free_symbols:
        outer = algebra.power(compile_expr(expr.exp)(env))
    elif (function := {sp.exp: algebra.exp, sp.log: algebra.log}.get(type(expr))) is not None:
        outer = function
    else:
        raise UnsuitableError
    inner = read(expr.args[0])
    return lambda value: outer(inner(value))
