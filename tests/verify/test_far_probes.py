"""Sums and integrals at extreme scales: far probes refine no estimates, and no mass is missed."""

from functools import cache

import mpmath as mp
import pytest
from flint import arb

from symcomp._numeric.balls.number import INFINITY, ONE, ZERO, ball, precision, recording
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.calculus.series import summation
from symcomp._numeric.evaluator import pin
from symcomp._sheet.reader import read_inline

BITS = 80


def scaled(function, seen):
    """`function` times the integral of 2x over (0, 1), which notes the precisions that it is asked at."""

    def integrand(x):
        seen.append(precision())
        return 2 * x

    area = cache(lambda bits: integrate(integrand, ZERO, ONE, probe=False))
    return lambda x: area(precision()) * function(ball(x))


def test_series():
    seen = []
    with recording(BITS):
        total = summation(scaled(lambda k: arb(2) ** -k, seen), 0, None, probe=True)
    assert abs(total - 2) < 1e-12
    assert max(seen) < 4 * BITS


def test_divergence_is_still_found():
    with recording(BITS):
        assert summation(scaled(lambda k: 1 / k, []), 1, None, probe=True) == INFINITY
        assert integrate(scaled(lambda x: 1 / x, []), ONE, INFINITY) == INFINITY


def test_mixing_law_whose_mean_is_far_from_its_mass():
    expected = mp.quad(lambda u: mp.npdf(u, 1, 109) * mp.exp(2 * u - mp.exp(u)) / 2, [-40, -10, -2, 0, 2, 6])
    sheet = read_inline("N ~ Poisson(LogNormal(1, 109)); derive P(N = 2)")
    assert float(pin(sheet.sections[0].requests[0].expr, {}, 12).text) == pytest.approx(float(expected))
