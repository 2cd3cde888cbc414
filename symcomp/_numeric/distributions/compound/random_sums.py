"""The sum of a random number of independent copies of one law."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

from flint import fmpq

from symcomp._numeric.balls.elementary import greatest, least, power
from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    Number,
    aside,
    is_infinite,
    is_zero,
    magnitude,
    note_method,
    widen,
)
from symcomp._numeric.balls.number import order as compared
from symcomp._numeric.calculus import power_series
from symcomp._numeric.calculus.analytic import Analytic
from symcomp._numeric.distributions.affine import Affine, Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ascending, choose, floor_of, is_negligible, times, total
from symcomp._numeric.distributions.base import (
    ABOVE,
    BELOW,
    Asked,
    Distribution,
    Span,
    Weight,
    are_counts,
    weighted,
)
from symcomp._numeric.distributions.compound.closed_claims import ClosedClaims
from symcomp._numeric.distributions.compound.composed import BIG_JUMP, ENCLOSED, Composed
from symcomp._numeric.distributions.compound.count_series import CountSeries, Summand
from symcomp._numeric.distributions.compound.fourier import inverted
from symcomp._numeric.distributions.compound.laplace import skeleton
from symcomp._numeric.distributions.compound.lattice_sums import CompoundTables
from symcomp._numeric.distributions.compound.means import Density, is_unbounded, mean_by_density
from symcomp._numeric.distributions.compound.sums import Sum, added, has_pole, holds_sum
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.distributions.mixtures import FiniteMixture, apart_from_zero, mixture_of
from symcomp._numeric.inversion.contours import Integrals
from symcomp._numeric.inversion.transforms import Compounded, Generating, Transform
from symcomp._numeric.plan import DeclinedError, Route, first_answer
from symcomp._runtime.errors import OutOfReachError

_MAX_THINNED = 256  # mean count, up to which claims of size 0 are taken out by a table
_FEW = 200  # mean count, up to which a series over the count is quicker than an inversion
_SPREAD = 4096  # deviation of a count, beyond which a series over it takes more than some seconds
_RARE = fmpq(1, 2**16)  # an F(x) below this puts x in the lower tail of the claims
_SECOND_CLAIM = 16  # there two claims have a density below this times F(x) f(x): an estimate
MAX_INTEGRATED_COPIES = 3  # each further copy nests one more quadrature


class RandomSum(CompoundTables, Composed):
    """The sum of `count` copies of `claim`. `summed` is the count again, for moments and transforms."""

    def __init__(self, count: Distribution, claim: Distribution, summed: Distribution | None = None) -> None:
        self.count, self.claim, self.summed = count, claim, summed or count
        self.has_density, self.terms = claim.has_density, [claim]

    @cached_property
    def has_atoms(self) -> bool:  # type: ignore[override]
        return self.claim.has_atoms or not self.count.bounds.lower > 0

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        counts = greatest(self.count.bounds.lower, ZERO), self.count.bounds.upper
        corners = [times(n, x) for n in counts for x in self.claim.bounds]
        return Span(least(*corners), greatest(*corners))

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return self.claim.step

    @cached_property
    def is_tabular(self) -> bool:
        return self.claim.is_tabular

    @remembered
    def moment(self, order: int) -> Number:
        """The moment of n copies is a polynomial in n, which is summed against P(N = n) power by power."""
        if is_infinite(highest := self.claim.moment(order)):
            return times(self.count.tail(ZERO, ABOVE), highest)
        terms = []
        for degree, coefficient in enumerate(self._moment_of_copies(order)[1:], start=1):
            of_count = self.summed.moment(degree)
            if is_infinite(of_count):
                return self._divergent(order)
            terms.append(coefficient * of_count)
        return total(terms)

    def real_moment(self, order: Number) -> Number:
        if order > 0 and self._is_inverted and is_infinite(self.claim.real_moment(order)):
            return times(self.count.tail(ZERO, ABOVE), INFINITY)
        return super().real_moment(order)

    def _divergent(self, order: int) -> Number:
        """With a heavy-tailed count, the sum grows like the count times the mean claim."""
        mean = self.claim.moment(1)
        if compared(mean, ZERO) == 0:
            raise OutOfReachError("the count has too heavy a tail to tell whether this moment is finite")
        return times(power(mean, fmpq(order)), self.summed.moment(order))

    def _moment_of_copies(self, order: int) -> list[Number]:
        """The coefficients in n of E (X_1 + ... + X_n)^order, from the series of (1 + excess)^n."""
        factorials = [math.factorial(j) for j in range(order + 1)]
        excess = [ZERO, *(self.claim.moment(j) / factorials[j] for j in range(1, order + 1))]
        coefficients, ways, raised = [ZERO] * (order + 1), [ONE], excess
        for j in range(1, order + 1):  # `ways` is the polynomial C(n, j)
            ways = [(a - (j - 1) * b) / j for a, b in zip([ZERO, *ways], [*ways, ZERO], strict=True)]
            for degree, way in enumerate(ways):
                coefficients[degree] += way * raised[order] * factorials[order]
            raised = power_series.product(raised, excess)
        return coefficients

    def transform(self, kernel: Kernel) -> Number:
        one = self.claim.transform(kernel)
        if is_infinite(one):
            return ONE if is_zero(self.count.tail(ZERO, ABOVE)) else one
        return self.summed.transform(Kernel(one, is_base=True))

    def knots(self) -> Sequence[Number]:
        if not self.has_density:
            return super().knots()
        most = floor_of(least(self.count.bounds.upper, fmpq(MAX_INTEGRATED_COPIES)))
        return ascending(x for n in range(most + 1) for x in self.copies(n).knots())

    def atoms(self) -> Sequence[Number]:
        return [ZERO] if all(map(is_zero, self.claim.atoms())) else super().atoms()

    def joined(self, transforms: Sequence[Number]) -> Number:
        (one,) = transforms
        return self.count.mass(ZERO) if is_zero(one) else self.count.transform(Kernel(one, is_base=True))

    def count_of_terms(self) -> Distribution:
        return self.count

    def with_terms(self, terms: Sequence[Distribution]) -> Distribution:
        return random_sum(self.count, terms[0], self.count)

    @cached_property
    def _closed(self) -> ClosedClaims | None:
        """The series over the count, if the claims other than those of size 0 have closed convolutions."""
        claim = self.claim
        if not claim.has_atoms:
            return None if claim.convolved(2) is None else ClosedClaims(self.count, self.copies)
        kept = apart_from_zero(claim)
        if kept is None or kept[1].has_atoms or not self.count.mean() < _MAX_THINNED:
            return None
        is_kept = FiniteMixture([(1 - kept[0], Degenerate(ZERO)), (kept[0], Degenerate(ONE))])
        return RandomSum(RandomSum(self.count, is_kept), kept[1])._closed

    @cached_property
    def _is_inverted(self) -> bool:
        claim = self.claim
        is_nested = self.count.bounds.upper > 2 or holds_sum(claim)
        return claim.has_density and bool(claim.bounds.lower >= 0) and is_nested and self._closed is None

    @remembered
    def plain(self) -> Distribution:
        return self if self.summed is self.count else RandomSum(self.count, self.claim)

    def laplace(self) -> Transform:
        if not self.claim.bounds.lower >= 0:
            return super().laplace()
        claim, mean = self.claim.laplace(), aside(self.count.mean)
        is_poisson = (ratio := self.count.panjer_ratio()) is not None and is_zero(ratio[0])
        degree = 0 if ratio or is_infinite(most := self.count.bounds.upper) else floor_of(most)
        count = Generating(
            self.count.pgf, self.count.mgf_bound, min(magnitude(1 + mean), 64), is_poisson, degree
        )
        return Compounded(count, claim)

    def pgf(self) -> Analytic:
        if not are_counts(self):
            return super().pgf()
        outer, inner = self.count.pgf(), self.claim.pgf()
        return lambda z: outer(inner(z))

    def _answer(self, asked: Asked, x: Number) -> Number:
        return first_answer(COMPOUND_ROUTES, self, asked, x)

    @cached_property
    def _has_few_claims(self) -> bool:
        return bool(aside(self.count.mean) < _FEW)

    def _short_series(self, asked: Asked, x: Number) -> Number:
        if self._closed is not None and not self._has_few_claims:
            raise DeclinedError(f"the mean number of claims is above {_FEW}")
        return self._closed_series(asked, x)

    def _closed_series(self, asked: Asked, x: Number) -> Number:
        if self._closed is None:
            raise DeclinedError("the convolutions of the claims have no closed form")
        return asked.of(self._closed, x)  # type: ignore[arg-type]

    def _instead_of_series(self, asked: Asked, x: Number) -> Number:
        """A count that is spread far wider than a Poisson one leaves the series no stride to sample by."""
        if self._closed is None or self._has_few_claims or not (self.claim.bounds.lower >= 0 and x > 0):
            raise DeclinedError("it stands in for a long series with claims on [0, oo)")
        mean, square = aside(self.count.mean), aside(lambda: self.count.moment(2))
        is_wide = not is_infinite(square) and square - mean**2 > greatest(16 * mean, fmpq(_SPREAD**2))
        if not (is_wide and x > 4 * _SPREAD * aside(self.claim.mean)):  # the terms near x/mean are the work
            raise DeclinedError("the series is short enough")
        try:
            return inverted(self, asked, x)
        except OutOfReachError as error:
            raise DeclinedError(str(error)) from None

    def _first_claims(self, asked: Asked, x: Number, most: int) -> Number:
        """The terms of up to `most` claims, if more cannot stay below x, or F(x)^2 is negligible."""
        claim, reach = self.claim, (most + 1) * self.claim.bounds.lower
        if asked is Asked.STOP_LOSS or not self._is_inverted:
            raise DeclinedError("it gives the probabilities of claims on [0, oo)")
        if claim.has_atoms:
            if is_zero(x) and asked is Asked.UPPER:
                return 1 - self.mass(x)
            raise DeclinedError("the claims have atoms")
        is_complete = x < reach or (x == reach and (asked is not Asked.DENSITY or not has_pole(claim, BELOW)))
        if not (is_complete or (most == 1 and self._is_tiny(asked, x))):
            raise DeclinedError("more claims may lie below the point")
        masses = ((n, self.count.mass(fmpq(n))) for n in range(most + 1))
        few = total(times(mass, asked.of(self.copies(n), x)) for n, mass in masses if not is_zero(mass))
        few = few + self.count.tail(fmpq(most), ABOVE) if asked is Asked.UPPER else few
        if is_complete or is_infinite(few):
            return few
        chance = claim.tail(x, BELOW)
        rest = _SECOND_CLAIM * chance * claim.density(x) if asked is Asked.DENSITY else chance**2
        if is_zero(few) or not is_negligible(rest, few):
            raise DeclinedError("more claims may lie below the point")
        if asked is Asked.DENSITY:
            note_method("the term of one claim", rigorous=False)
        return widen(few, rest)

    def _is_tiny(self, asked: Asked, x: Number) -> bool:
        """Whether F(x)^2 is negligible. A tail asks only far below the bulk, since F may be costly."""
        if asked is not Asked.DENSITY and not (self._bulk and x * 2**20 < self._bulk[0]):
            return False
        return is_negligible(self.claim.tail(x, BELOW) ** 2, ONE)

    def _estimated(self, asked: Asked, x: Number) -> Number:
        if not self._is_inverted:
            raise DeclinedError("it needs more than two claims with a density on [0, oo)")
        if is_zero(x):
            raise OutOfReachError("the density of this sum at 0 is out of reach: ask for it beside 0")
        if x in self.bounds:
            raise DeclinedError("at an end of the support it would give the middle of a jump")
        return inverted(self, asked, x)

    def _by_copies(self, asked: Asked, x: Number) -> Number:
        if asked in (Asked.DENSITY, Asked.STOP_LOSS):
            return self._by_count(lambda law: asked.of(law, x))
        return self._series(lambda law: asked.of(law, x), x if asked is Asked.LOWER else None)

    def _mass(self, x: Number) -> Number:
        if self.claim.has_atoms and not (is_zero(x) and self.claim.bounds.lower >= 0):
            if self.has_density and all(map(is_zero, self.claim.atoms())) and not is_zero(x):
                return ZERO
            if self._is_inverted:
                return skeleton(self, 2 * x).mass(x)
            return self._series(lambda law: law.mass(x), x)
        return self.masses(1)[0] if compared(x, ZERO) == 0 else ZERO

    def _series(self, chance: Callable[[Distribution], Number], ceiling: Number | None) -> Number:
        """The chance of an event, by the number of claims. The event implies a sum of at most `ceiling`."""
        self._require_copies()
        lowest = self.claim.bounds.lower

        def extent(_: Summand, first: int, last: int | None) -> tuple[Number, Number]:
            return ZERO, ZERO if ceiling is not None and lowest >= 0 and first * lowest > ceiling else ONE

        return CountSeries(self.count, lambda n: chance(self.copies(n)), extent).from_the_start()

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        if self._is_inverted and is_infinite(span.upper):
            self._require_finite_for_one(weight, Span(greatest(span.lower, ZERO) + 1))
        return super().expect_growing(weight, span)

    def _require_finite_for_one(self, weight: Weight, span: Span) -> None:
        """One claim shows at once a divergence that the integral would miss, or take long to find."""
        if is_infinite(aside(lambda: self.claim.expect_growing(weight, span))):
            raise OutOfReachError("this mean may be infinite, as it is for a single claim")

    def _expect(self, weight: Weight, span: Span) -> Number:
        return first_answer(MEAN_ROUTES, self, weight, span)

    def _mean_of_closed(self, weight: Weight, span: Span) -> Number:
        """One integral of the density asks for the weight far less often than one for each count would."""
        is_smooth = not self.claim.has_atoms and self.claim.bounds == (ZERO, INFINITY)
        if self._is_inverted or not is_smooth or not is_infinite(self.count.bounds.upper):
            raise DeclinedError("it needs closed convolutions on (0, oo), and a count without end")
        if is_infinite(span.upper) and self.count.panjer_ratio() is None:
            raise DeclinedError("the count may have mass far beyond its bulk")
        try:
            return self._mean_by_density(lambda x, _: self.density(x), weight, span)
        except OutOfReachError as error:
            raise DeclinedError(str(error)) from None

    def _mean_of_inverted(self, weight: Weight, span: Span) -> Number:
        if not self._is_inverted or not all(map(is_zero, self.claim.atoms())):
            raise DeclinedError("it needs claims with a density on [0, oo), and no atom but 0")
        if is_infinite(least(span.upper, self.bounds.upper)) and any(x > 0 for x in self.claim.knots()):
            raise OutOfReachError(
                "this mean is out of reach, since the density of the sum has kinks without end:"
                " discretize the claims, or simulate"
            )
        return self._mean_by_density(self._density_above, weight, span)

    def _mean_by_density(self, density: Density, weight: Weight, span: Span) -> Number:
        atom = weighted(self.mass(ZERO), weight, ZERO) if span.holds(ZERO) else ZERO
        inside = span.cut(self.bounds)
        if inside.is_empty:
            return atom
        near = Span(inside.lower, inside.lower + 1) if is_infinite(inside.upper) else inside
        if any(is_unbounded(weight, end, self.inside(near)) for end in inside if not is_infinite(end)):
            self._require_finite_for_one(weight, near)
        return atom + mean_by_density(self, density, weight, inside)

    def _density_above(self, x: Number, floor: Number) -> Number:
        """With an error that is negligible beside the floor, if that is quicker."""
        if not self.claim.has_atoms and (chance := self.claim.tail(x, BELOW)) < _RARE:
            one = self.claim.density(x)
            if is_negligible(rest := _SECOND_CLAIM * chance * one, floor):
                return widen(self.count.mass(ONE) * one, rest)
        try:
            return self._inverse().value(x, Integrals.DENSITY, lambda value, _: value + floor) - floor
        except DeclinedError:
            return self.density(x)

    def _mean_by_count(self, weight: Weight, span: Span) -> Number:
        return self._by_count(lambda law: law.expect(weight, span))

    def _by_count(self, of: Callable[[Distribution], Number]) -> Number:
        self._require_copies()
        return self.count.mean_of(lambda n: of(self.copies(floor_of(n))), [ZERO])

    def _require_copies(self) -> None:
        """Refuse before any nested quadrature is spent."""
        if self.count.bounds.upper > MAX_INTEGRATED_COPIES:
            self.copies(MAX_INTEGRATED_COPIES + 1)

    @remembered
    def copies(self, n: int) -> Distribution:
        return copies_of(self.claim, n)


COMPOUND_ROUTES = (
    Route("short series over the number of claims", RandomSum._short_series),
    Route("the term of one claim", partial(RandomSum._first_claims, most=1)),
    BIG_JUMP,
    ENCLOSED,
    Route("estimated inversion for a widely spread count", RandomSum._instead_of_series),
    Route("series over the number of claims", RandomSum._closed_series),
    Route("the terms of up to two claims", partial(RandomSum._first_claims, most=2)),
    Route("estimated inversion", RandomSum._estimated),
    Route("nested convolutions", RandomSum._by_copies),
)
MEAN_ROUTES = (
    Route("integral of a series of densities", RandomSum._mean_of_closed),
    Route("integral of an inverted density", RandomSum._mean_of_inverted),
    Route("one mean for each count", RandomSum._mean_by_count),
)


def copies_of(law: Distribution, n: int) -> Distribution:
    """The sum of n independent copies."""
    if n < 2:
        return law if n else Degenerate(ZERO)
    if (known := law.convolved(n)) is not None:
        return known
    if law.is_tabular:
        return RandomSum(Degenerate(fmpq(n)), law)
    if isinstance(law, Affine):
        return affine(copies_of(law.inner, n), law.scale, n * law.shift)
    if isinstance(law, Sum):
        return added(copies_of(law.first, n), copies_of(law.second, n))
    if isinstance(law, RandomSum):
        return RandomSum(copies_of(law.count, n), law.claim)
    if isinstance(law, FiniteMixture):
        return _copies_of_mixture(law, n)
    if n > MAX_INTEGRATED_COPIES:
        raise OutOfReachError(
            f"the law of a sum of more than {MAX_INTEGRATED_COPIES} such claims is out of reach:"
            " they are not on a lattice, and their convolutions have no closed form"
        )
    return added(law, copies_of(law, n - 1))


def _copies_of_mixture(law: FiniteMixture, n: int) -> Distribution:
    """By the binomial number of copies that come from the first component."""
    (share, first), *others = law.parts
    remainder = total(weight for weight, _ in others)
    rest = mixture_of([(weight / remainder, other) for weight, other in others])
    chances = (choose(n, j) * power(share, fmpq(j)) * power(remainder, fmpq(n - j)) for j in range(n + 1))
    return FiniteMixture(
        [(p, added(copies_of(first, j), copies_of(rest, n - j))) for j, p in enumerate(chances)]
    )


def random_sum(count: Distribution, claim: Distribution, summed: Distribution) -> Distribution:
    if count.bounds.upper <= 0 or (isinstance(claim, Degenerate) and is_zero(claim.value)):
        return Degenerate(ZERO)
    if isinstance(claim, Degenerate):
        return affine(summed, claim.value, ZERO)
    if isinstance(claim, RandomSum) and claim.has_density and not claim._is_inverted:
        return RandomSum(RandomSum(count, claim.count, summed), claim.claim)  # one series over the innermost
    return RandomSum(count, claim, summed)
