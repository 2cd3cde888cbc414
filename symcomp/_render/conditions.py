"""Conditions as a book states them: 0 < p < 1; α, β > 0; n = 1, 2, ..."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symcomp._laws.quantities import Quantity
from symcomp._render.boxes import Box
from symcomp._render.formula import Setter


@dataclass(frozen=True)
class _Bound:
    value: sp.Expr
    strict: bool


@dataclass(frozen=True)
class _Range:
    lower: _Bound | None = None
    upper: _Bound | None = None
    whole: bool = False


def stated(setter: Setter, conditions: Sequence[sp.Basic], symbols: Iterable[sp.Symbol]) -> list[Box]:
    """The conditions, together with the assumptions that `symbols` carry themselves."""
    setter = replace(setter, small=True)
    ranges = {symbol: _assumed(symbol) for symbol in sorted(symbols, key=sp.default_sort_key)}
    flat = dict.fromkeys(part for condition in conditions for part in sp.And.make_args(condition))
    ordered = sorted(flat, key=lambda condition: len(condition.free_symbols))
    others = [c for c in ordered if c is not sp.true and not _absorb(ranges, c)]
    alike: dict[_Range, list[Box]] = {}
    for symbol, span in ranges.items():
        if span != _Range():
            alike.setdefault(span, []).append(setter(symbol))
    shown = [box for span, names in alike.items() for box in _ranges(setter, names, span)]
    return [*shown, *map(setter, others)]


def _assumed(symbol: sp.Symbol) -> _Range:
    lower = _Bound(sp.S.Zero, bool(symbol.is_positive)) if symbol.is_nonnegative else None
    upper = _Bound(sp.S.Zero, bool(symbol.is_negative)) if symbol.is_nonpositive else None
    return _Range(lower, upper, bool(symbol.is_integer))


def _absorb(ranges: dict[sp.Symbol, _Range], condition: sp.Basic) -> bool:
    """Take `condition` into the range of one symbol, if it fits there."""
    if isinstance(condition, sp.Contains) and condition.args[0].is_Symbol:
        symbol = condition.args[0]
        ranges[symbol] = replace(ranges.get(symbol, _Range()), whole=True)
        return True
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return False
    small, large, strict = condition.lts, condition.gts, isinstance(condition, sp.Lt | sp.Gt)
    if large is sp.oo or small is -sp.oo:
        return not condition.has(Quantity)  # only a quantity can be infinite
    small, large = _solved(small, large)
    if large.is_Symbol and small.is_Rational:
        span = ranges.get(large, _Range())
        ranges[large] = replace(span, lower=_tighter(span.lower, _Bound(small, strict), 1))
        return True
    span = ranges.get(small, _Range())
    counts_up_to = span.whole and span.lower and not span.upper and ranges.get(large, _Range()).whole
    if small.is_Symbol and (large.is_Rational or counts_up_to):
        ranges[small] = replace(span, upper=_tighter(span.upper, _Bound(large, strict), -1))
        return True
    return False


def _solved(small: sp.Expr, large: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The sides of an inequality with its symbol alone, if it is as simple as 0 < 1 - p."""
    constant, term = (large - small).as_coeff_Add()
    slope, symbol = term.as_coeff_Mul()
    if not symbol.is_Symbol:
        return small, large
    return (-constant / slope, symbol) if slope > 0 else (symbol, -constant / slope)


def _tighter(old: _Bound | None, new: _Bound, direction: int) -> _Bound:
    return new if old is None else max(old, new, key=lambda bound: (direction * bound.value, bound.strict))


def _ranges(setter: Setter, names: list[Box], span: _Range) -> Iterator[Box]:
    style, lower, upper = setter.style, span.lower, span.upper
    box = style.listed(names)
    if span.whole and lower:
        yield style.related(box, " = ", style.listed(_whole_values(setter, lower, upper)))
        return
    if span.whole:
        yield style.related(box, " ∈ ", style.sign("ℤ"))
    if lower and not upper:
        yield style.related(box, " > " if lower.strict else " ≥ ", setter(lower.value))
    if upper:
        for name in names if lower else [box]:  # 0 < p, q < 1 could be read as two conditions
            left = (
                style.related(setter(lower.value), " < " if lower.strict else " ≤ ", name) if lower else name
            )
            yield style.related(left, " < " if upper.strict else " ≤ ", setter(upper.value))


def _whole_values(setter: Setter, lower: _Bound, upper: _Bound | None) -> list[Box]:
    first = sp.floor(lower.value) + 1 if lower.strict else sp.ceiling(lower.value)
    start = [setter(first), setter(first + 1), setter.style.sign("…")]
    if upper is None:
        return start
    last = upper.value - int(upper.strict)
    if last.is_Rational:
        last = sp.ceiling(last) if upper.strict else sp.floor(last)
        if first <= last <= first + 3:
            return [setter(sp.Integer(value)) for value in range(first, last + 1)]
    return [*start, setter(last)]
