"""Bounds on a formula over a whole stretch of its argument, which may be complex or have no end.

An envelope says f(x) = A(x) exp(B(x)). A and B are short sums of monomials x^p log(x)^q, and each
coefficient is a ball that holds, at every x of the stretch, a number that makes this true. The exponent keeps
what a single ball cannot, such as that 1 + exp(x) is positive from -1000 to 1000. The monomials let
leading terms cancel exactly, as in gamma(x + 1/2)/gamma(x), and tell how f behaves all the way to oo.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import acb, arb, fmpq

from symcomp._numeric.balls.number import (
    INFINITY,
    ONE,
    ZERO,
    Number,
    as_integer,
    ball,
    current_record,
    is_finite,
    is_zero,
    multiply,
)
from symcomp._runtime.errors import OutOfReachError, UndefinedError

Monomial: TypeAlias = tuple[Fraction | int, Fraction | int]  # (p, q), in the order of their growth
Terms: TypeAlias = dict[Monomial, Number]

UNIT: Monomial = (0, 0)
LOG: Monomial = (0, 1)
MAX_TERMS = 4  # smaller ones are absorbed by the last that is kept
MAX_EXPANDED = 8  # the highest power of a sum that is multiplied out
SHARE = arb(0.5, 0.5)  # the interval [0, 1]
SIGNS = arb(0, 1)  # the interval [-1, 1]


class UnboundedError(Exception):
    """No bound was found on this stretch, or no proof that the formula is analytic there."""


def _exact(p: Fraction | int) -> fmpq:
    return fmpq(p.numerator, p.denominator)


def _fraction(x: fmpq) -> Fraction | int:
    return int(x.p) if x.q == 1 else Fraction(int(x.p), int(x.q))


def finite(x: Number) -> Number:
    if not is_finite(x):
        raise UnboundedError
    return x


def real_part(x: Number) -> Number:
    return x.real if type(x) is acb else x


def disc(radius: arb, like: Number) -> Number:
    """The numbers up to this size, complex ones too if `like` is complex."""
    line = arb(0, radius.abs_upper())
    return acb(line, line) if type(like) is acb else line


def _log(c: Number) -> Number:
    """For a box in the right half-plane. FLINT's own bound is too wide for a large one."""
    if not real_part(c) > 0:
        raise UnboundedError
    if type(c) is not acb:
        return ZERO if c == 1 else ball(c).log()
    near, far = c.real.lower(), c.real.upper()
    angles = [(y / x).atan() for y in (c.imag.lower(), c.imag.upper()) for x in (near, far)]
    angle = angles[0].union(angles[1]).union(angles[2]).union(angles[3])
    return acb(c.abs_lower().log().union(c.abs_upper().log()), angle)


def _exp(c: Number) -> Number:
    return ONE if c == 0 else finite(ball(c).exp())


class Domain:
    """The x whose logarithm lies in the ball `logs`, and if it is `endless`, all their multiples above 1.

    Where it is `analytic`, an envelope also proves that the formula is analytic on it.
    """

    def __init__(self, logs: arb | acb, *, endless: bool = False, analytic: bool = False) -> None:
        self.logs, self.endless, self.analytic = logs, endless, analytic
        self._values: dict[Monomial, Number] = {UNIT: ONE}

    def constant(self, c: Number) -> "Envelope":
        return Envelope(self, {} if c == 0 else {UNIT: finite(c)})

    def monomial(self, p: int) -> "Envelope":
        return Envelope(self, {(p, 0): ONE})

    def value(self, m: Monomial) -> Number:
        """The monomial over `logs` alone."""
        if m not in self._values:
            self._values[m] = _exp(self.logs * _exact(m[0]) + (_log(self.logs) * _exact(m[1]) if m[1] else 0))
        return self._values[m]

    def falls(self, m: Monomial) -> bool:
        return m <= UNIT and (m[1] <= 0 or bool(self.logs.real * _exact(m[0]) + _exact(m[1]) <= 0))

    def range(self, m: Monomial) -> Number:
        if not self.endless or m == UNIT:
            return self.value(m)
        if not self.falls(m):
            raise UnboundedError
        return self.value(m) * SHARE

    def total(self, terms: Terms, unit: Monomial = UNIT) -> Number:
        """The range of a sum, divided by a monomial."""
        found: Number = ZERO
        for m, c in terms.items():
            found += c if m == unit else c * self.range((m[0] - unit[0], m[1] - unit[1]))
        return finite(found)

    def merged(self, one: Terms, other: Terms) -> Terms:
        if not one or not other:
            return one or other
        terms = dict(one)
        for m, c in other.items():
            terms[m] = terms[m] + c if m in terms else c
            if terms[m] == 0:
                del terms[m]
        if len(terms) > MAX_TERMS:
            small = sorted(terms)[: 1 - MAX_TERMS]
            terms[small[-1]] = self.total({m: terms.pop(m) for m in small}, small[-1])
        return terms


