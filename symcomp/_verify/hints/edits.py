"""The small changes that undo common slips, each with its words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.quantities import E, P, Quantity, Var
from symcomp._laws.variable import Variable
from symcomp._verify.hints.readings import other_conventions
from symcomp._verify.hints.sites import Site

_INSTEAD = "{old} should be {new}"
_WRAPPERS = (sp.exp, sp.log, sp.Abs, sp.floor, sp.ceiling, sp.factorial, sp.gamma)
_MISTAKEN = {sp.floor: sp.ceiling, sp.ceiling: sp.floor, sp.gamma: sp.factorial, sp.factorial: sp.gamma}
_MISTAKEN |= {sp.Min: sp.Max, sp.Max: sp.Min, sp.sin: sp.cos, sp.cos: sp.sin}
_MISTAKEN |= {sp.lowergamma: sp.uppergamma, sp.uppergamma: sp.lowergamma, sp.erf: sp.erfc, sp.erfc: sp.erf}


@dataclass(frozen=True)
class Edit:
    """A replacement for one place. The words may name {old}, {new} and {part}."""

    new: sp.Basic
    words: str = _INSTEAD
    part: sp.Basic = sp.S.Zero


@dataclass(frozen=True)
class Stock:
    """What the author may have meant to write."""

    symbols: Sequence[sp.Symbol]
    variables: Sequence[Variable]
    parts: Sequence[sp.Expr]  # small sub-expressions of the claim, and simple functions of them


def edits(site: Site, stock: Stock, size: int) -> Iterator[Edit]:
    """The edits of this size at `site`. The smaller the size, the likelier the slip."""
    for kind in _BY_SIZE[size]:
        if isinstance(site.node, sp.Expr) or kind is _events:
            yield from (edit for edit in kind(site, stock) if edit.new != site.node)


def _signs(site: Site, stock: Stock) -> Iterator[Edit]:
    if not _is_factor(site) or site.node.is_Add:
        exponent = site.parent and site.parent.node.is_Pow and site.position == 1
        yield Edit(-site.node, f"{'the sign of an exponent' if exponent else 'a sign'} is wrong: {_INSTEAD}")


def _names(site: Site, stock: Stock) -> Iterator[Edit]:
    node = site.node
    if isinstance(node, Variable):
        yield from (Edit(other) for other in stock.variables)
        yield from (Edit(other) for _, other in other_conventions(node) if not node.name)
    elif node is sp.oo:
        yield from (Edit(name + step) for name in stock.symbols for step in (0, -1))
    elif node.is_Symbol or (node.is_Number and not _is_factor(site)):
        yield from (Edit(other) for other in (*site.bound, *stock.symbols))
    if node.is_Integer and not (_is_factor(site) and node == -1):
        yield from (Edit(node + step) for step in (1, -1) if node + step or not _is_factor(site))
    if node.is_Integer and node < 0:
        yield from (Edit(-index) for index in site.bound)
    if type(node) in _MISTAKEN:
        yield Edit(_MISTAKEN[type(node)](*node.args))


def _events(site: Site, stock: Stock) -> Iterator[Edit]:
    if isinstance(node := site.node, sp.Rel):
        for kind in (sp.Gt, sp.Le, sp.Ge, sp.Lt, sp.Eq):
            yield Edit(kind(*node.args, evaluate=False), "the event {old} should be {new}")


def _moments(site: Site, stock: Stock) -> Iterator[Edit]:
    base, exponent = site.node.as_base_exp()
    if isinstance(base, E | Var):
        inner, order = base.subject.as_base_exp() if base.subject.is_Pow else (base.subject, 1)
        mean, total = E(inner, base.given), order * exponent
        others = [mean**total, E(inner**total, base.given)] if isinstance(base, E) else []
        others += [Var(inner, base.given), E(inner**2, base.given), mean**2, mean]
        yield from (Edit(other) for other in dict.fromkeys(others))


def _offsets(site: Site, stock: Stock) -> Iterator[Edit]:
    """An index, a limit, an exponent or an argument that is off by one."""
    outer = site.parent.node if site.parent else None
    if not (site.node.is_Number or isinstance(outer, sp.Add) or isinstance(site.node, Variable)):
        for step in (1, -1):
            words = "the term {part} is missing" if outer is None else "off by one: " + _INSTEAD
            yield Edit(site.node + step, words, sp.Integer(step))


def _powers(site: Site, stock: Stock) -> Iterator[Edit]:
    node = site.node
    if node.is_Pow:
        yield Edit(node.base, "an exponent is wrong: " + _INSTEAD)
    if node != 0:
        yield Edit(1 / node, "upside down: " + _INSTEAD)
    if not node.is_Number:
        yield from (Edit(node**to, "an exponent is wrong: " + _INSTEAD) for to in (2, sp.S.Half))
    if node.is_Symbol or isinstance(node, P) or site.parent is None:
        yield Edit(1 - node, "the complement is meant: " + _INSTEAD)


def _surplus(site: Site, stock: Stock) -> Iterator[Edit]:
    node = site.node
    if node.is_Add or node.is_Mul:
        words = f"the {'term' if node.is_Add else 'factor'} {{part}} does not belong in {{old}}"
        yield from (Edit(_without(node, part), words, part) for part in node.args)
    if node.is_Add:
        for one, other in combinations(node.args, 2):
            yield from (Edit(node - one - other + sign * one * other) for sign in (1, -1))
    if node.is_Symbol:
        yield Edit(sp.S.One)
    if isinstance(node, _WRAPPERS):
        yield Edit(node.args[0])
    if len(node.args) == 2 and isinstance(node, sp.Function | sp.Pow):
        yield Edit(node.func(*reversed(node.args)), "swapped: " + _INSTEAD)


def _factors(site: Site, stock: Stock) -> Iterator[Edit]:
    names = (*site.bound, *stock.symbols, sp.Integer(2))
    yield from _multiplied(site, names if site.parent else (*names, *(name**2 for name in names)))


def _swaps(site: Site, stock: Stock) -> Iterator[Edit]:
    if site.parent is None or (site.node.is_Add and not site.costly):
        outside = _hidden(site.node)
        quantities = sorted(site.node.atoms(Quantity), key=sp.default_sort_key)[:4]
        names = [symbol for symbol in stock.symbols if site.node.has(symbol)]
        for one, other in (*combinations(names, 2), *combinations(quantities, 2)):
            new = site.node.xreplace({**outside, one: other, other: one})
            yield Edit(new, "{part} are swapped", sp.Tuple(one, other))


def _brackets(site: Site, stock: Stock) -> Iterator[Edit]:
    for new in _regrouped(site.node):
        yield Edit(new, "a bracket is misplaced: " + _INSTEAD)


def _regrouped(node: sp.Expr) -> Iterator[sp.Expr]:
    if node.is_Add:
        for term in (term for term in node.args if term.is_Mul):
            others = [other for other in node.args if other != term]
            for factor in term.args:  # a*b + c for a*(b + c)
                for taken in dict.fromkeys((*others, sp.Add(*others))):
                    yield node - term - taken + factor * (_without(term, factor) + taken)
    if node.is_Mul:
        for factor in node.args:
            rest = _without(node, factor)
            if factor.is_Add:  # a*(b + c) for a*b + c, with all of a or one factor of it
                for outer in dict.fromkeys((rest, *sp.Mul.make_args(rest))):
                    yield from (rest / outer * (outer * (factor - t) + t) for t in factor.args)
            elif factor.is_Pow:  # a*b^n for (a*b)^n
                yield from (node / other * other**factor.exp for other in sp.Mul.make_args(rest))
    if node.is_Pow or isinstance(node, sp.exp):
        base, exponent = node.as_base_exp()
        for sign in (1, -1):  # a^(n - 1) for a^n - 1, also in a denominator
            for term in exponent.args if exponent.is_Add else ():
                yield (base ** (sign * (exponent - term)) + sign * term) ** sign
        for factor in exponent.args if exponent.is_Mul else ():
            yield base ** _without(exponent, factor) * factor
    if isinstance(node, _WRAPPERS) and node.args[0].is_Add:
        yield from (node.func(node.args[0] - term) + term for term in node.args[0].args)


def _omissions(site: Site, stock: Stock) -> Iterator[Edit]:
    names = (*site.bound, *stock.symbols)
    yield from _multiplied(site, (*stock.parts, *(name**2 for name in names)))
    outer = site.parent.node if site.parent else None
    if not isinstance(outer, sp.Add) and (outer is None or not site.node.is_Atom):
        for term in (sign * name for name in names for sign in (1, -1)):
            yield Edit(site.node + term, "the term {part} is missing in {old}", term)
    if _is_factor(site) and not site.node.is_Number:
        yield from (Edit(site.node**name, "an exponent is missing: " + _INSTEAD) for name in names)


def _strangers(site: Site, stock: Stock) -> Iterator[Edit]:
    """Another part of the claim in the place of an atom, or a function or a bracket that was left out."""
    node = site.node
    if node.is_Atom:
        yield from (Edit(part) for part in (sp.S.Zero, sp.oo, *stock.parts))
        yield from (Edit(name + step) for name in (*site.bound, *stock.symbols) for step in (1, -1))
    yield from _multiplied(site, [to for name in stock.symbols for to in (name - 1, 1 - name, name + 1)])
    if node == -1:
        yield from (Edit(-name) for name in stock.symbols)
    if not (node.is_Number or is_random(node)):
        yield from (Edit(function(node)) for function in (sp.exp, sp.log, sp.factorial))


def _multiplied(site: Site, factors: Sequence[sp.Expr]) -> Iterator[Edit]:
    if not _is_factor(site) and site.node != 0:
        place = "the term {old}" if site.parent and site.parent.node.is_Add else "{old}"
        for factor in (to for part in factors for to in (part, 1 / part)):
            words = "the factor {part} is missing" + f" in {place}" * bool(site.parent)
            yield Edit(site.node * factor, words, factor)


def _is_factor(site: Site) -> bool:
    return site.parent is not None and site.parent.node.is_Mul


def _without(node: sp.Expr, part: sp.Expr) -> sp.Expr:
    return node.func(*(arg for arg in node.args if arg != part))


def _hidden(expr: sp.Basic) -> dict[sp.Basic, sp.Basic]:
    """A substitution that keeps another one out of the laws of named variables."""
    return {variable: variable for variable in expr.atoms(Variable) if variable.name}


_BY_SIZE = {
    1: (_signs, _names, _events, _moments),
    2: (_factors, _surplus, _offsets, _powers, _swaps),
    3: (_brackets, _omissions),
    4: (_strangers,),
}
