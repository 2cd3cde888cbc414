"""A recurrence with the argument for it, and the tools that all ways of finding one share."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symcomp._derive.algebra import collected
from symcomp._derive.engine import closed_form
from symcomp._derive.identities import is_zero
from symcomp._derive.records import Shorthand, Statement, Step
from symcomp._laws.parameters import is_whole
from symcomp._laws.phrase import Phrase
from symcomp._laws.quantities import P, Pgf
from symcomp._laws.ranges import Sum
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Composite, Variable
from symcomp._runtime.deadline import stretched

Method = Literal["ratio", "Willmot", "pgf", "series", "compound", "integral"]

LAG = sp.Dummy("j", integer=True)  # runs from 1 for as long as a term is left to look back on
MOST_STARTS = 64
_SECONDS_PER_PROOF = 1.0


@dataclass(frozen=True)
class Recursion:
    """divisor * term = forcing + the sum of coefficient * (term at index - lag), from `first` to `last`.

    A lag is a whole number or a multiple of LAG. Terms below `lowest` and above `highest` are 0.
    """

    term: sp.Expr
    index: sp.Symbol
    coefficients: Mapping[sp.Expr, sp.Expr]
    first: sp.Expr
    method: Method
    steps: tuple[Step, ...] = ()  # not yet checked
    lowest: sp.Expr = sp.S.Zero
    highest: sp.Expr = sp.oo
    last: sp.Expr = sp.oo
    divisor: sp.Expr = sp.S.One
    forcing: tuple[sp.Expr, ...] = ()
    rates: tuple[sp.Expr, ...] = ()  # if each part of the forcing is a multiple of a Poisson mass
    provided: tuple[sp.Basic, ...] = ()  # further conditions, such as that a denominator is not 0
    words: Phrase = field(default=Phrase("Hence"))
    start: sp.Expr | None = None  # a formula for the term at 0, where the argument gives one
    asides: tuple[Statement, ...] = ()
    closing: Phrase | None = None
    inner: "Recursion | None" = None  # for claims that are themselves compound
    helpers: tuple[Variable, ...] = ()
    shorthands: tuple[Shorthand, ...] = ()

    @property
    def order(self) -> sp.Expr:
        endless = self.method == "integral" or any(lag.has(LAG) for lag in self.coefficients)
        return sp.oo if endless else max(self.coefficients)

    def at(self, index: sp.Expr | int) -> sp.Expr:
        return self.term.xreplace({self.index: sp.sympify(index, strict=True)})

    @property
    def right(self) -> sp.Expr:
        """The formula for the term."""
        parts = []
        for lag, coefficient in self.coefficients.items():
            part = coefficient * self.at(self.index - lag)
            reach = self.index if lag == LAG else sp.floor(self.index * LAG / lag)
            parts.append(Sum(part, (LAG, 1, reach)) if lag.has(LAG) else part)
        total = in_order([*parts, *self.forcing])
        return total if self.divisor == 1 else sp.Mul(1 / self.divisor, total)

    @property
    def where(self) -> tuple[sp.Basic, ...]:
        if self.method == "integral":
            return self.index > 0, *self.provided
        return *index_range(self.index, self.first, self.last), *self.provided

    @property
    def starts(self) -> list[sp.Expr]:
        """The indices of the terms that must be known beforehand."""
        return [self.lowest + step for step in range(sp.expand(self.first - self.lowest))]


def index_range(index: sp.Symbol, first: sp.Expr, last: sp.Expr = sp.oo) -> tuple[sp.Basic, ...]:
    return is_whole(index), index >= first, *([] if last == sp.oo else [index <= last])


def mass(count: sp.Expr, index: sp.Expr) -> sp.Expr:
    return P(sp.Eq(count, index))


def poisson_mass(rate: sp.Expr, index: sp.Expr) -> sp.Expr:
    return sp.exp(-rate) * rate**index / sp.factorial(index)


def shown(
    rule: str, words: Phrase, left: sp.Expr | None, right: sp.Expr, where: Iterable[sp.Basic] = ()
) -> Step:
    return Step(rule, right, words, "unchecked", left, "=", tuple(where))


def in_order(terms: Iterable[sp.Expr]) -> sp.Expr:
    """A sum that keeps the order of its terms."""
    return sp.Add(*(term for term in terms if term != 0), evaluate=False)


def by_powers(expr: sp.Expr, x: sp.Symbol, region: Region) -> sp.Expr:
    """A rational function in factors, each of them arranged by powers of x."""

    def arranged(factor: sp.Expr) -> sp.Expr:
        base, exponent = factor.as_base_exp()
        if not (base.is_Add and base.has(x) and base.is_polynomial(x)):
            return factor
        terms = sp.Poly(base, x).terms()
        return sp.Add(*(collected(weight, region) * x**power for (power,), weight in terms)) ** exponent

    constant, moving = sp.factor(expr).as_independent(x, as_Add=False)
    constant, factors = collected(constant, region), list(sp.Mul.make_args(moving))
    for place, factor in enumerate(factors):
        subtracts = factor.is_Add and any(
            t.could_extract_minus_sign() and t.free_symbols for t in factor.args
        )
        if subtracts and constant.could_extract_minus_sign():
            constant, factors[place] = -constant, -factor
    return sp.Mul(*sp.Mul.make_args(constant), *map(arranged, factors))


def spelt_out(expr: sp.Expr) -> sp.Expr:
    """A variable with a composite law as its definition, whose own parts keep their names."""
    while isinstance(expr, Variable) and isinstance(expr.law, Composite):
        expr = expr.law.definition()
    return expr


def _names(expr: sp.Basic) -> set[str]:
    return {item.name for item in (*expr.free_symbols, *expr.atoms(Variable))}


def new_symbol(letters: str, region: Region, *beside: sp.Basic) -> sp.Symbol:
    """A symbol named by the first of `letters` that means nothing else."""
    taken = _names(sp.Tuple(*beside, *region.conditions))
    names = itertools.chain(letters, (f"{letters[0]}_{number}" for number in itertools.count(1)))
    return sp.Symbol(next(name for name in names if name not in taken), real=True)


def shorthand(letters: str, meaning: sp.Expr, index: sp.Symbol, model: sp.Basic) -> tuple[Shorthand, ...]:
    """A letter for the sequence, unless all of `letters` could be mistaken for the model's symbols."""
    names = _names(model)
    free = (c for c in letters if not any(re.fullmatch(rf"{c}(_.*|\d+)", name) for name in names))
    return tuple(Shorthand(letter, index, meaning) for letter in itertools.islice(free, 1))