def _scaled(terms: Terms, c: Number, by: Monomial = UNIT) -> Terms:
    return {(m[0] + by[0], m[1] + by[1]): d * c for m, d in terms.items()}


class PowerLaw(NamedTuple):
    """f(x) = factor |x|^s on an endless stretch, for some s between `low` and `high`, which may be ±oo."""

    factor: Number
    low: Number
    high: Number


class Envelope:
    __slots__ = ("exponent", "on", "terms")

    def __init__(self, on: Domain, terms: Terms, exponent: Terms | None = None) -> None:
        self.on, self.terms, self.exponent = on, terms, exponent if terms and exponent else {}

    def __neg__(self) -> "Envelope":
        return self.times(-ONE)

    def __sub__(self, other: "Envelope") -> "Envelope":
        return self + -other

    def times(self, c: Number) -> "Envelope":
        return Envelope(self.on, {} if c == 0 else _scaled(self.terms, c), self.exponent)

    def plus(self, c: Number) -> "Envelope":
        return self + self.on.constant(c)

    def __mul__(self, other: "Envelope") -> "Envelope":
        terms: Terms = {}
        for m, c in other.terms.items():
            terms = self.on.merged(terms, _scaled(self.terms, c, m))
        return Envelope(self.on, terms, self.on.merged(self.exponent, other.exponent))

    def __add__(self, other: "Envelope") -> "Envelope":
        if not self.terms or not other.terms:
            return self if self.terms else other
        if not self.exponent and not other.exponent:
            return Envelope(self.on, self.on.merged(self.terms, other.terms))
        if not self.on.endless:
            return self._add_boxes(other)
        for drop in (2, 0):  # the smaller term keeps a decay of its own, if it has that much
            for large, small in ((self, other), (other, self)):
                p, q = max(large.terms)
                unit = Envelope(self.on, {(drop - p, -q): ONE}, _scaled(large.exponent, -ONE))
                try:
                    rest = {(p - drop, q): (small * unit).range()}
                except UnboundedError:
                    continue
                return Envelope(self.on, self.on.merged(large.terms, rest), large.exponent)
        raise UnboundedError

    def _add_boxes(self, other: "Envelope") -> "Envelope":
        (c, e), (d, f) = self.box(), other.box()
        if ball(c).abs_upper().log() + ball(e).real.mid() < ball(d).abs_upper().log() + ball(f).real.mid():
            c, e, d, f = d, f, c, e
        gap = f - e
        if type(gap) is arb and not gap < 4 and type(ratio := d / c) is not acb and ratio > 0:
            gap += _log(ratio)  # one ball for 1 + exp(gap) would reach below 0
            growth = gap.lower().exp().log1p().union(gap.upper().exp().log1p())
            return Envelope(self.on, {UNIT: c}, {UNIT: finite(e + growth)})
        return Envelope(self.on, {UNIT: c + d * _exp(gap)}, None if e == 0 else {UNIT: e})

    def box(self) -> tuple[Number, Number]:
        """(c, e) with f = c exp(e), on a stretch that ends."""
        p, q = max(self.terms, default=UNIT)
        e = self.on.total(self.exponent)
        return self.on.total(self.terms, (p, 0) if q else (p, q)), e + self.on.logs * _exact(p) if p else e

    def power_law(self) -> PowerLaw:
        on, start = self.on, self.on.logs.real
        p, q = lead = max(self.terms, default=UNIT)
        growing = on.merged(
            {m: c for m, c in self.exponent.items() if m > UNIT}, {LOG: _exact(p)} if p else {}
        )
        factor = on.total(self.terms, lead) * _exp(
            on.total({m: c for m, c in self.exponent.items() if m <= UNIT})
        )
        if q:  # log(x)^q is its first value, times x^s for an s between 0 and q/log(x)
            factor, growing = factor * on.value((0, q)), on.merged(growing, {LOG: _exact(q) * SHARE / start})
        if not growing:
            return PowerLaw(factor, ZERO, ZERO)
        top = max(growing)
        slope = on.total(growing, top)
        if top != LOG or type(slope) is acb:
            slope = slope * on.value(top) / start
        if type(slope) is acb or type(on.logs) is acb:
            factor = disc(ball(factor), acb(0))
        if type(slope) is fmpq:
            return PowerLaw(factor, slope, slope)
        slope = slope.real if top >= LOG else slope.real * SHARE
        if top <= LOG:
            return PowerLaw(factor, slope.lower(), slope.upper())
        if not on.falls((-top[0], 1 - top[1])):
            raise UnboundedError
        return PowerLaw(
            factor, slope.lower() if slope > 0 else -INFINITY, slope.upper() if slope < 0 else INFINITY
        )

    def range(self) -> Number:
        """A ball that holds all the values."""
        if not self.exponent:
            return self.on.total(self.terms)
        if not self.on.endless:
            c, e = self.box()
            return c * _exp(e)
        if max(self.exponent) <= UNIT:
            return self.on.total(self.terms) * _exp(self.on.total(self.exponent))
        factor, _, high = self.power_law()
        if not high <= 0:
            raise UnboundedError
        return factor * _exp(high * self.on.logs.real) * SHARE

    def area(self) -> Number:
        """The integral over an endless stretch. Powers are integrated, so that a slow tail is sharp too."""
        on = self.on
        if self.exponent.keys() <= {UNIT, LOG} and type(s := self.exponent.get(LOG, ZERO)) is not acb:
            # The bounded factor varies with x, so each term has its own mean of it: it cannot be taken out.
            found, factor = ZERO, ball(self.exponent.get(UNIT, ZERO)).exp()
            for (p, q), c in self.times(factor).terms.items():
                decay, order = -1 - s - _exact(p), 1 + _exact(q)
                if decay == 0 and order < 0:
                    found -= c * on.logs**order / order
                elif decay > 0:
                    start = decay * on.logs
                    found += c * (start.gamma_upper(order) if q else (-start).exp()) / ball(decay) ** order
                else:
                    raise UnboundedError
            return found
        factor, _, high = self.power_law()
        if not high < -1:
            raise UnboundedError
        return disc(ball(factor).abs_upper() * ((high + 1) * on.logs).exp() / (high + 1), factor)

    def size(self) -> arb:
        """A bound on |f|, on a stretch that ends."""
        c, e = self.box()
        return finite(ball(c).abs_upper() * ball(e).real.upper().exp()).abs_upper()

    def sign(self) -> int:
        """That of the real part, if it is the same throughout."""
        if not self.terms:
            return 0
        lead = max(self.terms)
        c = self.on.total(self.terms, lead)
        if self.on.analytic:
            turn = self.on.logs.imag * _exact(lead[0]) + ball(self.on.total(self._turning())).imag
            c = c * acb(0, turn + (_log(self.on.logs).imag * _exact(lead[1]) if lead[1] else 0)).exp()
        elif current_record().complex_allowed or (lead[1] and not self.on.logs > 0):
            raise UnboundedError
        if not (real_part(c) > 0 or real_part(c) < 0):
            raise UnboundedError
        return 1 if real_part(c) > 0 else -1

    def _turning(self) -> Terms:
        return {m: c for m, c in self.exponent.items() if m != UNIT or type(c) is acb}

    def _factored(self) -> tuple[Number, Monomial, Terms]:
        """(c, m, u) with A = c m (1 + u)."""
        if not self.terms:
            raise UnboundedError
        c = self.terms[lead := max(self.terms)]
        rest = {m: d for m, d in self.terms.items() if m != lead}
        return c, lead, _scaled(rest, finite(1 / c), (-lead[0], -lead[1])) if rest else {}

    def log(self) -> "Envelope":
        """By the mean value theorem for log(1 + u)."""
        on, (c, (p, q), u) = self.on, self._factored()
        if q and on.endless:
            raise UnboundedError
        constant = _log(c) + (_log(on.logs) * _exact(q) if q else ZERO)
        terms = {m: d for m, d in ((UNIT, constant), (LOG, _exact(p))) if not is_zero(d)}
        if u:
            terms = on.merged(terms, _scaled(u, _exp(-_log(1 + on.total(u) * SHARE))))
        found = Envelope(on, on.merged(terms, self.exponent))
        if current_record().complex_allowed and not abs(ball(found.range()).imag) < arb.pi():
            raise UnboundedError  # it may not be the principal value
        return found

    def exp(self) -> "Envelope":
        on = self.on
        if self.exponent:
            if on.endless and self.power_law().low > 0 and self.sign() < 0 and not on.analytic:
                # What falls like exp(-exp(x)) falls faster than exp(-x^s), as a bound.
                return self._fading()
            return Envelope(on, {UNIT: ONE}, {UNIT: self.range()})
        exponent, terms = dict(self.terms), {UNIT: ONE}
        small = {m: c for m, c in exponent.items() if m < UNIT}
        if small and ball(change := on.total(small)).abs_upper() < 1:
            terms = on.merged(terms, _scaled(small, _exp(change * SHARE)))
            exponent = {m: c for m, c in exponent.items() if m >= UNIT}
        if type(p := exponent.get(LOG)) is fmpq:
            terms = _scaled(terms, ONE, (_fraction(p), 0))
            del exponent[LOG]
        return Envelope(on, terms, exponent)

    def _fading(self) -> "Envelope":
        factor, low, _ = self.power_law()
        p = min(ball(low), arb(MAX_EXPANDED)).lower().fmpq()
        return Envelope(self.on, {UNIT: SHARE}, {(_fraction(p), 0): ball(factor).upper()})

    def power(self, s: Number) -> "Envelope":
        n, on = as_integer(s), self.on
        if n == 0 or (not self.terms and type(s) is not acb and s > 0):
            return on.constant(ONE if n == 0 else ZERO)
        if n is not None and 0 < n <= MAX_EXPANDED and self.terms.keys() != {UNIT}:
            return self if n == 1 else self * self.power(s - 1)
        c, (p, q), u = self._factored()
        if n is not None and real_part(c) < 0:
            return (-self).power(s).times(fmpq((-1) ** (n % 2)))
        if n is not None and not real_part(c) > 0 and not u and (p, q) == UNIT:
            return Envelope(on, {UNIT: _whole_power(ball(c), n)}, _scaled(self.exponent, s))
        if type(s) is not fmpq or (n is None and current_record().complex_allowed):
            return self.log().times(s).exp()
        terms = {UNIT: ONE}
        if u:  # by the mean value theorem for (1 + u)^s
            terms = on.merged(terms, _scaled(u, s * _exp((s - 1) * _log(1 + on.total(u) * SHARE))))
        exponent, by = _scaled(self.exponent, s), (p * _fraction(s), q * _fraction(s))
        if type(c) is fmpq and n is not None and abs(n) <= MAX_EXPANDED**2:
            return Envelope(on, _scaled(terms, c**n, by), exponent)
        return Envelope(
            on, _scaled(terms, ONE, by), exponent if c == 1 else on.merged(exponent, {UNIT: s * _log(c)})
        )

    def through(self, f: Callable[[Number], Number], slope: Callable[[Number], Number]) -> "Envelope":
        """f of a bounded envelope, by the mean value theorem. f is analytic where its slope is bounded."""
        whole = self.range()
        centre = ZERO if self.exponent else self.terms.get(UNIT, ZERO)
        rest = Envelope(
            self.on, {m: c for m, c in self.terms.items() if m != UNIT or self.exponent}, self.exponent
        )
        if rest.terms and ball(change := rest.range()).abs_upper() < 0.25:
            return rest.times(finite(slope(ball(centre + change * SHARE)))).plus(f(centre))
        return self.on.constant(f(whole))

    def either(self, other: "Envelope") -> "Envelope":
        """What is at each point one of the two, or between them."""
        if self.on.analytic:
            raise UnboundedError
        return self.times(SHARE) + other.times(SHARE)


