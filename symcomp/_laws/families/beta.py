"""The beta law."""

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Continuous, Floats
from symcomp._laws.functions import betainc, hyp1f1
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class Beta(Continuous):
    """Density proportional to x^(a-1) (scale-x)^(b-1) on (0, scale)."""

    title = "beta"
    elsewhere = Elsewhere(
        scipy="beta(a, b, scale=scale)", r="dbeta(x/scale, a, b)/scale", loss_models="a = a, b = b, θ = scale"
    )
    a = Parameter(POSITIVE)
    b = Parameter(POSITIVE)
    scale = Parameter(POSITIVE, default=1)
    examples = ({"a": 2.5, "b": 3}, {"a": 0.5, "b": 1.5, "scale": 4})

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.scale

    def density(self, x: sp.Expr) -> sp.Expr:
        a, b = self.a, self.b
        return x ** (a - 1) * (self.scale - x) ** (b - 1) / (sp.beta(a, b) * self.scale ** (a + b - 1))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return betainc(self.a, self.b, x / self.scale)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return betainc(self.b, self.a, 1 - x / self.scale)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        return hyp1f1(self.a, self.a + self.b, self.scale * t)

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order.is_Integer and order >= 0:
            return self.scale**order * sp.rf(self.a, order) / sp.rf(self.a + self.b, order)
        return self.scale**order * sp.beta(self.a + order, self.b) / sp.beta(self.a, self.b)

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        return self.moment(order) * hyp1f1(self.a + order, self.a + self.b + order, -self.scale * s)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.a + order > 0

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.scale) * draws.beta(rng, at(self.a), at(self.b))
