"""The normal law."""

import sympy as sp

from symcomp._laws.family import Continuous, Floats
from symcomp._laws.functions import Phi
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable


class Normal(Continuous):
    """Mean mu and standard deviation sigma."""

    title = "normal"
    elsewhere = Elsewhere(scipy="norm(mu, sigma)", r="dnorm(x, mu, sigma)")
    mu = Parameter()
    sigma = Parameter(POSITIVE)
    examples = ({"mu": 1.5, "sigma": 2},)

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-((x - self.mu) ** 2) / (2 * self.sigma**2)) / (self.sigma * sp.sqrt(2 * sp.pi))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return Phi((x - self.mu) / self.sigma)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return Phi((self.mu - x) / self.sigma)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(self.mu * t + self.sigma**2 * t**2 / 2)

    def upper_mean(self, x: sp.Expr) -> sp.Expr:
        return self.mu * self.survival(x) + self.sigma**2 * self.density(x)

    def moment(self, order: sp.Expr) -> sp.Expr | None:
        if not order.is_Integer or order < 0:
            return None
        central = {j: sp.factorial2(j - 1) * self.sigma**j for j in range(0, order + 1, 2)}
        return sp.Add(*(sp.binomial(order, j) * m * self.mu ** (order - j) for j, m in central.items()))

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return order > -1

    def cumulant(self, order: sp.Expr) -> sp.Expr | None:
        return {1: self.mu, 2: self.sigma**2}.get(int(order), sp.S.Zero) if order.is_Integer else None

    def convolved(self, copies: sp.Expr) -> Variable:
        return Normal.new(copies * self.mu, sp.sqrt(copies) * self.sigma)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return rng.normal(at(self.mu), at(self.sigma))
