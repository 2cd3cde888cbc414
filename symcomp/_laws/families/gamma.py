"""The gamma law, and its special cases with names of their own."""

from typing import ClassVar

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.dependence import is_random, split_factors
from symcomp._laws.families.beta_prime import BetaPrime
from symcomp._laws.family import Continuous, Examples, Floats, Turned
from symcomp._laws.parameters import NATURAL, POSITIVE, Parameter, Spelling
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable

_RECIPROCAL = Spelling(POSITIVE, lambda value, law: 1 / value)


class Gamma(Continuous):
    """Density proportional to x^(shape-1) exp(-rate x); give `rate=` or `scale=`."""

    title = "gamma"
    elsewhere = Elsewhere(
        scipy="gamma(shape, scale=1/rate)", r="dgamma(x, shape, rate)", loss_models="α = shape, θ = scale"
    )
    shape = Parameter(POSITIVE)
    rate = Parameter(POSITIVE, {"scale": _RECIPROCAL}, keyword=True)
    examples: ClassVar[Examples] = ({"shape": 2.5, "rate": 1.5}, {"shape": 0.4, "scale": 3})

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.rate**self.shape * x ** (self.shape - 1) * sp.exp(-self.rate * x) / sp.gamma(self.shape)

    def cdf(self, x: sp.Expr) -> sp.Expr | None:
        return sp.lowergamma(self.shape, self.rate * x, evaluate=False) / sp.gamma(self.shape)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self.shape, self.rate * x, evaluate=False) / sp.gamma(self.shape)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        if "rate" in self.given:
            return (self.rate / (self.rate - t)) ** self.shape
        return (1 - t / self.rate) ** -self.shape

    def tilted(self, h: sp.Expr) -> sp.Expr:
        return Gamma.new(self.shape, rate=self.rate - h)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t < self.rate

    def upper_mean(self, x: sp.Expr) -> sp.Expr:
        return sp.uppergamma(self.shape + 1, self.rate * x, evaluate=False) / (
            self.rate * sp.gamma(self.shape)
        )

    def moment(self, order: sp.Expr) -> sp.Expr:
        if order.is_Integer:
            return sp.rf(self.shape, order) / self.rate**order
        return sp.gamma(self.shape + order) / (sp.gamma(self.shape) * self.rate**order)

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        return sp.rf(self.shape, order) * self.mgf(-s) / (self.rate + s) ** order

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.shape + order > 0

    def cumulant(self, order: sp.Expr) -> sp.Expr:
        return sp.factorial(order - 1) * self.shape / self.rate**order

    def convolved(self, copies: sp.Expr) -> Variable:
        spelt = {"rate": self.rate} if "rate" in self.given else {"scale": 1 / self.rate}
        return Gamma.new(copies * self.shape, **spelt)

    def marginal(self) -> Variable | None:
        """A gamma rate gives a ratio of two gamma variables."""
        factor, mixing = split_factors(self.rate)
        law = mixing.law if isinstance(mixing, Variable) else None
        if not isinstance(law, Gamma) or is_random(sp.Tuple(self.shape, law.shape, law.rate)):
            return None
        return BetaPrime.new(self.shape, law.shape, law.rate / factor)

    def turned(self, angle: sp.Expr) -> Turned:
        cosine = sp.cos(angle)
        return Turned(sp.pi / 2, cosine**-self.shape, Gamma.new(self.shape, rate=self.rate * cosine))

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return draws.gamma(rng, at(self.shape)) * at(1 / self.rate)


class Erlang(Gamma):
    """The sum of n independent exponential variables; give `rate=` or `scale=`."""

    title = "Erlang"
    elsewhere = Elsewhere(
        scipy="erlang(n, scale=1/rate)", r="dgamma(x, n, rate)", loss_models="gamma with α = n, θ = scale"
    )
    n = Parameter(NATURAL)
    rate = Parameter(POSITIVE, {"scale": _RECIPROCAL}, keyword=True)
    examples: ClassVar[Examples] = ({"n": 3, "rate": 0.5},)

    @property
    def shape(self) -> sp.Expr:
        return self.n


class Exponential(Gamma):
    """Survival function exp(-rate x); give `rate=`, `scale=` or `mean=`."""

    title = "exponential"
    elsewhere = Elsewhere(scipy="expon(scale=1/rate)", r="dexp(x, rate)", loss_models="θ = scale")
    shape = sp.S.One
    rate = Parameter(POSITIVE, {"scale": _RECIPROCAL, "mean": _RECIPROCAL}, keyword=True)
    examples: ClassVar[Examples] = ({"rate": 1.5}, {"mean": 4})

    def cdf(self, x: sp.Expr) -> None:
        return None

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-self.rate * x)
