"""What a side is at a point where its closed form gives no finite number, and which part is to blame."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy as sp

from symcomp._derive.divergence import divergent_range, has_both_signs
from symcomp._derive.engine import closed_form, context_of, diverges, run
from symcomp._derive.values import substituted
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region, opaque_parts
from symcomp._numeric.evaluator import compare, holds
from symcomp._runtime.errors import NotRealError, NoValueError, OutOfReachError, UndefinedError
from symcomp._trials.trials import Trial
from symcomp._verify.case import Side
from symcomp._verify.finiteness import needs
from symcomp._verify.order import INFINITE

_EAGER = (sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Min, sp.Max, sp.Rel)


class Valuation(NamedTuple):
    expr: sp.Expr  # a form that can be evaluated, or oo or -oo; nan if there is no value
    culprit: sp.Expr | None = None  # the part, as it was written, that is infinite or has no value
    is_sure: bool = True  # that is proved, and not just seen from far probes or a failed computation
    error: UndefinedError | None = None

    @property
    def is_finite(self) -> bool:
        return self.expr not in (sp.nan, sp.oo, -sp.oo)

    @property
    def diverges(self) -> bool:
        """Whether a quantity, a sum or an integral is to blame, and not the arithmetic around them."""
        is_whole = self.culprit is not None and self.culprit in opaque_parts(self.culprit)
        return is_whole and (self.error is None or isinstance(self.error, NoValueError))

    @property
    def is_unreal(self) -> bool:
        return isinstance(self.error, NotRealError)


def valuation(written: sp.Expr, side: Side, trial: Trial) -> Valuation:
    """`written` is the side before the stand-ins were put in."""
    if all(holds(condition, trial.point) for condition in side.finite):
        for form in dict.fromkeys((side.derived, side.written)):  # a formula may have a removable gap
            if (found := _evaluated(form, trial)).is_finite:
                return found
    parts = {part: _of_part(trial.concrete(part), trial) for part in opaque_parts(written)}
    blamed = [value._replace(culprit=part) for part, value in parts.items() if not value.is_finite]
    if lacking := [value for value in blamed if value.expr is sp.nan]:
        return lacking[0]
    numbers = {part: value.expr for part, value in parts.items()}
    whole = _evaluated(unevaluated_at(written, numbers), trial)
    if blamed:
        return whole._replace(
            culprit=blamed[0].culprit, is_sure=all(value.is_sure for value in blamed), error=None
        )
    if whole.expr is not sp.nan:
        return whole
    least = next(
        node
        for node in _inner_first(written)
        if _evaluated(unevaluated_at(node, numbers), trial).expr is sp.nan
    )
    return whole._replace(culprit=least, is_sure=True)


def unevaluated_at(expr: sp.Basic, numbers: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """`xreplace` with no arithmetic: SymPy takes 0 oo for 0 where the 0 is hidden in a symbol or comes first.

    `sp.evaluate(False)` will not do, since a deadline can strike as it ends and leave it in force.
    """
    if expr in numbers:
        return numbers[expr]
    args = tuple(unevaluated_at(arg, numbers) for arg in expr.args)
    if args == expr.args:
        return expr
    return expr.func(*args, evaluate=False) if isinstance(expr, _EAGER) else expr.func(*args)


def _inner_first(expr: sp.Basic) -> Iterator[sp.Expr]:
    if expr not in opaque_parts(expr) and not isinstance(expr, sp.Piecewise):
        for arg in expr.args:
            yield from _inner_first(arg)
    if isinstance(expr, sp.Expr):
        yield expr


def _evaluated(expr: sp.Expr, trial: Trial) -> Valuation:
    try:
        found = compare(expr, sp.S.Zero, trial.point, 3)
    except UndefinedError as error:
        return Valuation(
            sp.nan, is_sure=isinstance(error, NoValueError) or not opaque_parts(expr), error=error
        )
    return (
        Valuation(INFINITE[found.left], is_sure=found.rigorous) if found.left in INFINITE else Valuation(expr)
    )


def _of_part(part: sp.Expr, trial: Trial) -> Valuation:
    """Both witnesses are asked. Far probes alone prove no divergence, but the rules' conditions do."""
    try:
        number = substituted(part, trial.point)
    except UndefinedError as error:
        return Valuation(sp.nan, error=error)
    form = run(number, context_of(Region()))[1]
    possible = needs(number, Region(), chances_only=True)  # the rules take P(A | A) for 1, whatever A is
    by_rules = diverges(form, Region()) or not all(holds(c, {}) for c in (*form.conditions, *possible))
    if not by_rules and (found := _evaluated(form.expr, trial)).is_finite:
        return found
    if isinstance(form.expr, sp.Sum | sp.Integral) or isinstance(number, sp.Sum | sp.Integral):
        ranged = (
            number
            if isinstance(number, sp.Sum | sp.Integral) and not opaque_parts(number.function)
            else form.expr
        )
        if isinstance(ranged, sp.Sum | sp.Integral) and (value := divergent_range(ranged)) is not None:
            return Valuation(
                value, error=NoValueError(f"{plain(number)} diverges") if value is sp.nan else None
            )
    claimed = closed_form(number, Region()).expr if isinstance(number, Quantity) else number
    try:
        defined = _evaluated(number, trial)
    except OutOfReachError:
        if claimed is not sp.oo:
            raise
        return Valuation(sp.oo)
    if not defined.is_finite:
        return defined._replace(is_sure=defined.is_sure or (by_rules and defined.expr is not sp.nan))
    if by_rules and (
        claimed is sp.oo or not isinstance(number, Quantity) or has_both_signs(number, Region())
    ):
        raise OutOfReachError(f"it is not clear whether {plain(number)} is finite")
    return defined
