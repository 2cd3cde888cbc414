"""The masses of a Poisson count with a random rate, without a quadrature for each."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, pairwise
from operator import mul

import sympy as sp
from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    Number,
    ball,
    is_infinite,
    note_method,
    precision,
    target_bits,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.balls.special import reciprocal_gamma
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.power_series import Table
from symcomp._numeric.distributions.arithmetic import ascending, is_negligible
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Weight
from symcomp._runtime.errors import OutOfReachError, UndefinedError

SHORTEST_TABLE = 16  # fewer masses are integrated one by one
Node = tuple[arb, arb]  # a rate and its weight


_RATE, _COUNT = sp.Dummy("rate", positive=True), sp.Dummy("k", integer=True, nonnegative=True)
_CHANCES = {
    side: compile_function(body / sp.factorial(_COUNT), _RATE)
    for side, body in (
        (0, _RATE**_COUNT * sp.exp(-_RATE)),
        (ABOVE, sp.lowergamma(_COUNT + 1, _RATE, evaluate=False)),
        (BELOW, sp.uppergamma(_COUNT + 1, _RATE, evaluate=False)),
    )
}


def chance(k: int, side: int) -> Weight:
    """P(N = k) for the side 0, else P(N > k) or P(N <= k), as a formula in the rate."""
    return _CHANCES[side]({_COUNT: fmpq(k)})


def declared_mass(rate: Distribution, k: int) -> Number | None:
    """E[rate^k exp(-rate)]/k!, if the law of the rate has that in closed form."""
    damped = rate.damped_moment(k, ONE)
    return None if damped is None else damped * reciprocal_gamma(fmpq(k + 1))


def declared_masses(rate: Distribution, length: int, mass: Callable[[int], Number]) -> Table:
    """Each from the two before it, wherever the rate declares a recurrence and its weights are positive."""
    table: Table = []
    for k in range(length):
        weights = rate.damped_recurrence(k - 1, ONE) if k >= SHORTEST_TABLE else None
        if weights is None or not all(weight >= 0 for weight in weights):
            table.append(mass(k))
        else:
            table.append((weights[0] * ball(table[-1]) + weights[1] * table[-2] / (k - 1)) / k)
    return table


def integrated_masses(rate: Distribution, length: int, mass: Callable[[int], Number]) -> Table | None:
    """All masses from one set of nodes, held against three single ones. None if that does not succeed."""
    if rate.has_atoms or length < SHORTEST_TABLE or not rate.bounds.lower >= 0:
        return None
    try:
        table = _refined(rate, length)
    except (OutOfReachError, UndefinedError):  # a node has met a singularity of the density
        return None
    if table is None or not all(table[k].overlaps(arb(mass(k))) for k in (0, length // 8, length - 1)):
        return None
    note_method("quadrature of a table of masses", rigorous=False)
    return table


def _refined(rate: Distribution, length: int) -> list[arb] | None:
    """The trapezoidal rule after a double exponential substitution, halving the step until all agree."""
    cells = list(pairwise(ascending([*rate.bounds, *rate.knots()])))
    far = 4 * (length + precision())  # the check of the last mass shows if a larger rate still counts
    step, tolerance = fmpq(1, 4 * 2 ** (math.isqrt(length).bit_length() - 1)), two_to(-target_bits())
    table: list[arb] = []
    while True:
        nodes = [node for cell in cells for node in _nodes(rate, cell, step, bool(table), far)]
        if len(nodes) > 64 * (math.isqrt(length) + 8) * precision() // 32:  # dearer than one by one
            return None
        added = _poisson_sums(nodes, length)
        if not table:
            table = added
        else:
            gaps = [abs(new - old / 2).upper() for old, new in zip(table, added, strict=True)]
            table = [new + old / 2 for old, new in zip(table, added, strict=True)]
            if not all(entry.is_finite() and entry.rad() < entry * tolerance for entry in table):
                return None
            if all(gap < entry * tolerance for gap, entry in zip(gaps, table, strict=True)):
                return [widen(entry, entry * tolerance) for entry in table]
        step /= 2


def _nodes(
    rate: Distribution, cell: tuple[Number, Number], step: fmpq, odd: bool, far: int
) -> Iterator[Node]:
    """Outwards in both directions, up to where the rate is far or the weights have died away."""
    lower, upper = cell
    for side in (1, -1):
        total = arb(0)
        for n in count(int(odd or side < 0), 2 if odd else 1):
            t = side * n * step
            with working_precision(precision() * (4 if abs(t) > 2 else 1)):  # to tell x from a near end
                x, stretch = _substitution(arb(t), lower, upper)
                weight = arb(rate.density(x)) * stretch * step
            yield x, weight
            total += weight
            outward = is_infinite(upper) and side > 0
            if x > lower + far if outward else abs(t) > 3 and is_negligible(weight, total):
                break
            if abs(t) > 24:
                raise OutOfReachError("the density of the rate does not die away")


def _substitution(t: arb, lower: Number, upper: Number) -> Node:
    """A point of the cell, and its derivative in t."""
    if is_infinite(upper):
        offset = (t - (-t).exp()).exp()
        return lower + offset, offset * (1 + (-t).exp())
    odds = (2 * t.sinh()).exp()
    offset = (upper - lower) * odds / (1 + odds)
    return lower + offset, 2 * t.cosh() * offset / (1 + odds)


def _poisson_sums(nodes: Sequence[Node], length: int) -> list[arb]:
    rates, terms = [x for x, _ in nodes], [weight * (-x).exp() for x, weight in nodes]
    found = []
    for k in range(length):
        found.append(sum(terms, arb(0)) / arb.fac_ui(k))
        terms = list(map(mul, terms, rates))
    return found
