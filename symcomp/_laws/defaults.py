"""The ranges that a textbook leaves unsaid."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.modified import Given
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import Conditionable, P, Pdf, StopLoss
from symcomp._laws.region import Region
from symcomp._laws.ruin import Ruin, RuinApproximation
from symcomp._laws.support import support_of
from symcomp._laws.validity import Reason, Restriction
from symcomp._laws.variable import Variable

MayHaveAtom = Callable[[sp.Expr, sp.Expr, Region], bool]  # a random expression, at a value

_COUNTERS = frozenset("ijklmn")
_CASES = (sp.floor, sp.ceiling, sp.Piecewise, Indicator, sp.Min, sp.Max, sp.Abs)


class _Place(NamedTuple):
    """Where a quantity sets a random expression against a point."""

    subject: sp.Expr
    point: sp.Expr
    kind: str  # "mass", "density" or "tail"


def default_ranges(
    expr: sp.Basic, region: Region, settled: Collection[sp.Symbol], may_have_atom: MayHaveAtom | None
) -> Iterator[Restriction]:
    """A symbol that limits a sum, or that a count is compared with, is whole. One at which a mass,
    density or tail is taken lies in the support, unless the user bounds it or writes out the cases."""
    free = expr.free_symbols
    told = _bounded_by(region.conditions)
    cased = set().union(*(part.free_symbols for part in expr.atoms(*_CASES) if not is_random(part)))
    unsaid = free - cased - set(settled)

    def bare_symbol(point: sp.Expr, among: Collection[sp.Symbol] = unsaid) -> sp.Symbol | None:
        symbol = point.as_coeff_Add()[1]
        return symbol if symbol in among and (point - symbol).is_Integer else None

    # floor(x) says that x need not be whole, but floor(n/2) and min(n, 5) do not.
    rounded = {part.args[0].as_coeff_Add()[1] for part in expr.atoms(sp.floor, sp.ceiling)}
    counting = free - rounded - set(settled)
    sizes = [c.args[0] for c in region.conditions if isinstance(c, sp.Contains)]  # as in Binomial(2n, p)
    in_laws = sp.Tuple(*expr.atoms(Variable)).free_symbols
    parameters = in_laws - sp.Tuple(*sizes).free_symbols
    measured = {s for s in _bounded_as_real(region.conditions) if s.name.split("_")[0] not in _COUNTERS}

    def counters(point: sp.Expr, among: Collection[sp.Symbol]) -> list[sp.Symbol]:
        """The symbols that must be whole for a point such as 2n or n - k to be so."""
        real = [s for s in sp.ordered(point.free_symbols) if not region.is_integer(s)]
        are_open = all(s in among and s not in parameters and not region.proves(s**2 < 1) for s in real)
        is_said = point.as_coeff_Add()[1] in rounded or (point in sizes and not in_laws.issuperset(real))
        return real if are_open and _keeps_whole(point) and not is_said else []

    for end in (end for ends in _limits(expr) for end in ends):
        symbols = [symbol] if (symbol := bare_symbol(end, counting)) else counters(end, counting)
        yield from (Restriction(is_whole(symbol), Reason.WHOLE) for symbol in symbols)
    for node in sorted(expr.atoms(Ruin, RuinApproximation), key=sp.default_sort_key):
        yield from (Restriction(arg >= 0, Reason.SUPPORT) for arg in node.args[1:] if arg in unsaid - told)
    by_symbol: dict[sp.Symbol, list[_Place]] = {}
    combined: list[tuple[_Place, list[sp.Symbol]]] = []
    for place in _places(expr):
        symbol, support = bare_symbol(place.point), support_of(place.subject, region)
        if symbol and symbol not in place.subject.free_symbols and (support.atoms or place.kind != "mass"):
            by_symbol.setdefault(symbol, []).append(place)
            yield from [Restriction(is_whole(symbol), Reason.WHOLE)] * support.whole
        elif support.whole:
            is_level = place.kind != "mass" and not place.point.is_Symbol  # u + ct is no count
            combined.append(
                (place, symbols := counters(place.point, unsaid - measured if is_level else unsaid))
            )
            yield from (Restriction(is_whole(symbol), Reason.WHOLE) for symbol in symbols)
    placed = told | by_symbol.keys()
    for place, symbols in combined:  # n - k is kept in the support only if nothing else bounds k
        for symbol in [symbol for symbol in symbols if symbol not in placed][:1]:
            by_symbol.setdefault(symbol, []).append(place)
    for places in (places for symbol, places in by_symbol.items() if symbol not in told):
        for bound in _inside_supports(places, region, may_have_atom):
            if bound is not sp.false and bound.free_symbols <= free:
                yield Restriction(bound, Reason.SUPPORT)


def upward_sums(
    expr: sp.Basic, assumptions: Sequence[sp.Basic], settled: Collection[sp.Symbol]
) -> Iterator[Restriction]:
    """The upper limit of a sum is not below its lower limit, unless an assumption speaks of the two."""
    for lower, upper in _limits(expr):
        symbols = (upper - lower).free_symbols
        is_open = symbols and symbols <= expr.free_symbols - set(settled) and not is_random(upper - lower)
        if is_open and not any(symbols <= _bounded_by([assumption]) for assumption in assumptions):
            yield Restriction(upper >= lower, Reason.SUM)


def _keeps_whole(expr: sp.Expr) -> bool:
    """Whether it is made of symbols and whole numbers by sums, products and powers, or is like n(n + 1)/2."""
    if len(expr.free_symbols) == 1 and expr.is_Mul and not expr.as_coeff_Mul()[0].is_Integer:
        polynomial = expr.as_poly(*expr.free_symbols)
        return polynomial is not None and all(
            polynomial(k).is_Integer for k in range(polynomial.degree() + 1)
        )
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and not expr.exp.could_extract_minus_sign()):
        return all(map(_keeps_whole, expr.args))
    return bool(expr.is_Symbol or expr.is_Integer)


def _bounded_as_real(conditions: Sequence[sp.Basic]) -> set[sp.Symbol]:
    """The symbols with a bound such as u > 0 or u >= 1/2, where a counter would have k >= 1."""
    orders = (c for c in conditions if isinstance(c, sp.Lt | sp.Le | sp.Gt | sp.Ge))
    return {
        symbol
        for order in orders
        for symbol, end in (order.args, order.args[::-1])
        if symbol.is_Symbol and end.is_number and (isinstance(order, sp.Lt | sp.Gt) or not end.is_Integer)
    }


def _bounded_by(conditions: Sequence[sp.Basic]) -> set[sp.Symbol]:
    return set().union(*(c.free_symbols for c in conditions if not isinstance(c, sp.Contains)))


def _limits(expr: sp.Basic) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.Sum | sp.Product):
            yield from ((lower, upper) for _, lower, upper in node.limits)


def _inside_supports(
    places: Sequence[_Place], region: Region, may_have_atom: MayHaveAtom | None
) -> Iterator[sp.Basic]:
    """The bounds on one symbol. An atom at one end keeps all ends in, or another support would cut it off."""
    supports = [support_of(place.subject, region) for place in places]
    has_atom = may_have_atom is not None and any(
        support.atoms and not end.is_infinite and may_have_atom(place.subject, end, region)
        for place, support in zip(places, supports, strict=True)
        for end in support[:2]
        if place.kind != "density"
    )
    for place, support in zip(places, supports, strict=True):
        above, below = (sp.Ge, sp.Le) if has_atom or support.whole or place.kind == "mass" else (sp.Gt, sp.Lt)
        yield from (above(place.point, support.lower), below(place.point, support.upper))


def _places(expr: sp.Basic) -> Iterator[_Place]:
    for node in sp.preorder_traversal(expr):
        if isinstance(node, Pdf | StopLoss):
            yield _Place(node.subject, node.point, "density" if isinstance(node, Pdf) else "tail")
        events = [node.subject] if isinstance(node, P) else []
        events += [node.given] if isinstance(node, Conditionable) else []
        events += [node.law.event] if isinstance(node, Variable) and isinstance(node.law, Given) else []
        for relation in (part for event in events for part in sp.And.make_args(event) if part.is_Relational):
            subject, point = sorted(relation.args, key=is_random, reverse=True)
            if is_random(subject) and not is_random(point):
                yield _Place(subject, point, "mass" if isinstance(relation, sp.Eq) else "tail")
