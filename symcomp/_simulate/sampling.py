"""Random values of an expression in random variables, with all the dependence between those."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial

import numpy as np
import sympy as sp

from symcomp._laws import quantities as q
from symcomp._laws.dependence import fix_all, is_random, parents
from symcomp._laws.joint import drawable
from symcomp._laws.notation import plain
from symcomp._laws.region import Region
from symcomp._laws.scope import Number
from symcomp._laws.support import support_of
from symcomp._laws.variable import Law, Variable
from symcomp._numeric.evaluator import pin
from symcomp._numeric.floats.bounds import Array, Bounded
from symcomp._numeric.floats.compiler import Compiler
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._simulate import inverse_sampling

_BLOCK = 2**18  # values that are drawn at once, which keeps memory flat
_MOST_CLAIMS = 1e10  # drawn one by one for a block of sums
_TRIES = 400  # rounds of rejection
_LEAST_ACCEPTANCE = 1e-3


def _pinned(expr: sp.Expr) -> float:
    return float(pin(expr, {}, 17).mpmath())


class Sampler:
    """Draws of `expr`, which has no free symbol. Its tables are made once, and serve every call.

    `number` gives the value of an expression that is not random.
    """

    def __init__(self, expr: sp.Expr, number: Number = _pinned) -> None:
        if expr.free_symbols:
            raise InputError(f"sampling needs a number for {', '.join(sorted(map(str, expr.free_symbols)))}")
        self._expr, self.number = expr, cache(number)
        self.inverse = cache(partial(inverse_sampling.inverse, number=self.number))
        self.size_biased = cache(partial(inverse_sampling.from_masses, number=self.number, size_biased=True))

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """`size` independent values, as floats."""
        result = np.empty(size)
        with np.errstate(all="ignore"):
            for start in range(0, size, _BLOCK):
                scope = _Scope(self, min(_BLOCK, size - start), rng)
                result[start : start + _BLOCK] = scope(drawable(self._expr))
        if np.isnan(result).any():
            raise InputError(f"{plain(self._expr)} has no real value at some of its draws")
        return result


@dataclass
class _Scope:
    """A `Scope`, with the values of the bound symbols and of the variables that are drawn so far."""

    sampler: Sampler
    size: int
    rng: np.random.Generator
    symbols: dict[sp.Symbol, Array] = field(default_factory=dict)
    drawn: dict[Variable, Array] = field(default_factory=dict)

    def __call__(self, expr: sp.Basic) -> Array:
        if isinstance(expr, Variable):
            if expr not in self.drawn:
                values = expr.law.sample(self)
                self.drawn[expr] = np.asarray(self._by_inversion(expr) if values is None else values, float)
            return self.drawn[expr]
        if isinstance(expr, sp.Expr) and not is_random(expr) and not expr.free_symbols:
            return np.broadcast_to(self.number(expr), self.size)
        leaves, formula = _compiled(expr)
        columns = {key: Bounded(column, np.float64(0)) for key, column in self._columns(leaves).items()}
        return np.broadcast_to(formula(columns)[0], self.size)

    def number(self, expr: sp.Expr) -> float:
        return self.sampler.number(expr)

    def _columns(self, leaves: dict[sp.Expr, sp.Symbol]) -> dict[sp.Symbol, Array]:
        return self.symbols | {stand_in: self._leaf(leaf) for leaf, stand_in in leaves.items()}

    def _leaf(self, leaf: sp.Expr) -> Array:
        if isinstance(leaf, Variable) or not leaf.free_symbols:
            return self(leaf)
        result = np.empty(self.size)
        for rows, point in _groups({symbol: self.symbols[symbol] for symbol in leaf.free_symbols}, self.size):
            result[rows] = self.number(leaf.xreplace(point))
        return result

    def _fresh(self, rows: Array) -> "_Scope":
        """An independent draw for each of `rows`, which shares only the symbols."""
        symbols = {symbol: values[rows] for symbol, values in self.symbols.items()}
        return replace(self, size=len(rows), symbols=symbols, drawn={})

    def _levels(self) -> Array:
        """Uniform values strictly between 0 and 1."""
        return (self.rng.integers(0, 2**52, self.size) + 0.5) / 2**52

    def anew(self, expr: sp.Basic, rows: Array | None = None) -> Array:
        return self._fresh(np.arange(self.size) if rows is None else rows)(drawable(expr))

    def binding(self, symbol: sp.Symbol, values: Array) -> "_Scope":
        return replace(self, symbols=self.symbols | {symbol: values})

    def one_of(self, options: list[tuple[sp.Expr, sp.Expr]]) -> Array:
        level, result = self.rng.random(self.size), np.zeros(self.size)
        for option, weight in options:
            if weight != 0:
                share = self(weight)
                result = np.where((level >= 0) & (share > 0), self(option), result)
                level = level - share
        return result

    def copies(self, law: Law, counts: Array) -> Iterator[tuple[Array, Array]]:
        ends = np.cumsum(counts)
        if ends[-1] > _MOST_CLAIMS:
            raise OutOfReachError(
                f"sampling {plain(law.variable)} would take {ends[-1]:.2g} claims: draw fewer values"
            )
        for start in range(0, int(ends[-1]), _BLOCK):
            rows = np.searchsorted(ends, np.arange(start, min(start + _BLOCK, ends[-1])), side="right")
            yield rows, self.anew(law.copied(), rows)

    def conditioned(self, law: Law) -> Array | None:
        held = {parent: sp.Dummy(real=True) for parent in parents(law.variable)}  # a rejection keeps these
        outer = replace(self, symbols=self._columns(held))
        given = fix_all(law.variable, held).law
        source, event = drawable(sp.Tuple(given.source, given.event))
        result, pending, tried = np.empty(self.size), np.arange(self.size), 0
        for _ in range(_TRIES):
            rows = np.repeat(pending, max(1, min(_BLOCK, 4 * self.size + 1000) // len(pending)))
            trial = outer._fresh(rows)
            accepted = trial(event)
            served, first = np.unique(rows[accepted], return_index=True)
            result[served] = trial(source)[accepted][first]
            pending, tried = np.setdiff1d(pending, served, assume_unique=True), tried + len(rows)
            if not pending.size:
                return result
            if tried > 1e5 and self.size - len(pending) < _LEAST_ACCEPTANCE * min(tried, 100 * self.size):
                break
        return None

    def accepted(self, source: sp.Expr, share: float, keep: Callable[[Array, Array], Array]) -> Array | None:
        if not share > _LEAST_ACCEPTANCE:
            return None
        kept, rows = np.empty(0), np.zeros(min(_BLOCK, int(self.size / share) + 10), int)
        while len(kept) < self.size:
            kept = np.append(kept, keep(self.anew(source, rows), self.rng.random(len(rows))))
        return kept[: self.size]

    def by_tail(
        self, variable: Variable, x: sp.Symbol, tail: sp.Expr, ends: tuple[sp.Expr, ...]
    ) -> Array | None:
        leaves, whole = _compiled(tail)[0], support_of(variable, Region()).whole
        columns, bounds = self._columns(leaves), list(map(self, ends))
        return inverse_sampling.by_search(
            tail.xreplace(leaves), x, columns, bounds, self._levels(), whole=whole
        )

    def size_biased(self, source: sp.Expr) -> Array:
        return self.sampler.size_biased(source)(self._levels())

    def _by_inversion(self, variable: Variable) -> Array:
        """With a table for each value of the random parameters."""
        columns = {parent: self(parent) for parent in parents(variable)}
        columns |= {symbol: self.symbols[symbol] for symbol in variable.free_symbols}
        result, levels = np.empty(self.size), self._levels()
        for rows, point in _groups(columns, self.size):
            drawn = {parent: point.pop(parent) for parent in parents(variable)}
            result[rows] = self.sampler.inverse(fix_all(variable, drawn).xreplace(point))(levels[rows])
        return result


def _groups(columns: dict[sp.Expr, Array], size: int) -> list[tuple[Array, dict[sp.Expr, sp.Expr]]]:
    """The rows that have the same values, with those as exact numbers."""
    if not columns:
        return [(np.arange(size), {})]
    points, counts = np.unique(table := np.column_stack(list(columns.values())), axis=0, return_counts=True)
    rows = np.split(np.lexsort(table.T[::-1]), np.cumsum(counts)[:-1])
    exact = ([sp.Rational(repr(float(value))) for value in point] for point in points)
    return [
        (chosen, dict(zip(columns, point, strict=True))) for chosen, point in zip(rows, exact, strict=True)
    ]


@lru_cache(maxsize=1024)
def _compiled(expr: sp.Basic) -> tuple[dict[sp.Expr, sp.Symbol], Callable[..., Array]]:
    """The variables and quantities in `expr` with a symbol for each, and `expr` as a function of symbols."""
    leaves: dict[sp.Expr, sp.Symbol] = {}
    walk = sp.preorder_traversal(expr)
    for node in walk:
        if isinstance(node, q.Conditional):
            raise OutOfReachError(f"{plain(node)} cannot be sampled: derive its formula, and sample that")
        if isinstance(node, Variable | q.Quantity):
            leaves.setdefault(node, sp.Dummy(real=True))
            walk.skip()
    compiler, bare = Compiler(np.float64), expr.xreplace(leaves)
    return leaves, compiler.formula(bare) if isinstance(bare, sp.Expr) else compiler.test(bare)
