"""Sums, integrals, derivatives and limits against closed forms that SymPy evaluates with mpmath."""

import mpmath
import pytest
import sympy as sp
from flint import arb, fmpq
from sympy import Rational as R
from sympy import exp, factorial, log, oo, pi, sqrt

from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Diff, Lim, P, Pdf, Pgf
from symcomp._laws.vocabulary import LAWS, new_variable
from symcomp._numeric.balls.number import midpoint, recording
from symcomp._numeric.calculus.derivative import derivative
from symcomp._numeric.evaluator import compare, pin
from symcomp._runtime.errors import OutOfReachError, UndefinedError

x, y = sp.Dummy("x", real=True), sp.Dummy("y", real=True)
j = sp.Dummy("j", integer=True)


def total(body, first=0, last=oo):
    return sp.Sum(body, (j, first, last))


def area(body, lower=0, upper=oo):
    return sp.Integral(body, (x, lower, upper))


def slope(body, point, times=1):
    return Diff(body, x, sp.S(point), sp.S(times))


def limit(body, point):
    return Lim(body, x, sp.S(point))


def law(name, *positional, **named):
    return new_variable(LAWS[name], *positional, **named)


U, N, X = law("Uniform", R(1, 3), R(7, 5)), law("Poisson", 2), law("Exponential", rate=3)
TABLE = law("Discrete", {R(1, 7): 0.5, 3: 0.5})
NEEDLE = law("Mixture", [X, law("Normal", 500, 0.001)], [0.5, 0.5])
LOMAX = law("Lomax", R(3, 2), 2)

