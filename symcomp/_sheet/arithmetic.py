"""Numbers, powers and functions, with a look at the cost before SymPy evaluates them."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import lru_cache

import sympy as sp

from symcomp._laws import functions
from symcomp._runtime.errors import InputError, NotRealError, UndefinedError
from symcomp._sheet import limits

_TOO_LARGE = f"this number is too large: the limit is {limits.DIGITS} digits"
_AS_DOUBLES = ContextVar("as_doubles", default=False)


@contextmanager
def literals_as_doubles(wanted: bool) -> Iterator[None]:
    """Meanwhile, each number that is read stands for the double nearest to it, as it would in C."""
    token = _AS_DOUBLES.set(wanted)
    try:
        yield
    finally:
        _AS_DOUBLES.reset(token)


def number(printed: str) -> sp.Rational:
    mantissa, _, exponent = printed.lower().partition("e")
    if len(exponent) > 9 or len(mantissa) + abs(int(exponent or 0)) > limits.DIGITS:
        raise InputError(_TOO_LARGE)
    if not _AS_DOUBLES.get():
        return sp.Rational(*Decimal(printed).as_integer_ratio())
    if math.isinf(float(printed)):
        raise InputError("this number is too large for a double: leave --binary64 out")
    return sp.Rational(float(printed))


def last_place(printed: str) -> sp.Rational:
    """One unit of the last digit of a printed number."""
    mantissa, _, exponent = printed.lower().partition("e")
    return sp.Integer(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def _digits(value: sp.Rational) -> float:
    return math.log10(max(abs(value.p), value.q))


@lru_cache(maxsize=65536)
def check_size(value: sp.Basic) -> tuple[int, int]:
    """The parts and the depth of `value`, unless it is too large or has no value."""
    if value is sp.nan or value is sp.zoo or isinstance(value, sp.AccumBounds):
        raise UndefinedError("this has no value: look for a division by zero, a pole, or oo - oo")
    if value.is_Rational and _digits(value) > limits.DIGITS:
        raise InputError(_TOO_LARGE)
    sizes = [check_size(arg) for arg in value.args]
    parts, depth = 1 + sum(parts for parts, _ in sizes), 1 + max((depth for _, depth in sizes), default=0)
    if parts > limits.PARTS or depth > limits.NESTING:
        raise InputError(
            f"written out, this is too large: the limits are {limits.PARTS} parts and {limits.NESTING} levels"
        )
    return parts, depth


def settle_sign(value: sp.Basic) -> None:
    """Asked whether a number is 0 or more, SymPy may try whether it is prime, unless it knows the sign."""
    if value.is_Integer:
        _ = value.is_positive, value.is_zero, value.is_odd


def combine(operation: type[sp.Add | sp.Mul], operands: Sequence[sp.Expr]) -> sp.Expr:
    """A sum or a product, whose exact coefficients SymPy will put together."""
    coefficients = [operand.as_coeff_Mul(rational=True)[0] for operand in operands]
    growing = coefficients if operation is sp.Mul else {sp.Integer(c.q) for c in coefficients}
    if sum(map(_digits, growing)) > 3 * limits.DIGITS:  # much of it may cancel
        raise InputError(_TOO_LARGE)
    return operation(*operands)


def reciprocal(value: sp.Expr) -> sp.Expr:
    if value.is_zero:
        raise UndefinedError("division by zero")
    return 1 / value


def _check_magnitude(value: sp.Expr) -> None:
    if not value.is_number or value.has(sp.oo, -sp.oo, sp.Sum, sp.Product, sp.Integral):
        return
    size = abs(value if value.is_Rational else value.evalf(3))
    if size.is_Number and size > limits.MAGNITUDE:
        raise InputError("this exponent or argument is too large: the limit is 10^100")


def _check_logarithms(exponent: sp.Expr) -> None:
    """SymPy would write 2^(n log(3)/log(2)) as 3^n, and work that out."""
    for term in sp.Add.make_args(exponent):
        coefficient, rest = term.as_coeff_Mul(rational=True)
        outside = rest.xreplace(dict.fromkeys(rest.atoms(sp.log), sp.S.One))
        if rest.has(sp.log) and outside.is_number and abs(coefficient) > limits.DIGITS:
            raise InputError(_TOO_LARGE)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return _exp(exponent)
    _check_magnitude(exponent)
    if base.is_zero and exponent.is_extended_negative:
        raise UndefinedError("division by zero: 0 to a negative power")
    _check_logarithms(exponent)
    negative = base.is_extended_nonpositive and not base.is_zero
    if negative and exponent.is_number and exponent.is_integer is False:
        raise NotRealError("a root of a negative number is not real; the imaginary unit is I")
    for factor in sp.Mul.make_args(base):
        root, inner = factor.as_base_exp()
        total = inner * exponent
        if root.is_Rational and total.is_Rational and abs(total) * _digits(root) > limits.DIGITS:
            raise InputError(_TOO_LARGE)
    coefficient = base.as_coeff_Mul(rational=True)[0]
    if exponent.is_Rational and exponent.q > 1 and _digits(coefficient) > limits.RADICAND_DIGITS:
        raise InputError(f"this number is too large for a root: the limit is {limits.RADICAND_DIGITS} digits")
    return base**exponent


def _exp(exponent: sp.Expr) -> sp.Expr:
    _check_magnitude(exponent)
    powers, others = [], []
    for term in sp.Add.make_args(exponent):
        coefficient, rest = term.as_coeff_Mul(rational=True)
        if isinstance(rest, sp.log):  # SymPy turns this term into a power
            powers.append(power(rest.args[0], coefficient))
        else:
            _check_logarithms(term)
            others.append(term)
    return combine(sp.Mul, [*powers, sp.exp(sp.Add(*others))])


def _log(value: sp.Expr, base: sp.Expr = sp.E) -> sp.Expr:
    if value.is_extended_negative:
        raise NotRealError("the logarithm of a negative number is not real")
    if value.is_zero:
        raise UndefinedError("the logarithm of 0 has no value")
    return sp.log(value) if base is sp.E else sp.log(value) * reciprocal(_log(base))


def _check_product(first: sp.Expr, count: sp.Expr) -> None:
    """Refuse first (first + 1) ... with too many factors."""
    if not count.is_Rational:
        return
    if first.is_Rational:
        if abs(count) * max(1, _digits(abs(first) + abs(int(count))) - 0.43) > limits.DIGITS:
            raise InputError(_TOO_LARGE)
    elif abs(count) > limits.EXPANSION:
        raise InputError(f"this order is too large: the limit is {limits.EXPANSION}")


def _gamma_cost(x: sp.Expr) -> None:
    if x.is_Rational and x.q <= 2:
        _check_product(sp.S.One, x)


def _binomial_cost(n: sp.Expr, k: sp.Expr) -> None:
    if n.is_Integer and k.is_Integer and n >= 0:
        _check_product(n, max(sp.S.Zero, min(k, n - k)))
    elif n.is_number and k.is_Integer:
        _check_product(n, k)
    elif k.is_number:
        for argument in (n, k, n - k):
            _gamma_cost(argument)


def _incomplete_gamma_cost(a: sp.Expr, _: sp.Expr) -> None:
    if a.is_Rational and a.q <= 2 and abs(a) > limits.EXPANSION:
        raise InputError(
            f"this order is too large: the limit is {limits.EXPANSION}; use P(Gamma(a, rate=1) > x) instead"
        )


def _special(kind: type[sp.Function], cost: Callable[..., None] | None = None) -> Callable[..., sp.Expr]:
    def call(*arguments: sp.Expr) -> sp.Expr:
        for argument in arguments:
            _check_magnitude(argument)
        if cost:
            cost(*arguments)
        return _evaluated(kind, *arguments)

    return call


def _evaluated(kind: type[sp.Function], *arguments: sp.Expr) -> sp.Expr:
    """The call, left as it is if SymPy would answer with something that the language lacks."""
    value, given = kind(*arguments), sp.Tuple(*arguments)
    new = value.atoms(sp.Function, sp.I) - given.atoms(sp.Function, sp.I)
    if all(type(part).__name__ in _SYMPY_NAMES for part in new):
        return value
    return kind(*arguments, evaluate=False)


def _matrix_exp(x: sp.Expr, *entries: sp.Expr) -> sp.Expr:
    if math.isqrt(len(entries) + 1) ** 2 != len(entries) + 1:
        raise InputError("matrix_exp takes x, and then the entries of a row, a square matrix and a column")
    return functions.matrix_exp(x, *entries)


def _arity(kind: type[sp.Function]) -> tuple[int, int]:
    return int(min(kind.nargs)), int(max(kind.nargs))


_SMOOTH = (sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc)
_OWN = (
    functions.Phi,
    functions.Phi_inv,
    functions.hyp1f1,
    functions.hyp2f1,
    functions.hyperu,
    functions.betainc,
    functions.stirling2,
)

# By name: the call, and the least and the greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int, float]] = {
    "exp": (_exp, 1, 1),
    "log": (_log, 1, 2),
    "ln": (_log, 1, 1),
    "matrix_exp": (_matrix_exp, 4, math.inf),
    "sqrt": (lambda x: power(x, sp.S.Half), 1, 1),
    "abs": (lambda x: _evaluated(sp.Abs, x), 1, 1),
    "min": (sp.Min, 2, math.inf),
    "max": (sp.Max, 2, math.inf),
    "floor": (_special(sp.floor), 1, 1),
    "ceil": (_special(sp.ceiling), 1, 1),
    "ceiling": (_special(sp.ceiling), 1, 1),
    "factorial": (_special(sp.factorial, _gamma_cost), 1, 1),
    "gamma": (_special(sp.gamma, _gamma_cost), 1, 1),
    "loggamma": (_special(sp.loggamma, _gamma_cost), 1, 1),
    "binomial": (_special(sp.binomial, _binomial_cost), 2, 2),
    "rising": (_special(sp.rf, _check_product), 2, 2),
    "falling": (_special(sp.ff, _check_product), 2, 2),
    "uppergamma": (_special(sp.uppergamma, _incomplete_gamma_cost), 2, 2),
    "lowergamma": (_special(sp.lowergamma, _incomplete_gamma_cost), 2, 2),
    **{kind.__name__: (_special(kind), 2, 2) for kind in (sp.beta, sp.besseli, sp.besselk)},
    **{kind.__name__: (_special(kind), 1, 1) for kind in _SMOOTH},
    **{kind.__name__: (_special(kind), *_arity(kind)) for kind in _OWN},
}
_SYMPY_NAMES = {*FUNCTIONS, "Abs", "RisingFactorial", "FallingFactorial"}
