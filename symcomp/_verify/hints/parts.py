"""A simple part of its range on which a refuted claim holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._laws.notation import plain
from symcomp._laws.parameters import is_whole
from symcomp._laws.region import opaque_parts
from symcomp._numeric.calculus.kinks import gaps
from symcomp._numeric.calculus.zeros import zeros
from symcomp._trials.points import meets
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding, examine
from symcomp._verify.hints.readings import Reading

_TRIALS = 40
_LEAST_VALUES = 3  # of the symbol, at which the claim was seen to hold
_MOST_OPERATIONS = 3  # in a bound


def true_parts(claim: Claim, setting: Setting, budget: Budget) -> Iterator[Reading]:
    """Bounds on one symbol that keep out every failure that was seen; the widest come first."""
    case = Case(claim, setting, budget, finite_only=not setting.strict)
    findings = [examine(case, trial, budget) for trial in case.trials(_TRIALS) if budget.left]
    agreed, failed = ([f for f in findings if f.kind == kind] for kind in ("holds", "fails"))
    bounds = _bounds(case) if len(agreed) >= _LEAST_VALUES else ()
    inside = {
        bound: _within(bound, agreed) for bound in bounds if not any(map(partial(_lies_in, bound), failed))
    }
    kept = {
        b: found
        for b, found in inside.items()
        if len({f.trial.point[b.args[0]] for f in found}) >= _LEAST_VALUES
    }
    for bound in sorted(kept, key=lambda bound: -len(kept[bound])):
        # An assumption of the user's would end the defaults, which still hold here.
        narrower = replace(setting, assumptions=(*setting.assumptions, *_defaults(case), bound))
        yield Reading(f"it holds for {plain(bound)}", claim, narrower)


def _defaults(case: Case) -> list[sp.Basic]:
    return [restriction.condition for restriction in case.validity.added if restriction.reason.is_default]


def _lies_in(bound: sp.Basic, finding: Finding) -> bool:
    return meets(bound, dict(finding.trial.point))


def _within(bound: sp.Basic, findings: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in findings if _lies_in(bound, finding)]


def _bounds(case: Case) -> Iterator[sp.Basic]:
    """The claim's own breakpoints, small numbers, and the other symbols; weak bounds before strict."""
    symbols = sorted(sp.Tuple(*case.written).free_symbols, key=sp.default_sort_key)
    breaks = gaps(
        sp.Tuple(*case.written, *(part for form in case.forms for part in (form.expr, *form.conditions)))
    )
    for symbol in symbols:
        cuts = [
            zero
            for gap in breaks
            for zero in zeros(gap, symbol)
            if not opaque_parts(zero) and not zero.has(sp.I)
        ]
        cuts = [
            cut for cut in cuts if cut.free_symbols <= set(symbols) and sp.count_ops(cut) <= _MOST_OPERATIONS
        ]
        is_integer = case.region.is_integer(symbol)
        for cut in dict.fromkeys([*cuts, *map(sp.Integer, (0, 1, 2, 3))]):
            yield from (kind(symbol, cut, evaluate=False) for kind in (sp.Ge, sp.Le))
            if not (is_integer and cut.is_Integer):
                yield from (kind(symbol, cut, evaluate=False) for kind in (sp.Gt, sp.Lt))
            elif cut in cuts:
                yield from (sp.Ge(symbol, cut + 1, evaluate=False), sp.Le(symbol, cut - 1, evaluate=False))
        yield from [] if is_integer else [is_whole(symbol)]
    for one, other in permutations(symbols, 2):
        yield from (kind(one, other, evaluate=False) for kind in (sp.Le, sp.Lt))
