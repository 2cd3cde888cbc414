"""Lattice laws in balls and in doubles, against sums over the number of claims in exact or mpmath numbers."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symcomp as sc
from symcomp._api.arguments import expression
from symcomp._numeric import evaluator
from symcomp._numeric.floats import tables as float_tables
from symcomp._runtime.errors import OutOfReachError

R, j = sp.Rational, sp.Symbol("j")
POWER_LAW = (10 / (9 + j)) ** 3 - (10 / (10 + j)) ** 3
SIZES = {0: R(1, 8), 1: R(3, 8), 2: R(1, 4), 19: R(1, 4)}


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(40):
        yield


def unwrapped(function):
    return lambda expr, *arguments, **named: function(expression(expr, "a test"), *arguments, **named)


pin, log_masses = map(unwrapped, (evaluator.pin, float_tables.log_masses))


def assert_value(expr, expected, guarantees=("enclosed", "exact")):
    value = pin(expr, {}, 25)
    assert value.guarantee in guarantees
    assert abs(value.mpmath() / expected - 1) < 1e-23


def poisson(lam, n):
    return mp.exp(-lam) * mp.mpf(lam) ** n / mp.factorial(n)


def by_counts(count_mass, claims, length, terms):
    found, copies = np.zeros(length), np.eye(1, length)[0]
    for n in range(terms):
        found += count_mass(n) * copies
        copies = np.convolve(copies, claims)[:length]
    return found


def normalised(weight, first):
    total = math.fsum(map(weight, range(first, 900)))
    return lambda n: weight(n) / total if n >= first else 0


COUNTS = [
    (sc.Poisson(7), stats.poisson(7).pmf),
    (sc.NegativeBinomial(R(1, 3), R(2, 5)), stats.nbinom(1 / 3, 0.4).pmf),
    (sc.Geometric(R(2, 5), start=1), stats.geom(0.4).pmf),
    (sc.Binomial(40, R(19, 20)), stats.binom(40, 0.95).pmf),
    (sc.Logarithmic(R(3, 5)), stats.logser(0.6).pmf),
    (sc.ETNB(R(-1, 2), R(3, 2)), normalised(lambda n: float(mp.binomial(n - 1.5, n)) * 0.6**n, 1)),
    (sc.ExtendedLogarithmic(3, R(1, 2)), normalised(lambda n: 0.5**n / math.comb(n, 3), 3)),
    (
        sc.ExtendedNegativeBinomial(3, R(-5, 2), R(1, 2)),
        normalised(lambda n: float(mp.binomial(n - 3.5, n)) * 0.5**n, 3),
    ),
    (sc.Panjer(0, 2, 2), normalised(lambda n: float(poisson(2, n)), 2)),
    (sc.Truncated(sc.Poisson(2), 3), normalised(lambda n: float(poisson(2, n)), 3)),
    (sc.Truncated(sc.Binomial(9, R(1, 2)), 2), normalised(lambda n: math.comb(9, n), 2)),
    (sc.ZeroModified(sc.Poisson(2), R(1, 2)), lambda n: poisson(2, n) / (2 - 2 / mp.e**2) if n else 0.5),
    (2 * sc.Poisson(3) + 1, lambda n: float(poisson(3, n // 2)) * (n % 2)),
    (sc.Poisson(3) + sc.Bernoulli(R(1, 2)), lambda n: stats.poisson.pmf([n, n - 1], 3).mean()),
    (sc.NeymanA(2, 1), lambda n: stats.poisson.pmf(range(150), 2) @ stats.poisson.pmf(n, range(150))),
    (sc.Poisson(sc.Gamma(2, rate=1)), stats.nbinom(2, 0.5).pmf),
]


@pytest.mark.parametrize(("count", "mass"), COUNTS, ids=range(len(COUNTS)))
def test_every_kind_of_count(count, mass):
    claims = [float(SIZES.get(size, 0)) for size in range(20)]
    expected = by_counts(lambda n: float(mass(n)), claims, 300, 200)
    step, logs = log_masses(sc.Compound(count, sc.Discrete(SIZES)), {}, 300)
    assert step == 1
    np.testing.assert_allclose(np.exp(logs), expected, rtol=2e-12)


def test_a_mean_beyond_underflow_in_both_tails():
    thinned = sc.Compound(sc.Poisson(4000), sc.Discrete({0: R(1, 2), 1: R(1, 2)}))
    assert_value(sc.P(thinned <= 3), sum(poisson(2000, n) for n in range(4)))
    assert_value(sc.P(thinned > 4000), sum(poisson(2000, n) for n in range(4001, 4150)))
    assert "Chernoff bound" in pin(sc.P(thinned > 4000), {}, 25).methods
    expected = [float(mp.log(poisson(2000, n))) for n in range(600)]
    np.testing.assert_allclose(log_masses(thinned, {}, 600).logs, expected, rtol=0, atol=1e-12)


def test_tails_and_stop_loss_on_a_finer_lattice():
    halves = sc.Compound(sc.Poisson(6), sc.Discrete({0: R(1, 2), R(1, 2): R(1, 2)}))
    assert_value(sc.stop_loss(halves, R(41, 4)), sum((n / 2 - 10.25) * poisson(3, n) for n in range(21, 90)))
    step, logs = log_masses(halves, {}, 100)
    assert step == R(1, 2)
    np.testing.assert_allclose(logs, stats.poisson.logpmf(range(100), 3), rtol=0, atol=1e-12)
    law, points = halves.frozen(), np.arange(100) / 2
    np.testing.assert_allclose(law.logsf(points), stats.poisson.logsf(range(100), 3), rtol=0, atol=1e-12)
    np.testing.assert_allclose(law.logcdf(points), stats.poisson.logcdf(range(100), 3), rtol=0, atol=1e-12)


def test_a_table_that_grows_along_a_range():
    k, total = sp.Symbol("k"), sc.Compound(sc.Poisson(3), sc.Logarithmic(R(1, 2)))
    r = 3 / mp.log(2)
    for n in (5, 300, 600, 1100, 2100, 2101, 9000):
        value = pin(sc.P(sp.Eq(total, k)), {k: sp.Integer(n)}, 25).mpmath()
        assert abs(value / (mp.binomial(r + n - 1, n) / 2 ** (r + n)) - 1) < 1e-23


def test_rational_masses_are_enclosed():
    assert_value(sc.P(sp.Eq(sc.Mass(1 / j**2, j, 1, sp.oo), 2)), 1 / (4 * mp.zeta(2)))
    assert_value(sc.P(sc.Compound(1, sc.Mass(POWER_LAW, j, 1, sp.oo)) > 990), mp.mpf(10) ** -6)
    assert_value(sc.E(sc.Mass(POWER_LAW, j, 1, sp.oo)), 1000 * mp.zeta(3, 10))


@pytest.mark.parametrize(("count", "mass"), [(sc.Poisson(100), stats.poisson(100).pmf), COUNTS[1]])
def test_doubles_need_no_balls_under_a_heavy_tail(count, mass, monkeypatch):
    monkeypatch.setattr(float_tables, "_logs", None)
    claims = [0, *(float(Fraction(10, 9 + n) ** 3 - Fraction(10, 10 + n) ** 3) for n in range(1, 2100))]
    logs = log_masses(sc.Compound(count, sc.Mass(POWER_LAW, j, 1, sp.oo)), {}, 2100).logs
    np.testing.assert_allclose(np.exp(logs), by_counts(mass, claims, 2100, 260), rtol=1e-12)


def test_doubles_are_only_for_lattices():
    assert log_masses(sc.Compound(sc.Poisson(1), sc.Exponential(rate=1)), {}, 8) is None
    with pytest.raises(OutOfReachError, match="lattice points"):
        log_masses(sc.Poisson(1), {}, 2**30)


@pytest.mark.parametrize(("method", "edge"), [("floor", 1), ("round", 0.5), ("ceil", 0)])
def test_discretized_far_in_both_tails(method, edge):
    moved = sc.Discretized(sc.Normal(0, 1), R(1, 2), method)
    assert_value(sc.P(moved > 30), mp.ncdf(-(60 + edge) / 2))
    assert_value(sc.P(sp.Eq(moved, -30)), mp.ncdf((-60 + edge) / 2) - mp.ncdf((-61 + edge) / 2))


@pytest.mark.parametrize(("method", "mean"), [("floor", 1.5), ("round", 2), ("ceil", 2), ("unbiased", 1.75)])
def test_discretized_atoms_on_the_edges(method, mean):
    moved = sc.Discretized(sc.Discrete({R(3, 2): R(1, 2), 2: R(1, 2)}), 1, method)
    assert_value(sc.E(moved), mean)
    assert_value(sc.P(moved > 1), mean - 1)


def test_unbiased_exponential():
    moved, loose = sc.Discretized(sc.Exponential(rate=1), 1, "unbiased"), ("enclosed", "estimated")
    assert_value(sc.P(sp.Eq(moved, 50)), mp.exp(-50) * (mp.e + 1 / mp.e - 2), loose)
    assert_value(sc.P(moved > 50), mp.exp(-50) * (1 - 1 / mp.e), loose)


@pytest.mark.parametrize(
    ("count", "order", "chi", "psi"),
    [(sc.Sichel(R(-4, 5), 3, 2), R(-4, 5), 3, 2), (sc.PoissonInverseGaussian(2, 4), R(-1, 2), 4, 1)],
)
def test_mixed_poisson_tables_by_recurrence(count, order, chi, psi):
    order, k, tilted = mp.mpf(order.p) / order.q, 100, mp.mpf(psi + 1)
    bessels = mp.besselk(order + k, mp.sqrt(chi * tilted)) / mp.besselk(order, mp.sqrt(chi * psi))
    expected = (psi / tilted) ** (order / 2) * (chi / tilted / 4) ** (k // 2) * bessels / mp.factorial(k)
    assert_value(sc.P(sp.Eq(sc.Compound(count, sc.Bernoulli(R(1, 2))), k)), expected)


@pytest.mark.parametrize("k", [1000, 2900])
def test_a_large_binomial_count(k):
    total = sc.Compound(sc.Binomial(3000, R(1, 2)), sc.Bernoulli(R(1, 2)))
    assert_value(sc.P(sp.Eq(total, k)), mp.binomial(3000, k) * mp.mpf(3) ** (3000 - k) / mp.mpf(4) ** 3000)


def test_a_power_of_claims_that_start_above_zero():
    total = sc.Compound(700, sc.Discrete({1: R(1, 2), 3: R(1, 2)}))
    assert_value(sc.P(sp.Eq(total, 900)), mp.binomial(700, 100) / mp.mpf(2) ** 700)
