"""The set of values that the symbols may take, and what can be proved about it."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import sympy as sp

from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import BelowInfinity, Binder, Quantity
from symcomp._laws.reals import Need, needs_to_be_real
from symcomp._laws.samples import is_negative_somewhere
from symcomp._laws.variable import Variable

# Signs are read off a factored form, and factoring more than this takes too long to be worth it.
_LARGEST_EXPRESSION = 150
_COMPLEX = "complex value"  # the name of masks that, unlike the user's symbols, may not be real


class Region:
    """A conjunction of conditions: relations, and `is_whole` of symbols."""

    def __init__(self, conditions: Iterable[sp.Basic] = ()) -> None:
        flat = (part for condition in conditions for part in sp.And.make_args(condition))
        self.conditions: tuple[sp.Basic, ...] = tuple({part: None for part in flat if not _is_trivial(part)})
        self._proved: dict[sp.Basic, bool] = {}

    def given(self, *conditions: sp.Basic) -> "Region":
        return _shared((*self.conditions, *conditions)) if conditions else self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and self.conditions == other.conditions

    def __hash__(self) -> int:
        return hash(self.conditions)

    @cached_property
    def _integers(self) -> dict[sp.Expr, sp.Dummy]:
        whole = (c.args[0] for c in self.conditions if _is_wholeness(c))
        return {expr: _coordinate(expr, "integer") for expr in whole}

    def is_integer(self, expr: sp.Expr) -> bool:
        return bool(expr.is_integer or expr.xreplace(self._integers).is_integer)

    def is_positive(self, expr: sp.Expr) -> bool:
        """As `proves(expr > 0)`, but `expr` may be complex."""
        return self.proves(sp.Gt(expr, 0, evaluate=False))

    def is_nonnegative(self, expr: sp.Expr) -> bool:
        return self.proves(sp.Ge(expr, 0, evaluate=False))

    def is_real(self, expr: sp.Expr) -> bool:
        """Whether `expr` is surely real wherever it has a value."""
        needs = needs_to_be_real(expr)
        return all(need.options for need in needs) and all(map(self._meets, needs))

    def _meets(self, need: Need) -> bool:
        # Both are built on this module.
        from symcomp._laws.dependence import variables
        from symcomp._laws.support import support_of

        known = list(need.given)
        for variable in variables(sp.Tuple(*need.options)):
            support = support_of(variable, self)
            known += [variable >= support.lower, variable <= support.upper]
            known += [is_whole(variable)] * support.whole
        return any(map(self.given(*known).proves, need.options))

    def proves(self, condition: sp.Basic) -> bool:
        """Whether `condition` surely holds throughout. False means "not shown", never "fails".

        Quantities are taken to be finite, and points at which a side has no value are left out.
        """
        if condition not in self._proved:
            self._proved[condition] = self._prove(sp.sympify(condition, strict=True))
        return self._proved[condition]

    def refutes(self, condition: sp.Basic) -> bool:
        """Whether `condition` surely fails throughout."""
        if isinstance(condition, sp.And):
            return any(map(self.refutes, condition.args))
        return self.proves(sp.Not(condition))

    def _prove(self, condition: sp.Basic) -> bool:
        if condition is sp.true or condition in self.conditions:
            return True
        if isinstance(condition, BelowInfinity):  # a mask would take it for granted
            return False
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.proves, condition.args))
        if _is_wholeness(condition):
            return self.is_integer(condition.args[0])
        if isinstance(condition, sp.Eq):
            return self.charted(condition.lhs - condition.rhs).expand() == 0
        if isinstance(condition, sp.Ne):
            gap = condition.lhs - condition.rhs
            return self._is_positive(gap, True) or self._is_positive(-gap, True)
        margin = _margin(condition)
        if margin is None or (_bounds_by_infinity(condition) and _may_diverge(condition)):
            return False
        return self._is_positive(*margin)

    def _is_positive(self, gap: sp.Expr, strict: bool) -> bool:
        if gap.has(sp.nan, sp.zoo, sp.I):
            return False
        if _has_sign(self.charted(gap), strict):
            return True
        return any(
            _has_sign(self.charted(gap - known), strict and not known_strict)
            for known, known_strict in self._chart[1]
            if known.free_symbols & gap.free_symbols
        )

    def charted(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in coordinates that range over positive numbers, where SymPy can see signs.

        With 0 < p < 1, say, p becomes u/(1 + u). The coordinates cover the region and perhaps more,
        so what holds for all their values holds on the region. Quantities become opaque symbols.
        """
        doubtful = (part for part, mask in opaque_parts(expr).items() if mask.name == _COMPLEX)
        real = {_mask(part): _real_mask(part) for part in doubtful if self.is_real(part)}
        return _opaque(expr).xreplace(self._chart[0]).xreplace(real)

    @cached_property
    def _chart(self) -> tuple[dict[sp.Symbol, sp.Expr], list[tuple[sp.Expr, bool]]]:
        """The coordinates, and the margins that they could not absorb."""
        whole = (_opaque(s) for s in self._integers if s.is_Symbol and not s.is_integer)
        chart = {s: _as_integer(s) for s in whole}
        for equation in (c for c in self.conditions if isinstance(c, sp.Eq)):
            _eliminate(chart, equation.lhs - equation.rhs)
        pending = sorted(self._margins(), key=lambda m: (len(m[0].free_symbols), sp.count_ops(m[0])))
        for _ in range(2):  # a later condition may give an earlier one the sign that it lacked
            pending = [margin for margin in pending if not _absorb(chart, *margin)]
        return chart, pending

    def _margins(self) -> Iterator[tuple[sp.Expr, bool]]:
        for margin in filter(None, map(_margin, self.conditions)):
            gap, strict = margin
            if not gap.has(sp.oo, -sp.oo):
                yield (gap - 1, False) if strict and self.is_integer(gap) else (gap, strict)


