"""Recurrences, held against quadrature and against exact convolution."""

import json
from fractions import Fraction
from functools import cache
from math import comb

import mpmath as mp
import pytest
import sympy as sp

import symcomp as sc
from symcomp._cli import main

x, n = sp.symbols("x n", real=True)
HALF, THIRD = sp.Rational(1, 2), sp.Rational(1, 3)
CLAIMS = {0: Fraction(1, 5), 1: Fraction(1, 2), 3: Fraction(3, 10)}

# The density up to a constant, its ends, and the order of the recurrence.
MIXING = {
    "Lindley": ((1 + x) * sp.exp(-2 * x), 0, sp.oo, 1),
    "half-normal": (sp.exp(-(x**2) / 2), 0, sp.oo, 2),
    "Maxwell": (x**2 * sp.exp(-(x**2) / 8), 0, sp.oo, 2),
    "truncated gamma": (x ** (3 * HALF) * sp.exp(-x), 0, 4, 1),
    "truncated normal": (sp.exp(-((x - 2) ** 2) / 2), 1, 5, 2),
    "shifted Pareto": ((x + 1) ** (-7 * HALF), 2, sp.oo, 2),
}


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(40):
        yield


def close(found, expected):
    return abs(mp.mpf(found) - expected) <= abs(expected) * mp.mpf(10) ** -29


def real(number):
    return mp.mpf(number.numerator) / number.denominator


@pytest.mark.parametrize("name", MIXING)
def test_mixing_density_without_a_family(name):
    density, lower, upper, order = MIXING[name]
    found = sc.recurrence(sc.Poisson(3 * HALF * sc.Density(density, x, lower, upper)))
    f = sp.lambdify(x, density, "mpmath")
    cuts = mp.linspace(lower, upper, 3) if upper != sp.oo else [lower, 5, 20, mp.inf]
    values, total = found.values(25), mp.quad(f, cuts)
    assert found.order == order
    damped = cache(lambda y: mp.exp(-1.5 * y) * f(y))
    for k in (0, 2, 3, 25):
        expected = mp.quad(lambda y, k=k: damped(y) * (1.5 * y) ** k, cuts)
        assert close(values[k], expected / total / mp.factorial(k))


def test_sichel_far_out_and_its_parts():
    order, chi, psi = sp.symbols("nu chi psi", positive=True)
    found = sc.recurrence(sc.Sichel(order, chi, psi))
    k = found.index
    assert sp.cancel(found.coefficients[1] - 2 * (k + order - 1) / (k * (psi + 2))) == 0
    assert sp.cancel(found.coefficients[2] - chi / (k * (k - 1) * (psi + 2))) == 0
    assert list(found.starting_values) == [0, 1]
    assert (k >= 2) in found.conditions
    value, nu = found.values(500, {order: 0.25, chi: 2, psi: 1})[500], mp.mpf(0.25)
    bessel = mp.besselk(nu + 500, mp.sqrt(6)) / mp.besselk(nu, mp.sqrt(2))
    assert close(value, 3 ** (-nu / 2) * (mp.mpf(2) / 3) ** 250 * bessel / mp.factorial(500))


def test_precision_rises_where_the_recurrence_is_unstable():
    value = sc.recurrence(sc.Poisson(sc.Uniform(0, 2))).values(300)[300]
    assert close(value, mp.gammainc(301, 0, 2, regularized=True) / 2)


def convolved(first, second, last):
    return [sum(first[j] * second[k - j] for j in range(k + 1)) for k in range(last + 1)]


def compounded(count, claims, last, terms=110):
    power, total = [1] + [0] * last, [0] * (last + 1)
    for i in range(terms):
        weight = count(i)
        total = [t + weight * p for t, p in zip(total, power, strict=True)]
        power = convolved(power, claims, last)
    return total


def poisson(i, rate=2):
    return mp.exp(-rate) * mp.mpf(rate) ** i / mp.factorial(i)


def geometric(i):
    return mp.mpf(2) ** -(i + 1)


def claims(last):
    return [real(CLAIMS.get(j, Fraction(0))) for j in range(last + 1)]


COUNTS = {
    "binomial": (lambda: sc.Binomial(4, HALF), lambda i: mp.mpf(comb(4, i)) / 16),
    "zero-modified": (
        lambda: sc.ZeroModified(sc.Geometric(HALF), 0.25),
        lambda i: 1.5 * geometric(i) if i else 0.25,
    ),
    "order 2": (
        lambda: sc.Truncated(sc.Poisson(2), 2),
        lambda i: (i >= 2) * poisson(i) / (1 - 3 * mp.exp(-2)),
    ),
    "Schröter": (
        lambda: sc.Delaporte(2, 1, HALF),
        lambda i: sum(poisson(j) * geometric(i - j) for j in range(i + 1)),
    ),
    "Willmot": (lambda: sc.Poisson(sc.Uniform(1, 2)), lambda i: mp.gammainc(i + 1, 1, 2, regularized=True)),
    "shifted": (lambda: 1 + sc.Poisson(2), lambda i: poisson(i - 1) if i else 0),
    "fixed": (lambda: 3, lambda i: i == 3),
    "nested": (lambda: sc.Compound(sc.Poisson(2), sc.Bernoulli(HALF)), lambda i: poisson(i, 1)),
}


