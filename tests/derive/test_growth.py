"""Limits at infinity of explicit formulas, against those of the textbooks."""

import pytest
import sympy as sp

from symcomp._derive.growth import limit_at_infinity
from symcomp._laws.functions import Phi
from symcomp._laws.region import Region

x, a, b = sp.symbols("x a b", real=True)
REGION = Region([a > 0])


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ((1 + b / x) ** x, sp.exp(b)),
        (x**b * sp.exp(-(x**a)), 0),
        ((2**x + 3**x) ** (1 / x), 3),
        (x * (2 ** (1 / x) - 1), sp.log(2)),
        (x * (sp.pi / 2 - sp.atan(x)), 1),
        ((1 - Phi(x)) * x * sp.exp(x**2 / 2), 1 / sp.sqrt(2 * sp.pi)),
        (x * (sp.exp(-(x**2) / 2) / (sp.sqrt(2 * sp.pi) * Phi(-x)) - x), 1),  # the mean excess is 1/x
        (x * Phi(-sp.sqrt(2 * sp.log(x) - sp.log(sp.log(x)) - sp.log(4 * sp.pi))), 1),
        (x**a * sp.erfc(sp.sqrt(sp.log(x))), None),  # 0 for a <= 1, and infinite beyond
        (sp.exp(b * x) / (1 + sp.exp(x)), None),
    ],
)
def test_limits(formula, limit):
    assert limit_at_infinity(formula, x, REGION) == limit
