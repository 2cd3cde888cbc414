"""The sum of two independent variables."""

from collections.abc import Sequence
from functools import cached_property, partial

from flint import arb, fmpq

from symcomp._numeric.balls.elementary import exp, log
from symcomp._numeric.balls.number import ONE, ZERO, Number, aside, is_finite, is_infinite, is_zero
from symcomp._numeric.calculus.analytic import Analytic
from symcomp._numeric.calculus.limit import limit_at_end
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.distributions.affine import Affine, Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ascending, choose, common_step, times, total
from symcomp._numeric.distributions.base import (
    ABOVE,
    BELOW,
    Asked,
    Distribution,
    Span,
    Weight,
    are_counts,
    weighted,
)
from symcomp._numeric.distributions.clipped import Clipped
from symcomp._numeric.distributions.compound.composed import BIG_JUMP, ENCLOSED, Composed
from symcomp._numeric.distributions.compound.fourier import inverted
from symcomp._numeric.distributions.compound.laplace import leaves, skeleton
from symcomp._numeric.distributions.compound.lattice_sums import SumTables
from symcomp._numeric.distributions.gaps import mean_past_gaps
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.distributions.mixtures import FiniteMixture
from symcomp._numeric.inversion.transforms import Product, Transform
from symcomp._numeric.plan import DeclinedError, Route, first_answer

_LIKELY = fmpq(1, 2**10)  # a complement above this has lost only guard bits
_NEAR, _FAR = 2**6, 2**32  # a tail beyond the second is integrated on a log scale from the first


