"""The beta law of the second kind, also called the generalised Pareto law."""

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.functions import betainc, hyp2f1, hyperu
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class BetaPrime(Continuous):
    """Density proportional to x^(a-1) (scale+x)^(-a-b)."""

    title = "beta prime"
    elsewhere = Elsewhere(
        scipy="betaprime(a, b, scale=scale)",
        r="actuar::dgenpareto(x, b, a, scale=scale)",
        loss_models="generalised Pareto with α = b, τ = a, θ = scale",
    )
    a = Parameter(POSITIVE)
    b = Parameter(POSITIVE)
    scale = Parameter(POSITIVE, default=1)
    examples = ({"a": 2, "b": 4.25, "scale": 3},)

    def density(self, x: sp.Expr) -> sp.Expr:
        a, b = self.a, self.b
        return self.scale**b * x ** (a - 1) / (sp.beta(a, b) * (self.scale + x) ** (a + b))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return betainc(self.a, self.b, x / (self.scale + x))

    def survival(self, x: sp.Expr) -> sp.Expr:
        return betainc(self.b, self.a, self.scale / (self.scale + x))

    def mgf(self, t: sp.Expr) -> sp.Expr:
        a, b = self.a, self.b
        return sp.S.One if t == 0 else sp.gamma(a + b) / sp.gamma(b) * hyperu(a, 1 - b, -self.scale * t)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order.is_Integer:
            return self.scale**order * sp.rf(self.a, order) / sp.ff(self.b - 1, order)
        return self.scale**order * sp.beta(self.a + order, self.b - order) / sp.beta(self.a, self.b)

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        a, b = self.a, self.b
        tricomi = hyperu(a + order, order + 1 - b, self.scale * s)
        return self.scale**order * sp.gamma(a + order) / sp.beta(a, b) * tricomi

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (self.a + order > 0) & (self.b > order)

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        a, b, ratio = self.a, self.b, x / self.scale
        below = x * ratio**a * hyp2f1(a + b, a + 1, a + 2, -ratio) / ((a + 1) * sp.beta(a, b))
        return below + x * self.survival(x)

    def turned(self, angle: sp.Expr) -> Turned:
        return Turned(sp.pi, sp.cos(angle / 2) ** (-self.a - self.b), self.variable)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.scale) * draws.gamma_ratio(rng, at(self.a), at(self.b))
