"""A risk process with numbers for its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import sympy as sp

from symcomp._laws.families.negative_binomial import Geometric
from symcomp._laws.risk import RiskProcess
from symcomp._laws.variable import Variable
from symcomp._numeric.balls.number import Number, is_infinite, order, sign
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.compound.random_sums import RandomSum
from symcomp._numeric.distributions.laws import Maker, distribution_of
from symcomp._numeric.distributions.memory import by_parameters, cached, remembered
from symcomp._numeric.distributions.reshaped import integrated_tail
from symcomp._numeric.program import Env, compile_expr
from symcomp._runtime.errors import UndefinedError

_INTENSITY = sp.Dummy("q", positive=True)


@dataclass(eq=False)
class Process:
    rate: Number
    claims: Distribution
    premium: Number
    remake: Callable[[], "Process"]  # the same process, with parameters at the present precision

    @property
    def intensity(self) -> Number:
        """Claims per unit of premium."""
        return self.rate / self.premium

    @property
    def traffic(self) -> Number:
        """The traffic intensity: the share of the premiums that the claims take on average."""
        return self.intensity * self.claims.moment(1)

    @property
    def makes_profit(self) -> bool:
        mean = self.claims.moment(1)
        return not is_infinite(mean) and order(self.premium, self.rate * mean) > 0

    @remembered
    def maximal_loss(self) -> RandomSum:
        """A geometric number of ladder heights, by the Pollaczek-Khinchine formula. It needs a net profit."""
        heights = cached(self.claims, ("ladder height",), lambda: integrated_tail(self.claims))
        law = RandomSum(_ladder_count()({_INTENSITY: self.traffic}), heights)
        law.remake = lambda: self.remake().maximal_loss()
        return law


@cache
def _ladder_count() -> Maker:
    return distribution_of(Geometric.new(q=_INTENSITY))


@lru_cache(maxsize=1024)
def process_maker(variable: Variable) -> Callable[[Env], Process]:
    risk = variable.law
    assert isinstance(risk, RiskProcess)
    rate, claims, premium = compile_expr(risk.rate), distribution_of(risk.claims), compile_expr(risk.premium)

    def make(env: Env) -> Process:
        process = Process(rate(env), claims(env), premium(env), lambda: maker(env))
        if sign(process.rate) <= 0 or sign(process.premium) <= 0:
            raise UndefinedError("the rate and the premium of RiskProcess must be positive")
        if process.claims.bounds.upper <= 0:
            raise UndefinedError("the claims of RiskProcess cannot all be 0")
        return process

    maker = by_parameters(make, variable.free_symbols)
    return maker
