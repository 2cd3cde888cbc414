"""Seeded composite models: all the routes that accept one agree, and what must always hold does."""

from random import Random

import pytest

from routes.checks import check, doubles_agree, point, variable
from routes.models import model

# Quick ones that take in each kind of count and claim; benchmarks/routes.py runs any number.
SEEDS = (3, 11, 15, 16, 18, 23, 28, 30)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_gives_the_same_value(seed):
    assert len(check(model(seed), seed)) > 1


@pytest.mark.parametrize("seed", [15, 19])
def test_doubles_agree_with_balls(seed):
    subject = variable(model(seed))
    doubles_agree(subject, point(subject, Random(seed)))


@pytest.mark.parametrize(
    ("law", "routes"),
    [
        ("NegativeBinomial(2.5, 0.3)", 4),
        ("Compound(Geometric(0.4), Exponential(rate=2))", 2),
        ("Compound(NegativeBinomial(3, mean=6), Gamma(0.7, rate=2))", 2),
        ("Compound(Discrete({0: 0.5, 1: 0.3, 3: 0.2}), Exponential(rate=1))", 1),
        ("Compound(Poisson(4), Discrete({1: 0.5, 4: 0.5}))", 2),
    ],
)
def test_every_route_in_doubles_agrees_with_balls(law, routes):
    subject = variable(f"S ~ {law}")
    assert len(doubles_agree(subject, point(subject, Random(1)))) >= routes
