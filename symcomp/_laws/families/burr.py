"""The Burr law, and the Lomax law as its special case."""

from typing import ClassVar

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Continuous, Examples, Floats, Turned
from symcomp._laws.functions import hyp2f1, hyperu
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class Burr(Continuous):
    """Survival function (1 + (x/scale)^c)^(-a)."""

    title = "Burr"
    elsewhere = Elsewhere(
        scipy="burr12(c, a, scale=scale)",
        r="actuar::dburr(x, a, c, scale=scale)",
        loss_models="α = a, γ = c, θ = scale",
    )
    a = Parameter(POSITIVE)
    c = Parameter(POSITIVE)
    scale = Parameter(POSITIVE)
    examples: ClassVar[Examples] = ({"a": 3, "c": 1.5, "scale": 2},)

    def density(self, x: sp.Expr) -> sp.Expr:
        ratio = x / self.scale
        return self.a * self.c / self.scale * ratio ** (self.c - 1) * (1 + ratio**self.c) ** (-self.a - 1)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (1 + (x / self.scale) ** self.c) ** -self.a

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def moment(self, order: sp.Expr) -> sp.Expr:
        return (
            self.scale**order
            * sp.gamma(1 + order / self.c)
            * sp.gamma(self.a - order / self.c)
            / sp.gamma(self.a)
        )

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (self.c + order > 0) & (self.a * self.c > order)

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        return x * hyp2f1(self.a, 1 / self.c, 1 + 1 / self.c, -((x / self.scale) ** self.c))

    def turned(self, angle: sp.Expr) -> Turned:
        """|1 + w| is at least (1 + |w|) cos(arg(w)/2)."""
        widest = sp.Min(sp.pi, sp.pi / self.c, evaluate=False)
        return Turned(widest, sp.cos(self.c * angle / 2) ** (-self.a - 1), self.variable)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.scale) * draws.burr(rng, at(self.a), at(self.c))


class Lomax(Burr):
    """Survival function (scale/(scale+x))^shape: the Pareto law of the second kind."""

    title = "Lomax"
    elsewhere = Elsewhere(
        scipy="lomax(shape, scale=scale)",
        r="actuar::dpareto(x, shape, scale)",
        loss_models="Pareto with α = shape, θ = scale",
    )
    shape = Parameter(POSITIVE)
    scale = Parameter(POSITIVE)
    c = sp.S.One
    examples: ClassVar[Examples] = ({"shape": 4.5, "scale": 3}, {"shape": 0.8, "scale": 1})

    @property
    def a(self) -> sp.Expr:
        return self.shape

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.shape * self.scale**self.shape / (self.scale + x) ** (self.shape + 1)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (self.scale / (self.scale + x)) ** self.shape

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        tricomi = hyperu(order + 1, order + 1 - self.shape, self.scale * s)
        return self.shape * self.scale**order * sp.gamma(order + 1) * tricomi

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order.is_Integer and order >= 0:
            return sp.factorial(order) * self.scale**order / sp.ff(self.shape - 1, order)
        return super().moment(order)
