"""The Panjer class of order k."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.families.power_series import (
    BinomialSeries,
    ExponentialSeries,
    GaussSeries,
    PowerSeries,
    PowerSeriesCount,
)
from symcomp._laws.parameters import WHOLE, Parameter, is_whole
from symcomp._laws.variable import Requirement, Variable


class Panjer(PowerSeriesCount):
    """Masses with p(n) = (a + b/n) p(n-1) for n > k, and none below k."""

    title = "Panjer"
    a = Parameter()
    b = Parameter()
    k = Parameter(WHOLE)
    examples = (
        {"a": 0.4, "b": 0.7, "k": 0},
        {"a": 0, "b": 2.5, "k": 2},
        {"a": -0.5, "b": 4, "k": 1},
        {"a": 0.6, "b": -0.6, "k": 1},
        {"a": 0.5, "b": -1, "k": 2},
        {"a": 0.5, "b": -1.25, "k": 2},
        {"a": 1, "b": -3.5, "k": 3},
    )

    @property
    def _growth(self) -> sp.Expr:
        """(k+1) p(k+1)/p(k). Where it is 0, all the mass is at k."""
        return (self.k + 1) * self.a + self.b

    @property
    def _is_constant(self) -> bool:
        return bool(sp.expand(self._growth) == 0)

    def requirements(self) -> Iterator[Requirement]:
        if self._is_constant:
            return
        a, b = self.a, self.b
        start = f"Panjer({a}, {b}, {self.k}) is no law: "
        yield Requirement(self._growth > 0, start + "a mass is negative unless (k + 1)*a + b >= 0")
        unbounded = start + "the masses have a finite sum only for a < 1, or for a = 1 and b < -1"
        yield Requirement(a < 1 if self.k == 0 else a <= 1, unbounded)
        if self.k != 0:
            yield Requirement((a < 1) | (b < -1), unbounded)
        if a != 0:
            ending = start + "for a < 0 the masses turn negative unless -b/a is a whole number"
            ends = sp.false if b == 0 else is_whole(sp.cancel(-b / a))
            yield Requirement(sp.Or(a >= 0, ends), ending)

    def cases(self) -> list[tuple[PowerSeries, sp.Basic]]:
        a, b, k = self.a, self.b, self.k
        if self._is_constant:
            return [(GaussSeries(k, sp.S.Half, sp.S.Zero), sp.true)]
        if a == 0:
            return [(ExponentialSeries(k, b), sp.true)]
        r = sp.cancel((a + b) / a)
        poisson, binomial = (ExponentialSeries(k, b), sp.Eq(a, 0)), (BinomialSeries(k, a, r), sp.true)
        if k == 0 or (r.is_Rational and not (r.is_Integer and r <= 0)) or a.is_negative:
            return [poisson, binomial]
        if k == 1:
            return [poisson, (GaussSeries(k, a, sp.S.One), sp.Eq(r, 0)), binomial]
        return [poisson, (GaussSeries(k, a, r + k), sp.true)]

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        if self._is_constant:
            return self.k, self.k
        # Where the sign of a is open, the formula of the masses itself is 0 beyond a binomial's last value.
        return self.k, sp.cancel(-self.b / self.a - 1) if self.a.is_negative else sp.oo

    def panjer_ratio(self) -> tuple[sp.Expr, sp.Expr]:
        return self.a, self.b

    def pgf(self, z: sp.Expr) -> sp.Expr:
        a, b = self.a, self.b
        if self._is_constant:
            return z**self.k
        if self.k != 0:
            return super().pgf(z)
        poisson = sp.exp(b * (z - 1))
        if a == 0:
            return poisson
        return sp.Piecewise((poisson, sp.Eq(a, 0)), (((1 - a) / (1 - a * z)) ** ((a + b) / a), True))

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        if self._is_constant:
            return sp.true
        reach = self.a * modulus
        return reach < 1 if self.k == 0 else (reach < 1) | ((reach <= 1) & (self.a + self.b < 0))

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        if self._is_constant:
            return sp.factorial(order) * sp.binomial(self.k, order)
        if self.k == 0 and order.is_Integer:
            return sp.Mul(*(j * self.a + self.b for j in range(1, order + 1))) / (1 - self.a) ** order
        return super().factorial_moment(order)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        light = sp.true if self._is_constant or self.k == 0 else (self.a < 1) | (order + self.b < -1)
        return super().moment_finite(order) & light

    def convolved(self, copies: sp.Expr) -> Variable | None:
        return Panjer.new(self.a, copies * (self.a + self.b) - self.a, 0) if self.k == 0 else None
