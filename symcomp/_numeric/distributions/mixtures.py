"""Finite mixtures of laws."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import acb, fmpq

from symcomp._numeric.balls.elementary import greatest, least
from symcomp._numeric.balls.number import ONE, ZERO, Number, is_zero
from symcomp._numeric.calculus.analytic import Analytic
from symcomp._numeric.distributions.affine import Degenerate
from symcomp._numeric.distributions.arithmetic import common_step, floor_of, times, total
from symcomp._numeric.distributions.base import Distribution, Span, Weight
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.inversion.transforms import Combination, Transform


class FiniteMixture(Distribution):
    """A finite mixture, given as (weight, law) pairs with weights other than 0."""

    def __init__(self, parts: Sequence[tuple[Number, Distribution]]) -> None:
        self.parts = parts
        self.laws = [law for _, law in parts]
        self.has_atoms = any(law.has_atoms for law in self.laws)
        self.has_density = any(law.has_density for law in self.laws)

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        lowers, uppers = zip(*(law.bounds for law in self.laws), strict=True)
        return Span(least(*lowers), greatest(*uppers))

    @cached_property
    def step(self) -> fmpq | None:  # type: ignore[override]
        return common_step([law.value if isinstance(law, Degenerate) else law.step for law in self.laws])

    def moment(self, order: int) -> Number:
        return self._average(lambda law: law.moment(order))

    def real_moment(self, order: Number) -> Number:
        return self._average(lambda law: law.real_moment(order))

    def transform(self, kernel: Kernel) -> Number:
        return self._average(lambda law: law.transform(kernel))

    def mass(self, x: Number) -> Number:
        return self._average(lambda law: law.mass(x))

    def density(self, x: Number) -> Number:
        return self._average(lambda law: law.density(x))

    def tail(self, x: Number, side: int) -> Number:
        return self._average(lambda law: law.tail(x, side))

    def expect(self, weight: Weight, span: Span) -> Number:
        return self._average(lambda law: law.expect(weight, span))

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self._average(lambda law: law.expect_growing(weight, span))

    def stop_loss(self, retention: Number) -> Number:
        return self._average(lambda law: law.stop_loss(retention))

    def limited_mean(self, x: Number) -> Number | None:
        terms = [weight * one for weight, law in self.parts if (one := law.limited_mean(x)) is not None]
        return total(terms) if len(terms) == len(self.parts) else None

    def laplace(self) -> Transform:
        return Combination([(weight, law.laplace()) for weight, law in self.parts])

    def pgf(self) -> Analytic:
        terms = [(acb(weight), law.pgf()) for weight, law in self.parts]
        return lambda z: sum((pgf(z) * weight for weight, pgf in terms), acb(0))

    def landmarks(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.landmarks()]

    def knots(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.knots()]

    def atoms(self) -> Sequence[Number]:
        return [x for law in self.laws for x in law.atoms()]

    def masses(self, length: int) -> list[Number]:
        if not all(isinstance(law, Degenerate) for law in self.laws):
            # From the far end, so that each part builds its table only once.
            return [self.mass(k * self.spacing) for k in reversed(range(length))][::-1]
        table: list[Number] = [ZERO] * length
        for weight, law in self.parts:
            if (index := floor_of(law.bounds.lower / self.step)) < length:
                table[index] += weight
        return table

    def mgf_bound(self, t: Number) -> Number | None:
        terms = [weight * one for weight, law in self.parts if (one := law.mgf_bound(t)) is not None]
        return total(terms) if len(terms) == len(self.parts) else None

    def _average(self, of: Callable[[Distribution], Number]) -> Number:
        return total(times(weight, of(law)) for weight, law in self.parts)


def mixture_of(parts: Sequence[tuple[Number, Distribution]]) -> Distribution:
    return parts[0][1] if len(parts) == 1 else FiniteMixture(parts)


def apart_from_zero(law: Distribution) -> tuple[Number, Distribution] | None:
    """The weight and the law of the only component of a mixture that is not the constant 0."""
    parts = law.parts if isinstance(law, FiniteMixture) else [(ONE, law)]
    kept = [(w, part) for w, part in parts if not (isinstance(part, Degenerate) and is_zero(part.value))]
    return kept[0] if len(kept) == 1 else None
