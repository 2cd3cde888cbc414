"""Random sums of claims that are sums of k exponential stages of one rate.

The stages end at the points of a Poisson process, so the sum exceeds x if fewer than k N of them lie below x.
That makes each tail exp(-rate x) times a power series, which is cheap enough to integrate.
"""

import math
from itertools import accumulate

from flint import arb, arb_poly

from symcomp._numeric.balls.number import (
    Number,
    accuracy,
    as_integer,
    ball,
    note_method,
    precision,
    size,
    widen,
)
from symcomp._numeric.distributions.base import ABOVE, Distribution
from symcomp._numeric.distributions.memory import cached

MAX_DEGREE = 1024  # of the power series; further out, the series over the count takes over


def poisson_tail(mean: arb, count: int) -> arb:
    """Chernoff's bound on P(N >= count), for a count above the mean."""
    return (count - mean + count * (mean / count).log()).exp()


def poisson_reach(mean: float, bits: float) -> int:
    """A count above the mean for which that bound is below 2^-bits."""
    mean, count = max(mean, 1e-300), math.floor(mean) + 2
    while count - mean + count * math.log(mean / count) > -bits * math.log(2):
        count += 1 + math.isqrt(count) // 2
    return count


def staged_tail(count: Distribution, claim: Distribution, x: Number, side: int) -> Number | None:
    """None for other claims, for a far point, or where digits would be lost."""
    if (form := claim.gamma_form()) is None or (stages := as_integer(form[0])) is None:
        return None
    if count.step != 1 or not count.is_tabular:
        return None
    if not 0 < (points := ball(form[1] * x)) < MAX_DEGREE:
        return None
    if (degree := 1 << max(5, poisson_reach(float(points), precision()).bit_length())) > MAX_DEGREE:
        return None
    series = cached(count, ("stages", stages, degree, side), lambda: _series(count, stages, degree, side))
    value = widen((-points).exp() * series(points), poisson_tail(size(points), degree))
    if accuracy(value) < min(precision(), accuracy(points)) - 24:
        return None
    note_method("series over the number of claims", rigorous=True)
    return value


def _series(count: Distribution, stages: int, degree: int, side: int) -> arb_poly:
    length = degree // stages + 1
    chances = count.tails(length) if side == ABOVE else list(accumulate(count.masses(length)))
    factorials = accumulate(range(1, degree), arb.__mul__, initial=arb(1))
    return arb_poly([chances[m // stages] / factorial for m, factorial in enumerate(factorials)])
