"""The facts that a family of laws declares about itself. Everything else is derived from them.

A formula is None where the family has no closed form. Each holds only under its condition:
densities and tails inside `bounds`, and transforms and moments where their `*_finite` is true.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import ClassVar, NamedTuple

import sympy as sp

from symcomp._laws.dependence import parents
from symcomp._laws.phrase import Phrase, listing
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Generator, Number, Scope
from symcomp._laws.support import support_of
from symcomp._laws.tails import Tail, Tails
from symcomp._laws.variable import Law, Support, Variable

Examples = tuple[dict[str, object], ...]
Floats = Callable[[sp.Expr], Draws]  # an expression in the parameters, as an array with one entry a draw


class Turned(NamedTuple):
    """|f(z)| <= factor g(|z|) for a density f, wherever |arg z| is at most an angle below `widest`.

    g is the density of `law`, which has the same support. The formula of f must be analytic there.
    """

    widest: sp.Expr
    factor: sp.Expr
    law: Variable


class Family(Law):
    """A law with a density or a mass function of its own."""

    # Parameter sets, by keyword, on which the shared test battery runs.
    examples: ClassVar[Examples] = ()

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return sp.S.Zero, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density at x, or for a count the mass at the whole number x."""
        raise NotImplementedError

    def cdf(self, x: sp.Expr) -> sp.Expr | None:
        """P(X <= x), for lower <= x < upper; x is a whole number for a count."""
        return None

    def survival(self, x: sp.Expr) -> sp.Expr | None:
        """P(X > x), as for `cdf`. A family gives each of the two that it has without a subtraction."""
        return None

    def mgf(self, t: sp.Expr) -> sp.Expr | None:
        """E exp(tX), also for complex t."""
        return None

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        """The condition on the real number t under which the mgf is finite."""
        return sp.true

    def cf(self, t: sp.Expr) -> sp.Expr | None:
        return self.mgf(sp.I * t)

    def moment(self, order: sp.Expr) -> sp.Expr | None:
        """E X^order."""
        return None

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        """The condition under which E |X|^order is finite."""
        return order >= 0

    def cumulant(self, order: sp.Expr) -> sp.Expr | None:
        """Only where the cumulants are simpler than the moments."""
        return None

    def convolved(self, copies: sp.Expr) -> Variable | None:
        """The law of the sum of one or more independent copies, if it is that of a family.

        As the copies grow in number, its density at a point must rise to one peak and then fall.
        """
        return None

    def tilted(self, h: sp.Expr) -> sp.Expr | None:
        """A variable with the law weighted by exp(hx), if that is one of a family. It is quicker to draw."""
        return None

    def marginal(self) -> Variable | None:
        """With a random parameter: a variable of the same law whose parameters are not random."""
        return None

    def draw(self, rng: Generator, at: Floats) -> Draws:
        """Random values, or None if the family has no method of its own and is sampled by inversion."""
        return None

    def _outer_bounds(self, region: Region) -> tuple[sp.Expr, sp.Expr]:
        lower, upper = self.bounds()  # these are random if the parameters are
        return support_of(lower, region).lower, support_of(upper, region).upper

    def mixers(self) -> tuple[sp.Basic, ...]:
        return self.sources()

    def closed_density(self, x: sp.Symbol, number: Number) -> sp.Expr | None:
        return self.density(x)

    def kinks(self) -> Sequence[sp.Expr]:
        return self.bounds()

    def sample(self, scope: Scope) -> Draws:
        values = self.draw(scope.rng, lambda expr: scope(sp.sympify(expr, strict=True)))
        if values is None and (parents(self.variable) or self.variable.free_symbols):
            tail = self.survival(x := sp.Dummy(real=True))  # no table can serve parameters that vary
            return None if tail is None else scope.by_tail(self.variable, x, tail, self.bounds())
        return values

    def tail_weight(self, tails: Tails) -> Tail | None:
        return None if parents(self.variable) else tails.by_formulas(self)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield from super().wording(named)
        yield from listing(", given ", "{0}", parents(self.variable))


class Continuous(Family):
    """A law with a density that is smooth inside its bounds."""

    def support(self, region: Region) -> Support:
        return Support(*self._outer_bounds(region), atoms=False)

    def upper_mean(self, x: sp.Expr) -> sp.Expr | None:
        """E[X; X > x], for x inside the bounds."""
        return None

    def limited_mean(self, x: sp.Expr) -> sp.Expr | None:
        """E min(X, x), for x inside the bounds, whether or not the mean is finite."""
        upper, tail = self.upper_mean(x), self.survival(x)
        return None if upper is None or tail is None else self.moment(sp.S.One) - upper + x * tail

    def turned(self, angle: sp.Expr) -> Turned | None:
        """A bound on the density off the real axis, for a law on a half-line. It gives enclosed compounds."""
        return None

    def damped_moment(self, order: sp.Expr, s: sp.Expr) -> sp.Expr | None:
        """E X^order exp(-sX), for order >= 0 and s > 0: the masses of a Poisson count mixed by this law."""
        return None

    def damped_recurrence(self, order: sp.Expr, s: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """(u, v) with m(order + 1) = u m(order) + v m(order - 1), for the damped moments m and order >= 1."""
        return None


class Count(Family):
    """A law on the whole numbers."""

    def support(self, region: Region) -> Support:
        return Support(*self._outer_bounds(region), whole=True, density=False)

    def lattices(self) -> Sequence[sp.Expr]:
        return [sp.S.One]

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return (order >= 0) | (self.bounds()[0] > 0)

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(a, b), if the masses above the lowest have p(n) = (a + b/n) p(n - 1)."""
        return None

    def pgf(self, z: sp.Expr) -> sp.Expr | None:
        return None

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        """The condition on |z| under which the pgf's series converges absolutely."""
        return sp.true

    def factorial_moment(self, order: sp.Expr) -> sp.Expr | None:
        """E N(N - 1)...(N - order + 1), for a whole order >= 1."""
        return None

    def mgf(self, t: sp.Expr) -> sp.Expr | None:
        return self.pgf(sp.exp(t))

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return self.pgf_finite(sp.exp(t))
