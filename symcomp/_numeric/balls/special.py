"""The special functions of the language. Whole arguments of moderate size give exact results."""

import math
from collections.abc import Callable

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz

from symcomp._laws.functions import matrix_parts
from symcomp._numeric.balls.elementary import entire, exp, leave_real_line, log
from symcomp._numeric.balls.number import (
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    accuracy,
    as_integer,
    ball,
    bounded,
    current_record,
    exact_bits,
    is_infinite,
    multiply,
    order,
    precision,
    real,
    reciprocal,
    sign,
    tidy,
    working_precision,
)
from symcomp._numeric.calculus import concave
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError

MAX_STIRLING = 5000  # the exact numbers have about n log n digits
MAX_EXTRA_BITS = 2**14  # for a function that has lost digits to cancellation
LARGE = 2**14  # from this parameter on, a quadrature is quicker than the series of an incomplete function
HALF = fmpq(1, 2)

erf = entire("erf", ZERO, fmpq)
_erfc = entire("erfc", ONE, lambda side: fmpq(1 - side))


def erfc(x: Number) -> Number:
    """Far out, FLINT's own function gives a mere bound."""
    if type(x) is acb or is_infinite(x) or not x > 2**10:
        return _erfc(x)
    square = ball(x * x)
    return bounded((-square).exp() * square.hypgeom_u(HALF, HALF) / arb.pi().sqrt())


def exponential_integral(x: Number) -> Number:
    if x == 0 or is_infinite(x):
        return MINUS_INFINITY if x == 0 else INFINITY if x > 0 else ZERO
    return _sharp(lambda x: x.ei(), x)


def _sharp(function: Callable[..., Number], *arguments: Number) -> Number:
    """`function` on balls of one type. FLINT's series cancel, so it gets more precision where needed."""
    if any(map(is_infinite, arguments)):
        raise OutOfReachError("a special function cannot be taken at oo here: write it as a limit")
    kind = acb if any(type(x) is acb for x in arguments) else arb
    bits = precision()
    value = function(*map(kind, arguments))
    wanted = min(bits, *map(accuracy, arguments)) - 20
    for factor in (2, 4, 16, 64):
        if value.is_finite() and accuracy(value) >= wanted:
            break
        with working_precision(min(bits * factor, bits + MAX_EXTRA_BITS)):
            better = function(*map(kind, arguments))
        stalled = value.is_finite() and 4 * better.rad() > value.rad() and accuracy(better) > 0
        value = better
        if stalled:
            break
    return bounded(value)


def _is_pole(x: Number) -> bool:
    n = as_integer(x)
    return n is not None and n <= 0


def gamma(x: Number) -> Number:
    n = as_integer(x)
    if (n is not None and n <= 0) or x == MINUS_INFINITY:
        raise UndefinedError("gamma has a pole at 0, -1, -2, ..., as factorial has at -1, -2, ...")
    if n is not None and n * n.bit_length() <= exact_bits():
        return fmpq(fmpz.fac_ui(n - 1))
    return x if is_infinite(x) else bounded(ball(x).gamma())


def reciprocal_gamma(x: Number) -> Number:
    """1/gamma(x), which is 0 at the poles."""
    if _is_pole(x):
        return ZERO
    return reciprocal(gamma(x)) if type(x) is fmpq or is_infinite(x) else bounded(x.rgamma())


def log_gamma(x: Number) -> Number:
    if type(x) is not acb and x < 0 and not current_record().complex_allowed:
        return log(gamma(x))
    if _is_pole(x) or is_infinite(x):
        return INFINITY
    return bounded((acb(x) if type(x) is not acb and x < 0 else ball(x)).lgamma())


def polygamma(n: Number, x: Number) -> Number:
    if _is_pole(x):
        raise UndefinedError("polygamma has a pole at 0, -1, -2, ...")
    value = _sharp(lambda n, x: acb(x).polygamma(acb(n)), n, x)
    return value if type(x) is acb else value.real


def rising(x: Number, count: Number) -> Number:
    n = as_integer(count)
    if n is not None and type(x) is fmpq and abs(n) * (x.height_bits() + n.bit_length()) <= exact_bits():
        if n < 0:
            return reciprocal(rising(x + n, fmpq(-n)))
        product = fmpz(1)
        for j in range(n):
            product *= x.p + j * x.q
        return fmpq(product, x.q**n)
    if n is not None and n >= 0:
        if _is_pole(x) and real(x) + n > 0:
            return ZERO
        return _sharp(lambda x, n: x.rising(n), x, count) if n else ONE
    return multiply(gamma(x + count), reciprocal_gamma(x))


