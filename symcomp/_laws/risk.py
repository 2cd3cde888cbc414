"""The compound Poisson risk process, and the random variables that it gives rise to."""

from collections.abc import Collection, Iterator

import sympy as sp

from symcomp._laws.dependence import all_variables, is_random, parents, variables
from symcomp._laws.families.negative_binomial import Geometric
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.generic import Generic
from symcomp._laws.operations import Compound
from symcomp._laws.parameters import NONNEGATIVE, POSITIVE, Domain, Parameter
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.process import AtTime, OfProcess, Process
from symcomp._laws.quantities import E
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Equilibrium
from symcomp._laws.variable import Composite, Law, Requirement, Support, Variable
from symcomp._runtime.errors import InputError

PROCESS = Domain("a RiskProcess", lambda process: ())


class RiskProcess(Process):
    """The reserve u + premium t, less the claims of a Poisson process with this rate.

    With symbols or generic claims it is taken to make a net profit, unless an assumption says otherwise.
    """

    title = "risk process"
    letters = "RU"
    rate = Parameter(POSITIVE)
    claims = Parameter(NONNEGATIVE, template=True)
    premium = Parameter(POSITIVE)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        if not is_random(claims := given["claims"]):
            raise InputError(
                f"the claims of RiskProcess must be a law, not {claims}: write Constant({claims})"
            )
        if is_random(given["rate"]) or is_random(given["premium"]):
            raise InputError(
                "the rate and the premium of RiskProcess cannot be random: condition on them first"
            )
        return given

    @property
    def traffic(self) -> sp.Expr:
        """The share of the premium that the claims take, on average."""
        return self.rate * E(self.claims) / self.premium

    @property
    def net_profit(self) -> sp.Basic:
        """The net profit condition, with the mean claim as a formula where the law declares one."""
        law = self.claims.law if isinstance(self.claims, Variable) and not parents(self.claims) else None
        mean, finite = None, sp.true
        if isinstance(law, Family):
            mean, finite = law.moment(sp.S.One), law.moment_finite(sp.S.One)
        elif isinstance(law, Finite):
            mean = sp.Add(*(value * probability for value, probability in law.masses()))
        elif isinstance(law, Generic):
            mean = law.mean
        if finite is sp.false:
            return sp.false
        return sp.And(finite, self.premium > self.rate * (E(self.claims) if mean is None else mean))

    def requirements(self) -> Iterator[Requirement]:
        if isinstance(self.claims, Variable) and isinstance(table := self.claims.law, Finite):
            mean = sp.Add(*(value * probability for value, probability in table.masses()))
            yield Requirement(mean > 0, "the claims of RiskProcess cannot all be 0")
        is_open = self.variable.free_symbols or any(
            isinstance(v.law, Generic) for v in all_variables(self.claims)
        )
        if is_open and self.net_profit is not sp.false:
            for condition in sp.And.make_args(self.net_profit):
                yield Requirement(condition, "the premium must exceed the mean claims", by_default=True)

    def increment(self, owner: Law, role: str, length: sp.Expr) -> Variable:
        """The total of the claims."""
        count = owner.part(f"count{role}", Poisson, self.rate * length)
        return owner.part(f"total{role}", Compound, count, self.claims)

    def support(self, region: Region) -> Support:
        raise InputError(_NOT_A_VARIABLE)

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0} is a risk process with claims like {1}", self.variable, self.claims)
        yield phrase(" at the Poisson rate {0}, and premiums at the rate {1}", self.rate, self.premium)


_NOT_A_VARIABLE = (
    "a RiskProcess is not a random variable: ask for ruin(R, u) or adjustment(R),"
    " or use MaximalLoss(R), AggregateClaims(R, t) or Reserve(R, u, t)"
)


def refuse_processes(expr: sp.Basic) -> None:
    if not all(variable.law.is_variable for variable in variables(expr)):
        raise InputError(_NOT_A_VARIABLE)


def is_process(expr: sp.Basic) -> bool:
    return isinstance(expr, Variable) and isinstance(expr.law, RiskProcess)


def process_of(expr: sp.Basic, user: str) -> RiskProcess:
    if not isinstance(expr, Variable) or not isinstance(expr.law, RiskProcess):
        raise InputError(
            f"{user} takes a risk process, such as RiskProcess(1, Exponential(mean=1), 1.2), not {expr}"
        )
    return expr.law


class OfRiskProcess(OfProcess):
    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        process_of(given["process"], cls.__name__)
        return given

    @property
    def risk(self) -> RiskProcess:
        return process_of(self.process, type(self).__name__)


class MaximalLoss(OfRiskProcess, Composite):
    """The all-time maximum of claims minus premiums, which is finite under a net profit."""

    title = "maximal loss"
    example = "MaximalLoss(RiskProcess(1, X, 2))"
    grounds = "Pollaczek–Khinchine: each ladder height is followed by another with one fixed probability"
    process = Parameter(PROCESS, template=True)

    def requirements(self) -> Iterator[Requirement]:
        message = "without a net profit the maximal loss is infinite: the premium must exceed the mean claims"
        return (Requirement(condition, message) for condition in sp.And.make_args(self.risk.net_profit))

    def definition(self) -> sp.Expr:
        records, depth = (
            self.part("count", Geometric, q=self.risk.traffic),
            self.part("depth", Equilibrium, self.risk.claims),
        )
        return self.part("total", Compound, records, depth)


class AggregateClaims(OfRiskProcess, AtTime):
    """The total of the claims of a risk process up to time t."""

    title = "aggregate claims"
    example = "AggregateClaims(RiskProcess(1, X, 2), 3/2)"
    grounds = "the number of claims up to that time is Poisson"
    process = Parameter(PROCESS, template=True)
    t = Parameter(POSITIVE, edges=(0,))


class Reserve(OfRiskProcess, AtTime):
    """The reserve of a risk process at time t, from u at time 0, whether or not ruin came before."""

    title = "reserve"
    example = "Reserve(RiskProcess(1, X, 2), 1, 3/2)"
    grounds = "the initial reserve and the premiums, less the claims"
    process = Parameter(PROCESS, template=True)
    u = Parameter()
    t = Parameter(POSITIVE, edges=(0,))

    def of_total(self, total: sp.Expr) -> sp.Expr:
        return self.u + self.risk.premium * self.t - total
