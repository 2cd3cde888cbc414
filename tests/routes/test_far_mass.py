"""Means whose series or integral could stop short of far mass, or short of a divergence."""

import mpmath as mp
import pytest

from symcomp._numeric.distributions.compound.random_sums import MEAN_ROUTES
from symcomp._numeric.evaluator import pin
from symcomp._numeric.plan import forcing
from symcomp._runtime.door import door
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_expression

FLOORED = 1 / (mp.e - 1)  # the mean of the whole part of a standard exponential variable
VALUES = {
    "X ~ Discretized(Mixture([Exponential(mean=1), 5000], [0.999, 0.001]), 1, floor); E(X)": 0.999 * FLOORED
    + 5,
    "X ~ Discretized(Exponential(mean=1) + 300*Bernoulli(1/100), 1, floor); E(X)": FLOORED + 3,
    "X ~ Discretized(Mixture([Normal(0, 1), Normal(-400, 2)], [0.99, 0.01]), 1, round); E(X)": -4,
    "X ~ Discretized(Exponential(mean=1), 1, floor); E(X*2^X)": (1 - 1 / mp.e)
    * 2
    / mp.e
    / (1 - 2 / mp.e) ** 2,
}
HEAVY = "X ~ Discretized(LogNormal(0, 1/5), 1/2, round); "
INFINITE = [
    HEAVY + "E(X*exp(X/100))",
    HEAVY + "mgf(Layer(X, 1), 1/100)",
    HEAVY + "mgf(max(X, Poisson(1)), 1/100)",
    HEAVY + "S ~ Compound(Poisson(1), X); E(exp(S/100) | S > 1)",
    HEAVY + "Y ~ Equilibrium(X); E(Y*exp(Y/100))",
    "S ~ Compound(Poisson(1), Discrete({1: 1/2, 2: 1/2})); E(exp(S^2/1000))",
    "S ~ Compound(Poisson(1), Exponential(rate=1)); E(exp(S^2/10000))",
]


@pytest.mark.parametrize("text", VALUES)
def test_far_mass_is_counted(text):
    assert float(pin(read_expression(text), {}, 10).text) == pytest.approx(float(VALUES[text]), rel=1e-9)


@pytest.mark.parametrize("text", INFINITE)
def test_an_infinite_mean_gets_no_finite_value(text):
    with pytest.raises(OutOfReachError, match="may be infinite"):
        pin(read_expression(text), {}, 10)


def test_a_quadrature_that_misses_peaks_is_refused():
    text = "S ~ Compound(Poisson(1/2), Gamma(10^8, rate=10^8)); E(sqrt(S)*indicator(S < 19.5))"
    with door(), forcing(MEAN_ROUTES[0]), pytest.raises(OutOfReachError, match="too narrow"):
        pin(read_expression(text), {}, 15)
