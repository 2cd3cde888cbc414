"""Where an integrand or a summand jumps, bends or peaks, read from the form of its expression."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations, pairwise
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from symcomp._laws.atoms import landmarks, spacings
from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Phi
from symcomp._laws.quantities import AtPoint, Binder, P, Pdf, Quantile, Quantity, Tvar
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import (
    Number,
    ball,
    is_infinite,
    magnitude,
    midpoint,
    precision,
    real,
    size,
    two_to,
)
from symcomp._numeric.program import Env, Program, compile_expr
from symcomp._runtime.errors import OutOfReachError, UndefinedError

Finder: TypeAlias = Callable[[Env, Number, Number], list[Number]]
Curve: TypeAlias = Callable[[Number], Number | None]

CENTRED = (sp.log, sp.erf, sp.erfc, sp.atan, sp.cosh, sp.tanh, Phi)
MAX_JUMPS = 5000


@lru_cache(maxsize=2048)
def compile_breaks(body: sp.Expr, x: sp.Symbol, lattices: bool = True) -> Finder:
    """The special points of `body` in a range of x. `lattices` includes the jumps of floor and its kin."""
    finders = [_zeros(curve, x) for curve in dict.fromkeys(_switches(body, x)) if _is_known(curve, body, x)]
    finders += [_peaks(term, x) for term in dict.fromkeys(_humps(body, x)) if _is_known(term, body, x)]
    if lattices:
        finders += [
            _crossings(curve, x) for curve in dict.fromkeys(_stairs(body, x)) if _is_known(curve, body, x)
        ]
    return lambda env, a, b: [point for finder in finders for point in finder(env, a, b) if a < point < b]


def compile_period(body: sp.Expr, x: sp.Symbol) -> Program | None:
    """The distance between the jumps of `body`, if it has evenly spaced ones."""
    for curve in _stairs(body, x):
        if _is_known(curve, body, x) and not (slope := curve.diff(x)).has(x):
            return compile_expr(1 / sp.Abs(slope))
    return None


def _is_known(curve: sp.Expr, body: sp.Expr, x: sp.Symbol) -> bool:
    return curve.has(x) and not is_random(curve) and curve.free_symbols <= body.free_symbols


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


def _levels(node: sp.Basic) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """(random expression, level) where the node sets the one against the other."""
    if isinstance(node, AtPoint) and (isinstance(node, Pdf) or node.word == "stop_loss"):
        yield node.subject, node.point
    for difference in _differences(node):
        if is_random(difference):
            terms = sp.Add.make_args(difference)
            random = sp.Add(*filter(is_random, terms))
            yield random, random - difference


def _differences(node: sp.Basic) -> list[sp.Expr]:
    """The expressions at whose zeros the node changes its formula."""
    if isinstance(node, sp.Rel | sp.Min | sp.Max):
        return [a - b for a, b in combinations(node.args, 2)]
    return [node.args[0]] if isinstance(node, sp.Abs | sp.sign) else []


def _switches(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    for node in _nodes(body, x):
        yield from _differences(node)
        for random, level in _levels(node):
            yield from (level - mark for mark in landmarks(random))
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
        for random, level in _levels(node):
            yield from (level / step for step in spacings(random))


def _humps(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The terms of inner sums that may have a narrow peak, which the other terms would hide."""
    for node in _nodes(body, x):
        for term in node.args if node.is_Add else ():
            if term.has(Binder, sp.Integral, sp.Sum, sp.Product) or len(term.atoms(Variable)) > 1:
                continue
            factors = sp.Mul.make_args(term.as_independent(x, as_Add=False)[1])
            if (
                term.has(x)
                and not (len(factors) == 1 and _is_monotone(factors[0], x))
                and not _is_costly(term)
            ):
                yield term


def _is_monotone(expr: sp.Expr, x: sp.Symbol) -> bool:
    if isinstance(expr, sp.exp | sp.log):
        return _is_line(expr.args[0], x)
    return expr == x or (
        expr.is_Pow
        and all(_is_line(arg, x) for arg in expr.args)
        and not all(arg.has(x) for arg in expr.args)
    )


def _is_costly(term: sp.Expr) -> bool:
    return any(not isinstance(node, Pdf) for node in term.atoms(Quantity))


def _is_line(expr: sp.Expr, x: sp.Symbol) -> bool:
    return bool(expr.is_polynomial(x)) and not expr.diff(x).has(x)


def _curve(program: Program, x: sp.Symbol, env: Env) -> Curve:
    """The real values of a program, and None where it has none: the integrand itself reports that."""

    def curve(at: Number) -> Number | None:
        try:
            value = program({**env, x: at})
        except (UndefinedError, OutOfReachError):
            return None
        return None if type(value) is acb else value

    return curve


