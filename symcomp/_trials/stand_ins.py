"""Concrete laws that take the place of generic ones, so that a formula for any law can be tested."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from symcomp._laws.conditions import model_conditions
from symcomp._laws.dependence import all_variables, parents
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.finite import Constant, Discrete
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.operations import Mixture
from symcomp._laws.quantities import E, Pdf, Var
from symcomp._laws.region import opaque_parts
from symcomp._laws.variable import Tag, Variable
from symcomp._runtime.errors import InputError

R = sp.Rational

# A recipe makes a law with the given mean and variance; None leaves the choice to it.
Recipe = Callable[[sp.Expr | None, sp.Expr | None], Variable]

_ROUNDS = 11  # after this many, the choices repeat, and what was compiled for them is used again


def table(rows: Iterable[tuple[sp.Expr, sp.Expr]]) -> Variable:
    """The discrete law with these (value, probability) rows, in which a value may recur."""
    masses: dict[sp.Expr, sp.Expr] = {}
    for value, mass in rows:
        masses[value] = masses.get(value, sp.S.Zero) + mass
    masses = {value: mass for value, mass in masses.items() if mass != 0}
    return Discrete.new(masses) if len(masses) > 1 else Constant.new(*masses)


def _weighted(weights: Mapping[Any, int]) -> list[tuple[sp.Expr, sp.Expr]]:
    return [(R(value), R(weight, sum(weights.values()))) for value, weight in weights.items()]


def _sizes(weights: Mapping[Any, int], mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
    rows = _weighted(weights)
    own_mean = sum(value * mass for value, mass in rows)
    if variance is None:
        return table((value if mean is None else value * mean / own_mean, mass) for value, mass in rows)
    mean = own_mean if mean is None else mean
    drop = mean * (1 - rows[0][0] / own_mean or R(1, 2))  # from the mean down to the lower of two values
    spread = drop**2 + variance
    return table([(mean - drop, variance / spread), (mean + variance / drop, drop**2 / spread)])


def _counts(weights: Mapping[Any, int], mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
    if mean is None and variance is None:
        return table(_weighted(weights))
    # Mix the narrowest count that has this mean with a wide one on 0 and `top`.
    reach = sum(weights.values()) % 3 + 1
    mean = sp.Integer(reach) if mean is None else mean
    whole = sp.floor(mean)
    part = mean - whole
    top = sp.floor(mean if variance is None else mean + variance / mean) + 1 + reach
    narrowest, widest = part * (1 - part), mean * (top - mean)
    share = R(1, len(weights)) if variance is None else (variance - narrowest) / (widest - narrowest)
    wide = [(sp.S.Zero, share * (1 - mean / top)), (top, share * mean / top)]
    return table([*wide, (whole, (1 - share) * (1 - part)), (whole + 1, (1 - share) * part)])


def _gamma(shape: sp.Expr, rate: sp.Expr, mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
    if variance is not None:
        mean = shape / rate if mean is None else mean
        return Gamma.new(mean**2 / variance, rate=mean / variance)
    return Gamma.new(shape, rate=rate if mean is None else shape / mean)


def _gamma_or_zero(mean: sp.Expr | None, variance: sp.Expr | None) -> Variable:
    if variance is not None:
        return _gamma(R(2), R(3), mean, variance)
    size = _gamma(R(2), R(3), None if mean is None else mean * R(4, 3), None)
    return Mixture.new([Constant.new(0), size], [R(1, 4), R(3, 4)])


def _unbounded_count(
    own_mean: sp.Expr, make: Callable[[sp.Expr], Variable], mean: sp.Expr | None, variance: sp.Expr | None
) -> Variable:
    mean = own_mean if mean is None else mean
    if variance is None:
        return make(mean)
    if (variance - mean).is_positive:
        return NegativeBinomial.new(mean**2 / (variance - mean), mean=mean)
    return _counts({0: 1, 1: 1}, mean, variance)


_SIZE_TABLES: list[Recipe] = [
    partial(_sizes, weights)
    for weights in (
        {1: 1, 3: 2},
        {0: 1, 1: 2, 2: 2},
        {"1/2": 3, 2: 1, 3: 3},
        {0: 2, "3/2": 4, 4: 1},
        {"1/4": 7, "1/2": 4},
    )
]
_DENSITIES: list[Recipe] = [
    partial(_gamma, R(shape), R(rate)) for shape, rate in ((2, 3), (3, 2), (1, "5/2"), ("3/2", 4), (4, "7/2"))
]
_COUNT_TABLES: list[Recipe] = [
    partial(_counts, weights)
    for weights in (
        {0: 1, 1: 1, 3: 2},
        {1: 3, 2: 2},
        {0: 2, 1: 3, 2: 1, 4: 1},
        {2: 5, 3: 1, 5: 3},
        {0: 9, 1: 2},
    )
]
_UNBOUNDED_COUNTS: list[Recipe] = [
    partial(_unbounded_count, R(3, 2), Poisson.new),
    partial(_unbounded_count, R(2, 3), lambda mean: Geometric.new(beta=mean)),
    partial(_unbounded_count, R(5, 4), lambda mean: NegativeBinomial.new(R(5, 2), mean=mean)),
]
_SIZES = [*_SIZE_TABLES[:3], _DENSITIES[0], _SIZE_TABLES[3], _gamma_or_zero, _SIZE_TABLES[4], _DENSITIES[3]]
_COUNTS = [*_COUNT_TABLES[:3], _UNBOUNDED_COUNTS[0], *_COUNT_TABLES[3:], *_UNBOUNDED_COUNTS[1:]]

# Extremes, which an inequality must also withstand: no spread, a rare huge value, and large values only.
_SIZES += [partial(_sizes, weights) for weights in ({2: 1}, {"1/100": 999, 200: 1}, {30: 1, 70: 2})]
_COUNTS += [partial(_counts, weights) for weights in ({2: 1}, {0: 998, 1: 1, 25: 1}, {12: 1, 23: 2})]


@dataclass(frozen=True)
class Casting:
    """A recipe for each generic variable. It goes by identity, since a sum or a derivative may have
    put its own symbol into the variable's mean."""

    recipes: tuple[tuple[Variable, Recipe], ...]

    def concrete(self, expr: sp.Basic) -> sp.Basic:
        return _concrete(self, expr) if self.recipes else expr

    def conditions(self, expr: sp.Basic) -> tuple[sp.Basic, ...]:
        """What the stand-ins ask of the symbols. InputError if one does not fit its place in `expr`."""
        if not self.recipes:
            return ()
        # Whether it fits depends on its kind alone, and that is far quicker to see with numbers.
        typical = Casting(tuple((variable, _typical(recipe)) for variable, recipe in self.recipes))
        laws = sp.Tuple(*opaque_parts(expr))  # the formula around them asks nothing, and is slow to rebuild
        try:
            model_conditions(typical.concrete(laws))
        except InputError:  # or else the recipe cannot have those numbers for moments
            model_conditions(self.concrete(laws))
        return model_conditions(sp.Tuple(*(self.concrete(variable) for variable, _ in self.recipes)))


