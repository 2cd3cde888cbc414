"""Powers, logarithms and the other elementary functions, on rationals, balls and ±oo."""

from collections.abc import Callable

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    Number,
    add,
    as_integer,
    ball,
    bounded,
    current_record,
    exact_bits,
    floor,
    is_infinite,
    multiply,
    real,
    reciprocal,
    sign,
    size,
    widen,
)
from symcomp._runtime.errors import NotRealError, UndefinedError


def leave_real_line(x: Number, what: str) -> acb:
    """`x` as a complex number, if the expression is one that may have complex values."""
    if not current_record().complex_allowed:
        raise NotRealError(f"{what} is not real")
    return acb(x)


def exp(x: Number) -> Number:
    if x == 0:
        return ONE
    if type(x) is fmpq:
        return bounded(arb(x).exp())
    return ZERO if type(x) is arb and x == MINUS_INFINITY else bounded(x.exp())


def log(x: Number) -> Number:
    if x == 0:
        return MINUS_INFINITY
    if type(x) is not acb and x < 0:
        x = leave_real_line(x, "the logarithm of a negative number")
    if type(x) is not fmpq:
        return x if is_infinite(x) else bounded(x.log())
    if x == 1:
        return ZERO
    return arb(x - 1).log1p() if 2 * x > 1 else arb(x).log()


def log1p(x: Number) -> Number:
    return x.log1p() if type(x) is arb and abs(x) < 0.5 else log(add(ONE, x))


def integer_power(base: Number, n: int) -> Number:
    if n < 0:
        return integer_power(reciprocal(base), -n)
    if n <= 1:
        return base if n else ONE
    if type(base) is fmpq:
        if base.height_bits() <= 1:
            return base if n % 2 else base * base
        return base**n if base.height_bits() * n <= exact_bits() else bounded(arb(base) ** n)
    if n == 2:
        return multiply(base, base)
    if is_infinite(base):
        return base if n % 2 else INFINITY
    if base.contains(0):  # FLINT's power has no bound there
        return widen(base * 0, bounded(size(base) ** n))
    return bounded(base**n)


def power(base: Number, exponent: Number) -> Number:
    """The principal value, with 0^0 = 1."""
    if (n := as_integer(exponent)) is not None:
        return integer_power(base, n)
    if is_infinite(base) or is_infinite(exponent):
        return _infinite_power(base, exponent)
    if base == 0:
        return ZERO if sign(ball(exponent).real) > 0 else reciprocal(ZERO)
    if type(base) is fmpq and (base == 1 or type(exponent) is fmpq):
        if base == 1:
            return ONE
        if (root := _exact_root(base, int(exponent.q))) is not None:
            return integer_power(root, int(exponent.p))
    if type(base) is not acb and type(exponent) is not acb and not base > 0:
        if base < 0 and (type(exponent) is fmpq or not exponent.contains_integer()):
            base = leave_real_line(base, "a fractional power of a negative number")
        elif current_record().complex_allowed:
            base = acb(base)
    return bounded(ball(base) ** exponent)


def _exact_root(x: fmpq, degree: int) -> fmpq | None:
    if x < 0 or degree > x.height_bits():
        return None
    top = x.p.root(degree)
    if top**degree != x.p:
        return None
    bottom = x.q.root(degree)
    return fmpq(top, bottom) if bottom**degree == x.q else None


def _infinite_power(base: Number, exponent: Number) -> Number:
    growth = 0 if base == MINUS_INFINITY else sign(abs(base) - 1) * sign(exponent)
    if growth == 0 or (growth > 0 and sign(base) <= 0):
        raise UndefinedError("this power with oo has no value")
    return INFINITY if growth > 0 else ZERO


def ceiling(x: Number) -> Number:
    return -floor(-x)


def least(*values: Number) -> Number:
    best = real(values[0])
    for value in map(real, values[1:]):
        if not best <= value:
            best = value if value <= best else ball(best).min(ball(value))
    return best


def greatest(*values: Number) -> Number:
    return -least(*(-value for value in values))


def entire(
    name: str, at_zero: Number, ends: Callable[[int], Number] | None = None
) -> Callable[[Number], Number]:
    """FLINT's function of this name, with its exact value at 0 and its limits at ±oo by sign."""

    def function(x: Number) -> Number:
        if x == 0:
            return at_zero
        if not is_infinite(x):
            return bounded(getattr(ball(x), name)())
        if ends is None:
            raise UndefinedError(f"{name}(oo) has no value")
        return ends(sign(x))

    return function
