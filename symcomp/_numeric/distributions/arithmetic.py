"""The arithmetic of probabilities and of the values that they weigh."""

import math
from collections.abc import Callable, Iterable
from functools import cmp_to_key, reduce

from flint import acb, fmpq

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    add,
    as_integer,
    ball,
    floor,
    is_infinite,
    is_zero,
    magnitude,
    midpoint,
    multiply,
    precision,
    real,
    tidy,
)


def total(terms: Iterable[Number]) -> Number:
    return reduce(lambda a, b: tidy(add(a, b)), terms, ZERO)


def times(a: Number, b: Number) -> Number:
    """The product as in measure theory, where 0 times oo is 0."""
    return ZERO if is_zero(a) or is_zero(b) else multiply(a, b)


def choose(n: int, k: int) -> fmpq:
    return fmpq(math.comb(n, k))


def floor_of(x: Number) -> int:
    return int(floor(x))


def ceiling_of(x: Number) -> int:
    return -floor_of(-x)


def rough(x: Number) -> fmpq:
    """A rational number in the ball."""
    return x if type(x := real(x)) is fmpq else midpoint(x)


def nearest_integer(x: Number) -> int:
    """A whole number such that no other one lies between it and `x`."""
    if type(x) is not fmpq and not x.rad() < 0.25:
        raise ImpreciseError("a number is too rough to be placed among the whole numbers")
    return 0 if magnitude(x) < -2 else floor_of(rough(x) + fmpq(1, 2))


def whole_value(x: Number) -> int | None:
    """`x` as an int, or None if it is surely not a whole number."""
    whole = as_integer(x)
    if whole is None and type(x) is not fmpq and x.contains_integer():
        raise ImpreciseError("it cannot be told whether a number is whole")
    return whole


def common_step(values: Iterable[Number | None]) -> fmpq | None:
    """A rational of which all the values are multiples, if they are rational."""
    numerator, denominator = 0, 1
    for value in values:
        if not isinstance(value, fmpq):
            return None
        numerator, denominator = math.gcd(numerator, int(value.p)), math.lcm(denominator, int(value.q))
    return fmpq(numerator, denominator) or ONE


def _rank(a: Number, b: Number) -> int:
    return int(a > b) - int(a < b)


def ascending(points: Iterable[Number]) -> list[Number]:
    """The distinct points in order. Balls that overlap count as one point, in a ball that holds both."""
    found: list[Number] = []
    for point in sorted(map(real, points), key=cmp_to_key(_rank)):
        if not found or found[-1] < point:
            found.append(point)
        elif not (found[-1] == point or found[-1] is point):
            found[-1] = ball(found[-1]).union(ball(point))
    return found


def may_vanish(x: Number) -> bool:
    return is_zero(x) if type(x) is fmpq else x.contains(0)


def is_real(x: Number) -> bool:
    return type(x) is not acb or x.imag.is_zero()


def is_negligible(small: Number, large: Number) -> bool:
    return is_zero(small) or magnitude(small) < magnitude(large) - precision() + 8


class _InfiniteError(Exception):
    """Carries an infinite value out of an integrand."""


def until_infinite(integral: Callable[[Callable[[Number], Number]], Number]) -> Number:
    """The integral, which passes its integrand's values through a filter, or the first infinite one."""

    def finite(value: Number) -> Number:
        if is_infinite(value):
            raise _InfiniteError(value)
        return value

    try:
        return integral(finite)
    except _InfiniteError as error:
        return error.args[0]
