"""Laws that are made from other random variables."""

from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from symcomp._laws.dependence import all_variables, is_random
from symcomp._laws.finite import union, weight_requirements
from symcomp._laws.parameters import LIST, WHOLE, Parameter
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region
from symcomp._laws.support import product_bounds, support_of
from symcomp._laws.variable import Composite, Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError


class Defined(Composite):
    """A name for an expression in other variables, as in `S ~ X + Y`."""

    title = "defined"
    expression = Parameter()

    def definition(self) -> sp.Expr:
        return self.expression


class Compound(Law):
    """The sum of `count` new, independent copies of `claim`, each with its own random parameters."""

    title = "compound"
    count = Parameter(WHOLE)
    claim = Parameter(template=True)

    def support(self, region: Region) -> Support:
        count, claim = support_of(self.count, region), support_of(self.claim, region)
        count = count if region.proves(count.lower >= 0) else count._replace(lower=sp.S.Zero)
        atoms = claim.atoms or not region.proves(count.lower > 0)
        return Support(*product_bounds(count, claim, region), claim.whole, atoms, claim.density)


class Mixture(Law):
    """Equal to the i-th of `components` with the i-th of `weights` as probability."""

    title = "mixture"
    components = Parameter(LIST)
    weights = Parameter(LIST)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        components, weights = given["components"], given["weights"]
        flat = all(isinstance(entry, sp.Expr) for entry in (*components, *weights))
        if not flat or not components or len(components) != len(weights):
            raise InputError("Mixture takes as many weights as laws: Mixture([X, Y], [0.3, 0.7])")
        return given

    def requirements(self) -> Iterator[Requirement]:
        return weight_requirements(self.weights, "Mixture")

    def support(self, region: Region) -> Support:
        return union([support_of(component, region) for component in self.components], region)


class Mixed(Law):
    """`law` with one draw of the symbol `theta` from `mixing`, shared by all of it."""

    title = "mixed"
    law = Parameter()
    theta = Parameter()
    mixing = Parameter()

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        law, theta, mixing = given["law"], given["theta"], given["mixing"]
        if not theta.is_Symbol or theta not in law.free_symbols:
            raise InputError(
                f"the second argument of Mixed must be a symbol that stands in the law, not {theta}"
            )
        if not is_random(mixing):
            raise InputError(f"the third argument of Mixed must be a law or a random variable, not {mixing}")
        bound = sp.Dummy(theta.name, real=True)
        return {"law": law.xreplace({theta: bound}), "theta": bound, "mixing": mixing}

    def sources(self) -> tuple[sp.Basic, ...]:
        return self.mixing, self.law

    def bound_symbols(self) -> set[sp.Symbol]:
        return {self.theta}

    def at(self, value: sp.Expr) -> sp.Expr:
        """The law, given that the draw is `value`."""
        return self.law.xreplace({self.theta: value})

    def inlined(self) -> sp.Expr | None:
        """The same variable with `mixing` as a parameter, unless a copy or a quantity would redraw it."""
        return (
            None if self._is_inside([*self._templates(), *self.law.atoms(Quantity)]) else self.at(self.mixing)
        )

    def _templates(self) -> list[sp.Basic]:
        laws = (variable.law for variable in all_variables(self.law))
        return [value for law in laws for parameter, _, value in law.arguments() if parameter.template]

    def _is_inside(self, parts: Iterable[sp.Basic]) -> bool:
        return any(self.theta in part.free_symbols for part in parts)

    def dissolved(self) -> sp.Expr | None:
        if is_random(self.mixing):
            return None
        law = self.at(self.mixing)
        return law.named(self.variable.name) if isinstance(law, Variable) and not law.name else law

    def support(self, region: Region) -> Support:
        # Sharing the draw changes the dependence inside the law, but not the values that it can take.
        support = support_of(self.at(self.mixing), region)
        if not support.atoms and self._is_inside(self._templates()):  # a shared draw can cancel itself
            draw = support_of(self.mixing, region)
            above = sp.Ge if draw.atoms else sp.Gt
            inside = region.given(above(self.theta, draw.lower), above(draw.upper, self.theta))
            support = support._replace(atoms=support_of(self.law, inside).atoms)
        if not sp.Tuple(*support[:2]).has(Quantity) and not self._is_inside(self.law.atoms(Quantity)):
            return support
        # A quantity would average over the draw, so only what holds for every draw is kept.
        lower, upper, whole, atoms, _ = support_of(self.law, region)
        if lower.has(self.theta):
            lower = sp.S.Zero if region.proves(lower >= 0) else -sp.oo
        return Support(lower, sp.oo if upper.has(self.theta) else upper, whole, atoms, density=not whole)


def with_shared_draws(law: Law, build: Callable[..., sp.Expr], *parameters: sp.Expr) -> sp.Expr:
    """`build(*parameters)`, with each random one drawn once, and not anew for each claim."""
    for position, parameter in enumerate(parameters):
        if is_random(parameter):
            # The index makes it the same symbol each time that the definition is asked for.
            draw = sp.Dummy("theta", real=True, dummy_index=hash((law.variable.tag.identity, position)))
            inner = with_shared_draws(law, build, *parameters[:position], draw, *parameters[position + 1 :])
            mixed = law.part(f"draw {position}", Mixed, inner, draw, parameter)
            return mixed.xreplace({mixed.law.given["theta"]: draw})
    return build(*parameters)
