"""The continuous uniform law."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.family import Continuous, Floats
from symcomp._laws.parameters import Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Requirement


class Uniform(Continuous):
    """Density 1/(b-a) on (a, b)."""

    title = "uniform"
    elsewhere = Elsewhere(scipy="uniform(a, b - a)", r="dunif(x, a, b)")
    a = Parameter()
    b = Parameter()
    examples = ({"a": 0.5, "b": 3}, {"a": -1, "b": 2})

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(self.a < self.b, f"Uniform(a, b) needs a < b, but they are {self.a} and {self.b}")

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return self.a, self.b

    def density(self, x: sp.Expr) -> sp.Expr:
        return 1 / (self.b - self.a)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return (x - self.a) / (self.b - self.a)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (self.b - x) / (self.b - self.a)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        return sp.S.One if t == 0 else (sp.exp(self.b * t) - sp.exp(self.a * t)) / (t * (self.b - self.a))

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order == -1:
            return sp.log(self.b / self.a) / (self.b - self.a)
        if order.is_Integer and 0 <= order <= 8:
            return sp.Add(*(self.a**j * self.b ** (order - j) for j in range(order + 1))) / (order + 1)
        return (self.b ** (order + 1) - self.a ** (order + 1)) / ((order + 1) * (self.b - self.a))

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (order > -1) | (self.a > 0) | (self.b < 0)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return rng.uniform(at(self.a), at(self.b))
