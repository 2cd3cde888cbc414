"""Rigorous integrals of analytic integrands over finite ranges, by FLINT's Gauss-Legendre routine."""

from collections.abc import Callable

import sympy as sp
from flint import acb, arb

from symcomp._errors import OutOfReachError, UndefinedError
from symcomp._numeric.number import (
    Number,
    accuracy,
    ball,
    current_record,
    is_finite,
    is_infinite,
    note_method,
    precision,
    target_bits,
)
from symcomp._numeric.program import Env, compile_expr

# Single-valued in the whole plane: at a pole their balls are unbounded, which FLINT notices.
_MEROMORPHIC = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)
EVALUATIONS_PER_BIT = 6


def _branching(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """What must stay in the right half-plane for `expr` to be analytic in x; None if that is not known."""
    if expr == x or not expr.has(x):
        return []
    if not isinstance(expr, (*_MEROMORPHIC, sp.Pow, sp.log)):
        return None
    found = [expr.args[0]] if isinstance(expr, sp.log) or (expr.is_Pow and not expr.exp.is_Integer) else []
    for arg in expr.args:
        if (inner := _branching(arg, x)) is None:
            return None
        found += inner
    return found


def compile_enclosure(body: sp.Expr, x: sp.Symbol) -> Callable[[Env, Number, Number], Number | None] | None:
    """A route to the integral of `body`, if it has the form for one. The route may give up with None."""
    if (bases := _branching(body, x)) is None:
        return None
    program, guards = compile_expr(body, x), [compile_expr(base, x) for base in bases]

    def enclosure(env: Env, a: Number, b: Number) -> Number | None:
        inner = dict(env)

        def f(z: Number) -> Number:
            inner[x] = z
            try:
                return program(inner) if all(ball(g(inner)).real > 0 for g in guards) else arb.nan()
            except (UndefinedError, OutOfReachError):
                return arb.nan()

        if is_infinite(a) or is_infinite(b):
            return None
        samples = [f(z) for z in (a, b, (ball(a) + b) / 2)]
        if not all(map(is_finite, samples)):
            return None
        is_real = not current_record().complex_allowed and acb not in map(type, (*samples, *env.values()))
        budget = EVALUATIONS_PER_BIT * precision()
        try:
            value = acb.integral(lambda z, analytic: acb(f(z)), a, b, abs_tol=0, eval_limit=budget)
        except SystemError as wrapper:  # FLINT's word for a deadline that fell inside the callback
            cause: BaseException = wrapper
            while isinstance(cause, SystemError) and cause.__cause__:  # each later call wraps it anew
                cause = cause.__cause__
            raise cause from None
        value = value.real if is_real else value
        if not value.is_finite() or accuracy(value) < target_bits():
            return None
        note_method("Gauss-Legendre quadrature with error bounds", rigorous=True)
        return value

    return enclosure
