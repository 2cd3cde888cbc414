"""Candidate repairs of a claim that pass the screen, smallest first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

import sympy as sp

from symcomp._derive.algebra import oriented
from symcomp._laws.claims import Claim, Setting
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Conditional, E, Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.variable import Variable
from symcomp._runtime.errors import SymcompError
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.hints.edits import Edit, Stock, edits
from symcomp._verify.hints.screen import Probe, balances, compared
from symcomp._verify.hints.sites import RANGES, Site, everywhere, sites
from symcomp._verify.verdict import Hint

Which = Literal["left", "right"]

# (size, whether in costly places): a new quantity or integral costs as much as a hundred other variants.
_EARLY, _LATE = ((1, False), (2, False), (3, False)), ((1, True), (4, False), (2, True), (3, True), (4, True))
_MOST_PARTS, _SMALL, _SIMPLE = 10, 3, 6  # the last two count operations
_REFUSALS = (SymcompError, TypeError, ValueError, ArithmeticError)  # SymPy's, to build a senseless formula


class Repairs:
    def __init__(
        self, claim: Claim, setting: Setting, case: Case, probes: list[Probe], left_holds: bool
    ) -> None:
        self._claim, self._case, self._probes = claim, case, probes
        self._random = compared(claim) != [(claim.left, claim.right)]
        places = {"right": sites(claim.right), "left": sites(claim.left)}
        self._sites = {which: places[which] for which in _suspects(claim, left_holds)}
        self._stock = _stock([site for side in places.values() for site in side], setting, probes[0])
        self._tried: set[tuple[Which, sp.Expr]] = set()

    def candidates(self, budget: Budget) -> Iterator[Hint]:
        for size, costly in _EARLY:
            yield from self._edited(size, costly, budget)
        if not self._random:
            yield from self._derived(budget.part(0.25))
        for size, costly in _LATE:
            yield from self._edited(size, costly, budget)

    def _edited(self, size: int, costly: bool, budget: Budget) -> Iterator[Hint]:
        for which, places in self._sites.items():
            repeats = Counter(site.node for site in places)
            for site in (site for site in places if site.costly == costly):
                several = repeats.pop(site.node, 0) > 1 and not (site.node.is_Number or site.node.is_Dummy)
                for edit in _built(edits(site, self._stock, size)):
                    if not budget.left:
                        return
                    yield from self._passed(which, site, edit, several)

    def _passed(self, which: Which, site: Site, edit: Edit, several: bool) -> Iterator[Hint]:
        side = getattr(self._claim, which)
        try:
            if self._balances(which, site.filled(edit.new, tidy=self._random)):
                yield Hint(_words(which, site, edit), self._with(which, site.filled(edit.new)))
            if several and self._balances(which, everywhere(side, site.node, edit.new, self._random)):
                changed = everywhere(side, site.node, edit.new)
                yield Hint(f"{_words(which, Site(site.node), edit)}, each time", self._with(which, changed))
        except _REFUSALS:
            return

    def _balances(self, which: Which, side: sp.Expr) -> bool:
        if (which, side) in self._tried:
            return False
        self._tried.add((which, side))
        claim = self._with(which, side)
        return balances(compared(claim) if self._random else [(claim.left, claim.right)], self._probes)

    def _with(self, which: Which, side: sp.Expr) -> Claim:
        return replace(self._claim, left=side) if which == "left" else replace(self._claim, right=side)

    def _derived(self, budget: Budget) -> Iterator[Hint]:
        """A simple factor or term that the closed forms of the two sides call for."""
        which, places = next(iter(self._sites.items()))
        whole = places[0]
        left, right = (form.expr for form in self._case.forms)
        truth, gap = (left, left - right) if which == "right" else (right, right - left)
        found, region = [], self._case.region
        term = budget.attempt(partial(_simple, gap, region))
        if term is not None and _size(term) < _size(truth):
            found.append((whole, Edit(whole.node + term, "the term {part} is missing", term)))
        for site in (whole, *(site for site in places if site.parent is whole and whole.node.is_Add)):
            own = self._case.closed(site.node).expr if budget.left else sp.S.Zero
            ratio = budget.attempt(partial(_simple, (gap + own) / own, region)) if own != 0 else None
            moments = sp.Mul(*(f for f in sp.Mul.make_args(own) if _is_name(f.as_base_exp()[0])))
            if ratio is not None and not _supplants(ratio, site.node) and not _supplants(ratio, moments):
                words = "the factor {part} is missing" + " in the term {old}" * bool(site.parent)
                found.append((site, Edit(site.node * ratio, words, ratio)))
        for site, edit in sorted(found, key=lambda pair: _size(pair[1].part)):
            yield from self._passed(which, site, edit, False)


def _suspects(claim: Claim, left_holds: bool) -> list[Which]:
    """The sides that a repair may change. The model's own quantity stays, and so does a link that held."""
    if left_holds or _is_of_model(claim.left):
        return ["right"]
    return ["left"] if _is_of_model(claim.right) else ["right", "left"]


