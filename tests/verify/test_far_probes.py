"""Looking far out in a sum or an integral does not refine the estimates that stand behind its terms."""

from flint import arb, fmpq

from symcomp._numeric.number import INFINITY, ONE, ZERO, ball, precision, recording
from symcomp._numeric.quadrature import integrate
from symcomp._numeric.series import summation

BITS = 80


def scaled(function, seen):
    """`function` times the integral of 2x over (0, 1), which notes the precisions that it is asked at."""

    def integrand(x):
        seen.append(precision())
        return 2 * x

    return lambda x: (
        integrate(integrand, ZERO, ONE, probe=False) * function(ball(fmpq(x) if isinstance(x, int) else x))
    )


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