@lru_cache(maxsize=512)
def _shared(conditions: tuple[sp.Basic, ...]) -> Region:
    """One object for equal regions, so that their coordinates and proofs are worked out once."""
    return Region(conditions)


def _is_wholeness(condition: sp.Basic) -> bool:
    return isinstance(condition, sp.Contains) and condition.args[1] == sp.S.Integers


def _is_trivial(condition: sp.Basic) -> bool:
    """True, or a bound of infinity on a formula, which SymPy cannot settle if its symbols may be complex."""
    if _bounds_by_infinity(condition):
        return not condition.has(Quantity) and not _may_diverge(condition)
    return condition is sp.true


def _bounds_by_infinity(condition: sp.Basic) -> bool:
    is_order = isinstance(condition, sp.Gt | sp.Lt | sp.Ge | sp.Le)
    return is_order and (condition.gts is sp.oo or condition.lts is -sp.oo)


def _may_diverge(bound: sp.Basic) -> bool:
    """Whether a strict bound of infinity says something, even if all quantities are finite."""
    side = bound.lts if bound.gts is sp.oo else bound.gts
    side = side.xreplace({part: _mask(part) for part in side.atoms(Quantity, Variable)})
    return isinstance(bound, sp.Gt | sp.Lt) and side.has(sp.oo, -sp.oo, sp.Integral, Binder)


def _margin(condition: sp.Basic) -> tuple[sp.Expr, bool] | None:
    """An inequality as (gap, strict), which means gap > 0 or gap >= 0."""
    if isinstance(condition, sp.Gt | sp.Lt | sp.Ge | sp.Le):
        return condition.gts - condition.lts, isinstance(condition, sp.Gt | sp.Lt)
    return None


@lru_cache(maxsize=4096)
def _mask(node: sp.Expr) -> sp.Dummy:
    return sp.Dummy(_COMPLEX) if needs_to_be_real(node) else _real_mask(node)


@lru_cache(maxsize=4096)
def _real_mask(node: sp.Expr) -> sp.Dummy:
    is_positive = node.is_extended_positive or (isinstance(node, Quantity) and node.is_positive_if_real)
    signs = {"positive": is_positive, "nonnegative": node.is_extended_nonnegative, "real": True}
    return sp.Dummy("q", **{sign: True for sign, known in signs.items() if known})


def opaque_parts(expr: sp.Basic) -> dict[sp.Expr, sp.Dummy]:
    """A symbol for each outermost quantity, variable, sum or integral, to hide it from SymPy's algebra."""
    if isinstance(expr, Quantity | Variable | Binder | sp.Sum | sp.Product | sp.Integral):
        return {expr: _mask(expr)}
    return {part: mask for arg in expr.args for part, mask in opaque_parts(arg).items()}


def has_infinite_term(expr: sp.Expr) -> bool:
    """Whether oo stands in `expr` itself, and not merely as the end of a range or in a law."""
    return expr.has(sp.oo, -sp.oo) and expr.xreplace(opaque_parts(expr)).has(sp.oo, -sp.oo)


def _opaque(expr: sp.Expr) -> sp.Expr:
    masked = expr.xreplace(opaque_parts(expr))
    return masked.xreplace(
        {s: _as_real(s) for s in masked.free_symbols if s.is_real is None and s.name != _COMPLEX}
    )


@lru_cache(maxsize=4096)
def _as_real(symbol: sp.Symbol) -> sp.Dummy:
    return sp.Dummy(symbol.name, **{**symbol.assumptions0, "real": True})


@lru_cache(maxsize=4096)
def _as_integer(symbol: sp.Symbol) -> sp.Dummy:
    return sp.Dummy(symbol.name, **{**symbol.assumptions0, "integer": True})


