"""The functions of the language that SymPy lacks, or defines in another way."""

import math
from collections.abc import Sequence
from typing import TypeVar

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

T = TypeVar("T")


class Indicator(sp.Expr):
    """1 where the condition holds, else 0."""

    is_commutative = True
    is_integer = True
    is_nonnegative = True
    is_number = False

    def __new__(cls, condition: sp.Basic) -> sp.Expr:
        condition = sp.sympify(condition, strict=True)
        if condition in (sp.true, sp.false):
            return sp.Integer(condition is sp.true)
        return super().__new__(cls, condition)

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"indicator({printer.doprint(self.args[0])})"


class Dirac(sp.Expr):
    """Dirac(X, x) is Dirac's delta at X = x: its expectation is the density of X there."""

    is_commutative = True
    is_number = False


class _Function(sp.Function):
    """SymPy would take the digits from whichever function of mpmath has the name of the class."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        from symcomp._numeric.constants import as_float  # which is built on this module

        return as_float(self, prec) if self.is_number else None


class Phi(_Function):
    """The standard normal distribution function."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if isinstance(x, Phi_inv):
            return x.args[0]
        if isinstance(-x, Phi_inv):
            return 1 - (-x).args[0]
        return {sp.S.Zero: sp.S.Half, sp.oo: sp.S.One, -sp.oo: sp.S.Zero}.get(x)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)

    def _eval_rewrite_as_erf(self, x: sp.Expr, **hints: object) -> sp.Expr:
        return (1 + sp.erf(x / sp.sqrt(2))) / 2

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_real or None


class Phi_inv(_Function):
    """The standard normal quantile."""

    nargs = 1

    def _eval_rewrite_as_erfinv(self, q: sp.Expr, **hints: object) -> sp.Expr:
        return sp.sqrt(2) * sp.erfinv(2 * q - 1)


def matrix_parts(entries: Sequence[T]) -> tuple[list[T], list[list[T]], list[T]]:
    """The row, the square matrix and the column whose entries these are, in that order."""
    size = math.isqrt(len(entries) + 1) - 1
    row, *matrix, column = (list(entries[k : k + size]) for k in range(0, len(entries), size))
    return row, matrix, column


class matrix_exp(_Function):
    """row exp(x matrix) column. After x come the entries of the three, the matrix by rows."""

    @classmethod
    def eval(cls, x: sp.Expr, *entries: sp.Expr) -> sp.Expr | None:
        row, matrix, column = matrix_parts(entries)
        if len(row) == 1 or x == 0:
            return sp.Matrix(row).dot(column) * sp.exp(matrix[0][0] * x)
        return None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 1:
            return super().fdiff(argindex)
        row, matrix, column = matrix_parts(self.args[1:])
        return matrix_exp(*self.args[: -len(row)], *(sp.Matrix(matrix) * sp.Matrix(column)))

    def _eval_is_real(self) -> bool | None:
        return all(arg.is_real for arg in self.args) or None

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        def shown(rows: list[list[sp.Expr]]) -> str:
            cells = r" \\ ".join(" & ".join(map(printer._print, line)) for line in rows)
            return rf"\begin{{pmatrix}}{cells}\end{{pmatrix}}"

        row, matrix, column = matrix_parts(self.args[1:])
        factor = printer.parenthesize(self.args[0], PRECEDENCE["Mul"], strict=True)
        text = rf"{shown([row])} \exp\left({factor} {shown(matrix)}\right) {shown([[c] for c in column])}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class hyp1f1(_Function):
    """Kummer's function 1F1(a; b; z)."""

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z.is_zero or a.is_zero else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, z = self.args
        return a / b * hyp1f1(a + 1, b + 1, z) if argindex == 3 else super().fdiff(argindex)

    def _eval_rewrite_as_hyper(self, a: sp.Expr, b: sp.Expr, z: sp.Expr, **hints: object) -> sp.Expr:
        return sp.hyper([a], [b], z)


class hyp2f1(_Function):
    """Gauss's function 2F1(a, b; c; z)."""

    nargs = 4

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z.is_zero or a.is_zero or b.is_zero else None

    def fdiff(self, argindex: int = 4) -> sp.Expr:
        a, b, c, z = self.args
        return a * b / c * hyp2f1(a + 1, b + 1, c + 1, z) if argindex == 4 else super().fdiff(argindex)

    def _eval_rewrite_as_hyper(self, *args: sp.Expr, **hints: object) -> sp.Expr:
        return sp.hyper(args[:2], args[2:3], args[3])


class hyperu(_Function):
    """Tricomi's function U(a, b, z)."""

    nargs = 3

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, z = self.args
        return -a * hyperu(a + 1, b + 1, z) if argindex == 3 else super().fdiff(argindex)


class betainc(_Function):
    """betainc(a, b, x): the regularised incomplete beta function I_x(a, b)."""

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return x if x in (0, 1) and a.is_positive and b.is_positive else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, x = self.args
        return x ** (a - 1) * (1 - x) ** (b - 1) / sp.beta(a, b) if argindex == 3 else super().fdiff(argindex)

    # SymPy's printers go by the name too, and its own betainc has four arguments and is not regularised.
    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        a, b, x = map(printer._print, self.args)
        return rf"I_{{{x}}}\left({a}, {b}\right)" + ("" if exp is None else f"^{{{exp}}}")

    def _mpmathcode(self, printer: CodePrinter) -> str:
        a, b, x = map(printer._print, self.args)
        return f"{printer._module_format('mpmath.betainc')}({a}, {b}, 0, {x}, regularized=True)"

    def _numpycode(self, printer: CodePrinter) -> str:
        a, b, x = map(printer._print, self.args)
        return f"{printer._module_format('scipy.special.betainc')}({a}, {b}, {x})"


class stirling2(_Function):
    """The number of ways to split n things into k non-empty groups."""

    nargs = 2

    @classmethod
    def eval(cls, n: sp.Expr, k: sp.Expr) -> sp.Expr | None:
        small = n.is_Integer and k.is_Integer and 0 <= n <= 200 and k >= 0
        return stirling(n, k) if small else None
