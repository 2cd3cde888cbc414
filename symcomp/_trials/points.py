"""Exact points that meet a set of conditions.

Symbols get their values one after another. The conditions that are complete by then cut the line
into cells; a value is drawn from a cell, and kept if those conditions hold.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import Literal, NamedTuple

import sympy as sp
from flint import arb, fmpq

from symcomp._laws.dependence import is_random
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Cgf, Quantile, Transform, Tvar
from symcomp._laws.region import opaque_parts
from symcomp._numeric.calculus.kinks import gaps, steps_beside
from symcomp._numeric.calculus.zeros import zeros
from symcomp._numeric.evaluator import enclose, holds
from symcomp._runtime.errors import SymcompError

Point = dict[sp.Symbol, sp.Expr]
Style = Literal["simplest", "simple", "generic", "scattered", "edges", "breaks"]
# On a breakpoint, beside one, at an extreme level of a quantile, where a trend leads, or none of these.
Place = Literal["break", "beside", "extreme", "ahead", ""]
Cell = tuple[Fraction | None, Fraction | None]  # an open interval; None is an infinite end

_SIMPLE = [Fraction(text) for text in "1 2 3 1/2 1/3 4 3/2 2/3 1/4 3/4 5".split()]  # noqa: SIM905
_STEP = Fraction(1, 200)  # from a breakpoint or an edge
_LEVEL_STEPS = (Fraction(1, 10**6), Fraction(1, 10**15))
_OUTERMOST = (10**6, 10**15, 10**40, 10**99)
_CORNERS = (10**6, 10**40)
_MEETINGS = 4
_LARGEST_ORDER = 10**5
_SPECIAL = (0, sp.S.Half, 1)
_PLAIN_FACTS = sp.Symbol("x", real=True).assumptions0


class Probe(NamedTuple):
    """A place worth a visit: `symbol` at `anchor + offset`, whatever the other symbols are."""

    symbol: sp.Symbol
    anchor: sp.Expr
    offset: Fraction
    place: Place = ""


class Sampler:
    """Draws points for the symbols of some expressions and conditions."""

    def __init__(
        self, exprs: Sequence[sp.Basic], conditions: Sequence[sp.Basic], symbols: set[sp.Symbol]
    ) -> None:
        claim, limits = sp.Tuple(*exprs), sp.Tuple(*conditions)
        self.symbols: list[sp.Symbol] = sorted(symbols, key=lambda s: (s.name, getattr(s, "dummy_index", 0)))
        # Cheap conditions first: they also keep the evaluator away from laws with bad parameters.
        ordered = sorted(conditions, key=lambda condition: bool(opaque_parts(condition)))
        self._conditions = [(condition, condition.free_symbols) for condition in ordered]
        whole = {c.args[0] for c in conditions if isinstance(c, sp.Contains)}
        self._whole = {symbol for symbol in symbols if symbol.is_integer or symbol in whole}
        # A transform grows so fast that a large argument costs much and shows little.
        self._damped = set().union(*(node.point.free_symbols for node in claim.atoms(Transform, Cgf)))
        self._levels = set().union(*(node.point.free_symbols for node in claim.atoms(Quantile, Tvar)))
        self._edges = self._cuts([*gaps(limits), *_divisors(limits)])
        cases = sp.Tuple(*sp.ordered(claim.atoms(Indicator, sp.Piecewise, sp.Min, sp.Max)))
        turns = self._cuts(gaps(cases))
        real = {s: [*self._edges[s], *turns[s]] for s in self.symbols if s not in self._whole}
        self._breaks = self._cuts([*gaps(claim), *steps_beside(claim, real)])

    def _cuts(self, found: list[sp.Expr]) -> dict[sp.Symbol, list[sp.Expr]]:
        usable = [gap for gap in found if gap.free_symbols <= set(self.symbols)]
        return {
            s: list(dict.fromkeys(zero for gap in usable for zero in zeros(gap, s))) for s in self.symbols
        }

    def probes(self) -> list[Probe]:
        """Each breakpoint, both sides of it, the extreme levels of a quantile, large values, the edges."""
        breaks = [
            Probe(symbol, cut, side * self._step(symbol), "beside" if side else "break")
            for side in (0, 1, -1)
            for symbol in self.symbols
            for cut in self._breaks[symbol]
        ]
        levels = [s for s in self.symbols if s in self._levels]
        far = self._at_sizes((23, "47/4"), (-7, "-22/3"), (64, "1201/10"))
        extreme = [
            p._replace(place="extreme") for step in _LEVEL_STEPS for p in self._near_edges(levels, step)
        ]
        return list(
            dict.fromkeys([*breaks, *extreme, *far, *self._near_edges(self.symbols, Fraction(0), _STEP)])
        )

    def edge_probes(self) -> list[Probe]:
        """At 0 and on each edge, where the range may include it."""
        return list(dict.fromkeys(self._near_edges(self.symbols, Fraction(0))))

    def remote_probes(self) -> list[Probe]:
        """Values so large, so small or so near an edge that only a cheap formula can be taken there."""
        sizes = self._at_sizes((300, "10000"), (1, "1/1000000"), (-300, "-1000"), (3000, "100000000"))
        return [*sizes, *self._near_edges([s for s in self.symbols if s not in self._whole], _LEVEL_STEPS[0])]

    def outermost_probes(self) -> list[Probe]:
        """Where even a logarithm has had room to grow: towards infinity, and towards each edge."""
        real = [symbol for symbol in self.symbols if symbol not in self._whole]
        return [
            probe
            for size in _OUTERMOST
            for probe in (
                *self._at_sizes((size, size), (-size, -size)),
                *self._near_edges(real, Fraction(1, size)),
            )
        ]

    def corner_values(self) -> Iterator[dict[sp.Symbol, list[sp.Expr]]]:
        """For each of two sizes, the values with which several symbols can be far out together."""
        for size in _CORNERS:
            probes = [
                *self._at_sizes((size, size), (-size, -size), (2, "1/2")),
                *self._near_edges(self.symbols, Fraction(1, size)),
            ]
            values: dict[sp.Symbol, list[sp.Expr]] = {symbol: [] for symbol in self.symbols}
            for probe in dict.fromkeys(probes):
                if point := self._extend({}, probe.symbol, self._probed(probe, {})):
                    values[probe.symbol] += point.values()
            yield values

    def meeting_points(self, random: Random) -> Iterator[Point]:
        """Where several symbols lie on an edge or a breakpoint at once, which no probe asks for."""
        styles: tuple[Style, ...] = ("edges", "breaks", "breaks")
        seen = set[object]()
        for style in styles * _MEETINGS if len(self.symbols) > 1 else ():
            point = self.draw(style, random, len(self.symbols)) or {}
            marked = frozenset((s, value) for s, value in point.items() if self._is_marked(s, point))
            if len(marked) > 1 and marked not in seen:
                seen.add(marked)
                yield point

    def _is_marked(self, symbol: sp.Symbol, point: Point) -> bool:
        cuts = (_located(mark, point) for mark in (*self._edges[symbol], *self._breaks[symbol]))
        return any(cut and cut.exact == point[symbol] for cut in cuts)

    def _at_sizes(self, *sizes: tuple[int, int | str]) -> list[Probe]:
        return [
            Probe(symbol, sp.S.Zero, Fraction(whole if symbol in self._whole else real))
            for whole, real in sizes
            for symbol in self.symbols
        ]

    def _step(self, symbol: sp.Symbol) -> Fraction:
        return Fraction(1) if symbol in self._whole else _STEP

    def _near_edges(self, symbols: Sequence[sp.Symbol], *steps: Fraction) -> list[Probe]:
        return [
            Probe(symbol, cut, side * (Fraction(bool(step)) if symbol in self._whole else step))
            for symbol in symbols
            for cut in (sp.S.Zero, *self._edges[symbol])
            for step in steps
            for side in (1, -1)
        ]

    def is_hopeless(self, probe: Probe) -> bool:
        """Whether the conditions on its symbol alone rule the probe out."""
        if probe.anchor.free_symbols:
            return False
        return self._extend({}, probe.symbol, self._probed(probe, {})) is None

    def draw(self, style: Style, random: Random, attempts: int, probe: Probe | None = None) -> Point | None:
        """A point that meets every condition, or None if `attempts` tries found none."""
        if not all(meets(condition, {}) for condition, symbols in self._conditions if not symbols):
            return None
        for attempt in range(attempts):
            order = random.sample(self.symbols, len(self.symbols)) if attempt else list(self.symbols)
            if probe:  # as early as its anchor allows, so that the others can make room for it
                needed = probe.anchor.free_symbols
                order.sort(key=lambda s: 0 if s in needed else 1 if s == probe.symbol else 2)
            # A thin region is often met by values that are all small, or of very different sizes.
            scale = Fraction(1, 4 ** random.randrange(attempt // 3 + 1)) if attempt < 18 else Fraction(1)
            chosen = "scattered" if attempt >= 18 else style
            point: Point | None = {}
            for symbol in order:
                if point is not None and probe and symbol == probe.symbol:
                    point = self._extend(point, symbol, self._probed(probe, point))
                elif point is not None:
                    point = self._extend(point, symbol, self._offers(symbol, point, chosen, scale, random))
            if point is not None:
                return {symbol: point[symbol] for symbol in self.symbols}
        return None

    def _extend(self, point: Point, symbol: sp.Symbol, offers: Iterator[sp.Expr]) -> Point | None:
        known = {*point, symbol}
        due = [condition for condition, symbols in self._conditions if symbol in symbols and symbols <= known]
        refused: set[sp.Expr] = set()
        for value in (value for value in offers if value not in refused):
            extended = {**point, symbol: value}
            if suits(symbol, value) and all(meets(condition, extended) for condition in due):
                return extended
            refused.add(value)
        return None

    def _probed(self, probe: Probe, point: Point) -> Iterator[sp.Expr]:
        if (cut := _located(probe.anchor, point)) is None:
            return
        if probe.symbol in self._whole:
            rounded = math.floor(cut.near) if probe.offset >= 0 else math.ceil(cut.near)
            yield sp.Integer(rounded + int(probe.offset))
        elif probe.offset:
            for shrunk in (1, 1000, 10**9):  # the next edge may be nearer than one step
                step = probe.offset * min(1, abs(cut.near) or 1) / shrunk
                yield sp.Rational(_between(*sorted((cut.near + step * 9 / 10, cut.near + step))))
        elif cut.exact is not None and (probe.place == "break" or cut.exact.is_Rational):
            yield cut.exact

    def _offers(
        self, symbol: sp.Symbol, point: Point, style: Style, scale: Fraction, random: Random
    ) -> Iterator[sp.Expr]:
        if style in ("edges", "breaks"):
            for marks in (self._breaks[symbol] if style == "breaks" else [], self._edges[symbol]):
                located = (_located(mark, point) for mark in random.sample(marks, len(marks)))
                yield from (cut.exact for cut in located if cut and cut.exact is not None)
            style = "simple"
        formulas = [sp.S.Zero, *self._edges[symbol], *(self._breaks[symbol] if style == "scattered" else ())]
        cuts = [cut for formula in formulas if (cut := _located(formula, point))]
        cells: list[Cell] = list(pairwise([None, *sorted({cut.near for cut in cuts}), None]))
        random.shuffle(cells)
        if style != "scattered":
            cells.sort(key=lambda cell: cell[0] is None or cell[0] < 0)
        scale /= 3 if symbol in self._damped and style == "generic" else 1
        taken = (*_SPECIAL, *point.values()) if style == "generic" else ()
        for choosy in (True, False):
            for cell in cells:
                values = _values(cell, symbol in self._whole, style, scale, random)
                fresh = (v for v in map(sp.Rational, values) if not (choosy and v in taken))
                if (value := next(fresh, None)) is not None:
                    yield value
        yield from (cut.exact for cut in random.sample(cuts, len(cuts)) if cut.exact is not None)


def _divisors(conditions: sp.Basic) -> Iterator[sp.Expr]:
    """Those in the solutions of each equation. Where one vanishes, any value may solve it: a^x = a^y."""
    for gap in (equation.lhs - equation.rhs for equation in sp.ordered(conditions.atoms(sp.Eq))):
        solutions = (zero for symbol in sp.ordered(gap.free_symbols) for zero in zeros(gap, symbol))
        yield from (divisor for divisor in map(sp.denom, solutions) if not is_random(divisor))


class _Cut(NamedTuple):
    near: Fraction
    exact: sp.Expr | None


def _located(formula: sp.Expr, point: Point) -> _Cut | None:
    """Where a cut lies, if the symbols that have values so far settle that."""
    if formula.is_Rational:
        return _Cut(Fraction(formula.p, formula.q), formula)
    if not formula.free_symbols <= point.keys():
        return None
    try:
        number = enclose(formula, point, 64).number
    except SymcompError:
        return None
    if isinstance(number, fmpq):
        return _located(sp.Rational(int(number.p), int(number.q)), point)
    if not isinstance(number, arb) or not abs(number) < 1e100:
        return None
    return _Cut(Fraction(float(number)), None if opaque_parts(formula) else formula.xreplace(point))


def suits(symbol: sp.Symbol, value: sp.Expr) -> bool:
    facts = symbol.assumptions0
    return facts == _PLAIN_FACTS or all(getattr(value, f"is_{fact}") == told for fact, told in facts.items())


def meets(condition: sp.Basic, point: Point) -> bool:
    try:
        if isinstance(condition, sp.Eq) and not opaque_parts(condition) and _is_moderate(condition, point):
            # Balls cannot show that two irrational numbers are equal.
            return bool(sp.expand((condition.lhs - condition.rhs).xreplace(point)) == 0)
        return holds(condition, point)
    except SymcompError:
        return False


def _is_moderate(condition: sp.Basic, point: Point) -> bool:
    """Whether its powers can be taken exactly, without fractions that no deadline can cut short."""
    orders = (point.get(s, sp.S.Zero) for power in condition.atoms(sp.Pow) for s in power.exp.free_symbols)
    return not any(order.is_Rational and abs(order) > _LARGEST_ORDER for order in orders)


def _values(cell: Cell, whole: bool, style: Style, scale: Fraction, random: Random) -> Iterator[Fraction]:
    """A few values inside `cell`, which lies on one side of zero."""
    lower, upper = cell
    if lower is None or lower < 0:
        assert upper is not None
        mirrored = (-upper, None if lower is None else -lower)
        yield from (-value for value in _values(mirrored, whole, style, scale, random))
    elif whole:
        first = math.floor(lower) + 1
        reach = {"simplest": 1, "simple": 3, "generic": 6, "scattered": random.choice((4, 12, 30))}[style]
        span = range(first, first + reach if upper is None else min(first + reach, math.ceil(upper)))
        yield from map(Fraction, random.sample(span, len(span)))
    elif style in ("simplest", "simple"):
        inside = [v for v in _SIMPLE if lower < v * scale and (upper is None or v * scale < upper)][:4]
        yield from (
            v * scale for v in (inside if style == "simplest" else random.sample(inside, len(inside)))
        )
        yield _between(lower, 2 * lower + 2 if upper is None else upper)
    else:
        yield from (_irregular(lower, upper, style, scale, random) for _ in range(3))


def _irregular(
    lower: Fraction, upper: Fraction | None, style: Style, scale: Fraction, random: Random
) -> Fraction:
    share = Fraction(random.randint(20, 80) if style == "generic" else random.randint(2, 97), 100) * scale
    if upper is not None:
        width = upper - lower if style == "scattered" else min(upper - lower, max(lower, Fraction(3)))
    else:
        width = max(lower, Fraction(3)) * (1 if style == "generic" else Fraction(4) ** random.randint(-2, 2))
    return _between(lower + width * share, lower + width * share * Fraction(51, 50))


def _between(lower: Fraction, upper: Fraction) -> Fraction:
    """The fraction with the smallest denominator strictly between the two."""
    return Fraction(*_simplest_ratio(*lower.as_integer_ratio(), *upper.as_integer_ratio()))


def _simplest_ratio(a: int, b: int, c: int, d: int) -> tuple[int, int]:
    """Between a/b and c/d, by their continued fractions. With d = 0 there is no upper end."""
    whole = a // b
    if (whole + 1) * d < c:
        return whole + 1, 1
    top, bottom = _simplest_ratio(d, c - whole * d, b, a - whole * b)
    return whole * top + bottom, top
