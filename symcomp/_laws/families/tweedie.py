"""The Tweedie laws with a power between 1 and 2, which are compound Poisson with gamma claims."""

from typing import ClassVar

import sympy as sp

from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.family import Examples
from symcomp._laws.operations import Compound, with_shared_draws
from symcomp._laws.parameters import POSITIVE, Domain, Parameter
from symcomp._laws.variable import Composite, Elsewhere, Variable


class Tweedie(Composite):
    """Mean mu and variance phi mu^power: a compound Poisson law with gamma claims."""

    title = "Tweedie"
    elsewhere = Elsewhere(r="exp(mgcv::ldTweedie(x, mu, p=power, phi=phi)[1])")
    mu = Parameter(POSITIVE)
    phi = Parameter(POSITIVE)
    power = Parameter(Domain("strictly between 1 and 2", lambda power: (power > 1, power < 2)))
    examples: ClassVar[Examples] = ({"mu": 2, "phi": 1.5, "power": 1.4},)

    def definition(self) -> sp.Expr:
        return with_shared_draws(self, self._poisson_gamma, self.mu, self.phi, self.power)

    def _poisson_gamma(self, mu: sp.Expr, phi: sp.Expr, p: sp.Expr) -> sp.Expr:
        count = self.part("count", Poisson, mu ** (2 - p) / (phi * (2 - p)))
        claim = self.part("claim", Gamma, (2 - p) / (p - 1), scale=phi * (p - 1) * mu ** (p - 1))
        return self.part("total", Compound, count, claim)

    @classmethod
    def from_poisson_gamma(cls, count: Poisson, claim: Gamma) -> Variable:
        mean, power = count.lam * claim.shape / claim.rate, (claim.shape + 2) / (claim.shape + 1)
        return cls.new(mean, (claim.shape + 1) / claim.rate * mean ** (-1 / (claim.shape + 1)), power)
