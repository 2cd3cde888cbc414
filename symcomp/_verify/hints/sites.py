"""The places in a formula where a slip can sit."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symcomp._laws.quantities import Binder, Quantity
from symcomp._laws.ruin import OfRisk
from symcomp._laws.variable import Variable
from symcomp._numeric.program import SMOOTH_FUNCTIONS
from symcomp._verify.hints.screen import is_finite_range

RANGES = (sp.Sum, sp.Product, sp.Integral)


@dataclass(frozen=True)
class Site:
    node: sp.Basic
    parent: "Site | None" = None
    position: int = 0  # among the parent's arguments
    bound: tuple[sp.Symbol, ...] = ()  # the indices and variables of integration in scope
    costly: bool = False  # a change here means a new quantity, series or integral

    def filled(self, new: sp.Basic, tidy: bool = True) -> sp.Expr:
        """The whole formula with `new` in this place. It is far quicker to build if not `tidy`."""
        if self.parent is None:
            return new
        outer = self.parent.node
        args = (*outer.args[: self.position], new, *outer.args[self.position + 1 :])
        return self.parent.filled(_rebuilt(outer, args, tidy or self.parent.costly), tidy)


def everywhere(formula: sp.Basic, old: sp.Basic, new: sp.Basic, tidy: bool = True) -> sp.Expr:
    """As `Site.filled`, for every place that holds `old`."""
    if formula == old:
        return new
    if not formula.args or (isinstance(formula, Variable) and formula.name):
        return formula
    inner = tidy or isinstance(formula, Quantity | Binder | Variable | sp.Integral)
    args = tuple(everywhere(arg, old, new, inner) for arg in formula.args)
    return formula if args == formula.args else _rebuilt(formula, args, tidy)


def _rebuilt(node: sp.Basic, args: tuple[sp.Basic, ...], tidy: bool) -> sp.Basic:
    raw = not tidy and (isinstance(node, sp.Add | sp.Mul | sp.Pow) or type(node) in SMOOTH_FUNCTIONS)
    return node.func(*args, evaluate=False) if raw else node.func(*args)


def sites(formula: sp.Expr) -> list[Site]:
    """Outer places first. A named variable is one place: its law is not part of the formula."""
    found = [Site(formula)]
    for site in found:
        found += _children(site)
    return [site for site in found if isinstance(site.node, sp.Expr | sp.Rel)]


def _children(site: Site) -> Iterator[Site]:
    node, bound, costly = site.node, site.bound, site.costly
    positions = list(range(len(node.args)))
    if isinstance(node, Variable):
        positions, costly = [] if node.name else positions[1:], site.parent is not None
    elif isinstance(node, OfRisk):  # a process takes no factor or term
        positions = positions[1:]
    elif isinstance(node, Binder):
        positions, costly = [at for at in positions if node.args[at] != node.symbol or at == 0], True
    elif isinstance(node, RANGES):
        costly |= isinstance(node, sp.Integral) or not is_finite_range(node)
    elif isinstance(node, sp.Tuple) and site.parent and isinstance(site.parent.node, RANGES):
        positions = positions[1:]
    for position in positions:
        own = node.variables if isinstance(node, RANGES) and position == 0 else ()
        child = node.args[position]
        renamed = isinstance(child, Variable) and site.parent is None  # E(N) for E(S) is common, and quick
        endless = isinstance(node, sp.Sum) and position > 0  # cutting a series short is quick too
        slow = site.costly if renamed or endless else costly or isinstance(node, Quantity)
        yield Site(child, site, position, (*bound, *own), slow)
