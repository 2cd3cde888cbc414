"""The logarithmic series law."""

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Count, Floats
from symcomp._laws.parameters import PROBABILITY, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class Logarithmic(Count):
    """Masses theta^k / (-k log(1-theta)) on 1, 2, ..."""

    title = "logarithmic"
    elsewhere = Elsewhere(
        scipy="logser(theta)", r="actuar::dlogarithmic(x, theta)", loss_models="β = theta/(1 - theta)"
    )
    theta = Parameter(PROBABILITY)
    examples = ({"theta": 0.6},)

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return -(self.theta**x) / (x * sp.log(1 - self.theta))

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.theta, -self.theta

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.log(1 - self.theta * z) / sp.log(1 - self.theta)

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        return self.theta * modulus < 1

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return -sp.factorial(order - 1) * (self.theta / (1 - self.theta)) ** order / sp.log(1 - self.theta)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return draws.logarithmic(rng, at(sp.log(1 - self.theta)))
