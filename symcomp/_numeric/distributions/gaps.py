"""Series over one variable of the chance that another one meets it, which may have peaks far apart."""

from collections.abc import Callable, Sequence

from symcomp._numeric.balls.number import ONE, Number, aside, is_infinite, is_zero, magnitude, target_bits
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Span, Weight

Unmet = Callable[[Number, int], Number]  # the chance that the other variable lies on this side of a value

_GAP = 64  # times x f(x): no tail that falls faster than x^(-1/64) holds more


def mean_past_gaps(
    law: Distribution, weight: Weight, cuts: Sequence[Number], span: Span, unmet: Unmet
) -> Number:
    """`law.mean_of`, whose series go twice as far for as long as they stop in a gap of the other law."""
    if (step := law.step) is None:
        return law.mean_of(weight, cuts, span)
    ends = zip((BELOW, ABOVE), span.cut(law.bounds), strict=True)
    sides, seen = [side for side, end in ends if is_infinite(end)], {}

    def watched(x: Number) -> Number:
        seen[rough(x)] = value = weight(x)
        return value

    def is_in_gap(x: Number, side: int, found: Number) -> bool:
        least = magnitude(ONE if is_zero(found) else found) - target_bits()
        if magnitude(own := aside(lambda: law.tail(x, side))) < least:
            return False
        other = aside(lambda: unmet(x, side))
        return magnitude(own * other) >= least and bool(other > _GAP * (abs(x) + step) * abs(seen[x]))

    while not is_infinite(found := law.mean_of(watched, cuts, span)) and seen:
        stops = ((side, max(seen) if side == ABOVE else min(seen)) for side in sides)
        if not (further := [x + side * abs(x) for side, x in stops if is_in_gap(x, side, found)]):
            break
        cuts = [*cuts, *further]
    return found
