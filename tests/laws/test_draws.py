"""Samplers at extreme parameters, each against a limit law or SciPy's distribution function."""

import numpy as np
import pytest
from scipy import stats

import symcomp as sc
from symcomp._laws import draws

SIZE = 40_000
BAND = 0.0135  # Dvoretzky-Kiefer-Wolfowitz, at the level 1e-6
NORMAL = stats.norm.cdf
# The sampler, its parameters, and the cdf of its draws.
CASES = {
    "Poisson": (draws.poisson, [2e6], stats.poisson(2e6).cdf),
    "Poisson, huge": (draws.poisson, [1e17], lambda x: NORMAL((x - 1e17) / 1e17**0.5)),
    "gamma": (draws.gamma, [1e18], lambda x: NORMAL((x - 1e18) / 1e9)),
    "binomial": (draws.binomial, [1e22, 0.25, 0.75], lambda x: NORMAL((x - 2.5e21) / 1.875e21**0.5)),
    "binomial, rare": (draws.binomial, [1e20, 3e-20, 1], stats.poisson(3).cdf),
    "binomial, sure": (draws.binomial, [1e15, 1 - 3e-15, 3e-15], lambda x: stats.poisson.sf(1e15 - x - 1, 3)),
    "beta": (draws.beta, [0.3, 2], stats.beta(0.3, 2).cdf),
    "beta, huge": (draws.beta, [1e16, 1e16], lambda x: NORMAL((x - 0.5) * 8e16**0.5)),
    "gamma ratio": (draws.gamma_ratio, [0.004, 0.004], lambda x: stats.laplace.cdf(0.004 * np.log(x))),
    "logarithmic": (draws.logarithmic, [np.log(0.1)], stats.logser(0.9).cdf),
    "logarithmic, long": (draws.logarithmic, [-200], lambda x: (np.log(x) + np.euler_gamma) / 200),
    "Burr": (draws.burr, [1e-4, 1e4], stats.pareto(1).cdf),
    "inverse Gaussian": (draws.inverse_gaussian, [0.7], stats.invgauss(0.7, scale=1 / 0.7).cdf),
    "inverse Gaussian, wide": (draws.inverse_gaussian, [1e20], stats.levy(scale=1e-20).cdf),
    "GIG": (draws.generalised_inverse_gaussian, [-1.5, 2], stats.geninvgauss(-1.5, 2).cdf),
    "GIG of order 0": (draws.generalised_inverse_gaussian, [0, 0.1], stats.geninvgauss(0, 0.1).cdf),
    "GIG, wide": (draws.generalised_inverse_gaussian, [0.1, 1e-30], stats.gamma(0.1, scale=2e30).cdf),
    "GIG, narrow": (draws.generalised_inverse_gaussian, [3, 1e18], lambda x: NORMAL((x - 1) * 1e9)),
}


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_their_law(name):
    sampler, parameters, cdf = CASES[name]
    with np.errstate(all="ignore"):
        values = sampler(np.random.default_rng(1), *(np.full(SIZE, float(x)) for x in parameters))
    points = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], method="lower")
    assert np.mean(values[:, None] <= points, axis=0) == pytest.approx(cdf(points), abs=BAND)


def test_a_negative_binomial_law_of_huge_size():
    values = sc.NegativeBinomial(10**18, 0.5).frozen().rvs(SIZE, 1)
    assert values.dtype == float  # a double does not hold its last digits
    assert np.mean((values - 1e18) ** 2) == pytest.approx(2e18, rel=0.04)
