"""Warnings about a parameter that each copy of a claim draws anew, where one shared draw may be meant."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count

import sympy as sp

from symcomp._laws.dependence import Identity, all_variables, ancestry, fix, is_random, unfold, variables
from symcomp._laws.families import FAMILIES
from symcomp._laws.family import Family
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Defined, Mixed
from symcomp._laws.quantities import Conditional, Quantity
from symcomp._laws.risk import RiskProcess
from symcomp._laws.ruin import Ruin
from symcomp._laws.variable import Law, Variable

_WITH_PARAMETERS: tuple[type[Law], ...] = (Generic, Family, *FAMILIES)


def redraw_warnings(
    expr: sp.Basic, declared: Sequence[sp.Expr] = (), taken: Collection[str] = ()
) -> tuple[str, ...]:
    """A sentence for each variable that a compound or a risk process in `expr` redraws, and that `expr`
    or the `declared` variables also use. The remedy's symbol avoids the names that are `taken`."""
    model = sp.Tuple(expr, *declared)
    as_declared = {variable.tag.identity: variable for variable in variables(sp.Tuple(*declared))}
    warnings = []
    for identity, version in {variable.tag.identity: variable for variable in all_variables(expr)}.items():
        copier = as_declared.get(identity, version)  # a condition may have put a value into its count
        if not isinstance(law := copier.law, Compound | RiskProcess):
            continue
        claim = law.claim if isinstance(law, Compound) else law.claims
        redrawn = {v.tag.identity: v for v in ancestry(claim) if v.tag.owner is None}
        others = (v for v in declared if not isinstance(v, Variable) or v.tag.identity not in redrawn)
        used = set(_uses(sp.Tuple(expr, *others), redrawn.keys(), claim))
        beside = {
            source for scope in _scopes(expr, identity) for source in _uses(scope, redrawn.keys(), claim)
        }
        warnings += [
            _sentence(copier, claim, drawn, expr, _new_symbol(drawn, model, taken))
            for source, drawn in redrawn.items()
            if source in (used if _is_parameter(drawn, claim) else beside) and _leaves_chance(drawn, claim)
        ]
    return tuple(dict.fromkeys(warnings))


def _uses(expr: sp.Basic, redrawn: Collection[Identity], claim: sp.Expr) -> Iterator[Identity]:
    """The `redrawn` variables that stand in `expr`, other than inside the claim or inside one another."""
    walk = sp.preorder_traversal(expr)
    for node in walk:
        if node == claim:
            walk.skip()
        elif isinstance(node, Variable) and node.tag.identity in redrawn:
            walk.skip()
            yield node.tag.identity


def _scopes(expr: sp.Basic, copier: Identity) -> Iterator[sp.Tuple]:
    """For each question that needs the copier's joint law with something, the variables that it is about."""
    for node in (*(expr if isinstance(expr, sp.Tuple) else [expr]), *expr.atoms(Quantity, Conditional)):
        inner = node.atoms(Quantity) if isinstance(node, Quantity | Conditional) else ()
        subjects = sp.Tuple(node, *(arg for quantity in inner for arg in quantity.args))
        found = ancestry(subjects)
        origins = (origin for variable in found for origin in variable.law.origins())
        if any(variable.tag.identity == copier for variable in ancestry(sp.Tuple(*found, *origins))):
            yield sp.Tuple(*variables(subjects))


def _is_parameter(drawn: Variable, claim: sp.Expr) -> bool:
    """Unlike the X of min(X, d) or X + Y, which is meant to be copied and is often asked about too."""
    laws = [variable.law for variable in ancestry(claim)]
    parameters = [value for law in laws if isinstance(law, _WITH_PARAMETERS) for value in law.sources()]
    return drawn in ancestry(sp.Tuple(*parameters, *(law.mixing for law in laws if isinstance(law, Mixed))))


def _leaves_chance(drawn: Variable, claim: sp.Expr) -> bool:
    """Whether the copies would still differ if they shared it."""
    return is_random(unfold(fix(claim, drawn, sp.Dummy(real=True))))


def _new_symbol(drawn: Variable, model: sp.Basic, taken: Collection[str]) -> sp.Symbol:
    names = {*taken, "e", "pi", "oo", *(item.name for item in model.atoms(sp.Symbol, Variable))}
    wishes = chain([drawn.name.lower() or "theta", "theta"], (f"theta_{number}" for number in count(1)))
    return sp.Symbol(next(name for name in wishes if name not in names), real=True)


def _sentence(copier: Variable, claim: sp.Expr, drawn: Variable, expr: sp.Basic, value: sp.Symbol) -> str:
    name, parameter = plain(copier), plain(drawn)
    shared = _written_out(fix(claim, drawn, value), value)
    if isinstance(copier.law, Compound) and shared is not None:
        remedy = f"write Mixed(Compound({plain(copier.law.count)}, {plain(shared)}), {value}, {parameter})"
        remedy += f" for {name}" * bool(copier.name)
    else:
        users = (
            n for n in sp.postorder_traversal(expr) if isinstance(n, Variable | Ruin) and copier in n.args
        )
        user = copier if copier.law.is_variable else next(users, Ruin(copier, sp.Symbol("u")))
        mixed = f"Mixed({plain(user)}, {value}, {parameter})"
        mixed = f"E({mixed})" if isinstance(user, Ruin) else mixed
        remedy = f"put {value} for {parameter} in the law of the claims, and write {mixed} for {plain(user)}"
    term = "term" if copier.law.is_variable else "claim"
    return (
        f"each {term} of {name} draws its own {parameter}, independent of the {parameter} that is used"
        f" elsewhere: to share one draw, {remedy}"
    )


def _written_out(claim: sp.Expr, value: sp.Symbol) -> sp.Expr | None:
    """`claim` with their laws for the variables that hold `value`, unless one would be written twice."""
    changed = [
        node for node in sp.preorder_traversal(claim) if isinstance(node, Variable) and node.has(value)
    ]
    if len(set(changed)) < len(changed):
        return None
    return claim.replace(
        lambda node: isinstance(node, Variable) and node.has(value),
        lambda v: v.law.expression if isinstance(v.law, Defined) else v.named(""),
    )
