"""Which variables an expression is built on, and how to fix one of them."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from symcomp._laws.quantities import Conditional, Quantity
from symcomp._laws.variable import Composite, Variable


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
def _kin(expr: sp.Basic) -> frozenset[tuple[int, ...]]:
    """The identities of the ancestry, and of all that a conditioned law in it was taken from."""
    own = frozenset(variable.tag.identity for variable in ancestry(expr))
    return own.union(*(_kin(origin) for variable in ancestry(expr) for origin in variable.law.origins()))


def independent(first: sp.Basic, second: sp.Basic) -> bool:
    """Whether the two are built on no common variable."""
    return _kin(first).isdisjoint(_kin(second))


def independent_groups(terms: tuple[sp.Basic, ...]) -> list[list[sp.Basic]]:
    """The finest split of `terms` into groups that are independent of one another."""
    groups: list[tuple[set[tuple[int, ...]], list[sp.Basic]]] = []
    for term in terms:
        identities = set(_kin(term))
        linked = [group for group in groups if group[0] & identities]
        groups = [group for group in groups if not group[0] & identities]
        members = [member for _, group in linked for member in group]
        groups.append((identities.union(*(known for known, _ in linked)), [*members, term]))
    return [members for _, members in groups]


def fix(expr: sp.Basic, variable: Variable, value: sp.Expr) -> sp.Basic:
    """`expr` with `value` for `variable`, also inside the variables that are built on it."""
    if expr == variable:
        return value
    if variable not in ancestry(expr):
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


def unfold(expr: sp.Basic) -> sp.Basic:
    """`expr` with every composite law that it is built on replaced by its definition."""
    while composite := next((v for v in ancestry(expr) if isinstance(v.law, Composite)), None):
        assert isinstance(composite.law, Composite)
        expr = fix(expr, composite, composite.law.definition())
    return expr


def separates(variable: Variable, expr: sp.Basic) -> bool:
    """Whether conditioning `expr` on `variable` amounts to `fix`: nothing else tells of it."""
    if variable.free_symbols & set().union(*(v.law.bound_symbols() for v in ancestry(expr))):
        return False  # its parameters are themselves drawn by an enclosing law
    return independent(fix(expr, variable, sp.Dummy(real=True)), variable)


def pivots(expr: sp.Basic) -> Iterator[Variable]:
    """The variables that others in `expr` are built on and that `fix` can condition on, nearest first."""
    built_on = {parent for variable in ancestry(expr) for parent in parents(variable)}
    own_parts = {
        part
        for variable in ancestry(expr)
        if isinstance(variable.law, Composite)
        for part in ancestry(variable)
        if part.tag.identity[:-1] == variable.tag.identity
    }
    return (v for v in ancestry(expr) if v in built_on and v not in own_parts and separates(v, expr))


def all_variables(expr: sp.Basic) -> tuple[Variable, ...]:
    """Every variable that is written anywhere in `expr`, each after those in its arguments."""
    return tuple({node: None for node in sp.postorder_traversal(expr) if isinstance(node, Variable)})