@lru_cache(maxsize=1024)
def _typical(recipe: Recipe) -> Recipe:
    return lambda *moments: recipe(*(m if m is None or m == 0 else sp.Integer(2) for m in moments))


@lru_cache(maxsize=4096)
def _concrete(casting: Casting, expr: sp.Basic) -> sp.Basic:
    cast = {role.tag.identity: (role, recipe) for role, recipe in casting.recipes}
    made: dict[Variable, Variable] = {}
    for variable in (variable for variable in generic_variables(expr) if variable.tag.identity in cast):
        role, recipe = cast[variable.tag.identity]
        moments = ((role.law.given | variable.law.given).get(keyword) for keyword in ("mean", "variance"))
        law = recipe(*(None if moment is None else _concrete(casting, moment) for moment in moments))
        made[variable] = _renamed(law, variable.tag.identity, variable.name)
    return expr.xreplace(made)


def _renamed(variable: Variable, identity: tuple[int, ...], name: str = "") -> Variable:
    """The same law under a fixed identity, which its own parts extend, so that caches know it again."""
    parts = [part for part in parents(variable) if not part.name]
    inner = {part: _renamed(part, (*identity, index)) for index, part in enumerate(parts)}
    arguments = (argument.xreplace(inner) for argument in variable.args[1:])
    return Variable(Tag(identity, name, variable.tag.keywords, variable.tag.kind), *arguments)


def generic_variables(expr: sp.Basic) -> list[Variable]:
    return [variable for variable in all_variables(expr) if isinstance(variable.law, Generic)]


def roles(parts: sp.Tuple) -> list[Variable]:
    """The generic variables, each with the mean and variance that it is given or that an equation fixes."""
    found = {variable.tag.identity: variable for variable in generic_variables(parts)}
    equations = [sides for part in parts if isinstance(part, sp.Eq) for sides in (part.args, part.args[::-1])]
    return [_with_moments(found[identity], equations) for identity in sorted(found)]


def _with_moments(variable: Variable, equations: Sequence[tuple[sp.Expr, sp.Expr]]) -> Variable:
    tag = variable.tag
    # Of two variables that an equation ties together, the later one follows the earlier.
    known = {a: b for a, b in equations if all(v.tag.identity < tag.identity for v in generic_variables(b))}
    mean = variable.law.given.get("mean", known.get(E(variable)))
    variance = variable.law.given.get("variance", known.get(Var(variable)))
    if variance is None and mean is not None and E(variable**2) in known:
        variance = known[E(variable**2)] - mean**2
    given = {key: value for key, value in (("mean", mean), ("variance", variance)) if value is not None}
    return Variable(Tag(tag.identity, tag.name, tuple(given), tag.kind), *given.values())


def castings(parts: sp.Tuple, gentle: bool) -> list[Casting]:
    """Varied choices for the generic variables in `parts`; gentle ones are bounded where they may be."""
    menus = [(variable, _menu(variable, parts, gentle)) for variable in roles(parts)]
    rounds = (
        Casting(tuple((v, menu[(turn + place) % len(menu)]) for place, (v, menu) in enumerate(menus)))
        for turn in range(_ROUNDS)
    )
    return list(dict.fromkeys(rounds))


def under_pdf(expr: sp.Basic) -> list[Variable]:
    """The generic variables, counts apart, of which a density is asked."""
    found = generic_variables(sp.Tuple(*sorted(expr.atoms(Pdf), key=sp.default_sort_key)))
    return [variable for variable in found if not isinstance(variable.law, GenericCount)]


def _menu(variable: Variable, parts: sp.Tuple, gentle: bool) -> Sequence[Recipe]:
    # That a value can be taken is a condition with `or`, which speaks of a density without asking for one.
    formulas = sp.Tuple(*(part for part in parts if not isinstance(part, sp.Or)))
    if isinstance(variable.law, GenericCount):
        return _COUNT_TABLES if gentle else _COUNTS
    if variable.tag.identity in {other.tag.identity for other in under_pdf(formulas)}:
        return _DENSITIES
    integrated = generic_variables(sp.Tuple(*formulas.atoms(sp.Integral)))
    if variable.tag.identity in {other.tag.identity for other in integrated}:  # the rules can integrate these
        return [*_DENSITIES, _gamma_or_zero]
    return _SIZE_TABLES if gentle else _SIZES
