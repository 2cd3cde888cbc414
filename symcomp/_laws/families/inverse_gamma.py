"""The inverse gamma law."""

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class InverseGamma(Continuous):
    """Density proportional to x^(-shape-1) exp(-scale/x)."""

    title = "inverse gamma"
    elsewhere = Elsewhere(
        scipy="invgamma(shape, scale=scale)",
        r="actuar::dinvgamma(x, shape, scale=scale)",
        loss_models="α = shape, θ = scale",
    )
    shape = Parameter(POSITIVE)
    scale = Parameter(POSITIVE)
    examples = ({"shape": 4.25, "scale": 3},)

    def density(self, x: sp.Expr) -> sp.Expr:
        return (
            self.scale**self.shape * x ** (-self.shape - 1) * sp.exp(-self.scale / x) / sp.gamma(self.shape)
        )

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self.shape, self.scale / x, evaluate=False) / sp.gamma(self.shape)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.lowergamma(self.shape, self.scale / x, evaluate=False) / sp.gamma(self.shape)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        if t == 0:
            return sp.S.One
        reach = -self.scale * t
        return (
            2 * reach ** (self.shape / 2) * sp.besselk(self.shape, 2 * sp.sqrt(reach)) / sp.gamma(self.shape)
        )

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order.is_Integer:
            return self.scale**order / sp.ff(self.shape - 1, order)
        return self.scale**order * sp.gamma(self.shape - order) / sp.gamma(self.shape)

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        bessel = sp.besselk(order - self.shape, 2 * sp.sqrt(self.scale * s))
        return (
            2
            * self.scale**self.shape
            * (self.scale / s) ** ((order - self.shape) / 2)
            * bessel
            / sp.gamma(self.shape)
        )

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.shape > order

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        below = sp.uppergamma(self.shape - 1, self.scale / x, evaluate=False) / sp.gamma(self.shape)
        return self.scale * below + x * self.survival(x)

    def turned(self, angle: sp.Expr) -> Turned:
        cosine = sp.cos(angle)
        return Turned(sp.pi / 2, cosine**-self.shape, InverseGamma.new(self.shape, self.scale * cosine))

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.scale) / draws.gamma(rng, at(self.shape))
