"""A sample point may end the search for a proof only if it is admissible, and the value surely negative."""

import pytest
import sympy as sp

from symcomp._laws.samples import is_negative_somewhere

x = sp.Symbol("x", real=True)
a, b = sp.symbols("a b", positive=True)
n = sp.Symbol("n", integer=True, positive=True)


@pytest.mark.parametrize("expr", [x, a - b, b - a, 50 - a, sp.log(a), n - 2])
def test_a_negative_value_is_found(expr):
    assert is_negative_somewhere(expr)


@pytest.mark.parametrize(
    "expr",
    [
        n - 1,
        (a + b) ** 2 - a**2 - 2 * a * b - b**2,
        sp.sqrt(x),
        sp.Symbol("even", even=True, positive=True) - 2,
        sp.Symbol("zero", zero=True),
        sp.sin(x) + 1,
    ],
)
def test_none_is_made_up(expr):
    assert not is_negative_somewhere(expr)
