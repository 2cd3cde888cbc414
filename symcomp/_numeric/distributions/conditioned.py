"""Conditional laws: a law restricted to part of its values, or weighted by the chance of an event."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import cast

import sympy as sp
from flint import acb, fmpq
from sympy.core.relational import Relational

from symcomp._laws.cases import cases_of, replaced
from symcomp._laws.dependence import is_random, unfold, variables
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.modified import Conditioned, Given
from symcomp._laws.notation import plain
from symcomp._laws.quantities import E
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.elementary import greatest, least, power
from symcomp._numeric.balls.number import ONE, ZERO, Number, divide, is_infinite, is_zero
from symcomp._numeric.calculus.analytic import Analytic, whole_power
from symcomp._numeric.calculus.kinks import kinks
from symcomp._numeric.calculus.zeros import UnsolvedError, crossings
from symcomp._numeric.distributions import conditioning, laws
from symcomp._numeric.distributions.affine import affine
from symcomp._numeric.distributions.arithmetic import floor_of, times, total
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.distributions.mixtures import mixture_of
from symcomp._numeric.inversion.transforms import Atom, Combination, Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.program import Env, compile_condition, compile_expr
from symcomp._runtime.errors import NoValueError, OutOfReachError

Cell = Span | Number

_MOST_LOST = 64  # values in a row, each of which is subtracted from a pgf


def conditioned_law(law: Conditioned) -> Callable[[Env], Distribution]:
    value = sp.Dummy("v", real=True)
    source, event = unfold(sp.Tuple(law.source, law.event))
    guard = replaced(event, {source: value})
    inner = laws.distribution_of(law.source)
    try:
        gaps = [relation.lhs - relation.rhs for relation in guard.atoms(Relational)]
        edges = None if is_random(guard) else [x for gap in gaps for x in crossings(gap, sp.S.Zero, value)]
    except UnsolvedError:
        edges = None
    if edges is None:
        means = Means(law)
        return lambda env: Weighted(inner(env), means, env)
    cuts, holds = conditioning.real_points(edges), compile_condition(guard)
    return lambda env: Restricted(inner(env), cuts(env), lambda x: holds({**env, value: x}), law.event)


@lru_cache(maxsize=256)
def piecewise_linear(expr: sp.Expr) -> Callable[[Env], Distribution] | None:
    """The law of such a function of one variable, as a claim net of a layer is: a mixture of its pieces."""
    if isinstance(expr, Variable) or len(present := variables(expr)) != 1 or not (cases := cases_of(expr)):
        return None
    (source,), pieces = present, []
    for value, event in cases:
        scale, core, shift = laws.linear_parts(value) if is_random(value) else (sp.S.Zero, source, value)
        if core != source or event is sp.true:
            return None
        pieces.append(
            (
                conditioned_law(cast(Given, Given.new(source, event).law)),
                compile_expr(scale),
                compile_expr(shift),
            )
        )

    def parts(env: Env) -> Iterator[tuple[Number, Distribution]]:
        for make, scale, shift in pieces:
            with suppress(NoValueError):  # a case that cannot happen
                if not isinstance(law := make(env), Restricted):
                    raise DeclinedError(f"the pieces of {plain(expr)} cannot be told apart")
                yield law.chance, affine(law, scale(env), shift(env))

    return lambda env: mixture_of(list(parts(env)))


class Restricted(Distribution):
    """`inner`, given that its value is one for which `holds` is true; that changes only at `cuts`."""

    def __init__(
        self, inner: Distribution, cuts: list[Number], holds: Callable[[Number], bool], event: sp.Basic
    ) -> None:
        self.inner, self.cuts, self.holds = inner, cuts, holds
        self.step, self.has_atoms, self.has_density = inner.step, inner.has_atoms, inner.has_density
        self.kept: list[Cell] = []
        self.dropped: list[Cell] = []
        for cell in inner.cells(cuts):
            (self.kept if holds(inner.inside(cell)) else self.dropped).append(cell)
        self.chance = total(map(self._chance_of, self.kept))
        if is_zero(self.chance):
            raise NoValueError(f"the condition {plain(event)} has probability 0")
        lowers, uppers = zip(*map(self._ends, self.kept), strict=True)
        self.bounds = Span(least(*lowers), greatest(*uppers)).cut(inner.bounds)

    def _ends(self, cell: Cell) -> tuple[Number, Number]:
        if not isinstance(cell, Span):
            return cell, cell
        return total((cell.lower, self.step or ZERO)), total((cell.upper, -(self.step or ZERO)))

    def _chance_of(self, cell: Cell) -> Number:
        return self.inner.within(cell) if isinstance(cell, Span) else self.inner.mass(cell)

    def _inside(self, span: Span) -> Iterator[Cell]:
        """What `span` holds of the cells that are kept."""
        for cell in self.kept:
            if not isinstance(cell, Span):
                yield from [cell] if span.holds(cell) else []
            elif not (common := cell.cut(span)).is_empty:
                yield common

    def _over(self, cells: Iterable[Cell], weight: Weight, growing: bool = False) -> Number:
        expect = self.inner.expect_growing if growing else self.inner.expect
        return total(
            expect(weight, cell) if isinstance(cell, Span) else weighted(self.inner.mass(cell), weight, cell)
            for cell in cells
        )

    def _mean(self, weight: Weight, whole: Callable[[], Number]) -> Number:
        """For a weight that is bounded on bounded sets, and whose mean under the inner law is `whole`."""
        if any(map(is_infinite, self.bounds)):
            if any(is_infinite(end) for cell in self.dropped for end in self._reach(cell)):
                if is_infinite(whole()):
                    raise OutOfReachError("it cannot be told which tail of a conditional law diverges")
            elif is_infinite(value := whole()):
                return value
            elif self.chance > fmpq(1, 1000):  # or the difference would lose too many digits
                return (value - self._over(self.dropped, weight)) / self.chance
        return self._over(self.kept, weight) / self.chance

    def _reach(self, cell: Cell) -> Span:
        return Span(*self._ends(cell)).cut(self.inner.bounds)

    @remembered
    def moment(self, order: int) -> Number:
        return self._mean(lambda x: power(x, fmpq(order)), lambda: self.inner.moment(order))

    def real_moment(self, order: Number) -> Number:
        if order > 0 and self.inner.bounds.lower >= 0:
            return self._mean(lambda x: power(x, order), lambda: self.inner.real_moment(order))
        return super().real_moment(order)

    def transform(self, kernel: Kernel) -> Number:
        return ONE if kernel.is_one else self._mean(kernel, lambda: self.inner.transform(kernel))

    def mass(self, x: Number) -> Number:
        return self.inner.mass(x) / self.chance if self.has_atoms and self.holds(x) else ZERO

    def density(self, x: Number) -> Number:
        at_end = any(x == end for end in self.bounds)
        return times(self.inner.density(x), 1 / self.chance) if at_end or self.holds(x) else ZERO

    @remembered
    def tail(self, x: Number, side: int) -> Number:
        if x < self.bounds.lower or x > self.bounds.upper:
            return ONE if bool(x < self.bounds.lower) == (side == ABOVE) else ZERO
        span = Span(lower=x) if side == ABOVE else Span(upper=x)
        return total(map(self._chance_of, self._inside(span))) / self.chance

    def expect(self, weight: Weight, span: Span) -> Number:
        return divide(self._over(self._inside(span), weight), self.chance)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return divide(self._over(self._inside(span), weight, growing=True), self.chance)

    @remembered
    def laplace(self) -> Transform:
        whole = self.inner.laplace()
        parts = (
            (ONE, whole.between(*cell)) if isinstance(cell, Span) else (self.inner.mass(cell), Atom(cell))
            for cell in self.kept
        )
        return Combination([(weight / self.chance, part) for weight, part in parts])

    def pgf(self) -> Analytic:
        """A count that has lost a few values, as a truncated one has, keeps a formula."""
        ends = [self._reach(cell) for cell in self.dropped]
        if not self.inner.is_tabular or self.step != 1 or any(not b - a < _MOST_LOST for a, b in ends):
            return super().pgf()
        values = (k for a, b in ends for k in range(floor_of(a), floor_of(b) + 1))
        lost = [(acb(self.inner.mass(fmpq(k))), k) for k in values]
        whole, chance = self.inner.pgf(), acb(self.chance)
        return lambda z: sum((whole_power(z, k) * -mass for mass, k in lost), whole(z)) / chance

    def panjer_ratio(self) -> tuple[Number, Number] | None:
        """A count that has only lost its lowest values keeps its ratio."""
        below = all(self._ends(cell)[1] < self.bounds.lower for cell in self.dropped)
        return self.inner.panjer_ratio() if below else None

    def mgf_bound(self, t: Number) -> Number | None:
        whole = self.inner.mgf_bound(t)
        return super().mgf_bound(t) if whole is None else whole / self.chance

    def knots(self) -> Sequence[Number]:
        return [x for x in (*self.inner.knots(), *self.cuts) if not x < self.bounds.lower]

    def atoms(self) -> Sequence[Number]:
        return self.inner.atoms()


class Means:
    """The conditional expectations that make up a conditional law, each compiled when it is first needed."""

    def __init__(self, law: Conditioned) -> None:
        self.source, self.event = law.source, law.event
        self.at, self.x = sp.Dummy("t"), sp.Dummy("x", real=True)
        self.support = laws.outline(law.variable)
        if self.support.atoms and not laws.outline(law.source).atoms:
            raise OutOfReachError(f"the condition {plain(law.event)} may fix the value of {law.source}")
        value = sp.Dummy("v", real=True)
        self.cuts = conditioning.real_points(kinks(replaced(law.event, {law.source: value}), value))

    def of(self, expr: sp.Expr, env: Env, at: Number = ZERO) -> Number:
        return compile_expr(E(expr, self.event))({**env, self.at: at, self.x: at})


class Weighted(Distribution):
    """`inner`, given an event that also involves other variables."""

    def __init__(self, inner: Distribution, means: Means, env: Env) -> None:
        self.inner, self.means, self.env, self.source = inner, means, env, means.source
        self.step, self.has_atoms, self.has_density = inner.step, inner.has_atoms, inner.has_density
        self.bounds = Span(*(compile_expr(end)(env) for end in means.support[:2]))

    @remembered
    def moment(self, order: int) -> Number:
        return self.means.of(self.source**order, self.env)

    def real_moment(self, order: Number) -> Number:
        return self.means.of(self.source**self.means.x, self.env, order)

    def transform(self, kernel: Kernel) -> Number:
        at = self.means.at
        form = at**self.source if kernel.is_base else sp.exp(at * self.source)
        return ONE if kernel.is_one else self.means.of(form, self.env, kernel.value)

    @remembered
    def mass(self, x: Number) -> Number:
        if is_zero(self.inner.mass(x)):
            return ZERO
        return self.means.of(Indicator(sp.Eq(self.source, self.means.x)), self.env, x)

    def density(self, x: Number) -> Number:
        return self.means.of(Dirac(self.source, self.means.x), self.env, x) if self.has_density else ZERO

    @remembered
    def tail(self, x: Number, side: int) -> Number:
        relation = sp.Gt if side == ABOVE else sp.Lt
        return self.means.of(Indicator(relation(self.source, self.means.x)), self.env, x)

    def expect(self, weight: Weight, span: Span) -> Number:
        """By Bayes' formula, the inner law weighted by the likelihood ratio."""

        def tilted(x: Number) -> Number:
            own = self.mass if self.step is not None or not self.has_density else self.density
            prior = self.inner.mass(x) if own == self.mass else self.inner.density(x)
            return ZERO if is_zero(prior) else weighted(own(x) / prior, weight, x)

        if self.has_atoms and self.has_density:
            raise OutOfReachError(f"{self.source} has atoms and a density, so this average is out of reach")
        return self.inner.mean_of(tilted, self.means.cuts(self.env), span)

    def knots(self) -> Sequence[Number]:
        return [*self.inner.knots(), *self.means.cuts(self.env)]

    def atoms(self) -> Sequence[Number]:
        return self.inner.atoms()
