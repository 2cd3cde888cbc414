"""The written parts that may lack a value, and that SymPy has cancelled as it built a formula."""

from collections.abc import Sequence

import sympy as sp

from symcomp._laws.claims import Enclosed
from symcomp._laws.dependence import variables
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import Conditional, Diff, Lim, Quantity

_ALWAYS_REAL = (sp.exp, sp.Abs, sp.floor, sp.ceiling, sp.Piecewise, Indicator)


def cancelled(built: Sequence[sp.Basic], whole: sp.Basic) -> tuple[sp.Basic, ...]:
    """Those of the parts that `whole` lacks. A case may guard a formula, though."""
    formulas = () if whole.has(sp.Piecewise, Indicator) else (sp.Pow, sp.Function)
    kinds = (Quantity, sp.Sum, sp.Product, sp.Integral, Lim, Enclosed, *formulas)
    present = set(sp.preorder_traversal(whole))
    parts = (part for part in dict.fromkeys(built) if isinstance(part, kinds) and part not in present)
    parts = (part for part in parts if not _is_whole_power(part) and not isinstance(part, _ALWAYS_REAL))
    # 1/N lives on in the 1/N^2 that it has turned into, and is judged there.
    calls = (part for part in present if isinstance(part, sp.Pow | sp.log) and not _is_whole_power(part))
    given = {part.symbol: part.point for part in whole.atoms(Conditional)}
    watched = {variable for call in calls for variable in variables(call.args[0].xreplace(given))}
    return tuple(part for part in parts if isinstance(part, Enclosed) or watched.isdisjoint(variables(part)))


def seen_outside(operation: sp.Expr, bound: sp.Dummy, parts: Sequence[sp.Basic]) -> list[sp.Basic]:
    """The parts of a sum, an integral, a limit or a derivative, as they read without its `bound` symbol."""
    running = [part for part in parts if bound in part.free_symbols]
    lost = cancelled(running, operation.args[0])
    outer = [part for part in parts if bound not in part.free_symbols]
    if isinstance(operation, Diff) and operation.point.is_Symbol:
        return [*outer, *(part.xreplace({bound: operation.point}) for part in lost)]
    return [*outer, Enclosed(operation, *lost)] if lost else outer


def _is_whole_power(part: sp.Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Integer and part.exp > 0)
