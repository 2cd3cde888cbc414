"""Sums that are not on a lattice, against series and integrals that mpmath computes."""

import mpmath as mp
import pytest
import sympy as sp

import symcomp as sc
from symcomp._numeric.distributions.compound.random_sums import COMPOUND_ROUTES
from symcomp._numeric.evaluator import pin
from symcomp._numeric.plan import forcing

DIGITS = 9
R = sp.Rational


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(25):
        yield


def check(question, expected, guarantee=None):
    value = pin(question, {}, DIGITS)
    assert abs(value.mpmath() / expected - 1) < 10 ** (1 - DIGITS)
    assert guarantee in (None, value.guarantee)
    return value


def opaque(claim):
    """The same law, in a form that has no closed convolutions."""
    return sc.Mixture([claim, claim], [R(1, 2), R(1, 2)])


def over_poisson(mean, term, counts):
    return mp.fsum(mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n) * term(n) for n in counts)


def above(shape, x):
    return mp.gammainc(shape, x, regularized=True)


def gamma_density(shape, x):
    return mp.mpf(x) ** (shape - 1) * mp.exp(-x) / mp.gamma(shape)


GAMMA_CASES = {
    "tail": (10, lambda s: sc.P(s > 40), lambda n: above(2 * n, 40)),
    "far right": (10, lambda s: sc.P(s > 400), lambda n: above(2 * n, 400)),
    "far left": (300, lambda s: sc.P(s < 60), lambda n: mp.gammainc(2 * n, 0, 60, regularized=True)),
    "density": (10, lambda s: sc.pdf(s, 7), lambda n: gamma_density(2 * n, 7)),
    "stop-loss": (
        10,
        lambda s: sc.stop_loss(s, 50),
        lambda n: 2 * n * above(2 * n + 1, 50) - 50 * above(2 * n, 50),
    ),
}


def route(name):
    return forcing(next(route for route in COMPOUND_ROUTES if route.name == name))


@pytest.mark.parametrize("case", GAMMA_CASES)
def test_series_and_inversions_agree_with_the_gamma_series(case):
    mean, ask, term = GAMMA_CASES[case]
    expected, claim = over_poisson(mean, term, range(1, 160)), sc.Gamma(2, rate=1)
    check(ask(sc.Compound(sc.Poisson(mean), claim)), expected, "enclosed")
    check(ask(sc.Compound(sc.Poisson(mean), opaque(claim))), expected)
    with route("estimated inversion"):
        check(ask(sc.Compound(sc.Poisson(mean), opaque(claim))), expected, "estimated")


def test_the_ripples_of_concentrated_claims_are_resolved():
    total = sc.Compound(sc.Poisson(80), opaque(sc.Gamma(2500, rate=2500)))
    expected = over_poisson(80, lambda n: gamma_density(2500 * n, 200_750) * 2500, range(70, 90))
    check(sc.pdf(total, R(803, 10)), expected)


@pytest.mark.parametrize("x", [R(2), R(5, 2)])
@pytest.mark.parametrize("form", [lambda claim: claim, opaque], ids=["finite sums", "inversion"])
def test_uniform_claims_at_and_between_kinks(form, x):
    def below(n):
        return sum((-1) ** k * sp.binomial(n, k) * (x - k) ** n for k in range(3)) / sp.factorial(n)

    expected = over_poisson(3, lambda n: mp.mpf(below(n).p) / below(n).q, range(40))
    check(sc.P(sc.Compound(sc.Poisson(3), form(sc.Uniform(0, 1))) <= x), expected)


def test_atoms_are_kept_apart():
    """Claims of size 1 and exponential ones arrive as two independent Poisson streams."""
    total = sc.Compound(sc.Poisson(2), sc.Mixture([sc.Constant(1), sc.Exponential(rate=1)], [0.5, 0.5]))

    def exceeds(x):
        return 1 if x < 0 else over_poisson(1, lambda n: above(n, x), range(1, 30))

    check(sc.P(sp.Eq(total, 2)), mp.exp(-2) / 2)
    check(sc.P(total > 2), over_poisson(1, lambda k: exceeds(2 - k), range(30)))


def test_a_geometric_sum_of_integrated_tails():
    total = sc.Compound(sc.Geometric(q=R(1, 2)), sc.Equilibrium(sc.Exponential(rate=1)))
    check(sc.P(total > 10), mp.exp(-5) / 2)


def test_a_long_count_is_enclosed_by_stretches():
    total = sc.Compound(sc.Geometric(q=1 - R(1, 10**6)), sc.Exponential(rate=1))
    check(sc.P(total > 30), (1 - mp.mpf(10) ** -6) * mp.exp(-30 * mp.mpf(10) ** -6), "enclosed")


def test_quantile_and_tvar():
    total = sc.Compound(sc.Geometric(q=R(1, 2)), sc.Exponential(rate=1))
    check(sc.quantile(total, R(99, 100)), 2 * mp.log(50))
    check(sc.tvar(total, R(99, 100)), 2 * mp.log(50) + 2)


@pytest.mark.parametrize("dispersion", [R(1, 10), R(1, 10**10)])
def test_tweedie_density_is_the_bessel_form(dispersion):
    rate = 2 * mp.mpf(dispersion.q)
    check(sc.pdf(sc.Tweedie(1, dispersion, R(3, 2)), 1), rate * mp.exp(-2 * rate) * mp.besseli(1, 2 * rate))


@pytest.mark.parametrize(
    "law",
    [sc.Gamma(R(5, 2), rate=2), sc.Normal(1, 2), sc.LogNormal(1, R(1, 2)), sc.InverseGaussian(2, 3)],
    ids=str,
)
def test_declared_upper_means_match_the_density(law):
    x = sp.Symbol("x", positive=True)
    excess = sp.lambdify(x, (x - 3) * law.pdf(x), "mpmath")
    check(sc.stop_loss(law, 3), mp.quad(excess, [3, 10, 100, mp.inf]), "enclosed")
