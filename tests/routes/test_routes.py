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
