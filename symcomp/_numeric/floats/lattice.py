"""Masses and tails of a law on a lattice over arrays, looked up in a table of its masses."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from symcomp._numeric.floats.bounds import WIDE, WIDE_EPS, Array, Bounded, Columns, LogFormula, Logged
from symcomp._numeric.floats.compiler import Compiler, Routine, compile_floats
from symcomp._numeric.floats.tables import log_beyond, log_masses

_LONGEST = 2**20  # lattice points of a table; a point beyond it goes to balls
_LONGEST_FOR_A_TAIL = 2**15  # beyond the point, in search of the end of a light tail
_TABLE_ERROR = 9e-13  # the relative error of a tabulated mass, less what is lost here

Tabulator = Callable[[int], tuple[float, Array] | None]
Beyond = Callable[[int], float | None]  # a bound on the logarithm of the mass that a table leaves out


class Tabulated(Routine):
    """Tabulated(P(event), k, mass), where the event is X = x, X <= x or X > x and X lives on 0, h, 2h, ...

    `mass` is P(X = k) for a count that has it in closed form, and else NaN.
    """

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols

    def compiled(self, compiler: Compiler) -> LogFormula:
        event = self.args[0].subject
        place, symbols = compiler.formula(event.rhs), tuple(event.lhs.free_symbols)

        def formula(columns: Columns) -> Logged:
            x, doubt, *parameters = np.broadcast_arrays(*place(columns), *(columns[s].value for s in symbols))
            value, error = np.full(x.shape, np.nan, WIDE), np.full(x.shape, np.inf)
            points = [tuple(float(columns[s].value.flat[0]) for s in symbols)]
            if any(np.size(columns[s].value) > 1 for s in symbols):
                points = list(map(tuple, np.unique(np.reshape(parameters, (len(symbols), -1)).T, axis=0)))
            for point in filter(lambda point: np.isfinite(point).all(), points):
                chosen = np.isfinite(x)
                for column, number in zip(parameters, point, strict=True):
                    chosen = chosen & (column == number)
                exact = tuple((s, sp.Rational(repr(float(v)))) for s, v in zip(symbols, point, strict=True))
                value[chosen], error[chosen] = _look_up(
                    lambda length, exact=exact: _table(self, exact, length),  # type: ignore[misc]
                    partial(log_beyond, event.lhs, dict(exact)),
                    event.rel_op,
                    Bounded(x[chosen].astype(float), doubt[chosen]),
                )
            return Logged(value, error)

        return formula


@lru_cache(maxsize=32)
def _table(node: Tabulated, point: tuple[tuple[sp.Symbol, sp.Expr], ...], length: int) -> Array:
    probability, k, mass = node.args
    if mass is not sp.nan:
        columns = {k: np.arange(float(length)), **{symbol: np.float64(value) for symbol, value in point}}
        logs, trusted = _logarithm_of(mass)(columns)
        if np.all(trusted):
            return 1.0, logs.astype(WIDE)
    found = log_masses(probability.subject.lhs, dict(point), length)
    return found and (float(found[0]), found[1].astype(WIDE))


@lru_cache(maxsize=32)
def _logarithm_of(mass: sp.Expr) -> Callable[..., tuple[Array, Array]]:
    return compile_floats(sp.log(mass, evaluate=False), tolerance=_error)


def _look_up(tables: Tabulator, beyond: Beyond, relation: str, x: Bounded) -> tuple[Array, Array]:
    if (start := tables(64)) is None:
        return np.nan, np.inf
    steps = x.value / start[0]
    nearest = np.rint(steps)
    # A float is its decimal, which is on the lattice if the two agree to 15 digits of a short step.
    on = (
        (steps == nearest)
        if start[0] == 1
        else np.char.mod("%.15g", nearest * start[0]).astype(float) == x.value
    )
    sure = on | (abs(steps - nearest) > 1e-14 * abs(steps) + 4 * x.error / start[0])
    index = np.where(on, nearest, np.floor(steps))
    usable = sure & (index >= 0) & (index < _LONGEST)
    index = np.where(usable, index, 0).astype(int)
    length = max(64, 1 << int(index.max(initial=0) + (relation == ">")).bit_length())
    if (table := tables(length)) is None:
        return np.nan, np.inf
    if relation == "==":
        value = np.where(on, table[1][index], -np.inf)
        error = np.where(value == -np.inf, 0.0, _error(value))
    elif relation == "<=":
        value = np.logaddexp.accumulate(table[1])[index]
        error = _error(value)
    else:
        value, error = _upper_tail(tables, beyond, length, index)
    return value, np.where(usable, error, np.inf)


def _error(logarithm: Array) -> Array:
    """Below the range of doubles it is the logarithm that keeps its digits, and not the mass."""
    return np.where(abs(logarithm) < 750, _TABLE_ERROR, 1e-14 * abs(logarithm))


def _upper_tail(tables: Tabulator, beyond: Beyond, length: int, index: Array) -> tuple[Array, Array]:
    """From the complement where that is large, else from a table that is doubled until its end is spent."""
    longest = max(2 * length, _LONGEST_FOR_A_TAIL)
    value, error = np.full(len(index), np.nan, WIDE), np.full(len(index), np.inf)
    while length <= longest and (table := tables(length)) is not None:
        below = np.logaddexp.accumulate(table[1])
        above = np.logaddexp.accumulate(table[1][::-1])[::-1]
        is_large = below[index] < np.log(0.5)
        # The masses must add up to 1, lest a gap in the support pass for its end.
        is_spent = (above[3 * length // 4] < above[index + 1] + np.log(WIDE_EPS)) & (
            abs(below[-1]) < _TABLE_ERROR
        )
        is_spent &= np.isfinite(above[3 * length // 4])
        # That sum is too rough to show a far mass which still counts beside a small tail.
        if np.any(is_spent & ~is_large) and (rest := beyond(length)) is not None:
            is_spent &= rest < above[index + 1] + np.log(_TABLE_ERROR / 64)
        value = np.where(is_large, np.log1p(-np.exp(below[index])), above[index + 1])
        error = np.where(is_large, _TABLE_ERROR * np.exp(below[index] - value), _error(value))
        error = np.where(is_large | is_spent, error, np.inf)
        if np.all(is_large | is_spent):
            break
        length *= 2
    return value, error
