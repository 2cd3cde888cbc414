"""An expression over NumPy arrays: in floats where those can be trusted, and in balls elsewhere."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.engine import closed_form
from symcomp._errors import InputError
from symcomp._laws.conditions import region_of
from symcomp._laws.quantities import Cf
from symcomp._numeric.floats import Array, compile_floats

_FLOAT_DIGITS = 17


def over_arrays(
    symbols: Sequence[sp.Symbol], expr: sp.Expr, in_balls: Callable[[Sequence[object], int], Any]
) -> Callable[[Sequence[object]], Array]:
    region = region_of(expr)
    form = closed_form(expr, region)
    conditions = (*region.conditions, *form.conditions, *(c for symbol in symbols for c in _declared(symbol)))
    in_floats = compile_floats(tidy(form.expr, region.given(*form.conditions)), conditions)

    def compute(values: Sequence[object]) -> Array:
        given = _broadcast(symbols, values)
        columns = dict(zip(symbols, map(_floats, given), strict=True))
        estimate, trusted = in_floats(columns)
        is_complex = expr.has(sp.I, Cf) or any(map(np.iscomplexobj, (estimate, *columns.values())))
        result = np.empty(given[0].shape if given else (), complex if is_complex else float)
        result[...] = estimate
        for column in columns.values():
            trusted = trusted & np.isfinite(column)
        exactly = cache(lambda *point: _rounded(in_balls(point, _FLOAT_DIGITS)))
        for index in map(tuple, np.argwhere(~np.broadcast_to(trusted, result.shape))):
            value = exactly(*(column[index] for column in given))
            if isinstance(value, complex):
                result = result.astype(complex, copy=False)
            result[index] = value
        return result[()]

    return compute


def _declared(symbol: sp.Symbol) -> Iterator[sp.Basic]:
    """What a symbol's own assumptions ask of its value. One that floats cannot test fails."""
    signs = {
        "positive": sp.Gt,
        "nonnegative": sp.Ge,
        "negative": sp.Lt,
        "nonpositive": sp.Le,
        "nonzero": sp.Ne,
    }
    for fact, declared in symbol._assumptions_orig.items():
        if declared and fact in signs:
            yield signs[fact](symbol, 0, evaluate=False)
        elif declared and fact == "integer":
            yield sp.Eq(sp.floor(symbol, evaluate=False), symbol, evaluate=False)
        elif declared and fact == "real":
            yield sp.Lt(symbol, sp.oo, evaluate=False)
        elif not declared or fact not in ("commutative", "complex", "finite"):
            yield sp.false


def _broadcast(symbols: Sequence[sp.Symbol], values: Sequence[object]) -> Sequence[Array]:
    try:
        arrays = np.broadcast_arrays(*map(np.asarray, values))
    except ValueError as error:
        raise InputError(f"the arguments do not broadcast together: {error}") from None
    for symbol, value, array in zip(symbols, values, arrays, strict=True):
        if array.dtype.kind not in "iufcO" or np.ma.is_masked(value):
            raise InputError(
                f"the values of {symbol} must be numbers, none of them masked, not {array.dtype}"
            )
    return arrays


def _floats(array: Array) -> Array:
    if array.dtype.kind in "iu" or array.dtype in (np.float64, np.complex128):
        return array.astype(np.result_type(array, float))
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        return array.astype(str).astype(float)  # the decimals that they print as
    return np.full(array.shape, np.nan)  # fractions and the like may hold more than a float does


def _rounded(number: Any) -> float | complex:
    value = complex(number) if isinstance(number, mpmath.mpc) else float(number)
    if np.isinf(value) and not mpmath.isinf(number):
        message = f'{number} is too large for a float and is given as inf: lambdify with "mpmath" to get it'
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    return value
