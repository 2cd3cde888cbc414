"""The answer to `recurrence(...)`: the argument and its conclusions, each checked against the definitions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from symcomp._derive.algebra import size, tidy
from symcomp._derive.checks import Checker
from symcomp._derive.records import Check, Derivation, Finding, Statement, Step
from symcomp._derive.recurrences.expansions import Densities, Masses
from symcomp._derive.recurrences.relation import Recursion, formula_of, index_range, mass
from symcomp._derive.recurrences.search import as_generic_count, find, generic_sizes, sequence_of
from symcomp._laws.claims import Claim
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import P, Pdf
from symcomp._laws.questions import Question
from symcomp._laws.ranges import Integral
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable
from symcomp._runtime.deadline import briefly

_LONGEST_START = 90  # in ink; a longer formula is left to `derive`
_SECONDS_PER_START = 3.0


def recursion_for(question: Question, region: Region) -> tuple[sp.Expr, Recursion, tuple[sp.Basic, ...]]:
    """The variable as the recursion sees it, the recursion, and what it assumes of generic claims."""
    variable, kind = sequence_of(question.subject, region)
    claims, assumed = generic_sizes(variable), []
    if isinstance(kind, Masses):
        variable = variable.xreplace({claim: as_generic_count(claim) for claim in claims})
        assumed = [sp.Eq(P(sp.Eq(x, sp.floor(x))), 1) for x in map(as_generic_count, claims)]
    if isinstance(kind, Densities):
        y = sp.Dummy("y", real=True)
        assumed = [sp.Eq(Integral(Pdf(claim, y), (y, 0, sp.oo)), 1) for claim in claims]
    own = Region(c for c in region.conditions if kind.index not in c.free_symbols)
    return variable, find(variable, kind, own), tuple(assumed)


def answer_recurrence(question: Question, region: Region) -> Derivation:
    variable, found, assumed = recursion_for(question, region)
    region = Region(c for c in region.conditions if found.index not in c.free_symbols)
    dense = generic_sizes(variable) if found.method == "integral" else []
    judge = _Judge(variable, region, {claim: _with_density(claim) for claim in dense})
    statements = [judge.statement(said, found) for said in _statements(found, region)]
    return Derivation(
        question.about(variable),
        tuple(judge.steps(found.steps)),
        region.conditions,
        finding=Finding(tuple(replace(s, where=(*s.where, *assumed)) for s in statements), found.closing),
        shorthands=found.shorthands,
        helpers=found.helpers,
    )


def _with_density(claim: sp.Expr) -> sp.Expr:
    """A law to check with, where a generic claim is assumed to have a density."""
    mean = sp.Rational(3, 2) if claim.law.mean is None else claim.law.mean
    variance = mean**2 / 2 if claim.law.variance is None else claim.law.variance
    return Gamma.new(mean**2 / variance, rate=mean / variance)


def starting_values(found: Recursion, region: Region) -> dict[sp.Expr, sp.Expr]:
    """By index, a formula where the rules give a short one, and otherwise the quantity itself."""

    def formula(index: sp.Expr) -> sp.Expr:
        plainly = found.at(index) if found.start is None else found.start
        closed = formula_of(plainly, region) if found.inner is None else None
        closed = None if closed is None else tidy(closed, region)
        cased = found.start is not None and closed is not None and closed.has(sp.Piecewise)
        return plainly if closed is None or cased or size(closed) > _LONGEST_START else closed

    values = {index: briefly(_SECONDS_PER_START, lambda i=index: formula(i)) for index in found.starts}  # type: ignore[misc]
    return {index: found.at(index) if value is None else value for index, value in values.items()}


def _statements(found: Recursion, region: Region) -> Iterator[Statement]:
    yield Statement(Claim(found.term, "=", found.right), found.where, found.words)
    words = phrase("It starts from")
    for index, value in starting_values(found, region).items():
        term = found.at(index)
        if not term.has(Variable):  # a moment of order 0
            continue
        if value == term and found.method == "Willmot":
            value = found.steps[0].expr.xreplace({found.index: index})
        if value != term:
            yield Statement(Claim(term, "=", value), words=words)
            words = phrase("and")
    if found.inner is not None:
        words = phrase("The claims are themselves a random sum, and the same argument gives")
        yield from _statements(replace(found.inner, words=words), region)
    yield from found.asides


class _Judge:
    def __init__(self, variable: sp.Expr, region: Region, stand_ins: Mapping[sp.Expr, sp.Expr]) -> None:
        self._stand_ins = stand_ins
        self._checker = Checker([variable.xreplace(stand_ins)], region.conditions)

    def _check(self, left: sp.Expr, right: sp.Expr, where: tuple[sp.Basic, ...]) -> Check:
        return self._checker.check(left.xreplace(self._stand_ins), right.xreplace(self._stand_ins), where)

    def steps(self, steps: tuple[Step, ...]) -> Iterator[Step]:
        left = sp.nan
        for step in steps:
            left = left if step.left is None else step.left
            yield replace(step, check=self._check(left, step.expr, step.where))

    def statement(self, said: Statement, found: Recursion) -> Statement:
        left, right, where, k = said.claim.left, said.claim.right, said.where, found.index
        if said.claim.relation == "~=":
            left, right, where = mass(left, k), mass(right, k), index_range(k, found.lowest)
        checks = [self._check(left, right, where)]
        if left == found.term and found.method != "integral":  # a wrong range shows at its start
            at_first = {k: found.first}
            provided = tuple(condition.xreplace(at_first) for condition in found.provided)
            checks.append(self._check(left.xreplace(at_first), right.xreplace(at_first), provided))
        return replace(said, check=checks[0])
