"""Means whose series or integral could stop short of far mass, or short of a divergence."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from symcomp._api.frozen import Frozen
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


COUNTS = np.arange(5000)
PEAKS = 0.9 * stats.norm.pdf(COUNTS - 3) + 0.1 * stats.norm.pdf(COUNTS - 603)
TWO_PEAKS = "X ~ Normal(Discrete({0: 0.9, 600: 0.1}), 1); "
MASSES = stats.nbinom.pmf(COUNTS, 2.5, 0.01)
POWERS = COUNTS[1:] ** -2.5 / float(mp.zeta(2.5))
PAIRS = np.arange(300, 700)[:, None]  # claims of size 2, whose mean number is 500
PASSED = (stats.poisson.pmf(PAIRS, 500) * stats.poisson.sf(COUNTS[1:] - 2 * PAIRS, 1000)).sum(axis=0)
SERIES = {
    "P(Mass(1/k^2.5, k, 1, oo) < Normal(3000, 10))": POWERS @ stats.norm.sf(COUNTS[1:], 3000, 10),
    "P(Poisson(Mass(1/k^2.5, k, 1, oo)) < 1000)": POWERS @ stats.poisson.cdf(999, COUNTS[1:]),
    "sum(P(Poisson(k) < 1000)/k^2, k, 1, oo)": COUNTS[1:] ** -2.0 @ stats.poisson.cdf(999, COUNTS[1:]),
    "sum(P(Compound(Poisson(2000), Binomial(2, 0.5)) > k)/k^2, k, 1, oo)": COUNTS[1:] ** -2.0 @ PASSED,
    TWO_PEAKS + "pdf(N - X, 3)": MASSES @ PEAKS,
    TWO_PEAKS + "E(N | N - X = 3)": (COUNTS * MASSES) @ PEAKS / (MASSES @ PEAKS),
}


@pytest.mark.parametrize("text", SERIES)
def test_a_series_passes_a_gap_of_the_other_term(text):
    found = pin(read_expression("N ~ NegativeBinomial(2.5, 0.01); " + text), {}, 8)
    assert float(found.text) == pytest.approx(SERIES[text], rel=1e-7)


def test_a_tail_in_doubles_counts_a_rare_large_claim():
    law = read_expression("E(Compound(Poisson(1), Discrete({1: 1 - 10^-13, 1000: 10^-13})))").subject
    assert Frozen(law).sf(15) == pytest.approx(stats.poisson.sf(15, 1) + 1e-13, rel=1e-11, abs=0)
