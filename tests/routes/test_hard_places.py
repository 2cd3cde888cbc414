"""Ends of supports, means of arbitrary functions and far parameters, against closed forms and mpmath."""

import mpmath as mp
import pytest

from symcomp._derive.values import value_of
from symcomp._numeric.balls.number import recording
from symcomp._numeric.evaluator import pin
from symcomp._numeric.ruin.process import process_maker
from symcomp._numeric.ruin.shared_contour import straight_width
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_expression


def mean_log1p(mean, claims):
    """E log(1 + S) by Frullani's integral, for a Poisson count and claims with this Laplace transform."""
    return mp.quad(lambda t: mp.exp(-t) * -mp.expm1(mean * (claims(t) - 1)) / t, [0, 1, mp.inf])


def beta_binomial_tail(x):
    """That of Binomial(200, Beta(1.37, 3.11)) many Normal(1, 1) claims."""
    masses = (
        mp.binomial(200, n) * mp.beta(1.37 + n, 203.11 - n) / mp.beta(1.37, 3.11) for n in range(1, 201)
    )
    return mp.fsum(mass * mp.ncdf((n - x) / mp.sqrt(n)) for n, mass in enumerate(masses, start=1))


VALUES = {
    "X ~ Gamma(1/3, rate=2); Y ~ Gamma(2/3, rate=3); pdf(X + Y, 0)": lambda: mp.cbrt(18),
    "X ~ Beta(1/2, 1/2); Y ~ Beta(1/2, 1/2); pdf(X + Y, 2)": lambda: 1 / mp.pi,
    "X ~ Weibull(0.8, 1); Y ~ Weibull(0.8, 1); pdf(X + Y, 0)": lambda: 0,
    "X ~ Beta(20, 3); pdf(X^20, 0)": lambda: 1 / (20 * mp.beta(20, 3)),
    "X ~ Lomax(1, 1); pdf(1/X, 0)": lambda: 1,
    "X ~ Lomax(1, 3); pdf(X/(1 + X), 1)": lambda: 3,
    "X ~ Normal(0, 1); pdf(abs(X), 0)": lambda: 2 * mp.npdf(0),
    "S ~ Compound(Poisson(3), Gamma(5/2, rate=1)); E(log(1 + S))": lambda: mean_log1p(
        3, lambda t: (1 + t) ** -2.5
    ),
    "S ~ Compound(Poisson(3), Mixture([Gamma(1, rate=1), Gamma(1, rate=3)], [1/2, 1/2])); E(log(1 + S))": (
        lambda: mean_log1p(3, lambda t: (1 / (1 + t) + 3 / (3 + t)) / 2)
    ),
    # Each of these is 0 or, with the chance 1/2, exponential with the rate 1/2.
    "S ~ Compound(Geometric(q=1/2), Exponential(rate=1));"
    " T ~ Compound(Geometric(q=1/2), Exponential(rate=1)); P(S - T < 3)": lambda: 1 - 3 * mp.exp(-1.5) / 8,
    "N ~ Poisson(10^9); stop_loss(N, 10^9)": lambda: mp.sqrt(1e9 / (2 * mp.pi)) * (1 - 1 / 12e9),
    "R := RiskProcess(1, Exponential(rate=1), 1 + 10^(-9)); adjustment(R)": lambda: 1 / (1e9 + 1),
    "N ~ Mass(1/k - 2/(k + 1) + 1/(k + 2), k, 1, oo); E(N)": lambda: 2,
}
REFUSALS = {
    "X ~ Exponential(rate=1); Y ~ Gamma(2, rate=1); pdf(X*Y, 0)": "product at 0",
    "S ~ Compound(Poisson(3), Beta(2, 3)); E(sqrt(S))": "kinks without end",
    "S ~ Compound(Poisson(3), Lomax(2, 1)); E(S^2*log(1 + S))": "may be infinite",
    "X ~ Mixture([Gamma(2, rate=1), Gamma(2, rate=10^(-9))], [1 - 10^(-40), 10^(-40)]);"
    " S ~ Compound(Poisson(1), X); E(S^4.5)": "too far out",
    "S ~ Compound(Poisson(100), Lomax(3, 1)); E(1/S | S > 0)": "may be infinite",
    "X ~ Mixture([Gamma(1, rate=1), Gamma(1, rate=2)], [1/2, 1/2]);"
    " S ~ Compound(Poisson(1), X); E(floor(S/2000))": "far tail",
    "sum(sin(k)/k^3, k, 1, oo)": "too slowly",
}


@pytest.mark.parametrize("text", VALUES)
def test_a_value(text):
    assert float(pin(read_expression(text), {}, 10).text) == pytest.approx(
        float(VALUES[text]()), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("text", REFUSALS)
def test_a_refusal(text):
    with pytest.raises(OutOfReachError, match=REFUSALS[text]):
        pin(read_expression(text), {}, 15)


def test_a_pole_counts_however_rare_a_small_sum_is():
    text = "S ~ Compound(Poisson(100), Exponential(rate=1)); E(1/S | S > 0)"
    assert pin(read_expression(text), {}, 10).text == "oo"


def test_a_rough_search_for_a_quantile_leaves_no_rough_masses_behind():
    text = "S ~ Compound(Binomial(200, Beta(1.37, 3.11)), Normal(1, 1)); quantile(S, 0.9)"
    assert beta_binomial_tail(float(pin(read_expression(text), {}, 15).text)) == pytest.approx(0.1, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("X ~ Gamma(1/2, rate=1); Y ~ Gamma(1/2, rate=2); pdf(max(X, Y), 0)", 4 * mp.sqrt(2) / mp.pi),
        ("X ~ Exponential(rate=2); N ~ Poisson(1); pdf(max(X, N), 0)", 2 / mp.e),
        ("T ~ Lomax(1, 1); X ~ Gamma(2, rate=T); pdf(X, 0)", 1),
        ("T ~ Gamma(3, rate=1); X ~ Gamma(2, rate=T); pdf(X, 0)", 0),
        ("X ~ Exponential(rate=3); pdf(Given(X, X > 1), 1)", 3),
    ],
)
def test_no_formula_hides_the_limit_of_a_density_at_an_end(text, limit):
    assert float(value_of(read_expression(text), {}, 8).text) == pytest.approx(float(limit), rel=1e-7, abs=0)


def test_a_function_that_is_steep_near_0_keeps_the_lower_tail():
    """The value is from mpmath's quadrature of the Bessel form of the density."""
    text = "S ~ Compound(Poisson(180), Exponential(mean=1)); E(1/(S + 0.01)^16)"
    found = float(pin(read_expression(text), {}, 15).text)
    assert found == pytest.approx(4.424988628136524e-36, rel=1e-13, abs=0)


@pytest.mark.parametrize(("claims", "is_straight"), [("Beta(1, 1/2)", False), ("Beta(1, 2)", True)])
def test_a_density_must_be_straight_on_the_left_of_a_knot_too(claims, is_straight):
    risk = read_expression(f"R := RiskProcess(1, {claims}, 1); ruin(R, 1, 1)").subject
    with recording(80):
        assert (straight_width(process_maker(risk)({})) > 0) == is_straight
