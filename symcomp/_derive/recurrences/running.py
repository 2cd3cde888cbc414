"""Running a recursion in ball arithmetic, at a precision that rises until every digit is settled."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy as sp
from flint import fmpq, fmpq_poly

from symcomp._derive.engine import closed_form
from symcomp._derive.recurrences.answer import recursion_for
from symcomp._derive.recurrences.expansions import Masses
from symcomp._derive.recurrences.relation import LAG, Recursion, index_range, mass
from symcomp._derive.recurrences.search import find
from symcomp._derive.shapes import law_of
from symcomp._derive.values import value_of
from symcomp._laws.conditions import region_of
from symcomp._laws.operations import Compound
from symcomp._laws.quantities import P, Quantity
from symcomp._laws.questions import Question
from symcomp._laws.region import Region, opaque_parts
from symcomp._numeric.balls.number import ZERO, Number, is_infinite, rational, tidy
from symcomp._numeric.evaluator import Value, pin_sequence
from symcomp._numeric.program import compile_expr
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError

MOST_TERMS, MOST_CONVOLVED = 1_000_000, 20_000
_MOST_DIRECT = 32  # terms that the recursion cannot settle, such as a 0 left by cancellation

Column = list[Number]


def run(question: Question, last: int, digits: int) -> list[Value]:
    """The terms from 0 to `last` of a sequence without symbols."""
    _, found, _ = recursion_for(question, region_of(question))
    if found.method == "integral":
        raise InputError("an integral equation has no terms to list: evaluate pdf(S, x) instead")
    limit = MOST_CONVOLVED if found.order == sp.oo else MOST_TERMS
    if last > limit:
        raise OutOfReachError(f"this recursion is run up to index {limit:,} at most, not {last:,}")
    values = pin_sequence(lambda: _terms(found, last), digits)
    missing = [index for index, value in enumerate(values) if value is None]
    if len(missing) > _MOST_DIRECT:
        raise OutOfReachError(
            f"from index {missing[0]} on, the recursion loses more digits than a higher precision makes up:"
            " ask for fewer terms, or evaluate single ones"
        )
    return [value or value_of(found.at(index), {}, digits) for index, value in enumerate(values)]


def _terms(found: Recursion, last: int) -> Column:
    k, top = found.index, int(sp.Min(last, found.highest))
    terms = _starts(found, min(int(found.first) - 1, top))
    forcing, divisor = _column(sp.Add(*found.forcing), k, top, found.first), _column(found.divisor, k, top)
    fixed = [
        (int(lag), _column(c, k, top, found.first)) for lag, c in found.coefficients.items() if lag.is_Integer
    ]
    sums = [s for lag, c in found.coefficients.items() if lag.has(LAG) for s in _sums(lag, c, k, top)]
    divides = found.divisor != 1
    for index in range(len(terms), top + 1):
        if divides and divisor[index] == 0:
            raise UndefinedError(f"the recursion divides by 0 at index {index}")
        total = forcing[index]
        for lag, column in fixed:
            if lag <= index:
                total += column[index] * terms[index - lag]
        for convolution in sums:
            total += convolution(terms)
        terms.append(tidy(total / divisor[index] if divides else total))
    return terms + [ZERO] * (last - top)


def _starts(found: Recursion, top: int) -> Column:
    if found.method == "Willmot":  # one formula serves for all of them
        return _tabulated(found.term, found.index, top)
    return [ZERO if index < found.lowest else _number(found.at(index)) for index in range(top + 1)]


def _sums(lag: sp.Expr, coefficient: sp.Expr, k: sp.Symbol, top: int) -> Iterator[Callable[[Column], Number]]:
    """The sum over all lags, as dot products: a factor that depends on k alone is taken out."""
    masks = opaque_parts(coefficient) | {b: sp.Dummy() for b in coefficient.atoms(sp.binomial)}
    meanings = {mask: part for part, mask in masks.items()}
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    parts = (
        sp.Add.make_args(sp.expand_mul(coefficient.xreplace(masks))) if coefficient.has(k) else [coefficient]
    )
    for part in parts:
        inner, outer = part.xreplace(meanings).as_independent(k, as_Add=False)
        groups[outer] += inner
    for outer, inner in groups.items():
        yield _convolution(int(lag / LAG), outer, _column(inner, LAG, top, sp.S.One), k)


def _convolution(stride: int, outer: sp.Expr, weights: Column, k: sp.Symbol) -> Callable[[Column], Number]:
    weights, factor, is_mixed = weights[1:], compile_expr(outer), outer.has(LAG)
    while weights and weights[-1] == 0:
        weights.pop()

    def total(terms: Column) -> Number:
        index = fmpq(len(terms))
        earlier = terms[-stride : -stride * (len(weights) + 1) : -stride]
        products = map(operator.mul, weights, earlier)
        if is_mixed:
            return sum((factor({k: index, LAG: fmpq(j)}) * p for j, p in enumerate(products, 1)), ZERO)
        return factor({k: index}) * sum(products, ZERO)

    return total


def _number(expr: sp.Expr) -> Number:
    form = closed_form(expr, Region())
    if not form.conditions:
        with suppress(UndefinedError):  # a formula may have a gap that the quantity has not
            return _finite(compile_expr(form.expr)({}))
    return _finite(compile_expr(expr)({}))


def _finite(number: Number) -> Number:
    if is_infinite(number):
        raise UndefinedError("the recursion meets a moment that is infinite: ask for fewer terms")
    return number


def _column(expr: sp.Expr, index: sp.Symbol, top: int, first: sp.Expr = sp.S.Zero) -> Column:
    """`expr` at index = 0, ..., top, with zeros before `first`."""
    start = min(int(first), top + 1)
    masks = {part: sp.Dummy() for part in opaque_parts(expr)}
    constants = {mask: _number(part) for part, mask in masks.items() if index not in part.free_symbols}
    moving = {mask: _sequence(part, index, top) for part, mask in masks.items() if mask not in constants}
    program, env = compile_expr(expr.xreplace(masks)), constants
    if index not in expr.free_symbols:
        return [ZERO] * start + [program(env)] * (top + 1 - start)
    if not masks and (pair := _polynomials(expr, index)):
        return [ZERO] * start + [pair[0](place) / pair[1](place) for place in range(start, top + 1)]
    column: Column = [ZERO] * start
    for place in range(start, top + 1):
        env[index] = fmpq(place)
        for mask, values in moving.items():
            env[mask] = values[place]
        column.append(program(env))
    return column


def _polynomials(expr: sp.Expr, index: sp.Symbol) -> list[fmpq_poly]:
    """Numerator and denominator, if both have rational coefficients: FLINT evaluates those fastest."""
    if not expr.is_rational_function(index):
        return []
    parts = [sp.Poly(part, index).all_coeffs()[::-1] for part in sp.fraction(sp.together(expr))]
    is_rational = all(weight.is_Rational for part in parts for weight in part)
    return [fmpq_poly(list(map(rational, part))) for part in parts] if is_rational else []


def _sequence(quantity: sp.Expr, index: sp.Symbol, top: int) -> Column:
    """The masses or moments of the claims, or of a sum of them."""
    law = law_of(quantity.subject.lhs, Compound) if isinstance(quantity, P) else None
    if law is not None and law.count.is_Integer:
        return _power(_sequence(mass(law.claim, index), index, top), int(law.count))
    if law is not None:
        with suppress(OutOfReachError):
            return _terms(find(law.variable, Masses(sp.Symbol("k", real=True)), Region()), top)
    return _tabulated(quantity, index, top)


def _tabulated(quantity: sp.Expr, index: sp.Symbol, top: int) -> Column:
    form = closed_form(quantity, Region(index_range(index, sp.S.Zero)))
    if not form.conditions and not form.expr.has(Quantity):
        program = compile_expr(form.expr)
        with suppress(UndefinedError):
            return [_finite(program({index: fmpq(place)})) for place in range(top + 1)]
    return [_number(quantity.xreplace({index: sp.Integer(place)})) for place in range(top + 1)]


def _power(masses: Column, copies: int) -> Column:
    result, weights = masses, masses[: 1 + max((i for i, p in enumerate(masses) if not p == 0), default=0)]  # noqa: SIM201
    for _ in range(copies - 1):
        result = [tidy(sum(map(operator.mul, weights, result[i::-1]), ZERO)) for i in range(len(masses))]
    return result
