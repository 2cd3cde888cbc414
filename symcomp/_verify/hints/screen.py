"""A quick numerical look at many variants of one claim, which share most of their parts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, fmpq

from symcomp._laws.claims import Claim
from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import Binder, E, Quantity, Var
from symcomp._laws.region import opaque_parts
from symcomp._numeric.balls.elementary import power
from symcomp._numeric.balls.number import Number, add, multiply, recording
from symcomp._numeric.evaluator import enclose, holds
from symcomp._numeric.program import FUNCTIONS
from symcomp._runtime.errors import OutOfReachError, SymcompError
from symcomp._trials.trials import Trial
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case

Indices = Mapping[sp.Symbol, sp.Expr]  # of the enclosing sums

_BITS, _ROUGH_BITS = 128, 40  # of arithmetic, and of integrals and series
_TOLERANCE = 1e-7
_MOST_TERMS = 60
_SLOWEST = 0.4  # seconds for one quantity or integral


class Probe:
    """Values at one trial. Each sub-expression is evaluated once."""

    def __init__(self, case: Case, trial: Trial, budget: Budget) -> None:
        self._case, self.trial, self._budget = case, trial, budget
        self._known: dict[object, Number | None] = {}

    def at(self, symbol: sp.Symbol, value: sp.Expr) -> "Probe":
        moved = replace(self.trial, point={**self.trial.point, symbol: value})
        return Probe(self._case, moved, self._budget)

    def value(self, expr: sp.Expr) -> acb | None:
        """The value of `expr`, or None if it has no finite one that is quick to find."""
        try:
            with recording(_BITS, complex_allowed=True):
                found = acb(self._value(expr, {}))
        except (SymcompError, ArithmeticError, TypeError, ValueError):
            return None
        return found if found.is_finite() else None

    def _value(self, expr: sp.Expr, indices: Indices) -> Number:
        key = (expr, *(item for item in indices.items() if item[0] in _symbols(expr))) if indices else (expr,)
        if key not in self._known:
            self._known[key] = None  # stays so if it fails
            self._known[key] = self._computed(expr, indices)
        if (found := self._known[key]) is None:
            raise OutOfReachError("no value")
        return found

    def _computed(self, expr: sp.Expr, indices: Indices) -> Number:
        parts = (self._value(arg, indices) for arg in expr.args)
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else multiply, parts)
        if expr.is_Pow:
            return power(*parts)
        if type(expr) in FUNCTIONS and not expr.has(sp.Tuple):
            return FUNCTIONS[type(expr)](*parts)
        if isinstance(expr, sp.Sum | sp.Product) and is_finite_range(expr):
            operation, empty = (add, 0) if isinstance(expr, sp.Sum) else (multiply, 1)
            return reduce(operation, self._terms(expr, indices), fmpq(empty))
        if expr.is_Atom:
            return enclose(expr, {**self.trial.point, **indices}, _BITS).number
        return self._budget.part(1, _SLOWEST).run(lambda: self._costly(expr, indices))

    def _terms(self, expr: sp.Expr, indices: Indices) -> Iterator[Number]:
        ((index, *ends),) = expr.limits
        first, last = (acb(self._value(end, indices)).unique_fmpz() for end in ends)
        if first is None or last is None or last - first > _MOST_TERMS:
            raise OutOfReachError("no short range")
        for value in range(int(first), int(last) + 1):
            yield self._value(expr.function, {**indices, index: sp.Integer(value)})

    def _costly(self, expr: sp.Expr, indices: Indices) -> Number:
        point, casting = dict(self.trial.point), self.trial.casting
        if indices and isinstance(expr, Quantity):  # g(k - j) and g(k - 1) meet the same few masses
            instance = casting.concrete(expr).xreplace({**point, **indices})
            if instance not in self._known:
                self._known[instance] = enclose(instance, {}, _ROUGH_BITS).number
            return self._known[instance]
        point.update(indices)
        if isinstance(expr, Quantity | Binder):
            form = self._case.cast(expr, casting)
            if not all(holds(condition, point) for condition in form.conditions):
                raise OutOfReachError("infinite here")
            closed = form.expr
        else:
            forms = {part: self._case.cast(part, casting).expr for part in _outer_quantities(expr)}
            closed = expr.xreplace(forms)
        return enclose(closed, point, _ROUGH_BITS if opaque_parts(closed) else _BITS).number


def is_finite_range(expr: sp.Expr) -> bool:
    return len(expr.limits) == 1 and not expr.limits[0].has(sp.oo, -sp.oo)


def compared(claim: Claim) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs of numbers that are equal if the claim holds."""
    if claim.relation == "~=" or is_random(sp.Tuple(claim.left, claim.right)):
        return [(feature(claim.left), feature(claim.right)) for feature in (E, Var)]
    return [(claim.left, claim.right)]


def balances(pairs: list[tuple[sp.Expr, sp.Expr]], probes: list[Probe]) -> bool:
    """Whether each pair agrees at each probe, in values that are not all zero."""
    telling = False
    for probe in probes:
        for left, right in pairs:
            one = probe.value(left)
            other = None if one is None else probe.value(right)
            if one is None or other is None or not is_near(one, other):
                return False
            telling |= not one.contains(0)
    return telling


def is_near(one: acb, other: acb) -> bool:
    gap, size = abs(one - other), abs(one) + abs(other)
    return gap.is_zero() or bool(gap.lower() <= _TOLERANCE * size.upper() and gap.rad() < 1e-3 * size.mid())


def _outer_quantities(expr: sp.Basic) -> Iterator[sp.Expr]:
    if isinstance(expr, Quantity | Binder):
        yield expr
    else:
        for arg in expr.args:
            yield from _outer_quantities(arg)


@lru_cache(maxsize=8192)
def _symbols(expr: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(expr.free_symbols)
