"""The sequences that a transform generates: masses, moments, binomial moments and the density."""

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from symcomp._derive.recurrences.relation import mass
from symcomp._laws.dependence import is_random
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import E, Laplace, Mgf, Pdf, Pgf, Transform


def _mean(expr: sp.Expr) -> sp.Expr:
    return E(expr) if is_random(expr) else expr


@dataclass(frozen=True)
class Expansion:
    """The terms of a sequence are the coefficients of `transform`, so products are convolutions."""

    index: sp.Symbol
    transform: ClassVar[type[Transform]] = Pgf
    letters: ClassVar[str] = "zsw"  # for the transform's argument
    title: ClassVar[str] = ""

    def term(self, variable: sp.Expr, index: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def origin(self, variable: sp.Expr) -> sp.Expr:
        """The transform at the point about which it is expanded."""
        return sp.S.One

    def ways(self, lag: sp.Expr) -> sp.Expr:
        """The factor in a convolution."""
        return sp.S.One

    def domain(self, z: sp.Symbol) -> tuple[sp.Basic, ...]:
        return z > 0, z < 1

    def reading(self, z: sp.Symbol) -> Phrase:
        raise NotImplementedError


class Masses(Expansion):
    def term(self, variable: sp.Expr, index: sp.Expr) -> sp.Expr:
        return mass(variable, index)

    def origin(self, variable: sp.Expr) -> sp.Expr:
        return mass(variable, sp.S.Zero)

    def reading(self, z: sp.Symbol) -> Phrase:
        return phrase("Compare the coefficients of {0} on both sides", z ** (self.index - 1))


class Moments(Expansion):
    transform, letters, title = Mgf, "tsw", "De Pril's recursion for the moments"

    def term(self, variable: sp.Expr, index: sp.Expr) -> sp.Expr:
        return _mean(variable**index)

    def ways(self, lag: sp.Expr) -> sp.Expr:
        return sp.binomial(self.index, lag)

    def domain(self, z: sp.Symbol) -> tuple[sp.Basic, ...]:
        return (z < 0,)

    def reading(self, z: sp.Symbol) -> Phrase:
        return phrase("Differentiate {0} times at {1}, by Leibniz's rule", self.index - 1, sp.Eq(z, 0))


class BinomialMoments(Expansion):
    title = "the recursion for the binomial moments"

    def term(self, variable: sp.Expr, index: sp.Expr) -> sp.Expr:
        return _mean(sp.binomial(variable, index))

    def reading(self, z: sp.Symbol) -> Phrase:
        return phrase("Compare the coefficients of {0} on both sides", (z - 1) ** (self.index - 1))


class Densities(Expansion):
    transform, letters = Laplace, "stw"

    def term(self, variable: sp.Expr, index: sp.Expr) -> sp.Expr:
        return Pdf(variable, index)

    def domain(self, z: sp.Symbol) -> tuple[sp.Basic, ...]:
        return (z > 0,)

    def reading(self, z: sp.Symbol) -> Phrase:
        words = "Invert the transforms: a derivative becomes a factor {0}, and a product a convolution"
        return phrase(words, -self.index)
