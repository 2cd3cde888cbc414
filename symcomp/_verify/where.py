"""The conditions that symcomp added, in the few words that a reader takes in."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from random import Random

import sympy as sp

from symcomp._derive.algebra import solved_for
from symcomp._laws.notation import plain
from symcomp._laws.quantities import P
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.validity import Restriction, Validity, is_finiteness
from symcomp._trials.points import Point, Sampler
from symcomp._trials.stand_ins import generic_variables
from symcomp._verify.finiteness import without_lower_moments
from symcomp._verify.verdict import Verdict

_ATTEMPTS = 24
_ORDERS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def shortened(validity: Validity, parameters: Collection[sp.Symbol]) -> Validity:
    """The same range, with each added condition in its plainest form, and none that the others imply."""
    region = Region(c for c in validity.stated if not is_finiteness(c))
    finite = [r for r in validity.added if is_finiteness(r.condition)]
    kept: list[Restriction] = []
    for restriction in (r for r in validity.added if r not in finite):
        known = region.given(*(r.condition for r in kept))
        kept.append(replace(restriction, condition=_plainest(restriction.condition, known, parameters)))
    for restriction in list(kept):
        others = list(kept)
        others.remove(restriction)
        if region.given(*(r.condition for r in others)).proves(restriction.condition):
            kept = others
    return Validity(validity.stated).restricted(
        [*kept, *without_lower_moments(finite, validity.stated, region)]
    )


def _plainest(condition: sp.Basic, region: Region, parameters: Collection[sp.Symbol]) -> sp.Basic:
    if isinstance(condition, sp.Ne):
        sided = (
            kind(*condition.args)
            for kind, weak in ((sp.Gt, sp.Ge), (sp.Lt, sp.Le))
            if region.proves(weak(*condition.args))
        )
        condition = next(sided, condition)
    if not isinstance(condition, (*_ORDERS, sp.Ne)) or opaque_parts(condition):
        return condition
    gap = condition.lhs - condition.rhs
    factors = sp.Mul.make_args(sp.factor_terms(sp.together(gap)))
    unsigned = sp.Mul(*(factor for factor in factors if not region.proves(factor > 0)))
    if unsigned.free_symbols < gap.free_symbols:  # (1 + theta) lambda m > lambda m
        condition = condition.func(unsigned, 0)
    symbols = condition.free_symbols
    subjects = symbols if len(symbols) == 1 else symbols - set(parameters)
    if isinstance(condition, sp.Ne) and len(subjects) == 1:
        bounds = (solved_for(kind(*condition.args), subjects, region) for kind in (sp.Gt, sp.Lt))
        return next((sp.Ne(*bound.args) for bound in bounds if bound.lhs in subjects), condition)
    condition = solved_for(condition, subjects, region)
    if isinstance(condition, _ORDERS) and region.is_integer(condition.lhs) and condition.rhs.is_Rational:
        inward, step = (sp.ceiling, 1) if isinstance(condition, sp.Gt | sp.Ge) else (sp.floor, -1)
        is_excluded = isinstance(condition, sp.Gt | sp.Lt) and condition.rhs.is_Integer
        return condition.weak.func(condition.lhs, inward(condition.rhs) + step * is_excluded)
    return condition


def where_text(validity: Validity, taken: Collection[str] = ()) -> tuple[str, ...]:
    """Each added condition as an `assume` line would spell it, with two bounds on one symbol joined."""
    conditions = [restriction.condition for restriction in validity.added]
    bounds = [c for c in conditions if isinstance(c, _ORDERS) and c.lhs.is_Symbol]
    shown = {condition: plain(condition, taken) for condition in conditions}
    for lower in (bound for bound in bounds if bound.gts == bound.lhs):
        upper = next((c for c in bounds if c.lts == c.lhs == lower.lhs and c in shown), None)
        if upper is not None:
            shown[lower] = f"{plain(lower.rhs, taken)} {lower.reversed.rel_op} {shown.pop(upper)}"
    return tuple(shown.values())


def shown_where(verdict: Verdict, taken: Collection[str] = ()) -> tuple[str, ...]:
    """Where the claim holds, or else its right formula and its hints."""
    is_claimed = verdict or verdict.correct or verdict.hints
    return where_text(verdict.validity, taken) if is_claimed else ()


def point_against(condition: sp.Basic, region: Region, symbols: set[sp.Symbol]) -> Point | None:
    """A point of the region where `condition` fails. A generic quantity may take any value of its sign."""
    conditions = sp.Tuple(~condition, *(c for c in region.conditions if not is_finiteness(c)))
    masks = {part: mask for part, mask in opaque_parts(conditions).items() if generic_variables(part)}
    chances = [mask <= 1 for part, mask in masks.items() if isinstance(part, P)]
    masked = sp.Tuple(*conditions.xreplace(masks), *chances)
    return Sampler((), masked.args, symbols | masked.free_symbols).draw("simple", Random(0), _ATTEMPTS)


def _cuts(condition: sp.Basic, validity: Validity) -> bool:
    """Whether it can really fail. One on finiteness is added only after a point where it did."""
    return is_finiteness(condition) or point_against(condition, Region(validity.stated), set()) is not None


def narrowing_warnings(
    validity: Validity, assumptions: Sequence[sp.Basic], parameters: Collection[sp.Symbol]
) -> Iterator[str]:
    """Where an added condition cuts into a range that the user named. A wrong range is a common misprint."""
    ranges = [c for c in assumptions if not isinstance(c, sp.Contains) and c in validity.stated]
    named = sp.Tuple(*ranges).free_symbols
    for restriction in validity.added:
        condition = restriction.condition
        # t < b bounds the argument t, and leaves the parameter b all its values.
        cut = condition.free_symbols - set(parameters) or condition.free_symbols
        if cut and cut <= named and not generic_variables(condition) and _cuts(condition, validity):
            assumed = ", ".join(plain(c) for c in ranges if c.free_symbols & cut)
            judged = f"it was judged only where {plain(condition)}, since {restriction.reason.value}"
            yield f"you assume {assumed}, but {judged}"
