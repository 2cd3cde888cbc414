"""Draws of laws that are built from others, against exact cdfs. The families are in api/test_frozen.py."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcomp as sc

SIZE = 4000
BAND = np.sqrt(np.log(2 / 1e-6) / (2 * SIZE))  # Dvoretzky-Kiefer-Wolfowitz, at the level 1e-6
x, theta = sp.symbols("x theta", real=True)


def assert_follows(variable, cdf):
    draws = variable.frozen().rvs(SIZE, 1)
    points = np.unique(np.quantile(draws, [0.1, 0.5, 0.9], method="lower")).astype(float).round(3)
    assert np.mean(draws[:, None] <= points, axis=0) == pytest.approx(cdf(points), abs=BAND)


def exponential():
    return sc.Exponential(rate=1)


def given(variable, event):
    return sc.Given(variable, event(variable))


def posterior():
    rate = sc.Gamma(2, rate=1)
    return sc.Given(rate, sp.Eq(sc.Poisson(rate), 3))


BUILT = {
    "twice": (lambda: (y := exponential()) + y, stats.expon(scale=2).cdf),
    "sum": (lambda: exponential() + exponential(), stats.gamma(2).cdf),
    "minimum": (lambda: sp.Min(exponential(), exponential()) + sc.Constant(0), stats.expon(scale=0.5).cdf),
    "mixed": (lambda: sc.Poisson(sc.Gamma(3, rate=1)), stats.nbinom(3, 0.5).cdf),
    "thinned": (lambda: sc.Thinned(sc.Poisson(1e9), 1e-8), stats.poisson(10).cdf),
    "claim by claim": (
        lambda: sc.Compound(sc.Geometric(0.25, start=1), sc.Weibull(1, 1)),
        stats.expon(scale=4).cdf,
    ),
    "given": (lambda: given(exponential(), lambda y: y > 1), stats.expon(1).cdf),
    "given a rare event": (lambda: given(exponential(), lambda y: y > 50), stats.expon(50).cdf),
    "posterior": (posterior, stats.gamma(5, scale=0.5).cdf),
    "truncated": (lambda: sc.Truncated(sc.Geometric(0.5), 40), stats.geom(0.5, loc=39).cdf),
    "zero-modified": (lambda: sc.ZeroModified(sc.Geometric(0.5), 0.2), lambda k: 1 - 0.8 * 0.5**k),
    "layer": (lambda: sc.Layer(exponential(), 1, 5), stats.expon(-1).cdf),
    "equilibrium": (lambda: sc.Equilibrium(sc.Lomax(2.5, 3)), stats.lomax(1.5, scale=3).cdf),
    "equilibrium of a constant": (lambda: sc.Equilibrium(sc.Constant(2)), stats.uniform(0, 2).cdf),
    "tilt": (lambda: sc.Esscher(sc.Gamma(0.5, rate=2), 1), stats.gamma(0.5).cdf),
    "tilt by inversion": (lambda: sc.Esscher(sc.Normal(0, 1), 2), stats.norm(2).cdf),
    "tilted compound": (
        lambda: sc.Esscher(sc.Compound(sc.Poisson(2), sc.Bernoulli(0.5)), 1),
        stats.poisson(np.e).cdf,
    ),
    "discretised": (lambda: sc.Discretized(exponential(), 1, "floor"), lambda k: 1 - np.exp(-k - 1)),
    "approximation": (lambda: sc.Approximation(sc.Poisson(4), "normal"), stats.norm(4, 2).cdf),
    "density": (lambda: sc.Density(x**2, x, 0, 1), lambda y: y**3),
    "mass": (lambda: sc.Mass(x, x, 1, 4), lambda k: k * (k + 1) / 20),
    "mixture": (
        lambda: sc.Mixture([sc.Uniform(0, 1), sc.Uniform(1, 4)], [0.25, 0.75]),
        stats.uniform(0, 4).cdf,
    ),
    "random parameter": (
        lambda: sc.TransmutedExponential(sc.Gamma(3, rate=2), 0),
        stats.lomax(3, scale=2).cdf,
    ),
}


@pytest.mark.parametrize("name", BUILT)
def test_a_built_law_follows_its_cdf(name):
    build, cdf = BUILT[name]
    assert_follows(build(), cdf)


def test_mixed_shares_a_draw_and_a_compound_does_not():
    shared = sc.Mixed(sc.Compound(10, sc.Normal(theta, 1)), theta, sc.Normal(0, 1))
    assert_follows(shared, stats.norm(0, np.sqrt(110)).cdf)
    assert_follows(sc.Compound(10, sc.Normal(sc.Normal(0, 1), 1)), stats.norm(0, np.sqrt(20)).cdf)


def test_variables_share_their_random_parameter():
    centre = sc.Normal(0, 5)
    assert_follows(sc.Normal(centre, 3) - sc.Normal(centre, 4), stats.norm(0, 5).cdf)


def test_shapes_types_and_seeds():
    law = sc.Poisson(3).frozen()
    draws = law.rvs((2, 3), 7)
    assert draws.shape == (2, 3)
    assert draws.dtype == np.int64
    assert np.array_equal(draws, law.rvs((2, 3), np.random.default_rng(7)))
    assert np.ndim(law.rvs()) == 0
    assert law.rvs(0).shape == (0,)
    for arguments in ((-1,), (2.5,), (3, "seed")):
        with pytest.raises(sc.InputError):
            law.rvs(*arguments)
