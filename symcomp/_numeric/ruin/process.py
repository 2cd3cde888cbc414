"""A risk process with numbers for its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from symcomp._errors import UndefinedError
from symcomp._laws.risk import RiskProcess
from symcomp._laws.variable import Variable
from symcomp._numeric.distributions.base import Distribution
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.distributions.memory import by_parameters
from symcomp._numeric.number import Number, is_infinite, order, sign
from symcomp._numeric.program import Env, compile_expr


@dataclass(eq=False)
class Process:
    rate: Number
    claims: Distribution
    premium: Number

    @property
    def intensity(self) -> Number:
        """Claims per unit of premium."""
        return self.rate / self.premium

    @property
    def loading(self) -> Number:
        return self.intensity * self.claims.moment(1)

    @property
    def makes_profit(self) -> bool:
        mean = self.claims.moment(1)
        return not is_infinite(mean) and order(self.premium, self.rate * mean) > 0


@lru_cache(maxsize=1024)
def process_maker(variable: Variable) -> Callable[[Env], Process]:
    risk = variable.law
    assert isinstance(risk, RiskProcess)
    rate, claims, premium = compile_expr(risk.rate), distribution_of(risk.claims), compile_expr(risk.premium)

    def make(env: Env) -> Process:
        process = Process(rate(env), claims(env), premium(env))
        if sign(process.rate) <= 0 or sign(process.premium) <= 0:
            raise UndefinedError("the rate and the premium of RiskProcess must be positive")
        if process.claims.bounds.upper <= 0:
            raise UndefinedError("the claims of RiskProcess cannot all be 0")
        return process

    return by_parameters(make, variable.free_symbols)