class Sum(SumTables, Composed):
    """The sum of two independent variables. It conditions on the first."""

    def __init__(self, first: Distribution, second: Distribution) -> None:
        self.first, self.second = self.terms = first, second
        self.has_atoms = first.has_atoms and second.has_atoms
        self.has_density = first.has_density or second.has_density

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        return Span(*map(total, zip(self.first.bounds, self.second.bounds, strict=True)))

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return common_step([self.first.step, self.second.step])

    @cached_property
    def is_tabular(self) -> bool:
        return self.first.is_tabular and self.second.is_tabular

    @remembered
    def moment(self, order: int) -> Number:
        ends = total((self.first.moment(order), self.second.moment(order)))
        if is_infinite(ends):
            return ends
        return ends + total(
            choose(order, j) * self.first.moment(j) * self.second.moment(order - j) for j in range(1, order)
        )

    def transform(self, kernel: Kernel) -> Number:
        return times(self.first.transform(kernel), self.second.transform(kernel))

    def knots(self) -> Sequence[Number]:
        return ascending(a + b for a in self.first.knots() for b in self.second.knots())

    def atoms(self) -> Sequence[Number]:
        return [a + b for a in self.first.atoms() for b in self.second.atoms()] if self.has_atoms else ()

    def joined(self, transforms: Sequence[Number]) -> Number:
        return transforms[0] * transforms[1]

    def with_terms(self, terms: Sequence[Distribution]) -> Distribution:
        return added(*terms)

    def laplace(self) -> Transform:
        return Product(self.first.laplace(), self.second.laplace())

    def pgf(self) -> Analytic:
        if not are_counts(*self.terms):
            return super().pgf()
        first, second = self.first.pgf(), self.second.pgf()
        return lambda z: first(z) * second(z)

    @cached_property
    def _is_invertible(self) -> bool:
        return all(term.has_density and term.bounds.lower >= 0 for term in self.terms)

    def _is_inverted(self, x: Number) -> bool:
        """One quadrature serves two plain terms. Sums among them would nest one in another."""
        return self._is_invertible and bool(x > self.bounds.lower) and any(map(holds_sum, self.terms))

    def _answer(self, asked: Asked, x: Number) -> Number:
        if asked is Asked.DENSITY and x in self.bounds:
            side = BELOW if x == self.bounds.lower else ABOVE
            return total((self._density(x), self._density_of_poles(side)))
        return first_answer(SUM_ROUTES, self, asked, x)

    def _density_of_poles(self, side: int) -> Number:
        """At an end the range of a convolution is empty, yet two poles there may leave a limit other than 0.

        At the distance h, densities f ~ h^(a - 1) and g ~ h^(b - 1) convolve to B(a, b) h f g. That has a
        positive, finite limit only if a + b = 1, and then B(a, b) = pi/sin(pi a).
        """
        if not all(has_pole(term, side) for term in self.terms):
            return ZERO

        def near(term: Distribution, h: Number) -> Number:
            return term.density(term.bounds[side == ABOVE] - side * h)

        limit = partial(limit_at_end, end=ZERO, inward=1, cheap=not any(map(holds_sum, self.terms)))
        product = limit(lambda h: h * near(self.first, h) * near(self.second, h))
        if is_zero(product) or is_infinite(product):
            return product
        a = log(limit(lambda h: 2 * near(self.first, 2 * h) / near(self.first, h))) / arb.const_log2()
        return product * arb.pi() / a.sin_pi()

    def _over_atoms(self, asked: Asked, x: Number) -> Number:
        if self.first.has_density or any(map(is_infinite, self.first.bounds)):
            raise DeclinedError("no term has finitely many values")
        return self._conditioned(asked, x)

    def _estimated(self, asked: Asked, x: Number) -> Number:
        if not self._is_inverted(x):
            raise DeclinedError("it needs terms with densities on [0, oo), and a sum among them")
        if any(_is_cut_sum(leaf) for leaf, _ in leaves(self)):
            raise DeclinedError("each node of the transform of a layer of a sum would cost an inversion")
        return inverted(self, asked, x)

    def _conditioned(self, asked: Asked, x: Number) -> Number:
        if asked is Asked.STOP_LOSS:
            cuts = [x - b for b in self.second.knots()]
            return self.first.mean_of(lambda a: self.second.stop_loss(x - a), cuts)
        return self._density(x) if asked is Asked.DENSITY else self._tail(x, asked.side)

    def _mass(self, x: Number) -> Number:
        if self._is_inverted(x):
            return skeleton(self, 2 * x).mass(x)
        if self.first.has_density:
            atoms = ascending(self.first.atoms())
            return total(self.first.mass(a) * self.second.mass(x - a) for a in atoms)
        return self._convolve(self.second.mass, x)

    def _density(self, x: Number) -> Number:
        atoms = ascending(self.second.atoms()) if self.first.has_density else ()
        at_atoms = (times(self.second.mass(b), self.first.density(x - b)) for b in atoms)
        return total((self._convolve(self.second.density, x), *at_atoms))

    def _tail(self, x: Number, side: int) -> Number:
        if side == ABOVE and self._is_invertible and x > _FAR and not any(t.has_atoms for t in self.terms):
            return self._far_tail(x)
        certain, far = self.second.bounds[::side]
        if self.first.has_density and holds_sum(self.second) and is_infinite(far) and is_finite(certain):
            # In S - T, the far values of S would meet tiny tails of T, whose digits are costly.
            is_opposed = is_infinite(self.first.bounds[::side][0])
            if is_opposed and (found := 1 - self._tail(x, -side) - self.mass(x)) > _LIKELY:
                return found
        sure = ZERO if is_infinite(certain) else self.first.tail(x - certain, side)
        return sure + self._convolve(lambda y: self.second.tail(y, side), x)

    def _far_tail(self, x: Number) -> Number:
        """By the term that stays below x/2, so that no integral has its mass at the far end of its range."""

        def one_small(small: Distribution, large: Distribution) -> Number:
            cuts = [x - b for b in large.knots()]
            near = small.mean_of(lambda a: large.tail(x - a, ABOVE), cuts, Span(upper=fmpq(_NEAR)))

            def on_log_scale(u: Number) -> Number:
                return weighted(small.density(exp(u)), lambda a: a * large.tail(x - a, ABOVE), exp(u))

            breaks = [log(a) for a in (*cuts, *small.knots(), *small.landmarks()) if a > _NEAR]
            return near + integrate(on_log_scale, log(fmpq(_NEAR)), log(x / 2), breaks=breaks, probe=False)

        first, second = self.terms
        one = one_small(first, second)
        other = one if first is second else one_small(second, first)
        return one + other + first.tail(x / 2, ABOVE) * second.tail(x / 2, ABOVE)

    def _convolve(self, function: Weight, x: Number) -> Number:
        """E function(x - first), over the values that leave the second term within its bounds."""
        reach = self.second.bounds.scaled(-ONE).shifted(x)
        cuts = [x - b for b in self.second.knots()]
        inner = mean_past_gaps(
            self.first, lambda a: function(x - a), cuts, reach, lambda a, side: self.second.tail(x - a, -side)
        )
        ends = ascending(b for b in self.second.bounds if not is_infinite(b))
        return total((inner, *(weighted(self.first.mass(x - b), function, b) for b in ends)))

    def _expect(self, weight: Weight, span: Span) -> Number:
        def given(a: Number) -> Number:
            return self.second.expect(lambda b: weight(a + b), span.shifted(-a))

        cuts = [end - b for end in span if not is_infinite(end) for b in self.second.knots()]
        return self.first.mean_of(given, cuts)


SUM_ROUTES = (
    Route("finite sum over the values of one term", Sum._over_atoms),
    BIG_JUMP,
    ENCLOSED,
    Route("estimated inversion", Sum._estimated),
    Route("conditioning on one term", Sum._conditioned),
)


def has_pole(law: Distribution, side: int) -> bool:
    """Whether the density is infinite at this end of the support."""
    return is_infinite(aside(lambda: law.density(law.bounds[side == ABOVE])))


def holds_sum(law: Distribution) -> bool:
    if isinstance(law, Affine):
        return holds_sum(law.inner)
    if isinstance(law, FiniteMixture):
        return any(map(holds_sum, law.laws))
    return isinstance(law, Composed) and law.has_density


def _is_cut_sum(law: Distribution) -> bool:
    return _is_cut_sum(law.inner) if isinstance(law, Affine | Clipped) else holds_sum(law)


def added(first: Distribution, second: Distribution) -> Distribution:
    """The sum of independent variables, arranged so that it sums where it can, and integrates last."""
    first, second = sorted(
        (first, second), key=lambda law: (not isinstance(law, Degenerate), law.has_density)
    )
    return affine(second, ONE, first.value) if isinstance(first, Degenerate) else Sum(first, second)
