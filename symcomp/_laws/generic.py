"""Laws of which little is known, for formulas that hold whatever the law is."""

from collections.abc import Collection, Iterator

import sympy as sp

from symcomp._laws.dependence import parents
from symcomp._laws.notation import plain
from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Parameter
from symcomp._laws.phrase import Phrase, listing, phrase
from symcomp._laws.region import Region
from symcomp._laws.scope import Draws, Scope
from symcomp._laws.variable import Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError


class Generic(Law):
    """Any law on [0, oo) that is not identically zero; `mean` and `variance` name those two."""

    title = "generic"
    has_positive_moments = True
    mean = Parameter(POSITIVE, optional=True)
    variance = Parameter(NONNEGATIVE, optional=True)

    def support(self, region: Region) -> Support:
        return Support(sp.S.Zero, sp.oo)

    def may_take(self, end: sp.Expr, region: Region) -> bool:
        return False  # it stands for those laws that fit its place

    def sample(self, scope: Scope) -> Draws:
        raise InputError(f"{plain(self.variable)} is generic and cannot be sampled: name a particular law")

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0} has any law on {0:values}", self.variable)
        for index, (_, keyword, value) in enumerate(self.arguments()):
            yield phrase(f" {'and' if index else 'with'} {keyword} {{0}}", value)
        yield from listing(", given ", "{0}", parents(self.variable))


class GenericCount(Generic):
    """Any law on 0, 1, 2, ... that is not identically zero; `mean` and `variance` name those two."""

    title = "generic count"

    def support(self, region: Region) -> Support:
        return Support(sp.S.Zero, sp.oo, whole=True, density=False)

    def requirements(self) -> Iterator[Requirement]:
        if self.mean is not None and self.variance is not None:
            fraction = self.mean - sp.floor(self.mean)
            smallest = fraction * (1 - fraction)
            message = f"a count with mean {self.mean} has a variance of at least {smallest}"
            yield Requirement(self.variance >= smallest, message)
