"""Laws of which little is known, for formulas that hold whatever the law is."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Parameter
from symcomp._laws.region import Region
from symcomp._laws.variable import Law, Requirement, Support


class Generic(Law):
    """Any law on [0, oo) that is not identically zero; `mean` and `variance` name those two."""

    title = "generic"
    has_positive_moments = True
    mean = Parameter(POSITIVE, optional=True)
    variance = Parameter(NONNEGATIVE, optional=True)

    def support(self, region: Region) -> Support:
        return Support(sp.S.Zero, sp.oo)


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
