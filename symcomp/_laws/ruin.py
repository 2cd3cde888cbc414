"""The quantities of a risk process, and what each approximation to its ruin probability means."""

from collections.abc import Callable

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.families.gamma import Exponential, Gamma
from symcomp._laws.parameters import chosen, one_of
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import E, P, Quantity, StopLoss
from symcomp._laws.risk import MaximalLoss, RiskProcess, process_of
from symcomp._laws.variable import Variable
from symcomp._runtime.errors import InputError


class OfRisk(Quantity):
    @property
    def risk(self) -> RiskProcess:
        return process_of(self.subject, self.word)

    @property
    def maximal_loss(self) -> Variable:
        return MaximalLoss.new(self.subject)


class Ruin(OfRisk):
    """Ruin(R, u) or Ruin(R, u, t): the probability that the reserve falls below 0, ever or by time t."""

    word = "ruin"
    is_nonnegative = True

    @property
    def reserve(self) -> sp.Expr:
        return self.args[1]

    @property
    def horizon(self) -> sp.Expr:
        return self.args[2] if len(self.args) > 2 else sp.oo


class Adjustment(OfRisk):
    """The positive root r of rate (mgf(claims, r) - 1) = premium r."""

    word = "adjustment"
    is_positive = True


class RuinApproximation(OfRisk):
    """RuinApproximation(R, u, method)."""

    word = "ruin_approx"

    def prerequisite(self) -> sp.Expr:
        """What must exist and be finite for the method to apply, even where its formula loses sight of it."""
        method = self.args[2].name
        if method in ("lundberg", "cramer_lundberg"):
            return Adjustment(self.subject)
        return E(self.risk.claims ** _MOMENTS_NEEDED.get(method, 1))

    def meaning(self) -> tuple[sp.Expr, Phrase]:
        """The approximation in terms of other quantities, with the idea behind it."""
        return APPROXIMATIONS[self.args[2].name](self, self.args[1])


def _lundberg(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    return sp.exp(-Adjustment(node.subject) * u), phrase("Lundberg's upper bound")


def _cramer_lundberg(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    risk, r = node.risk, Adjustment(node.subject)
    slope = risk.rate * E(risk.claims * sp.exp(r * risk.claims)) - risk.premium
    value = (risk.premium - risk.rate * E(risk.claims)) / slope * sp.exp(-r * u)
    return value, phrase("the limit of the tilted renewal equation, by the key renewal theorem")


def _de_vylder(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    risk = node.risk
    first, second, third = (E(risk.claims**order) for order in (1, 2, 3))
    mean, rate = third / (3 * second), 9 * risk.rate * second**3 / (2 * third**2)
    premium = risk.premium - risk.rate * first + rate * mean
    claims = risk.part("matched claims", Exponential, mean=mean)
    matched = risk.part("matched process", RiskProcess, rate, claims, premium)
    return Ruin(matched, u), phrase(
        "exponential claims, chosen so that the reserve keeps its first three cumulants"
    )


def _beekman_bowers(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    share = node.risk.traffic
    mean, square = (E(node.maximal_loss**order) / share for order in (1, 2))
    variance = square - mean**2
    matched = node.risk.part("matched loss", Gamma, mean**2 / variance, rate=mean / variance)
    return share * P(matched > u), phrase(
        "a gamma law with the two moments of the maximal loss, given that it is positive"
    )


def _heavy_traffic(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    claims = node.risk.claims
    value = sp.exp(-2 * E(claims) * (1 - node.risk.traffic) * u / E(claims**2))
    return value, phrase("as the profit vanishes, the scaled maximal loss becomes exponential")


def _light_traffic(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    risk = node.risk
    return risk.rate / risk.premium * StopLoss(risk.claims, u), phrase(
        "when claims are rare, ruin comes by the first"
    )


def _interpolated(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    share = node.risk.traffic
    value = (1 - share) * _light_traffic(node, (1 - share) * u)[0] + share**2 * _heavy_traffic(node, u)[0]
    return value, phrase("weights that make it right in light and in heavy traffic, and at reserve 0")


def _subexponential(node: OfRisk, u: sp.Expr) -> tuple[sp.Expr, Phrase]:
    value = _light_traffic(node, u)[0] / (1 - node.risk.traffic)
    return value, phrase("with heavy tails, one of the ladder heights is deep enough by itself")


APPROXIMATIONS: dict[str, Callable[[OfRisk, sp.Expr], tuple[sp.Expr, Phrase]]] = {
    "lundberg": _lundberg,
    "cramer_lundberg": _cramer_lundberg,
    "de_vylder": _de_vylder,
    "beekman_bowers": _beekman_bowers,
    "heavy_traffic": _heavy_traffic,
    "light_traffic": _light_traffic,
    "interpolated": _interpolated,
    "subexponential": _subexponential,
}
_MOMENTS_NEEDED = {"de_vylder": 3, "beekman_bowers": 3, "heavy_traffic": 2, "interpolated": 2}


def _number(word: str, value: sp.Basic) -> sp.Expr:
    if not isinstance(value, sp.Expr) or is_random(value):
        raise InputError(f"the reserve and the time of {word} must be numbers or symbols, not {value}")
    return value


def ruin(process: sp.Basic, u: sp.Basic, t: sp.Basic = sp.oo) -> sp.Expr:
    """The probability that the reserve, from u, falls below 0: ever, or by time t."""
    process_of(process, "ruin")
    if _number("ruin", t).is_extended_negative:
        raise InputError(f"the time of ruin(R, u, t) cannot be negative, as {t} is")
    return Ruin(process, _number("ruin", u), *([] if t == sp.oo else [t]))


def adjustment(process: sp.Basic) -> sp.Expr:
    """The adjustment coefficient: the positive root r of rate (mgf(claims, r) - 1) = premium r."""
    process_of(process, "adjustment")
    return Adjustment(process)


def ruin_approx(process: sp.Basic, u: sp.Basic, method: sp.Basic) -> sp.Expr:
    """An approximation to the probability of ruin, by the method of that name."""
    process_of(process, "ruin_approx")
    word = chosen("the method of ruin_approx", one_of(*APPROXIMATIONS), method)
    return RuinApproximation(process, _number("ruin_approx", u), word)
