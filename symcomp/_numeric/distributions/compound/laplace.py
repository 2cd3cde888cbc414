"""Laplace transforms of laws on [0, oo), at equally spaced points of a vertical line.

Each term of a sum is capped. That leaves the law of the sum as it is below the cap, and makes the
transform of the term an integral over a finite range, which converges everywhere.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq

from symcomp._numeric.balls.elementary import least
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    ball,
    is_zero,
    magnitude,
    precision,
    recording,
    widen,
)
from symcomp._numeric.distributions.affine import Affine, Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ascending, ceiling_of, total
from symcomp._numeric.distributions.base import ABOVE, Distribution
from symcomp._numeric.distributions.compound.composed import Composed
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.distributions.mixtures import FiniteMixture, mixture_of
from symcomp._numeric.distributions.nodes import Rule, rule_for
from symcomp._numeric.distributions.reshaped import IntegratedTail
from symcomp._runtime.errors import OutOfReachError

MAX_ATOMS = 2**14  # of one term, below the cap
MAX_WORK = 2**24  # nodes times points of a line
_LONG = 1600  # points, beyond which a closed form of the transform is quicker than shared nodes
_CHUNK = 1024  # nodes in one product of matrices


class TooCostlyError(OutOfReachError):
    """A line has more points than can be afforded."""


class Band(NamedTuple):
    """What the lines that share their nodes ask of them."""

    cap: fmpq
    damping: fmpq  # the least real part
    turns: fmpq  # the greatest imaginary part, over 2 pi
    bits: int


class Grid(NamedTuple):
    """The points abscissa + 2 pi i k/period, for k below `length`."""

    abscissa: fmpq
    period: fmpq
    length: int

    def points(self) -> list[acb]:
        spacing = 2 * arb.pi() / self.period
        return [acb(self.abscissa, k * spacing) for k in range(self.length)]


def _is_scaled(law: Distribution) -> bool:
    return isinstance(law, Affine) and _is_split(law.inner) and bool(law.scale > 0 and law.shift >= 0)


def _is_integrated(law: Distribution) -> bool:
    """Whether it is an equilibrium law whose own density would cost a quadrature at each node."""
    if not isinstance(law, IntegratedTail) or law.source.has_atoms or _is_split(law.source):
        return False
    return law.source.limited_mean(law.source_mean) is None and law.source.damped_moment(0, ONE) is None


def _is_split(law: Distribution) -> bool:
    """Whether the transform is put together from those of other laws."""
    composed = isinstance(law, Composed | FiniteMixture) or _is_scaled(law) or _is_integrated(law)
    return composed and law.has_density and bool(law.bounds.lower >= 0)


def leaves(law: Distribution, scale: Number = ONE) -> Iterator[tuple[Distribution, Number]]:
    """The laws that the transform is put together from, each with its factor."""
    if not _is_split(law):
        yield law, scale
    elif isinstance(law, IntegratedTail):
        yield from leaves(law.source, scale)
    elif isinstance(law, Affine):
        yield Degenerate(law.shift), scale
        yield from leaves(law.inner, scale * law.scale)
    else:
        for term in law.laws if isinstance(law, FiniteMixture) else law.terms:  # type: ignore[attr-defined]
            yield from leaves(term, scale)


def atoms_below(law: Distribution, cap: Number) -> list[tuple[Number, Number]]:
    """(value, mass) for those up to the cap."""
    if not law.has_atoms:
        return []
    if law.step is None or isinstance(law, Degenerate | FiniteMixture):
        values = ascending(law.atoms())
    elif (last := ceiling_of(least(cap, law.bounds.upper) / law.step)) < MAX_ATOMS:
        values = [k * law.step for k in range(last + 1)]
    else:
        raise OutOfReachError(f"a term of this sum has more than {MAX_ATOMS} atoms that matter")
    return [(x, mass) for x in values if not x > cap and not is_zero(mass := law.mass(x))]


def rule_of(law: Distribution, band: Band) -> Rule:
    """The fastest wave with the least damping is the gauge."""
    exponent = acb(-band.damping, 2 * arb.pi() * band.turns)
    return cached(
        law, ("rule", *band), lambda: rule_for(law, band.cap, lambda y: [(exponent * y).exp()], band.bits)
    )


def scaled_band(band: Band, scale: Number) -> Band:
    return Band(band.cap / scale, band.damping * scale, band.turns * scale, band.bits)


def transforms(law: Distribution, line: Grid, band: Band, atomic: bool = False) -> list[Number]:
    """E exp(-sX) along the line. With `atomic`, only the outcomes in which every term is at an atom count."""
    if not _is_split(law):
        return cached(law, (atomic, *line, *band), lambda: _of_leaf(law, line, band, atomic))
    if isinstance(law, IntegratedTail):
        return [ZERO] * line.length if atomic else _of_integrated(law, line, band)
    if isinstance(law, Affine):
        moved = Grid(line.abscissa * law.scale, line.period / law.scale, line.length)
        inner = transforms(law.inner, moved, scaled_band(band, law.scale), atomic)
        return [value * (-s * law.shift).exp() for s, value in zip(line.points(), inner, strict=True)]
    if isinstance(law, FiniteMixture):
        columns = ([w * value for value in transforms(part, line, band, atomic)] for w, part in law.parts)
        return [total(row) for row in zip(*columns, strict=True)]
    assert isinstance(law, Composed)
    rows = zip(*(transforms(term, line, band, atomic) for term in law.terms), strict=True)
    return [law.joined(row) for row in rows]


def _of_integrated(law: IntegratedTail, line: Grid, band: Band) -> list[Number]:
    """A source that is capped has the same tails below the cap. What they leave out is put at the cap."""
    source = transforms(law.source, line, band)
    rest = cached(law, ("cap", band.cap), lambda: law.tail(band.cap, ABOVE))
    pairs = zip(line.points(), source, strict=True)
    values = [(1 - value) / (s * law.source_mean) + rest * (-s * band.cap).exp() for s, value in pairs]
    return [values[0].real, *values[1:]]


def _of_leaf(law: Distribution, line: Grid, band: Band, atomic: bool) -> list[Number]:
    if not atomic and line.length > _LONG and line.abscissa > 0 and law.damped_moment(0, ONE) is not None:
        with recording(precision(), complex_allowed=True):
            return [law.damped_moment(0, s if k else line.abscissa) for k, s in enumerate(line.points())]
    masses, error = atoms_below(law, band.cap), arb(0)
    if not atomic:
        rule = rule_of(law, band)
        masses += [(node.at, node.mass) for node in rule.nodes]
        masses.append((band.cap, cached(law, ("cap", band.cap), lambda: law.tail(band.cap, ABOVE))))
        (error,) = rule.errors
    if len(masses) * line.length > MAX_WORK:
        raise TooCostlyError("the law has finer detail than an inversion of its transform can resolve")
    if not masses:
        return [ZERO] * line.length
    chunks = (_power_sums(masses[k : k + _CHUNK], line) for k in range(0, len(masses), _CHUNK))
    values = [widen(sum(row), error) for row in zip(*chunks, strict=True)]
    return [values[0].real, *values[1:]]


def _power_sums(masses: Sequence[tuple[Number, Number]], line: Grid) -> list[acb]:
    """The sums of mass exp(-s value), as a product of matrices of short and long steps along the line."""
    short = math.isqrt(line.length - 1) + 1
    turns = [acb(-2 * ball(value) / line.period) for value, _ in masses]
    near = _progression([acb(1)] * len(masses), [turn.exp_pi_i() for turn in turns], short)
    starts = [acb(mass * (-line.abscissa * ball(value)).exp()) for value, mass in masses]
    far = _progression(starts, [(short * turn).exp_pi_i() for turn in turns], -(-line.length // short))
    return list((far * near.transpose()).entries()[: line.length])


def _progression(row: list[acb], ratios: list[acb], length: int) -> acb_mat:
    rows = [row]
    for _ in range(length - 1):
        rows.append(list(map(acb.__mul__, rows[-1], ratios)))
    return acb_mat(rows)


def require_whole(law: Distribution, band: Band, bits: int) -> None:
    """Refuse a rule that has overlooked some of the probability."""
    atoms = total(mass for _, mass in atoms_below(law, band.cap))
    beyond = cached(law, ("cap", band.cap), lambda: law.tail(band.cap, ABOVE))
    missing = 1 - atoms - beyond - sum((node.mass for node in rule_of(law, band).nodes), arb(0))
    if magnitude(missing.mid()) > -bits and not missing.contains(0):
        raise OutOfReachError("the density of a term in this sum has a peak too narrow to be found")


def skeleton(law: Distribution, beyond: Number) -> Distribution:
    """A law without a density, which has the same atoms below `beyond`."""
    if not law.has_density:
        return law
    if not _is_split(law) or isinstance(law, IntegratedTail):
        atoms = atoms_below(law, beyond)
        rest = (1 - total(mass for _, mass in atoms), Degenerate(_next_multiple(atoms, beyond)))
        return mixture_of([*((mass, Degenerate(x)) for x, mass in atoms), rest])
    if isinstance(law, Affine):
        return affine(skeleton(law.inner, beyond / law.scale), law.scale, law.shift)
    if isinstance(law, FiniteMixture):
        return mixture_of([(weight, skeleton(part, beyond)) for weight, part in law.parts])
    assert isinstance(law, Composed)
    return law.with_terms([skeleton(term, beyond) for term in law.terms])


def _next_multiple(atoms: Sequence[tuple[Number, Number]], beyond: Number) -> Number:
    """A point past `beyond` that does not make the lattice of the atoms finer."""
    step = atoms[-1][0] if atoms and not is_zero(atoms[-1][0]) else ONE
    return step * (ceiling_of(ball(beyond / step).upper()) + 1)
