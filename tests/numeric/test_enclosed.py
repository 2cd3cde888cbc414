"""Sums and integrals whose shape would deceive an estimate, against mpmath and exact arithmetic."""

from functools import cache

import mpmath as mp
import pytest
import sympy as sp

from symcomp._derive.values import value_of
from symcomp._numeric.balls.number import ball, recording
from symcomp._numeric.calculus.series import summation
from symcomp._runtime.door import door
from symcomp._runtime.errors import OutOfReachError, UndefinedError
from symcomp._sheet.reader import read_expression

DIGITS = 15


def logistic_cutoff():
    return mp.fsum(1 / (mp.mpf(k) ** 2 * (1 + mp.exp(k - 2000))) for k in range(1, 2100))


def two_peaks():
    weights = [
        (k, mp.exp(-k) + mp.exp(-(mp.mpf(k - 3000) ** 2) / 50)) for k in (*range(80), *range(2900, 3100))
    ]
    return mp.fsum(k * w for k, w in weights) / mp.fsum(w for _, w in weights)


@cache
def spike():
    def excess(x):
        return mp.exp(-x) * (mp.sqrt(1 + 1000 * mp.exp(-(10**6) * (x - 3) ** 2)) - 1)

    return 1 + mp.quad(excess, mp.linspace("2.99", "3.01", 21), method="gauss-legendre")


def mixed_by_lognormal(chance):
    return mp.quad(lambda z: mp.npdf(z) * chance(mp.exp(1 + z / 2)), range(-5, 12), method="gauss-legendre")


def beta_binomial():
    return mp.fsum(mp.binomial(60, k) * mp.beta(k + 2, 63 - k) for k in range(31)) / mp.beta(2, 3)


ENCLOSED = {
    "sum(1/(k^2*(1 + exp(k - 2000))), k, 1, oo)": logistic_cutoff,
    "sum(1/k^2 + indicator(k = 10^15), k, 1, oo)": lambda: mp.zeta(2) + 1,
    "sum(k^(-1 - 10^-16), k, 1, oo)": lambda: 10**16 + mp.euler,
    "sum(gamma(k + 2)/gamma(k + 16/5), k, 0, oo)": lambda: 5 / mp.gamma("2.2"),
    "N ~ Mass(exp(-k) + exp(-(k - 3000)^2/50), k, 0, oo); E(N)": two_peaks,
    "integral(exp(-x)*sqrt(1 + 1000*exp(-10^6*(x - 3)^2)), x, 0, oo)": spike,
    "X ~ Exponential(rate=1); E(sqrt(1 + 1000*exp(-10^6*(X - 3)^2)))": spike,
    "T ~ LogNormal(1, 0.5); N ~ Poisson(2*T); P(N = 10)": lambda: mixed_by_lognormal(
        lambda t: mp.exp(-2 * t) * (2 * t) ** 10 / mp.factorial(10)
    ),
    "integral(log(x)/(sqrt(x)*(4 + x)), x, 0, oo)": lambda: mp.pi * mp.log(2),
    "integral(exp(-x)/(1 + x), x, 0, oo)": lambda: mp.e * mp.e1(1),
    # From exp(3) on, the terms of log(x) - 4 cancel unless each is weighted by the wave.
    "integral((log(x) - 4)*exp(sin(log(x)))/x^2, x, exp(1), oo)": lambda: mp.quad(
        lambda u: (u - 4) * mp.exp(mp.sin(u) - u), range(1, 50, 3), method="gauss-legendre"
    ),
    "N ~ Poisson(LogNormal(1, 0.5)); P(N > 20)": lambda: mixed_by_lognormal(
        lambda t: mp.gammainc(21, 0, t, regularized=True)
    ),
    "N ~ Poisson(3); E(1/(10^-200 + (N - 100)^2))": lambda: mp.exp(-3) * 300**100 / mp.factorial(100),
    # An annuity under Gompertz's law.
    "integral(exp(-t/20 - (1.1^t - 1)/(100*log(1.1))), t, 0, oo)": lambda: (
        mp.exp(m := 1 / (100 * mp.log("1.1"))) * mp.expint(1 + 5 * m, m) * 100 * m
    ),
    "N ~ Binomial(60, Beta(2, 3)); P(N <= 30)": beta_binomial,
    "N ~ Geometric(Beta(2, 3), start=1); P(N > 3)": lambda: mp.beta(2, 6) / mp.beta(2, 3),
    "betainc(10^9, 10^9 + 1, 1/2)": lambda: (1 + mp.binomial(2 * 10**9, 10**9) / mp.mpf(4) ** 10**9) / 2,
    "P(Gamma(1024, rate=1) < 900)": lambda: mp.gammainc(1024, 0, 900, regularized=True),
    "P(Gamma(20000, rate=1) > 20100)": lambda: mp.gammainc(20000, 20100, regularized=True),
    "X ~ Lomax(3, 1); E(floor(X))": lambda: mp.zeta(3) - 1,
    "log(erfc(10^7/3))": lambda: mp.log(mp.erfc(mp.mpf(10**7) / 3)),
    "X ~ Exponential(rate=1); log(P(X <= 10^6))": lambda: -mp.exp(-(10**6)),
    "X ~ Normal(0, 1); Phi_inv(P(2*X <= 1000))": lambda: 500,
}
ESTIMATED = {
    # The mean of a negative binomial count, whose far tails have huge parameters.
    "sum(betainc(k + 1, 2.5, 0.3), k, 0, oo)": lambda: mp.mpf(15) / 14,
    # X is Lomax(7/2, 2000), whose mean excess is linear.
    "T ~ Gamma(3.5, rate=2000); X ~ Gamma(1, rate=T); stop_loss(X, 16000)": lambda: 7200 / mp.mpf(9) ** 3.5,
    "X ~ Exponential(rate=9); E(X*floor(X))": lambda: mp.nsum(
        lambda k: (k + mp.mpf(1) / 9) * mp.exp(-9 * k), [1, mp.inf]
    ),
}


