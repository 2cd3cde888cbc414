"""Ruin by a time t, with or without a net profit.

Seal's formula: either the reserve is negative at t, or it rose through 0 for the last time at some s <= t.
From 0 it survives a time t with the chance E max(1 - S(t)/(premium t), 0), by the ballot theorem.
"""

from collections.abc import Callable
from itertools import accumulate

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
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span
from symcomp._numeric.distributions.compound.laplace import atoms_below
from symcomp._numeric.distributions.compound.stages import poisson_reach, poisson_tail
from symcomp._numeric.distributions.memory import steady
from symcomp._numeric.plan import DeclinedError, Route
from symcomp._numeric.ruin.process import Process
from symcomp._numeric.ruin.rational import rational_transform
from symcomp._numeric.ruin.shared_contour import on_one_contour
from symcomp._runtime.errors import OutOfReachError

Totals = Callable[[Number], Distribution]  # the law of the claims up to a time

MAX_EVENTS = 2**18  # of the walk for exponential claims
MAX_CROSSINGS = 2**12  # values of the total claims that the premiums pass
_KINKS = 8  # multiples of a kink of the claims at which the integral is cut


def _by_seal(process: Process, totals: Totals, u: Number, t: Number) -> Number:
    if is_zero(u):
        return 1 - _survival_from_zero(process, totals, t, precision())
    note_method("Seal's formula", rigorous=True)
    crossings = _at_atoms(process, totals, u, t)
    if process.claims.has_density:
        crossings += _between_atoms(process, totals, u, t)
    law, end = totals(t), u + process.premium * t
    if law.is_tabular:
        return crossings + 1 - total(law.masses(floor_of(end / law.spacing) + 1))
    return crossings + law.tail(end, ABOVE)


def _survival_from_zero(process: Process, totals: Totals, t: Number, bits: int) -> Number:
    claims = process.rate * t
    if not claims > fmpq(1, 2**bits):
        return widen(ONE, claims) if claims < 1 else arb(0.5, 0.5)
    law, income = totals(t), process.premium * t
    if law.is_tabular:
        masses = law.masses(floor_of(ball(income / law.spacing).upper()) + 1)
        shares = (1 - k * law.spacing / income for k in range(len(masses)))
        return sum(
            (mass * (share + abs(share)) / 2 for mass, share in zip(masses, shares, strict=True)), ZERO
        )
    if (limited := law.limited_mean(income)) is None:
        return law.mean_of(lambda total_claims: 1 - total_claims / income, span=Span(upper=income))
    return 1 - limited / income


def _at_atoms(process: Process, totals: Totals, u: Number, t: Number) -> Number:
    """The part of Seal's formula in which the total claims have a value of positive probability."""
    end, found = u + process.premium * t, ZERO
    for level in _levels(process.claims, u, end):
        s = (level - u) / process.premium
        if not is_zero(mass := totals(s).mass(level)):
            found += mass * _survival_from_zero(process, totals, t - s, precision())
    return found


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


def _between_atoms(process: Process, totals: Totals, u: Number, t: Number) -> Number:
    premium, bits = process.premium, precision()

    def last_crossing(s: Number) -> Number:
        # Next to the end, the error of half the bits is met by a weight that is as small.
        survival = _survival_from_zero(process, totals, t - s, bits // 2)
        return premium * totals(s).density(u + premium * s) * survival

    knots = [knot for knot in process.claims.knots() if knot > 0]
    kinks: list[Number] = [ZERO]
    for _ in range(_KINKS):
        kinks = ascending([*kinks, *(a + b for a in kinks for b in knots if a + b < u + premium * t)])
    breaks = [s for kink in kinks[1:] for s in ((kink - u) / premium, t - kink / premium)]
    return integrate(steady(last_crossing), ZERO, t, breaks=breaks, probe=False)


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


def _on_one_contour(process: Process, totals: Totals, u: Number, t: Number) -> Number:
    if is_zero(u):
        raise DeclinedError("from the reserve 0 one inversion is enough")
    return _by_seal(process, on_one_contour(process, totals, u, t), u, t)


FINITE_ROUTES = (
    Route("reflection of a Poisson walk", _exponential),
    Route("Seal's formula on one contour", _on_one_contour),
    Route("Seal's formula", _by_seal),
)