VALUES = {
    "support ends": (area(x * Pdf(U, x)), R(13, 15)),
    "atoms": (area(P(x < TABLE)), R(11, 7)),
    "finite lattice": (area(P(law("Binomial", 5, 0.25) > x)), R(5, 4)),
    "lattice": (area(P(x < N)), 2),
    "convolution": (area(Pdf(U, x) * Pdf(X, 1 - x), 0, 1), (1 - exp(-2)) * R(15, 16)),
    "needle": (area(Pdf(NEEDLE, x), -oo), 1),
    "heavy survival": (area(1 - P(x >= LOMAX)), 4),
    "tail sum": (total(1 - P(j >= N)), 2),
    "derivative of a pgf": (slope(Pgf(N, x), R(1, 2), 4), 16 / sp.E),
    "factorial moment": (limit(Diff(Pgf(N, y), y, x, sp.S(2)), 1), 4),
    "long tail": (limit(P(x - 3 < LOMAX) / P(x < LOMAX), oo), 1),
    "geometric": (total(R(9, 10) ** j), 10),
    "slow geometric": (total(R(99999, 100000) ** j / j, 1), log(100000)),
    "late peak": (total(3000**j / factorial(j)), exp(3000)),
    "hidden peak": (total(2**-j + exp(-3000) * 3000**j / factorial(j)), 3),
    "leading zeros": (total(sp.binomial(j, 90) / 2**j), 2),
    "late start": (total(Indicator(j >= 3000) / 2**j), R(2) ** -2999),
    "late spike": (total(2**-j + Indicator(sp.Eq(j, 777))), 3),
    "zeta": (total(j ** R(-11, 10), 1), sp.zeta(R(11, 10))),
    "two powers": (total(j ** R(-3, 2) + j ** R(-7, 3), 1), sp.zeta(R(3, 2)) + sp.zeta(R(7, 3))),
    "wide": (total(1 / (j**2 + 10**8), -oo), pi / 10**4 * sp.coth(pi * 10**4)),
    "alternating": (total((-1) ** j / (2 * j + 1)), pi / 4),
    "cancelling": (total((-60) ** j / factorial(j)), exp(-60)),
    "binomial tail": (total(sp.binomial(j - R(3, 2), j), 1), -1),
    "pole of factorial": (total(1 / factorial(j - 2)), sp.E),
    "product": (sp.Product(1 - 1 / (4 * j**2), (j, 1, oo)), 2 / pi),
    "singular ends": (
        area(x ** R(-9, 10) * (1 - x) ** R(-9, 10), 0, 1),
        sp.gamma(R(1, 10)) ** 2 / sp.gamma(R(1, 5)),
    ),
    "irrational end": (area(1 / sqrt(2 - x**2), 0, sqrt(2)), pi / 2),
    "faint power": (area(x ** R(-999, 1000), 0, 1), 1000),
    "drowned tail": (area(x**5 * (1 - sp.lowergamma(R(3, 2), x) / sp.gamma(R(3, 2)))), sp.rf(R(3, 2), 6) / 6),
    "derivative inside": (area(Diff(exp(-y), y, x, sp.S(4)), 0, 1), 1 - exp(-1)),
    "late change": (limit(1 + x / (x + 10**400), oo), 2),
    "irrational point": (limit((x**2 - pi**2) / (x - pi), pi), 2 * pi),
    "masked bell": (area(exp(-x) + 1 / sp.cosh(1000 * x - 300000)), 1 + pi / 1000),
    "masked plateau": (area(exp(-x) + sp.erfc(1000 * x - 501000) - sp.erfc(1000 * x - 500000)), 3),
    "masked ratio": (
        area(exp(-x) + (x / 50) ** (300 * pi) / (1 + (x / 50) ** (300 * pi)) ** 2 / x),
        1 + 1 / (300 * pi),
    ),
    "sparse terms": (total(Indicator(sp.Eq(sp.floor(j / 100), j / 100)) * 32 ** (-j / 100)), R(32, 31)),
    "cliff": (area(exp(-((3 * x) ** 2000))), sp.gamma(R(2001, 2000)) / 3),
    "heavy tail": (area((1 + x) ** R(-21, 20)), 20),
    "gamma": (area(x ** R(5, 2) * exp(-x)), sp.gamma(R(7, 2))),
    "large scale": (area(exp(-x / 10**30)), 10**30),
    "small scale": (area(exp(-x * 10**60)), R(1, 10**60)),
    "distant peak": (area(exp(-((x - 10**6) ** 2) * 10**4), -oo), sqrt(pi) / 100),
    "peak by formula": (area(x**100000 * exp(-x)), sp.gamma(100001, evaluate=False)),
    "masked peak": (area(exp(-x) + exp(-((x - 777) ** 2) * 10**6)), 1 + sqrt(pi) / 1000),
    "masked gamma": (area(exp(-x) + x**9000 * exp(-x) / factorial(9000, evaluate=False)), 2),
    "cancelling end": (area(x / (exp(x) - 1)), pi**2 / 6),
    "kink": (area(sp.Abs(x**2 - 2), 0, 2), (8 * sqrt(2) - 4) / 3),
    "narrow window": (area(Indicator((x - R(7, 10)) ** 2 < R(1, 10**12)), 0, 1), R(2, 10**6)),
    "inner singularity": (area(sp.Abs(x - R(1, 3)) ** R(-1, 2), 0, 1), 2 * sqrt(R(1, 3)) + 2 * sqrt(R(2, 3))),
    "stairs": (area(sp.floor(x) * exp(-9 * x)), 1 / (9 * (exp(9) - 1))),
    "wave": (area(sp.cos(5 * x) * exp(-x)), R(1, 26)),
    "complex": (area(exp((sp.I - 1) * x)), (1 + sp.I) / 2),
    "reversed": (area(x, 2, 1), R(-3, 2)),
    "nested": (area(sp.Integral(exp(-y) * x, (y, 0, x)), 0, 1), 2 / sp.E - R(1, 2)),
    "derivative": (slope(x**x, 2, 2), 4 * (1 + log(2)) ** 2 + 2),
    "high derivative": (slope(1 / (1 - x), R(999, 1000), 25), factorial(25) * 1000**26),
    "derivative of a sum": (slope(total(x**j / factorial(j)), 1, 3), sp.E),
    "one-sided derivative": (slope(exp(x) + sqrt(x) ** 41, 0, 5), 1),
    "removable": (limit((1 - sp.cos(x)) / x**2, 0), R(1, 2)),
    "compound interest": (limit((1 + 1 / x) ** x, oo), sp.E),
    "one side": (limit(x**x, 0), 1),
    "power of zero": (limit(x ** (1 / log(x)), 0), sp.E),
    "tiny limit": (limit(1 / x + exp(-100000), oo), exp(-100000)),
    "bessel limit": (limit(x ** R(-1, 3) * sp.besselk(R(1, 3), 1 / x), oo), sp.gamma(R(1, 3)) / 2 ** R(2, 3)),
    "exponential limit": (limit((exp(x) + 1) / (2 * exp(x) + x), oo), R(1, 2)),
}


