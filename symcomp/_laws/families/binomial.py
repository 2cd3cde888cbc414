"""The binomial law, and its single trial."""

from typing import ClassVar

import sympy as sp

from symcomp._laws import draws
from symcomp._laws.family import Count, Examples, Floats
from symcomp._laws.functions import betainc
from symcomp._laws.parameters import NATURAL, PROBABILITY, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Variable


class Binomial(Count):
    """Masses C(n, k) p^k (1-p)^(n-k)."""

    title = "binomial"
    elsewhere = Elsewhere(scipy="binom(n, p)", r="dbinom(x, n, p)", loss_models="m = n, q = p")
    n = Parameter(NATURAL, edges=(0,))
    p = Parameter(PROBABILITY, edges=(0, 1))
    examples: ClassVar[Examples] = ({"n": 7, "p": 0.3}, {"n": 2, "p": 0.95})

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.n

    def density(self, x: sp.Expr) -> sp.Expr:
        return sp.binomial(self.n, x) * self.p**x * (1 - self.p) ** (self.n - x)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return betainc(self.n - x, x + 1, 1 - self.p)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return betainc(x + 1, self.n - x, self.p)

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return -self.p / (1 - self.p), (self.n + 1) * self.p / (1 - self.p)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return (1 - self.p + self.p * z) ** self.n

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        falling = (
            sp.ff(self.n, order) if order.is_Integer else sp.factorial(order) * sp.binomial(self.n, order)
        )
        return falling * self.p**order

    def convolved(self, copies: sp.Expr) -> Variable:
        return Binomial.new(copies * self.n, self.p)

    def draw(self, rng: Generator, at: Floats) -> Draws:
        return draws.binomial(rng, at(self.n), at(self.p), at(1 - self.p))


class Bernoulli(Binomial):
    """1 with probability p, else 0."""

    title = "Bernoulli"
    elsewhere = Elsewhere(scipy="bernoulli(p)", r="dbinom(x, 1, p)", loss_models="binomial with m = 1, q = p")
    n = sp.S.One
    p = Parameter(PROBABILITY, edges=(0, 1))
    examples: ClassVar[Examples] = ({"p": 0.3},)
