"""Laws that reshape another one: its integrated tail, its tilt, its lattice version, its approximations."""

from collections.abc import Iterator

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.normal import Normal
from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Parameter, one_of
from symcomp._laws.quantities import E, Mgf, Skewness, Std, Var
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._laws.variable import Composite, Law, Requirement, Support
from symcomp._runtime.errors import InputError


class Reshaped(Law):
    """A law that is computed from that of `source`, with which it has no joint law."""

    source: sp.Expr

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        if not is_random(given["source"]):
            source = given["source"]
            raise InputError(
                f"{cls.__name__} takes a random variable, not {source}: write Constant({source})"
            )
        return given

    def origins(self) -> tuple[sp.Basic, ...]:
        return (self.source,)


class Equilibrium(Reshaped):
    """The integrated tail of `source`: the density P(source > x)/E(source) on (0, oo)."""

    title = "equilibrium"
    source = Parameter(NONNEGATIVE, template=True)

    def requirements(self) -> Iterator[Requirement]:
        yield Requirement(sp.Lt(E(self.source), sp.oo, evaluate=False), f"{self.source} needs a finite mean")

    def support(self, region: Region) -> Support:
        return Support(sp.S.Zero, support_of(self.source, region).upper, atoms=False)


class Esscher(Reshaped):
    """The exponential tilt of `source`: its law weighted by exp(hx)/mgf(source, h)."""

    title = "Esscher"
    source = Parameter(template=True)
    h = Parameter()

    def requirements(self) -> Iterator[Requirement]:
        finite = sp.Lt(Mgf(self.source, self.h), sp.oo, evaluate=False)
        yield Requirement(finite, f"Esscher needs the mgf of {self.source} to be finite at {self.h}")

    def support(self, region: Region) -> Support:
        return support_of(self.source, region)


class Discretized(Reshaped):
    """`source` moved to a multiple of `step` by `floor`, `ceil` or `round` (halves go up), or split
    between its two neighbours so that the mean is kept (`unbiased`)."""

    title = "discretised"
    source = Parameter(template=True)
    step = Parameter(POSITIVE)
    method = Parameter(one_of("floor", "ceil", "round", "unbiased"))

    def support(self, region: Region) -> Support:
        support, step = support_of(self.source, region), self.step
        lower, upper = (
            end if end.is_infinite else step * outwards(end / step)
            for end, outwards in zip(support[:2], (sp.floor, sp.ceiling), strict=True)
        )
        return Support(lower, upper, whole=region.is_integer(step), density=False)


class Approximation(Reshaped, Composite):
    """The law with the first moments of `source`: `normal`, `normal_power` or `shifted_gamma`.

    The last two match the skewness, which must be positive. The normal power formula has no inverse
    below its vertex, so the little probability that is left there is an atom at the vertex.
    """

    title = "approximating"
    source = Parameter(template=True)
    method = Parameter(one_of("normal", "normal_power", "shifted_gamma"))

    def requirements(self) -> Iterator[Requirement]:
        spread = Var(self.source)
        yield Requirement(sp.Lt(spread, sp.oo, evaluate=False), f"{self.source} needs a finite variance")
        if self.method.name != "normal":
            skewness = Skewness(self.source)
            message = f"{self.method.name} needs {self.source} to have a positive, finite skewness"
            yield Requirement(sp.And(skewness > 0, sp.Lt(skewness, sp.oo, evaluate=False)), message)

    def definition(self) -> sp.Expr:
        mean, spread, skewness = E(self.source), Std(self.source), Skewness(self.source)
        if self.method.name == "normal":
            return self.part("normal", Normal, mean, spread)
        if self.method.name == "shifted_gamma":
            gamma = self.part("gamma", Gamma, 4 / skewness**2, rate=2 / (skewness * spread))
            return mean - 2 * spread / skewness + gamma
        # z + skewness (z^2 - 1)/6 with the square completed, and z held at the vertex
        above = sp.Max(self.part("normal", Normal, 3 / skewness, 1), 0)
        return mean + spread * (skewness * (above**2 - 1) / 6 - 3 / (2 * skewness))