@pytest.mark.parametrize("name", VALUES)
def test_value(name):
    expr, expected = VALUES[name]
    found = pin(expr, {}, 25).mpmath()
    with mpmath.workdps(40):
        assert abs(found / mpmath.mpmathify(sp.N(expected, 40)) - 1) < 1e-24


INFINITE = {
    "harmonic": total(1 / (j + 1)),
    "harmonic from above": total((j + 1) / j**2, 1),
    "growing": total(R(1001, 1000) ** j),
    "asymptotic": total(factorial(j) / 1000**j),
    "faint beside a power": total(1 / j**2 + R(1, 10**80) / j, 1),
    "faint": total(2**-j + R(1, 10**80) / (j + 1)),
    "pole": area(1 / x, 0, 1),
    "tail": area(1 / (1 + x)),
    "log tail": area(1 / (x * log(x)), 2),
    "faint tail": area(exp(-x) + R(1, 10**200) / (1 + x)),
    "lognormal mgf": area(exp(x / 10**9 - log(x) ** 2)),
    "inner pole": area((x - R(1, 3)) ** -2, 0, 1),
    "exponential growth": limit(exp(x) / x, oo),
    "limit": limit(x**2 / (1 + x), oo),
}


@pytest.mark.parametrize("name", INFINITE)
def test_divergence_is_infinite(name):
    assert pin(INFINITE[name], {}, 15).text == "oo"


REFUSED = {
    "Grandi": total((-1) ** j),
    "terms tend to one": total((-1) ** j * (1 + 1 / j), 1),
    "growing signs": total((-2) ** j),
    "principal value": area(1 / x, -1, 2),
    "endless wave": area(sp.sin(x)),
    "kink": slope(sp.Abs(x), 0),
    "kink below": slope(sp.Abs(x), 0, 2),
    "scale beyond the probes": area(sp.besselk(0, x / 10**1000)),
    "vertical": slope(sqrt(x), 0),
    "jump": limit(sp.Abs(x) / x, 0),
    "wave": limit(sp.sin(x), oo),
    "period": limit(sp.cos(2 * pi * x), oo),
    "too many terms": total(1 / j, 1, 10**12),
}


@pytest.mark.parametrize("name", REFUSED)
def test_no_number_is_given_where_there_is_none(name):
    with pytest.raises((OutOfReachError, UndefinedError)):
        pin(REFUSED[name], {}, 10)


def test_a_sum_with_reversed_limits_is_empty():
    assert pin(total(j, 5, 2), {}, 5).text == "0"


def test_the_flank_of_a_remote_peak_is_not_divergence():
    found = pin(area(exp(-((log(x) - 2000) ** 2) / 20000) / x), {}, 10)
    assert float(found.text) == pytest.approx(float(sqrt(20000 * pi)), rel=1e-9)


def test_an_analytic_integral_is_enclosed():
    found = pin(area(1 / (1 + x**2), 0, 1), {}, 20)
    assert (found.text, found.guarantee) == ("0.78539816339744830962", "enclosed")


@pytest.mark.parametrize("body", [x * exp(-x), log(x) / x, x * P(x < LOMAX), x * P(x < N)], ids=str)
def test_a_limit_of_zero_agrees_with_zero(body):
    assert compare(limit(body, oo), sp.S.Zero, {}, 15).order in ("close", "equal")


def test_a_ball_beyond_all_memory_gives_no_fraction():
    assert midpoint(arb((3, -2))) == fmpq(3, 4)
    with pytest.raises(OutOfReachError):
        midpoint(arb((1, -(10**15))))


@pytest.mark.parametrize("power", range(5, 16, 2))
def test_a_flat_point_has_the_derivative_0(power):
    with recording(80):
        assert arb(derivative(lambda x: 1 + x**power, fmpq(0), 1)).contains(0)
