"""Processes with independent, stationary increments, and the joint law of their values at several times."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symcomp._laws.dependence import independent, variables
from symcomp._laws.parameters import LIST, Parameter
from symcomp._laws.region import Region
from symcomp._laws.support import is_nonnegative
from symcomp._laws.variable import Composite, Law, Requirement, Variable
from symcomp._runtime.errors import InputError

_MOST_PERIODS = 64  # n times in no known order make 2^n - 1


class Process(Law):
    """A process that starts at 0. It is no variable itself: those are its `OfProcess` laws."""

    is_variable = False

    def increment(self, owner: Law, role: str, length: sp.Expr) -> Variable:
        """What it gains in a period of that length, in parts of `owner` whose roles end in `role`."""
        raise NotImplementedError


@lru_cache(maxsize=4096)
def _identity_of_call(kind: str, arguments: tuple[sp.Basic, ...]) -> tuple[int, ...]:
    return Law.identity_for({})


class OfProcess(Law):
    """What a process determines. So the same call is the same variable, and no two are independent."""

    process: Variable

    @classmethod
    def identity_for(cls, given: dict[str, sp.Basic]) -> tuple[int, ...]:
        return _identity_of_call(cls.__name__, tuple(given.values()))

    @property
    def path(self) -> Process:
        assert isinstance(self.process.law, Process)
        return self.process.law

    def origins(self) -> tuple[sp.Basic, ...]:
        return (self.process,)


class Periods(OfProcess):
    """A cut of time into disjoint periods, each (start, end, length). Its parts are their increments."""

    process = Parameter(template=True)
    spans = Parameter(LIST)

    def increments(self) -> list[Variable]:
        return [self.path.increment(self, f" {index}", span[2]) for index, span in enumerate(self.spans)]


def period_of(expr: sp.Basic) -> tuple[sp.Expr, sp.Expr] | None:
    """The start and the end of its period, if `expr` is one of the increments of `Periods`."""
    owner = expr.tag.owner if isinstance(expr, Variable) else None
    if owner is None or not isinstance(cut := owner.law, Periods):
        return None
    spans = zip(cut.increments(), cut.spans, strict=True)
    return next((span[:2] for gain, span in spans if gain.tag.identity == expr.tag.identity), None)


def by_increments(expr: sp.Expr) -> sp.Expr:
    """A product as a sum, if a factor is a sum of increments: then each term has independent factors."""
    factors = sp.Mul.make_args(expr)
    for index, (base, power) in enumerate(factor.as_base_exp() for factor in factors):
        if base.is_Add and power.is_Integer and power > 0 and list(filter(period_of, variables(base)))[1:]:
            rest = sp.Mul(*factors[:index], base ** (power - 1), *factors[index + 1 :])
            return sp.Add(*(rest * term for term in base.args))
    return expr


class AtTime(OfProcess, Composite):
    """A function of the value of a process at the time t."""

    t: sp.Expr

    def of_total(self, total: sp.Expr) -> sp.Expr:
        """The variable, if the increments up to its time add up to `total`."""
        return total

    def requirements(self) -> Iterator[Requirement]:
        if not independent(self.t, self.process):
            raise InputError(
                f"the time of {type(self).__name__} cannot depend on its own process, as {self.t} does:"
                " take a number, a symbol or a variable that is independent of the process"
            )
        yield from ()

    def definition(self) -> sp.Expr:
        return self.of_total(self.path.increment(self, "", self.t))

    def joint_definitions(self, beside: Sequence[Variable], region: Region) -> dict[Variable, sp.Expr] | None:
        identity = self.process.tag.identity
        laws = [v.law for v in beside if isinstance(v.law, AtTime) and v.law.process.tag.identity == identity]
        if all(self.variable.is_same(law.variable) for law in laws):
            return None
        periods = _periods(sorted({law.t for law in laws}, key=sp.default_sort_key), region)
        if periods is None or not all(self.process.is_same(law.process) for law in laws):
            return {}
        cut = Periods(Periods.new(laws[0].process, [period.span(region) for period in periods]))
        gains = list(zip(cut.increments(), periods, strict=True))
        totals = (sp.Add(*(gain for gain, period in gains if law.t in period.before)) for law in laws)
        return {law.variable: law.of_total(total) for law, total in zip(laws, totals, strict=True)}


class _Period(NamedTuple):
    """The moments that lie after some of the times, and before the others."""

    after: tuple[sp.Expr, ...]
    before: tuple[sp.Expr, ...]

    def is_empty(self, region: Region) -> bool:
        return any(is_nonnegative(start - end, region) for start in self.after for end in self.before)

    def span(self, region: Region) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        start = sp.Max(*_outermost(self.after, 1, region)) if self.after else sp.S.Zero
        end = sp.Min(*_outermost(self.before, -1, region))
        in_order = all(is_nonnegative(last - first, region) for first in self.after for last in self.before)
        return start, end, end - start if in_order else sp.Max(end - start, 0)


def _outermost(times: Sequence[sp.Expr], direction: int, region: Region) -> list[sp.Expr]:
    """Those that no other one is known to pass in that direction."""
    kept = list(times)
    for time in times:
        if any(is_nonnegative(direction * (other - time), region) for other in kept if other != time):
            kept.remove(time)
    return kept


def _periods(times: Sequence[sp.Expr], region: Region) -> list[_Period] | None:
    """Each time cuts each period in two. Where the order is open, some of those that are left are empty."""
    periods = [_Period((), ())]
    for time in times:
        halves = (
            half
            for after, before in periods
            for half in (_Period(after, (*before, time)), _Period((*after, time), before))
        )
        periods = [half for half in halves if not half.is_empty(region)]
        if len(periods) > max(_MOST_PERIODS, len(times) + 1):
            return None
    return [period for period in periods if period.before]
