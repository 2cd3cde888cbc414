"""Which variables an expression is built on, and how to fix one of them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations

import sympy as sp

from symcomp._laws.quantities import Conditional, Quantity
from symcomp._laws.region import Region
from symcomp._laws.variable import Composite, Variable

Identity = tuple[int, ...]
# Each source of randomness, with the owner that split it into parts, or with None if all of it is drawn on.
Ties = Mapping[Identity, Identity | None]

_ANYWHERE = Region()
_SOME_VALUE = sp.Dummy(real=True)  # it is never part of a result


@lru_cache(maxsize=8192)
def variables(expr: sp.Basic) -> tuple[Variable, ...]:
    """The variables that stand in `expr` itself, outside any quantity, oldest first."""
    if isinstance(expr, Variable):
        return (expr,)
    if isinstance(expr, Quantity):
        return ()
    found = {variable: None for arg in expr.args for variable in variables(arg)}
    return tuple(sorted(found, key=lambda variable: variable.tag.identity))


def is_random(expr: sp.Basic) -> bool:
    return bool(variables(expr))


def split_terms(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(constant, random) with `expr` as their sum."""
    terms = sp.Add.make_args(expr)
    return sp.Add(*(t for t in terms if not is_random(t))), sp.Add(*filter(is_random, terms))


