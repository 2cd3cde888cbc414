"""One quadrature rule for a density, which serves exp(-sy) at every s of a vertical line.

It stays on the real axis, so it needs no continuation of the density into the complex plane.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import ZERO, Number, ball, is_zero, magnitude, precision, size, two_to
from symcomp._numeric.distributions.arithmetic import ascending
from symcomp._numeric.distributions.base import Distribution

MAX_SPLITS = 1500


class Node(NamedTuple):
    at: arb
    density: arb
    mass: arb


class Rule(NamedTuple):
    nodes: list[Node]
    error: arb


class Panel(NamedTuple):
    """The points u of (low, high), or with a direction the points anchor + direction exp(u)."""

    low: arb
    high: arb
    anchor: Number = ZERO
    direction: int = 0

    def halves(self) -> tuple["Panel", "Panel"]:
        middle = ((self.low + self.high) / 2).mid()
        return self._replace(high=middle), self._replace(low=middle)

    def place(self, u: arb) -> tuple[arb, arb]:
        """The point, and the rate at which it moves."""
        if not self.direction:
            return u, arb(1)
        offset = u.exp()
        return self.anchor + self.direction * offset, offset


class _Sample(NamedTuple):
    panel: Panel
    nodes: list[Node]
    damped: arb  # the integral against the slowest kernel
    waved: acb  # and against the fastest


@lru_cache(maxsize=32)
def _gauss(order: int, bits: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]


class _Builder:
    def __init__(self, law: Distribution, damping: fmpq, frequency: arb, bits: int) -> None:
        self.law, self.bits, self.damping, self.frequency = law, bits, arb(damping), frequency
        self.neglected = arb(0)  # next to the knots
        self.gauss = _gauss(min(max(16, bits // 3), 160), precision())

    def sample(self, panel: Panel) -> _Sample:
        middle, half = (panel.low + panel.high) / 2, (panel.high - panel.low) / 2
        nodes, damped, waved = [], arb(0), acb(0)
        exponent = acb(-self.damping, self.frequency)
        for root, weight in self.gauss:
            at, rate = panel.place(middle + half * root)
            density = ball(self.law.density(at))
            nodes.append(Node(at, density, mass := density * rate * weight * half))
            term = mass * (exponent * at).exp()
            damped, waved = damped + abs(term.mid()), waved + term
        return _Sample(panel, nodes, damped, waved)

    def is_smooth(self, panel: Panel) -> bool:
        """Whether the density alone needs no care at the ends."""
        whole, left, right = (
            sum((n.mass for n in self.sample(p).nodes), arb(0)) for p in (panel, *panel.halves())
        )
        return is_zero(whole) or magnitude((whole - left - right).mid()) < magnitude(whole) - self.bits

    def graded(
        self, anchor: Number, direction: int, reach: Number, marks: Sequence[Number]
    ) -> Iterator[Panel]:
        """Panels that close in on a knot, each twice as long as the last on a logarithmic scale."""
        top = ball(reach).log()
        offsets = [offset for mark in marks if 0 < (offset := direction * (mark - anchor)) < reach]
        cuts, depth = [ball(offset).log().mid() for offset in offsets], 1
        lowest = min([top.mid(), *cuts]) - self.bits * math.log(2)
        while True:
            cuts.append(u := (top - depth).mid())
            if not is_zero(anchor) and u < (
                floor := magnitude(anchor) * math.log(2) - (precision() - 16) * math.log(2)
            ):
                cuts[-1] = arb(floor)
                break
            if depth > 2**24 or (u < lowest and self._is_spent(anchor + direction * u.exp(), u.exp(), depth)):
                break
            depth *= 2
        edge = cuts[-1].exp()
        self.neglected += size(
            self.law.density(anchor + direction * edge) * edge * depth * self._kernel(anchor)
        )
        return (Panel(low, high, anchor, direction) for low, high in pairwise([*sorted(cuts), top]))

    def _kernel(self, at: Number) -> arb:
        return (-self.damping * at).exp()

    def _is_spent(self, at: arb, offset: arb, depth: int) -> bool:
        return magnitude(self.law.density(at) * offset * depth) < -self.bits

    def refined(self, panels: Sequence[Panel]) -> Rule:
        """Halves the panel that differs most from its halves, until all the differences are negligible."""
        heap: list[tuple[float, int, _Sample, list[_Sample], arb]] = []
        serial = count()

        def examine(whole: _Sample) -> None:
            left, right = halves = [self.sample(half) for half in whole.panel.halves()]
            gap = whole.waved - left.waved - right.waved
            error = size(gap.mid())
            rank = -math.inf if gap.contains(0) else magnitude(error)
            heapq.heappush(heap, (-rank, next(serial), whole, halves, error))

        for panel in panels:
            examine(self.sample(panel))
        for splits in range(MAX_SPLITS):
            if splits < 64 or splits % 16 == 0:
                tolerance = magnitude(sum(entry[2].damped for entry in heap)) - self.bits
            if -heap[0][0] <= tolerance:
                break
            for half in heapq.heappop(heap)[3]:
                examine(half)
        nodes, error = [], self.neglected
        for _, _, whole, _, gap in heap:
            is_kept = magnitude(whole.damped) > tolerance
            nodes += whole.nodes if is_kept else []
            error += gap if is_kept else gap + whole.damped
        return Rule(sorted(nodes, key=lambda node: node.at.mid()), size(2 * error))


def _marks(law: Distribution) -> list[Number]:
    """The landmarks, and ever wider steps away from those that lie close together."""
    marks = ascending(law.landmarks())
    found = list(marks)
    for left, right in pairwise(marks):
        gap = right - left
        while 2 * gap < abs(left):
            found += [left - gap, right + gap]
            gap *= 4
    return ascending(found)


def rule_for(law: Distribution, cap: fmpq, damping: fmpq, frequency: arb, bits: int) -> Rule:
    """For the density on (0, cap), against exp(-damping y) and waves up to this frequency."""
    lower, upper = greatest(law.bounds.lower, ZERO), least(law.bounds.upper, cap)
    if not lower < upper:
        return Rule([], arb(0))
    builder, marks, panels = _Builder(law, damping, frequency, bits), _marks(law), list[Panel]()
    for left, right in pairwise([lower, *(x for x in ascending(law.knots()) if lower < x < upper), upper]):
        whole = Panel(ball(left), ball(right))
        if not any(left < mark < right for mark in marks) and builder.is_smooth(whole):
            panels.append(whole)
        elif law.bounds.upper > cap and right == cap:
            panels += builder.graded(left, 1, right - left, marks)
        else:
            panels += builder.graded(left, 1, (right - left) / 2, marks)
            panels += builder.graded(right, -1, (right - left) / 2, marks)
    return builder.refined(panels)


def _apart_from_kinks(bend: arb, nodes: tuple[arb, arb, arb], knots: Sequence[Number]) -> arb:
    """On a log scale a density bends without bound at a corner and next to a zero, but has no peak there."""
    before, at, after = nodes
    if any(before < knot < after for knot in knots):
        pieces = [right - left for left, right in pairwise(knots) if right > before and left < after]
        return bend.min(16 / ball(min(pieces)) ** 2) if pieces else bend
    for left, right in pairwise(knots):
        if left < at < right:
            gap = min(right - at, right - left if is_zero(left) else at - left)
            return bend.min(16 / ball(right - left) ** 2) if bend * gap * gap < 8 else bend
    return bend


def ripple_frequency(rule: Rule, knots: Sequence[Number], tilt: fmpq, x: fmpq, bits: int) -> float:
    """The frequency, times x, up to which a sum of such claims may ripple near x.

    The transform of a sum of concentrated claims dies away and then revives, and no test of convergence
    sees that coming. Near y the density is like a normal one, of which x/y copies reach x.
    """
    nodes = [node for node in rule.nodes if node.density > 0]
    logs = [node.density.log() - tilt * node.at for node in nodes]
    whole = sum((node.mass * (-tilt * node.at).exp() for node in nodes), arb(0)).log()
    highest = 0.0
    for k in range(1, len(nodes) - 1):
        (a, b, c), (left, middle, right) = (node.at for node in nodes[k - 1 : k + 2]), logs[k - 1 : k + 2]
        bend = 2 * ((middle - left) / (b - a) - (right - middle) / (c - b)) / (c - a)
        if not (bend * b * b > 1 and b > x * two_to(-60)):
            continue
        if not (middle > left and middle > right):  # a true peak counts in full, however near a knot
            bend = _apart_from_kinks(bend, (a, b, c), knots)
        copies = max(1.0, float(x / b))
        share = min(0.0, float(middle - whole + (2 * arb.pi() / bend).log() / 2))
        if (room := bits * math.log(2) + copies * share) > 0:
            highest = max(highest, math.sqrt(2 * room * float(bend * x * x) / copies))
    return highest
