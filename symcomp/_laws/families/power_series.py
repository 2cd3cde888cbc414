"""Counts whose masses are the terms of a power series from some index on, divided by their sum."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symcomp._laws.family import Count
from symcomp._laws.functions import hyp2f1
from symcomp._laws.ranges import Sum

_LONGEST_WRITTEN_OUT = 6


def _head(term: Callable[[sp.Expr], sp.Expr], count: sp.Expr) -> sp.Expr:
    """The sum of the first `count` terms, and 0 if `count` is negative."""
    if count.is_Integer and count <= _LONGEST_WRITTEN_OUT:
        return sp.Add(*(term(sp.Integer(j)) for j in range(count)))
    index = sp.Dummy("j", integer=True)
    return Sum(term(index), (index, 0, count - 1))


def _gauss(b: sp.Expr, c: sp.Expr, x: sp.Expr) -> sp.Expr:
    """2F1(1, b; c; x), where its series converges."""
    return (c - 1) / (c - b - 1) if x == 1 else hyp2f1(1, b, c, x)


@dataclass(frozen=True)
class PowerSeries:
    """The sum of term(n) z^n over n >= first."""

    first: sp.Expr
    x: sp.Expr

    def term(self, n: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def total(self, z: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def derivative(self, order: sp.Expr) -> sp.Expr:
        """At z = 1, for order >= 1."""
        raise NotImplementedError

    def rest(self, n: sp.Expr) -> sp.Expr:
        """The sum of the terms after the n-th."""
        raise NotImplementedError


@dataclass(frozen=True)
class ExponentialSeries(PowerSeries):
    """Terms x^n / n!."""

    def term(self, n: sp.Expr) -> sp.Expr:
        return self.x**n / sp.factorial(n)

    def total(self, z: sp.Expr) -> sp.Expr:
        return sp.exp(self.x * z) - _head(lambda j: self.term(j) * z**j, self.first)

    def derivative(self, order: sp.Expr) -> sp.Expr:
        left_out = _head(self.term, self.first - order) if self.first not in (0, 1) else 0
        return self.x**order * (sp.exp(self.x) - left_out)

    def rest(self, n: sp.Expr) -> sp.Expr:
        return sp.exp(self.x) * sp.lowergamma(n + 1, self.x, evaluate=False) / sp.factorial(n)


@dataclass(frozen=True)
class BinomialSeries(PowerSeries):
    """Terms C(r+n-1, n) x^n. They all vanish if r is one of 0, -1, ..., 1 - first."""

    r: sp.Expr

    def term(self, n: sp.Expr) -> sp.Expr:
        if self.x.is_negative:
            return sp.binomial(-self.r, n) * (-self.x) ** n
        return sp.binomial(self.r + n - 1, n) * self.x**n

    def total(self, z: sp.Expr) -> sp.Expr:
        if self.x * z == 1 and not self.r.is_Integer:
            return -sp.binomial(self.r + self.first - 1, self.first - 1)
        return sp.together(1 - self.x * z) ** -self.r - _head(lambda j: self.term(j) * z**j, self.first)

    def derivative(self, order: sp.Expr) -> sp.Expr:
        first = sp.S.Zero if self.first in (0, 1) else self.first - order
        return sp.rf(self.r, order) * self.x**order * BinomialSeries(first, self.x, self.r + order).total(1)

    def rest(self, n: sp.Expr) -> sp.Expr:
        return self.term(n + 1) * _gauss(self.r + n + 1, n + 2, self.x)


@dataclass(frozen=True)
class GaussSeries(PowerSeries):
    """Terms c (c+1) ... (c+n-first-1) x^n first!/n!: a binomial series, scaled never to vanish."""

    c: sp.Expr

    def term(self, n: sp.Expr) -> sp.Expr:
        if self.c == 1:
            return self.x**n / (n if self.first == 1 else sp.binomial(n, self.first))
        steps = n - self.first
        return sp.binomial(self.c + steps - 1, steps) * self.x**n / sp.binomial(n, self.first)

    def total(self, z: sp.Expr) -> sp.Expr:
        if self.c == 1 and self.first == 1:
            return -sp.log(1 - self.x * z)
        return (self.x * z) ** self.first * _gauss(self.c, self.first + 1, self.x * z)

    def derivative(self, order: sp.Expr) -> sp.Expr:
        k, x, beyond = self.first, self.x, order - self.first
        is_low = sp.false if k in (0, 1) else sp.true if x == 1 else order < k
        cases = []
        if is_low is not sp.false:
            low = sp.factorial(order) * sp.binomial(k, order) * x**k * _gauss(self.c, 1 - beyond, x)
            cases.append((low, is_low))
        if is_low is not sp.true:
            high = sp.factorial(k) * sp.rf(self.c, beyond) * x**order / (1 - x) ** (self.c + beyond)
            cases.append((high, sp.true))
        return sp.Piecewise(*cases)

    def rest(self, n: sp.Expr) -> sp.Expr:
        return self.term(n + 1) * _gauss(self.c + n + 1 - self.first, n + 2, self.x)


class PowerSeriesCount(Count):
    """All facts follow from the series, which may depend on the parameters by cases."""

    def cases(self) -> list[tuple[PowerSeries, sp.Basic]]:
        """Each series with its condition; the first that holds counts, and the last always does."""
        raise NotImplementedError

    def _share(self, part: Callable[[PowerSeries], sp.Expr]) -> sp.Expr:
        pieces = []
        for series, condition in self.cases():
            if condition is not sp.false:
                pieces.append((part(series) / series.total(sp.S.One), condition))
            if condition is sp.true:
                break
        return sp.Piecewise(*pieces)

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return self.cases()[0][0].first, sp.oo

    def density(self, x: sp.Expr) -> sp.Expr:
        return self._share(lambda series: series.term(x))

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._share(lambda series: series.rest(x))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._share(lambda series: series.total(z))

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        return self._share(lambda series: series.derivative(order))
