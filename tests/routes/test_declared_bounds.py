"""What the enclosed inversion takes on trust from each family, held against its density in mpmath."""

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, fmpq

from symcomp._laws.families import FAMILIES
from symcomp._laws.family import Continuous
from symcomp._laws.vocabulary import new_variable
from symcomp._numeric.balls.number import recording
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.evaluator import pin
from symcomp._numeric.inversion.transforms import Reading

Z, R = sp.Symbol("z"), sp.Rational
LAWS = [new_variable(kind, **example).law for kind in FAMILIES for example in kind.examples]
every_law = pytest.mark.parametrize(
    "law",
    [law for law in LAWS if isinstance(law, Continuous) and law.turned(R(1, 10))],
    ids=lambda law: type(law).__name__,
)


def density(law):
    return sp.lambdify(Z, law.density(Z), "mpmath", docstring_limit=0)


def widest(law):
    return min(float(law.turned(R(1, 10)).widest), 1.57)


@every_law
def test_the_majorant_lies_above_the_turned_density(law):
    f, lower = density(law), float(law.bounds()[0])
    for angle in (R(int(share * widest(law)), 100) for share in (20, 95)):
        _, factor, majorant = law.turned(angle)
        factor, g = float(factor), density(majorant.law)
        assert majorant.law.bounds() == law.bounds()
        for r in (lower + mp.mpf(3) ** k for k in range(-4, 5)):
            assert all(
                abs(f(r * mp.expj(share * angle))) <= factor * g(r) * (1 + 1e-9) for share in (0, 0.5, 1)
            )


@every_law
def test_the_limited_mean_and_the_continued_transform(law):
    f, lower = density(law), law.bounds()[0]
    start, turn = float(lower), mp.expj(-0.8 * widest(law))

    def over_logs(function, top):
        return mp.quad(lambda u: function(mp.exp(u)) * mp.exp(u), [-90, -12, -3, 0, top], maxdegree=5)

    shortfall = over_logs(lambda y: (4 - y) * f(start + y), mp.log(4))
    assert float(pin(law.limited_mean(lower + 4), {}, 12).text) == pytest.approx(
        start + 4 - shortfall, rel=1e-8
    )
    s = mp.expj(mp.pi / 2 + 0.1)
    expected = over_logs(lambda y: f(start + y * turn) * mp.exp(-s * y * turn) * turn, 4.5)
    with recording(64):
        reading = Reading(lambda delay: acb(1), fmpq(1, 8), 32)
        value = distribution_of(law.variable)({}).laplace().at(acb(complex(s)), reading)
    assert abs(complex(value) - expected) < 1e-6
