"""Logarithmic derivatives, and the linear differential equation that a formula satisfies."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symcomp._derive.normal_form import NormalForm
from symcomp._laws import functions
from symcomp._laws.quantities import Binder, Quantity
from symcomp._laws.region import Region

_HIGHEST_ORDER = 4
_LARGEST_POWER = 8
_KINKED = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.sign, functions.Indicator)
_OPAQUE = (Quantity, Binder, sp.Sum, sp.Product, sp.Integral)


class Equation(NamedTuple):
    """The sum of weights[d] times the d-th derivative is `source`. All are polynomials."""

    weights: tuple[sp.Expr, ...]
    source: sp.Expr


def is_smooth(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `formula` is explicit in x and has no cases."""
    return not any(x in part.free_symbols for part in formula.atoms(*_KINKED, *_OPAQUE))


def linear_equations(formula: sp.Expr, z: sp.Symbol, region: Region) -> Iterator[Equation]:
    """Equations with polynomial coefficients, by rising order, with and without a right side.

    Derivatives are written in the generators of a normal form, where a linear dependence is a null vector.
    """
    hidden = {
        part: sp.Dummy() for part in formula.atoms(*_OPAQUE, sp.Piecewise) if z not in part.free_symbols
    }
    formula, exponents = formula.xreplace(hidden), {}
    for power in formula.atoms(sp.Pow):  # a large power is better not multiplied out
        if power.exp.is_Rational and abs(power.exp) > _LARGEST_POWER and power.base.has(z):
            exponents[power] = power.base ** hidden.setdefault(power.exp, sp.Dummy(real=True))
    derivatives = _Derivatives(formula.xreplace(exponents), z)
    table, shown = NormalForm(region), {dummy: part for part, dummy in hidden.items()}
    forms: list[sp.Expr] = []
    for _, derivative in zip(range(_HIGHEST_ORDER + 1), derivatives, strict=False):
        forms.append(table.of(derivative))
        vector = _dependence(forms, table, z, derivatives.unknowns) if forms[1:] else None
        if vector is not None:
            yield Equation(tuple(weight.xreplace(shown) for weight in vector), sp.S.Zero)
            return
        vector = _dependence([sp.S.NegativeOne, *forms], table, z, derivatives.unknowns)
        if vector is not None and vector[-1] != 0:
            source, *weights = (weight.xreplace(shown) for weight in vector)
            yield Equation(tuple(weights), source)


def _second_derivative(call: sp.Expr, value: sp.Expr, slope: sp.Expr) -> sp.Expr | None:
    """From the equation that defines a special function of its last argument."""
    match call:
        case sp.besselk(args=(order, u)) | sp.besseli(args=(order, u)):
            return (1 + order**2 / u**2) * value - slope / u
        case functions.hyp1f1(args=(a, b, u)) | functions.hyperu(args=(a, b, u)):
            return (a * value - (b - u) * slope) / u
        case functions.hyp2f1(args=(a, b, c, u)):
            return (a * b * value - (c - (a + b + 1) * u) * slope) / (u * (1 - u))
    return None


class _Derivatives:
    """Successive derivatives, in which a special function and its slope are two unknowns."""

    def __init__(self, formula: sp.Expr, z: sp.Symbol) -> None:
        self._z = z
        self._rates: dict[sp.Dummy, sp.Expr] = {}
        values = {}
        for call in sorted(formula.atoms(sp.Function), key=sp.default_sort_key):
            value, slope, argument = sp.Dummy(), sp.Dummy(), call.args[-1]
            second = _second_derivative(call, value, slope)
            if second is not None and argument.has(z) and not sp.Tuple(*call.args[:-1]).has(z):
                values[call] = value
                self._rates |= {value: slope * argument.diff(z), slope: second * argument.diff(z)}
        self._formula = formula.xreplace(values)
        self.unknowns = {z, *self._rates}

    def __iter__(self) -> Iterator[sp.Expr]:
        expr = self._formula
        while True:
            yield expr
            expr = expr.diff(self._z) + sp.Add(*(expr.diff(y) * rate for y, rate in self._rates.items()))


def _dependence(
    forms: list[sp.Expr], table: NormalForm, z: sp.Symbol, unknowns: set[sp.Symbol]
) -> list[sp.Expr] | None:
    """Polynomials in z without a common factor that weight `forms` to 0."""
    weights = [sp.Dummy() for _ in forms]
    top = table.numerator(sp.Add(*(w * sp.factor(form) for w, form in zip(weights, forms, strict=True))))
    moving = [g for g in top.free_symbols - {z} if table.meaning(g).free_symbols & unknowns]
    equations = sp.Poly(top, *moving).coeffs() if moving else [top]
    matrix = sp.Matrix([[sp.expand(equation).coeff(w) for w in weights] for equation in equations])
    kernel = DomainMatrix.from_Matrix(matrix).nullspace().to_Matrix()
    if not kernel.rows:
        return None
    vector = list(kernel.row(kernel.rows - 1))
    common = sp.gcd_list(vector)
    return [table.meaning(sp.factor(sp.cancel(entry / common))) for entry in vector]
