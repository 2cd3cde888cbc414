"""The Hofmann law: a mixed Poisson count that is also a compound Poisson one."""

import sympy as sp

from symcomp._laws.family import Count
from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Parameter
from symcomp._laws.quantities import Diff
from symcomp._laws.variable import Variable

_TIME = sp.Dummy("s", real=True)


class Hofmann(Count):
    """The pgf is exp(-v(t(1-z))), where v(0) = 0 and v'(s) = p/(1+cs)^d."""

    title = "Hofmann"
    d = Parameter(NONNEGATIVE)
    p = Parameter(POSITIVE)
    c = Parameter(POSITIVE)
    t = Parameter(POSITIVE)
    examples = tuple({"d": d, "p": 1.5, "c": 0.5, "t": 2} for d in (0, 0.5, 1, 2.5))

    def _no_event(self, s: sp.Expr) -> sp.Expr:
        """exp(-v(s)), the probability of no event up to time s."""
        d, p, c = self.d, self.p, self.c
        if d == 0:
            return sp.exp(-p * s)
        negative_binomial = (1 + c * s) ** (-p / c)
        if d == 1:
            return negative_binomial
        general = sp.exp(-p * ((1 + c * s) ** (1 - d) - 1) / (c * (1 - d)))
        return sp.Piecewise((negative_binomial, sp.Eq(d, 1)), (general, True))

    @property
    def _ratio(self) -> sp.Expr:
        return self.c * self.t / (1 + self.c * self.t)

    def density(self, x: sp.Expr) -> sp.Expr:
        if x == 0:
            return self._no_event(self.t)
        if self.d == 0:
            return self._no_event(self.t) * (self.p * self.t) ** x / sp.factorial(x)
        if self.d == 1:
            return sp.binomial(self.p / self.c + x - 1, x) * self._no_event(self.t) * self._ratio**x
        return (-self.t) ** x / sp.factorial(x) * Diff(self._no_event(_TIME), _TIME, self.t, x)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._no_event(self.t * (1 - z))

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        reach = self.c * self.t * (modulus - 1)
        return (reach < 1) | ((reach <= 1) & (self.d < 1)) | sp.Eq(self.d, 0)

    def _factorial_cumulant(self, order: int) -> sp.Expr:
        return self.p * self.t * sp.rf(self.d, order - 1) * (self.c * self.t) ** (order - 1)

    def factorial_moment(self, order: sp.Expr) -> sp.Expr:
        if not order.is_Integer:
            return (-self.t) ** order * Diff(self._no_event(_TIME), _TIME, sp.S.Zero, order)
        moments = [sp.S.One]
        for n in range(1, order + 1):
            terms = (sp.binomial(n - 1, j) * self._factorial_cumulant(n - j) * moments[j] for j in range(n))
            moments.append(sp.expand(sp.Add(*terms)))
        return sp.factor_terms(moments[-1])

    def convolved(self, copies: sp.Expr) -> Variable:
        return Hofmann.new(self.d, copies * self.p, self.c, self.t)
