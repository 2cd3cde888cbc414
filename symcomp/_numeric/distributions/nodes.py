"""One quadrature rule for a density, whose nodes serve a whole family of kernels, such as all exp(-sy).

Gauss-Legendre panels are halved until each agrees with its halves on a few of the kernels, the gauges. The
differences are the error estimate. The rule stays on the real axis, so it takes any piecewise smooth density.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import lt
from typing import NamedTuple

from flint import acb, arb, fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import ONE, ZERO, Number, ball, is_zero, magnitude, precision, size, two_to
from symcomp._numeric.calculus.enclosed_integrals import gauss_rule
from symcomp._numeric.distributions.arithmetic import ascending
from symcomp._numeric.distributions.base import Distribution

Gauges = Callable[[Number], Sequence[arb | acb]]  # the hardest kernels of the family, at a point

MAX_SPLITS = 1500  # after which what is unresolved goes into the error


class Abscissa(NamedTuple):
    at: arb
    density: arb
    mass: arb


class Rule(NamedTuple):
    nodes: list[Abscissa]
    errors: list[arb]  # for each gauge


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
    nodes: list[Abscissa]
    sums: list[arb | acb]  # the integral against each gauge
    sizes: list[arb]  # and against its modulus


_Examined = tuple[_Sample, list[_Sample], list[arb | acb]]  # a panel, its halves, and the differences


class _Builder:
    def __init__(self, law: Distribution, gauges: Gauges, bits: int) -> None:
        self.law, self.gauges, self.bits = law, gauges, bits
        self.errors = [arb(0) for _ in gauges(ONE)]
        pairs = min(max(8, bits // 6), 80)  # of nodes: about 3 bits a node need the fewest nodes in all
        half = gauss_rule(2 * pairs, precision())
        self.gauss = [*half, *((-x, weight) for x, weight in half)]

    def _neglect(self, parts: Iterable[Number]) -> None:
        self.errors = [error + size(part) for error, part in zip(self.errors, parts, strict=True)]

    def sample(self, panel: Panel) -> _Sample:
        middle, half = (panel.low + panel.high) / 2, (panel.high - panel.low) / 2
        nodes = []
        for root, weight in self.gauss:
            at, rate = panel.place(middle + half * root)
            density = ball(self.law.density(at))
            nodes.append(Abscissa(at, density, density * rate * weight * half))
        terms = list(zip(*([node.mass * k for k in self.gauges(node.at)] for node in nodes), strict=True))
        return _Sample(panel, nodes, list(map(sum, terms)), [sum(map(size, row)) for row in terms])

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
        mass = self.law.density(anchor + direction * edge) * edge * depth
        self._neglect(mass * kernel for kernel in self.gauges(anchor))
        return (Panel(low, high, anchor, direction) for low, high in pairwise([*sorted(cuts), top]))

    def _is_spent(self, at: arb, offset: arb, depth: int) -> bool:
        return magnitude(self.law.density(at) * offset * depth) < -self.bits

    def _examined(self, whole: _Sample) -> _Examined:
        left, right = halves = [self.sample(half) for half in whole.panel.halves()]
        return whole, halves, [a - b - c for a, b, c in zip(whole.sums, left.sums, right.sums, strict=True)]

    def refined(self, panels: Sequence[Panel]) -> Rule:
        """Halves every panel that differs from its halves, until all the differences are negligible."""
        found: list[_Examined] = []
        finer = [self.sample(panel) for panel in panels]
        while finer:
            found += map(self._examined, finer)
            totals = map(sum, zip(*(whole.sizes for whole, _, _ in found), strict=True))
            tolerances = [size(total) * two_to(-self.bits) for total in totals]
            earlier, found, finer = found, [], []
            for whole, halves, gaps in earlier:
                is_rough = any(gap.abs_lower() > most for gap, most in zip(gaps, tolerances, strict=True))
                if is_rough and len(earlier) + len(finer) // 2 < len(panels) + MAX_SPLITS:
                    finer += halves
                else:
                    found.append((whole, halves, gaps))
        nodes = []
        for whole, _, gaps in found:
            self._neglect(gap.mid() for gap in gaps)
            if all(map(lt, whole.sizes, tolerances)):
                self._neglect(whole.sizes)
            else:
                nodes += whole.nodes
        return Rule(sorted(nodes, key=lambda node: node.at.mid()), [2 * error for error in self.errors])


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


def rule_for(law: Distribution, cap: fmpq, gauges: Gauges, bits: int) -> Rule:
    """For the density on (0, cap), to so many bits of its integral against the modulus of each gauge."""
    lower, upper = greatest(law.bounds.lower, ZERO), least(law.bounds.upper, cap)
    if not (law.has_density and lower < upper):
        return Rule([], [arb(0) for _ in gauges(ONE)])
    builder, marks, panels = _Builder(law, gauges, bits), _marks(law), list[Panel]()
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
