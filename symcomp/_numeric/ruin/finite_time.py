"""Ruin by a time t, with or without a net profit.

Seal's formula: either the reserve is negative at t, or it rose through 0 for the last time at some s <= t.
From 0 it survives a time t with the chance E max(1 - S(t)/(premium t), 0), by the ballot theorem.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise

from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    ball,
    is_zero,
    magnitude,
    note_method,
    precision,
    widen,
)
from symcomp._numeric.balls.special import bessel_i
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.distributions.arithmetic import ascending, common_step, floor_of, total
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span, Weight
from symcomp._numeric.distributions.compound.laplace import atoms_below
from symcomp._numeric.distributions.compound.stages import poisson_reach, poisson_tail
from symcomp._numeric.distributions.memory import steady
from symcomp._numeric.plan import DeclinedError, Route
from symcomp._numeric.ruin.process import Process
from symcomp._numeric.ruin.rational import rational_transform
from symcomp._numeric.ruin.shared_contour import SharedContours, straight_width
from symcomp._runtime.errors import OutOfReachError

Totals = Callable[[Number], Distribution]  # the law of the claims up to a time

MAX_EVENTS = 2**18  # of the walk for exponential claims
MAX_CROSSINGS = 2**12  # values of the total claims that the premiums pass
_KINKS = 8  # multiples of a kink of the claims at which the integral is cut


class _OwnLaws:
    """The factors of Seal's integrand, as `SharedContours` has them, from a new law at each time."""

    def __init__(self, process: Process, totals: Totals, u: Number, t: Number) -> None:
        self._process, self._totals, self._reserve, self._income = process, totals, u, process.premium * t

    def density(self, income: Number) -> Number:
        return self._totals(income / self._process.premium).density(self._reserve + income)

    def shortfall(self, income: Number) -> Number:
        law = self._totals(income / self._process.premium)
        if law.is_tabular:
            masses = law.masses(floor_of(ball(income / law.spacing).upper()) + 1)
            gaps = (income - k * law.spacing for k in range(len(masses)))
            return sum((mass * (gap + abs(gap)) / 2 for mass, gap in zip(masses, gaps, strict=True)), ZERO)
        if (limited := law.limited_mean(income)) is None:
            return law.mean_of(lambda total_claims: income - total_claims, span=Span(upper=income))
        return income - limited

    def kinks(self) -> tuple[list[Number], list[Number]]:
        knots, end = [knot for knot in self._process.claims.knots() if knot > 0], self._reserve + self._income
        kinks: list[Number] = [ZERO]
        for _ in range(_KINKS):
            kinks = ascending([*kinks, *(a + b for a in kinks for b in knots if a + b < end)])
        return [kink - self._reserve for kink in kinks[1:]], kinks[1:]