@pytest.mark.parametrize("text", [*ENCLOSED, *ESTIMATED])
def test_value(text):
    found = value_of(read_expression(text), {}, DIGITS)
    assert text in ESTIMATED or found.guarantee != "estimated"
    with mp.workdps(25):
        assert abs(found.mpmath() / {**ENCLOSED, **ESTIMATED}[text]() - 1) < 10 ** (1 - DIGITS)


@pytest.mark.parametrize(
    "text",
    [
        "sum(1/(k*log(k)), k, 2, oo)",
        "integral(1/log(1 + x), x, 0, 1)",
        "X ~ Density(exp(-x)/(1 + x), x, 0, oo); mgf(X, 2)",
        "X ~ Gamma(2, rate=Gamma(0.5, rate=2)); stop_loss(X, 3)",
    ],
)
def test_divergence_is_proved(text):
    found = value_of(read_expression(text), {}, 5)
    assert (found.text, found.guarantee) == ("oo", "exact")


@pytest.mark.parametrize(
    "text",
    [
        "sum(1/(k - 100), k, 1, oo)",
        "sum(log(abs(k - 100)), k, 1, oo)",
        "sum(sqrt((k - 100)*(k - 200)), k, 1, oo)",
        "product(2*(k - 200)^2/k^2, k, 1, oo)",
        "product(2*(k - 201.5)/(k - 100.5), k, 1, oo)",
    ],
)
def test_a_divergent_tail_does_not_hide_the_terms_before_it(text):
    with pytest.raises((UndefinedError, OutOfReachError)):
        value_of(read_expression(text), {}, 5)


@pytest.mark.parametrize(
    "text",
    ["integral(x*besselk(0, 1/x), x, 1, oo)", "1/integral(x^(-1 - 10^-30)*hyp1f1(1, 2, 1/x), x, 1, oo)"],
)
def test_far_values_alone_do_not_give_infinity(text):
    with pytest.raises(OutOfReachError, match="cannot be proved"):
        value_of(read_expression(text), {}, 5)


def test_an_estimate_does_not_extrapolate_past_a_cutoff():
    with recording(48):
        found = summation(lambda k: 1 / (k * k * (1 + ball(k - 2000).exp())), 1, None, probe=True)
    assert abs(float(found) - logistic_cutoff()) < 1e-6


@door()
def test_huge_powers_and_factorials_stay_as_written():
    assert (sp.Rational(1, 2) ** (2 * 10**9)).is_Pow
    assert isinstance(sp.gamma(10**9), sp.gamma)


@door()
def test_a_root_whose_factoring_overflows_stays_as_written():
    power = sp.Integer(355308500) ** sp.Rational(-1071, 500) * sp.Integer(1980) ** sp.Rational(571, 500)
    assert float(power) == pytest.approx(355308500**-2.142 * 1980**1.142, rel=1e-12, abs=0)


@door()
def test_a_beta_function_of_neighbours_has_a_value():
    """SymPy would write it with a Catalan number."""
    assert float(value_of(sp.beta(sp.Rational(5, 2), sp.Rational(7, 2)), {}, 15).text) == pytest.approx(
        mp.beta(2.5, 3.5)
    )
