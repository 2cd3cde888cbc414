import numpy as np
import pytest
import sympy as sp
from scipy import optimize, special, stats

import symcomp as sc
from symcomp._sheet.reader import read_expression

SIZES = np.random.default_rng(1).gamma(2.5, 400, 300)


def test_lognormal_has_its_textbook_estimates_and_errors():
    logs, fit = np.log(SIZES), sc.fit(SIZES, sc.LogNormal)
    assert list(fit.parameters.values()) == pytest.approx([logs.mean(), logs.std()], rel=1e-7)
    errors = [logs.std() / np.sqrt(300), logs.std() / np.sqrt(600)]
    assert list(fit.standard_errors.values()) == pytest.approx(errors, rel=1e-4)
    assert fit.loglik == pytest.approx(
        stats.lognorm.logpdf(SIZES, logs.std(), scale=np.exp(logs.mean())).sum()
    )
    assert fit.aic == pytest.approx(4 - 2 * fit.loglik)
    assert float(read_expression(fit.law).law.mu) == pytest.approx(logs.mean())


@pytest.mark.parametrize(("name", "peer"), [("Gamma", stats.gamma), ("Weibull", stats.weibull_min)])
def test_against_scipy(name, peer):
    assert sc.fit(SIZES, name).parameters["shape"] == pytest.approx(peer.fit(SIZES, floc=0)[0], rel=1e-4)


def test_moments_and_a_held_parameter():
    fit = sc.fit(SIZES, "Gamma", method="moments")
    assert fit.parameters["shape"] == pytest.approx(SIZES.mean() ** 2 / SIZES.var(ddof=1))
    held = sc.fit(SIZES, "Gamma", fixed={"scale": 400}, method="moments")
    assert held.parameters == pytest.approx({"shape": SIZES.mean() / 400, "scale": 400})
    assert held.standard_errors == pytest.approx({"shape": SIZES.std() / 400 / np.sqrt(300), "scale": None})


def test_a_frequency_table_and_a_law_of_ones_own():
    m = sp.Symbol("m")
    fit = sc.fit([1, 2, 3, 4], sc.Truncated(sc.Poisson(m), 1), frequencies=[50, 30, 15, 5])
    assert fit.n == 100
    assert fit.parameters["m"] == pytest.approx(optimize.brentq(lambda x: x / -np.expm1(-x) - 1.75, 0.1, 5))


def test_a_whole_number_is_searched():
    data = np.random.default_rng(2).binomial(8, 0.7, 400)
    best = max(range(data.max(), 30), key=lambda n: stats.binom.logpmf(data, n, data.mean() / n).sum())
    assert sc.fit(data, "Binomial").parameters == pytest.approx({"n": best, "p": data.mean() / best})


def test_boundaries_are_reported():
    pareto = sc.fit(SIZES, "Pareto")
    assert pareto.parameters["shape"] == pytest.approx(1 / np.log(SIZES / SIZES.min()).mean())
    assert "boundary" in pareto.warnings[0]
    narrow = sc.fit([0, 1, 2], "NegativeBinomial", frequencies=[20, 60, 20])
    assert not narrow.converged
    assert "boundary" in narrow.warnings[0]


def tweedie_loglik(data, mu, phi, p):
    rate, shape, scale = mu ** (2 - p) / (phi * (2 - p)), (2 - p) / (p - 1), phi * (p - 1) * mu ** (p - 1)
    n = np.arange(1, 150)[:, None]
    terms = stats.poisson.logpmf(n, rate) + stats.gamma.logpdf(data[data > 0], n * shape, scale=scale)
    return special.logsumexp(terms, axis=0).sum() - rate * (data == 0).sum()


def test_tweedie_with_its_profile():
    random = np.random.default_rng(3)
    data = random.gamma(random.poisson(1.5, 80) * 0.8, 10)
    fit = sc.fit(data, "Tweedie", fixed={"mu": data.mean()})
    _, phi, p = (fit.parameters[name] for name in ("mu", "phi", "power"))
    best = optimize.minimize(lambda x: -tweedie_loglik(data, data.mean(), *x), [phi, p], method="Nelder-Mead")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert fit.zeros[1] == (data == 0).mean()
    end = fit.profile("power").upper
    there = optimize.minimize_scalar(lambda x: -tweedie_loglik(data, data.mean(), x, end), (phi / 2, phi))
    assert 2 * (fit.loglik + there.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02)


@pytest.mark.parametrize(
    ("data", "law", "message"),
    [
        ([1, 2, np.nan], "Gamma", r"data\[2\]"),
        ([1, 0, 3], "Gamma", "Tweedie"),
        ([1, 2.5], "Poisson", "whole number"),
        ([1, 2], "Gama", "did you mean Gamma"),
        ([2, 2], "Gamma", "too few"),
    ],
)
def test_bad_data(data, law, message):
    with pytest.raises(sc.InputError, match=message):
        sc.fit(data, law)


def test_closed_form_estimators():
    m, a = sp.symbols("m a", positive=True)
    count, size = sc.Poisson(3 * m), sc.Pareto(a, minimum=1)
    assert sc.derive(sc.estimator(count, m)).result.rhs == sc.E(count) / 3
    assert sc.derive(sc.estimator(size, a)).result.rhs == 1 / sc.E(sp.log(size))
