"""What sums and compounds share: a transform that is a function of those of their terms."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from flint import arb, fmpq

from symcomp._numeric.balls.number import ONE, Number, aside, ball, is_infinite
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import Asked, Distribution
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

    def enclosed(self, asked: Asked, x: Number) -> Number:
        self._require_invertible(x)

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


ENCLOSED = Route("enclosed inversion", Composed.enclosed)
_LIMITED = (
    Route("enclosed inversion of the shortfall", Composed._enclosed_limited_mean),
    Route("quadrature of the density", lambda law, x: None),
)
_QUANTILE = (
    Route("root of an enclosed inversion", Composed._enclosed_quantile),
    Route("search among the tails", lambda law, level: None),
)
