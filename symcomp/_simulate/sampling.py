"""Random values of an expression in random variables, with all the dependence between those."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, reduce

import numpy as np
import sympy as sp

from symcomp._laws import quantities as q
from symcomp._laws.dependence import fix_all, independent, is_random, parents
from symcomp._laws.family import Family
from symcomp._laws.finite import Constant, Finite
from symcomp._laws.generic import Generic
from symcomp._laws.joint import drawable
from symcomp._laws.modified import Conditioned
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Mixed, Mixture
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Discretized, Equilibrium, Esscher
from symcomp._laws.support import support_of
from symcomp._laws.variable import Composite, Law, Variable
from symcomp._numeric.evaluator import pin
from symcomp._numeric.floats.bounds import Array, Bounded
from symcomp._numeric.floats.compiler import Compiler
from symcomp._runtime.errors import InputError, OutOfReachError
from symcomp._simulate import inverse_sampling

_BLOCK = 2**18  # values that are drawn at once, which keeps memory flat
_MOST_CLAIMS = 1e10  # drawn one by one for a block of sums
_TRIES = 400  # rounds of rejection
_LEAST_ACCEPTANCE = 1e-3


@dataclass(frozen=True)
class _Scope:
    """One joint draw, `size` times over: the variables drawn so far, and the values of bound symbols."""

    size: int
    rng: np.random.Generator
    symbols: dict[sp.Symbol, Array] = field(default_factory=dict)
    drawn: dict[Variable, Array] = field(default_factory=dict)

    def anew(self, rows: Array) -> "_Scope":
        """An independent draw for each of `rows`, which shares only the symbols."""
        return _Scope(len(rows), self.rng, {symbol: values[rows] for symbol, values in self.symbols.items()})


def _pinned(expr: sp.Expr) -> float:
    return float(pin(expr, {}, 17).mpmath())


class Sampler:
    """Draws of `expr`, which has no free symbol. Its tables are made once, and serve every call.

    `number` gives the value of an expression that is not random.
    """

    def __init__(self, expr: sp.Expr, number: Callable[[sp.Expr], float] = _pinned) -> None:
        if expr.free_symbols:
            raise InputError(f"sampling needs a number for {', '.join(sorted(map(str, expr.free_symbols)))}")
        self._expr, self._number = expr, cache(number)
        self._inverse = cache(lambda variable: inverse_sampling.inverse(variable, self._number))
        self._size_biased = cache(
            lambda source: inverse_sampling.from_masses(source, self._number, size_biased=True)
        )
        self._tilted, self._by_parts = cache(_tilted), cache(_equilibrium_by_parts)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """`size` independent values, as floats."""
        result = np.empty(size)
        with np.errstate(all="ignore"):
            for start in range(0, size, _BLOCK):
                result[start : start + _BLOCK] = self._value(
                    drawable(self._expr), _Scope(min(_BLOCK, size - start), rng)
                )
        if np.isnan(result).any():
            raise InputError(f"{plain(self._expr)} has no real value at some of its draws")
        return result

    def _value(self, expr: sp.Basic, scope: _Scope) -> Array:
        if isinstance(expr, Variable):
            if expr not in scope.drawn:
                scope.drawn[expr] = np.asarray(self._draw(expr.law, scope), float)
            return scope.drawn[expr]
        if isinstance(expr, sp.Expr) and not is_random(expr) and not expr.free_symbols:
            return np.broadcast_to(self._number(expr), scope.size)
        leaves, formula = _compiled(expr)
        columns = {stand_in: self._leaf(leaf, scope) for leaf, stand_in in leaves.items()}
        value = formula(
            {key: Bounded(column, np.float64(0)) for key, column in (scope.symbols | columns).items()}
        )[0]
        return np.broadcast_to(value, scope.size)

    def _leaf(self, leaf: sp.Expr, scope: _Scope) -> Array:
        if isinstance(leaf, Variable) or not leaf.free_symbols:
            return self._value(leaf, scope)
        result = np.empty(scope.size)
        for rows, point in _groups(
            {symbol: scope.symbols[symbol] for symbol in leaf.free_symbols}, scope.size
        ):
            result[rows] = self._number(leaf.xreplace(point))
        return result

    def _draw(self, law: Law, scope: _Scope) -> Array:
        if isinstance(law, Generic):
            raise InputError(f"{plain(law.variable)} is generic and cannot be sampled: name a particular law")
        if isinstance(law, Composite):
            return self._value(law.definition(), scope)
        if isinstance(law, Finite):
            return self._one_of(law.masses(), scope)
        if isinstance(law, Mixture):
            return self._one_of(list(zip(law.components, law.weights, strict=True)), scope)
        if isinstance(law, Mixed):
            symbols = scope.symbols | {law.theta: self._value(law.mixing, scope)}
            return self._value(law.law, replace(scope, symbols=symbols))
        if isinstance(law, Compound):
            return self._sum(law, scope)
        if isinstance(law, Discretized):
            return self._discretized(law, scope)
        values = self._by_own_method(law, scope)
        return self._by_inversion(law, scope) if values is None else values

    def _by_own_method(self, law: Law, scope: _Scope) -> Array | None:
        if isinstance(law, Family):
            values = law.draw(scope.rng, lambda expr: self._value(sp.sympify(expr, strict=True), scope))
            return self._by_tail(law, scope) if values is None else values
        if isinstance(law, Conditioned):
            return self._by_rejection(law, scope)
        if isinstance(law, Esscher | Equilibrium) and (values := self._capped(law, scope)) is not None:
            return values
        if isinstance(law, Esscher) and not is_random(law.h):
            tilted = self._tilted(law.source, law.h)
            return (
                None if tilted is None else self._value(drawable(tilted), scope.anew(np.arange(scope.size)))
            )
        is_fixed = not law.variable.free_symbols
        if isinstance(law, Equilibrium) and is_fixed and (mixture := self._by_parts(law.source)) is not None:
            return self._value(mixture, scope.anew(np.arange(scope.size)))
        if isinstance(law, Equilibrium) and is_fixed and not support_of(law.source, Region()).density:
            return scope.rng.random(scope.size) * self._size_biased(law.source)(_levels(scope))
        return None

    def _capped(self, law: Esscher | Equilibrium, scope: _Scope) -> Array | None:
        """A bounded source with atoms and a density, such as min(X, 3), is reweighted by rejection."""
        support = support_of(law.source, Region())
        is_mixed = support.atoms and support.density and not law.variable.free_symbols
        if (
            not is_mixed
            or not (support.upper - support.lower).is_finite
            or is_random(sp.Tuple(*law.sources()))
        ):
            return None
        if isinstance(law, Esscher):
            h = self._number(law.h)
            top = self._number(support.upper if h > 0 else support.lower)
            acceptance = self._number(q.Mgf(law.source, law.h)) * np.exp(-h * top)
        else:
            top = self._number(support.upper)
            acceptance = self._number(q.E(law.source)) / top
        if not acceptance > _LEAST_ACCEPTANCE:
            return None
        kept = np.empty(0)
        while len(kept) < scope.size:
            trial = _Scope(min(_BLOCK, int(scope.size / acceptance) + 10), scope.rng)
            values, levels = self._value(drawable(law.source), trial), scope.rng.random(trial.size)
            if isinstance(law, Esscher):
                kept = np.append(kept, values[levels < np.exp(h * (values - top))])
            else:
                kept = np.append(kept, top * levels[top * levels < values])
        return kept[: scope.size]

    def _one_of(self, options: list[tuple[sp.Expr, sp.Expr]], scope: _Scope) -> Array:
        level, result = scope.rng.random(scope.size), np.zeros(scope.size)
        for option, weight in options:
            if weight != 0:
                share = self._value(weight, scope)
                result = np.where((level >= 0) & (share > 0), self._value(option, scope), result)
                level = level - share
        return result

    def _sum(self, law: Compound, scope: _Scope) -> Array:
        counts, result = self._value(law.count, scope), np.zeros(scope.size)
        if (closed := _convolved(law.claim)) is not None:
            copies, total = closed
            if (rows := np.flatnonzero(counts)).size:
                inner = scope.anew(rows)
                result[rows] = self._value(
                    total, replace(inner, symbols=inner.symbols | {copies: counts[rows]})
                )
            return result
        ends = np.cumsum(counts)
        if ends[-1] > _MOST_CLAIMS:
            raise OutOfReachError(
                f"sampling {plain(law.variable)} would take {ends[-1]:.2g} claims: draw fewer values"
            )
        for start in range(0, int(ends[-1]), _BLOCK):
            rows = np.searchsorted(ends, np.arange(start, min(start + _BLOCK, ends[-1])), side="right")
            result[rows[0] : rows[-1] + 1] += np.bincount(
                rows - rows[0], self._value(drawable(law.claim), scope.anew(rows))
            )
        return result

    def _discretized(self, law: Discretized, scope: _Scope) -> Array:
        step, method = self._value(law.step, scope), law.method.name
        steps = self._value(drawable(law.source), scope.anew(np.arange(scope.size))) / step
        offset = scope.rng.random(scope.size) if method == "unbiased" else 0.5 * (method == "round")
        # An atom on a boundary, as 0.3 is for a step of 0.1, must not be moved off it by rounding.
        nearest = np.rint(2 * steps) / 2
        steps = np.where(abs(steps - nearest) < 1e-15 * abs(steps), nearest, steps)
        index = np.ceil(steps) if method == "ceil" else np.floor(steps + offset)
        return index * law.step.p / law.step.q if law.step.is_Rational else index * step

    def _by_rejection(self, law: Conditioned, scope: _Scope) -> Array | None:
        """None if the event is too rare."""
        held = {
            parent: sp.Dummy(real=True) for parent in parents(law.variable)
        }  # not drawn again on a rejection
        symbols = scope.symbols | {symbol: self._value(parent, scope) for parent, symbol in held.items()}
        given = fix_all(law.variable, held).law
        source, event = drawable(sp.Tuple(given.source, given.event))
        outer, result = replace(scope, symbols=symbols), np.empty(scope.size)
        pending, tried = np.arange(scope.size), 0
        for _ in range(_TRIES):
            rows = np.repeat(pending, max(1, min(_BLOCK, 4 * scope.size + 1000) // len(pending)))
            trial = outer.anew(rows)
            accepted = self._value(event, trial)
            served, first = np.unique(rows[accepted], return_index=True)
            result[served] = self._value(source, trial)[accepted][first]
            pending, tried = np.setdiff1d(pending, served, assume_unique=True), tried + len(rows)
            if not pending.size:
                return result
            if tried > 1e5 and scope.size - len(pending) < _LEAST_ACCEPTANCE * min(tried, 100 * scope.size):
                break
        return None

    def _by_tail(self, law: Family, scope: _Scope) -> Array | None:
        """Inversion of a closed tail, which serves where each draw has parameters of its own."""
        x = sp.Dummy(real=True)
        tail = law.survival(x)
        if tail is None or not (is_random(sp.Tuple(*law.sources())) or law.variable.free_symbols):
            return None
        leaves, _ = _compiled(tail)
        columns = scope.symbols | {stand_in: self._leaf(leaf, scope) for leaf, stand_in in leaves.items()}
        ends = [self._value(end, scope) for end in law.bounds()]
        whole = support_of(law.variable, Region()).whole
        return inverse_sampling.by_search(
            tail.xreplace(leaves), x, columns, ends, _levels(scope), whole=whole
        )

    def _by_inversion(self, law: Law, scope: _Scope) -> Array:
        """With a table for each value of the random parameters."""
        columns = {parent: self._value(parent, scope) for parent in parents(law.variable)}
        columns |= {symbol: scope.symbols[symbol] for symbol in law.variable.free_symbols}
        result, levels = np.empty(scope.size), _levels(scope)
        for rows, point in _groups(columns, scope.size):
            drawn = {parent: point.pop(parent) for parent in parents(law.variable)}
            result[rows] = self._inverse(fix_all(law.variable, drawn).xreplace(point))(levels[rows])
        return result


def _levels(scope: _Scope) -> Array:
    """Uniform values strictly between 0 and 1."""
    return (scope.rng.integers(0, 2**52, scope.size) + 0.5) / 2**52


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


@lru_cache(maxsize=1024)
def _convolved(claim: sp.Expr) -> tuple[sp.Symbol, Variable] | None:
    """A symbol for the number of claims and the law of their sum, if that has a sampler of its own."""
    if (
        not isinstance(claim, Variable)
        or not isinstance(claim.law, Family)
        or is_random(sp.Tuple(*claim.args[1:]))
    ):
        return None
    copies = sp.Dummy("n", integer=True, positive=True)
    total = claim.law.convolved(copies)
    if total is None or not isinstance(total.law, Family) or type(total.law).draw is Family.draw:
        return None
    return copies, total


def _equilibrium_by_parts(source: sp.Expr) -> sp.Expr | None:
    """The equilibrium law of a mixture mixes those of its parts, each weighted by its mean too."""
    law = source.law if isinstance(source, Variable) else None
    if not isinstance(law, Mixture) or is_random(source.args[-1]):
        return None
    pairs = [
        (part if is_random(part) else Constant.new(part), weight)
        for part, weight in zip(law.components, law.weights, strict=True)
        if support_of(part, Region()).upper != 0
    ]
    sizes = [weight * q.E(part) for part, weight in pairs]
    return Mixture.new(
        [Equilibrium.new(part) for part, _ in pairs], [size / sp.Add(*sizes) for size in sizes]
    )


def _tilted(source: sp.Expr, h: sp.Expr) -> sp.Expr | None:
    """The Esscher transform in terms of those of the parts of `source`, if it has parts."""
    if source.is_Add and all(
        independent(term, sp.Tuple(*source.args[:index])) for index, term in enumerate(source.args)
    ):
        return reduce(sp.Add, (Esscher.new(term, h) if is_random(term) else term for term in source.args))
    law = source.law if isinstance(source, Variable) else None
    if isinstance(law, Composite):
        return Esscher.new(law.definition(), h)
    if isinstance(law, Compound) and is_random(law.claim):
        count = Esscher.new(law.count, sp.log(q.Mgf(law.claim, h))) if is_random(law.count) else law.count
        return Compound.new(count, Esscher.new(law.claim, h))
    if isinstance(law, Mixture | Finite) and not is_random(
        source.args[-1] if isinstance(law, Mixture) else sp.Tuple(*source.args[1:])
    ):
        pairs = (
            list(zip(law.components, law.weights, strict=True)) if isinstance(law, Mixture) else law.masses()
        )
        parts = [Esscher.new(part, h) if is_random(part) else part for part, _ in pairs]
        sizes = [weight * (q.Mgf(part, h) if is_random(part) else sp.exp(h * part)) for part, weight in pairs]
        return Mixture.new(parts, [size / sp.Add(*sizes) for size in sizes])
    return None
