"""The distribution of a user's density or mass function, whose sums and integrals may well diverge."""

from collections.abc import Callable, Sequence
from functools import cached_property

import sympy as sp
from flint import arb, fmpq, fmpq_poly

from symcomp._laws.custom import Custom
from symcomp._laws.family import Count
from symcomp._numeric.balls.elementary import least
from symcomp._numeric.balls.number import ZERO, Number, divide, is_infinite, is_zero
from symcomp._numeric.calculus.analytic import UnsuitableError
from symcomp._numeric.calculus.breakpoints import compile_breaks
from symcomp._numeric.calculus.enclosed_series import last_rise
from symcomp._numeric.calculus.envelope import CONSTANT_ONE, Formula
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.power_series import MAX_EXACT_LENGTH
from symcomp._numeric.calculus.ratios import as_ratio
from symcomp._numeric.distributions.arithmetic import floor_of, total
from symcomp._numeric.distributions.base import Distribution, Span, Weight
from symcomp._numeric.distributions.families import ContinuousLaw, CountLaw, Facts, FamilyLaw, kernel_formula
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import by_parameters
from symcomp._numeric.program import Env, compile_expr
from symcomp._runtime.errors import UndefinedError

_X, _PARAMETER = sp.Dummy("x", real=True), sp.Dummy("a", real=True)
_POWER, _EXCESS = compile_function(_X**_PARAMETER, _X), compile_function(_X - _PARAMETER, _X)


class CustomFacts(Facts):
    law: Custom

    def __init__(self, law: Custom) -> None:
        super().__init__(law)
        self.kernel = compile_function(law.f, law.symbol)
        self.total = by_parameters(compile_expr(law.total()), law.variable.free_symbols)
        self.breaks = compile_breaks(law.f, law.symbol, lattices=False)


class CustomLaw(FamilyLaw):
    facts: CustomFacts
    law: Custom

    def __init__(self, facts: CustomFacts, env: Env) -> None:
        super().__init__(facts, env, direct=False)
        self._kernel = facts.kernel(env)
        self.total, name = facts.total(env), type(self.law).__name__
        if is_infinite(self.total) or is_zero(self.total) or self.total < 0:
            size = "infinite" if is_infinite(self.total) else "not positive"
            raise UndefinedError(f"{name} cannot be normalised: the total of its function is {size}")

    def _at(self, x: Number) -> Number:
        """Not normalised: the total may be an estimate, whose blur would defeat the summing of slow tails."""
        value = self._kernel(x)
        if value < 0:
            raise UndefinedError(f"the function of {type(self.law).__name__} is negative inside its range")
        return value

    @cached_property
    def _function(self) -> Weight:
        return Formula(self._at, self._kernel.envelope) if isinstance(self._kernel, Formula) else self._at

    def _probability(self, span: Span) -> Number:
        return self.expect(CONSTANT_ONE, span)

    @cached_property
    def _marks(self) -> list[Number]:
        return list(self.facts.breaks(self.env, *self.bounds))

    def knots(self) -> Sequence[Number]:
        return [*super().knots(), *self._marks]

    def _power_mean(self, order: Number) -> Number:
        weight = _POWER({_PARAMETER: order})
        if self.bounds.lower >= 0:
            return self.expect_growing(weight, Span())
        sides = (Span(upper=ZERO), Span(lower=ZERO))  # apart, so that two infinities do not cancel
        return total(self.expect_growing(weight, side) for side in sides)

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_one or not kernel.is_positive or not self._converges(kernel):
            return super().transform(kernel)
        return self.expect_growing(kernel_formula(kernel), Span())

    def stop_loss(self, retention: Number) -> Number:
        if not self.bounds.lower < retention < self.bounds.upper:
            return super().stop_loss(retention)
        return self.expect_growing(_EXCESS({_PARAMETER: retention}), Span(lower=retention))


class CustomCount(CustomLaw, CountLaw):  # type: ignore[misc]
    @cached_property
    def ratio(self) -> tuple[fmpq_poly, fmpq_poly] | None:
        """The function as a ratio of rational polynomials, which makes long tables quick."""
        try:
            top, bottom = as_ratio(self.law.f, self.law.symbol, self.env)
        except UnsuitableError:
            return None
        is_rational = all(type(c) is fmpq for c in top + bottom) and any(top) and any(bottom)
        return (fmpq_poly(top), fmpq_poly(bottom)) if is_rational else None

    @cached_property
    def _peak(self) -> int | None:
        if not isinstance(self._function, Formula):
            return super()._peak
        return last_rise(self._function, floor_of(self.bounds.lower))

    def masses(self, length: int) -> list[Number]:
        if length <= MAX_EXACT_LENGTH or self.ratio is None:
            return super().masses(length)
        (top, bottom), table = self.ratio, [ZERO] * length
        for k in range(floor_of(self.bounds.lower), floor_of(least(self.bounds.upper, fmpq(length - 1))) + 1):
            above, below = top(k), bottom(k)
            table[k] = arb(above) / below / self.total if above * below > 0 else self.mass(fmpq(k))
        return table

    def mgf_bound(self, t: Number) -> Number | None:
        return Distribution.mgf_bound(self, t)

    def mass(self, x: Number) -> Number:
        return divide(super().mass(x), self.total)

    def expect(self, weight: Weight, span: Span, probe: bool = False) -> Number:
        return divide(super().expect(weight, span, probe), self.total)


class CustomDensity(CustomLaw, ContinuousLaw):  # type: ignore[misc]
    def density(self, x: Number) -> Number:
        return divide(super().density(x), self.total)

    def expect(self, weight: Weight, span: Span, probe: bool = False) -> Number:
        return divide(super().expect(weight, span, probe), self.total)

    def _breaks(self) -> list[Number]:
        return self._marks

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self.expect(weight, span, probe=True)


def custom_law(law: Custom) -> Callable[[Env], Distribution]:
    facts, kind = CustomFacts(law), CustomCount if isinstance(law, Count) else CustomDensity
    return lambda env: kind(facts, env)