def _line(expr: sp.Expr, x: sp.Symbol) -> Callable[[Env], tuple[Number, Number] | None]:
    """The intercept and the slope of a line, if they are real and finite and it is not level."""
    intercept, slope = compile_expr(expr), compile_expr(expr.diff(x))

    def line(env: Env) -> tuple[Number, Number] | None:
        c, m = (_curve(program, x, env)(fmpq(0)) for program in (intercept, slope))
        usable = c is not None and m is not None and not is_infinite(c) and (m > 0 or m < 0)
        return (c, m) if usable else None

    return line


def _grid(a: Number, b: Number) -> list[arb]:
    """Points through the range, evenly and also ever closer to its ends."""
    if is_infinite(a) and is_infinite(b):
        return [*_grid(a, fmpq(0)), arb(0), *_grid(fmpq(0), b)]
    if is_infinite(a):
        return [-point for point in reversed(_grid(-b, -a))]
    if is_infinite(b):
        offsets = [two_to(k) for k in (-200, -60, -30, -20, *range(-12, 24), 28, 34, 42, 60, 200)]
    else:
        near = [two_to(-k) for k in (100, 40, 20, 12, 8, 6)]
        shares = [*near, *(arb(k) / 32 for k in range(1, 32)), *(1 - share for share in reversed(near))]
        offsets = [share * (b - a) for share in shares]
    return [point for offset in offsets if a < (point := (a + offset).mid()) < b]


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
    if _is_line(expr, x):
        line = _line(expr, x)
        return lambda env, a, b: [-found[0] / found[1]] if (found := line(env)) else []
    program = compile_expr(expr, x)
    # Two zeros between neighbouring grid points have a turning point, or a kink, between them.
    rough = expr.has(
        Quantity, Binder, sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Piecewise, sp.Integral, sp.Sum
    )
    guides = list(dict.fromkeys(_switches(expr, x))) if rough else [expr.diff(x)]
    usable = [
        guide for guide in guides if depth and _is_known(guide, expr, x) and not guide.has(sp.Derivative)
    ]
    turns = [_zeros(guide, x, depth - 1) for guide in usable]

    def zeros(env: Env, a: Number, b: Number) -> list[Number]:
        extra = [ball(point).mid() for turn in turns for point in turn(env, a, b) if a < point < b]
        return _sign_changes(_curve(program, x, env), sorted([*_grid(a, b), *extra]))

    return zeros


def _crossings(expr: sp.Expr, x: sp.Symbol) -> Finder:
    level = sp.Dummy("level", real=True)
    program, zeros = compile_expr(expr, x), _zeros(expr - level, x)

    def crossings(env: Env, a: Number, b: Number) -> list[Number]:
        values = [value for value in map(_curve(program, x, env), _grid(a, b)) if value is not None]
        heights = [float(ball(real(value))) for value in values] or [0.0]
        if not max(heights) - min(heights) < MAX_JUMPS:
            raise OutOfReachError(f"an integrand has more than {MAX_JUMPS:,} jumps")
        levels = range(int(min(heights)) - 1, int(max(heights)) + 2)
        return [point for k in levels for point in zeros({**env, level: fmpq(k)}, a, b)]

    return crossings


def _peaks(term: sp.Expr, x: sp.Symbol) -> Finder:
    program = compile_expr(term, x)

    def peaks(env: Env, a: Number, b: Number) -> list[Number]:
        curve = _curve(program, x, env)

        def height(at: arb) -> float:
            """NaN where there is no value, so that a rise into an overflow is no peak."""
            return float("nan") if (value := curve(at)) is None else magnitude(value)

        grid = _grid(a, b)
        heights = [height(point) for point in grid]
        tops = [i for i in range(1, len(grid) - 1) if heights[i - 1] <= heights[i] >= heights[i + 1]]
        sharp = [i for i in tops if heights[i] - min(heights[i - 1], heights[i + 1]) > 16]
        return [_summit(height, grid[i - 1], grid[i + 1]) for i in sharp]

    return peaks


def _summit(height: Callable[[arb], float], low: arb, high: arb) -> fmpq:
    """A point near the top of a single peak, by ternary search."""
    for _ in range(2 * precision()):
        left, right = ((2 * low + high) / 3).mid(), ((low + 2 * high) / 3).mid()
        one, other = height(left), height(right)
        if max(one, other) - min(height(low), height(high)) <= 2:
            break
        low, high = (left, high) if one < other else (low, right) if one > other else (left, right)
    return midpoint((low + high) / 2)