def formula_of(quantity: sp.Expr, region: Region) -> sp.Expr | None:
    """What the rules make of `quantity`, if that holds on the whole region."""
    form = closed_form(quantity, region)
    return None if form.conditions or form.expr == quantity or form.expr.has(sp.nan, sp.zoo) else form.expr


def pgf_formula(count: sp.Expr, z: sp.Symbol, region: Region) -> tuple[sp.Expr | None, Region]:
    inside = region.given(z > 0, z < 1)
    return formula_of(Pgf(count, z), inside), inside


def in_all_cases(
    formula: sp.Expr, symbol: sp.Symbol, work: Callable[[sp.Expr], sp.Expr | None], region: Region
) -> sp.Expr | None:
    """`work` on a formula with special cases of its parameters, if one outcome serves for all of them."""
    folded = sp.piecewise_fold(formula)
    if not isinstance(folded, sp.Piecewise):
        return work(formula)
    *special, (usual, otherwise) = folded.args
    if otherwise is not sp.true or any(case.has(symbol) for _, case in special):
        return None
    outcome = work(usual)
    if outcome is None:
        return None
    for value, case in special:
        other, fixed = work(value), _solution(case)
        if other is None or not is_zero(
            (other - outcome).xreplace(fixed), region, stretched(_SECONDS_PER_PROOF)
        ):
            return None
    return outcome


def _solution(case: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
    gap = sp.fraction(sp.together(case.lhs - case.rhs))[0] if isinstance(case, sp.Eq) else sp.S.Zero
    for symbol in sorted(gap.free_symbols, key=sp.default_sort_key):
        if (slope := gap.diff(symbol)).is_Rational and slope != 0:
            return {symbol: sp.expand(symbol - gap / slope)}
    return {}


def solved(
    count: sp.Expr,
    k: sp.Symbol,
    weights: Mapping[int, sp.Expr],
    first: sp.Expr,
    method: Method,
    region: Region,
    forcing: Iterable[sp.Expr] = (),
    last: sp.Expr = sp.oo,
) -> Recursion | None:
    """From `first` to `last`, the masses at k - lag with these polynomial weights add up to the forcing."""
    lead, support = weights[0], support_of(count, region)
    coefficients = {
        sp.Integer(lag): by_powers(-weight / lead, k, region)
        for lag, weight in sorted(weights.items())
        if lag and sp.expand(weight) != 0
    }
    lowest = support.lower if sp.expand(first - support.lower).is_Integer else sp.S.Zero
    first, provided = _past_the_roots(lead, k, sp.Max(first, lowest + 1), last, region)
    starts = sp.expand(first - lowest)
    if not coefficients or not starts.is_Integer or starts > MOST_STARTS:
        return None
    term = mass(count, k)
    return Recursion(
        term,
        k,
        coefficients,
        first,
        method,
        lowest=lowest,
        highest=support.upper,
        last=last,
        forcing=tuple(sp.powsimp(part / sp.factor(lead)) for part in forcing),
        provided=provided,
        shorthands=shorthand("pqr", term, k, count),
    )


def _past_the_roots(
    lead: sp.Expr, k: sp.Symbol, first: sp.Expr, last: sp.Expr, region: Region
) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
    """Where division by `lead` can start, and the conditions for it that could not be settled."""
    factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(sp.factor(lead))]
    for factor in factors:
        slope = factor.diff(k)
        root = sp.cancel(k - factor / slope) if slope != 0 and not slope.has(k) else sp.nan
        if sp.expand(root - first).is_Integer and root - first >= 0 and not region.proves(root > last):
            first = root + 1
    inside = region.given(*index_range(k, first, last))
    return first, tuple(sp.Ne(f, 0) for f in factors if not inside.proves(sp.Ne(f, 0)))