@lru_cache(maxsize=4096)
def _coordinate(replaced: sp.Expr, *facts: str) -> sp.Dummy:
    """The same symbol in every region, so that they share their work. A chart replaces a symbol only once."""
    return sp.Dummy(replaced.name if replaced.is_Symbol else None, **dict.fromkeys(facts, True))


@lru_cache(maxsize=16384)
def _has_sign(expr: sp.Expr, strict: bool) -> bool:
    def shows(form: sp.Expr) -> bool:
        if form.is_extended_positive if strict else form.is_extended_nonnegative:
            return True
        numbers = [term for term in sp.Add.make_args(form) if term.is_number]  # log(3) - 1 has one sign
        constant = sp.Add(*numbers) if 1 < len(numbers) < len(sp.Add.make_args(form)) else sp.S.Zero
        return bool(constant.is_positive and (form - constant).is_extended_nonnegative)

    if is_negative_somewhere(expr):
        return False
    if shows(expr):
        return True
    if expr.is_number or expr.has(sp.oo, -sp.oo, sp.nan) or sp.count_ops(expr) > _LARGEST_EXPRESSION:
        return False
    return shows(_factored(expr))


@lru_cache(maxsize=4096)
def _factored(expr: sp.Expr) -> sp.Expr:
    """A form in which every sum is one fraction with expanded parts, so that signs show."""
    if expr.is_Atom:
        return expr
    if isinstance(expr, sp.log):
        top, bottom = sp.fraction(_factored(expr.args[0]))
        excess = _factored((top - bottom) / bottom)
        if excess.is_negative and (shortfall := _factored((bottom - top) / top)).is_positive:
            return -sp.log(1 + shortfall)
        return sp.log(1 + excess)
    if not all(isinstance(arg, sp.Expr) for arg in expr.args):
        return expr
    expr = expr.func(*map(_factored, expr.args))
    if not expr.is_Add or any(power.exp.is_Integer and abs(power.exp) > 12 for power in expr.atoms(sp.Pow)):
        return expr
    top, bottom = sp.fraction(sp.together(expr))
    return sp.factor_terms(sp.expand(top, power_base=False, power_exp=False, log=False)) / bottom


def _absorb(chart: dict[sp.Symbol, sp.Expr], gap: sp.Expr, strict: bool) -> bool:
    """Change one coordinate so that `gap` is positive by construction, if that can be done."""
    gap = _opaque(gap).xreplace(chart)
    if _has_sign(gap, strict):
        return True
    if change := _absorbing_change(gap, strict):
        _change(chart, *change)
    return change is not None


@lru_cache(maxsize=4096)
def _absorbing_change(gap: sp.Expr, strict: bool) -> tuple[sp.Symbol, sp.Expr] | None:
    top, bottom = sp.fraction(sp.together(gap))
    for symbol, slope, rest in _linear_readings(top) if bottom.is_positive else ():
        if (value := _solved(symbol, slope, rest, strict)) is not None:
            return symbol, value
    return None


def _eliminate(chart: dict[sp.Symbol, sp.Expr], zero: sp.Expr) -> None:
    for symbol, slope, rest in _linear_readings(_opaque(zero).xreplace(chart)):
        if slope.is_nonzero:
            _change(chart, symbol, -rest / slope)
            return


def _linear_readings(expr: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """Each way to read `expr` as slope*symbol + rest; symbols with no sign to lose come first."""
    expr = sp.expand(expr)
    for symbol in sorted(expr.free_symbols, key=lambda s: (bool(s.is_nonnegative), s.name)):
        rest, moving = expr.as_independent(symbol, as_Add=True)
        slope = sp.expand(moving / symbol)
        if not slope.has(symbol):
            yield symbol, slope, rest


def _change(chart: dict[sp.Symbol, sp.Expr], symbol: sp.Symbol, value: sp.Expr) -> None:
    chart.update({key: old.xreplace({symbol: value}) for key, old in chart.items()})
    chart.setdefault(symbol, value)


def _solved(symbol: sp.Symbol, slope: sp.Expr, rest: sp.Expr, strict: bool) -> sp.Expr | None:
    """A new value for `symbol` that covers slope*symbol + rest > 0 and keeps the sign that it had."""
    rising, falling = _has_sign(slope, True), _has_sign(-slope, True)
    if not (rising or falling):
        return None
    bound = sp.factor_terms(-rest / slope)
    whole = ["integer"] if symbol.is_integer and bound.is_integer else []
    slack = _coordinate(symbol, "positive" if strict else "nonnegative", *whole)
    if not symbol.is_nonnegative:
        return bound + slack if rising else bound - slack
    if rising:
        return bound + slack if _has_sign(bound, not strict and bool(symbol.is_positive)) else None
    if symbol.is_integer or not _has_sign(bound, True):
        return None
    if strict:
        share = _coordinate(symbol, "positive" if symbol.is_positive else "nonnegative")
        return bound * share / (1 + share)
    return bound / (1 + slack) if symbol.is_positive else None
