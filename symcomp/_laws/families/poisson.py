"""The Poisson law."""

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Count, Floats
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable


class Poisson(Count):
    """Masses exp(-lam) lam^k / k!."""

    title = "Poisson"
    elsewhere = Elsewhere(scipy="poisson(lam)", r="dpois(x, lam)", loss_models="λ = lam")
    lam = Parameter(POSITIVE, edges=(0,))
    examples = ({"lam": 2.5}, {"lam": 0.05})

    def density(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-self.lam) * self.lam**x / sp.factorial(x)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.uppergamma(x + 1, self.lam, evaluate=False) / sp.factorial(x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.lowergamma(x + 1, self.lam, evaluate=False) / sp.factorial(x)

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.lam

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return sp.exp(self.lam * (z - 1))

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return self.lam**order

    def cumulant(self, order: sp.Expr) -> sp.Expr:
        return self.lam

    def convolved(self, copies: sp.Expr) -> Variable:
        return Poisson.new(copies * self.lam)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return draws.poisson(rng, at(self.lam))
