"""Where the search goes: random laws with a few atoms, small steps from one, and simpler ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product
from random import Random

import sympy as sp

from symcomp._verify.generic.candidates import Atoms, Candidate, Scaled
from symcomp._verify.generic.screen import Choice, Role
from symcomp._verify.simplest import height, simpler


def _numbers(text: str) -> list[Fraction]:
    return [Fraction(word) for word in text.split()]


SCALES = _numbers("1 1000 1/1000 10 1e7 1/10 1e-7 100")
_STEPS = _numbers("1 1 2 2 3 4 5 10 1/2 100")  # multiples of a scale
_NEAR = _numbers("1 1 1 1 9/10 11/10 3/5 2")  # multiples of one of the claim's own numbers
_RARE = _numbers("1/10 1/20 1/100 1/1000 1e-6 1e-12")
_FACTORS = _numbers("11/10 10/11 3/2 2/3 3 1/3 10 1/10 101/100 100/101")


class Dice:
    """Seeded draws. Once a law has proved too costly, `tame` keeps to small whole numbers."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.tame = False

    def atoms(self, role: Role, marks: Sequence[Fraction], moments: Sequence[Fraction | None]) -> Atoms:
        pick, roll = self.random.choice, self.random.random
        scale = pick(SCALES) if roll() < 0.3 and not self.tame else Fraction(1)
        levels = [level for mark in marks if mark < 1 for level in (mark, 1 - mark)]
        mean, variance = moments
        if variance is not None:  # three atoms can have any variance, if they lie far enough apart
            spread = Fraction(f"{float(variance) ** 0.5:.3g}")
            marks = [*marks, *(abs((mean or 0) + k * spread) for k in (0, 1, -1, 2, -2, 3, 10))]
        least = 1 + (mean is not None) + (variance is not None)
        places = {
            self._place(scale, marks) for _ in range(max(pick((1, 2, 2, 3, 3, 4)), least + (least > 1)))
        }
        rare = pick(levels) * pick(_NEAR) if levels and roll() < 0.6 else pick(_RARE)
        style = roll()
        if style < 0.1 and rare < 1:  # the sharp case of a two-sided bound
            first, gap = pick((0, scale)), max(places) or scale
            law = Atoms((Fraction(first), first + gap, first + 2 * gap), (rare / 2, 1 - rare, rare / 2))
        elif style < 0.2 and rare < 1 and not self.tame:  # a rare atom that carries much of a moment
            law = Atoms(
                (min(places), min(places) + _rounded(scale / rare ** pick((1, 0.5, 2)))), (1 - rare, rare)
            )
        else:
            weights = [Fraction(self.random.randint(1, 4)) for _ in places]
            masses = [weight / sum(weights) for weight in weights]
            if style < 0.65 and rare < 1 and len(places) > 1:
                masses = [rare, *(weight / sum(weights[1:]) * (1 - rare) for weight in weights[1:])]
            law = Atoms(tuple(self.random.sample(sorted(places), len(places))), tuple(masses))
        if role.needs_density:  # a mark then lies inside a piece, or in the gap beside it
            width = scale * pick(_numbers("1 1 1/2 1/10 1/1000 2"))
            law = Atoms(
                tuple(max(x - width * pick((0, 1)) / 2, Fraction(0)) for x in law.places), law.masses, width
            )
        return _merged(law, role)

    def _place(self, scale: Fraction, marks: Sequence[Fraction]) -> Fraction:
        pick, roll = self.random.choice, self.random.random()
        if roll < 0.2:
            return Fraction(0)
        if self.tame:
            return Fraction(self.random.randint(1, 5))
        return pick(marks) * pick(_NEAR) if marks and roll < 0.6 else scale * pick(_STEPS)

    def step(self, choice: Choice, roles: Sequence[Role], marks: Sequence[Fraction]) -> Choice:
        """One number changed: a symbol's value, a place, a mass, a width or a scale."""
        pick, roll = self.random.choice, self.random.random()
        index, factor = self.random.randrange(len(roles)), pick(_FACTORS)
        law = choice.laws[index]
        if roll < 0.3 and (symbols := [s for s, value in choice.point.items() if value.is_Rational]):
            symbol = pick(symbols)
            value = Fraction(choice.point[symbol])
            onto = [*law.places, *law.masses, *(1 - p for p in law.masses)] if isinstance(law, Atoms) else []
            return choice.at(symbol, pick([_rounded(value * factor)] * 4 + [value + 1, value - 1, *onto[:6]]))
        if isinstance(law, Scaled):
            return choice.with_law(index, replace(law, scale=_rounded(law.scale * factor)))
        at = self.random.randrange(len(law.places))
        if roll < 0.6:
            place = law.places[at]
            moved = pick(
                [_rounded((place or 1) * factor)] * 4 + [place + 1, Fraction(0), pick(marks or [place])]
            )
            return choice.with_law(index, _merged(_with_place(law, at, moved), roles[index]))
        if roll < 0.7 and law.width:
            return choice.with_law(index, replace(law, width=_rounded(law.width * factor)))
        odds = law.masses[at] / (1 - law.masses[at] or 1) * factor
        mass = _rounded(odds / (1 + odds)) if odds < 1 else 1 - _rounded(1 / (1 + odds))
        return choice.with_law(index, _with_mass(law, at, mass))


