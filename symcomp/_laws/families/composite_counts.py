"""Counts that have a name of their own, but are compounds, sums or mixtures of other laws."""

from typing import ClassVar

import sympy as sp

from symcomp._laws.families.inverse_gaussian import GIG, InverseGaussian
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.family import Examples
from symcomp._laws.operations import Compound, with_shared_draws
from symcomp._laws.parameters import POSITIVE, PROBABILITY, Parameter
from symcomp._laws.variable import Composite, Elsewhere, Law


def _clustered(law: Law, rate: sp.Expr, size: type[Law], parameter: sp.Expr, **named: object) -> sp.Expr:
    """A Poisson number of clusters. A random parameter of their size is drawn once for all of them."""

    def build(value: sp.Expr) -> sp.Expr:
        count, cluster = law.part("count", Poisson, rate), law.part("size", size, value, **named)
        return law.part("total", Compound, count, cluster)

    return with_shared_draws(law, build, parameter)


class NeymanA(Composite):
    """Compound(Poisson(lam1), Poisson(lam2))."""

    title = "Neyman type A"
    elsewhere = Elsewhere(loss_models="λ₁ = lam1, λ₂ = lam2")
    lam1 = Parameter(POSITIVE, edges=(0,))
    lam2 = Parameter(POSITIVE, edges=(0,))
    examples: ClassVar[Examples] = ({"lam1": 2, "lam2": 1.5},)

    def definition(self) -> sp.Expr:
        return _clustered(self, self.lam1, Poisson, self.lam2)


class PolyaAeppli(Composite):
    """Compound(Poisson(lam), Geometric(p, start=1))."""

    title = "Pólya-Aeppli"
    elsewhere = Elsewhere(loss_models="λ = lam, β = (1 - p)/p")
    lam = Parameter(POSITIVE, edges=(0,))
    p = Parameter(PROBABILITY, edges=(1,))
    examples: ClassVar[Examples] = ({"lam": 2, "p": 0.6},)

    def definition(self) -> sp.Expr:
        return _clustered(self, self.lam, Geometric, self.p, start=1)


class Delaporte(Composite):
    """Poisson(lam) + NegativeBinomial(r, p)."""

    title = "Delaporte"
    lam = Parameter(POSITIVE, edges=(0,))
    r = Parameter(POSITIVE)
    p = Parameter(PROBABILITY, edges=(1,))
    examples: ClassVar[Examples] = ({"lam": 2, "r": 2.5, "p": 0.6},)

    def definition(self) -> sp.Expr:
        return self.part("pure", Poisson, self.lam) + self.part("mixed", NegativeBinomial, self.r, self.p)


class Sichel(Composite):
    """Poisson(GIG(order, chi, psi))."""

    title = "Sichel"
    order = Parameter()
    chi = Parameter(POSITIVE, edges=(0,))
    psi = Parameter(POSITIVE, edges=(0,))
    examples: ClassVar[Examples] = ({"order": -0.8, "chi": 3, "psi": 2},)

    def definition(self) -> sp.Expr:
        return self.part("count", Poisson, self.part("rate", GIG, self.order, self.chi, self.psi))


class PoissonInverseGaussian(Composite):
    """Poisson(InverseGaussian(mean, shape))."""

    title = "Poisson-inverse Gaussian"
    elsewhere = Elsewhere(r="actuar::dpoisinvgauss(x, mean, shape)")
    mean = Parameter(POSITIVE)
    shape = Parameter(POSITIVE)
    examples: ClassVar[Examples] = ({"mean": 1.5, "shape": 4},)

    def definition(self) -> sp.Expr:
        return self.part("count", Poisson, self.part("rate", InverseGaussian, self.mean, self.shape))
