"""The transmuted exponential law."""

import sympy as sp

from symcomp._laws.family import Continuous
from symcomp._laws.parameters import POSITIVE, Domain, Parameter


class TransmutedExponential(Continuous):
    """Density (1-a) eta exp(-eta x) + 2 a eta exp(-2 eta x), for -1 <= a <= 1."""

    title = "transmuted exponential"
    eta = Parameter(POSITIVE)
    a = Parameter(Domain("between -1 and 1", lambda a: (a >= -1, a <= 1)))
    examples = ({"eta": 1.2, "a": 0.4}, {"eta": 1, "a": 1}, {"eta": 2, "a": -1})

    def density(self, x: sp.Expr) -> sp.Expr:
        eta, a = self.eta, self.a
        return (1 - a) * eta * sp.exp(-eta * x) + 2 * a * eta * sp.exp(-2 * eta * x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (1 - self.a) * sp.exp(-self.eta * x) + self.a * sp.exp(-2 * self.eta * x)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        eta, a = self.eta, self.a
        return (0 if a == 1 else (1 - a) * eta / (eta - t)) + 2 * a * eta / (2 * eta - t)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return (t < self.eta) | (sp.Eq(self.a, 1) & (t < 2 * self.eta))

    def moment(self, order: sp.Expr) -> sp.Expr | None:
        if order == -1:  # finite only for a = -1, where the general formula is 0 times oo
            return 2 * self.eta * sp.log(2)
        return sp.gamma(order + 1) * (1 - self.a + self.a / 2**order) / self.eta**order

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr:
        eta, a = self.eta, self.a
        both = (1 - a) / (eta + s) ** (order + 1) + 2 * a / (2 * eta + s) ** (order + 1)
        return sp.gamma(order + 1) * eta * both

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (order > -1) | (sp.Eq(self.a, -1) & (order > -2))
