"""How far a density's transform stays below its value on the real axis, at all high frequencies.

A box of height c and length l that lies under the density adds c l |sinc(frequency l/2)| to the modulus
in place of c l. So a staircase under the density, cut into horizontal boxes, gives a bound.
"""

from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb

from symcomp._numeric.balls.number import ZERO, Number, ball, is_infinite, two_to
from symcomp._numeric.calculus.roots import first_reached
from symcomp._numeric.distributions.memory import cached
from symcomp._numeric.inversion.rays import Ray

_STAIRS = 256  # evenly spaced in log y
_RARE = -16  # log2 of the share of the mass that is left out at each end
_SIDE_LOBE = 2  # from here on |sinc t| <= 1/t is used; before it, sinc is above all its later values


class Box(NamedTuple):
    height: arb
    length: arb


def _stairs(ray: Ray, length: Number) -> list[tuple[arb, arb, arb]]:
    """The ends of each stair, and a number below the density between them."""
    rare = ray.bound(ZERO) * two_to(_RARE)

    def place(index: Number) -> arb:
        return (ball(index) / 64).exp().mid()

    low = first_reached(lambda j: not ray.within(ZERO, place(j)) < rare, 0) - 1
    high = first_reached(lambda j: bool(ray.beyond(ZERO, ray.start + place(j)) < rare), low + 1)
    places = [place(low + arb(high - low) * k / _STAIRS) for k in range(_STAIRS + 1)]
    if not is_infinite(length):
        places = [*(y for y in places if y < length), ball(length).lower()]
    heights = ((a, b, ray.density()(acb(ray.start + a.union(b))).real) for a, b in pairwise(places))
    return [(a, b, height.lower() if height > 0 else arb(0)) for a, b, height in heights]


def boxes_below(ray: Ray, length: Number, damping: Number) -> list[Box]:
    """Boxes that together lie under f(start + y) exp(-damping y), for 0 < y < length."""
    stairs = cached(ray, ("stairs", length), lambda: _stairs(ray, length))
    boxes, opened = [], list[tuple[arb, arb]]()  # the left end and the top of each box not yet closed
    levels = [(a, (height * (-damping * b).exp()).lower()) for a, b, height in stairs]
    for place, level in [*levels, *((b, arb(0)) for _, b, _ in stairs[-1:])]:
        left = place
        while opened and opened[-1][1] >= level:
            left, top = opened.pop()
            boxes.append(Box(top - (level.max(opened[-1][1]) if opened else level), place - left))
        opened.append((left, level))
    return boxes


def lost_to_waves(boxes: list[Box], frequency: arb) -> arb:
    """At least this much cancels, at this frequency and at every higher one."""
    phases = ((box, frequency * box.length / 2) for box in boxes if box.length > 0)
    return sum(
        (box.height * box.length * (1 - (t.sinc() if t < _SIDE_LOBE else 1 / t)) for box, t in phases), arb(0)
    )
