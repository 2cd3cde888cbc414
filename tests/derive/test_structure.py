"""Compound Poisson forms and the shape of masses."""

import mpmath as mp
import pytest
import sympy as sp

from symcomp._derive.derivation import derive
from symcomp._laws.quantities import Pgf
from symcomp._laws.region import Region
from symcomp._numeric.evaluator import pin
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_expression

Z = mp.mpf(1) / 3


def hofmann(d):
    return mp.exp(-mp.quad(lambda s: 2 / (1 + s) ** d, [0, 1 - Z]))


@pytest.mark.parametrize(
    ("law", "cluster", "pgf"),
    [
        ("NegativeBinomial(5/2, 1/4)", "Logarithmic", (0.25 / (1 - 0.75 * Z)) ** 2.5),
        ("Delaporte(3, 2, 1/2)", "Mixture", mp.exp(3 * (Z - 1)) / (2 - Z) ** 2),
        ("PoissonInverseGaussian(1, 2)", "ETNB", mp.exp(2 * (1 - mp.sqrt(2 - Z)))),
        ("Hofmann(0, 2, 1, 1)", "Constant", hofmann(0)),
        ("Hofmann(1/2, 2, 1, 1)", "ETNB", hofmann(0.5)),
        ("Hofmann(1, 2, 1, 1)", "Logarithmic", hofmann(1)),
        ("Hofmann(3, 2, 1, 1)", "Truncated", hofmann(3)),
    ],
)
def test_compound_poisson_forms(law, cluster, pgf):
    derivation = derive(read_expression(f"compound_poisson({law})"))
    (statement,) = derivation.finding.statements
    form = statement.claim.right
    assert type(form.law.claim.law).__name__ == cluster
    assert float(pin(Pgf(form, sp.Rational(1, 3)), {}, 15).text) == pytest.approx(float(pgf), rel=1e-12)
    assert {step.check for step in derivation.steps} == {"confirmed"}


def test_a_binomial_count_has_no_such_form():
    with pytest.raises(OutOfReachError, match="infinitely divisible"):
        derive(read_expression("compound_poisson(Binomial(n, p))"))


@pytest.mark.parametrize(
    ("law", "relations"),
    [
        ("Poisson(a)", [">="]),
        ("Binomial(n, p)", [">="]),
        ("Logarithmic(p)", ["<="]),
        ("Geometric(p)", [">=", "<="]),
        ("Poisson(Lomax(a, b))", ["<="]),
    ],
)
def test_shapes(law, relations):
    finding = derive(read_expression(f"log_concavity({law})")).finding
    assert [statement.claim.relation for statement in finding.statements] == relations


def test_the_negative_binomial_changes_shape_at_one():
    concave, convex = derive(read_expression("log_concavity(NegativeBinomial(r, p))")).finding.statements
    r = sp.Symbol("r", real=True)
    assert Region(concave.where).proves(r >= 1)
    assert Region(convex.where).proves(r <= 1)
