"""The conditions that symbols take from their place in a model."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp

from symcomp._errors import InputError
from symcomp._laws.dependence import all_variables, is_random, split_factors, variables
from symcomp._laws.family import Count
from symcomp._laws.finite import Finite
from symcomp._laws.functions import Indicator
from symcomp._laws.modified import Given
from symcomp._laws.operations import Mixed
from symcomp._laws.parameters import NATURAL, PROBABILITY, is_whole
from symcomp._laws.quantities import Conditionable, Cumulant, Diff, P, Pdf, Quantile, StopLoss, Tvar
from symcomp._laws.region import Region
from symcomp._laws.risk import PROCESS, refuse_processes
from symcomp._laws.ruin import Ruin, RuinApproximation
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.variable import Composite, Requirement, Variable

_CASES = (sp.floor, sp.ceiling, sp.Piecewise, Indicator, sp.Min, sp.Max, sp.Abs)


def model_conditions(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """What the laws in `expr` ask of its free symbols. An impossible model is an InputError."""
    found = [requirement.condition for requirement in requirements(expr)]
    return Region(c for c in found if c.free_symbols <= expr.free_symbols).conditions


def requirements(expr: sp.Basic) -> Iterator[Requirement]:
    """The open conditions of all laws in `expr`, also those on bound symbols; none of them is random."""
    for variable in all_variables(expr):
        yield from _requirements_of(variable)
    for cumulant in sorted(expr.atoms(Cumulant), key=sp.default_sort_key):
        message = f"the order of a cumulant must be {NATURAL.words}, not {cumulant.point}"
        yield from _open(Requirement(c, message) for c in NATURAL.conditions(cumulant.point))
    for level in sorted({quantile.point for quantile in expr.atoms(Quantile, Tvar)}, key=sp.default_sort_key):
        message = f"the level of a quantile must be {PROBABILITY.words}, not {level}"
        yield from _open(Requirement(c, message) for c in PROBABILITY.conditions(level))
    for order in sorted({derivative.order for derivative in expr.atoms(Diff)}, key=sp.default_sort_key):
        message = f"the order of a derivative must be a whole number, 0 or more, not {order}"
        yield from _open(Requirement(c, message) for c in (is_whole(order), order >= 0))


def checked(variable: Variable) -> Variable:
    """`variable`, unless its parameters provably give no law."""
    _requirements_of(variable)
    return variable


def region_of(expr: sp.Basic, assumptions: Iterable[sp.Basic] = ()) -> Region:
    """Where `expr` is meant: the model's conditions, the user's, and what a textbook leaves unsaid."""
    assumptions = tuple(assumptions)
    stated = Region(assumptions)
    refuted = [r for r in requirements(expr) if assumptions and stated.refutes(r.condition)]
    for requirement in (r for r in refuted if not r.by_default):
        raise InputError(f"the assumptions contradict the model: {requirement.message}")
    waived = {requirement.condition for requirement in refuted}
    region = Region((*(c for c in model_conditions(expr) if c not in waived), *assumptions))
    return region.given(*_conditions_on_points(expr, region))


def _conditions_on_points(expr: sp.Basic, region: Region) -> Iterator[sp.Basic]:
    """A symbol that limits a sum, or that a count is compared with, is whole. One at which a mass,
    density or tail is taken lies in the support, unless the user bounds it or writes out the cases."""
    free = expr.free_symbols
    told = set().union(*(c.free_symbols for c in region.conditions if not isinstance(c, sp.Contains)))
    cased = set().union(*(part.free_symbols for part in expr.atoms(*_CASES) if not is_random(part)))

    def bare_symbol(point: sp.Expr) -> sp.Symbol | None:
        symbol = point.as_coeff_Add()[1]
        return symbol if symbol in free - cased and (point - symbol).is_Integer else None

    for node in sp.preorder_traversal(expr):
        ends = (
            [end for _, *pair in node.limits for end in pair] if isinstance(node, sp.Sum | sp.Product) else []
        )
        yield from map(is_whole, filter(None, map(bare_symbol, ends)))
    for node in sorted(expr.atoms(Ruin, RuinApproximation), key=sp.default_sort_key):
        yield from (arg >= 0 for arg in node.args[1:] if arg.is_Symbol and arg in free - told - cased)
    for subject, point, is_mass in _points(expr):
        symbol = bare_symbol(point)
        support = support_of(subject, region)
        if symbol is None or symbol in subject.free_symbols or (is_mass and not support.atoms):
            continue
        if support.whole:
            yield is_whole(symbol)
        if symbol not in told:
            ends = [point >= support.lower, point <= support.upper]
            inside = ends if support.whole or is_mass else [point > support.lower, point < support.upper]
            yield from (c for c in inside if c is not sp.false and c.free_symbols <= free)


def _points(expr: sp.Basic) -> Iterator[tuple[sp.Expr, sp.Expr, bool]]:
    """(variable, point, whether a mass is asked for) for each density and each comparison in an event."""
    for node in sp.preorder_traversal(expr):
        if isinstance(node, Pdf | StopLoss):
            yield node.subject, node.point, False
        events = [node.subject] if isinstance(node, P) else []
        events += [node.given] if isinstance(node, Conditionable) else []
        events += [node.law.event] if isinstance(node, Variable) and isinstance(node.law, Given) else []
        for relation in (part for event in events for part in sp.And.make_args(event) if part.is_Relational):
            subject, point = sorted(relation.args, key=is_random, reverse=True)
            if is_random(subject) and not is_random(point):
                yield subject, point, isinstance(relation, sp.Eq)


@lru_cache(maxsize=4096)
def _requirements_of(variable: Variable) -> tuple[Requirement, ...]:
    law = variable.law
    found: list[Requirement] = []
    for parameter, keyword, value in law.arguments():
        domain = parameter.domain_of(keyword)
        message = f"{law.naming(keyword)} must be {domain.words}, but it is {value}"
        if value in (sp.oo, -sp.oo) and value not in parameter.edges:
            raise InputError(f"{law.naming(keyword)} must be finite")
        if domain is not PROCESS:
            refuse_processes(value)
        if value not in parameter.edges or keyword != parameter.name:
            for condition in domain.conditions(value):
                found += _open([Requirement(condition, message)], may_touch=bool(parameter.edges))
    found += _open(law.requirements())
    if isinstance(law, Mixed):
        found += requirements(law.at(law.mixing))
    if isinstance(law, Composite):
        own = Region(requirement.condition for requirement in found)
        found += [r for r in requirements(law.definition()) if not own.proves(r.condition)]
    return tuple(found)


def _open(candidates: Iterable[Requirement], may_touch: bool = False) -> Iterator[Requirement]:
    """Drop what surely holds, refuse what surely fails, and restate what is random in terms of symbols."""
    for condition, message, by_default in candidates:
        condition = sp.sympify(condition, strict=True)
        for part in _almost_surely(condition, may_touch) if is_random(condition) else [condition]:
            if part is sp.false:
                raise InputError(message + (", which can take other values" if is_random(condition) else ""))
            if part is not sp.true:
                yield Requirement(part, message, by_default)


def _almost_surely(condition: sp.Basic, may_touch: bool) -> list[sp.Basic]:
    """Conditions on symbols under which the random `condition` holds with probability one."""
    region = Region(model_conditions(sp.Tuple(*variables(condition))))
    if isinstance(condition, sp.Contains):
        return [part for term in sp.Add.make_args(condition.args[0]) for part in _whole(term, region)]
    if isinstance(condition, sp.Ne):
        return [sp.sympify(not support_of(condition.lhs - condition.rhs, region).atoms)]
    if not isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        return [sp.false]
    return _not_negative(
        condition.gts - condition.lts, isinstance(condition, sp.Gt | sp.Lt) and not may_touch, region
    )


def _whole(term: sp.Expr, region: Region) -> list[sp.Basic]:
    factor, random = split_factors(term)
    return [sp.sympify(support_of(random, region).whole), is_whole(factor)]


def _not_negative(gap: sp.Expr, strict: bool, region: Region) -> list[sp.Basic]:
    if not is_random(gap):
        return [gap > 0]
    first, *others = variables(gap)
    x = sp.Dummy(real=True)
    line = gap.xreplace({first: x})
    if not others and not (slope := line.diff(x)).has(x):
        support = support_of(first, region)
        attained = strict and isinstance(first.law, Count | Finite)
        at_ends = [
            (slope * sp.sign(end) > 0)
            if end.is_infinite
            else (sp.Gt if attained else sp.Ge)(line.subs(x, end), 0)
            for end in (support.lower, support.upper)
        ]
        return [condition for condition in at_ends if not region.proves(condition)]
    if is_nonnegative(gap, region):
        return []
    factor, random = split_factors(gap)
    if is_nonnegative(random, region):
        return [factor > 0]
    if gap.is_Add and all(not term.could_extract_minus_sign() for term in gap.args):
        return [part for term in gap.args for part in _not_negative(term, False, region)]
    lower = support_of(gap, region).lower
    return [lower >= 0]