def _by_seal(
    factors_of: Callable[..., _OwnLaws | SharedContours],
    process: Process,
    totals: Totals,
    u: Number,
    t: Number,
) -> Number:
    factors, income, bits = factors_of(process, totals, u, t), process.premium * t, precision()

    def survival(left: Number, bits: int) -> Number:
        """From 0, while the premiums `left` come in."""
        if (claims := process.intensity * left) > fmpq(1, 2**bits):
            return factors.shortfall(left) / left
        return widen(ONE, claims) if claims < 1 else arb(0.5, 0.5)

    def last_crossing(before: Number) -> Number:
        # Next to the end, the error of half the bits is met by a weight that is as small.
        return factors.density(before) * survival(income - before, bits // 2)

    if is_zero(u):
        return 1 - survival(income, bits)
    note_method("Seal's formula", rigorous=True)
    crossings = ZERO
    for level in _levels(process.claims, u, u + income):  # values of the total that have positive probability
        if not is_zero(mass := totals((level - u) / process.premium).mass(level)):
            crossings += mass * survival(u + income - level, bits)
    if process.claims.has_density:
        rising, falling = factors.kinks()
        inner = (x for x in (*rising, *(income - kink for kink in falling)) if 0 < x < income)
        cuts = ascending([ZERO, *inner, income])
        integrand = _straight_near(cuts, straight_width(process), steady(last_crossing))
        crossings += integrate(integrand, ZERO, income, breaks=cuts, probe=False)
    if (law := totals(t)).is_tabular:
        return crossings + 1 - total(law.masses(floor_of((u + income) / law.spacing) + 1))
    return crossings + law.tail(u + income, ABOVE)


def _straight_near(cuts: list[Number], width: fmpq, f: Weight) -> Weight:
    """`f`, but within `width` of a cut the line through two of its values, which costs width^3 in all."""
    spacious = [
        (end, side) for a, b in pairwise(cuts) if b - a > 4 * width for end, side in ((a, width), (b, -width))
    ]

    def straightened(x: Number) -> Number:
        for end, side in spacious if width else ():
            if 0 < (share := (x - end) / side) < 1:
                near, far = f(end + side / 2), f(end + side)
                return far + 2 * (share - 1) * (far - near)
        return f(x)

    return straightened


def _levels(claims: Distribution, low: Number, high: Number) -> list[Number]:
    """The points of (low, high] that sums of the atoms of the claims may take."""
    atoms = [at for at, _ in atoms_below(claims, high) if not is_zero(at)]
    if not atoms:
        return []
    if (step := common_step(atoms)) is None:
        raise OutOfReachError("ruin within a finite time needs claims whose atoms are rational numbers")
    first, last = floor_of(low / step) + 1, floor_of(high / step)
    if last - first >= MAX_CROSSINGS:
        raise OutOfReachError(
            f"the premiums up to this time pass more than {MAX_CROSSINGS:,} steps of the claims' lattice:"
            " take a shorter time or a coarser lattice"
        )
    return [k * step for k in range(first, last + 1)]


def _exponential(process: Process, totals: Totals, u: Number, t: Number) -> Number:
    """Claims that are exponential or 0 end at the points of a Poisson process along the amounts.

    Ruin means that the claims at some time outnumber the points that the reserve and the premiums cover.
    """
    transform = rational_transform(process.claims)
    if transform is None or len(transform.bottom) != 2:
        raise DeclinedError("the claims are not exponential")
    decay = transform.bottom[0] / transform.bottom[1]
    ups, downs = process.rate * t * process.claims.moment(1) * decay, process.premium * t * decay
    if not 0 < ups + downs < MAX_EVENTS or not ups > 0:
        raise DeclinedError("the walk has too many steps")
    note_method("reflection of a Poisson walk", rigorous=True)
    points, bits = ball(decay * u), precision()
    depth = min(2 * float(points) + max(0, -magnitude(ups)), 2 * bits)  # of the value below 1, in bits
    length = poisson_reach(max(float(ups), float(downs)), bits + depth)
    chances = accumulate(range(1, length), lambda chance, k: chance * points / k, initial=(-points).exp())
    heights = _heights(ball(ups), ball(downs), length)
    ruin = heights[0] if is_zero(u) else sum(map(arb.__mul__, chances, heights), arb(0))
    return widen(ruin, poisson_tail(ball(ups), length))


def _heights(ups: arb, downs: arb, length: int) -> list[arb]:
    """The chances that a walk with Poisson numbers of steps up and down reaches 1, 2, ..., `length`."""
    ratio, argument = ups / downs, 2 * (ups * downs).sqrt()
    above, mass = (
        (-ups - downs).exp() * ratio.sqrt() ** k * bessel_i(fmpq(k), argument) for k in (length + 1, length)
    )
    beyond = widen(arb(0), poisson_tail(ups, length))
    returned = widen(arb(0), ratio**length * poisson_tail(downs, length))
    found = []
    for height in range(length, 0, -1):
        beyond += mass
        found.append(beyond + returned)
        returned = (returned + mass) / ratio
        above, mass = mass, (height * mass + downs * above) / ups
    return found[::-1]


def _shared(process: Process, totals: Totals, u: Number, t: Number) -> SharedContours:
    if is_zero(u):
        raise DeclinedError("from the reserve 0 one inversion is enough")
    return SharedContours(process, u, t)


FINITE_ROUTES = (
    Route("reflection of a Poisson walk", _exponential),
    Route("Seal's formula on shared contours", partial(_by_seal, _shared)),
    Route("Seal's formula", partial(_by_seal, _OwnLaws)),
)
