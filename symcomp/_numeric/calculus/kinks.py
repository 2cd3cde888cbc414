"""Where an expression may jump or bend, read from its form. Spare places do no harm.

A gap is an expression that vanishes at such a place. `zeros` solves it by formula, `breakpoints` by a search.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice, product

import sympy as sp

from symcomp._laws.atoms import MOST_LANDMARKS, landmarks, spacings
from symcomp._laws.cases import replaced
from symcomp._laws.dependence import is_random, variables
from symcomp._laws.functions import Dirac
from symcomp._laws.quantities import Diff, Lim, Pdf, StopLoss
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.support import support_of
from symcomp._laws.variable import Variable
from symcomp._numeric.calculus.zeros import UnsolvedError, crossings, is_expandable, zeros

_FEW_MARKS = 8  # of one expression, where each costs a trial or a proof
_RUNG = sp.Dummy("rung", real=True)
_UNUSABLE = sp.oo, -sp.oo, sp.nan, sp.zoo, sp.AccumBounds


def differences(node: sp.Basic) -> list[sp.Expr]:
    """The gaps at which this node changes from one formula to another. They may be random."""
    if isinstance(node, sp.Rel | sp.Min | sp.Max | Pdf | Dirac) and isinstance(node.args[0], sp.Expr):
        return [first - second for first, second in combinations(node.args, 2)]
    return [node.args[0]] if isinstance(node, sp.Abs | sp.sign | sp.Heaviside) else []


def notable_values(expr: sp.Expr, most: int = _FEW_MARKS) -> list[sp.Expr]:
    """Values at which the law of `expr` may have an atom or a kink: up to `most` of each kind."""
    if not (present := variables(expr)):
        return [expr]
    found, marks = landmarks(expr)[:most], list(map(_marks, present))
    ends = product(*(own[:2] for own in marks))  # which many marks of one variable must not crowd out
    for corner in dict.fromkeys([*islice(ends, most), *islice(product(*marks), most)]):
        with suppress(TypeError, ValueError):  # SymPy refuses to compare what oo - oo has left
            found.append(replaced(expr, dict(zip(present, corner, strict=True))))
    return [value for value in dict.fromkeys(found) if not value.has(*_UNUSABLE) and not is_random(value)]


def _marks(variable: Variable) -> list[sp.Expr]:
    lower, upper, whole, *_ = support_of(variable, Region())
    return list(dict.fromkeys([lower, upper, *[lower + 1, lower + 2] * whole, *landmarks(variable)]))


def kinks(expr: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """Formulas for the points where `expr`, or its expectation, is known not to be smooth in x."""
    found: list[sp.Expr] = []
    for gap in dict.fromkeys(gap for node in sp.preorder_traversal(expr) for gap in differences(node)):
        for value in notable_values(gap, MOST_LANDMARKS) if x in gap.free_symbols else ():
            with suppress(UnsolvedError):  # quadrature will notice the kink, and refuse
                found += crossings(value, sp.S.Zero, x)
    return [point for point in dict.fromkeys(found) if point.free_symbols <= expr.free_symbols]


def gaps(expr: sp.Basic) -> list[sp.Expr]:
    """The gaps of a formula or a condition in all its symbols, with its variables at notable values."""
    random = (gap for node in sp.preorder_traversal(expr) for gap in switches(node))
    found = dict.fromkeys(value for gap in random for value in notable_values(gap))
    return [gap for gap in found if gap.free_symbols and not gap.has(sp.oo, -sp.oo, sp.nan)]


def switches(node: sp.Basic) -> Iterator[sp.Expr]:
    """The differences of this node, and the gaps at which a parameter changes the kind of its value."""
    yield from differences(node)
    if isinstance(node, Diff | Lim):
        if not node.point.is_infinite:
            yield from (gap.xreplace({node.symbol: node.point}) for gap in gaps(_with_bends(node.body)))
        if isinstance(node, Lim):
            yield from _balances(node.body, node.symbol)
        elif not node.order.is_number:  # the derivatives of a power end at its degree
            powers = sorted(node.body.atoms(sp.Pow), key=sp.default_sort_key)
            yield from (node.order - p.exp for p in powers if p.exp.is_Integer and p.base.has(node.symbol))
    elif node.is_Pow and not is_random(node):
        yield from [node.exp] if node.base == 0 else [] if node.exp.is_integer else _squared(node.base)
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
            powers = (factor.as_base_exp() for factor in node.args if not opaque_parts(factor))
            rate = sp.Add(*(sp.log(base) * power.diff(x) for base, power in powers if not base.has(x)))
            yield sp.factor_terms(rate).as_independent(x, as_Add=False)[0]


def _squared(radicand: sp.Expr) -> list[sp.Expr]:
    """The repeated factors of a polynomial, whose root is an absolute value in disguise."""
    if not (
        radicand.is_Add and radicand.free_symbols and is_expandable(radicand) and radicand.is_polynomial()
    ):
        return []
    return [factor.as_expr() for factor, times in sp.Poly(radicand).sqf_list()[1] if times > 1]


def steps_beside(expr: sp.Basic, edges: Mapping[sp.Symbol, Sequence[sp.Expr]]) -> Iterator[sp.Expr]:
    """The gaps of each floor and lattice next to the edges of a range, which may leave out the first ones."""
    marks = [{symbol: edge} for symbol, own in edges.items() for edge in own if edge != 0]
    for ladder in dict.fromkeys(_ladders(expr) if marks else ()):
        places = (mark for mark in marks if ladder.has(*mark))
        for rung in (zero.xreplace(mark) for mark in places for zero in zeros(ladder, _RUNG)):
            if rung.free_symbols or rung.is_real:
                yield from (ladder.xreplace({_RUNG: k}) for k in (sp.floor(rung) + 1, sp.ceiling(rung) - 1))


def _ladders(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions that are a gap for each whole value of `_RUNG`."""
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.floor | sp.ceiling) and not opaque_parts(node):
            yield node.args[0] - _RUNG
        elif isinstance(node, Diff):
            yield from (gap.xreplace({node.symbol: node.point}) for gap in _ladders(_with_bends(node.body)))
        for gap in filter(is_random, differences(node)):
            lowest = {variable: _marks(variable)[0] for variable in variables(gap)}
            for variable, step in ((v, step) for v in lowest for step in _steps(v)):
                with suppress(TypeError, ValueError):  # SymPy refuses to compare what oo - oo has left
                    ladder = replaced(gap, {**lowest, variable: step * _RUNG})
                    yield from [] if ladder.has(*_UNUSABLE) or opaque_parts(ladder) else [ladder]


def _steps(variable: Variable) -> list[sp.Expr]:
    """Between its atoms. A sum of capped claims is on no lattice, but repeats the first atom of one."""
    support = support_of(variable, Region())
    if steps := [sp.S.One] if support.whole else spacings(variable):
        return steps
    is_endless = support.atoms and support.upper == sp.oo
    return [mark for mark in landmarks(variable) if mark != 0][:1] if is_endless else []


def _with_bends(body: sp.Expr) -> sp.Basic:
    """A stop-loss premium bends at each atom, which only its derivatives show."""
    premiums = sp.ordered(body.atoms(StopLoss))
    return sp.Tuple(body, *(sp.Abs(node.subject - node.point, evaluate=False) for node in premiums))
