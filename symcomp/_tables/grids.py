"""Values over a grid, for `eval` and `tabulate` alike: the job for one point, and the order of the work."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

import sympy as sp

from symcomp._derive.repeated import Repeated
from symcomp._derive.values import value_of
from symcomp._laws.dependence import all_variables
from symcomp._numeric.evaluator import Value
from symcomp._runtime.errors import InputError, OutOfReachError, SymcompError
from symcomp._sheet.grid import GridPoint

Outcome = Value | SymcompError
_Values = Mapping[sp.Symbol, sp.Expr]

_MOST_DIGITS_FOR_A_DOUBLE = 1000  # a point midway between two doubles has fewer


@dataclass(frozen=True, eq=False)
class Question:
    """What is asked at each point."""

    expr: sp.Expr
    assumptions: tuple[sp.Basic, ...]
    digits: int
    binary64: bool = False
    enclosed: bool = False  # whether an estimate is refused

    def at(self, point: _Values) -> Outcome:
        try:
            evaluator = _evaluator(self)
            value = evaluator(point, self.digits, with_double=self.binary64)
            if self.binary64:
                value = _with_double(value, partial(evaluator, point, with_double=True))
        except SymcompError as error:
            return error
        if self.enclosed and value.guarantee == "estimated":
            return OutOfReachError(
                f"no error bound is proved for this value, which comes from {method_of(value)}:"
                " leave out --enclosed to get an estimate"
            )
        return value


@lru_cache(maxsize=4)
def _evaluator(question: Question) -> Repeated:
    """Each process derives once. A later question starts anew, in case the rules were cut short."""
    return Repeated(question.expr, question.assumptions)


def _with_double(value: Value, to_digits: Callable[[int], Value]) -> Value:
    """`value`, once a ball has been narrow enough to settle its double."""
    if value.text.endswith("*I"):
        raise InputError("the value is complex, and binary64 is for real values: leave it out")
    finer = value
    while finer.double is None:
        if finer.digits > _MOST_DIGITS_FOR_A_DOUBLE:
            raise OutOfReachError(f"the value {value.text} cannot be told from a tie between two doubles")
        finer = to_digits(max(20, 2 * finer.digits))
    if finer.guarantee == "estimated":
        value = replace(value, guarantee=finer.guarantee, methods=finer.methods)
    return replace(value, double=finer.double)


def at_doubles(points: Sequence[GridPoint]) -> list[GridPoint]:
    """The points moved to the nearest doubles, and shown as decimals that read back as those."""

    @cache
    def moved(number: sp.Expr) -> tuple[str, sp.Expr]:
        double = _with_double(value_of(number, {}, 20), lambda digits: value_of(number, {}, digits)).double
        assert double is not None
        if math.isinf(double) and number.is_finite:
            raise InputError(f"{number.evalf(3)} is too large for a double: leave binary64 out")
        return repr(double).removesuffix(".0"), number if math.isinf(double) else sp.Rational(double)

    return [
        GridPoint(
            {key.name: moved(value)[0] for key, value in point.values.items()},
            {key: moved(value)[1] for key, value in point.values.items()},
        )
        for point in points
    ]


def batches(expr: sp.Expr, points: Sequence[GridPoint], count: int) -> list[list[int]]:
    """The points' indices in about `count` runs of neighbours, each for one process to do in that order.

    Points that share their laws come together, with the largest first: its table then serves the others.
    """
    in_floats = cache(float)
    in_laws = set().union(*(variable.free_symbols for variable in all_variables(expr)))

    def column(symbol: sp.Symbol) -> list[float]:
        return [x.p if (x := point.values[symbol]).is_Integer else in_floats(x) for point in points]

    symbols = sorted(points[0].values, key=lambda symbol: symbol not in in_laws)
    keys, shared = [*zip(*map(column, symbols), strict=True)] or [()], len(in_laws.intersection(symbols))
    order, length = sorted(range(len(points)), key=keys.__getitem__), -(-len(points) // count)
    runs = []
    for start in reversed(range(0, len(order), length)):
        groups = itertools.groupby(order[start : start + length], lambda index: keys[index][:shared])
        runs.append([index for _, (*rest, largest) in groups for index in (largest, *rest)])
    return runs


def method_of(value: Value) -> str:
    return ", ".join(value.methods) or ("exact" if value.guarantee == "exact" else "ball") + " arithmetic"
