"""Tables of a lattice law in doubles, as logarithms, each probability within 1e-12 relative.

A compound runs Panjer's recursion in doubles beside a running estimate of its error. Whatever that
does not vouch for, and every other law, is computed in balls and rounded.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symcomp._numeric.balls.number import ZERO, ImpreciseError, accuracy, is_zero, recording
from symcomp._numeric.calculus.power_series import Table
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound.lattice_sums import CompoundTables
from symcomp._numeric.distributions.compound.tabular import chernoff, length_for
from symcomp._numeric.distributions.custom import CustomCount
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.evaluator import ESTIMATED_CAP, RIGOROUS_CAP, Point
from symcomp._numeric.floats import recursion
from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.floats.compiler import RELATIVE_ERROR
from symcomp._numeric.floats.recursion import ROUNDING, Vector
from symcomp._numeric.program import compile_expr
from symcomp._runtime.errors import OutOfReachError

_BITS, _NEEDED_BITS = 128, 56  # of the first pass in balls, and of an entry that is to be a double
_SHORTEST = 512  # balls are quicker for a shorter table
_SMALLEST = 1e-280  # nearer to underflow, the terms of a sum may have lost digits
_NEGLIGIBLE = 1e-305  # a claim mass that cannot matter to a result above _SMALLEST
_LEAST_TILT = fmpq(1, 2**64)  # an mgf that is infinite here is so wherever a table could use it


class LogTable(NamedTuple):
    step: sp.Rational
    logs: Array


def log_masses(expr: sp.Expr, point: Point, length: int) -> LogTable | None:
    """log P(expr = k step) for k below `length`. None unless `expr` is on a lattice of values >= 0."""
    length_for(length - 1)
    bits, cap = _BITS, RIGOROUS_CAP
    while bits <= cap:
        with recording(bits) as record:
            try:
                law = distribution_of(expr)({key: compile_expr(value)({}) for key, value in point.items()})
                if not law.is_tabular:
                    return None
                logs = _quick_logs(law, length) if bits == _BITS else None
                if logs is not None or (logs := _logs(law.masses(length))) is not None:
                    return LogTable(sp.Rational(int(law.spacing.p), int(law.spacing.q)), logs)
            except ImpreciseError:
                pass
            bits, cap = 2 * bits, cap if all(record.methods.values()) else ESTIMATED_CAP
    raise OutOfReachError(f"the probabilities of {expr} cannot all be had to the accuracy of a double")


def log_beyond(expr: sp.Expr, point: Point, length: int) -> float | None:
    """Chernoff's bound on the logarithm of the mass beyond that table. None if no mgf is at hand."""
    with recording(_BITS):
        law = distribution_of(expr)({key: compile_expr(value)({}) for key, value in point.items()})
        if (mgf := law.mgf_bound(_LEAST_TILT)) is None or not arb(mgf).is_finite():
            return None
        bound = chernoff(law, length * law.spacing)
        return 0.0 if bound is None else -math.inf if is_zero(bound) else float(arb(bound).log())


def _is_settled(table: Table) -> bool:
    return all(accuracy(x) >= _NEEDED_BITS for x in table)


def _logs(table: Table) -> Array | None:
    if not _is_settled(table):
        return None
    return np.array([-math.inf if is_zero(x) else float(arb(x).log()) for x in table])


def _quick_logs(law: Distribution, length: int) -> Array | None:
    if length < _SHORTEST or not isinstance(law, CompoundTables):
        return None
    with np.errstate(all="ignore"):
        found = _compound(law, length)
        return None if found is None else np.log(found.values)


def _masses(law: Distribution, length: int) -> Vector | None:
    found = None
    if isinstance(law, CompoundTables):
        found = _compound(law, length)
    elif isinstance(law, CustomCount):
        found = _rational(law, length)
    if found is not None:
        return found
    table = law.masses(length)
    if not _is_settled(table):
        return None
    values = np.array([float(arb(x)) for x in table])
    return Vector(np.where(values < _NEGLIGIBLE, 0.0, values), ROUNDING)


def _rational(law: CustomCount, length: int) -> Vector | None:
    """Over a common denominator a difference of powers no longer cancels."""
    if law.ratio is None:
        return None
    first, last = (int(min(float(arb(end)), length)) for end in law.bounds)
    k = np.arange(first, min(last + 1, length), dtype=np.longdouble)
    sides, error = [], ROUNDING
    for polynomial, divisor in zip(law.ratio, (law.total, fmpq(1)), strict=True):
        scaled = [arb(c) / divisor for c in reversed(polynomial.coeffs())]
        coefficients = np.array([np.longdouble(float(c)) + float(c - float(c)) for c in scaled])
        sides.append(np.polyval(coefficients, k))
        mixed = coefficients.min() < 0
        growth = np.max(np.polyval(abs(coefficients), k) / abs(sides[-1]), initial=1) if mixed else 1
        error += float(growth * len(scaled) * np.finfo(np.longdouble).eps)
    values = np.zeros(length)
    values[first : last + 1] = sides[0] / sides[1]
    sound = accuracy(law.total) > 64 and error < RELATIVE_ERROR and np.all((values >= 0) & (values <= 1))
    return Vector(values, error) if sound else None


def _compound(law: CompoundTables, length: int) -> Vector | None:
    """n g(n) is a convolution of g with the series of (a + b) z F'/(1 - a F), for the claims' pgf F."""
    ratio = law.count.panjer_ratio()
    if ratio is None or not ratio[0] >= 0 or law.count.bounds.lower != 0:
        return None
    (a, b), idle = ratio, law.claim.mass(ZERO)
    start, scale = law.count.transform(Kernel(idle, is_base=True)), 1 / (1 - a * idle)
    constants = [start, scale * a, scale * (a + b)]
    if not (start > _SMALLEST and _is_settled(constants)) or (claims := _masses(law.claim, length)) is None:
        return None
    first, damping, rate = (float(arb(x)) for x in constants)
    index, error = np.arange(length, dtype=float), claims.error + 2 * ROUNDING
    weights: Vector | None = Vector(rate * index * claims.values, error)
    if damping and weights is not None:
        weights = recursion.solved(np.ones(length), Vector(damping * claims.values, error), weights)
    if weights is None:
        return None
    source = Vector(np.where(index == 0, first, 0.0), ROUNDING)
    found = recursion.solved(np.maximum(index, 1), weights, source)
    return found if found is not None and _is_clear_of_underflow(found.values, law) else None


def _is_clear_of_underflow(values: Array, law: CompoundTables) -> bool:
    """Whether every small entry is a true 0: a point that no claim reaches from an earlier one."""
    small = values < _SMALLEST
    if not small.any():
        return True
    stop = int(np.flatnonzero(small)[-1]) + 1
    if values[small].any() or stop > _SHORTEST:
        return False
    sizes = [not is_zero(x) for x in law.claim.masses(stop)]
    return not np.convolve(~small[:stop], sizes)[:stop][small[:stop]].any()