def split_factors(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(constant, random) with `expr` as their product."""
    factors = sp.Mul.make_args(expr)
    return sp.Mul(*(f for f in factors if not is_random(f))), sp.Mul(*filter(is_random, factors))


@lru_cache(maxsize=8192)
def parents(variable: Variable) -> tuple[Variable, ...]:
    return variables(sp.Tuple(*variable.law.sources()))


@lru_cache(maxsize=8192)
def ancestry(expr: sp.Basic) -> tuple[Variable, ...]:
    """The variables of `expr` and all that they are built on, nearest first."""
    found = dict.fromkeys(variables(expr))
    generation = list(found)
    while generation:
        generation = list({p: None for child in generation for p in parents(child) if p not in found})
        found.update(dict.fromkeys(generation))
    return tuple(found)


@lru_cache(maxsize=8192)
def _ties(variable: Variable) -> Ties:
    """Where the randomness comes from that the variable adds to that of its parents."""
    own = _merged([{variable.tag.identity: None}, *map(_kin, variable.law.origins())])
    if (owner := variable.tag.owner) is None:
        return own
    return {**own, **{source: split or owner.tag.identity for source, split in _ties(owner).items()}}


@lru_cache(maxsize=8192)
def _kin(expr: sp.Basic) -> Ties:
    return _merged(map(_ties, ancestry(expr)))


def _merged(several: Iterable[Ties]) -> Ties:
    merged: dict[Identity, Identity | None] = {}
    for ties in several:
        for source, split in ties.items():
            merged[source] = split if merged.get(source, split) == split else None
    return merged


def _meet(first: Ties, second: Ties) -> bool:
    """Whether the two draw on one source, other than as parts of one owner."""
    return any(first[source] is None or first[source] != second[source] for source in first.keys() & second)


def independent(first: sp.Basic, second: sp.Basic) -> bool:
    """Whether the two are built on no common variable, and neither was taken from the other."""
    return not _meet(_kin(first), _kin(second))


def independent_groups(terms: tuple[sp.Basic, ...]) -> list[list[sp.Basic]]:
    """The finest split of `terms` into groups that are independent of one another."""
    groups: list[tuple[Ties, list[sp.Basic]]] = []
    for term in terms:
        ties = _kin(term)
        linked = [group for group in groups if _meet(group[0], ties)]
        groups = [group for group in groups if not _meet(group[0], ties)]
        members = [member for _, group in linked for member in group]
        groups.append((_merged([ties, *(known for known, _ in linked)]), [*members, term]))
    return [members for _, members in groups]


def entangled(expr: sp.Basic) -> Iterator[tuple[Variable, Variable]]:
    """Pairs in the ancestry of the unfolded `expr` that are dependent in a way that no parameter states."""
    return (pair for pair in combinations(ancestry(expr), 2) if _meet(*map(_ties, pair)))


@lru_cache(maxsize=8192, typed=True)
def fix(expr: sp.Basic, variable: Variable, value: sp.Expr) -> sp.Basic:
    """`expr` with `value` for `variable`, also inside the variables that are built on it."""
    if variable.is_same(expr):
        return value
    if not any(map(variable.is_same, ancestry(expr))):
        return expr
    if isinstance(expr, Variable):
        return _fix_inside(expr, variable, value)
    if isinstance(expr, Conditional):
        point = fix(expr.point, variable, value)
        body = fix(expr.body, variable, value)
        return (
            Conditional(body, expr.symbol, point) if is_random(point) else body.xreplace({expr.symbol: point})
        )
    return expr.func(*(fix(arg, variable, value) for arg in expr.args))


def _fix_inside(child: Variable, variable: Variable, value: sp.Expr) -> sp.Expr:
    law = child.law
    arguments = [arg if p.template else fix(arg, variable, value) for p, _, arg in law.arguments()]
    rebuilt = Variable(child.tag, *arguments)
    if isinstance(law, Composite) and rebuilt == child:  # the variable is one of the law's own parts
        return fix(law.definition(), variable, value)
    dissolved = rebuilt.law.dissolved()
    return rebuilt if dissolved is None else dissolved


def fix_all(expr: sp.Basic, values: Mapping[Variable, sp.Expr]) -> sp.Basic:
    """`fix` for several variables. Children go first, since a fixed parent would change them."""
    for variable in sorted(values, key=lambda variable: -len(ancestry(variable))):
        expr = fix(expr, variable, values[variable])
    return expr


def unfold(expr: sp.Basic) -> sp.Basic:
    """`expr` with every composite law that it is built on replaced by its definition.

    Unfold together all that needs a joint law: what is unfolded apart stays dependent, but has none.
    """
    expr = unfold_shared(expr, _ANYWHERE)
    for law in _composites(expr):
        if law.joint_definitions(ancestry(expr), _ANYWHERE) is None:
            return unfold(fix(expr, law.variable, law.definition()))
    return expr


def unfold_shared(expr: sp.Basic, region: Region) -> sp.Basic:
    """`expr` with the variables that share their parts, as those of one process do, written in these."""
    for law in _composites(expr):
        if joint := law.joint_definitions(ancestry(expr), region):
            result = fix_all(expr, joint)
            if result.free_symbols <= expr.free_symbols:  # or a part has left the law that binds its symbol
                return unfold_shared(result, region)
    return expr


def _composites(expr: sp.Basic) -> list[Composite]:
    return [variable.law for variable in ancestry(expr) if isinstance(variable.law, Composite)]


def _is_drawn_inside(variable: Variable, expr: sp.Basic) -> bool:
    """Whether its parameters are themselves drawn by an enclosing law."""
    return any(variable.free_symbols & other.law.bound_symbols() for other in ancestry(expr))


def separates(variable: Variable, expr: sp.Basic) -> bool:
    """Whether conditioning `expr` on `variable` amounts to `fix`: nothing else tells of it."""
    if _is_drawn_inside(variable, expr):
        return False
    return independent(fix(expr, variable, _SOME_VALUE), variable)


def replaceable(variable: Variable, expr: sp.Basic) -> bool:
    """Whether the rest of `expr` tells of `variable` only through its parents.

    A rule must ask this before it puts anything but the variable's own parts in its place.
    """
    if _is_drawn_inside(variable, expr):
        return False
    return not _meet(_ties(variable), _kin(fix(expr, variable, _SOME_VALUE)))


def pivots(expr: sp.Basic) -> Iterator[Variable]:
    """The variables that others in `expr` are built on and that `fix` can condition on, nearest first."""
    built_on = {parent for variable in ancestry(expr) for parent in parents(variable)}
    own_parts = {v for v in built_on for law in _composites(expr) if v.is_part_of(law.variable)}
    return (v for v in ancestry(expr) if v in built_on and v not in own_parts and separates(v, expr))


@lru_cache(maxsize=8192)
def all_variables(expr: sp.Basic) -> tuple[Variable, ...]:
    """Every variable that is written anywhere in `expr`, each after those in its arguments."""
    return tuple({node: None for node in sp.postorder_traversal(expr) if isinstance(node, Variable)})
