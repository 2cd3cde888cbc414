"""Masses of mixed Poisson counts in tables, high derivatives and large orders, against mpmath."""

import mpmath as mp
import pytest
import sympy as sp

from symcomp._laws.functions import hyp2f1
from symcomp._laws.quantities import Diff, P
from symcomp._laws.vocabulary import LAWS
from symcomp._laws.vocabulary import new_variable as new
from symcomp._numeric.balls.number import recording
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import InputError

R = sp.Rational


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(40):
        yield


def assert_enclosed(expr, expected):
    value = pin(expr, {}, 30)
    assert value.guarantee == "enclosed"
    assert abs(mp.mpf(value.text) / expected - 1) < 1e-29


@pytest.mark.parametrize(
    ("rate", "density", "cuts", "method"),
    [
        (new(LAWS["LogNormal"], 1, 1), lambda x: mp.npdf(mp.log(x), 1) / x, [0, 1, 8, 32, 64, 400], "table"),
        (new(LAWS["Uniform"], 2, 9), lambda x: mp.mpf(1) / 7, [2, 9], "table"),
        (3 * new(LAWS["Lomax"], 2, 1), lambda x: 18 / (3 + x) ** 3, [0, 1, 8, 32, 64, 400], None),
    ],
)
def test_table_of_a_mixed_poisson_count(rate, density, cuts, method):
    with recording(128) as record:
        table = distribution_of(new(LAWS["Poisson"], rate))({}).masses(32)
    assert any(method in name for name in record.methods) if method else all(record.methods.values())
    for k in (1, 23):
        expected = mp.quad(lambda x, k=k: x**k * mp.exp(-x) / mp.factorial(k) * density(x), cuts)
        assert abs(mp.mpf(table[k].mid().str(38, radius=False)) / expected - 1) < 1e-25


def test_far_mass_of_the_hofmann_law():
    """At d = 2 the clusters are geometric, and the masses are Laguerre polynomials."""
    rate, q = mp.mpf(15) / 11, mp.mpf(10) / 11
    odds = rate * (1 - q) / q
    expected = mp.exp(-rate) * q**700 * odds * mp.hyp1f1(-699, 2, -odds)
    assert_enclosed(P(sp.Eq(new(LAWS["Hofmann"], 2, 3, 2, 5), 700)), expected)


def test_high_derivative():
    x = sp.Dummy(real=True)
    assert_enclosed(Diff(x * sp.exp(-2 * x), x, R(1), R(900)), (1 - 450) * mp.mpf(2) ** 900 / mp.e**2)


@pytest.mark.parametrize("z", [R(-7), R(99, 100), R(1)])
def test_gauss_function_with_whole_differences(z):
    expected = mp.hyp2f1(mp.mpf(4) / 3, mp.mpf(1) / 3, mp.mpf(11) / 3, mp.mpf(z.p) / z.q)
    assert_enclosed(hyp2f1(R(4, 3), R(1, 3), R(11, 3), z), expected)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (LAWS["Panjer"], (-0.5, 1.75, 0)),
        (LAWS["Panjer"], (1, -1, 1)),
        (LAWS["Panjer"], (0.5, -2, 2)),
        (LAWS["ETNB"], (0, 1)),
        (LAWS["ExtendedNegativeBinomial"], (2, -2, 0.5)),
        (LAWS["ExtendedLogarithmic"], (1, 0.5)),
        (LAWS["GIG"], (1, 1, 0)),
        (LAWS["Sichel"], (-1, 0, 1)),
    ],
)
def test_parameters_that_give_no_law(kind, arguments):
    with pytest.raises(InputError):
        new(kind, *arguments)


def test_far_tail_of_a_mixed_poisson_count():
    """The masses of the Sichel law fall like 2^-k here, so 70 of them give the tail."""
    order, chi, psi = mp.mpf(-4) / 5, mp.mpf(3), mp.mpf(2)
    z, ratio = mp.sqrt(chi * (psi + 2)), mp.sqrt(chi / (psi + 2))
    scale = (psi / (psi + 2)) ** (order / 2) / mp.besselk(order, mp.sqrt(chi * psi))
    expected = scale * sum(ratio**k * mp.besselk(order + k, z) / mp.factorial(k) for k in range(1001, 1071))
    value = pin(P(new(LAWS["Sichel"], R(-4, 5), 3, 2) > 1000), {}, 18)
    assert abs(mp.mpf(value.text) / expected - 1) < 1e-17
