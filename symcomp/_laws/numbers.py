"""Python values as exact SymPy objects. Text is refused, because SymPy would run it as code."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction

import sympy as sp
from sympy.core.function import Application

from symcomp._laws.ranges import with_our_ranges
from symcomp._runtime.errors import InputError


def exact(value: object) -> sp.Basic:
    """`value` as a SymPy object. A float means the decimal that it prints as."""
    if isinstance(value, sp.Basic):
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"{value} has no value: look for a division by zero or oo - oo")
        _forget_decisions(value)
        floats = {number: sp.Rational(_decimal(number)) for number in value.atoms(sp.Float)}
        return with_our_ranges(value).xreplace(floats)
    if isinstance(value, bool):
        return sp.true if value else sp.false
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal):
        if value != value:
            raise InputError("NaN is not a value: pass a number")
        if value in (math.inf, -math.inf):
            return sp.oo if value == math.inf else -sp.oo
        return sp.Rational(Fraction(str(value)))
    if isinstance(value, numbers.Complex):
        return exact(value.real) + sp.I * exact(value.imag)
    if isinstance(value, list | tuple):
        return sp.Tuple(*map(exact, value))
    if isinstance(value, dict):
        return sp.Tuple(*map(exact, value.items()))
    if getattr(value, "ndim", 0) > 0 and hasattr(value, "tolist"):
        return exact(value.tolist())
    raise InputError(f"expected a number or a SymPy expression, not the {type(value).__name__} {value!r}")


def _forget_decisions(value: sp.Basic) -> None:
    """A node remembers the signs that SymPy found for it outside the door. They are worked out anew."""
    for node in value.atoms(sp.Add, sp.Mul, sp.Pow, Application):
        node._assumptions = node.default_assumptions.copy()


def _decimal(number: sp.Float) -> Fraction:
    # SymPy prints a double to 15 digits only, which would change 0.1 + 0.2 into 0.3.
    return Fraction(repr(float(number)) if number._prec == 53 else str(number))
