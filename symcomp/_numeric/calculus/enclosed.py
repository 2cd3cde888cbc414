"""What enclosed integrals and series share: the search for the widest piece, and the turn to an estimate.

The range is cut into pieces, each enclosed at first by the formula's envelope over it. The piece with the
widest ball is computed by a rule with an error bound, or else halved, until the others are negligible.
"""

import heapq
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from functools import reduce
from itertools import count

from flint import acb, arb

from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    Number,
    add,
    ball,
    magnitude,
    radius,
    target_bits,
    tidy,
    two_to,
)
from symcomp._numeric.calculus.envelope import UNIT, Domain, Envelope, UnboundedError, finite
from symcomp._runtime.errors import OutOfReachError

PROBED = "divergence judged from far values"
FARTHEST = 2**13  # the log x from which on the leading terms of a formula must tell how it ends
BOUND_WORK = 6  # an envelope costs about as much as this many values
UNKNOWN = arb(0, INFINITY)
# At each node of an estimate, only the enclosures that cost no more than an estimate are tried.
NESTED = ContextVar("nested", default=False)


class UnprovedError(Exception):
    """The bounds do not close. `known` holds the value all the same, and may be the whole line."""

    def __init__(self, known: Number = UNKNOWN) -> None:
        self.known = known


def proved_or(enclosure: Callable[[], Number] | None, estimate: Callable[[], Number]) -> Number:
    """The enclosure, or else the estimate, which must agree with all that the bounds have shown."""
    try:
        if enclosure is not None:
            return enclosure()
        known = UNKNOWN
    except UnprovedError as failure:
        known = ball(failure.known)
    token = NESTED.set(True)
    try:
        value = estimate()
    finally:
        NESTED.reset(token)
    if known.is_finite() and not known.overlaps(ball(value)):
        raise OutOfReachError("a sum or an integral has a part too narrow or too far out to be computed")
    return value


class Account:
    """The work that is left, and a guess at the size of the result, which only sets the tolerance."""

    def __init__(self, work: int, scale: Number = ZERO) -> None:
        self.work, self.scale = work, ball(scale)

    def tolerance(self, seen: Number = ZERO) -> arb:
        """For one piece. The 8 spare bits are for their number."""
        if seen is not UNKNOWN:
            self.scale = self.scale.max(ball(seen).abs_lower())
        return self.scale * two_to(-target_bits() - 8)

    def bound(self, compute: Callable[[], Number]) -> Number:
        self.work -= BOUND_WORK
        try:
            return finite(compute())
        except UnboundedError:
            return UNKNOWN


class Piece:
    rough: Number  # an enclosure without any rule

    def computed(self) -> Number | None:
        raise NotImplementedError

    def halves(self) -> Iterable["Piece"]:
        raise NotImplementedError


def resolve(pieces: Iterable[Piece], account: Account, bounded_only: bool = False) -> Number:
    """The sum of the pieces. Beside an infinite end it need only be shown to have a value: `bounded_only`."""
    heap: list[tuple[float, int, Piece]] = []
    done, ticket = ZERO, count()

    def push(new: Iterable[Piece]) -> None:
        for piece in new:
            account.tolerance(piece.rough)
            heapq.heappush(heap, (-magnitude(radius(piece.rough)), -next(ticket), piece))

    push(pieces)
    while heap:
        widest = heap[0][2].rough
        if widest is not UNKNOWN and (bounded_only or radius(widest) <= account.tolerance()):
            break
        if account.work < 0:
            raise UnprovedError(sum((piece.rough for *_, piece in heap), done))
        piece = heapq.heappop(heap)[2]
        if (value := piece.computed()) is None:
            push(piece.halves())
        else:
            done = tidy(add(done, value))
    return reduce(add, (piece.rough for *_, piece in heap), done)


def over_logs(f: Callable[[Envelope], Envelope], logs: arb | acb, enough: arb) -> Envelope:
    """f over exp(logs): by plain boxes, and if these give more than `enough`, by monomials as well."""
    on, found = Domain(logs, analytic=type(logs) is acb), []
    for x in (Envelope(on, {UNIT: ONE}, {UNIT: logs}), *([on.monomial(1)] if logs.real > 1 else [])):
        with suppress(UnboundedError):
            found.append(((envelope := f(x)).size(), envelope))
            if found[-1][0] <= enough:
                break
    if not found:
        raise UnboundedError
    return min(found, key=lambda pair: pair[0])[1]


def onwards(logs: arb | acb) -> Envelope:
    """x, from exp(logs) on."""
    if not logs.real >= 2:
        raise UnboundedError
    return Domain(logs, endless=True, analytic=type(logs) is acb).monomial(1)


def divergence(f: Envelope) -> Number | None:
    """±oo, if f keeps its sign and is at least a multiple of 1/x, or of 1/(x log x)."""
    with suppress(UnboundedError):
        if f.terms and (
            f.power_law().low >= -1 or (max(f.exponent, default=UNIT) <= UNIT and max(f.terms) >= (-1, -1))
        ):
            return f.sign() * INFINITY
    return None


def divergent_end(beyond: Callable[[arb], Envelope], after: Number) -> tuple[arb, Number]:
    """The first log x from which on a formula is seen to diverge, and the value of its sum or integral."""
    for doubling in range(1, FARTHEST.bit_length()):
        with suppress(UnboundedError):
            if (start := arb(2**doubling)) > after and (value := divergence(beyond(start))) is not None:
                return start, value
    raise UnprovedError
