"""The shared battery for operations on laws: each declares all that is asked of it, and truly."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

from symcomp._derive.engine import closed_form
from symcomp._derive.rule import Context
from symcomp._derive.tail_weight import tail_of
from symcomp._laws.atoms import landmarks, may_take, spacings
from symcomp._laws.conditions import region_of
from symcomp._laws.families import FAMILIES
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.generic import Generic
from symcomp._laws.quantities import Mgf, P
from symcomp._laws.support import support_of
from symcomp._laws.tails import Weight
from symcomp._laws.variable import Composite, Law
from symcomp._laws.vocabulary import LAWS
from symcomp._numeric.distributions.laws import MAKERS
from symcomp._numeric.evaluator import pin
from symcomp._render.formula import Setter
from symcomp._render.model import model
from symcomp._render.naming import Names
from symcomp._render.styles import Latex
from symcomp._sheet.reader import read_inline
from symcomp._simulate.sampling import Sampler

SIZE = 10_000
BAND = np.sqrt(np.log(2 / 1e-6) / (2 * SIZE))  # Dvoretzky-Kiefer-Wolfowitz, at the level 1e-6
ASKED = ("support", "kinks", "lattices", "may_take", "sample", "tail_weight", "wording")
OPERATIONS = [
    name
    for name, kind in LAWS.items()
    if kind.is_variable and kind not in FAMILIES and not issubclass(kind, Finite | Generic)
]
pytestmark = pytest.mark.parametrize("name", OPERATIONS)


def number(expr):
    return float(pin(expr, {}, 6).mpmath())


@cache
def example(name):
    sheet = read_inline(f"X ~ Exponential(rate=1); V ~ {vars(LAWS[name])['example']}; V")
    assert not sheet.errors
    variable = sheet.sections[0].bare.expr
    assert type(variable.law) is LAWS[name]
    return variable, Sampler(variable).sample(SIZE, np.random.default_rng(1))


def test_it_declares_all_that_is_asked(name):
    kind = LAWS[name]
    if not issubclass(kind, Composite):
        assert set(kind.__mro__) & set(MAKERS)
    if not issubclass(kind, Composite | Family):
        declared = {key for base in kind.__mro__ if base is not Law for key in vars(base)}
        assert [key for key in ASKED if key not in declared] == []


def test_its_draws_follow_the_definition_route(name):
    variable, draws = example(name)
    lower, upper = map(number, support_of(variable, region_of(variable))[:2])
    assert lower - 1e-5 <= draws.min() <= draws.max() <= upper + 1e-5
    for point in np.quantile(draws, [0.3, 0.8]).round(2) + 2.0**-8:  # beside any atom
        assert np.mean(draws <= point) == pytest.approx(number(P(variable <= sp.Rational(point))), abs=BAND)


def test_each_value_that_is_drawn_twice_is_a_declared_atom(name):
    variable, draws = example(name)
    marks, steps = (np.array([*map(number, find(variable))]) for find in (landmarks, spacings))
    values, times = np.unique(draws, return_counts=True)
    for atom in values[times > 1]:
        assert np.isclose(atom, marks).any() or np.isclose(atom / steps, np.rint(atom / steps)).any()
    region = region_of(variable)
    for end in support_of(variable, region)[:2]:
        assert may_take(variable, end, region) or not np.isclose(number(end), values[times > 1]).any()


def test_its_tail_is_light_just_if_its_mgf_is_finite(name):
    variable, _ = example(name)
    tail = tail_of(variable, Context(region_of(variable), lambda expr, at: closed_form(expr, at.region)))
    if tail is not None:
        assert (tail.weight == Weight.LIGHT) == np.isfinite(number(Mgf(variable, sp.Rational(1, 64))))


def test_a_derivation_introduces_it(name):
    variable, _ = example(name)
    setter = Setter(Latex(), Names([variable]))
    said = model(setter)[setter.names.variables.index(variable)]
    assert said[0].code.startswith("V")
    assert not any("{" in words for words in said if isinstance(words, str))
