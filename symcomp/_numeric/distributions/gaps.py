"""Series over one variable of a density or a tail of another, whose mass may lie far out."""

from collections.abc import Callable, Sequence

from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    Number,
    aside,
    current_record,
    is_infinite,
    is_zero,
    magnitude,
    target_bits,
)
from symcomp._numeric.calculus.series import LEVIN
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Span, Weight

Unmet = Callable[[Number, int], Number]  # the chance that the other variable lies on this side of a value

_GAP = 64  # times x f(x), or the mass from x/2 to x: no tail that falls like x^(-1/32) holds more


def mean_of_chance(law: Distribution, weight: Weight, span: Span) -> Number:
    """Far values of a chance are costly, so only an extrapolated series looks there for a cut-off."""
    found = law.expect(weight, span)
    is_extrapolated = law.step is not None and LEVIN in current_record().methods
    return law.expect_growing(weight, span) if is_extrapolated else found


def mean_past_gaps(
    law: Distribution, weight: Weight, cuts: Sequence[Number], span: Span, unmet: Unmet
) -> Number:
    """`law.mean_of`, whose series go twice as far for as long as they stop in a gap of the other law."""
    if (step := law.step) is None:
        return law.mean_of(weight, cuts, span)
    ends = zip((BELOW, ABOVE), span.cut(law.bounds), strict=True)
    sides = [side for side, end in ends if is_infinite(end)]
    asked: list[tuple[Number, Number]] = []

    def watched(x: Number) -> Number:
        asked.append((x, value := weight(x)))
        return value

    def stop(side: int) -> tuple[Number, Number] | None:
        """The latest term beyond the cuts. The farthest may belong to a trial of Levin's transformation."""
        marks = [*cuts, ZERO] if len(sides) == 2 else cuts
        beyond = ((x, value) for x, value in reversed(asked) if all(side * (x - m) >= step for m in marks))
        return next(beyond, None)

    def is_in_gap(x: Number, value: Number, side: int, found: Number) -> bool:
        least = magnitude(ONE if is_zero(found) else found) - target_bits()
        if magnitude(own := aside(lambda: law.tail(x, side))) < least:
            return False
        other = aside(lambda: unmet(x, side))
        if magnitude(own * other) < least:
            return False
        # A series may end in a trough, or be extrapolated from a plateau before a cut-off.
        is_trough = other > _GAP * (abs(x) + step) * abs(value)
        return bool(is_trough or other > _GAP * (aside(lambda: unmet(x - side * abs(x) / 2, side)) - other))

    while not is_infinite(found := law.mean_of(watched, cuts, span)):
        gaps = [(at[0], side) for side in sides if (at := stop(side)) and is_in_gap(*at, side, found)]
        if not gaps:
            break
        cuts = [*cuts, *(x + side * abs(x) for x, side in gaps)]
    return found
