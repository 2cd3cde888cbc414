"""Narrow peaks of the terms of a sum, found on a grid. The other terms would hide them from a quadrature."""

from collections.abc import Callable
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws.quantities import Binder, Pdf, Quantity
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import Number, is_infinite, magnitude, midpoint, precision, two_to
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._runtime.errors import OutOfReachError, UndefinedError

Finder: TypeAlias = Callable[[Env, Number, Number], list[Number]]  # points between two ends
Curve: TypeAlias = Callable[[Number], Number | None]

_SHARP, _FLAT = 16, 2  # bits by which a peak tops a neighbour on the grid, and the ends of its last bracket


def may_peak(term: sp.Expr, x: sp.Symbol) -> bool:
    """Whether a term is not plainly monotone, and cheap enough to be searched."""
    is_costly = any(not isinstance(node, Pdf) for node in term.atoms(Quantity))
    if is_costly or term.has(Binder, sp.Integral, sp.Sum, sp.Product) or len(term.atoms(Variable)) > 1:
        return False
    shape = term.as_independent(x, as_Add=False)[1]
    if isinstance(shape, sp.Pow | sp.exp | sp.log) and sum(arg.has(x) for arg in shape.args) == 1:
        return not all(is_line(arg, x) for arg in shape.args)
    return shape != x


def is_line(expr: sp.Expr, x: sp.Symbol) -> bool:
    return bool(expr.is_polynomial(x)) and not expr.diff(x).has(x)


def real_curve(program: Program, x: sp.Symbol, env: Env) -> Curve:
    """The real values of a program, and None where it has none: the integrand itself reports that."""

    def curve(at: Number) -> Number | None:
        try:
            value = program({**env, x: at})
        except (UndefinedError, OutOfReachError):
            return None
        return None if type(value) is acb else value

    return curve


def grid(a: Number, b: Number) -> list[arb]:
    """Points through the range, evenly and also ever closer to its ends."""
    if is_infinite(a) and is_infinite(b):
        return [*grid(a, fmpq(0)), arb(0), *grid(fmpq(0), b)]
    if is_infinite(a):
        return [-point for point in reversed(grid(-b, -a))]
    if is_infinite(b):
        offsets = [two_to(k) for k in (-200, -60, -30, -20, *range(-12, 24), 28, 34, 42, 60, 200)]
    else:
        near = [two_to(-k) for k in (100, 40, 20, 12, 8, 6)]
        shares = [*near, *(arb(k) / 32 for k in range(1, 32)), *(1 - share for share in reversed(near))]
        offsets = [share * (b - a) for share in shares]
    return [point for offset in offsets if a < (point := (a + offset).mid()) < b]


def compile_peaks(term: sp.Expr, x: sp.Symbol) -> Finder:
    program = compile_expr(term, x)

    def peaks(env: Env, a: Number, b: Number) -> list[Number]:
        curve = real_curve(program, x, env)

        def height(at: arb) -> float:
            """NaN where there is no value, so that a rise into an overflow is no peak."""
            return float("nan") if (value := curve(at)) is None else magnitude(value)

        points = grid(a, b)
        heights = [height(point) for point in points]
        tops = [i for i in range(1, len(points) - 1) if heights[i - 1] <= heights[i] >= heights[i + 1]]
        sharp = [i for i in tops if heights[i] - min(heights[i - 1], heights[i + 1]) > _SHARP]
        return [_summit(height, points[i - 1], points[i + 1]) for i in sharp]

    return peaks


def _summit(height: Callable[[arb], float], low: arb, high: arb) -> fmpq:
    """A point near the top of a single peak, by ternary search."""
    for _ in range(2 * precision()):
        left, right = ((2 * low + high) / 3).mid(), ((low + 2 * high) / 3).mid()
        one, other = height(left), height(right)
        if max(one, other) - min(height(low), height(high)) <= _FLAT:
            break
        low, high = (left, high) if one < other else (low, right) if one > other else (left, right)
    return midpoint((low + high) / 2)
