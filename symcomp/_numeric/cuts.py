"""The values of a symbol at which a condition starts to hold, or a formula changes its branch."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.core.relational import Relational

from symcomp._laws.atoms import landmarks
from symcomp._laws.cases import replaced
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.quantities import Diff, Lim, Pdf
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.support import support_of

_LARGEST_EXPANSION = 60
_MOST_MARKS = 8


def gaps(expr: sp.Basic) -> list[sp.Expr]:
    """Expressions that are zero where `expr`, a formula or a condition, may jump or bend."""
    found = (fixed for node in sp.preorder_traversal(expr) for gap in switches(node) for fixed in _fixed(gap))
    return [gap for gap in dict.fromkeys(found) if gap.free_symbols and not gap.has(sp.oo, -sp.oo, sp.nan)]


def switches(node: sp.Basic) -> Iterator[sp.Expr]:
    """The gaps of this node alone. They may be random."""
    if isinstance(node, Relational) and isinstance(node.lhs, sp.Expr):
        yield node.lhs - node.rhs
    elif isinstance(node, Pdf):
        yield node.subject - node.point
    elif isinstance(node, Diff | Lim):
        if not node.point.is_infinite:
            yield from (gap.xreplace({node.symbol: node.point}) for gap in gaps(node.body))
        if isinstance(node, Lim):
            yield from _balances(node.body, node.symbol)
        elif not node.order.is_number:  # the derivatives of a power end at its degree
            powers = sorted(node.body.atoms(sp.Pow), key=sp.default_sort_key)
            yield from (node.order - p.exp for p in powers if p.exp.is_Integer and p.base.has(node.symbol))
    elif node.is_Pow and not is_random(node):
        yield from [node.exp] if node.base == 0 else [] if node.exp.is_integer else _squared(node.base)
    elif isinstance(node, sp.Min | sp.Max):
        yield from (first - second for first, second in combinations(node.args, 2))
    elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
        yield node.args[0]
    elif isinstance(node, sp.floor | sp.ceiling):
        yield from (node.args[0] - whole for whole in (1, 2))
    elif isinstance(node, sp.Contains) and not node.args[0].is_Symbol:
        yield from (node.args[0] - whole for whole in (1, 2, 3, 0, 5, 12, -1, -2))
    elif isinstance(node, sp.Sum | sp.Product | sp.Integral):
        yield from (limit[2] - limit[1] for limit in node.limits if len(limit) == 3)
        yield from _resonances(node.function, node.limits[0][0], not isinstance(node, sp.Integral))
        if node.limits[0].has(sp.oo, -sp.oo):  # a factor may vanish just where the rest diverges
            scale = node.function.as_independent(node.limits[0][0], as_Add=False)[0]
            yield from (
                f for f in sp.Mul.make_args(scale) if not (f.is_Atom or is_random(f) or opaque_parts(f))
            )


def _resonances(body: sp.Expr, x: sp.Symbol, is_stepwise: bool) -> Iterator[sp.Expr]:
    """Where a wave stands still or two keep in step, so that they do not cancel over a period."""
    waves = sp.ordered(wave for wave in body.atoms(sp.sin, sp.cos) if wave.has(x))
    paces = [pace for wave in waves if not opaque_parts(wave) and not (pace := wave.args[0].diff(x)).has(x)]
    turning = (wave.args[0].diff(x) for wave in sp.ordered(body.atoms(sp.exp)) if not opaque_parts(wave))
    paces += [pace for rate in turning if (pace := rate.as_coefficient(sp.I)) and not pace.has(x)]
    yield from paces
    yield from (pace - 2 * sp.pi for pace in paces if is_stepwise)  # a whole turn in each step
    yield from (one + sign * other for one, other in combinations(paces, 2) for sign in (-1, 1))


def _balances(body: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Where a part of `body` turns from growing with x to shrinking, so that its limit jumps."""
    for node in sp.preorder_traversal(body):
        if is_random(node) or not node.has(x):
            continue
        if node.is_Pow and node.base.has(x) != node.exp.has(x):
            yield node.exp if node.base.has(x) else sp.Abs(node.base, evaluate=False) - 1
        elif node.is_Mul:
            yield from (f for f in node.args if not (f.has(x) or f.is_Atom or opaque_parts(f)))
            if not (degree := node.as_powers_dict()[x] + sp.S.Zero).has(x):
                yield degree


