"""Elementary formulas as functions of a complex ball or of a power series, with principal branches."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import TypeAlias

import sympy as sp
from flint import acb, acb_series, ctx

from symcomp._numeric.balls.number import as_integer
from symcomp._numeric.program import Env, compile_expr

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


def raised(z: Complex, n: int) -> Complex:
    """z^n by squaring: FLINT's own power takes a logarithm, which has no bound near 0."""
    if n < 0:
        return 1 / raised(z, -n)
    result = acb(1)
    for bit in f"{n:b}":
        result = result * result * z if bit == "1" else result * result
    return result


def is_elementary(expr: sp.Expr, z: sp.Symbol) -> bool:
    if expr == z or not expr.has(z):
        return True
    known = expr.is_Add or expr.is_Mul or isinstance(expr, sp.exp | sp.log)
    return (known or (expr.is_Pow and not expr.exp.has(z))) and all(is_elementary(a, z) for a in expr.args)


def analytic(expr: sp.Expr, z: sp.Symbol, env: Env) -> Analytic:
    """An elementary `expr` as a function of z. Its constants are taken once, at the present precision."""
    if expr == z:
        return lambda value: value
    if not expr.has(z):
        constant = acb(compile_expr(expr)(env))
        return lambda value: constant
    if expr.is_Add or expr.is_Mul:
        fixed, moving = expr.as_independent(z, as_Add=expr.is_Add)
        parts = [analytic(part, z, env) for part in (*expr.func.make_args(moving), fixed)]
        join = operator.add if expr.is_Add else operator.mul
        return lambda value: reduce(join, [part(value) for part in parts])
    inner = analytic(expr.args[0], z, env)
    if isinstance(expr, sp.exp):
        return lambda value: inner(value).exp()
    if isinstance(expr, sp.log):
        return lambda value: inner(value).log()
    exponent = compile_expr(expr.exp)(env)
    if (whole := as_integer(exponent)) is not None:
        return lambda value: raised(inner(value), whole)
    factor = acb(exponent)
    return lambda value: (inner(value).log() * factor).exp()
