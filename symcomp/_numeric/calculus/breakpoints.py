"""The kinks, jumps and peaks of an integrand or a summand as numbers, by a search for changes of sign."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from flint import arb, fmpq

from symcomp._laws.atoms import MOST_LANDMARKS, landmarks, spacings
from symcomp._laws.dependence import is_random, split_terms
from symcomp._laws.functions import Phi
from symcomp._laws.quantities import Binder, P, Quantile, Quantity, StopLoss, Tvar
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import Number, ball, is_infinite, precision, real, size, two_to
from symcomp._numeric.calculus.kinks import differences, notable_values
from symcomp._numeric.calculus.peaks import Curve, Finder, compile_peaks, grid, is_line, may_peak, real_curve
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._runtime.errors import OutOfReachError

CENTRED = (sp.log, sp.erf, sp.erfc, sp.atan, sp.cosh, sp.tanh, Phi)
MAX_JUMPS = 5000


@lru_cache(maxsize=2048)
def compile_breaks(body: sp.Expr, x: sp.Symbol, lattices: bool = True) -> Finder:
    """The special points of `body` in a range of x. `lattices` includes the jumps of floor and its kin."""
    terms = (term for node in _nodes(body, x) if node.is_Add for term in node.args)
    finders = [_zeros(gap, x) for gap in _known(_switches(body, x), body, x)]
    finders += [compile_peaks(term, x) for term in _known(terms, body, x) if may_peak(term, x)]
    finders += [_crossings(curve, x) for curve in _known(_stairs(body, x) if lattices else (), body, x)]
    return lambda env, a, b: [point for finder in finders for point in finder(env, a, b) if a < point < b]


def compile_period(body: sp.Expr, x: sp.Symbol) -> Program | None:
    """The distance between the jumps of `body`, if it has evenly spaced ones."""
    slopes = (curve.diff(x) for curve in _known(_stairs(body, x), body, x))
    return next((compile_expr(1 / sp.Abs(slope)) for slope in slopes if not slope.has(x)), None)


def _known(curves: Iterable[sp.Expr], body: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Those that move with x, and have a value wherever `body` has one."""
    moving = (curve for curve in dict.fromkeys(curves) if curve.has(x) and not is_random(curve))
    return [curve for curve in moving if curve.free_symbols <= body.free_symbols]


def _nodes(expr: sp.Basic, x: sp.Symbol) -> Iterator[sp.Basic]:
    if expr.has(x) and not isinstance(expr, Variable):
        yield expr
        inside = expr.args
        if isinstance(expr, Binder) and expr.point.has(x):
            inside = (expr.body.xreplace({expr.symbol: expr.point}),)
        elif isinstance(expr, sp.Integral):  # a kink of the integrand shows when it passes a limit
            bound, *ends = expr.limits[-1]
            edges = [
                curve.xreplace({bound: end}) for curve in _switches(expr.function, bound) for end in ends
            ]
            inside = (
                *inside,
                *(sp.Abs(edge, evaluate=False) for edge in edges if not edge.has(sp.oo, -sp.oo, sp.nan)),
            )
        for arg in inside:
            yield from _nodes(arg, x)


def _differences(node: sp.Basic) -> list[sp.Expr]:
    return [node.subject - node.point] if isinstance(node, StopLoss) else differences(node)


