"""The lognormal law."""

import sympy as sp

from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.functions import Phi
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere


class LogNormal(Continuous):
    """The logarithm is normal with mean mu and standard deviation sigma."""

    title = "lognormal"
    elsewhere = Elsewhere(
        scipy="lognorm(sigma, scale=exp(mu))", r="dlnorm(x, mu, sigma)", loss_models="μ = mu, σ = sigma"
    )
    mu = Parameter()
    sigma = Parameter(POSITIVE)
    examples = ({"mu": -0.5, "sigma": 0.75},)

    def density(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-((sp.log(x) - self.mu) ** 2) / (2 * self.sigma**2)) / (
            x * self.sigma * sp.sqrt(2 * sp.pi)
        )

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return Phi((sp.log(x) - self.mu) / self.sigma)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return Phi((self.mu - sp.log(x)) / self.sigma)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= 0

    def upper_mean(self, x: sp.Expr) -> sp.Expr:
        return self.moment(sp.S.One) * Phi((self.mu - sp.log(x)) / self.sigma + self.sigma)

    def moment(self, order: sp.Expr) -> sp.Expr:
        return sp.exp(order * self.mu + order**2 * self.sigma**2 / 2)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return sp.true

    def turned(self, angle: sp.Expr) -> Turned:
        return Turned(sp.pi, sp.exp(angle**2 / (2 * self.sigma**2)), self.variable)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return rng.lognormal(at(self.mu), at(self.sigma))