def falling(x: Number, count: Number) -> Number:
    return rising(x - count + 1, count)


def binomial(top: Number, bottom: Number) -> Number:
    """The generalised coefficient, which is 0 where `bottom` is a negative whole number."""
    n, k = as_integer(top), as_integer(bottom)
    if k is None:
        if (rest := as_integer(top - bottom)) is not None and type(top) is fmpq:
            return binomial(top, fmpq(rest))
        return multiply(gamma(top + 1), reciprocal_gamma(bottom + 1) * reciprocal_gamma(top - bottom + 1))
    if k < 0 or (n is not None and 0 <= n < k):
        return ZERO
    if n is not None and n >= 0:
        k = min(k, n - k)
        if n < 2**62 and min(n, k * n.bit_length()) <= exact_bits():
            return fmpq(fmpz.bin_uiui(n, k))
    return tidy(falling(top, fmpq(k)) * reciprocal_gamma(fmpq(k + 1)))


def beta(a: Number, b: Number) -> Number:
    for whole, other in ((a, b), (b, a)):
        if (n := as_integer(whole)) is not None and 0 < n < 200:
            return gamma(whole) * reciprocal(rising(other, whole))
    return multiply(multiply(gamma(a), gamma(b)), reciprocal_gamma(a + b))


def _off_cut(x: Number, name: str) -> Number:
    return leave_real_line(x, f"{name} of a negative number") if type(x) is not acb and x < 0 else x


def _is_positive(*values: Number) -> bool:
    return all(type(x) is not acb and x > 0 and not is_infinite(x) for x in values)


def _kummer_series(s: arb, x: arb, bits: int) -> arb:
    """The sum of x^n/((s + 1)...(s + n)), for x up to s. What is left out lies below a geometric series."""
    nats = bits * math.log(2)
    pace = max(float((s / x).log()), 1e-9)  # the terms fall by this, and also like exp(-n^2/(2s))
    terms = 2 + int(min(nats / pace, nats + math.sqrt(2 * nats * float(s))))
    if not x < s + terms:
        raise ImpreciseError("the argument of an incomplete gamma function is too rough")
    total = arb(1).union(1 / (1 - x / (s + terms)))
    for n in range(terms, 0, -1):
        total = 1 + total * x / (s + n)
    return total


def _split_gamma(s: Number, x: Number) -> tuple[Number, Number]:
    """The lower and the upper function for a large s. The smaller is computed, and the other subtracted."""
    bits, above = precision(), bool(ball(x).mid() > ball(s).mid())
    with working_precision(bits + concave.spare_bits(s)):
        order, end = arb(s), arb(x)
        if s > LARGE and s < 2 * x < 4 * s:
            part = concave.gamma_tail(order, end, 1 if above else -1)
        elif above:
            part = _sharp(arb.gamma_upper, x, s)
        else:
            part = (order * end.log() - end).exp() / order * _kummer_series(order, end, bits)
        rest = order.gamma() - part
    return (bounded(rest), bounded(part)) if above else (bounded(part), bounded(rest))


def upper_gamma(s: Number, x: Number) -> Number:
    if x == INFINITY:
        return ZERO
    if x == 0:
        return gamma(s) if sign(ball(s).real) > 0 else INFINITY
    if s == 1:
        return exp(-x)
    if _is_positive(s, x) and s > precision():
        return _split_gamma(s, x)[1]
    x = x if (as_integer(s) or 0) > 0 else _off_cut(x, "uppergamma")
    return _sharp(lambda s, x: x.gamma_upper(s), s, x)


def lower_gamma(s: Number, x: Number) -> Number:
    if x == INFINITY or _is_pole(s):
        return gamma(s)
    if x == 0 and sign(ball(s).real) > 0:
        return ZERO
    if _is_positive(s, x) and s > precision():
        return _split_gamma(s, x)[0]
    x = x if as_integer(s) else _off_cut(x, "lowergamma")
    return _sharp(lambda s, x: x.gamma_lower(s), s, x)


def incomplete_beta(a: Number, b: Number, x: Number) -> Number:
    if (x == 0 and sign(a) > 0) or (x == 1 and sign(b) > 0):
        return ONE if x == 1 else ZERO
    if type(x) is not acb and (x < 0 or x > 1):
        raise UndefinedError("betainc(a, b, x) needs 0 <= x <= 1")
    if _is_positive(a, b, x, 1 - x):
        # Up to the mean the series is quick. Beyond it, a small b leaves a small value, which would cancel.
        if x * (a + b) > a and (b >= 1 or a > LARGE):
            with working_precision(precision() + concave.spare_bits(1 / b, ONE)):
                return 1 - incomplete_beta(b, a, 1 - x)
        if a > LARGE:
            with working_precision(precision() + concave.spare_bits(a, b)):
                whole = arb(a).gamma() * arb(b).gamma() / arb(a + b).gamma()
                return bounded(concave.beta_head(arb(a), arb(b), arb(x / (1 - x))) / whole)
    return _sharp(lambda a, b, x: x.beta_lower(a, b, regularized=1), a, b, x)