def _switches(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    for node in _nodes(body, x):
        yield from (value for gap in _differences(node) for value in notable_values(gap, MOST_LANDMARKS))
        if isinstance(node, Quantile | Tvar) and not node.subject.has(x):
            yield from (node.point - P(node.subject <= mark) for mark in landmarks(node.subject))
        if (node.is_Pow and not node.exp.has(x)) or isinstance(node, CENTRED):
            inner = node.args[0]  # its zero is a pole, a branch point, or the centre of a bell or a step
            if not inner.has(Quantity, Binder, sp.Integral, sp.Sum) and (inner == x or inner.is_Add):
                yield inner


def _stairs(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The expressions at whose whole values the body jumps, or has a pole."""
    for node in _nodes(body, x):
        if isinstance(node, sp.floor | sp.ceiling):
            yield node.args[0]
        if isinstance(node, sp.tan):
            yield node.args[0] / sp.pi - sp.S.Half
        if node.is_Pow and node.exp.is_negative and isinstance(node.base, sp.sin | sp.cos | sp.tan):
            yield node.base.args[0] / sp.pi - sp.S.Half * int(isinstance(node.base, sp.cos))
        if isinstance(node, sp.Sum | sp.Product):
            yield from (end for end in node.limits[-1][1:] if not end.has(sp.floor, sp.ceiling))
        for level, random in map(split_terms, filter(is_random, _differences(node))):
            yield from (-level / step for step in spacings(random))


def _zero_of_line(expr: sp.Expr, x: sp.Symbol) -> Finder:
    intercept, slope = compile_expr(expr), compile_expr(expr.diff(x))

    def zero(env: Env, a: Number, b: Number) -> list[Number]:
        c, m = (real_curve(program, x, env)(fmpq(0)) for program in (intercept, slope))
        return [-c / m] if c is not None and not is_infinite(c) and _has_sign(m) else []

    return zero


def _bisect(curve: Curve, low: arb, high: arb, rising: bool) -> Number:
    """The point where the curve changes sign, as a simple fraction if it is one."""
    for _ in range(precision() + 256):
        centre = ((low + high) / 2).mid()
        value = curve(centre)
        if value is None or not low < centre < high or not (value > 0 or value < 0):
            break
        low, high = (low, centre) if (value > 0) == rising else (centre, high)
    simple = sp.Rational(*map(int, (centre.fmpq().p, centre.fmpq().q))).limit_denominator(10**9)
    if curve(exact := fmpq(int(simple.p), int(simple.q))) == 0:
        return exact
    reach = two_to(8 - precision()) * size(centre)
    while reach < high - low and not all(_has_sign(curve(centre + side * reach)) for side in (-1, 1)):
        reach *= 16
    return arb(centre, reach)


def _has_sign(value: Number | None) -> bool:
    return value is not None and (value > 0 or value < 0)


def _sign_changes(curve: Curve, points: list[arb]) -> list[Number]:
    values = [(point, curve(point)) for point in points]
    signed = [(point, value > 0) for point, value in values if value is not None and _has_sign(value)]
    found = [_bisect(curve, p, q, after) for (p, before), (q, after) in pairwise(signed) if before != after]
    touching = [point.fmpq() for point, value in values if value is not None and value == 0]
    return found + touching if len(touching) < 4 else found


def _zeros(expr: sp.Expr, x: sp.Symbol, depth: int = 2) -> Finder:
    if is_line(expr, x):
        return _zero_of_line(expr, x)
    program = compile_expr(expr, x)
    # Two zeros between neighbouring grid points have a turning point, or a kink, between them.
    rough = expr.has(
        Quantity, Binder, sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Piecewise, sp.Integral, sp.Sum
    )
    guides = _known(_switches(expr, x) if rough else [expr.diff(x)], expr, x) if depth else []
    turns = [_zeros(guide, x, depth - 1) for guide in guides if not guide.has(sp.Derivative)]

    def zeros(env: Env, a: Number, b: Number) -> list[Number]:
        extra = [ball(point).mid() for turn in turns for point in turn(env, a, b) if a < point < b]
        return _sign_changes(real_curve(program, x, env), sorted([*grid(a, b), *extra]))

    return zeros


def _crossings(expr: sp.Expr, x: sp.Symbol) -> Finder:
    level = sp.Dummy("level", real=True)
    program, zeros = compile_expr(expr, x), _zeros(expr - level, x)

    def crossings(env: Env, a: Number, b: Number) -> list[Number]:
        values = [value for value in map(real_curve(program, x, env), grid(a, b)) if value is not None]
        heights = [float(ball(real(value))) for value in values] or [0.0]
        if not max(heights) - min(heights) < MAX_JUMPS:
            raise OutOfReachError(f"an integrand has more than {MAX_JUMPS:,} jumps")
        levels = range(int(min(heights)) - 1, int(max(heights)) + 2)
        return [point for k in levels for point in zeros({**env, level: fmpq(k)}, a, b)]

    return crossings
