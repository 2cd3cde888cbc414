"""Ultimate ruin where the claims other than 0 have a density proportional to x^(shape - 1) exp(-decay x).

With a claims per unit of premium and L their Laplace transform, the chance of survival has the transform
(1 - traffic)/(s - a + a L). In powers of L, term n is a Kummer function, at most a u/n times the last.
"""

from itertools import count

from flint import arb

from symcomp._numeric.balls.number import (
    Number,
    ball,
    magnitude,
    note_method,
    precision,
    widen,
    working_precision,
)
from symcomp._numeric.balls.special import kummer
from symcomp._numeric.distributions.arithmetic import ceiling_of, rough
from symcomp._numeric.distributions.mixtures import apart_from_zero
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.ruin.process import Process

MAX_REACH = 1024  # of the Kummer functions' argument; beyond it an inversion is quicker
_FEW_CLAIMS = 16  # while the premiums earn the reserve: with more, an inversion is quicker too
_DEEP = 128  # decay times reserve, from which ruin may be too rare for an enclosed inversion


def gamma_ruin(process: Process, u: Number) -> Number:
    if (kept := apart_from_zero(process.claims)) is None or (form := kept[1].gamma_form()) is None:
        raise DeclinedError("the claims are not gamma")
    is_slow = process.intensity * u > _FEW_CLAIMS and form[1] * u < _DEEP
    if is_slow or not (process.intensity + form[1]) * u < MAX_REACH:
        raise DeclinedError("the reserve is too large")
    note_method("series of Kummer functions", rigorous=True)
    wanted = precision() + ceiling_of(rough(3 * form[1] * u / 2)) + 8  # ruin may be as rare as exp(-decay u)
    with working_precision(wanted + 16 + ceiling_of(rough(3 * process.intensity * u))):
        shape, points = form[0], ball(form[1] * u)
        claims = ball(process.intensity * kept[0] * u)
        step, factor, survival = -claims * points ** ball(shape), (-points).exp(), arb(0)
        for n in count():
            bottom = ball(n * shape + n + 1)
            term = factor * bottom.rgamma() * kummer(arb(n + 1), bottom, claims + points)
            survival, factor = survival + term, factor * step
            if n + 1 > 2 * claims and magnitude(term) < -wanted:
                break
        return 1 - (1 - process.traffic) * widen(survival, term)
