"""An infinitely divisible count as a compound Poisson one.

If log G(z) = lam (Q(z) - 1), then (log G)' is lam Q'. So each term of that derivative which is, up
to a factor, the derivative of a known pgf gives one component of the secondary law, and its rate.
"""

from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.checks import Checker
from symcomp._derive.engine import closed_form
from symcomp._derive.kernels.integrand import taken_apart
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Derivation, Finding, Statement, Step
from symcomp._laws.claims import Claim
from symcomp._laws.families.extended import ETNB
from symcomp._laws.families.logarithmic import Logarithmic
from symcomp._laws.families.negative_binomial import NegativeBinomial
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.finite import Constant
from symcomp._laws.modified import Truncated
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Mixture
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, Pgf, Quantity
from symcomp._laws.questions import Question
from symcomp._laws.region import Region
from symcomp._laws.support import is_count, support_of
from symcomp._runtime.errors import InputError, OutOfReachError

_MOST_SPLITS = 3


class Component(NamedTuple):
    rate: sp.Expr
    size: sp.Expr  # a variable: the number of events in one cluster


class _UndecidedSignError(Exception):
    """The form depends on the sign of `gap`."""

    def __init__(self, gap: sp.Expr) -> None:
        self.gap = gap


def compound_poisson_form(question: Question, region: Region) -> Derivation:
    count = question.subject
    if not is_count(count, region):
        raise InputError(f"compound_poisson takes a count, and {plain(count)} can take other values")
    support = support_of(count, region)
    if region.proves(support.lower > 0):
        sentence = phrase("{0} is never 0, so it is not compound Poisson", count)
        return Derivation(question, (), region.conditions, finding=Finding(sentence=sentence))
    cases = list(_cases(count, region, (), _MOST_SPLITS))
    steps = tuple(step for case_steps, _ in cases for step in case_steps)
    return Derivation(question, steps, region.conditions, finding=Finding(tuple(s for _, s in cases)))


def _cases(
    count: sp.Expr, region: Region, case: tuple[sp.Basic, ...], splits: int
) -> Iterator[tuple[list[Step], Statement]]:
    try:
        yield _one_case(count, region, case)
    except _UndecidedSignError as undecided:
        gap = undecided.gap
        (symbol, *others) = gap.free_symbols or [None]
        if not splits or others or symbol is None or not gap.diff(symbol).is_number:
            raise OutOfReachError(
                f"the form depends on the sign of {plain(gap)}: state it with assume"
            ) from None
        point = symbol - gap / gap.diff(symbol)
        for condition in (symbol < point, sp.Eq(symbol, point), symbol > point):
            if not region.refutes(condition):
                kept = [c for c in case if not Region([condition]).proves(c)]
                yield from _cases(count, region.given(condition), (*kept, condition), splits - 1)


def _one_case(count: sp.Expr, region: Region, case: tuple[sp.Basic, ...]) -> tuple[list[Step], Statement]:
    z = sp.Dummy("z", real=True)
    inside = region.given(z > 0, z < 1)
    values = {c.lhs: c.rhs for c in case if isinstance(c, sp.Eq)}
    pgf = closed_form(Pgf(count.xreplace(values), z), inside).expr
    for cases in pgf.atoms(sp.Piecewise):
        if isinstance(condition := cases.args[0].cond, sp.Eq):
            raise _UndecidedSignError(condition.lhs - condition.rhs)
    slope = log_derivative(pgf, z)
    terms = _terms(slope, z)
    found = [] if pgf.has(Quantity, sp.Sum, sp.Integral) else [_component(term, z, inside) for term in terms]
    components = [component for component in found if component]
    if not components or len(components) < len(found):
        raise OutOfReachError(
            f"no compound Poisson form of {plain(count)} was found: the logarithm of its pgf is not made of"
            " known pgfs with positive weights, so it may not be infinitely divisible"
        )
    rate = tidy(sp.Add(*(component.rate for component in components)), region)
    weights = [tidy(component.rate / rate, region) for component in components]
    size = Mixture.new([c.size for c in components], weights) if len(components) > 1 else components[0].size
    secondary = tidy(closed_form(Pgf(size, z), inside).expr, inside)
    logarithm = sp.log(Pgf(count, z))
    lines = [
        (Pgf(count, z), tidy(pgf, inside), phrase("The pgf of {0} is", count)),
        (
            Diff.of(logarithm, z),
            tidy(slope, inside),
            phrase("Its logarithm has a derivative with no negative coefficient"),
        ),
        (
            1 + logarithm / rate,
            secondary,
            phrase("Integrating from 1 and scaling gives the pgf of the clusters"),
        ),
    ]
    checker = Checker([Pgf(count, z)], inside.conditions)
    steps = [
        Step("compound_poisson", right, words, checker.check(left, right), left, where=case)
        for left, right, words in lines
    ]
    return steps, Statement(Claim(count, "~=", Compound.new(Poisson.new(rate), size)), case, phrase("Hence"))


def _terms(expr: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """`expr` as a sum, opening only the brackets that hold z."""
    if z not in expr.free_symbols or not (expr.is_Add or expr.is_Mul):
        return [expr]
    parts = [_terms(arg, z) for arg in expr.args]
    terms = list(chain(*parts)) if expr.is_Add else [sp.Mul(*choice) for choice in product(*parts)]
    merged: dict[sp.Expr, sp.Expr] = {}
    for constant, moving in (term.as_independent(z, as_Add=False) for term in terms):
        merged[moving] = merged.get(moving, sp.S.Zero) + constant
    return [constant * moving for moving, constant in merged.items()]


def _component(term: sp.Expr, z: sp.Symbol, region: Region) -> Component | None:
    """The rate and the law whose pgf, times the rate, has the derivative `term`."""
    parts = taken_apart(term, z, region)
    if parts is None or not region.proves(parts.constant > 0):
        return None
    if parts.is_within({sp.S.Zero}, set()) and (power := parts.power_at(sp.S.Zero)).is_Integer and power >= 0:
        return Component(parts.constant / (power + 1), Constant.new(power + 1))
    if parts.is_within(set(), {1}) and region.proves((mean := parts.coefficient(1)) > 0):
        return Component(parts.constant * (sp.exp(mean) - 1) / mean, Truncated.new(Poisson.new(mean), 1))
    if len(parts.powers) != 1 or parts.exponent:
        return None
    ((root, power),) = parts.powers.items()
    if not region.proves(root > 1):
        return None
    r, theta = sp.expand(-power - 1), tidy(1 / root, region)
    if r == 0:
        return Component(-parts.constant * sp.log(tidy(1 - theta, region)), Logarithmic.new(theta))
    rate = parts.constant * ((root - 1) ** -r - root**-r) / r
    if region.proves(r > 0):
        return Component(rate, Truncated.new(NegativeBinomial.new(r, q=theta), 1))
    if region.proves((r > -1) & (r < 0)):
        return Component(rate, ETNB.new(r, tidy(1 / (root - 1), region)))
    if region.proves(r < -1):
        return None
    raise _UndecidedSignError(r + 1 if region.proves(r < 0) else r)
