"""The inverse Gaussian law, and its generalisation."""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.inverse_gamma import InverseGamma
from symcomp._laws.family import Continuous, Floats, Turned
from symcomp._laws.functions import Phi
from symcomp._laws.parameters import POSITIVE, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Requirement, Variable


class InverseGaussian(Continuous):
    """Density proportional to x^(-3/2) exp(-shape (x-mean)^2 / (2 mean^2 x)); variance mean^3/shape."""

    title = "inverse Gaussian"
    elsewhere = Elsewhere(
        scipy="invgauss(mean/shape, scale=shape)",
        r="actuar::dinvgauss(x, mean, shape)",
        loss_models="μ = mean, θ = shape",
    )
    mean = Parameter(POSITIVE)
    shape = Parameter(POSITIVE)
    examples = ({"mean": 2, "shape": 3},)

    def density(self, x: sp.Expr) -> sp.Expr:
        exponent = -self.shape * (x - self.mean) ** 2 / (2 * self.mean**2 * x)
        return sp.sqrt(self.shape / (2 * sp.pi)) * x ** sp.Rational(-3, 2) * sp.exp(exponent)

    def _reflected(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(2 * self.shape / self.mean) * Phi(-sp.sqrt(self.shape / x) * (x / self.mean + 1))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return Phi(sp.sqrt(self.shape / x) * (x / self.mean - 1)) + self._reflected(x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return Phi(sp.sqrt(self.shape / x) * (1 - x / self.mean)) - self._reflected(x)

    def mgf(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(self.shape / self.mean * (1 - sp.sqrt(1 - 2 * self.mean**2 * t / self.shape)))

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return t <= self.shape / (2 * self.mean**2)

    def upper_mean(self, x: sp.Expr) -> sp.Expr:
        return self.mean * (self.survival(x) + 2 * self._reflected(x))

    def moment(self, order: sp.Expr) -> sp.Expr:
        ratio = self.shape / self.mean
        if order.is_Integer and abs(order) <= 20:
            n = max(order - 1, -order)
            terms = (sp.binomial(n + j, j) * sp.ff(n, j) / (2 * ratio) ** j for j in range(n + 1))
            return sp.Add(*(self.mean**order * term for term in terms))
        bessel = sp.besselk(order - sp.S.Half, ratio)
        return self.mean**order * sp.sqrt(2 * ratio / sp.pi) * sp.exp(ratio) * bessel

    def damped_recurrence(self, order: sp.Expr, s: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        tilted = self.shape / self.mean**2 + 2 * s
        return (2 * order - 1) / tilted, self.shape / tilted

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        general = self.part("general", GIG, -sp.S.Half, self.shape, self.shape / self.mean**2)
        return GIG(general).damped_moment(order, s)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return sp.true

    def cumulant(self, order: sp.Expr) -> sp.Expr:
        return sp.rf(sp.S.Half, order - 1) * self.mean * (2 * self.mean**2 / self.shape) ** (order - 1)

    def convolved(self, copies: sp.Expr) -> Variable:
        return InverseGaussian.new(copies * self.mean, copies**2 * self.shape)

    def turned(self, angle: sp.Expr) -> Turned:
        cosine = sp.cos(angle)
        factor = sp.exp(self.shape * (1 - cosine) / self.mean) / sp.sqrt(cosine)
        return Turned(sp.pi / 2, factor, InverseGaussian.new(self.mean, self.shape * cosine))

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.mean) * draws.inverse_gaussian(rng, at(self.mean / self.shape))


class GIG(Continuous):
    """Density proportional to x^(order-1) exp(-(chi/x + psi x)/2); chi = 0 or psi = 0 gives the limit law."""

    title = "generalised inverse Gaussian"
    elsewhere = Elsewhere(scipy="geninvgauss(order, sqrt(chi*psi), scale=sqrt(chi/psi))")
    order = Parameter()
    chi = Parameter(POSITIVE, edges=(0,))
    psi = Parameter(POSITIVE, edges=(0,))
    examples = (
        {"order": -1.5, "chi": 4, "psi": 1.5},
        {"order": 2.5, "chi": 0, "psi": 3},
        {"order": -3.5, "chi": 2, "psi": 0},
    )

    def requirements(self) -> Iterator[Requirement]:
        if self.chi == 0:
            yield Requirement(self.order > 0, f"GIG with chi = 0 needs order > 0, but it is {self.order}")
        if self.psi == 0:
            yield Requirement(self.order < 0, f"GIG with psi = 0 needs order < 0, but it is {self.order}")
        if self.chi == 0 and self.psi == 0:
            yield Requirement(sp.false, "chi and psi of GIG cannot both be 0")

    @cached_property
    def _limit(self) -> Continuous | None:
        if self.chi == 0:
            return Gamma(self.part("limit", Gamma, self.order, rate=self.psi / 2))
        if self.psi == 0:
            return InverseGamma(self.part("limit", InverseGamma, -self.order, self.chi / 2))
        return None

    def _bessel(self, shift: sp.Expr | int = 0) -> sp.Expr:
        return sp.besselk(self.order + shift, sp.sqrt(self.chi * self.psi))

    def density(self, x: sp.Expr) -> sp.Expr:
        if self._limit:
            return self._limit.density(x)
        constant = (self.psi / self.chi) ** (self.order / 2) / (2 * self._bessel())
        return constant * x ** (self.order - 1) * sp.exp(-(self.chi / x + self.psi * x) / 2)

    def cdf(self, x: sp.Expr) -> sp.Expr | None:
        return self._limit.cdf(x) if self._limit else None

    def survival(self, x: sp.Expr) -> sp.Expr | None:
        return self._limit.survival(x) if self._limit else None

    def mgf(self, t: sp.Expr) -> sp.Expr | None:
        if self._limit:
            return self._limit.mgf(t)
        order, tilted = self.order, self.psi - 2 * t
        if tilted == 0:
            return sp.gamma(-order) * (self.chi * self.psi / 4) ** (order / 2) / (2 * self._bessel())
        return (
            (self.psi / tilted) ** (order / 2)
            * sp.besselk(order, sp.sqrt(self.chi * tilted))
            / self._bessel()
        )

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        if self._limit:
            return self._limit.mgf_finite(t)
        return (t < self.psi / 2) | ((t <= self.psi / 2) & (self.order < 0))

    def moment(self, order: sp.Expr) -> sp.Expr | None:
        if self._limit:
            return self._limit.moment(order)
        return (self.chi / self.psi) ** (order / 2) * self._bessel(order) / self._bessel()

    def damped_recurrence(self, order: sp.Expr, s: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        tilted = self.psi + 2 * s
        return 2 * (self.order + order) / tilted, self.chi / tilted

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        if self._limit:
            return self._limit.damped_moment(order, s)
        tilted = self.psi + 2 * s
        bessels = sp.besselk(self.order + order, sp.sqrt(self.chi * tilted)) / self._bessel()
        return (self.psi / tilted) ** (self.order / 2) * (self.chi / tilted) ** (order / 2) * bessels

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self._limit.moment_finite(order) if self._limit else sp.true

    def convolved(self, copies: sp.Expr) -> Variable | None:
        if self._limit:
            return self._limit.convolved(copies)
        return GIG.new(self.order, copies**2 * self.chi, self.psi) if self.order == -sp.S.Half else None

    def draw(self, rng: Generator, at: Floats) -> Draws:
        if self._limit:
            return self._limit.draw(rng, at)
        omega, scale = at(sp.sqrt(self.chi * self.psi)), at(sp.sqrt(self.chi / self.psi))
        return scale * draws.generalised_inverse_gaussian(rng, at(self.order), omega)
