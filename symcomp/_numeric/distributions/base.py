"""What every distribution can be asked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from flint import acb, fmpq

from symcomp._numeric.balls.elementary import exp, greatest, least, power
from symcomp._numeric.balls.number import INFINITY, ONE, ZERO, Number, is_infinite, is_zero
from symcomp._numeric.balls.number import order as compared
from symcomp._numeric.calculus.analytic import Analytic, Complex
from symcomp._numeric.distributions.arithmetic import ascending, nearest_integer, times, total
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.inversion.transforms import Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._runtime.errors import OutOfReachError

Weight = Callable[[Number], Number]
ABOVE, BELOW = 1, -1


class Span(NamedTuple):
    """An open interval."""

    lower: Number = -INFINITY
    upper: Number = INFINITY

    def holds(self, x: Number) -> bool:
        return compared(self.lower, x) < 0 < compared(self.upper, x)

    @property
    def is_empty(self) -> bool:
        return bool(self.lower >= self.upper)

    def cut(self, other: "Span") -> "Span":
        return Span(greatest(self.lower, other.lower), least(self.upper, other.upper))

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
        return self.expect_growing(lambda x: power(x, fmpq(order)), LINE)

    def mean(self) -> Number:
        """By the shortest way, for the quantities that are built on it."""
        return self.moment(1)

    def real_moment(self, order: Number) -> Number:
        """E X^order, where the order is not a whole number."""
        return self.mean_of(lambda x: power(x, order), [ZERO])

    def transform(self, kernel: Kernel) -> Number:
        return ONE if kernel.is_one else self.expect_growing(kernel, LINE)

    def mass(self, x: Number) -> Number:
        assert not self.has_atoms
        return ZERO

    def density(self, x: Number) -> Number:
        """The density of the continuous part."""
        assert not self.has_density
        return ZERO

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

    def survival(self) -> Weight | None:
        """P(X > x) as a formula that holds from the lower bound on, if the law has one."""
        return None

    def partial_mean(self, span: Span) -> Number | None:
        """E[X; X in span], if the law has it from its tails and would otherwise need a slow quadrature."""
        return None

    def partial_moment(self, order: int, span: Span) -> Number | None:
        """E[X^order; X in span], likewise."""
        return self.partial_mean(span) if order == 1 else None if order else self.within(span)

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
        lower, upper = cell.cut(self.bounds)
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
