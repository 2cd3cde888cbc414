"""The masses of a Poisson count with a random rate, without a quadrature for each."""

import math
from collections.abc import Callable
from operator import mul

import sympy as sp
from flint import arb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    Number,
    ball,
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
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Weight
from symcomp._numeric.distributions.nodes import rule_for
from symcomp._runtime.errors import OutOfReachError, UndefinedError

SHORTEST_TABLE = 16  # fewer masses are integrated one by one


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
        table = _on_shared_nodes(rate, length)
    except (OutOfReachError, UndefinedError):  # a node has met a singularity of the density
        return None
    if table is None or not all(table[k].overlaps(arb(mass(k))) for k in (0, length // 8, length - 1)):
        return None
    note_method("quadrature of a table of masses", rigorous=False)
    return table


def _on_shared_nodes(rate: Distribution, length: int) -> list[arb] | None:
    """The gauges are the Poisson masses at the square numbers, which lie two deviations apart."""
    counts = [*(j * j for j in range(math.isqrt(length - 1) + 1)), length - 1]
    cap = rough(rate.bounds.lower) + 4 * (length + precision())  # the check of the last mass confirms it
    bits, tolerance = target_bits() + 12, two_to(-target_bits())  # 12 bits for the number of panels

    def gauges(x: Number) -> list[arb]:
        damping = ball(-x).exp()
        return [damping * x**k for k in counts]

    with working_precision(3 * precision()):  # to tell a node from a singular end beside it
        rule = rule_for(rate, cap, gauges, bits)
    rates, terms = [+node.at for node in rule.nodes], [node.mass * (-node.at).exp() for node in rule.nodes]
    moments = []
    for _ in range(length):
        moments.append(sum(terms, arb(0)))
        terms = list(map(mul, terms, rates))
    if not all(
        error + moments[k].rad() < moments[k] * tolerance
        for k, error in zip(counts, rule.errors, strict=True)
    ):
        return None
    return [widen(moment, moment * tolerance) / arb.fac_ui(k) for k, moment in enumerate(moments)]
