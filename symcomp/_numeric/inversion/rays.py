"""The Laplace transform of a density's tail, continued into the left half-plane by turning its ray.

If f is analytic for |arg z| <= angle, the integral of f(start + y) exp(-sy) may be taken along any ray
arg y = -b with |b| <= angle. That continues it to |arg s| <= pi/2 + angle, and bounds it there by the
integral of |f| along the ray. The family bounds that in turn: see `Continuous.turned`.
"""

import math
from contextlib import suppress
from functools import cached_property
from operator import mul

import sympy as sp
from flint import acb, acb_poly, arb, fmpq

from symcomp._laws.family import Continuous
from symcomp._numeric.balls.number import (
    INFINITY,
    ZERO,
    ImpreciseError,
    Number,
    ball,
    magnitude,
    precision,
    size,
    two_to,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.analytic import Analytic, analytic, is_elementary
from symcomp._numeric.calculus.roots import first_reached
from symcomp._numeric.distributions.memory import cached, remembered
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.program import Env, Program, compile_condition, compile_expr
from symcomp._runtime.errors import UndefinedError

MAX_NODES = 40_000
_BLOCK = 16  # nodes between two Taylor polynomials
_TAYLOR_RADIUS = 4  # of s y, which lets at most 6 bits cancel
_Z, _X, _ANGLE = sp.Dummy("z"), sp.Dummy("x", positive=True), sp.Dummy("angle", positive=True)


class Sector:
    """What a family declares of its density off the real axis, compiled."""

    def __init__(self, law: Continuous) -> None:
        if (turned := law.turned(_ANGLE)) is None:
            raise DeclinedError(f"the {law.title} density is not known to be analytic in a sector")
        self.density, mgf, majorant = law.density(_Z), law.mgf(-_Z), turned.law.law
        assert isinstance(majorant, Continuous)
        self.transform = mgf if mgf is not None and is_elementary(mgf, _Z) else None
        self.widest = compile_expr(sp.Min(turned.widest, sp.pi / 2, evaluate=False))
        self.lower, self.factor = compile_expr(law.bounds()[0]), compile_expr(turned.factor)
        self.above, below = compile_expr(majorant.survival(_X)), majorant.cdf(_X)
        self.below = (lambda env: 1 - self.above(env)) if below is None else compile_expr(below)
        self._law, self._majorant = law, majorant

    def at_zero(self, env: Env) -> Number | None:
        """The limit of the density. These densities are monotone near 0, so a finite E 1/X makes it 0."""
        with suppress(UndefinedError):
            return compile_expr(self.density)({**env, _Z: ZERO})
        vanishes = compile_condition(sp.sympify(self._law.moment_finite(-sp.S.One), strict=True))
        return ZERO if vanishes(env) else None

    def stop_loss(self, env: Env, start: Number) -> Number:
        """That of the majorant, from a start at or above the lower end of its support."""
        law = self._majorant
        if not compile_condition(sp.sympify(law.moment_finite(sp.S.One), strict=True))(env):
            return INFINITY
        limited = law.limited_mean(_X) if start > self.lower(env) else None
        least = self.lower(env) if limited is None else compile_expr(limited)({**env, _X: start})
        return compile_expr(law.moment(sp.S.One))(env) - least


class Ray:
    """The integral over y > 0 of f(start + y) exp(-sy), for a family's density f."""

    def __init__(self, sector: Sector, env: Env, start: Number) -> None:
        self.sector, self.env, self.start = sector, env, start

    @cached_property
    def widest(self) -> float:
        return float(ball(self.sector.widest(self.env)))

    @remembered
    def density(self) -> Analytic:
        return analytic(self.sector.density, _Z, self.env)

    def first_value(self) -> Number:
        """The density just beyond the start."""
        if self.start != 0:
            return self.density()(acb(self.start)).real
        if (found := self.sector.at_zero(self.env)) is None or not ball(found).is_finite():
            raise DeclinedError("the density may have a pole at this point")
        return found

    @remembered
    def _factor(self, angle: fmpq) -> Number:
        """From a start beyond 0, |z| grows at least cos(angle) times as fast as |y|."""
        factor = self.sector.factor({**self.env, _ANGLE: angle})
        return factor if self.start == 0 else factor / arb(angle).cos()

    def beyond(self, angle: fmpq, distance: Number = ZERO) -> Number:
        """A bound on the integral of |f| along the turned ray, from this distance on."""
        x = ball(self.start).max(ball(distance))
        if not x > self.sector.lower(self.env):
            return self._factor(angle)
        return self._share(self.sector.above, angle, x)

    def _share(self, tail: Program, angle: fmpq, x: arb) -> Number:
        try:
            return self._factor(angle) * tail({**self.env, _ANGLE: angle, _X: x})
        except ImpreciseError:  # a formula may fail where the tail is nearly 1
            return self._factor(angle) * arb(0.5, 0.5)

    def within(self, angle: fmpq, distance: arb) -> Number:
        """The same, up to this distance."""
        if self.start == 0:
            return self._share(self.sector.below, angle, distance)
        return self.bound(angle) - self.beyond(angle, self.start + distance)

    @remembered
    def bound(self, angle: fmpq) -> Number:
        """On the transform, for |arg s| <= pi/2 + angle. For the angle 0 it is P(X > start)."""
        return self.beyond(angle)

    @remembered
    def slope(self, angle: fmpq) -> Number:
        """A bound on the integral of |y f|, and so on the change of the transform from 0 to s, over |s|."""
        excess = self.sector.stop_loss({**self.env, _ANGLE: angle}, self.start)
        return self._factor(angle) * excess / (1 if self.start == 0 else arb(angle).cos())

    def transform(self, angle: fmpq, bits: int) -> Analytic:
        """For 0 <= arg s <= pi/2 + angle, with an absolute error near 2^-bits."""
        if self.start == 0 and (closed := self.sector.transform) is not None:
            return cached(self, ("closed",), lambda: analytic(closed, _Z, self.env))
        return cached(self, ("rule", angle, bits), lambda: _Trapezoid(self, angle, bits))


class _Trapezoid:
    """The trapezoidal rule in u, where y = exp(u - i turn). One set of nodes serves every s.

    The integrand is analytic between the rays at `angle` and at `widest`, with an integral of at most K
    along each. With d half of their difference, the error is at most 2 K/(exp(2 pi d/step) - 1) (Trefethen
    and Weideman, SIAM Review 56, 2014, Theorem 5.1). An analytic function is at most its mean size over a
    disc, so the nodes left out add up to at most 4/pi times the integral from half a step before them.
    """

    def __init__(self, ray: Ray, angle: fmpq, bits: int) -> None:
        self.ray, self.nats = ray, bits * math.log(2)
        widest = self._best_angle(angle)
        half, bound = (widest - angle) / 2, ball(ray.bound(widest))
        self.nats += max(0.0, float(bound.log()))
        self.step = arb(2 * math.pi * float(half) / (self.nats + 1))
        self.turn, tolerance = acb(0, -(angle + half)).exp(), two_to(-bits)

        def edge(index: int) -> arb:
            return (self.step * (index - 0.5)).exp()

        def is_spent(index: int) -> bool:
            return bool(ray.beyond(widest, edge(index)) < tolerance)

        with working_precision(precision() + int(max(0, magnitude(bound))) + 32):  # `within` may subtract
            self.first = first_reached(lambda j: not ray.within(widest, edge(j + 1)) < tolerance, 0)
            self.end = first_reached(lambda j: j >= self.first and is_spent(j), 0)
            outside = ray.within(widest, edge(self.first)) + ray.beyond(widest, edge(self.end))
        self.mass = 4 * bound / arb.pi()  # of all nodes
        self.terms = first_reached(lambda n: n > 0 and bool(self._taylor_error(n) < tolerance), 32)
        aliasing = 2 * bound / (2 * arb.pi() * half / self.step).expm1()
        self.error = aliasing + 2 * outside + self._taylor_error(self.terms)
        self.error += self.mass * arb(-self.nats).exp()  # the nodes at which exp(-sy) has died away
        self.places: list[acb] = []
        self.weights: list[acb] = []
        self.polynomials = [acb_poly([])]  # in -s exp(-i turn), for the nodes before each block
        self.ratios = [acb(self.step * n).exp() for n in range(self.terms)]

    def _best_angle(self, angle: fmpq) -> fmpq:
        """A wider strip allows a longer step, until the density grows too much off the axis."""

        def cost(gap: fmpq) -> float:
            return (self.nats + max(0, magnitude(self.ray.bound(angle + gap))) * math.log(2)) / float(gap)

        gap = fmpq(int(1024 * 0.95 * (self.ray.widest - float(angle)) / (unit := self.ray.widest)), 1024)
        gap *= fmpq(*unit.as_integer_ratio())
        while cost(gap * fmpq(3, 4)) < cost(gap):
            gap *= fmpq(3, 4)
        return gap + angle

    def _taylor_error(self, terms: int) -> arb:
        return self.mass * arb(_TAYLOR_RADIUS) ** terms * arb(_TAYLOR_RADIUS).exp() / arb.fac_ui(terms)

    def _count_below(self, distance: arb) -> int:
        """A number of nodes of which none lies beyond the distance, and no fewer than all but one."""
        index = (distance.log() / self.step).lower().floor().unique_fmpz()
        return max(0, min(int(index), self.end) - self.first)

    def _extend(self, count: int) -> None:
        if count > MAX_NODES:
            raise DeclinedError(f"the transform of a density needs more than {MAX_NODES:,} nodes")
        density, start = self.ray.density(), acb(self.ray.start)
        for index in range(len(self.weights), count):
            y = self.turn * (place := (self.step * (self.first + index)).exp())
            self.places[index:] = [acb(place)]  # a deadline may have fallen between this line and the next
            self.weights.append(density(start + y) * y * self.step)

    def _polynomial(self, blocks: int) -> acb_poly:
        for start in range(_BLOCK * (len(self.polynomials) - 1), _BLOCK * blocks, _BLOCK):
            block, factor, moments = acb_poly(self.weights[start : start + _BLOCK]), acb(1), []
            for n, ratio in enumerate(self.ratios, start=1):
                moments.append(block(ratio) * factor)
                factor *= self.places[start] / n
            self.polynomials.append(self.polynomials[-1] + acb_poly(moments))
        return self.polynomials[blocks]

    def __call__(self, s: acb) -> acb:
        """The near nodes enter through one Taylor polynomial, and the others one by one."""
        z = -s * self.turn
        blocks = self._count_below(_TAYLOR_RADIUS / size(z)) // _BLOCK
        near, far = _BLOCK * blocks, min(self._count_below(self.nats / -z.real) + 3, self.end - self.first)
        self._extend(max(near, far))
        waves = map(acb.exp, map(z.__mul__, self.places[near:far]))
        return widen(sum(map(mul, self.weights[near:far], waves), self._polynomial(blocks)(z)), self.error)
