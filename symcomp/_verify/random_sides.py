"""Claims between random variables, such as E(S | N) = N*E(X): they must hold for every value of N."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.conditions import region_of
from symcomp._laws.custom import Custom
from symcomp._laws.dependence import independent, is_random, variables
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.notation import plain
from symcomp._laws.operations import Defined
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import Conditional, P, Pdf, Quantity
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.validity import Validity
from symcomp._laws.variable import Variable
from symcomp._verify.budget import Budget
from symcomp._verify.relations import judge_relation
from symcomp._verify.verdict import Verdict


def judge_random(claim: Claim, setting: Setting, budget: Budget) -> Verdict:
    sides = sp.Tuple(claim.left, claim.right)
    region = region_of(sp.Tuple(*sides, *setting.declared), setting.assumptions)
    if not sides.has(Conditional):
        sides = _spelt_out(sides)
    present = sorted(variables(sides), key=lambda variable: not variable.name)
    sides = _at_values(sides, {v: next(filter(v.is_same, present)) for v in present})  # one name for each
    values = {variable: sp.Dummy(plain(variable), real=True) for variable in variables(sides)}
    possible = [c for variable, value in values.items() for c in _possible(variable, value, region)]
    inner = replace(
        setting,
        declared=(*setting.declared, *values),
        assumptions=(*setting.assumptions, *possible),
        settled=setting.settled | set(values.values()),
        values=tuple((value, variable) for variable, value in values.items()),
    )
    left, right = _at_values(sides, values)
    verdict = judge_relation(replace(claim, left=left, right=right), inner, budget).verdict
    validity = _in_variables(verdict.validity, values, region)
    if verdict.verdict == "refuted" and not all(independent(*pair) for pair in combinations(values, 2)):
        names = " and ".join(value.name for value in values.values())
        reason = f"{names} are dependent, and the values that they can take together are not known"
        return Verdict(claim, "undecided", reason, validity=validity)
    correct = verdict.correct if verdict.correct and verdict.correct.left == left else None
    return replace(verdict, claim=claim, validity=validity, correct=_restored(claim, correct, values))


def _in_variables(validity: Validity, values: Mapping[Variable, sp.Dummy], region: Region) -> Validity:
    """Without what only says which values can occur. A pole that has probability 0 needs no mention."""
    unseen = {value for variable, value in values.items() if not support_of(variable, region).atoms}
    added = (r for r in validity.added if not (isinstance(r.condition, sp.Ne) and r.condition.has(*unseen)))
    return Validity(tuple(c for c in validity.stated if not c.has(*values.values())), tuple(added))


def _spelt_out(expr: sp.Basic) -> sp.Basic:
    """`expr` with each name for an expression, outside quantities, replaced by that expression."""
    while named := {v: v.law.definition() for v in variables(expr) if isinstance(v.law, Defined)}:
        expr = _at_values(expr, named)
    return expr


def _at_values(expr: sp.Basic, values: Mapping[Variable, sp.Expr]) -> sp.Basic:
    if isinstance(expr, Variable):
        return values.get(expr, expr)
    if not is_random(expr):
        return expr
    if isinstance(expr, Conditional):
        body, point = _at_values(expr.body, values), _at_values(expr.point, values)
        return (
            Conditional(body, expr.symbol, point) if is_random(point) else body.xreplace({expr.symbol: point})
        )
    return expr.func(*(_at_values(arg, values) for arg in expr.args))


def _possible(variable: Variable, value: sp.Dummy, region: Region) -> Iterator[sp.Basic]:
    """Conditions under which `value` is one that the variable really takes."""
    law, support = variable.law, support_of(variable, region)
    fixed = not any(map(is_random, law.sources()))
    if isinstance(law, Finite) and fixed:
        yield sp.Or(*(sp.Eq(value, atom) & (mass > 0) for atom, mass in law.masses()))
        return
    above = sp.Ge if support.atoms else sp.Gt
    yield from (above(value, support.lower), above(support.upper, value))
    if support.whole:
        yield is_whole(value)
    # The bounds may take in values that never occur, as those of Poisson(0) do.
    is_degenerate = any(given in parameter.edges for parameter, _, given in law.arguments())
    if not (isinstance(law, Family) and fixed) or isinstance(law, Custom) or is_degenerate:
        mass, density = P(sp.Eq(variable, value)) > 0, Pdf(variable, value) > 0
        yield sp.Or(mass if support.atoms else False, density if support.density else False)


def _restored(claim: Claim, correct: Claim | None, values: Mapping[Variable, sp.Dummy]) -> Claim | None:
    """The correction in terms of the variables, unless a quantity in it would then close over them."""
    if correct is None or any(quantity.has(*values.values()) for quantity in correct.right.atoms(Quantity)):
        return None
    return Claim(claim.left, "=", correct.right.xreplace({value: v for v, value in values.items()}))
