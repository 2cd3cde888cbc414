"""The value of a formula at a sample point, as a ball. One negative value spares the search for a proof."""

import math
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq

# Values of very different sizes, so that each term of a sum has its turn to outweigh the others.
_SIZES = (sp.Rational(5, 7), sp.Rational(201, 2), sp.Rational(1, 90), sp.Rational(10, 3))
_POINTS = 4
_FUNCTIONS = {sp.exp: arb.exp, sp.log: arb.log, sp.Abs: abs, sp.gamma: arb.gamma}
_UNKNOWN = arb("nan")


def is_negative_somewhere(expr: sp.Expr) -> bool:
    """Whether a point was found that meets the assumptions of the symbols, and where `expr` < 0."""
    symbols = sorted(expr.free_symbols, key=lambda symbol: symbol.name)
    menus = [_values_for(symbol) for symbol in symbols]
    if not symbols or not all(menus):
        return False
    for turn in range(_POINTS):
        # The symbols step through their menus at different speeds, which varies their order.
        values = (menu[(turn + place * (turn + 1)) % len(menu)] for place, menu in enumerate(menus))
        if _ball(expr, dict(zip(symbols, values, strict=True))) < 0:
            return True
    return False


@lru_cache(maxsize=4096)
def _values_for(symbol: sp.Symbol) -> tuple[arb, ...]:
    sizes = map(sp.ceiling, _SIZES) if symbol.is_integer else _SIZES
    facts = symbol.assumptions0.items()
    return tuple(
        _ball(value, {})
        for size in sizes
        for value in (size, -size)
        if all(getattr(value, f"is_{fact}") == told for fact, told in facts)
    )


def _ball(expr: sp.Basic, point: dict[sp.Symbol, arb]) -> arb:
    """NaN, which is in no order, where the value is not real or has a function that is not known here."""
    if expr.is_Symbol:
        return point[expr]
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    if expr.is_Add or expr.is_Mul:
        parts = (_ball(arg, point) for arg in expr.args)
        return sum(parts, arb(0)) if expr.is_Add else math.prod(parts, start=arb(1))
    if expr.is_Pow:
        return _ball(expr.base, point) ** _ball(expr.exp, point)
    if function := _FUNCTIONS.get(expr.func):
        return function(_ball(expr.args[0], point))
    return _UNKNOWN
