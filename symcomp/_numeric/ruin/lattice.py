"""Ultimate ruin for claims on a lattice, by finite sums.

With P the pgf of the claims in steps, and b the mean number of claims while the premiums add up to one step,
the chance of survival from k + f steps is (1 - traffic) [z^k] exp(f b (1 - P))/(1 - z exp(b (1 - P))).
"""

from flint import arb, arb_series

from symcomp._numeric.balls.number import (
    ONE,
    Number,
    is_zero,
    note_method,
    precision,
    radius,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.analytic import series_length
from symcomp._numeric.distributions.affine import Affine, Degenerate
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, rough
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound.tabular import length_for
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.ruin.process import Process

MAX_STEPS = 2**16  # of the lattice, up to the reserve
MAX_WORK = 2**26  # steps times the bits that cancel
_BITS_PER_CLAIM = 6  # that the alternating terms cancel


def on_lattice(claims: Distribution) -> tuple[Distribution, Number] | None:
    """A law with a table of masses, and the size of the claims for one step of that table."""
    if isinstance(claims, Degenerate):
        return Degenerate(ONE), claims.value
    if isinstance(claims, Affine) and is_zero(claims.shift) and claims.inner.is_tabular:
        return claims.inner, claims.scale * claims.inner.spacing
    return (claims, claims.spacing) if claims.is_tabular else None


def lattice_ruin(process: Process, u: Number) -> Number:
    if (found := on_lattice(process.claims)) is None or not u < MAX_STEPS * found[1]:
        raise DeclinedError("the claims have no lattice, or the reserve is too many steps")
    law, step = found
    steps = rough(place := u / step)
    whole = max(floor_of(steps), 0)
    length = length_for(whole)
    extra = 32 + _BITS_PER_CLAIM * ceiling_of(rough(process.intensity * step * length))
    if length * extra > MAX_WORK:
        raise DeclinedError("too many digits would cancel")
    note_method("finite sums on the lattice of the claims", rigorous=True)
    with working_precision(precision() + extra), series_length(length):
        per_step = process.intensity * step
        exponent, renewal = cached(process, ("lattice", length), lambda: _series(law, per_step, length))
        within = (exponent * arb(steps - whole)).exp()
        survival = sum((within[j] * renewal[whole - j] for j in range(whole + 1)), arb(0))
        ruin = 1 - (1 - process.traffic) * survival
    return widen(ruin, per_step * radius(place))  # the slope is at most `per_step`


def _series(law: Distribution, per_step: Number, length: int) -> tuple[arb_series, arb_series]:
    exponent = (1 - arb_series([arb(mass) for mass in law.masses(length)], prec=length)) * arb(per_step)
    return exponent, 1 / (1 - arb_series([0, 1], prec=length) * exponent.exp())
