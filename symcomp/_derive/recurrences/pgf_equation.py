"""Recurrences from the differential equation of the pgf."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.records import Step
from symcomp._derive.recurrences.calculus import Equation, is_smooth, linear_equations
from symcomp._derive.recurrences.relation import (
    Recursion,
    by_powers,
    in_order,
    new_symbol,
    pgf_formula,
    shown,
    solved,
)
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Pgf
from symcomp._laws.region import Region


def pgf_equations(count: sp.Expr, z: sp.Symbol, region: Region) -> Iterator[tuple[Equation, Step]]:
    """Each equation, with the step that states the pgf."""
    formula, inside = pgf_formula(count, z, region)
    if formula is not None and is_smooth(formula, z):
        words = phrase("The probability generating function is")
        stated = shown("pgf", words, Pgf(count, z), tidy(formula, inside), (z > 0, z < 1))
        yield from ((equation, stated) for equation in linear_equations(formula, z, inside))


def by_pgf_equation(count: sp.Expr, k: sp.Symbol, region: Region) -> Iterator[Recursion]:
    z = new_symbol("zsw", region, count, k)
    for equation, stated in pgf_equations(count, z, region):
        terms = {
            (order, power): weight
            for order, polynomial in enumerate(equation.weights)
            for (power,), weight in sp.Poly(polynomial, z).terms()
            if weight != 0
        }
        reach = max(order - power for order, power in terms)
        weights: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for (order, power), weight in terms.items():
            lag = reach - order + power
            weights[lag] += weight * sp.ff(k - lag, order)
        first = reach + (0 if equation.source == 0 else sp.degree(equation.source, z) + 1)
        if found := solved(count, k, weights, sp.S(first), "pgf", region):
            words = phrase("Comparing the coefficients of {0} on both sides gives", z ** (k - reach))
            yield replace(found, steps=(stated, _displayed(equation, count, z, region)), words=words)


def _displayed(equation: Equation, count: sp.Expr, z: sp.Symbol, region: Region) -> Step:
    derivatives = [Pgf(count, z)]
    for _ in equation.weights[1:]:
        derivatives.append(derivatives[-1].diff(z))
    (lead, highest), *others = reversed(list(zip(equation.weights, derivatives, strict=True)))
    sign = -1 if sp.Poly(lead, z).EC().could_extract_minus_sign() else 1
    right = [by_powers(-sign * weight, z, region) * derivative for weight, derivative in others]
    words = "It satisfies a linear differential equation with polynomial coefficients:"
    return shown(
        "pgf_equation",
        phrase(words if others else "Clear the denominator:"),
        by_powers(sign * lead, z, region) * highest,
        in_order([*right, by_powers(sign * equation.source, z, region)]),
        (z > 0, z < 1),
    )
