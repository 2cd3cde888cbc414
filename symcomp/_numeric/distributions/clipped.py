"""The least or the greatest of a variable and a number, or of two independent variables."""

from collections.abc import Sequence

from flint import fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import ONE, ZERO, Number, accuracy, is_infinite, precision
from symcomp._numeric.balls.number import order as compared
from symcomp._numeric.calculus.limit import limit_at_end
from symcomp._numeric.distributions.affine import Degenerate
from symcomp._numeric.distributions.arithmetic import ascending, times, total
from symcomp._numeric.distributions.base import ABOVE, BELOW, LINE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.families import formula_of
from symcomp._numeric.distributions.growth import require_light_tails
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.inversion.transforms import Atom, Combination, Transform
from symcomp._runtime.errors import OutOfReachError


class Clipped(Distribution):
    """`inner`, with all its values on one side of `end` moved there."""

    def __init__(self, inner: Distribution, end: Number, side: int) -> None:
        self.inner, self.end, self.side = inner, end, side
        self.kept = Span(upper=end) if side == ABOVE else Span(lower=end)
        self.bounds = Span(inner.bounds.lower, end) if side == ABOVE else Span(end, inner.bounds.upper)

    @remembered
    def _moved(self) -> Number:
        return self.inner.tail(self.end, self.side) + self.inner.mass(self.end)

    @remembered
    def moment(self, order: int) -> Number:
        if order == 1 and (closed := self._closed_mean()) is not None:
            return closed
        if self.side == BELOW and self.end >= 0 and order == 1:
            return total((self.end, self.inner.stop_loss(self.end)))
        is_open = self.side == BELOW and not is_infinite(self.inner.bounds.lower)
        if is_open and is_infinite(whole := self.inner.moment(order)):
            return whole
        return self.expect_growing(formula_of(lambda x: x**order), LINE)

    def _closed_mean(self) -> Number | None:
        """From limited means, unless a far retention leaves their difference too few digits."""
        if (found := self.inner.limited_mean(self.end)) is not None and self.side == BELOW:
            found = total((self.inner.moment(1), self.end - found))
        return found if found is not None and accuracy(found) > precision() // 2 else None

    def limited_mean(self, x: Number) -> Number | None:
        if self.side == ABOVE:
            return self.inner.limited_mean(least(x, self.end))
        if x <= self.end:
            return x
        near, far = self.inner.limited_mean(self.end), self.inner.limited_mean(greatest(x, self.end))
        return None if near is None or far is None else least(x, self.end) + far - near

    @remembered
    def laplace(self) -> Transform:
        return Combination([(ONE, self.inner.laplace().between(*self.kept)), (self._moved(), Atom(self.end))])

    def mass(self, x: Number) -> Number:
        place = compared(x, self.end)
        return self._moved() if place == 0 else ZERO if place == self.side else self.inner.mass(x)

    def density(self, x: Number) -> Number:
        return ZERO if compared(x, self.end) == self.side else self.inner.density(x)

    def tail(self, x: Number, side: int) -> Number:
        place = compared(x, self.end)
        if side == self.side:
            return self.inner.tail(x, side) if place == -side else ZERO
        return ONE if place == self.side else self.inner.tail(x, side)

    def stop_loss(self, retention: Number) -> Number:
        if self.side == BELOW and retention >= self.end:
            return self.inner.stop_loss(retention)
        return super().stop_loss(retention)

    def expect(self, weight: Weight, span: Span, growing: bool = False) -> Number:
        cut, expect = span.cut(self.kept), self.inner.expect_growing if growing else self.inner.expect
        inside = ZERO if cut.is_empty else expect(weight, cut)
        return total((inside, weighted(self._moved(), weight, self.end) if span.holds(self.end) else ZERO))

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self.expect(weight, span, growing=True)

    def knots(self) -> Sequence[Number]:
        return [self.end, *(x for x in self.inner.knots() if times(x - self.end, fmpq(self.side)) < 0)]

    def atoms(self) -> Sequence[Number]:
        return [self.end, *(x for x in self.inner.atoms() if times(x - self.end, fmpq(self.side)) < 0)]

    def landmarks(self) -> Sequence[Number]:
        return self.inner.landmarks()


