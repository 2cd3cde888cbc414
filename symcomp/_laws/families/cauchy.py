"""The Cauchy law, and its absolute value."""

import sympy as sp

from symcomp._laws.family import Continuous, Floats
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable


class Cauchy(Continuous):
    """Density scale / (pi (scale^2 + (x-loc)^2))."""

    title = "Cauchy"
    elsewhere = Elsewhere(scipy="cauchy(loc, scale)", r="dcauchy(x, loc, scale)")
    loc = Parameter()
    scale = Parameter(POSITIVE)
    examples = ({"loc": 1, "scale": 2},)

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.scale / (sp.pi * (self.scale**2 + (x - self.loc) ** 2))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.Half + sp.atan((x - self.loc) / self.scale) / sp.pi

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return sp.Eq(t, 0)

    def cf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(sp.I * self.loc * t - self.scale * sp.Abs(t))

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (order > -1) & (order < 1)

    def convolved(self, copies: sp.Expr) -> Variable:
        return Cauchy.new(copies * self.loc, copies * self.scale)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        loc = at(self.loc)
        return loc + at(self.scale) * rng.standard_cauchy(len(loc))


class HalfCauchy(Continuous):
    """Density 2 scale / (pi (scale^2 + x^2)) for x > 0."""

    title = "half-Cauchy"
    elsewhere = Elsewhere(scipy="halfcauchy(scale=scale)", r="2*dcauchy(x, 0, scale)")
    scale = Parameter(POSITIVE)
    examples = ({"scale": 1.5},)

    def density(self, x: sp.Expr) -> sp.Expr:
        return 2 * self.scale / (sp.pi * (self.scale**2 + x**2))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return 2 * sp.atan(x / self.scale) / sp.pi

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def moment(self, order: sp.Expr) -> sp.Expr:
        return self.scale**order / sp.cos(sp.pi * order / 2)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (order > -1) & (order < 1)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        scale = at(self.scale)
        return scale * abs(rng.standard_cauchy(len(scale)))
