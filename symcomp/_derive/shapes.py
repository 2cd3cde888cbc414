"""Reading the shape of a random expression: constants, powers, factorial powers, events."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy.utilities.iterables import partitions

from symcomp._laws.dependence import is_random, parents, split_factors, split_terms
from symcomp._laws.quantities import Conditionable, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.variable import Law, Variable

L = TypeVar("L", bound=Law)

# Beyond this order, sums over partitions have thousands of terms; numbers then come from the definition.
HIGHEST_ORDER = 24


def law_of(expr: sp.Basic, kind: type[L]) -> L | None:
    """The law of `expr`, if that is a single variable with a law of this kind."""
    return expr.law if isinstance(expr, Variable) and isinstance(expr.law, kind) else None


def fixed_law(expr: sp.Basic, kind: type[L]) -> L | None:
    """As `law_of`, but only if no parameter is random."""
    law = law_of(expr, kind)
    return None if law is None or parents(law.variable) else law


def is_plain(quantity: Quantity) -> bool:
    """Whether `quantity` is taken under no condition."""
    return not isinstance(quantity, Conditionable) or quantity.given is sp.true


class Affine(NamedTuple):
    shift: sp.Expr
    scale: sp.Expr
    core: sp.Expr


def affine(expr: sp.Expr) -> Affine:
    """`expr` as shift + scale*core, with as little as possible left in the random core."""
    shift, random = split_terms(expr)
    parts = [split_factors(term) for term in sp.Add.make_args(random)]
    if len({core for _, core in parts}) > 1:
        return Affine(shift, sp.S.One, random)
    scale, core = sp.Add(*(factor for factor, _ in parts)), parts[0][1]
    if not core.is_Add:
        return Affine(shift, scale, core)
    inner = affine(core)
    return Affine(shift + scale * inner.shift, scale * inner.scale, inner.core)


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """`expr` as a sum of products of random factors, with like terms collected and constants left whole."""
    hidden: dict[sp.Expr, sp.Dummy] = {}

    def hide(node: sp.Expr) -> sp.Expr:
        is_polynomial = node.is_Add or node.is_Mul or (node.is_Pow and is_small_order(node.exp))
        if is_polynomial and is_random(node):
            return node.func(*map(hide, node.args))
        return node if node.is_Rational else hidden.setdefault(node, sp.Dummy())

    expanded = sp.expand(hide(expr))
    shown = {mask: node for node, mask in hidden.items()}
    collected: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expanded):
        factor, random = split_factors(term.xreplace(shown))
        collected[random] = collected.get(random, sp.S.Zero) + factor
    return sp.Add(*(factor * random for random, factor in collected.items() if not _vanishes(factor)))


def _vanishes(factor: sp.Expr) -> bool:
    return bool(
        factor.is_Add and sp.count_ops(factor) < 60 and sp.cancel(factor.xreplace(opaque_parts(factor))) == 0
    )


def is_small_order(order: sp.Expr) -> bool:
    return bool(order.is_Integer and 1 <= order <= HIGHEST_ORDER)


def falling(variable: sp.Expr, order: sp.Expr) -> sp.Expr:
    """N(N - 1)...(N - order + 1), kept short for the reader."""
    order = sp.sympify(order, strict=True)
    return sp.ff(variable, order, evaluate=bool(order.is_Integer and order <= 3))


def as_falling(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(N, k) if `expr` is N(N - 1)...(N - k + 1), in any of its spellings."""
    if isinstance(expr, sp.ff) and not is_random(expr.args[1]):
        return expr.args[0], expr.args[1]
    if isinstance(expr, sp.Product) and len(expr.limits) == 1:
        index, first, last = expr.limits[0]
        top = expr.function.xreplace({index: first})
        if sp.expand(expr.function - top + index - first) == 0 and not is_random(last - first):
            return top, last - first + 1
    if expr.is_Mul:
        top = next((factor for factor in expr.args if isinstance(factor, Variable)), None)
        if top is not None and set(expr.args) == {top - j for j in range(len(expr.args))}:
            return top, sp.Integer(len(expr.args))
    return (expr, sp.S.One) if isinstance(expr, Variable) else None


def bell(n: int, values: Sequence[sp.Expr]) -> dict[int, sp.Expr]:
    """The partial Bell polynomials B(n, k) of values[0], values[1], ..., by k."""
    terms: dict[int, list[sp.Expr]] = {}
    for blocks in partitions(n):
        ways = sp.factorial(n) / sp.prod(
            sp.factorial(m) * sp.factorial(size) ** m for size, m in blocks.items()
        )
        product = sp.Mul(ways, *(values[size - 1] ** m for size, m in blocks.items()))
        terms.setdefault(sum(blocks.values()), []).append(product)
    return {k: sp.Add(*terms[k]) for k in sorted(terms)}


class Comparison(NamedTuple):
    """The event `relation(variable, point)`."""

    variable: sp.Expr
    relation: type[sp.Rel]
    point: sp.Expr

    def about(self, variable: sp.Expr) -> sp.Basic:
        return self.relation(variable, self.point)


MIRRORED = {sp.Lt: sp.Gt, sp.Gt: sp.Lt, sp.Le: sp.Ge, sp.Ge: sp.Le, sp.Eq: sp.Eq, sp.Ne: sp.Ne}


def as_comparison(event: sp.Basic) -> Comparison | None:
    """`event` as a random expression against a constant, if it is written so."""
    if not event.is_Relational or is_random(event.lhs) == is_random(event.rhs):
        return None
    if is_random(event.lhs):
        return Comparison(event.lhs, type(event), event.rhs)
    return Comparison(event.rhs, MIRRORED[type(event)], event.lhs)


def whole_case(value: sp.Expr, region: Region) -> sp.Basic:
    """That `value` is whole, as a case of `where`. SymPy reorders floor(x) = x in a Piecewise for ever."""
    return sp.true if region.is_integer(value) else sp.Eq(value - sp.floor(value), 0)


def where(region: Region, *cases: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
    """The value of the first case whose condition holds, with the cases that the region settles left out."""
    kept = []
    for value, condition in cases:
        if region.refutes(condition):
            continue
        condition = sp.And(*(part for part in sp.And.make_args(condition) if not region.proves(part)))
        kept.append((value, condition))
        if condition is sp.true:
            break
    return sp.Piecewise(*kept)
