"""Laws that are given by a table of values and probabilities."""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.parameters import Domain, Parameter
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Scope
from symcomp._laws.support import greatest, least, support_of
from symcomp._laws.variable import Law, Requirement, Support
from symcomp._runtime.errors import InputError


def weight_requirements(weights: Sequence[sp.Expr], law: str) -> Iterator[Requirement]:
    """What makes `weights` the probabilities of a law."""
    for weight in weights:
        yield Requirement(weight >= 0, f"the probabilities of {law} cannot be negative, as {weight} is")
    total = sp.Add(*weights)
    total = total if total.is_Rational else sp.cancel(total)
    yield Requirement(
        sp.Eq(total, 1), f"the probabilities of {law} must add up to 1, but their sum is {total}"
    )


def union(supports: Sequence[Support], region: Region) -> Support:
    """The support of a variable that takes its value from one of several."""
    return Support(
        least([support.lower for support in supports], region),
        greatest([support.upper for support in supports], region),
        all(support.whole for support in supports),
        any(support.atoms for support in supports),
        any(support.density for support in supports),
    )


class Finite(Law):
    """A law with finitely many values."""

    def masses(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """(value, probability) pairs. Symbolic values may coincide."""
        raise NotImplementedError

    def support(self, region: Region) -> Support:
        return union([support_of(value, region) for value, _ in self.masses()], region)

    def kinks(self) -> Sequence[sp.Expr]:
        return [value for value, _ in self.masses()]

    def lattices(self) -> Sequence[sp.Expr]:
        return list(filter(is_random, self.kinks()))

    def sample(self, scope: Scope) -> Draws:
        return scope.one_of(self.masses())


class Discrete(Finite):
    """The law with the given probabilities: `Discrete({0: 0.7, 1: 0.2, 5: 0.1})`."""

    title = "discrete"
    table = Parameter(Domain("a table such as {0: 0.7, 1: 0.3}", lambda x: (), nested=True))

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        rows = given["table"]
        pairs = all(isinstance(row, sp.Tuple) and len(row) == 2 for row in rows)
        if not rows or not pairs or not all(isinstance(cell, sp.Expr) for row in rows for cell in row):
            raise InputError("Discrete takes a table of values and probabilities, such as {0: 0.7, 1: 0.3}")
        if len({value for value, _ in rows}) < len(rows):
            raise InputError("a value stands twice in the table of Discrete: add its probabilities")
        return given

    def masses(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(value, probability) for value, probability in self.table]

    def requirements(self) -> Iterator[Requirement]:
        return weight_requirements([probability for _, probability in self.table], "Discrete")

    def call(self, show: Callable[[sp.Basic], str]) -> str:
        return f"Discrete({{{', '.join(f'{show(value)}: {show(p)}' for value, p in self.table)}}})"


class Constant(Finite):
    """The law of a variable that always equals c."""

    title = "constant"
    c = Parameter()

    def masses(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(self.c, sp.S.One)]