def bessel_i(index: Number, x: Number) -> Number:
    if x == INFINITY:
        return x
    if x == 0:
        whole = as_integer(index) is not None
        return ONE if index == 0 else ZERO if whole or sign(index) > 0 else reciprocal(ZERO)
    x = x if as_integer(index) is not None else _off_cut(x, "besseli")
    return _sharp(lambda index, x: x.bessel_i(index), index, x)


def bessel_k(index: Number, x: Number) -> Number:
    if x == INFINITY or x == 0:
        return INFINITY if x == 0 else ZERO
    return _sharp(lambda index, x: x.bessel_k(index), index, _off_cut(x, "besselk"))


def kummer(a: Number, b: Number, z: Number) -> Number:
    if _is_pole(b) and not (_is_pole(a) and order(a, b) >= 0):
        raise UndefinedError("hyp1f1(a, b, z) has a pole at b = 0, -1, -2, ...")
    return ONE if z == 0 else _sharp(lambda a, b, z: z.hypgeom_1f1(a, b), a, b, z)


def gauss(a: Number, b: Number, c: Number, z: Number) -> Number:
    ends = [x for x in (a, b) if _is_pole(x)]
    if _is_pole(c) and not any(order(x, c) >= 0 for x in ends):
        raise UndefinedError("hyp2f1(a, b, c, z) has a pole at c = 0, -1, -2, ...")
    if z == 0:
        return ONE
    if z == 1 and not ends:
        if sign(ball(c - a - b).real) <= 0:
            raise UndefinedError("hyp2f1(a, b, c, 1) is finite only for c > a + b")
        if a == 1:
            return (c - 1) / (c - b - 1)
        return gamma(c) * gamma(c - a - b) * reciprocal_gamma(c - a) * reciprocal_gamma(c - b)
    if not ends and type(z) is not acb and z > 1:
        z = leave_real_line(z, "hyp2f1 beyond 1")
    # Balls cannot show that a difference is whole, and FLINT's transformations must know.
    differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    whole = {name: as_integer(gap) is not None for name, gap in differences.items()}
    return _sharp(lambda a, b, c, z: z.hypgeom_2f1(a, b, c, **whole), a, b, c, z)


def tricomi(a: Number, b: Number, z: Number) -> Number:
    if z == 0 and not _is_pole(a):
        if sign(1 - b) <= 0:
            raise UndefinedError("hyperu(a, b, 0) is finite only for b < 1")
        return gamma(1 - b) * reciprocal_gamma(a - b + 1)
    return _sharp(lambda a, b, z: z.hypgeom_u(a, b), a, b, z if _is_pole(a) else _off_cut(z, "hyperu"))


def matrix_exp(x: Number, *entries: Number) -> Number:
    """row exp(x matrix) column, as in `functions.matrix_exp`."""

    def flow(x: Number, *entries: Number) -> Number:
        row, matrix, column = matrix_parts(entries)
        kind = acb_mat if any(type(entry) is acb for entry in (x, *entries)) else arb_mat
        return (kind([row]) * (kind(matrix) * ball(x)).exp() * kind([[c] for c in column]))[0, 0]

    return _sharp(flow, x, *entries)


def normal_cdf(x: Number) -> Number:
    return HALF if x == 0 else erfc(multiply(x, -arb(2).rsqrt())) / 2


def normal_quantile(level: Number) -> Number:
    level = real(level)
    if level < 0 or level > 1:
        raise UndefinedError("Phi_inv takes a probability, between 0 and 1")
    if level > HALF:
        return -normal_quantile(1 - level)
    if level == 0 or level == HALF:
        return MINUS_INFINITY if level == 0 else ZERO
    return -arb(2).sqrt() * _sharp(arb.erfcinv, 2 * level)


def stirling(things: Number, groups: Number) -> Number:
    n, k = as_integer(things), as_integer(groups)
    if n is None or k is None or n < 0:
        raise UndefinedError("stirling2(n, k) takes whole numbers, with n >= 0")
    if not 0 <= k <= n:
        return ZERO
    if n > MAX_STIRLING:
        raise InputError(f"stirling2(n, k) takes n up to {MAX_STIRLING}")
    return fmpq(fmpz.stirling_s2(n, k))