def _whole_power(c: arb | acb, n: int) -> Number:
    """Of a ball that meets the imaginary axis."""
    bound = finite((c.abs_upper() if n > 0 else c.abs_lower()) ** n)
    if type(c) is acb:
        return finite(c**n) if abs(n) <= 2 else disc(bound, c)
    return bound * (SIGNS if n % 2 else SHARE)


@dataclass(frozen=True)
class Formula:
    """A function of one number, with its envelope."""

    at: Callable[[Number], Number]
    envelope: Callable[[Envelope], Envelope]

    def __call__(self, x: Number) -> Number:
        return self.at(x)

    def over(self, x: Envelope) -> Envelope:
        try:
            return self.envelope(x)
        except (OutOfReachError, UndefinedError, ZeroDivisionError):  # single points report these
            raise UnboundedError from None

    def __mul__(self, other: "Formula") -> "Formula":
        """The second factor need not be defined where the first is 0."""

        def envelope(x: Envelope) -> Envelope:
            return first * other.envelope(x) if (first := self.envelope(x)).terms else first

        return Formula(lambda x: ZERO if (y := self.at(x)) == 0 else multiply(y, other.at(x)), envelope)


def rescaled(f: Callable[[Number], Number], scale: Number, shift: Number) -> Callable[[Number], Number]:
    """x -> f(scale x + shift), which is a formula if f is."""

    def at(x: Number) -> Number:
        return f(scale * x + shift)

    return Formula(at, lambda x: f.envelope(x.times(scale).plus(shift))) if isinstance(f, Formula) else at


CONSTANT_ONE = Formula(lambda x: ONE, lambda x: x.on.constant(ONE))
