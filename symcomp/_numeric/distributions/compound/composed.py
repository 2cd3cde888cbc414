"""What sums and compounds share: a transform that is a function of those of their terms."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    aside,
    ball,
    is_infinite,
    note_method,
    target_bits,
    widen,
)
from symcomp._numeric.distributions.affine import Degenerate
from symcomp._numeric.distributions.arithmetic import rough, times, total
from symcomp._numeric.distributions.base import ABOVE, Asked, Distribution, Span
from symcomp._numeric.distributions.compound.tabular import Convolution
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.inversion.contours import Contour, Integrals
from symcomp._numeric.inversion.inverse import Inverse
from symcomp._numeric.plan import DeclinedError, Route, first_answer
from symcomp._runtime.errors import OutOfReachError


class Composed(Convolution):
    terms: Sequence[Distribution]
    remake: Callable[[], Any] | None = None  # the same law, with parameters at the present precision

    def joined(self, transforms: Sequence[Number]) -> Number:
        raise NotImplementedError

    def with_terms(self, terms: Sequence[Distribution]) -> Distribution:
        raise NotImplementedError

    def plain(self) -> Distribution:
        """The same law, from the declared formulas of its parts wherever there are any."""
        return self

    def mean(self) -> Number:
        return self.plain().moment(1)

    def remade(self) -> "Composed":
        return self if self.remake is None else self.remake()

    @remembered
    def _inverse(self) -> Inverse:
        return Inverse(lambda: self.remade().laplace())

    @cached_property
    def _bulk(self) -> tuple[fmpq, fmpq] | None:
        """Roughly the centre and the spread, which only guide searches."""
        if not self.bounds.lower >= 0:
            return None
        if is_infinite(mean := aside(self.mean)):
            with suppress(DeclinedError):
                return (scale := aside(self._inverse().scale)), scale
            return None
        square = aside(lambda: self.plain().moment(2))
        is_narrow = not is_infinite(square) and mean**2 < square < mean**2 * fmpq(65, 64)
        return rough(mean), rough(ball(square - mean**2).sqrt() if is_narrow else mean / 8)

    def landmarks(self) -> Sequence[Number]:
        if self._bulk is None:
            return []
        mean, spread = self._bulk
        return [mean - 8 * spread, mean, mean + 8 * spread] if mean > 9 * spread else [mean]

    def _require_invertible(self, x: Number) -> None:
        if not (self.has_density and self.bounds.lower >= 0 and x > 0):
            raise DeclinedError("it needs a law with a density on [0, oo), and a positive point")

    def count_of_terms(self) -> Distribution:
        """How many copies there are of each term."""
        return Degenerate(ONE)

    def one_big_jump(self, asked: Asked, x: Number) -> Number:
        """Far out in a heavy tail, one term makes nearly all of the sum.

        Of at most m terms whose sum is above x, one is above x - d, or else one is above x/m and another
        above d/m. From below, Bonferroni's inequality bounds the chance that some term is above x.
        Both bounds, integrated from x on, hold a stop-loss premium.
        """
        share = fmpq(1, 2 ** (target_bits() + 4))
        gap = x * share / 2**10  # d, which changes a tail like x^-1000 by no more than the share
        is_tail = asked is Asked.UPPER
        if not (
            (is_tail or asked is Asked.STOP_LOSS) and gap > 1 and all(t.bounds.lower >= 0 for t in self.terms)
        ):
            raise DeclinedError("it gives far tails of terms on [0, oo)")
        count = self.count_of_terms()

        def single(y: Number, question: Asked = asked) -> Number:
            return total(question.of(term, y) for term in self.terms)

        def too_many(n: fmpq) -> Number:
            """A bound on what more than n copies add."""
            chance = count.tail(n, ABOVE)
            return chance if is_tail else times(total((count.stop_loss(n), n * chance)), single(ZERO))

        with suppress(OutOfReachError):
            one, wide = single(x), single(x - gap)
            if wide < one * (1 + share) and single(gap, Asked.UPPER) < share:
                cuts = (fmpq(4**k) for k in range(16))  # up to a billion claims
                cut = next((n for n in cuts if too_many(n) < one * share), ONE)
                most = cut * len(self.terms)
                pair = single(x / most) * (1 if is_tail else most) * single(gap / most, Asked.UPPER)
                rest = total((times(count.moment(2), pair), too_many(cut)))  # also above Bonferroni's term
                if rest < count.mean() * one * share:
                    note_method("one big jump", rigorous=True)
                    return widen(count.mean() * ball(one).union(ball(wide)), rest)
        raise DeclinedError("more than one term may matter")

    def enclosed(self, asked: Asked, x: Number) -> Number:
        self._require_invertible(x)
        if asked is Asked.DENSITY and x == self.bounds.upper:
            raise DeclinedError("at the end of the support it would give the limit from outside")

        def finish(inverse: arb, contour: Contour) -> Number:
            if asked is Asked.STOP_LOSS:
                return self.remade().mean() - x + inverse
            return 1 - inverse - contour.mass(x) if asked is Asked.UPPER else inverse

        integrals = {Asked.DENSITY: Integrals.DENSITY, Asked.STOP_LOSS: Integrals.SHORTFALL}
        return self._inverse().value(x, integrals.get(asked, Integrals.BELOW), finish)

    def limited_mean(self, x: Number) -> Number | None:
        """An infinite mean leaves no stop-loss premium to subtract."""
        if x <= self.bounds.lower:
            return x
        return first_answer(_LIMITED, self, x) if (found := super().limited_mean(x)) is None else found

    def _enclosed_limited_mean(self, x: Number) -> Number:
        self._require_invertible(x)
        return self._inverse().value(x, Integrals.SHORTFALL, lambda shortfall, _: x - shortfall)

    def partial_moment(self, order: int, span: Span) -> Number | None:
        if 1 < order < max(Integrals):
            return first_answer(_PARTIAL, self, order, span)
        return super().partial_moment(order, span)

    def _integrated(self, x: Number, integrals: Integrals) -> Number:
        self._require_invertible(x)
        return self._inverse().value(x, integrals, lambda inverse, _: inverse)

    def _enclosed_partial_moment(self, order: int, span: Span) -> Number:
        """Below x, S^order is a polynomial in the shortfall x - S."""
        self._require_invertible(ONE)

        def below(x: Number) -> Number:
            if x <= 0:
                return ZERO
            if is_infinite(x):
                return self.plain().moment(order)
            return total(
                math.perm(order, n) * (-1) ** n * x ** (order - n) * self._integrated(x, Integrals(n + 1))
                for n in range(order + 1)
            )

        lower, upper = span
        atom = ZERO if lower <= 0 else lower**order * self.mass(lower)
        return total((below(upper), -below(lower), -atom))

    def quantile(self, level: Number) -> Number | None:
        return first_answer(_QUANTILE, self, level)

    def _enclosed_quantile(self, level: Number) -> Number:
        self._require_invertible(level)
        self._inverse().require_transform()
        try:
            start = self._bulk
        except OutOfReachError:
            start = None
        return self._inverse().quantile(level, *(start or (ONE, ONE)))


BIG_JUMP = Route("one big jump", Composed.one_big_jump)
ENCLOSED = Route("enclosed inversion", Composed.enclosed)
_LIMITED = (
    Route("enclosed inversion of the shortfall", Composed._enclosed_limited_mean),
    Route("quadrature of the density", lambda law, x: None),
)
_PARTIAL = (
    Route("enclosed inversion of powers of the shortfall", Composed._enclosed_partial_moment),
    Route("quadrature of the density", lambda law, order, span: None),
)
_QUANTILE = (
    Route("root of an enclosed inversion", Composed._enclosed_quantile),
    Route("search among the tails", lambda law, level: None),
)
