"""The Weibull law."""

import sympy as sp

from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class Weibull(Continuous):
    """Survival function exp(-(x/scale)^shape)."""

    title = "Weibull"
    elsewhere = Elsewhere(
        scipy="weibull_min(shape, scale=scale)",
        r="dweibull(x, shape, scale)",
        loss_models="τ = shape, θ = scale",
    )
    shape = Parameter(POSITIVE)
    scale = Parameter(POSITIVE)
    examples = ({"shape": 1.5, "scale": 2}, {"shape": 0.5, "scale": 1})

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * (x / self.scale) ** (self.shape - 1) * self.survival(x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-((x / self.scale) ** self.shape))

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return (t <= 0) | (self.shape > 1) | (sp.Eq(self.shape, 1) & (t * self.scale < 1))

    def moment(self, order: sp.Expr) -> sp.Expr:
        return self.scale**order * sp.gamma(1 + order / self.shape)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.shape + order > 0

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        area = sp.lowergamma(1 / self.shape, (x / self.scale) ** self.shape, evaluate=False)
        return self.scale / self.shape * area

    def turned(self, angle: sp.Expr) -> Turned:
        cosine = sp.cos(self.shape * angle)
        wider = Weibull.new(self.shape, self.scale / cosine ** (1 / self.shape))
        return Turned(sp.pi / (2 * self.shape), 1 / cosine, wider)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.scale) * rng.weibull(at(self.shape))
