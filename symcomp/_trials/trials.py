"""Seeded test cases for a formula: an admissible point, and a concrete law for each generic one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, cycle, filterfalse, islice, repeat
from random import Random

import sympy as sp

from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.variable import Variable
from symcomp._runtime.errors import InputError
from symcomp._trials.points import Place, Probe, Sampler, Style
from symcomp._trials.stand_ins import Casting, castings

Restate = Callable[[Casting], Sequence[sp.Basic]]

_SEED = 1903
_OPENING: tuple[Style, ...] = ("simplest", "simple", "simple", "generic", "generic", "simple", "generic")
_ROUTINE: tuple[Style, ...] = ("scattered", "generic", "scattered", "simple")
_ATTEMPTS, _PROBE_ATTEMPTS = 30, 4
_MODERATE = 36  # draws before the remote probes, which a costly formula never gets to
_PATIENCE = 16  # draws in a row that bring nothing new, before the region counts as used up


@dataclass(frozen=True)
class Trial:
    """One case to test."""

    point: Mapping[sp.Symbol, sp.Expr]
    casting: Casting
    place: Place = field(default="", compare=False)

    @property
    def stand_ins(self) -> dict[Variable, Variable]:
        """Each generic variable with its concrete one, whose parameters may hold the point's symbols."""
        return {variable: self.concrete(variable) for variable, _ in self.casting.recipes}

    def concrete(self, expr: sp.Basic) -> sp.Basic:
        """`expr` with the stand-ins put in."""
        return self.casting.concrete(expr)


def trials(
    exprs: Sequence[sp.Basic],
    conditions: Sequence[sp.Basic],
    count: int,
    *,
    gentle: bool = False,
    restate: Restate | None = None,
) -> Iterator[Trial]:
    """Up to `count` different trials that meet `conditions`; fewer if the region has no more to give.

    Simple points come first, then generic ones, then breakpoints, extremes and edges. With `gentle`
    all are generic and moderate. `restate` gives the conditions as they read under some stand-ins,
    for a caller who can put them more cheaply than by their definitions.
    """
    return islice(_trials(tuple(exprs), Region(conditions).conditions, gentle, restate), count)


def _trials(
    exprs: tuple[sp.Basic, ...], conditions: tuple[sp.Basic, ...], gentle: bool, restate: Restate | None
) -> Iterator[Trial]:
    symbols = sp.Tuple(*exprs, *conditions).free_symbols

    @cache
    def sampler_for(casting: Casting) -> Sampler | None:
        try:
            own = casting.conditions(sp.Tuple(*exprs))
            stated = restate(casting) if restate else map(casting.concrete, conditions)
            return Sampler(exprs, Region((*own, *stated)).conditions, symbols)
        except InputError:  # this stand-in does not fit its place, as a law with an atom at 0 for a rate
            return None

    random, idle = Random(_SEED), 0
    seen = set[object](), set[object]()  # all points, and the breakpoints
    choices = castings(sp.Tuple(*exprs, *conditions), gentle)
    turns = ((casting, sampler_for(casting)) for casting in cycle(choices))
    plan: Iterator[tuple[Style, Probe | None]] = (
        zip(repeat("generic"), repeat(None))
        if gentle
        else _plan(Sampler(exprs, [c for c in conditions if not opaque_parts(c)], symbols))
    )
    last: Probe | None = None
    for index, (style, probe) in enumerate(plan):
        has_probes, last = bool(probe or last) or (index <= _MODERATE and not gentle), probe
        if idle >= _PATIENCE + 2 * (len(choices) - 1):
            if not (has_probes and seen[0]):  # small whole numbers may be used up long before the probes are
                return
            if not probe:
                continue
        casting, sampler = next((t for t in islice(turns, len(choices)) if t[1]), (choices[0], None))
        if sampler is None:
            return
        point = sampler.draw(style, random, _PROBE_ATTEMPTS if probe else _ATTEMPTS, probe)
        place = probe.place if probe else ""
        # A breakpoint that came up as an ordinary point comes again, since more is asked of it.
        if point is not None and (key := (casting, *point.values())) not in seen[place == "break"]:
            for known in seen[: 1 + (place == "break")]:
                known.add(key)
            idle = 0
            yield Trial(point, casting, place)
        elif not probe:
            idle += 1 if point is not None else 2


def _plan(sampler: Sampler) -> Iterator[tuple[Style, Probe | None]]:
    yield from zip(_OPENING, repeat(None))
    near, remote = (
        filterfalse(sampler.is_hopeless, ps) for ps in (sampler.probes(), sampler.remote_probes())
    )
    planned = len(_OPENING)
    for style in cycle(_ROUTINE):
        probes = list(islice(near if planned < _MODERATE else chain(near, remote), 4))
        planned += len(probes) + 1
        yield from chain(zip(repeat("generic"), probes), [(style, None)])