@pytest.mark.parametrize("name", COUNTS)
def test_compound_masses(name):
    law, masses = COUNTS[name]
    found = sc.recurrence(sc.Compound(law(), sc.Discrete(CLAIMS)))
    assert found.order == sp.oo
    assert all(map(close, found.values(13), compounded(masses, claims(13), 13, terms=75)))


def test_individual_model():
    first, second = (
        [Fraction(comb(3, j) * 2 ** (3 - j), 27) for j in range(4)],
        [Fraction(1, 4), 0, 0, Fraction(1, 2), 0, 0, Fraction(1, 4)],
    )
    expected = convolved(first + [0] * 7, second + [0] * 4, 10)
    values = sc.recurrence(sc.Binomial(3, THIRD) + 3 * sc.Binomial(2, HALF)).values(10)
    assert all(close(value, real(Fraction(mass))) for value, mass in zip(values, expected, strict=True))


@pytest.mark.parametrize(("term", "weight"), [(lambda s: s**n, pow), (lambda s: sp.binomial(s, n), comb)])
def test_moments(term, weight):
    total = sc.Compound(sc.Binomial(4, HALF), sc.Discrete(CLAIMS))
    masses = compounded(COUNTS["binomial"][1], claims(12), 12, terms=5)
    expected = [sum(weight(k, order) * p for k, p in enumerate(masses)) for order in range(6)]
    assert all(map(close, sc.recurrence(sc.E(term(total))).values(5), expected))


def test_large_parameters():
    count = sc.Binomial(200, HALF)
    assert sc.recurrence(count).order == 1
    doubled = sc.recurrence(sc.Compound(count, sc.Discrete({1: HALF, 2: HALF}))).values(400)
    assert close(doubled[399], 200 * mp.mpf(4) ** -200)
    expected = sum(mp.binomial(200, j) * poisson(90 - j) for j in range(91)) / 2**200
    assert close(sc.recurrence(count + sc.Poisson(2)).values(90)[90], expected)


def test_pgf_equation_stays_exact():
    found = sc.recurrence(sc.Sichel(1, 2, 3) + sc.Poisson(1))
    assert found.order == 3
    assert not found.equation.has(sp.Float)


@pytest.mark.parametrize(
    ("a", "b", "order", "name"),
    [
        (0, 2, 0, "Poisson"),
        (-HALF, 4, 1, "Binomial(7, 1/3)"),
        (HALF, -HALF, 1, "Logarithmic"),
        (HALF, -1, 2, "ExtendedLogarithmic"),
    ],
)
def test_back_from_the_coefficients_to_the_law(a, b, order, name):
    derivation = sc.derive(sc.recurrence(sc.Panjer(a, b, order)))
    assert name in str(derivation.claims[-1][0])
    assert f"order {order}" in derivation.finding


def test_result_is_fed_back(capsys):
    model = "N ~ ZeroModified(Poisson(l), q)"
    assert main(["derive", f"{model}; recurrence(N)", "--json"]) == 0
    (entry,) = json.loads(capsys.readouterr().out)["derivations"]
    assert entry["result"].endswith("k >= 2")
    assert {line["check"] for line in (*entry["steps"], *entry["claims"])} == {"confirmed"}
    assert main(["verify", f"{model}; {entry['result']}"]) == 0


@pytest.mark.parametrize(
    ("count", "claim", "name"),
    [
        (sc.Logarithmic(HALF), sc.GenericCount(), "Panjer's recursion"),
        (sc.Poisson(2), sc.Exponential(rate=1), "Panjer's integral equation"),
    ],
)
def test_compound_derivations_are_checked(count, claim, name):
    derivation = sc.derive(sc.recurrence(sc.Compound(count, claim)))
    assert name in derivation.markdown()
    assert "not checked" not in str(derivation)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: sc.evaluate(sc.recurrence(sc.Poisson(1))), sc.InputError, "question, not a number"),
        (lambda: sc.derive(1 + sc.recurrence(sc.Poisson(1))), sc.InputError, "ask it alone"),
        (lambda: sc.recurrence(x), sc.InputError, "recurrence takes"),
        (lambda: sc.recurrence(sc.Normal(0, 1)).order, sc.InputError, "need not lie on"),
        (lambda: sc.recurrence(sc.Poisson(x)).values(3), sc.InputError, "no value for x"),
        (lambda: sc.recurrence(sc.Poisson(x)).values(3, {x: -1}), sc.InputError, "must be"),
        (lambda: sc.recurrence(sc.Poisson(1)).values(-1), sc.InputError, "whole number"),
        (lambda: sc.recurrence(sc.Poisson(1)).values(10**7), sc.OutOfReachError, "at most"),
        (lambda: sc.recurrence(sc.Poisson(sc.LogNormal(0, 1))).order, sc.OutOfReachError, "no recurrence"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
