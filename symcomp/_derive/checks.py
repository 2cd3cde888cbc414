"""The second witness of a derivation: each rewriting against the definition, at a few points."""

from collections.abc import Sequence

import sympy as sp

from symcomp._deadline import within
from symcomp._errors import OutOfReachError, SymcompError
from symcomp._numeric.evaluator import compare
from symcomp._numeric.trials import trials

_DIGITS = 20
_POINTS = 2
_MOST_ATTEMPTS = 5


def is_confirmed(before: sp.Expr, after: sp.Expr, conditions: Sequence[sp.Basic], seconds: float) -> bool:
    """Whether the two agree at test points. If they differ, no derivation may be shown."""
    agreed, clash = 0, None

    def attempt() -> None:
        nonlocal agreed, clash
        for trial in trials([before, after], conditions, _MOST_ATTEMPTS, gentle=True):
            try:
                found = compare(trial.concrete(before), trial.concrete(after), trial.point, _DIGITS)
            except SymcompError:
                continue
            if found.order not in ("equal", "close"):
                clash = f"{found.left} against {found.right} at {dict(trial.point)}"
                return
            agreed += 1 if trial.point or trial.stand_ins else _POINTS
            if agreed >= _POINTS:
                return

    try:
        within(seconds, attempt)
    except SymcompError:  # no admissible point was found
        return False
    if clash:
        raise OutOfReachError(
            f"the step from {before} to {after} failed its check ({clash}), so no derivation is given;"
            " this is a fault of symcomp, please report it"
        )
    return agreed >= _POINTS
