"""What every distribution can be asked, and the three simplest kinds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from flint import acb, fmpq

from symcomp._errors import OutOfReachError
from symcomp._numeric.calculus.envelope import rescaled
from symcomp._numeric.distributions.arithmetic import (
    ascending,
    choose,
    common_step,
    floor_of,
    nearest_integer,
    times,
    total,
)
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.elementary import exp, greatest, least, power
from symcomp._numeric.inversion.analytic import Analytic, Complex, raised
from symcomp._numeric.inversion.transforms import Atom, Combination, Transform
from symcomp._numeric.number import INFINITY, ONE, ZERO, Number, is_infinite, is_zero
from symcomp._numeric.number import order as compared
from symcomp._numeric.plan import DeclinedError

Weight = Callable[[Number], Number]
ABOVE, BELOW = 1, -1


class Span(NamedTuple):
    """An open interval."""

    lower: Number = -INFINITY
    upper: Number = INFINITY

    def holds(self, x: Number) -> bool:
        return compared(self.lower, x) < 0 < compared(self.upper, x)

    def shifted(self, by: Number) -> "Span":
        return Span(total((self.lower, by)), total((self.upper, by)))

    def scaled(self, by: Number) -> "Span":
        ends = times(self.lower, by), times(self.upper, by)
        return Span(*(ends if compared(by, ZERO) > 0 else ends[::-1]))


LINE = Span()


class Distribution:
    """A law on the real line. A moment or a transform that diverges is an infinite number."""

    bounds = LINE  # they hold, ends included, but need not be attained
    step: fmpq | None = None  # if there is one, every value is a multiple of it
    has_atoms = True
    has_density = True
    has_geometric_copies = False  # whether the density of n copies at x has the form a(n) b(x) c(x)^n

    def moment(self, order: int) -> Number:
        """E X^order, for order >= 1."""
        raise NotImplementedError

    def real_moment(self, order: Number) -> Number:
        """E X^order, where the order is not a whole number."""
        return self.mean_of(lambda x: power(x, order), [ZERO])

    def transform(self, kernel: Kernel) -> Number:
        raise NotImplementedError

    def mass(self, x: Number) -> Number:
        raise NotImplementedError

    def density(self, x: Number) -> Number:
        """The density of the continuous part."""
        raise NotImplementedError

    def tail(self, x: Number, side: int) -> Number:
        """P(X > x) or P(X < x), found without subtracting from 1 wherever that can be avoided."""
        raise NotImplementedError

    def expect(self, weight: Weight, span: Span) -> Number:
        """E[weight(X); X in span], for a weight that is smooth there."""
        raise NotImplementedError

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        """`expect` for a weight that may outgrow the tail, and is cheap enough to be looked at far out."""
        return self.expect(weight, span)

    def stop_loss(self, retention: Number) -> Number:
        """E max(X - retention, 0)."""
        if retention >= self.bounds.upper:
            return ZERO
        if not is_infinite(self.bounds.lower):
            mean = self.moment(1)
            if is_infinite(mean) or retention <= self.bounds.lower:
                return total((mean, -retention))
        return self.expect_growing(lambda x: x - retention, Span(lower=retention))

    def limited_mean(self, x: Number) -> Number | None:
        """E min(X, x), if it can be had without a quadrature."""
        return None

    def partial_mean(self, span: Span) -> Number | None:
        """E[X; X in span], if the law has it from its tails and would otherwise need a slow quadrature."""
        return None

    def quantile(self, level: Number) -> Number | None:
        """If the law has a shorter way to it than a search among its tails."""
        return None

    def laplace(self) -> Transform:
        """The Laplace transform, continued to the left of the imaginary axis."""
        raise DeclinedError("the transform of a term cannot be continued to the left of the imaginary axis")

    def pgf(self) -> Analytic:
        """For a count, as a function of a complex number inside its disc of convergence, or of a series."""

        def of_number(z: Complex) -> acb:
            if not isinstance(z, acb):
                raise DeclinedError("the pgf of the count has no elementary formula")
            return acb(self.mass(ZERO) if is_zero(z) else self.transform(Kernel(z, is_base=True)))

        return of_number

    def mgf(self) -> Analytic | None:
        """As a function of a complex number or of a series, if it has an elementary formula."""
        return None

    def damped_moment(self, order: int, s: Number) -> Number | None:
        """E X^order exp(-sX) for s > 0, if the law has it in closed form."""
        return None

    def damped_recurrence(self, order: int, s: Number) -> tuple[Number, Number] | None:
        """The weights by which the damped moments of this order and the one below give the next."""
        return None

    def gamma_form(self) -> tuple[Number, Number] | None:
        """(k, rate), if the density is known to be proportional to x^(k - 1) exp(-rate x) on (0, oo)."""
        return None

    def thinned(self, share: Number) -> "Distribution | None":
        """For a count, the number of events kept with this probability, if the law has a short way to it."""
        return None

    def panjer_ratio(self) -> tuple[Number, Number] | None:
        """(a, b), for a count whose masses above the lowest have p(n) = (a + b/n) p(n - 1)."""
        return None

    def mgf_bound(self, t: Number) -> Number | None:
        """An upper bound on E exp(tX) for t > 0, if one is at hand with no sum or integral."""
        return None if is_infinite(self.bounds.upper) else exp(t * self.bounds.upper)

    def knots(self) -> Sequence[Number]:
        """Known points where the distribution function is not smooth."""
        return [end for end in self.bounds if not is_infinite(end)]

    def landmarks(self) -> Sequence[Number]:
        """Where the mass sits, if a quadrature could overlook it."""
        return ()

    def atoms(self) -> Sequence[Number]:
        """Finitely many points, among which are all that have positive probability."""
        if self.has_atoms:
            raise OutOfReachError("the atoms of a term in this sum cannot be listed")
        return ()

    def convolved(self, copies: int) -> "Distribution | None":
        """The sum of two or more independent copies, if the law has a short way to it."""
        return None

    def masses(self, length: int) -> list[Number]:
        """P(X = k step) for k below `length`, on a lattice that starts at 0."""
        return [self.mass(k * self.spacing) for k in range(length)]

    def tails(self, length: int) -> list[Number]:
        """P(X > k step), as for `masses`."""
        found = [self.tail((length - 1) * self.spacing, ABOVE)]
        for mass in self.masses(length)[:0:-1]:
            found.append(found[-1] + mass)
        return found[::-1]

    @property
    def spacing(self) -> fmpq:
        """The step of a law that is known to have one."""
        assert self.step is not None
        return self.step

    @cached_property
    def is_tabular(self) -> bool:
        """Whether it lives on a lattice that starts at 0."""
        return self.step is not None and bool(self.bounds.lower >= 0)

    def within(self, span: Span) -> Number:
        """P(X in span), from the smaller tail."""
        lower, upper = span
        if is_infinite(lower):
            return ONE if is_infinite(upper) else self.tail(upper, BELOW)
        beyond = self.tail(lower, ABOVE)
        if is_infinite(upper):
            return beyond
        if beyond < fmpq(1, 2):
            return beyond - self.tail(upper, ABOVE) - self.mass(upper)
        return self.tail(upper, BELOW) - self.tail(lower, BELOW) - self.mass(lower)

    def cells(self, cuts: Iterable[Number]) -> Iterator[Span | Number]:
        """The line split at `cuts`: the open spans, and the cuts that may be atoms."""
        if self.step is not None:  # the nearest lattice point parts the values in the same way
            cuts = [nearest_integer(cut / self.step) * self.step for cut in cuts]
        lower, upper = self.bounds
        points = ascending(cut for cut in cuts if not (cut < lower or cut > upper))
        for span in map(Span, [-INFINITY, *points], [*points, INFINITY]):
            if not (span.upper <= lower or span.lower >= upper or self._is_gap(span)):
                yield span
        yield from points if self.has_atoms else ()

    def _is_gap(self, span: Span) -> bool:
        return self.step is not None and bool(span.upper - span.lower == self.step)

    def mean_of(self, weight: Weight, cuts: Iterable[Number] = (), span: Span = LINE) -> Number:
        """E[weight(X); X in span], for a weight that is smooth between `cuts`."""
        ends = [end for end in span if not is_infinite(end)]
        return total(
            self.expect(weight, cell) if isinstance(cell, Span) else weighted(self.mass(cell), weight, cell)
            for cell in self.cells([*cuts, *ends])
            if not ends or span.holds(self.inside(cell))
        )

    def inside(self, cell: Span | Number) -> Number:
        """A point of the cell that is like all the values there."""
        if not isinstance(cell, Span):
            return cell
        if self.step is not None and not all(map(is_infinite, cell)):
            return cell.upper - self.step if is_infinite(cell.lower) else cell.lower + self.step
        lower, upper = greatest(cell.lower, self.bounds.lower), least(cell.upper, self.bounds.upper)
        if is_infinite(lower):
            return ZERO if is_infinite(upper) else upper - 1
        return lower + 1 if is_infinite(upper) else (lower + upper) / 2


class Asked(Enum):
    """The questions at a point for which a sum has a table of routes."""

    DENSITY = "density"
    LOWER = "P(S < x)"
    UPPER = "P(S > x)"
    STOP_LOSS = "stop-loss"

    def of(self, law: Distribution, x: Number) -> Number:
        if self in (Asked.LOWER, Asked.UPPER):
            return law.tail(x, self.side)
        return law.density(x) if self is Asked.DENSITY else law.stop_loss(x)

    @property
    def side(self) -> int:
        return BELOW if self is Asked.LOWER else ABOVE


def weighted(mass: Number, weight: Weight, x: Number) -> Number:
    """The weight need not be defined where there is no mass."""
    return ZERO if is_zero(mass) else times(mass, weight(x))


def are_counts(*laws: Distribution) -> bool:
    return all(law.is_tabular and law.spacing.q == 1 for law in laws)


class Degenerate(Distribution):
    """All the mass at one value."""

    has_density = False

    def __init__(self, value: Number) -> None:
        self.value = value
        self.bounds = Span(value, value)
        self.step = (abs(value) or ONE) if isinstance(value, fmpq) else None

    def moment(self, order: int) -> Number:
        return power(self.value, fmpq(order))

    def transform(self, kernel: Kernel) -> Number:
        return kernel(self.value)

    def mass(self, x: Number) -> Number:
        return ONE if x is self.value or compared(x, self.value) == 0 else ZERO

    def density(self, x: Number) -> Number:
        return ZERO

    def tail(self, x: Number, side: int) -> Number:
        return ONE if compared(self.value, x) == side else ZERO

    def expect(self, weight: Weight, span: Span) -> Number:
        return weight(self.value) if span.holds(self.value) else ZERO

    def atoms(self) -> Sequence[Number]:
        return [self.value]

    def limited_mean(self, x: Number) -> Number:
        return least(self.value, x)

    def laplace(self) -> Transform:
        return Atom(self.value)

    def pgf(self) -> Analytic:
        return lambda z: raised(z, floor_of(self.value))

    def convolved(self, copies: int) -> Distribution:
        return Degenerate(copies * self.value)


class Affine(Distribution):
    """scale X + shift, for a scale other than 0."""

    def __init__(self, inner: Distribution, scale: Number, shift: Number) -> None:
        self.inner, self.scale, self.shift = inner, scale, shift
        self.has_atoms, self.has_density = inner.has_atoms, inner.has_density

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        return self.inner.bounds.scaled(self.scale).shifted(self.shift)

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return None if self.inner.step is None else common_step([self.inner.step * self.scale, self.shift])

    def damped_moment(self, order: int, s: Number) -> Number | None:
        if not (self.shift >= 0 and self.scale > 0):
            return None
        terms = []
        for j in [order] if is_zero(self.shift) else range(order + 1):
            if (damped := self.inner.damped_moment(j, self.scale * s)) is None:
                return None
            factor = choose(order, j) * power(self.scale, fmpq(j)) * power(self.shift, fmpq(order - j))
            terms.append(factor * damped)
        return total(terms) * exp(-s * self.shift)

    def moment(self, order: int) -> Number:
        highest = times(power(self.scale, fmpq(order)), self.inner.moment(order))
        if is_infinite(highest) or is_zero(self.shift):
            return highest
        scaled = [ONE, *(power(self.scale, fmpq(j)) * self.inner.moment(j) for j in range(1, order + 1))]
        return total(choose(order, j) * m * power(self.shift, fmpq(order - j)) for j, m in enumerate(scaled))

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_base and not kernel.is_positive and not self._keeps_counts():
            return self.mean_of(kernel)  # (z^a)^x need not be z^(ax)
        return times(kernel(self.shift), self.inner.transform(kernel.scaled(self.scale)))

    def mass(self, x: Number) -> Number:
        return self.inner.mass(self._back(x))

    def density(self, x: Number) -> Number:
        return times(self.inner.density(self._back(x)), 1 / abs(self.scale))

    def tail(self, x: Number, side: int) -> Number:
        return self.inner.tail(self._back(x), side * compared(self.scale, ZERO))

    def expect(self, weight: Weight, span: Span) -> Number:
        back = span.shifted(-self.shift).scaled(1 / self.scale)
        return self.inner.expect(rescaled(weight, self.scale, self.shift), back)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        back = span.shifted(-self.shift).scaled(1 / self.scale)
        return self.inner.expect_growing(rescaled(weight, self.scale, self.shift), back)

    def stop_loss(self, retention: Number) -> Number:
        if self.scale > 0:
            return times(self.scale, self.inner.stop_loss(self._back(retention)))
        return super().stop_loss(retention)

    def limited_mean(self, x: Number) -> Number | None:
        inner = self.inner.limited_mean(self._back(x)) if self.scale > 0 else None
        return None if inner is None else self._forth(inner)

    def quantile(self, level: Number) -> Number | None:
        inner = self.inner.quantile(level) if self.scale > 0 else None
        return None if inner is None else self._forth(inner)

    def pgf(self) -> Analytic:
        if not (self._keeps_counts() and are_counts(self.inner)):
            return super().pgf()
        inner, scale, shift = self.inner.pgf(), floor_of(self.scale), floor_of(self.shift)
        return lambda z: inner(raised(z, scale)) * raised(z, shift)

    def mgf(self) -> Analytic | None:
        inner, scale, shift = self.inner.mgf(), acb(self.scale), acb(self.shift)
        return None if inner is None else lambda t: inner(t * scale) * (t * shift).exp()

    def laplace(self) -> Transform:
        return self.inner.laplace().moved(self.scale, self.shift) if self.scale > 0 else super().laplace()

    def convolved(self, copies: int) -> Distribution | None:
        inner = self.inner.convolved(copies)
        return None if inner is None else affine(inner, self.scale, copies * self.shift)

    def landmarks(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.landmarks()]

    def knots(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.knots()]

    def atoms(self) -> Sequence[Number]:
        return [self._forth(x) for x in self.inner.atoms()]

    def mgf_bound(self, t: Number) -> Number | None:
        inner = self.inner.mgf_bound(t * self.scale) if self.scale > 0 else None
        return None if inner is None else inner * exp(t * self.shift)

    def masses(self, length: int) -> list[Number]:
        if not (self.inner.is_tabular and is_zero(self.shift) and self.scale > 0):
            return super().masses(length)
        return self.inner.masses(length)

    def damped_recurrence(self, order: int, s: Number) -> tuple[Number, Number] | None:
        scaled = is_zero(self.shift) and self.scale > 0
        weights = self.inner.damped_recurrence(order, self.scale * s) if scaled else None
        return None if weights is None else (weights[0] * self.scale, weights[1] * self.scale**2)

    def _keeps_counts(self) -> bool:
        step = common_step([self.inner.step, self.scale, self.shift])
        return step is not None and step.q == 1 and self.scale > 0 and self.shift >= 0

    def _forth(self, x: Number) -> Number:
        return self.scale * x + self.shift

    def _back(self, y: Number) -> Number:
        return (y - self.shift) / self.scale


def affine(inner: Distribution, scale: Number, shift: Number) -> Distribution:
    if is_zero(scale):
        return Degenerate(shift)
    if isinstance(inner, Degenerate):
        return Degenerate(scale * inner.value + shift)
    return inner if scale == 1 and is_zero(shift) else Affine(inner, scale, shift)


class FiniteMixture(Distribution):
    """A finite mixture, given as (weight, law) pairs with weights other than 0."""

    def __init__(self, parts: Sequence[tuple[Number, Distribution]]) -> None:
        self.parts = parts
        self.laws = [law for _, law in parts]
        self.has_atoms = any(law.has_atoms for law in self.laws)
        self.has_density = any(law.has_density for law in self.laws)

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        lowers, uppers = zip(*(law.bounds for law in self.laws), strict=True)
        return Span(least(*lowers), greatest(*uppers))

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return common_step([law.value if isinstance(law, Degenerate) else law.step for law in self.laws])

    def moment(self, order: int) -> Number:
        return self._average(lambda law: law.moment(order))

    def real_moment(self, order: Number) -> Number:
        return self._average(lambda law: law.real_moment(order))

    def transform(self, kernel: Kernel) -> Number:
        return self._average(lambda law: law.transform(kernel))

    def mass(self, x: Number) -> Number:
        return self._average(lambda law: law.mass(x))

    def density(self, x: Number) -> Number:
        return self._average(lambda law: law.density(x))

    def tail(self, x: Number, side: int) -> Number:
        return self._average(lambda law: law.tail(x, side))

    def expect(self, weight: Weight, span: Span) -> Number:
        return self._average(lambda law: law.expect(weight, span))

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self._average(lambda law: law.expect_growing(weight, span))

    def stop_loss(self, retention: Number) -> Number:
        return self._average(lambda law: law.stop_loss(retention))

    def limited_mean(self, x: Number) -> Number | None:
        terms = [weight * one for weight, law in self.parts if (one := law.limited_mean(x)) is not None]
        return total(terms) if len(terms) == len(self.parts) else None

    def laplace(self) -> Transform:
        return Combination([(weight, law.laplace()) for weight, law in self.parts])

    def pgf(self) -> Analytic:
        terms = [(acb(weight), law.pgf()) for weight, law in self.parts]
        return lambda z: sum((pgf(z) * weight for weight, pgf in terms), acb(0))

    def landmarks(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.landmarks()]

    def knots(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.knots()]

    def atoms(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.atoms()]

    def masses(self, length: int) -> list[Number]:
        if not all(isinstance(law, Degenerate) for law in self.laws):
            # From the far end, so that each part builds its table only once.
            return [self.mass(k * self.spacing) for k in reversed(range(length))][::-1]
        table: list[Number] = [ZERO] * length
        for weight, law in self.parts:
            if (index := floor_of(law.bounds.lower / self.step)) < length:
                table[index] += weight
        return table

    def mgf_bound(self, t: Number) -> Number | None:
        terms = [weight * one for weight, law in self.parts if (one := law.mgf_bound(t)) is not None]
        return total(terms) if len(terms) == len(self.parts) else None

    def _average(self, of: Callable[[Distribution], Number]) -> Number:
        return total(times(weight, of(law)) for weight, law in self.parts)


def mixture_of(parts: Sequence[tuple[Number, Distribution]]) -> Distribution:
    return parts[0][1] if len(parts) == 1 else FiniteMixture(parts)
