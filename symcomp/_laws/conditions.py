"""The conditions that symbols take from their place in a model."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy as sp

from symcomp._laws.atoms import may_take
from symcomp._laws.claims import Setting
from symcomp._laws.defaults import MayHaveAtom, default_ranges
from symcomp._laws.dependence import all_variables, is_random, split_factors, variables
from symcomp._laws.operations import Mixed
from symcomp._laws.parameters import NATURAL, PROBABILITY, is_whole
from symcomp._laws.quantities import Cumulant, Diff, Quantile, Tvar
from symcomp._laws.region import Region
from symcomp._laws.risk import PROCESS, refuse_processes
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.validity import Reason, Restriction, Validity
from symcomp._laws.variable import Composite, Requirement, Variable
from symcomp._runtime.errors import InputError, OutOfReachError


class _Cautious(Requirement):
    """It keeps a random parameter in its domain, but may ask more than that takes, and so must be shown."""


@lru_cache(maxsize=4096)
def model_conditions(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """What the laws in `expr` ask of its free symbols. An impossible model is an InputError."""
    return _on_free_symbols(requirements(expr), expr)


@lru_cache(maxsize=4096)
def domain_conditions(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """As `model_conditions`, without what is only assumed by default."""
    return _on_free_symbols((r for r in requirements(expr) if not r.by_default), expr)


def conditions_with_edges(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """As `model_conditions`, for symbols that may stand for the value of a random parameter, as n = 0 may."""
    closed = (r._replace(condition=getattr(r.condition, "weak", r.condition)) for r in requirements(expr))
    return _on_free_symbols(closed, expr)


def _on_free_symbols(found: Iterable[Requirement], expr: sp.Basic) -> tuple[sp.Basic, ...]:
    free = expr.free_symbols
    return Region(r.condition for r in found if r.condition.free_symbols <= free).conditions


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
    return Region(validity_of(expr, Setting(assumptions=tuple(assumptions))).conditions)


def validity_of(expr: sp.Basic, setting: Setting, may_have_atom: MayHaveAtom | None = None) -> Validity:
    """As `region_of`, with the defaults kept apart. Without `may_have_atom`, supports are open intervals."""
    assumed = Region(setting.assumptions)
    refuted = [r for r in requirements(expr) if setting.assumptions and assumed.refutes(r.condition)]
    for requirement in (r for r in refuted if not r.by_default):
        if isinstance(requirement, _Cautious):
            raise OutOfReachError(f"it is not known whether the model is possible: {requirement.message}")
        raise InputError(f"the assumptions contradict the model: {requirement.message}")
    # A value that a random parameter takes may lie on the edge of its domain, as p = 1 does.
    values = [value for value, _ in setting.values]
    domains = [condition for condition in domain_conditions(expr) if not condition.has(*values)]
    needed = _on_free_symbols((r for r in requirements(expr) if not isinstance(r, _Cautious)), expr)
    validity = Validity(Region((*(c for c in domains if c in needed), *setting.assumptions)).conditions)
    validity = validity.restricted(Restriction(condition, Reason.DOMAIN) for condition in domains)
    if setting.strict:
        return validity
    waived = {requirement.condition for requirement in refuted} | set(domain_conditions(expr))
    profit = (Restriction(c, Reason.PROFIT) for c in model_conditions(expr) if c not in waived)
    validity = validity.restricted(profit)
    region = Region(validity.conditions)
    return validity.restricted(default_ranges(expr, region, setting.settled, may_have_atom))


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
                yield (Requirement if _is_needed(condition) else _Cautious)(part, message, by_default)


def _is_needed(condition: sp.Basic) -> bool:
    """Whether `condition` fails without its restatement. In a + bT, b may be 0, and in T + bU even less."""
    if not is_random(condition) or not isinstance(condition, sp.Gt | sp.Ge | sp.Lt | sp.Le):
        return True
    random = split_factors(condition.gts - condition.lts)[1]
    offset, term = random.as_independent(Variable, as_Add=True)
    factor, core = split_factors(term)
    if offset == 0 or not isinstance(core, Variable):
        return not any(map(is_random, random.atoms(sp.Add)))
    return factor.is_number or not any(end.is_infinite for end in support_of(core, Region())[:2])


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
        at_ends = [
            (slope * sp.sign(end) > 0)
            if end.is_infinite
            else (sp.Gt if strict and may_take(first, end, region) else sp.Ge)(line.subs(x, end), 0)
            for end in (support.lower, support.upper)
        ]
        return [condition for condition in at_ends if not region.proves(condition)]
    factor, random = split_factors(gap)
    if is_nonnegative(gap, region) or is_nonnegative(random, region):
        scale = [] if is_nonnegative(gap, region) else [factor > 0]
        signed = random if scale else gap
        lower = support_of(signed, region).lower
        return [*scale, lower > 0] if strict and may_take(signed, lower, region) else scale
    if gap.is_Add and all(not term.could_extract_minus_sign() for term in gap.args):
        parts = [part for term in gap.args for part in _not_negative(term, False, region)]
        has_room = not strict or not all(is_random(t) and may_take(t, sp.S.Zero, region) for t in gap.args)
        return parts if has_room else [sp.false]
    lower = support_of(gap, region).lower
    return [lower > 0 if strict and may_take(gap, lower, region) else lower >= 0]