def clipped(inner: Distribution, end: Number, side: int) -> Distribution:
    """min(inner, end) if the side that is moved is ABOVE, and else max(inner, end)."""
    near, far = inner.bounds[::side]
    if end >= far if side == ABOVE else end <= far:
        return inner
    is_all_moved = near >= end if side == ABOVE else near <= end
    return Degenerate(end) if is_all_moved else Clipped(inner, end, side)


class Extreme(Distribution):
    """The least of two independent variables if `side` is ABOVE, and else the greatest."""

    def __init__(self, first: Distribution, second: Distribution, side: int) -> None:
        self.first, self.second, self.side = first, second, side
        pick = least if side == ABOVE else greatest
        self.bounds = Span(*map(pick, first.bounds, second.bounds))
        self.has_atoms = first.has_atoms or second.has_atoms
        self.has_density = first.has_density or second.has_density
        self.step = first.step if first.step == second.step else None

    def mass(self, x: Number) -> Number:
        first, second = self.first.mass(x), self.second.mass(x)
        return first * (self.second.tail(x, self.side) + second) + second * self.first.tail(x, self.side)

    def density(self, x: Number) -> Number:
        pairs = (self.first, self.second), (self.second, self.first)
        is_at_end = x == self.bounds[self.side == ABOVE]
        if not is_at_end:
            return total(one.density(x) * other.tail(x, self.side) for one, other in pairs)
        # From inside this end, an atom of the other lies beyond too, and a pole meets a vanishing chance.
        if any(is_infinite(one.density(x)) for one, _ in pairs):
            return limit_at_end(self.density, x, -self.side)
        return total(one.density(x) * (other.tail(x, self.side) + other.mass(x)) for one, other in pairs)

    def tail(self, x: Number, side: int) -> Number:
        first, second = self.first.tail(x, side), self.second.tail(x, side)
        return first * second if side == self.side else first + second * (1 - first)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        """The greatest of two has the heavier of their upper tails, and the least has a lighter one."""
        upper, refusals = Span(greatest(span.lower, ZERO), span.upper), []
        for law in (self.first, self.second):
            try:
                require_light_tails(law, weight, upper)
            except OutOfReachError as refusal:
                refusals.append((law, refusal))
        for law, reason in refusals if self.side == BELOW or len(refusals) == 2 else ():
            if law.has_atoms:  # an integral looks far out by itself
                raise reason
        return self.expect(weight, span)

    def expect(self, weight: Weight, span: Span) -> Number:
        """One of the two takes the value and the other lies beyond it; a tie counts for the first."""

        def by_steps(one: Distribution, lattice: Distribution) -> Number:
            """Given the value k on the lattice, `one` counts on the near side of k."""

            def before(k: Number) -> Number:
                near = span.cut(Span(upper=k) if self.side == ABOVE else Span(lower=k))
                is_tie = one is self.first and span.holds(k)
                tie = weighted(one.mass(k), weight, k) if is_tie else ZERO
                return tie if near.is_empty else total((tie, one.expect(weight, near)))

            return lattice.mean_of(before, [x for x in (*one.knots(), *span) if not is_infinite(x)])

        def share(one: Distribution, other: Distribution, ties: bool) -> Number:
            def chance(x: Number) -> Number:
                return other.tail(x, self.side) + (other.mass(x) if ties else ZERO)

            if one.has_density and other.step is not None and any(map(is_infinite, other.bounds)):
                return by_steps(one, other)  # its atoms are too many to be cuts
            cuts = [*other.knots(), *(other.atoms() if one.has_density else ())]
            return one.mean_of(lambda x: weighted(chance(x), weight, x), cuts, span)

        return total(
            (share(self.first, self.second, self.first.has_atoms), share(self.second, self.first, False))
        )

    def knots(self) -> Sequence[Number]:
        return ascending([*self.first.knots(), *self.second.knots()])

    def atoms(self) -> Sequence[Number]:
        return [*self.first.atoms(), *self.second.atoms()]
