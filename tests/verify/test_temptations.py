"""Claims that tempt a verifier, with why they are false or true. They are model-labelled."""

from fractions import Fraction

import mpmath as mp
import pytest

EXPONENTIAL = "X ~ Exponential(rate=1); "


@pytest.mark.parametrize(
    "text",
    [
        # Finite at one or two points only.
        "mgf(Cauchy(0, 1), t) = exp(t^2/2)",
        "mgf(Cauchy(0, 1), t - a) = 1",
        "assume t >= 0; mgf(LogNormal(0, 1), t) = 1",
        "assume k integer, k >= 0; E(Lomax(2, 1)^k) = 1",
        # No value, or an infinite one.
        "E(Cauchy(0, 1)) = 0",
        "Cov(Cauchy(0, 1), Cauchy(0, 1)) = 0",
        "adjustment(RiskProcess(1, Lomax(3, 1), 2)) ≈ 0.5",
        "X ~ Discrete({0: 1/2, 2: 1/2}); E(X | X = 1) = 1",
        "X ~ Uniform(0, 1); assume a > 0; E(Bernoulli(1/3) | X > 1 + a) = 1/3",
        "integral(1/x^2, x, -1, 1) = -2",
        "integral(1/x, x, -1, 1) = 0",
        "sum(2^j, j, 0, oo) = -1",
        "sum((-1)^j, j, 0, oo) = 1/2",
        "sum(1/j, j, 1, oo) < 100",
        # Finite, though its terms are not.
        "X ~ Lomax(a, 1); E(X - Layer(X, 1)) <= 0.7",  # 0.828 at a = 1/2
        "X ~ Exponential(rate=b); assume t > 0; E(exp(t*X) - exp(t*X)*indicator(X > 1)) <= b",
        "N ~ Poisson(1); S ~ Compound(N, Lomax(1/2, 1)); E(S*indicator(N = 0)) = oo",
        "E(Compound(Binomial(0, 1/2), Lomax(1/2, 1))) = oo",
        # An atom at an end of the support.
        "S ~ Compound(Geometric(p), Exponential(rate=b)); P(S >= x) = (1 - p)*exp(-p*b*x)",
        EXPONENTIAL + "P(min(X, 5) > x) = P(X > x)",
        EXPONENTIAL + "Y ~ Layer(X, 1, 2); P(Y >= y) = P(Y > y)",
        "X ~ Discrete({sqrt(2): 1/2, sqrt(3): 1/2}); assume x > 0; P(X >= x) = P(X > x)",
        # A jump of the quantile, or an extreme level.
        "X ~ Discrete({0: 0.9, 10: 0.05, 100: 0.05}); quantile(-X, q) = -quantile(X, 1 - q)",
        "N ~ Poisson(3); quantile(-N, q) = -quantile(N, 1 - q)",
        "N ~ Geometric(1/2); quantile(N, q) = floor(log(1 - q)/log(1/2))",
        "quantile(Lomax(5, 4), q) <= quantile(Exponential(mean=2), q)",  # 59.4 > 27.6 at 1 - 1e-6
        # Several special values at once: x = -1, a = 2, b = 1/2.
        "assume x != 0; (x^a)^b = x^(a*b)",
        # Past the branch cut, where 3.19 sin(t) > pi.
        "N ~ Poisson(a); assume a < 3.2; sqrt(cf(N, t)) = exp(a*(exp(I*t) - 1)/2)",
        # A difference far below the digits that are compared.
        "P(Poisson(100) <= 500) = 1",
        "P(Normal(0, 1) <= 3000)^2 = 1",
        "assume x > 40; P(Normal(0, 1) <= x) = 1",
        "P(Gamma(200, rate=1) > 10) >= 1",
        "X ~ Normal(100, 3); E(abs(X)) = E(X)",
        "X ~ LogNormal(0, 1); E(min(X, 10^9)) = E(X)",
        "exp(exp(-3000)) = 1",
        # Wrong on an interval, and not only at its end.
        "pdf(Uniform(0, 1), x) = indicator(1/1000 < x < 1)",
        "X ~ Generic(); P(X > 1 | X) = indicator(X >= 1)",
        "X ~ Discrete({1: 1/2, 2: 1/2}); P(X > 1 | X) = indicator(X >= 1)",
        # Wrong at some of the values that a variable takes.
        "T ~ Compound(2, Discrete({0: 1/2, 1/7: 1/2})); E(T | T) = 0",
        "N ~ Binomial(2, 1/2); M ~ Binomial(N, 1/2); P(M = 0 | N) = indicator(N = 0) + 2^(-N)",
        "N ~ Binomial(2, 1/2); P(abs(N + Binomial(N, 1/3)) > 1) = 1/2",  # 1/4 + 1/2 * 1/3
        # The tails agree at the whole numbers only.
        "Geometric(q=exp(-1), start=1) ~= Exponential(rate=1)",
    ],
)
def test_false(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


@pytest.mark.parametrize(
    "text",
    [
        # The sides differ on a null set only.
        EXPONENTIAL + "P(X > 1 | X) = indicator(X >= 1)",
        "N ~ Mass(k, k, 0, 3); S ~ Compound(N, Exponential(rate=1)); P(S = 0 | N) = 0",
        "X ~ Density(indicator(x < 1), x, 0, 2); Y ~ Normal(X, 1); E(Y | X) <= 1",
        "pdf(Uniform(0, 1), x) = indicator(0 < x < 1)",
        "X ~ Exponential(rate=a); E(X | min(X, 1)) = min(X, 1) + indicator(X > 1)/a",
        "X ~ Discrete({0: 1/4, 2: 1/4, 4: 1/2}); E(X | X = x) = x + x*(x - 2)*(x - 4)",
        "X ~ Lomax(1/2, 1); E(X - Layer(X, 3)) = 2",  # the integral of (1 + x)^(-1/2) up to 3
        "P(Normal(0, 1) <= 3000) < 1",
        "integral(1/x^2, x, -1, 1) = oo",
        "X ~ Generic(); assume E(X) < oo; limit(x*P(X > x), x, oo) = 0",
        "X ~ Generic(); E(X) = integral(quantile(X, u), u, 0, 1)",
    ],
)
def test_true(judged, text):
    assert (verdict := judged(text)), verdict


def test_a_tiny_difference_is_shown(judged):
    gap = judged("P(Normal(0, 1) <= 30) = 1").counterexample.difference
    assert abs(mp.mpf(gap) / -mp.ncdf(-30) - 1) < 1e-10


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Generic(); quantile(X, 0.9999) >= E(X)",  # a rare atom
        "X ~ Generic(); assume d > 0; E(X - d | X > d) <= 300",  # a large scale
        "X ~ Generic(); assume d > 0; integral(P(X > x), x, 0, d) = E(X*indicator(X < d)) + d*P(X > d)",
        "X ~ Generic(); Y ~ Generic(); P(X = Y) < 1",  # one law twice
        "X ~ Generic(mean=m); assume x > 0; x*pdf(X, x) <= 1",  # a gap before the support
        "X ~ Generic(); limit(x*P(X > x), x, oo) = 0",  # Lomax(1, 1)
        "X ~ Generic(mean=m); Var(X) < oo",
        "N ~ GenericCount(); E(N^2) < oo",
        "X ~ Generic(mean=m, variance=v); assume v > 0; P(abs(X - m) >= 2*sqrt(v)) <= 1/5",
        "X ~ Generic(mean=10, variance=4); P(abs(X - 10) >= 4) <= 1/5",  # {6: 1/8, 10: 3/4, 14: 1/8}
        "X ~ Generic(); assume E(X) = 1, Var(X) = 1; P(X >= 2) <= 2/5",  # {0: 1/2, 2: 1/2}
    ],
)
def test_the_search_finds_a_law(judged, text):
    assert (verdict := judged(text)).verdict == "refuted", verdict


