"""What the sampler offers a law that draws its own values."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import sympy as sp

from symcomp._laws.dependence import parents
from symcomp._laws.variable import Law, Variable

Generator = Any  # NumPy's, which takes too long to import here
Draws = Any  # a NumPy array
Number = Callable[[sp.Expr], float]  # the value of an expression that is not random


class Scope(Protocol):
    """One joint draw, `size` times over. A method that cannot serve gives None."""

    size: int
    rng: Generator

    def number(self, expr: sp.Expr, /) -> float: ...

    def __call__(self, expr: sp.Basic) -> Draws:
        """The values of `expr`, in which each variable is drawn once."""

    def anew(self, expr: sp.Basic, rows: Draws = None) -> Draws:
        """Values of an independent copy of `expr`, for each of `rows` or for all."""

    def binding(self, symbol: sp.Symbol, values: Draws) -> "Scope": ...

    def one_of(self, options: list[tuple[sp.Expr, sp.Expr]]) -> Draws:
        """The values of one of the expressions, each chosen with its probability."""

    def copies(self, law: Law, counts: Draws) -> Iterator[tuple[Draws, Draws]]:
        """So many copies of `law.copied()` for each row, in blocks of ascending rows and their values."""

    def conditioned(self, law: Law) -> Draws:
        """Values of the law's `source` at which its `event` holds."""

    def accepted(self, source: sp.Expr, share: float, keep: Callable[[Draws, Draws], Draws]) -> Draws:
        """What `keep` makes of values of `source` and uniform levels. It keeps about that share."""

    def by_tail(self, variable: Variable, x: sp.Symbol, tail: sp.Expr, ends: tuple[sp.Expr, ...]) -> Draws:
        """By a search between the ends for where the survival function falls to a uniform level."""

    def size_biased(self, source: sp.Expr) -> Draws:
        """Values with the masses x P(source = x)/E(source)."""


def closed_density(subject: sp.Expr, x: sp.Symbol, number: Number) -> sp.Expr | None:
    """What the law of `subject` declares, if it is a variable with no random parameter."""
    is_fixed = isinstance(subject, Variable) and not parents(subject)
    return subject.law.closed_density(x, number) if is_fixed else None
