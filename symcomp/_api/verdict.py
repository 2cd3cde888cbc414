"""`verify`, and the verdict that it returns."""

import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import sympy as sp

from symcomp._api.arguments import assumptions, expression
from symcomp._api.variable import public
from symcomp._laws import claims
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain, plain_claim, plain_decimal
from symcomp._laws.quantities import Conditional
from symcomp._runtime.door import door
from symcomp._runtime.errors import InputError
from symcomp._runtime.workers import can_use_workers
from symcomp._verify import verdict as records
from symcomp._verify.findings import NO_VALUE
from symcomp._verify.timed import Docket, judge_all
from symcomp._verify.where import shown_where

_RELATIONS: dict[str, claims.Relation] = {
    "=": "=",
    "==": "=",
    "<": "<",
    "<=": "<=",
    ">": ">",
    ">=": ">=",
    "≤": "<=",
    "≥": ">=",
    "≈": "≈",
    "~~": "≈",
    "~=": "~=",
}


class Claim(NamedTuple):
    """A claim in the order of `verify`'s arguments, so that `verify(*claim)` judges it."""

    left: sp.Expr
    right: sp.Expr
    relation: str

    def __repr__(self) -> str:
        left, right = expression(self.left, "a side"), expression(self.right, "a side")
        return plain_claim(claims.Claim(left, _RELATIONS[self.relation], right))


@dataclass(frozen=True)
class Counterexample:
    """A point at which a claim fails, the laws that stood in for generic ones, and both sides' digits."""

    point: dict[sp.Symbol, sp.Expr]
    stand_ins: dict[sp.Expr, sp.Expr]
    left: str
    right: str
    quantities: tuple[sp.Expr, sp.Expr] | None = None  # what was compared, if two laws differ
    difference: str | None = None  # left minus right, if their digits do not show it

    def __str__(self) -> str:
        place = [f"{symbol} = {value}" for symbol, value in self.point.items()]
        place += [f"{generic} ~ {law}" for generic, law in self.stand_ins.items()]
        left, right = map(plain, self.quantities) if self.quantities else ("the left side", "the right side")
        values = f"{left} is {self.left} and {right} is {self.right}".replace(
            f"is {NO_VALUE}", f"has {NO_VALUE}"
        )
        gap = f", but they differ by {self.difference}" if self.difference else ""
        return f"at {', '.join(place)}, " * bool(place) + values + gap


@dataclass(frozen=True)
class Hint:
    """What may have gone wrong, and the smallest change that makes the claim true."""

    message: str
    fix: Claim | None = None


@dataclass(frozen=True, repr=False)
class Verdict:
    """`verdict` is "proved", "confirmed", "refuted" or "undecided". Only the first two are true."""

    verdict: str
    reason: str | None = None
    counterexample: Counterexample | None = None
    correct: Claim | None = None  # the left side with its derived value
    hints: tuple[Hint, ...] = ()
    label: str | None = None  # this and the next two place a claim of a sheet
    line: int | None = None
    file: str | None = None
    where: tuple[str, ...] = ()  # the conditions that symcomp added to the model's and to yours
    warnings: tuple[str, ...] = ()
    cut_short: bool = False  # whether a longer timeout might give another verdict, or more hints

    def __bool__(self) -> bool:
        return self.verdict in ("proved", "confirmed")

    def __repr__(self) -> str:
        lines = [f"{self.verdict}: {self.reason}" if self.reason else self.verdict]
        lines += [f"  {self.counterexample}"] if self.counterexample else []
        lines += [f"  correct: {self.correct}"] if self.correct else []
        lines += [f"  where: {', '.join(self.where)}"] if self.where else []
        lines += [f"  hint: {hint.message}" for hint in self.hints]
        return "\n".join([*lines, *(f"  warning: {warning}" for warning in self.warnings)])


@door()
def verify(
    left: object,
    right: object,
    relation: str = "=",
    assume: Any = (),
    timeout: float = 30,
    *,
    strict: bool = False,
) -> Verdict:
    """Judge `left relation right` for all admissible values of its symbols.

    `relation` is "=", "<", "<=", ">", ">=", "~=" (equal in law, which "=" also means between two random
    variables) or "≈" (true to the last digit of `right`). `assume` is a condition on symbols, or a list
    of them. After `timeout` seconds the work is stopped and the verdict is "undecided". With `strict`,
    no condition is added to those of the laws and of `assume`, so that `where` is empty.
    """
    seconds = seconds_of(timeout)
    claim, setting = (
        _claim(left, right, relation),
        claims.Setting(assumptions=assumptions(assume), strict=bool(strict)),
    )
    docket = Docket([claim], setting, as_it_is)
    (outcome,) = judge_all([docket], seconds, in_workers=can_use_workers())
    if outcome.verdict == "error":
        raise InputError(outcome.reason)
    return public_verdict(outcome)


def seconds_of(timeout: object) -> float:
    if not isinstance(timeout, Real) or not 0 < float(timeout) < math.inf:
        raise InputError(f"timeout must be a positive number of seconds, not {timeout!r}")
    return float(timeout)


def as_it_is(outcome: records.Verdict) -> records.Verdict:
    return outcome


def public_verdict(outcome: records.Verdict) -> Verdict:
    hints = tuple(Hint(hint.message, _public_claim(hint.fix)) for hint in outcome.hints)
    example = _public_counterexample(outcome.counterexample) if outcome.counterexample else None
    correct, where = _public_claim(outcome.correct), shown_where(outcome)
    return Verdict(
        outcome.verdict,
        outcome.reason,
        example,
        correct,
        hints,
        where=where,
        warnings=outcome.warnings,
        cut_short=outcome.cut_short,
    )


def _claim(left: object, right: object, relation: str) -> claims.Claim:
    if not isinstance(relation, str) or relation not in _RELATIONS:
        raise InputError(f"relation must be one of =, <, <=, >, >=, ~= and ≈, not {relation!r}")
    sides, sign = (
        (expression(left, "the left side"), expression(right, "the right side")),
        _RELATIONS[relation],
    )
    # E(S | N) = N E(X) is meant for each value of N, which says more than equality in law.
    if sign == "=" and all(is_random(side) and not side.has(Conditional) for side in sides):
        sign = "~="
    return claims.Claim(sides[0], sign, sides[1], _half_a_unit(right) if sign == "≈" else None)


def _half_a_unit(printed: object) -> sp.Expr:
    if isinstance(printed, sp.Rational) and (
        text := plain_decimal(printed)
    ):  # as in a verdict's own `correct`
        printed = Decimal(text)
    exponent = (
        Decimal(str(printed)).as_tuple().exponent if isinstance(printed, int | float | Decimal) else None
    )
    if not isinstance(exponent, int):
        raise InputError(f"≈ needs a printed number on its right, as an int, float or Decimal, not {printed}")
    return sp.Integer(10) ** exponent / 2


def _public_claim(claim: claims.Claim | None) -> Claim | None:
    return None if claim is None else Claim(public(claim.left), public(claim.right), claim.relation)


def _public_counterexample(example: records.Counterexample) -> Counterexample:
    stand_ins = {public(generic): public(law) for generic, law in example.stand_ins.items()}
    return Counterexample(
        dict(example.point), stand_ins, example.left, example.right, example.quantities, example.difference
    )