def _is_of_model(side: sp.Expr) -> bool:
    return isinstance(side, Quantity | Conditional) or (isinstance(side, Variable) and bool(side.name))


def _built(found: Iterator[Edit]) -> Iterator[Edit]:
    try:
        yield from found
    except _REFUSALS:
        return


def _simple(expr: sp.Expr, region: Region) -> sp.Expr | None:
    masks = opaque_parts(expr)
    ranges = [mask for part, mask in masks.items() if isinstance(part, RANGES)]
    reduced = sp.powsimp(sp.factor(sp.expand_func(expr.xreplace(masks))))
    if sp.count_ops(reduced) > _SIMPLE or reduced == 0 or reduced.has(*ranges):
        return None
    return oriented(reduced.xreplace({mask: part for part, mask in masks.items()}), region)


def _supplants(ratio: sp.Expr, node: sp.Expr) -> bool:
    """Whether multiplying by `ratio` would write a new formula, and not mend this one."""
    kept = {factor.as_base_exp()[0] for factor in sp.Mul.make_args(ratio * node)}
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(node))
    return any(not base.is_Atom and base not in kept for base in bases)


def _size(expr: sp.Expr) -> int:
    return int(sp.count_ops(expr.xreplace(opaque_parts(expr))))


def _is_name(side: sp.Expr) -> bool:
    return isinstance(side, Quantity | Variable)


def _stock(places: list[Site], setting: Setting, probe: Probe) -> Stock:
    nodes = list(dict.fromkeys(site.node for site in places if isinstance(site.node, sp.Expr)))
    symbols = sorted((s for s in probe.trial.point if not s.is_Dummy), key=lambda s: (s not in nodes, s.name))
    variables = [v for v in setting.declared if isinstance(v, Variable) and v.name and v.law.is_variable]
    parts = [
        node
        for node in nodes
        if not (node.is_Atom or is_random(node) or any(s.is_Dummy for s in node.free_symbols))
        and _size(node) <= _SMALL
        and not any(site.node == node for site in places if site.parent is None)
    ]
    generic = [E(v) for v in variables if any(v == other for other, _ in probe.trial.casting.recipes)]
    return Stock(symbols, variables, [*dict.fromkeys([*parts[:_MOST_PARTS], *generic]), sp.pi])


def _words(which: Which, site: Site, edit: Edit) -> str:
    old, new = site.node, edit.new
    if site.parent and (old.is_Number or site.parent.node.is_Add) and "{new}" in edit.words:
        # A bare number or a term is hard to find without what surrounds it.
        outer = site.parent.node
        if isinstance(outer, sp.Expr) and (old.is_Number or site.parent.parent):
            old, new = outer, Site(old, Site(outer), site.position).filled(new)
    part = " and ".join(map(plain, edit.part)) if isinstance(edit.part, sp.Tuple) else plain(edit.part)
    words = edit.words.format(old=plain(old), new=plain(new), part=part)
    return _role(site) + words + " on the left" * (which == "left")


def _role(site: Site) -> str:
    outer = site.parent
    if outer and isinstance(outer.node, sp.Tuple) and outer.parent and hasattr(outer.parent.node, "limits"):
        return f"in the {('lower', 'upper')[site.position - 1]} limit, "
    if (
        outer
        and site.node.is_Symbol
        and not outer.node.is_Add
        and outer.parent
        and outer.node != 1 / site.node
    ):
        return f"in {plain(outer.node)}, "
    return ""
