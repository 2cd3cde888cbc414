"""The Pareto law of the first kind."""

import sympy as sp

from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.functions import hyp1f1
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class Pareto(Continuous):
    """Survival function (minimum/x)^shape for x > minimum."""

    title = "Pareto"
    elsewhere = Elsewhere(
        scipy="pareto(shape, scale=minimum)",
        r="actuar::dpareto1(x, shape, minimum)",
        loss_models="single-parameter Pareto with α = shape, θ = minimum",
    )
    shape = Parameter(POSITIVE)
    minimum = Parameter(
        POSITIVE,
        keyword=True,
        refused={"scale": "the law with survival (scale/(scale+x))^shape is Lomax(shape, scale)"},
    )
    examples = ({"shape": 4.5, "minimum": 2}, {"shape": 1.5, "minimum": 1})

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return self.minimum, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.shape * self.minimum**self.shape / x ** (self.shape + 1)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (self.minimum / x) ** self.shape

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def moment(self, order: sp.Expr) -> sp.Expr:
        return self.shape * self.minimum**order / (self.shape - order)

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        upper = sp.uppergamma(order - self.shape, self.minimum * s, evaluate=False)
        return self.shape * self.minimum**self.shape * s ** (self.shape - order) * upper

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.shape > order

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        span = sp.log(x / self.minimum)  # this form also holds for the shape 1
        return self.minimum * (1 + span * hyp1f1(1, 2, (1 - self.shape) * span))

    def turned(self, angle: sp.Expr) -> Turned:
        return Turned(sp.pi, sp.S.One, self.variable)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.minimum) * (1 + rng.pareto(at(self.shape)))
