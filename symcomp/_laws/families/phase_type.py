"""The time until a Markov chain with finitely many states is absorbed."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import sympy as sp

from symcomp._laws.family import Continuous, Examples, Floats
from symcomp._laws.functions import matrix_exp
from symcomp._laws.parameters import LIST, Parameter
from symcomp._laws.scope import Draws, Generator
from symcomp._laws.variable import Elsewhere, Requirement
from symcomp._runtime.errors import InputError

MAX_PHASES = 32
_S = sp.Dummy("s")


class PhaseType(Continuous):
    """Survival function alpha exp(T x) 1, for an initial vector alpha and a sub-generator T given by rows."""

    title = "phase-type"
    elsewhere = Elsewhere(r="actuar::dphtype(x, alpha, T)")
    alpha = Parameter(LIST)
    T = Parameter(LIST)
    examples: ClassVar[Examples] = ({"alpha": [1, 0], "T": [[-3, 3], [0.5, -2]]},)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        alpha, rows = given["alpha"], given["T"]
        lists = [alpha, *rows]
        square = all(isinstance(row, sp.Tuple) and len(row) == len(rows) for row in lists)
        if not rows or not square or not all(isinstance(cell, sp.Expr) for row in lists for cell in row):
            raise InputError(
                "PhaseType takes n probabilities and n rows of n rates: PhaseType([1, 0], [[-2, 2], [0, -3]])"
            )
        if len(rows) > MAX_PHASES:
            raise InputError(f"PhaseType takes at most {MAX_PHASES} phases, not {len(rows)}")
        return given

    def requirements(self) -> Iterator[Requirement]:
        for chance in self.alpha:
            yield Requirement(chance >= 0, f"alpha of PhaseType cannot be negative, as {chance} is")
        yield Requirement(
            sp.Eq(total := sp.cancel(sp.Add(*self.alpha)), 1),
            f"alpha of PhaseType must add up to 1, not {total}: for an atom at 0, mix with Constant(0)",
        )
        for i, row in enumerate(self.T):
            for rate in (*row[:i], *row[i + 1 :]):
                yield Requirement(rate >= 0, f"T of PhaseType cannot have {rate} < 0 off its diagonal")
            yield Requirement(sp.Add(*row) <= 0, f"row {i + 1} of T of PhaseType must add up to 0 or less")
        for minor in _leading_minors(sp.Matrix(self.T), sp.S.Zero):
            yield Requirement(minor > 0, "T of PhaseType must let the chain end from every phase")

    @cached_property
    def _levels(self) -> list[list[int]]:
        """The phases, by the number of jumps that first reach them."""
        levels, level = [], [i for i, chance in enumerate(self.alpha) if chance != 0]
        unseen = set(range(len(self.alpha)))
        while level:
            levels.append(level)
            unseen -= set(level)
            level = [j for j in sorted(unseen) if any(self.T[i][j] != 0 for i in level)]
        return levels

    @cached_property
    def _chain(self) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
        """alpha, T and a column of ones, without the phases that are never reached."""
        kept = sorted(i for level in self._levels for i in level)
        start = sp.Matrix([[self.alpha[i] for i in kept]])
        return start, sp.Matrix(self.T).extract(kept, kept), sp.ones(len(kept), 1)

    @cached_property
    def _transform(self) -> tuple[sp.Expr, sp.Expr]:
        """The numerator and the denominator of the mgf at _S, by the matrix determinant lemma."""
        start, rates, ones = self._chain
        bottom, restarted = (_shifted_determinant(matrix) for matrix in (rates, rates - rates * ones * start))
        return sp.expand(bottom - restarted), bottom

    def _flow(self, x: sp.Expr, column: sp.Matrix) -> sp.Expr:
        start, rates, _ = self._chain
        return matrix_exp(x, *start, *rates, *column)

    def density(self, x: sp.Expr) -> sp.Expr:
        _, rates, ones = self._chain
        return self._flow(x, -rates * ones)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._flow(x, self._chain[2])

    def upper_mean(self, x: sp.Expr) -> sp.Expr:
        return x * self.survival(x) + self._flow(x, self._sojourns * self._chain[2])

    @cached_property
    def _sojourns(self) -> sp.Matrix:
        return (-self._chain[1]).inv()

    def mgf(self, t: sp.Expr) -> sp.Expr:
        top, bottom = self._transform
        return (top / bottom).xreplace({_S: t})

    @cached_property
    def _minors(self) -> list[sp.Expr]:
        rates = self._chain[1]
        if rates.is_upper or rates.is_lower:
            return [-rate - _S for rate in rates.diagonal()]
        return _leading_minors(rates, _S)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        """That -T - t is a nonsingular M-matrix."""
        return sp.And(*(minor.xreplace({_S: t}) > 0 for minor in self._minors))

    def moment(self, order: sp.Expr) -> sp.Expr | None:
        if not (order.is_Integer and order >= 0):
            return None
        start, _, ones = self._chain
        return sp.factorial(order) * sp.factor((start * self._sojourns**order * ones)[0])

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        """Near 0 the density is of the order x^k, if the shortest way out takes k jumps between phases."""
        exits = (k for k, level in enumerate(self._levels) if any(sp.Add(*self.T[i]) != 0 for i in level))
        return order + 1 + next(exits, 0) > 0

    def draw(self, rng: Generator, at: Floats) -> Draws:
        import numpy as np

        draws = len(at(self.alpha[0]))
        if any(
            np.ptp(at(cell)) for row in (self.alpha, *self.T) for cell in row if draws and not cell.is_number
        ):
            return None  # parameters that differ from draw to draw are left to inversion
        times, running = np.zeros(draws), np.arange(draws)
        if not draws:
            return times
        start, *rows = (np.array([at(cell)[0] for cell in row]) for row in (self.alpha, *self.T))
        rates, size = np.array(rows), len(rows)
        leaving = -rates.diagonal()
        thresholds = np.cumsum((rates + np.diag(leaving)) / leaving[:, None], axis=1)
        phases = rng.choice(size, draws, p=start / start.sum())
        while running.size:
            times[running] += rng.exponential(1 / leaving[phases])
            phases = (rng.random(running.size)[:, None] >= thresholds[phases]).sum(axis=1)
            running, phases = running[phases < size], phases[phases < size]
        return times


def _shifted_determinant(matrix: sp.Matrix) -> sp.Expr:
    """det(-matrix - _S)."""
    return sp.Add(*(c * (-_S) ** k for k, c in enumerate(matrix.charpoly().all_coeffs()[::-1])))


def _leading_minors(matrix: sp.Matrix, shift: sp.Expr) -> list[sp.Expr]:
    """Those of -matrix - shift."""
    return [_shifted_determinant(matrix[:k, :k]).xreplace({_S: shift}) for k in range(1, matrix.rows + 1)]
