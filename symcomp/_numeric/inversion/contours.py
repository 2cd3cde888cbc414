"""What the two contours of inversion share: each turns the Bromwich integral into a sum of exponentials."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from operator import mul

from flint import acb, arb, arb_poly, fmpq

from symcomp._numeric.balls.number import Number, ball, size, widen
from symcomp._numeric.distributions.arithmetic import rough

_VISITS = 8  # a Taylor polynomial costs about as much as this many single values


class Integrals(IntEnum):
    """How often the law is integrated from 0, which is the power of s that divides its transform."""

    DENSITY = 0
    BELOW = 1  # P(S < x)
    SHORTFALL = 2  # E max(x - S, 0)
    SQUARE, CUBE, FOURTH = 3, 4, 5  # E max(x - S, 0)^n/n!, as far as a kurtosis needs


class Contour:
    """A quadrature of the Bromwich integral, planned for all points up to `reach`."""

    name: str
    reach: fmpq
    cost: float
    precision: int  # at which it must be used

    def serves(self, x: Number, integrals: Integrals) -> bool:
        """For a point within its reach."""
        raise NotImplementedError

    def value(self, x: Number, integrals: Integrals) -> arb:
        raise NotImplementedError

    def mass(self, x: Number) -> Number:
        """What `value` leaves out of P(S <= x)."""
        raise NotImplementedError


def cost_of(nodes: float, ray_bits: int) -> float:
    """In values of a transform at the 112 bits that 15 digits take. More bits cost in two ways."""
    return nodes * (ray_bits / 112) ** 2


def bits_for_rays(bits: float) -> int:
    """Rounded up, so that neighbouring contours share the nodes of a ray."""
    return 16 * int(bits / 16 + 2)


class ExponentialSum:
    """x -> the real part of the sum of weight exp(rate x), give or take `error`.

    A cell of half-width `radius` that is visited often gets a Taylor polynomial, which makes arrays cheap.
    """

    def __init__(self, rates: Sequence[acb], weights: Sequence[acb], error: arb, radius: fmpq) -> None:
        self.rates, self.weights, self.error, self.radius = rates, weights, error, radius
        self._visits = Counter[int]()
        self._cells: dict[int, tuple[fmpq, arb_poly, arb]] = {}

    def __call__(self, x: Number) -> arb:
        cell = int((rough(x) / (2 * self.radius)).floor())
        self._visits[cell] += 1
        if self._visits[cell] == _VISITS:
            self._cells[cell] = self._expansion((2 * cell + 1) * self.radius)
        if cell in self._cells:
            centre, polynomial, error = self._cells[cell]
            if abs(x - centre) <= self.radius:
                return widen(polynomial(ball(x - centre)), error)
        return widen(sum(self._terms(x), acb(0)).real, self.error)

    def _terms(self, x: Number) -> list[acb]:
        return list(map(mul, self.weights, map(acb.exp, map(acb(x).__mul__, self.rates))))

    def _expansion(self, centre: fmpq) -> tuple[fmpq, arb_poly, arb]:
        """Lagrange's remainder of exp(w) after n terms is at most |w|^n exp(|w|)/n!."""
        terms, coefficients = self._terms(centre), list[arb]()
        spans = [size(rate) * self.radius for rate in self.rates]
        rests = [size(term) * span.exp() for term, span in zip(terms, spans, strict=True)]
        while True:
            factorial = arb.fac_ui(len(coefficients))
            if (rest := sum(rests, arb(0)) / factorial) < self.error or not rest.is_finite():
                return centre, arb_poly(coefficients), rest + self.error
            coefficients.append(sum(terms, acb(0)).real / factorial)
            terms, rests = list(map(mul, terms, self.rates)), list(map(mul, rests, spans))