def test_the_quantile_is_not_subadditive(judged):
    text = "X ~ Generic(); Y ~ Generic(); quantile(X + Y, 0.99) <= quantile(X, 0.99) + quantile(Y, 0.99)"
    laws = judged(text).counterexample.stand_ins.values()
    first, second = ([(Fraction(x), Fraction(p)) for x, p in law.law.masses()] for law in laws)

    def quantile(rows):
        return min(x for x, _ in rows if sum(p for y, p in rows if y <= x) >= Fraction(99, 100))

    assert quantile([(x + y, p * q) for x, p in first for y, q in second]) > quantile(first) + quantile(
        second
    )
    assert len(first) == len(second) == 2


def test_the_law_that_is_shown_is_simple_and_has_the_given_moments(judged):
    example = judged("X ~ Generic(mean=m, variance=v); Kurtosis(X) <= 3/2*Skewness(X)^2").counterexample
    ((_, law),), (mean, variance) = example.stand_ins.items(), example.point.values()
    rows = law.law.masses()
    assert sum(x * p for x, p in rows) == mean and sum((x - mean) ** 2 * p for x, p in rows) == variance
    assert len(rows) == 3 and all(p.q <= 20 for _, p in rows)


def test_a_sharp_inequality_withstands_the_search(judged):
    assert judged("N ~ GenericCount(); assume k > 0; P(N >= k) <= E(N)/k")
