"""The negative binomial law, and the geometric law as its special case."""

from typing import ClassVar

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Count, Examples, Floats
from symcomp._laws.functions import betainc
from symcomp._laws.parameters import POSITIVE, PROBABILITY, Domain, Parameter, Spelling
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable

_SPELLINGS = {
    "q": Spelling(PROBABILITY, lambda q, law: 1 - q),
    "beta": Spelling(POSITIVE, lambda beta, law: 1 / (1 + beta)),
}


class NegativeBinomial(Count):
    """Masses C(r+k-1, k) p^r (1-p)^k; or give `q=` 1-p, `beta=` (1-p)/p or `mean=`."""

    title = "negative binomial"
    elsewhere = Elsewhere(scipy="nbinom(r, p)", r="dnbinom(x, r, p)", loss_models="r = r, β = beta")
    r = Parameter(POSITIVE)
    p = Parameter(
        PROBABILITY,
        {**_SPELLINGS, "mean": Spelling(POSITIVE, lambda mean, law: law.r / (law.r + mean))},
        edges=(1,),
    )
    examples: ClassVar[Examples] = ({"r": 2.5, "p": 0.4}, {"r": 0.3, "beta": 2}, {"r": 3, "mean": 1.5})

    @property
    def q(self) -> sp.Expr:
        return sp.factor_terms(sp.together(1 - self.p)) if sp.denom(self.p).free_symbols else 1 - self.p

    @property
    def odds(self) -> sp.Expr:
        return self.q / self.p

    def density(self, x: sp.Expr) -> sp.Expr:
        ways = sp.binomial(self.r + x - 1, x) if self.r != 1 else 1
        return ways * self.p**self.r * self.q**x

    def cdf(self, x: sp.Expr) -> sp.Expr | None:
        return betainc(self.r, x + 1, self.p) if self.r != 1 else None

    def survival(self, x: sp.Expr) -> sp.Expr:
        return betainc(x + 1, self.r, self.q) if self.r != 1 else self.q ** (x + 1)

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.q, (self.r - 1) * self.q

    def pgf(self, z: sp.Expr) -> sp.Expr:
        if self.given.keys() & {"p", "q"}:
            return (self.p / (1 - self.q * z)) ** self.r
        return (1 + self.odds * (1 - z)) ** -self.r

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        return self.q * modulus < 1

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return sp.rf(self.r, order) * self.odds**order

    def convolved(self, copies: sp.Expr) -> Variable | None:
        if "mean" in self.given:
            return NegativeBinomial.new(copies * self.r, mean=copies * self.given["mean"])
        spelt = {keyword: self.given[keyword] for keyword in ("p", "q", "beta") if keyword in self.given}
        return NegativeBinomial.new(copies * self.r, **spelt)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return at(self.bounds()[0]) + draws.poisson(rng, draws.gamma(rng, at(self.r)) * at(self.odds))


class Geometric(NegativeBinomial):
    """Masses p (1-p)^k on 0, 1, ...; or give `q=` or `beta=`; `start=1` shifts it."""

    title = "geometric"
    elsewhere = Elsewhere(scipy="geom(p, loc=start - 1)", r="dgeom(x - start, p)", loss_models="β = beta")
    r = sp.S.One
    p = Parameter(PROBABILITY, _SPELLINGS, edges=(1,))
    start = Parameter(Domain("0 or 1", lambda start: (start in (0, 1),)), default=0)
    examples: ClassVar[Examples] = ({"p": 0.4}, {"q": 0.25, "start": 1})

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return self.start, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return super().density(x - self.start)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return super().survival(x - self.start)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return z**self.start * super().pgf(z)

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return sp.factorial(order) * self.q ** (order - self.start) / self.p**order

    def convolved(self, copies: sp.Expr) -> Variable | None:
        return None if self.start else super().convolved(copies)