def _squared(radicand: sp.Expr) -> list[sp.Expr]:
    """The repeated factors of a polynomial, whose root is an absolute value in disguise."""
    if opaque_parts(radicand) or not (radicand.is_Add and radicand.free_symbols and radicand.is_polynomial()):
        return []
    if sp.count_ops(radicand) > _LARGEST_EXPANSION or _has_high_power(radicand):
        return []
    return [factor.as_expr() for factor, times in sp.Poly(radicand).sqf_list()[1] if times > 1]


def _has_high_power(expr: sp.Expr) -> bool:
    return any(power.exp.is_Integer and abs(power.exp) > 4 for power in expr.atoms(sp.Pow))


def steps_beside(expr: sp.Basic, edges: Mapping[sp.Symbol, Sequence[sp.Expr]]) -> Iterator[sp.Expr]:
    """The gaps of each floor next to the edges of a range, which may leave out its first steps."""
    for node in sorted(expr.atoms(sp.floor, sp.ceiling), key=sp.default_sort_key):
        (inner,), symbols = node.args, node.free_symbols
        if len(symbols) == 1 and not is_random(inner) and not opaque_parts(inner):
            (symbol,) = symbols
            for value in (inner.xreplace({symbol: edge}) for edge in edges.get(symbol, ()) if edge != 0):
                if value.is_number and value.is_real:
                    yield from (inner - sp.floor(value) - 1, inner - sp.ceiling(value) + 1)


def _fixed(gap: sp.Expr) -> list[sp.Expr]:
    """`gap` with its variables at their atoms and at the ends of their supports."""
    return notable_values(gap) if is_random(gap) else [gap]


def notable_values(expr: sp.Expr) -> list[sp.Expr]:
    """A few of the values at which the law of `expr` may have an atom or a kink."""
    found = landmarks(expr)[:_MOST_MARKS]
    if len(present := variables(expr)) == 1:
        lower, upper, whole, *_ = support_of(present[0], Region())
        marks = [lower, upper, *([lower + 1, lower + 2] if whole else [])]
        found += [replaced(expr, {present[0]: mark}) for mark in marks if not mark.is_infinite]
    return [value for value in dict.fromkeys(found) if not value.has(sp.oo, -sp.oo, sp.nan, sp.zoo)]


def zeros(gap: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Formulas for some of the values of `symbol` at which `gap` vanishes. They need not be real."""
    return tuple(zero for zero in _zeros(gap, symbol) if zero is not None)


def has_known_zeros(gap: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether `zeros` leaves none out."""
    return None not in _zeros(gap, symbol)


@lru_cache(maxsize=4096)
def _zeros(gap: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr | None, ...]:
    masks = {part: mask for part, mask in opaque_parts(gap).items() if symbol not in part.free_symbols}
    unmask = {mask: part for part, mask in masks.items()}
    found = _solutions(gap.xreplace(masks), symbol, sp.S.Zero)
    return tuple(None if zero is None else zero.xreplace(unmask) for zero in found)


def _solutions(expr: sp.Expr, symbol: sp.Symbol, target: sp.Expr) -> list[sp.Expr | None]:
    """None stands for those that have no formula."""
    if expr == symbol:
        return [target]
    if symbol not in expr.free_symbols:
        return []
    if peeled := _peeled(expr, symbol, target):
        return [zero for inner, value in peeled for zero in _solutions(inner, symbol, value)]
    if opaque_parts(expr) or sp.count_ops(expr) > _LARGEST_EXPANSION or _has_high_power(expr):
        return [None]
    polynomial = sp.together(expr - target).as_numer_denom()[0].as_poly(symbol)
    match polynomial.all_coeffs() if polynomial else []:
        case [slope, rest]:
            return [-rest / slope]
        case [a, b, c]:
            return [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
    return [None]


def _peeled(expr: sp.Expr, symbol: sp.Symbol, target: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Equations (inner, value) that undo the outermost operation of `expr = target`."""
    moving = [arg for arg in expr.args if symbol in arg.free_symbols]
    if len(moving) != 1:
        return [(factor, target) for factor in moving] if expr.is_Mul and target == 0 else []
    (inner,) = moving
    if expr.is_Add or expr.is_Mul:
        rest = expr.func(*(arg for arg in expr.args if arg != inner))
        return [(inner, target - rest if expr.is_Add else target / rest)]
    if isinstance(expr, sp.log):
        return [(inner, sp.exp(target))]
    if isinstance(expr, sp.Abs):
        return [(inner, target), (inner, -target)]
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return []
    if inner == expr.exp:
        return [(inner, sp.log(target) / sp.log(expr.base))]
    return [(inner, sign * target ** (1 / expr.exp)) for sign in ((1, -1) if expr.exp.is_even else (1,))]
