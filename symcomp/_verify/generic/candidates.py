"""The laws that the search tries. Each is a recipe, and has a pattern in symbols that is compiled once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import prod
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symcomp._laws.families.beta import Beta
from symcomp._laws.families.burr import Lomax
from symcomp._laws.families.gamma import Exponential, Gamma
from symcomp._laws.families.lognormal import LogNormal
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.pareto import Pareto
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.families.uniform import Uniform
from symcomp._laws.families.weibull import Weibull
from symcomp._laws.operations import Mixture
from symcomp._laws.variable import Variable
from symcomp._trials.stand_ins import Recipe, table

R = sp.Rational
Exact: TypeAlias = Any  # a Fraction, or a SymPy expression
Values = dict[sp.Symbol, Fraction]


@cache
def _slot(owner: int, name: str, whole: bool = False) -> sp.Dummy:
    return sp.Dummy(f"{name}_{owner}", nonnegative=True, **({"integer": True} if whole else {}))


@dataclass(frozen=True)
class Atoms:
    """A few atoms. With a width, each is spread evenly over that much to its right, which gives a density."""

    places: tuple[Exact, ...]
    masses: tuple[Exact, ...]
    width: Exact = Fraction(0)
    is_pattern: bool = False

    def __call__(self, mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
        law = self if self.is_pattern else self.fitted(mean, variance)
        rows = [(sp.S(place), sp.S(mass)) for place, mass in zip(law.places, law.masses, strict=True)]
        if not self.width:
            return table(rows)
        parts = [Uniform.new(place, place + sp.S(self.width)) for place, _ in rows]
        return Mixture.new(parts, [mass for _, mass in rows]) if len(rows) > 1 else parts[0]

    def moments(self) -> tuple[Exact, Exact]:
        mean, square = (sum(x**k * p for x, p in zip(self.places, self.masses, strict=True)) for k in (1, 2))
        return mean + self.width / 2, square - mean**2 + self.width**2 / 12

    def fitted(self, mean: Exact | None, variance: Exact | None) -> "Atoms":
        """With its last masses solved for from the given moments. They may come out negative."""
        centre = (self.moments()[0] if mean is None else mean) - self.width / 2
        wanted = [Fraction(1), *([] if mean is None and variance is None else [centre])]
        wanted += [] if variance is None else [variance - self.width**2 / 12 + centre**2]
        places = [*self.places, *(max(self.places) + 1 + j for j in range(len(wanted) - len(self.places)))]
        kept, solved = list(zip(places[: -len(wanted)], self.masses, strict=False)), places[-len(wanted) :]
        left = [moment - sum(x**k * p for x, p in kept) for k, moment in enumerate(wanted)]
        masses = (*(p for _, p in kept), *(_lagrange_weight(x, solved, left) for x in solved))
        return Atoms(tuple(places), masses, self.width)

    def pattern(self, owner: int, whole: bool) -> tuple[Recipe, Values]:
        places = [_slot(owner, f"x{j}", whole) for j in range(len(self.places))]
        masses = [_slot(owner, f"p{j}") for j in range(len(self.places))]
        width = _slot(owner, "width") if self.width else self.width
        values = dict(zip([*places, *masses], [*self.places, *self.masses], strict=True))
        return Atoms(tuple(places), tuple(masses), width, True), values | (
            {width: self.width} if width else {}
        )


def _lagrange_weight(place: Exact, places: Sequence[Exact], moments: Sequence[Exact]) -> Exact:
    """The mean of the polynomial that is 1 at `place` and 0 at the other places, which are at most two."""
    others = [other for other in places if other != place]
    coefficients = (
        [prod(-other for other in others), -sum(others), 1]
        if len(others) == 2
        else [*(-x for x in others), 1]
    )
    return sum(c * moment for c, moment in zip(coefficients, moments, strict=True)) / prod(
        place - x for x in others
    )


class Shape(NamedTuple):
    """A law from its scale, and its mean at the scale 1; or, without a mean, from its mean and variance."""

    make: Callable[..., Variable]
    mean: sp.Expr | None = None


@dataclass(frozen=True)
class Scaled:
    shape: Shape
    scale: Exact  # for what the given moments leave open

    def __call__(self, mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
        if self.shape.mean is None:
            return self.shape.make(sp.S(self.scale) if mean is None else mean, variance)
        return self.shape.make(sp.S(self.scale) if mean is None else mean / self.shape.mean)

    def pattern(self, owner: int, whole: bool) -> tuple[Recipe, Values]:
        return Scaled(self.shape, _slot(owner, "scale")), {_slot(owner, "scale"): self.scale}


Candidate: TypeAlias = Atoms | Scaled


def _lomax(shape: sp.Expr, then: Callable[[Variable], Variable] = lambda law: law) -> Shape:
    return Shape(lambda scale: then(Lomax.new(shape, scale)), 1 / (shape - 1) if shape > 1 else sp.oo)


def _gamma(shape: sp.Expr) -> Shape:
    return Shape(lambda scale: Gamma.new(shape, scale=scale), shape)


def _lognormal(sigma: sp.Expr) -> Shape:
    return Shape(lambda scale: LogNormal.new(sp.log(scale), sigma), sp.exp(sigma**2 / 2))


def _pareto_with(mean: sp.Expr, variance: sp.Expr) -> Variable:
    shape = 1 + sp.sqrt(1 + mean**2 / variance)
    return Pareto.new(shape, minimum=mean * (shape - 1) / shape)


def _lognormal_with(mean: sp.Expr, variance: sp.Expr) -> Variable:
    spread = sp.log(1 + variance / mean**2)
    return LogNormal.new(sp.log(mean) - spread / 2, sp.sqrt(spread))


# Simplest first. Each moment up to the fourth is infinite for one of them while the one before is finite.
_SIZES = (
    Shape(lambda scale: Exponential.new(mean=scale), sp.S.One),
    Shape(lambda scale: Uniform.new(0, scale), sp.S.Half),
    Shape(lambda scale: Uniform.new(scale, 2 * scale), R(3, 2)),
    *(_lomax(R(shape)) for shape in (1, 2, 3, 4, "1/2", "3/2")),
    *(_gamma(R(shape)) for shape in ("1/2", 25, "1/20")),
    Shape(lambda scale: Pareto.new(3, minimum=scale), R(3, 2)),
    Shape(lambda scale: Beta.new(R(1, 2), R(1, 2), scale=scale), sp.S.Half),
    Shape(lambda scale: Weibull.new(R(1, 2), scale), R(2)),
    *(_lognormal(R(sigma)) for sigma in (1, 3)),
    Shape(lambda mean, variance: Gamma.new(mean**2 / variance, rate=mean / variance)),
    Shape(lambda mean, variance: Uniform.new(mean - sp.sqrt(3 * variance), mean + sp.sqrt(3 * variance))),
    Shape(_pareto_with),
    Shape(_lognormal_with),
)
_COUNTS = (
    Shape(Poisson.new, sp.S.One),
    Shape(lambda mean: Geometric.new(beta=mean), sp.S.One),
    Shape(lambda mean: NegativeBinomial.new(R(1, 10), mean=mean), sp.S.One),
    *(_lomax(R(shape), Poisson.new) for shape in (1, 2, 3, 4)),
    Shape(lambda mean, variance: NegativeBinomial.new(mean**2 / (variance - mean), mean=mean)),
    Shape(lambda mean, variance: Poisson.new(_pareto_with(mean, variance - mean))),
)


def shapes_for(
    whole: bool, mean: sp.Expr | None, variance: sp.Expr | None, orders: Sequence[sp.Expr] = ()
) -> list[Shape]:
    """Those that can have the given moments. For each of the `orders`, one has just no such moment."""
    heavy = [_lomax(order, Poisson.new) if whole else _lomax(order) for order in orders]
    suited = [
        shape
        for shape in (*heavy, *(_COUNTS if whole else _SIZES))
        if (shape.mean is None) != (variance is None)
    ]
    return [] if variance == 0 else [shape for shape in suited if mean is None or shape.mean != sp.oo]