def extremal_laws(role: Role, marks: Sequence[Fraction]) -> Iterator[Atoms]:
    """The shapes on which bounds are sharp: a rare atom above or below the rest, or one on each side.

    Its mass is at or near one of the claim's own levels, and its place is 1 or one of the claim's thresholds.
    """
    levels = [min(mark, 1 - mark) for mark in marks if mark < 1]
    near = (level * factor for factor in _numbers("1 11/10 9/10") for level in levels)
    zero, width = Fraction(0), Fraction(role.needs_density, 100)
    for rare, place in product(dict.fromkeys([*near, *_RARE[::2]]), dict.fromkeys([Fraction(1), *marks])):
        for places, masses in (
            ((zero, place), (1 - rare, rare)),
            ((zero, place), (rare, 1 - rare)),
            ((zero, place, 2 * place), (rare / 2, 1 - rare, rare / 2)),
        ):
            yield _merged(Atoms(places, masses, width * place), role)


def rises(mean: Fraction, variance: Fraction) -> list[Fraction]:
    """How far the upper of two values may lie above the mean. The first puts the lower one at 0."""
    spaced = (_rounded(math.sqrt(variance) * 1.15**power) for power in range(-12, 36))
    return [variance / mean, *(rise for rise in spaced if rise > variance / mean)]


def two_atoms(mean: Fraction, variance: Fraction, rise: Fraction) -> Atoms:
    """A law on two values with these moments. Most bounds in the two are attained on one."""
    spread = rise**2 + variance
    return Atoms((mean - variance / rise, mean + rise), (rise**2 / spread, variance / spread))


def simpler_choices(choice: Choice, roles: Sequence[Role]) -> Iterator[Choice]:
    """Fewer atoms and smaller numbers, in one law or in all that are the same."""
    for index, (role, law) in enumerate(zip(roles, choice.laws, strict=True)):
        for other in _simpler_laws(law, role):
            if choice.laws.count(law) > 1:
                yield replace(choice, laws=tuple(other if old == law else old for old in choice.laws))
            yield choice.with_law(index, other)
    for symbol, value in choice.point.items():
        for other in simpler(value):
            yield choice.at(symbol, other)
            ratio = Fraction(other / value) if value else Fraction(0)
            if ratio > 0:  # an atom that lies on the symbol must move with it
                laws = (_stretched(law, ratio, role) for law, role in zip(choice.laws, roles, strict=True))
                yield replace(choice.at(symbol, other), laws=tuple(laws))


def plain_laws(role: Role) -> list[Atoms]:
    """The laws that a reader can check at a glance."""
    half, width = Fraction(1, 2), Fraction(role.needs_density)
    single = [Atoms((Fraction(x),), (Fraction(1),), width) for x in range(1 - role.needs_density, 3)]
    pairs = [(0, 1), (0, 2), (1, 2), (1, 3)] if not width else [(0, 2)]
    return [*single, *(Atoms((Fraction(a), Fraction(b)), (half, half), width) for a, b in pairs)]


def complexity(choice: Choice) -> tuple[float, float, float]:
    """Atoms count most, a named law as between two and three; then the laws' numbers; then the point."""
    parts, numbers = 0.0, list[Fraction]()
    for law in choice.laws:
        parts += len(law.places) if isinstance(law, Atoms) else 2.5
        numbers += [*law.places, *law.masses, law.width] if isinstance(law, Atoms) else [law.scale]
    own, of_point = (
        sum(math.log(height(sp.S(x))) for x in xs if sp.S(x).is_Rational)
        for xs in (numbers, choice.point.values())
    )
    return parts, round(own, 6), round(of_point, 6)


def _simpler_laws(law: Candidate, role: Role) -> Iterator[Candidate]:
    yield from plain_laws(role)
    if isinstance(law, Scaled):
        yield from (replace(law, scale=scale) for scale in _simpler(law.scale))
        return
    for gone, kept in permutations(range(len(law.places)), 2):
        yield _merged(_with_place(law, gone, law.places[kept]), role)
    for parts in (4, 5, 6, 8, 10, 20, 100, 1000):  # all masses at once, with the largest taking up the rest
        masses = [Fraction(max(round(mass * parts), 1), parts) for mass in law.masses]
        masses[masses.index(max(masses))] += 1 - sum(masses)
        yield replace(law, masses=tuple(masses))
    for at, (place, mass) in enumerate(zip(law.places, law.masses, strict=True)):
        yield from [_stretched(law, 1 / place, role)] if place else []
        yield from (_merged(_with_place(law, at, x), role) for x in (Fraction(0), *_simpler(place)))
        yield from (_with_mass(law, at, p) for p in _simpler(mass) if p < 1)
    yield from (replace(law, width=width) for width in _simpler(law.width))


def _simpler(number: Fraction) -> list[Fraction]:
    return [Fraction(other) for other in simpler(sp.S(number))]


def _rounded(number: Fraction | float) -> Fraction:
    return Fraction(f"{float(number):.3g}")


def _with_place(law: Atoms, at: int, place: Fraction) -> Atoms:
    return replace(law, places=(*law.places[:at], place, *law.places[at + 1 :]))


def _with_mass(law: Atoms, at: int, mass: Fraction) -> Atoms:
    """The other masses keep their proportions."""
    if len(law.masses) == 1:
        return law
    rest = (1 - mass) / (1 - law.masses[at])
    return replace(law, masses=tuple(mass if j == at else p * rest for j, p in enumerate(law.masses)))


def _stretched(law: Candidate, ratio: Fraction, role: Role) -> Candidate:
    if isinstance(law, Scaled):
        return replace(law, scale=law.scale * ratio)
    return _merged(Atoms(tuple(x * ratio for x in law.places), law.masses, law.width * ratio), role)


def _merged(law: Atoms, role: Role) -> Atoms:
    """With whole places for a count, and each place once."""
    rows: dict[Fraction, Fraction] = {}
    for place, mass in zip(law.places, law.masses, strict=True):
        place = Fraction(min(round(place), 10**6)) if role.whole else place
        rows[place] = rows.get(place, Fraction(0)) + mass
    return Atoms(tuple(rows), tuple(rows.values()), law.width)
