"""Enclosed values of everyday portfolios, against series and integrals in mpmath that use no transform."""

import mpmath as mp
import pytest

import symcomp as sc
from symcomp._numeric.evaluator import pin
from symcomp._sheet.reader import read_expression


def poisson(mean, n):
    return mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n)


def above(shape, x):
    return mp.gammainc(shape, x, regularized=True) if shape else 0


def capped_below(x, limit, strictly=False):
    """P(S <= x) for Poisson(3) exponential claims with a limit, by the claims that hit it and that do not."""
    hit = mp.exp(-limit)

    def uncapped(n, y):  # that n claims all stay below the limit, and add up to at most y
        terms = ((k, y - k * limit) for k in range(n + 1) if y > k * limit)
        return mp.fsum((-hit) ** k * mp.binomial(n, k) * (1 - above(n, z)) for k, z in terms) if n else 1

    hits = [j for j in range(int(x / limit) + 1) if j * limit < x or not strictly]
    return mp.fsum(
        poisson(3, n + j) * mp.binomial(n + j, j) * hit**j * uncapped(n, x - j * limit)
        for j in hits
        for n in range(24)
    )


def lomax(x):
    return 24 / (2 + x) ** 4


def lognormal(x):
    return mp.npdf(mp.log(x)) / x


def convolution(weight):
    return mp.quad(lambda x: weight(x) * lognormal(x) * lomax(10 - x), [0, 1, 5, 10])


CAPPED = "S ~ Compound(Poisson(3), Layer(Exponential(rate=1), 0, 2)); "
PAIR = "X ~ LogNormal(0, 1); Y ~ Lomax(3, 2); "
CASES = {
    CAPPED + "P(S <= 4)": lambda: capped_below(4, 2),
    CAPPED + "P(S < 4)": lambda: capped_below(4, 2, strictly=True),
    CAPPED + "P(S > 4.001)": lambda: 1 - capped_below(mp.mpf("4.001"), 2),
    CAPPED + "quantile(S, 0.425)": lambda: 2 if capped_below(2, 2, True) < 0.425 < capped_below(2, 2) else 0,
    "S ~ Compound(Truncated(Poisson(3), 2), Layer(Exponential(rate=1), 0, 2)); P(S <= 4)": lambda: (
        (capped_below(4, 2) - poisson(3, 0) - poisson(3, 1)) / (1 - poisson(3, 0) - poisson(3, 1))
    ),
    PAIR + "pdf(X + Y, 10)": lambda: convolution(lambda x: 1),
    PAIR + "E(X | X + Y = 10)": lambda: convolution(lambda x: x) / convolution(lambda x: 1),
    "S ~ Compound(Poisson(2), Pareto(1, minimum=1)); P(S <= 5/2)": lambda: (
        poisson(2, 0)
        + poisson(2, 1) * 0.6
        + poisson(2, 2) * mp.quad(lambda x: (1 - 1 / (2.5 - x)) / x**2, [1, 1.5])
    ),
    "S ~ Compound(Poisson(400), Gamma(2, rate=1)); P(S > 900)": lambda: mp.fsum(
        poisson(400, n) * above(2 * n, 900) for n in range(330, 570)
    ),
    "S ~ Compound(Poisson(1000) + 400*Bernoulli(0.1), Exponential(rate=1)); P(S > 1200)": lambda: mp.fsum(
        (0.9 * poisson(1000, n) * above(n, 1200) + poisson(1000, n) * above(n + 400, 1200) / 10) * 4
        for n in range(740, 1300, 4)  # every fourth term of so wide a bell gives the same sum
    ),
    "S ~ Compound(Geometric(q=1/2), Exponential(rate=1)); E(S | S > 3)": lambda: 5,
    "S ~ Compound(Poisson(Exponential(rate=1)), Layer(Exponential(rate=1), 0, 9)); P(S > 3)": lambda: (
        mp.exp(-1.5) / 2
    ),
    "X ~ Gamma(7/2, rate=2*Gamma(7/2, rate=3)); quantile(X, 1/2)": lambda: 1.5,  # by symmetry
    "S ~ Compound(Geometric(q=1/2), Exponential(rate=1)); E(Layer(S, 1, 4))": lambda: (
        mp.exp(-0.5) - mp.exp(-2.5)
    ),
}


@pytest.mark.parametrize("text", CASES)
def test_an_enclosed_value(text):
    value = pin(read_expression(text), {}, 12)
    assert value.guarantee != "estimated"
    assert float(value.text) == pytest.approx(float(CASES[text]()), rel=1e-10)


def test_a_density_with_a_step_is_no_gamma_density():
    """Below the step these claims have P(X > x) = c + d exp(-x), and ruin solves a linear equation."""
    model = "X ~ Density(exp(-x)*piecewise((2, x < 1), 1), x, 0, oo); R := RiskProcess(1, X, 2)"
    e = mp.exp(-1)
    loading, c, d = (2 - 2 * e) / (2 - e) / 2, -e / (2 - e), 2 / (2 - e)
    survival = mp.invertlaplace(lambda s: (1 - loading) / (s * (1 - (c / s + d / (s + 1)) / 2)), 0.5)
    assert float(pin(read_expression(model + "; ruin(R, 1/2)"), {}, 8).text) == pytest.approx(
        1 - survival, rel=1e-7
    )


def test_a_count_with_gaps_loses_no_term_in_doubles():
    law = sc.Compound(sc.Discrete({0: 0.5, 1: 0.3, 3: 0.2}), sc.Exponential(rate=1)).frozen()
    assert law.sf(3) == pytest.approx(float(0.3 * above(1, 3) + 0.2 * above(3, 3)), rel=1e-12)
