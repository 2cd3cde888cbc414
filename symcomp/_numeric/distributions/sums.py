"""Sums of independent terms: of two laws, and of a random number of copies of one."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import fmpq

from symcomp._errors import OutOfReachError
from symcomp._numeric.distributions import lattice
from symcomp._numeric.distributions.arithmetic import (
    ascending,
    choose,
    common_step,
    floor_of,
    is_negligible,
    times,
    total,
)
from symcomp._numeric.distributions.base import (
    ABOVE,
    BELOW,
    Affine,
    Blend,
    Distribution,
    Point,
    Span,
    Weight,
    affine,
    blend,
    weighted,
)
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.lattice_sums import MAX_CLAIMS, CompoundTables, SumTables, too_many_claims
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.elementary import greatest, least, power
from symcomp._numeric.number import INFINITY, ONE, ZERO, Number, is_infinite, is_zero, widen
from symcomp._numeric.number import order as compared
from symcomp._numeric.quadrature import integrate

MAX_INTEGRATED_COPIES = 3  # each further copy nests one more quadrature


class Sum(SumTables):
    """The sum of two independent variables. It conditions on the first."""

    def __init__(self, first: Distribution, second: Distribution) -> None:
        self.first, self.second = first, second
        self.has_atoms = first.has_atoms and second.has_atoms
        self.has_density = first.has_density or second.has_density

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        return Span(*map(total, zip(self.first.bounds, self.second.bounds, strict=True)))

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return common_step([self.first.step, self.second.step])

    @cached_property
    def is_tabular(self) -> bool:
        return self.first.is_tabular and self.second.is_tabular

    @remembered
    def moment(self, order: int) -> Number:
        ends = total((self.first.moment(order), self.second.moment(order)))
        if is_infinite(ends):
            return ends
        return ends + total(
            choose(order, j) * self.first.moment(j) * self.second.moment(order - j) for j in range(1, order)
        )

    def transform(self, kernel: Kernel) -> Number:
        return times(self.first.transform(kernel), self.second.transform(kernel))

    def knots(self) -> Sequence[Number]:
        return ascending(a + b for a in self.first.knots() for b in self.second.knots())

    def atoms(self) -> Sequence[Number]:
        return [a + b for a in self.first.atoms() for b in self.second.atoms()] if self.has_atoms else ()

    def _mass(self, x: Number) -> Number:
        if self.first.has_density:
            atoms = ascending(self.first.atoms())
            return total(self.first.mass(a) * self.second.mass(x - a) for a in atoms)
        return self._convolve(self.second.mass, x)

    def _density(self, x: Number) -> Number:
        atoms = ascending(self.second.atoms()) if self.first.has_density else ()
        at_atoms = (times(self.second.mass(b), self.first.density(x - b)) for b in atoms)
        return total((self._convolve(self.second.density, x), *at_atoms))

    def _tail(self, x: Number, side: int) -> Number:
        certain = self.second.bounds.lower if side == ABOVE else self.second.bounds.upper
        sure = ZERO if is_infinite(certain) else self.first.tail(x - certain, side)
        return sure + self._convolve(lambda y: self.second.tail(y, side), x)

    def _convolve(self, function: Weight, x: Number) -> Number:
        """E function(x - first), over the values that leave the second term within its bounds."""
        reach = self.second.bounds.scaled(-ONE).shifted(x)
        inner = self.first.mean_of(lambda a: function(x - a), [x - b for b in self.second.knots()], reach)
        ends = ascending(b for b in self.second.bounds if not is_infinite(b))
        return total((inner, *(weighted(self.first.mass(x - b), function, b) for b in ends)))

    def _expect(self, weight: Weight, span: Span) -> Number:
        def given(a: Number) -> Number:
            return self.second.expect(lambda b: weight(a + b), span.shifted(-a))

        cuts = [end - b for end in span if not is_infinite(end) for b in self.second.knots()]
        return self.first.mean_of(given, cuts)


def added(first: Distribution, second: Distribution) -> Distribution:
    """The sum of independent variables, arranged so that it sums where it can, and integrates last."""
    first, second = sorted((first, second), key=lambda law: (not isinstance(law, Point), law.has_density))
    return affine(second, ONE, first.value) if isinstance(first, Point) else Sum(first, second)


class RandomSum(CompoundTables):
    """The sum of `count` copies of `claim`. `summed` is the count again, for moments and transforms."""

    def __init__(self, count: Distribution, claim: Distribution, summed: Distribution | None = None) -> None:
        self.count, self.claim, self.summed = count, claim, summed or count
        self.has_density = claim.has_density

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
            return highest
        terms = []
        for degree, coefficient in enumerate(self._moment_of_copies(order)[1:], start=1):
            of_count = self.summed.moment(degree)
            if is_infinite(of_count):
                return self._divergent(order)
            terms.append(coefficient * of_count)
        return total(terms)

    def _divergent(self, order: int) -> Number:
        """With a heavy-tailed count, the sum grows like the count times the mean claim."""
        mean = self.claim.moment(1)
        if compared(mean, ZERO) == 0:
            raise OutOfReachError("the count has too heavy a tail to tell whether this moment is finite")
        return times(power(mean, fmpq(order)), self.summed.moment(order))

    def _moment_of_copies(self, order: int) -> list[Number]:
        """The coefficients in n of E (X_1 + ... + X_n)^order, from the series of (1 + excess)^n."""
        factorials = [ONE]
        for j in range(1, order + 1):
            factorials.append(j * factorials[-1])
        excess = [ZERO, *(self.claim.moment(j) / factorials[j] for j in range(1, order + 1))]
        coefficients, ways, raised = [ZERO] * (order + 1), [ONE], excess
        for j in range(1, order + 1):  # `ways` is the polynomial C(n, j)
            ways = [(a - (j - 1) * b) / j for a, b in zip([ZERO, *ways], [*ways, ZERO], strict=True)]
            for degree, way in enumerate(ways):
                coefficients[degree] += way * raised[order] * factorials[order]
            raised = lattice.product(raised, excess)
        return coefficients

    def transform(self, kernel: Kernel) -> Number:
        one = self.claim.transform(kernel)
        return one if is_infinite(one) else self.summed.transform(Kernel(one, is_base=True))

    def knots(self) -> Sequence[Number]:
        if not self.has_density:
            return super().knots()
        most = floor_of(least(self.count.bounds.upper, fmpq(MAX_INTEGRATED_COPIES)))
        return ascending(x for n in range(most + 1) for x in self.copies(n).knots())

    def atoms(self) -> Sequence[Number]:
        return [ZERO] if all(map(is_zero, self.claim.atoms())) else super().atoms()

    def _mass(self, x: Number) -> Number:
        if self.claim.has_atoms and not (is_zero(x) and self.claim.bounds.lower >= 0):
            if self.has_density and all(map(is_zero, self.claim.atoms())) and not is_zero(x):
                return ZERO
            return self._series(lambda law: law.mass(x), x)
        return self.masses(1)[0] if compared(x, ZERO) == 0 else ZERO

    def _tail(self, x: Number, side: int) -> Number:
        return self._series(lambda law: law.tail(x, side), x if side == BELOW else None)

    def _series(self, chance: Callable[[Distribution], Number], ceiling: Number | None) -> Number:
        """The chance of an event, by the number of claims. The event implies a sum of at most `ceiling`."""
        self._require_copies()
        found, first = ZERO, floor_of(greatest(self.count.bounds.lower, ZERO))
        for n in range(first, first + MAX_CLAIMS):
            found += weighted(self.count.mass(fmpq(n)), lambda m: chance(self.copies(floor_of(m))), fmpq(n))
            beyond_reach = ceiling is not None and self.claim.bounds.lower >= 0
            if n >= self.count.bounds.upper or (beyond_reach and (n + 1) * self.claim.bounds.lower > ceiling):
                return found
            if n == first + 256:
                self._require_few()
            if n % 8 == 7 and is_negligible(rest := self.count.tail(fmpq(n), ABOVE), found):
                return widen(found, rest)
        raise too_many_claims()

    def _density(self, x: Number) -> Number:
        return self._by_count(lambda law: law.density(x))

    def _expect(self, weight: Weight, span: Span) -> Number:
        lower, upper = greatest(span.lower, ZERO), span.upper
        smooth = not self.claim.has_atoms and self.claim.bounds == (ZERO, INFINITY)
        if not smooth or is_infinite(upper) or not is_infinite(self.count.bounds.upper):
            return self._by_count(lambda law: law.expect(weight, span))
        # One integral of the density asks for the weight far less often than one for each count would.
        atom = weighted(self.mass(ZERO), weight, ZERO) if span.holds(ZERO) else ZERO
        if upper <= lower:
            return atom
        return atom + integrate(lambda x: weighted(self.density(x), weight, x), lower, upper, probe=False)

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


def copies_of(law: Distribution, n: int) -> Distribution:
    """The sum of n independent copies."""
    if n < 2:
        return law if n else Point(ZERO)
    if (known := law.convolved(n)) is not None:
        return known
    if law.is_tabular:
        return RandomSum(Point(fmpq(n)), law)
    if isinstance(law, Affine):
        return affine(copies_of(law.inner, n), law.scale, n * law.shift)
    if isinstance(law, Sum):
        return added(copies_of(law.first, n), copies_of(law.second, n))
    if isinstance(law, RandomSum):
        return RandomSum(copies_of(law.count, n), law.claim)
    if isinstance(law, Blend):
        return _copies_of_blend(law, n)
    if n > MAX_INTEGRATED_COPIES:
        raise OutOfReachError(
            f"the law of a sum of more than {MAX_INTEGRATED_COPIES} such claims is out of reach:"
            " they are not on a lattice, and their convolutions have no closed form"
        )
    return added(law, copies_of(law, n - 1))


def _copies_of_blend(law: Blend, n: int) -> Distribution:
    """By the binomial number of copies that come from the first component."""
    (share, first), *others = law.parts
    remainder = total(weight for weight, _ in others)
    rest = blend([(weight / remainder, other) for weight, other in others])
    chances = (choose(n, j) * power(share, fmpq(j)) * power(remainder, fmpq(n - j)) for j in range(n + 1))
    return Blend([(p, added(copies_of(first, j), copies_of(rest, n - j))) for j, p in enumerate(chances)])


def random_sum(count: Distribution, claim: Distribution, summed: Distribution) -> Distribution:
    if count.bounds.upper <= 0 or (isinstance(claim, Point) and is_zero(claim.value)):
        return Point(ZERO)
    if isinstance(claim, Point):
        return affine(summed, claim.value, ZERO)
    if isinstance(claim, RandomSum) and claim.has_density:  # one series over all the innermost claims
        inner = RandomSum(count, claim.count, summed)
        return RandomSum(inner, claim.claim)
    return RandomSum(count, claim, summed)
