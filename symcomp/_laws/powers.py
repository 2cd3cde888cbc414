"""A guard on SymPy's powers of numbers.

To simplify 29.28094^0.31224, SymPy raises the base's prime factors to the exponent's numerator. For
an exponent with many digits, as every fitted parameter has, that never ends, and it cannot be
interrupted. Any substitution of numbers may form such a power, so the guard sits in SymPy itself: it
leaves just those powers as they are written, which changes no value.
"""

from collections.abc import Callable
from functools import wraps

import sympy as sp

_MOST_BITS = 20_000  # of the integer that the simplification may form

_Power = Callable[[sp.Rational, sp.Expr], sp.Expr | None]


def _guarded(original: _Power) -> _Power:
    @wraps(original)
    def power(base: sp.Rational, exponent: sp.Expr) -> sp.Expr | None:
        is_long = exponent.is_Rational and exponent.q > 1000 and base.is_positive
        if is_long and exponent.q * max(base.p, base.q).bit_length() > _MOST_BITS:
            return None
        return original(base, exponent)

    return power


def guard_long_powers() -> None:
    for kind in (sp.Rational, sp.Integer):
        kind._eval_power = _guarded(kind._eval_power)
