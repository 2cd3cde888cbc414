"""Recurrences of order one, from the ratio of successive masses."""

from dataclasses import replace

import sympy as sp

from symcomp._derive.algebra import collected, tidy
from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.recurrences.calculus import is_smooth
from symcomp._derive.recurrences.relation import (
    Recursion,
    formula_of,
    in_all_cases,
    index_range,
    mass,
    shown,
    solved,
)
from symcomp._laws import functions
from symcomp._laws.phrase import phrase
from symcomp._laws.region import Region
from symcomp._laws.support import support_of

_LARGE = 8
_GAMMA_LIKE = (sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.ff, sp.beta)
_NOT_HYPERGEOMETRIC = (sp.besselk, sp.besseli, functions.hyp1f1, functions.hyperu)


def by_ratio(count: sp.Expr, k: sp.Symbol, region: Region) -> Recursion | None:
    """The lowest mass may be an exception, as in a zero-modified law."""
    support = support_of(count, region)
    for start in (support.lower, support.lower + 1):
        if region.proves(start >= support.upper):
            break
        formula = formula_of(mass(count, k), region.given(*index_range(k, start, support.upper)))
        found = None if formula is None else _from(formula, (start, support.upper), count, k, region)
        if found or (formula is not None and is_smooth(formula, k)):
            return found
    return None


def _without_large_shifts(term: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, dict[sp.Dummy, sp.Expr]]:
    """Symbols for the large numbers in gamma functions and their kin, which a normal form leaves apart."""
    symbols: dict[sp.Expr, sp.Dummy] = {}

    def masked(argument: sp.Expr) -> sp.Expr:
        shift, rest = argument.as_coeff_Add()
        return rest + symbols.setdefault(shift, sp.Dummy(real=True)) if abs(shift) > _LARGE else argument

    calls = (call for call in term.atoms(*_GAMMA_LIKE) if k in call.free_symbols)
    term = term.xreplace({call: call.func(*map(masked, call.args)) for call in calls})
    return term, {symbol: number for number, symbol in symbols.items()}


def _from(
    formula: sp.Expr, ends: tuple[sp.Expr, sp.Expr], count: sp.Expr, k: sp.Symbol, region: Region
) -> Recursion | None:
    start, upper = ends
    stated = index_range(k, start, upper)
    if any(k in call.free_symbols for call in formula.atoms(*_NOT_HYPERGEOMETRIC)):
        return None
    inside = region.given(*index_range(k, start + 1, upper))

    def ratio_of(term: sp.Expr) -> sp.Expr | None:
        term, numbers = _without_large_shifts(term, k)
        ratio = None if term == 0 else as_rational_function(term / term.xreplace({k: k - 1}), k, inside)
        return None if ratio is None else sp.cancel(ratio.xreplace(numbers))

    ratio = in_all_cases(formula, k, ratio_of, inside)
    if ratio is None:
        return None
    top, bottom = sp.fraction(sp.together(ratio))
    ends_by_itself = upper != sp.oo and sp.expand(top.xreplace({k: upper + 1})) == 0
    last = sp.oo if ends_by_itself and not sp.cancel(bottom / k).has(k) else upper
    found = solved(count, k, {0: bottom, 1: -top}, start + 1, "ratio", region, last=last)
    if found is None:
        return None
    steps = (
        shown("masses", phrase("The masses are"), found.term, tidy(formula, region.given(*stated)), stated),
        shown(
            "ratio",
            phrase("In the ratio of two successive masses all cancels but a rational function of {0}:", k),
            found.term / found.at(k - 1),
            collected(ratio, region),
            (*index_range(k, found.first, upper), *found.provided),
        ),
    )
    return replace(found, steps=steps)
