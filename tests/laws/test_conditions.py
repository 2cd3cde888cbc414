import random

import pytest
import sympy as sp

from symcomp._laws.conditions import model_conditions
from symcomp._laws.region import Region
from symcomp._runtime.errors import InputError
from symcomp._sheet.reader import read_expression

a, b, c = sp.symbols("a b c", real=True)


def test_what_a_region_proves_holds_at_its_points():
    draw = random.Random(1)
    terms = [a, b, c, a * b, 1 - a, a / (1 + b**2), b - c, sp.Integer(1), sp.S.Half, sp.S.Zero]
    grid = [sp.Rational(n, 2) for n in (-3, -1, 0, 1, 2, 5)] + [sp.Rational(1, 5)]
    points = [{a: x, b: y, c: z} for x, y, z in (draw.choices(grid, k=3) for _ in range(40))]

    def relation():
        return draw.choice([sp.Gt, sp.Ge])(*draw.sample(terms, 2))

    proved = 0
    for _ in range(15):
        region = Region([relation() for _ in range(3)])
        inside = [point for point in points if all(c.xreplace(point) for c in region.conditions)]
        for claim in filter(region.proves, [relation() for _ in range(8)]):
            proved += 1
            assert all(claim.xreplace(point) for point in inside), (region.conditions, claim)
    assert proved > 5


@pytest.mark.parametrize(
    ("law", "needed"),
    [
        ("Poisson(a*Gamma(2, rate=1))", a > 0),
        ("Binomial(3, a*Beta(1, 2))", a <= 1),
        ("Mixed(Poisson(a*theta), theta, Gamma(2, rate=1))", a > 0),
    ],
)
def test_a_random_parameter_puts_conditions_on_symbols(law, needed):
    assert Region(model_conditions(read_expression(law))).proves(needed)


@pytest.mark.parametrize(
    "law", ["Poisson(Normal(0, 1))", "Compound(Exponential(rate=1), Poisson(1))", "Bernoulli(Uniform(0, 2))"]
)
def test_a_random_parameter_that_can_leave_its_domain_is_refused(law):
    with pytest.raises(InputError, match="can take other values"):
        read_expression(law)
