"""Layers, net claims, mixed counts and far tails, against series and inversions that mpmath computes."""

import itertools

import mpmath as mp
import pytest

from symcomp._derive.values import value_of
from symcomp._numeric.evaluator import pin
from symcomp._runtime.door import door
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_expression

DIGITS = 9
CAPPED = "Compound(Poisson(2), Layer(Exponential(rate=1), 0, {}))"


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(20):
        yield


def check(text, expected, guarantee="enclosed"):
    value = pin(read_expression(text), {}, DIGITS)
    assert abs(value.mpmath() / expected - 1) < 10 ** (1 - DIGITS)
    assert value.guarantee == guarantee


def capped(limits, x, integrals):
    """By the hits of each limit L: min(X, L) has the transform (1 + s exp(-L - sL))/(1 + s)."""

    def term(hits):
        delay, rate = mp.fdot(hits, limits), 2 * len(limits)
        weight = mp.exp(-delay) * mp.fprod(2**n / mp.factorial(n) for n in hits)

        def transform(s):
            return (s / (1 + s)) ** sum(hits) * mp.exp(-rate * s / (1 + s)) / s**integrals

        return weight * mp.invertlaplace(transform, x - delay) if delay < x else 0

    return mp.fsum(map(term, itertools.product(range(int(x) + 1), repeat=len(limits))))


def test_the_variance_of_an_aggregate_limit():
    expected = 2 * capped([1], 3, 3) - capped([1], 3, 2) ** 2
    check(f"S ~ {CAPPED.format(1)}; Var(min(S, 3))", expected)


def test_a_second_moment_of_many_claims():
    def term(n):
        above = [mp.rf(n, j) * mp.gammainc(n + j, 420, regularized=True) for j in range(3)]
        return mp.exp(-400) * mp.mpf(400) ** n / mp.factorial(n) * mp.fdot([420**2, -840, 1], above)

    expected = mp.fsum(map(term, range(260, 580, 4))) * 4  # the terms are a smooth bell
    check("S ~ Compound(Poisson(400), Exponential(rate=1)); E(max(S - 420, 0)^2)", expected)


def test_the_density_at_a_multiple_of_the_limit_is_the_one_from_the_right():
    with mp.workdps(30):
        expected = mp.diff(lambda x: capped([1], x, 1), 2 + mp.mpf("1e-11"), h=mp.mpf("1e-12"))
    check(f"S ~ {CAPPED.format(1)}; pdf(S, 2)", expected)


def test_the_density_at_a_pole_is_refused():
    with pytest.raises(OutOfReachError, match="ask beside it"):
        pin(read_expression("S ~ Compound(Poisson(1), Layer(Weibull(1/2, 1), 0, 1)); pdf(S, 1)"), {}, 3)


def test_limits_with_no_coarse_common_step():
    expected = capped([1, mp.mpf("1.23456")], mp.mpf("2.7"), 1)
    check(f"S ~ {CAPPED.format(1)}; T ~ {CAPPED.format(1.23456)}; P(S + T < 2.7)", expected)


def test_a_franchise_deductible():
    """The claims that are paid are 1 plus an exponential one."""
    rate = 3 / mp.e
    below = (rate**n / mp.factorial(n) * mp.gammainc(n, 0, 3.5 - n, regularized=True) for n in (1, 2, 3))
    text = "X ~ Exponential(rate=1); S ~ Compound(Poisson(3), X*indicator(X > 1)); P(S < 3.5)"
    check(text, mp.exp(-rate) * (1 + mp.fsum(below)))


def test_the_share_of_a_layer():
    """Either claim is at its limit, or neither is, with the density exp(-5/2) at each split."""
    text = "X ~ Layer(Exponential(rate=1), 0, 2); Y ~ Layer(Exponential(rate=1), 0, 1); E(X | X + Y = 5/2)"
    check(text, (2 + 1.5 + 1.75 / 2) / 2.5)


def test_beta_mixtures_as_counts():
    def tail(mass, last):
        below = mp.fsum(mass(n) * mp.gammainc(n, 0, 9, regularized=True) for n in range(1, last))
        return 1 - mass(0) - below

    claims = "Mixture([Exponential(rate=1), Exponential(rate=1)], [1/2, 1/2])"  # no closed convolutions
    text = f"p ~ Beta(5, 3); S ~ Compound({{}}, {claims}); P(S > 9)"
    expected = tail(lambda n: mp.binomial(20, n) * mp.beta(5 + n, 23 - n) / mp.beta(5, 3), 21)
    check(text.format("Binomial(20, p)"), expected)
    expected = tail(lambda n: (n + 1) * mp.beta(7, 3 + n) / mp.beta(5, 3), 50)
    check(text.format("NegativeBinomial(2, p)"), expected, "estimated")


