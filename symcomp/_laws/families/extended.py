"""The negative binomial and logarithmic laws, extended to parameters that need a later start."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.families.power_series import BinomialSeries, GaussSeries, PowerSeries, PowerSeriesCount
from symcomp._laws.parameters import NATURAL, POSITIVE, Domain, Parameter, is_whole
from symcomp._laws.variable import Elsewhere, Requirement

_UP_TO_ONE = Domain("above 0 and at most 1", lambda x: (x > 0, x <= 1))


class ETNB(PowerSeriesCount):
    """Masses proportional to C(r+k-1, k) (beta/(1+beta))^k on 1, 2, ...; r > -1 and r != 0."""

    title = "extended truncated negative binomial"
    elsewhere = Elsewhere(loss_models="zero-truncated negative binomial with r = r, β = beta")
    r = Parameter(
        Domain("above -1 and not 0 (the limit at 0 is Logarithmic)", lambda r: (r > -1, sp.Ne(r, 0)))
    )
    beta = Parameter(POSITIVE)
    examples = ({"r": -0.5, "beta": 1.5}, {"r": 2.5, "beta": 0.5})

    def cases(self) -> list[tuple[PowerSeries, sp.Basic]]:
        return [
            (BinomialSeries(sp.S.One, sp.together(self.beta / sp.together(1 + self.beta)), self.r), sp.true)
        ]

    @property
    def _total(self) -> sp.Expr:
        return sp.together(1 + self.beta) ** self.r - 1

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.cases()[0][0].term(x) / self._total

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.beta / (1 + self.beta), (self.r - 1) * self.beta / (1 + self.beta)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return (((1 + self.beta) / (1 + self.beta * (1 - z))) ** self.r - 1) / self._total

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        inside, edge = self.beta * modulus, 1 + self.beta
        return (inside < edge) | ((inside <= edge) & (self.r < 0))

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return sp.rf(self.r, order) * self.beta**order / (1 - sp.together(1 + self.beta) ** -self.r)


class ExtendedNegativeBinomial(PowerSeriesCount):
    """Masses proportional to C(r+k-1, k) theta^k on m, m+1, ...; -m < r < 1-m and theta <= 1."""

    title = "extended negative binomial"
    m = Parameter(NATURAL)
    r = Parameter()
    theta = Parameter(_UP_TO_ONE)
    examples = ({"m": 3, "r": -2.5, "theta": 0.6}, {"m": 3, "r": -2.75, "theta": 1})

    def requirements(self) -> Iterator[Requirement]:
        message = f"ExtendedNegativeBinomial needs -m < r < 1 - m, but m is {self.m} and r is {self.r}"
        yield Requirement(self.r > -self.m, message)
        yield Requirement(self.r < 1 - self.m, message)

    def cases(self) -> list[tuple[PowerSeries, sp.Basic]]:
        return [(BinomialSeries(self.m, self.theta, self.r), sp.true)]

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.theta, (self.r - 1) * self.theta

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        return self.theta * modulus <= 1

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (self.theta < 1) | (order + self.r < 0)


class ExtendedLogarithmic(PowerSeriesCount):
    """Masses proportional to theta^k / C(k, m) on m, m+1, ...; m >= 2 and theta <= 1."""

    title = "extended logarithmic"
    m = Parameter(Domain("a whole number, 2 or more (1 gives Logarithmic)", lambda m: (is_whole(m), m >= 2)))
    theta = Parameter(_UP_TO_ONE)
    examples = ({"m": 2, "theta": 0.6}, {"m": 4, "theta": 1})

    def cases(self) -> list[tuple[PowerSeries, sp.Basic]]:
        return [(GaussSeries(self.m, self.theta, sp.S.One), sp.true)]

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.theta, -self.m * self.theta

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        return self.theta * modulus <= 1

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (self.theta < 1) | (order < self.m - 1)
