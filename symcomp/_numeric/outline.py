"""Where a law's mass lies: what a picture of it must know before it asks for any value."""

from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from symcomp._numeric import evaluator  # noqa: F401 - it registers the compilers of quantities
from symcomp._numeric.balls.number import ZERO, ball, recording
from symcomp._numeric.distributions.arithmetic import ascending
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._runtime.errors import OutOfReachError

_BITS = 80


class Outline(NamedTuple):
    lower: float
    upper: float
    step: Fraction | None  # of the lattice, if the law lives on one
    has_density: bool
    atoms: dict[float, float]  # their masses, for a law that is not on a lattice
    has_other_atoms: bool = False  # perhaps: they could not be listed


def outline_of(expr: sp.Expr) -> Outline:
    """`expr` is random, and has no symbols."""
    with recording(_BITS):
        law = distribution_of(expr)({})
        lower, upper = (float(ball(end)) for end in law.bounds)
        if law.step is not None:
            return Outline(lower, upper, Fraction(int(law.step.p), int(law.step.q)), False, {})
        try:
            places, unlisted = list(law.atoms()), False
        except OutOfReachError:
            places, unlisted = [*law.knots(), ZERO], True
        masses = {float(ball(x)): law.mass(x) for x in ascending(places)}
        atoms = {x: float(ball(mass)) for x, mass in masses.items() if mass > 0}
        return Outline(lower, upper, None, law.has_density, atoms, unlisted)