def test_one_big_jump():
    check("S ~ Compound(Poisson(3), Lomax(2, 1)); P(S > 10^50)", mp.mpf("3e-100"))
    check("X ~ Lomax(2, 1); Y ~ Lomax(2, 3); P(X + Y > 10^200)", mp.mpf("1e-399"))
    check("S ~ Compound(Poisson(3), Lomax(2, 1)); stop_loss(S, 10^50)", mp.mpf("3e-50"), "estimated")


def test_nearly_fixed_claims_of_a_widely_spread_count():
    """The sum is above the point exactly if there are more than 20,000 claims."""
    text = "S ~ Compound(NegativeBinomial(1, 1/10000), 1 + Exponential(rate=10^6)); P(S > 20000.25)"
    check(text, mp.mpf("0.9999") ** 20001)


def test_flat_claims_cause_ripples():
    """By the Irwin-Hall law."""

    def term(n):
        y = (mp.mpf("67.3") - n) * 4
        below = mp.fsum((-1) ** k * mp.binomial(n, k) * (y - k) ** n for k in range(min(int(y), n) + 1))
        return mp.exp(-60) * mp.mpf(60) ** n / mp.factorial(n) ** 2 * below

    with mp.workdps(150):
        expected = mp.fsum(map(term, range(68)))
    claims = "Mixture([Uniform(1, 1.25), Uniform(1, 1.25)], [1/2, 1/2])"  # no closed convolutions
    check(f"S ~ Compound(Poisson(60), {claims}); P(S < 67.3)", expected, "estimated")


def test_a_tail_at_a_limit_far_above_the_claims_is_refused():
    with pytest.raises(OutOfReachError, match="too close to an atom"):
        pin(read_expression("S ~ Compound(Poisson(3), Layer(Lomax(2, 1), 0, 10^50)); P(S > 10^50)"), {}, 3)


def test_the_mean_of_a_discretized_law_that_lies_far_out():
    check("X ~ Discretized(Pareto(3, minimum=10^6), 1, floor); E(X)", 10**6 + 10**18 * mp.zeta(3, 10**6 + 1))


def test_the_least_of_a_count_and_a_density():
    check("N ~ Poisson(3); X ~ Exponential(rate=1); E(min(N, X))", 1 - mp.exp(3 / mp.e - 3), "estimated")


@door()
def test_a_power_too_large_for_the_rules():
    """E max(N - n, 0) is n P(N = n) for a whole mean n."""
    n = mp.mpf(10) ** 9
    value = value_of(read_expression("N ~ Poisson(10^9); E(min(N, 10^9))"), {}, 12)
    assert abs(value.mpmath() - n + mp.sqrt(n / (2 * mp.pi))) < 1e-3


@pytest.mark.parametrize("shape", [2, 30])
def test_a_layer_of_an_erlang_claim_by_the_rules(shape):
    expected = mp.quad(lambda y: mp.gammainc(shape, y / 500, regularized=True), [250, 2250])
    with door():
        value = value_of(read_expression(f"E(Layer(Gamma({shape}, scale=500), 250, 2000))"), {}, DIGITS)
    assert abs(value.mpmath() / expected - 1) < 10 ** (1 - DIGITS)


def test_an_aggregate_limit_on_two_portfolios():
    model = f"S ~ {CAPPED.format(1)}; T ~ {CAPPED.format(2)}"
    check(f"{model}; E(min(S + T, 5/2))", 2.5 - capped([1, 2], mp.mpf(2.5), 2))


def test_the_distribution_function_of_a_franchise():
    check("X ~ Exponential(rate=1); P(X*indicator(X > 2) <= 1)", 1 - mp.exp(-2), "estimated")


def test_a_claim_that_is_paid_with_some_probability():
    claim = "Bernoulli(1/4)*Layer(Exponential(rate=1), 0, 1)"
    check(f"P(Compound(Poisson(8), {claim}) < 5/2)", capped([1], mp.mpf(2.5), 1))
