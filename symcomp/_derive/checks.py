"""The second witness of a derivation: each rewriting against the definition, at a few points."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symcomp._derive.records import Check
from symcomp._laws.notation import plain
from symcomp._numeric.evaluator import Comparison, compare
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import OutOfReachError, SymcompError
from symcomp._trials.trials import Trial, trials

_DIGITS = 15
_POINTS = 2
_MOST_ATTEMPTS = 5
_SECONDS_PER_STEP = 12.0


class Checker:
    """Tests the steps of one derivation. All use the same points, so that they share their integrals."""

    def __init__(self, subjects: Sequence[sp.Basic], conditions: Sequence[sp.Basic]) -> None:
        self._conditions = set(conditions)
        found = briefly(_SECONDS_PER_STEP, lambda: list(_some_trials(subjects, conditions, _MOST_ATTEMPTS)))
        self._trials = found or []

    def check(self, before: sp.Expr, after: sp.Expr, local: Sequence[sp.Basic] = ()) -> Check:
        """`local` may bound further symbols, such as an index. If the sides differ, nothing may be shown."""
        agreed: list[Comparison] = []

        def attempt() -> None:
            for trial in self._trials:
                if len(agreed) < _POINTS and (found := self._compare(before, after, local, trial)):
                    agreed.append(found)

        briefly(_SECONDS_PER_STEP, attempt)
        for found in agreed:
            if found.order not in ("equal", "close"):
                raise OutOfReachError(
                    f"the step from {plain(before)} to {plain(after)} failed its check"
                    f" ({found.left} against {found.right}), so no derivation is given;"
                    " this is a fault of symcomp, please report it"
                )
        return "confirmed" if agreed and len(agreed) >= min(_POINTS, len(self._trials)) else "unchecked"

    def _compare(
        self, before: sp.Expr, after: sp.Expr, local: Sequence[sp.Basic], trial: Trial
    ) -> Comparison | None:
        sides = sp.Tuple(trial.concrete(before), trial.concrete(after))
        point = dict(trial.point)
        conditions = [trial.concrete(c).xreplace(point) for c in local if c not in self._conditions]
        try:
            if (bound := sides.free_symbols - point.keys()) or conditions:
                inner = next(_some_trials(sorted(bound, key=sp.default_sort_key), conditions, 1), None)
                if inner is None:
                    return None
                point.update(inner.point)
            found = compare(sides[0], sides[1], point, _DIGITS)
        except SymcompError:  # no value here, which counts neither way
            return None
        # A rule speaks only of where its node is finite, and a bound symbol may be drawn outside that.
        return None if bound and found.left == "oo" else found


def _some_trials(exprs: Sequence[sp.Basic], conditions: Sequence[sp.Basic], count: int) -> Iterator[Trial]:
    """Moderate points, or any at all in a region too small to have those."""
    moderate = list(trials(exprs, conditions, count, gentle=True))
    yield from moderate or trials(exprs, conditions, count)
