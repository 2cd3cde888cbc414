"""Each kernel against mpmath's quadrature or plain summation."""

import mpmath as mp
import pytest
import sympy as sp

from symcomp._derive.kernels.integrals import solved_integral
from symcomp._derive.kernels.sums import solved_sum
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import Region
from symcomp._numeric.evaluator import holds, pin

a, b, c, x = sp.symbols("a b c x", real=True)
k, n = sp.symbols("k n", integer=True)
REGION = Region([a > 1, b > 0, c > 0, c < 1, is_whole(n), n >= 0])
POINT = {a: sp.Rational(5, 2), b: sp.Rational(7, 4), c: sp.Rational(3, 5), n: sp.Integer(6)}
exp, oo = sp.exp, sp.oo

INTEGRALS = [
    (x**a * exp(-b * x), 0, oo),
    (x**a * exp(-b * x), c, oo),
    (x**a * exp(-b * x), 0, c),
    (x**a * exp(-b * x), c, a),
    (x**2 * exp(b * x), -c, a),
    ((x + b) ** -a, c, oo),
    ((a - x) ** b, 0, c),
    (1 / (x + b), 0, a),
    ((x + b) ** -b, 0, a),
    ((x + b) ** (4 * b - 8), 0, a),
    (x**2 * (x + b) ** -b, c, a),
    (x / (x + b) ** 2, 0, a),
    ((x - c) ** a * (2 - x) ** b, c, 2),
    (x**a * (c - x) ** b * exp(-a * x), 0, c),
    (x**c * (b + 2 * x) ** (-a - 2), 0, oo),
    (x**c * (b + x) ** (-a - 2), 0, a),
    (x**b * (1 - x) ** a, 0, c),
    (x**c * (b + x) ** -a * exp(-c * x), 0, oo),
    (x**-a * exp(-b * x - c / x), 0, oo),
    (x ** (-a - 1) * exp(-c / x), 0, oo),
    (exp(-b * (x - a) ** 2), -oo, oo),
    (exp(-b * x**2 + x), -c, a),
    (x**a * exp(-b * x**2 - c * x), 0, oo),
    (x**c * exp(-((x / b) ** a)), c, oo),
    (x * exp(-((sp.log(x) - c) ** 2) / b), 0, a),
    ((1 + x) ** 2 * x**c * b**-1 * exp(-a * x), 0, oo),
]
SUMS = [
    (c**k, 2, oo),
    (k**2 * a**k / sp.factorial(k), 0, oo),
    (sp.binomial(a + k - 1, k) * c**k, 0, oo),
    (c**k / k, 3, oo),
    (a**k / (sp.factorial(k) * sp.gamma(k + b)), 0, oo),
    (a**k / sp.factorial(k), n + 1, oo),
    ((-b) ** k * sp.gamma(a + k) / (sp.gamma(a + b + k) * sp.factorial(k)), 0, oo),
    (sp.binomial(k, n) * a**k / sp.factorial(k), 0, oo),
    (c**k, 1, n),
    (a**k / sp.factorial(k), 0, n),
    (sp.binomial(n, k) * a**k * b ** (n - k), 0, n),
    (sp.binomial(a + k - 1, k) * sp.binomial(b + n - k - 1, n - k), 0, n),
]


def at_point(value):
    return sp.sympify(value).xreplace(POINT)


def assert_gives(solution, expected):
    assert all(holds(condition, POINT) for condition in solution.finite)
    assert float(pin(solution.value, POINT, 15).text) == pytest.approx(float(mp.re(expected)), rel=1e-9)


@pytest.mark.parametrize(("body", "lower", "upper"), INTEGRALS, ids=str)
def test_integrals(body, lower, upper):
    ends = [mp.mpf(float(at_point(end))) for end in (lower, upper)]
    expected = mp.quad(sp.lambdify(x, at_point(body), "mpmath"), ends)
    assert_gives(solved_integral(body, x, sp.S(lower), sp.S(upper), REGION), expected)


@pytest.mark.parametrize(("term", "first", "last"), SUMS, ids=str)
def test_sums(term, first, last):
    indices = range(at_point(first), min(at_point(last), 70) + 1)
    expected = mp.fsum(float(at_point(term).subs(k, j)) for j in indices)
    assert_gives(solved_sum(term, k, sp.S(first), sp.S(last), REGION), expected)


def test_terms_whose_divergences_cancel_are_not_split():
    assert solved_integral((exp(-x) - exp(-2 * x)) * x ** (c - 2) + exp(-x), x, sp.S(0), oo, REGION) is None


def test_a_divergent_integral_says_so():
    assert any(map(REGION.refutes, solved_integral(x**-a * exp(-x), x, sp.S(0), oo, REGION).finite))
