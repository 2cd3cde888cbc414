"""The facts that each approximation to ruin rests on, as the opening of its derivation."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.checks import Checker
from symcomp._derive.records import Derivation, Step
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.families.negative_binomial import Geometric
from symcomp._laws.family import Family
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import E, Laplace, Mgf, P, StopLoss
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Equilibrium
from symcomp._laws.risk import RiskProcess
from symcomp._laws.ruin import Adjustment, Ruin, RuinApproximation
from symcomp._laws.variable import Variable

Line = tuple[str, sp.Expr, sp.Expr]


def with_grounds(node: RuinApproximation, derivation: Derivation) -> Derivation:
    if not derivation.steps or derivation.steps[0].rule != "approximation":
        return derivation
    argument = Argument(node, Region(derivation.conditions))
    for words, left, right in _GROUNDS[node.args[2].name](node):
        own = (left.free_symbols | right.free_symbols) - node.free_symbols
        argument.step(phrase(words), left, right, tuple(symbol > 0 for symbol in own))
    first, *rest = derivation.steps
    if len(rest) > 1 and any(isinstance(v.law, RiskProcess | Gamma) for v in _brought_in(node, first.expr)):
        # The matched law's parameters are long, and working them out again would bury the idea.
        check = Checker([node], derivation.conditions).check(node, derivation.result)
        rest = [Step("matched_law", derivation.result, phrase("the formula for the matched law"), check)]
    lead = Phrase(f"The approximation follows ({first.reason.template}):", first.reason.parts)
    spoken_of = _brought_in(node, sp.Tuple(*(step.left for step in argument.steps)))
    helpers = sorted((v for v in spoken_of if isinstance(v.law, Family)), key=sp.default_sort_key)
    steps = (*argument.steps, replace(first, left=node, reason=lead), *rest)
    return replace(derivation, steps=steps, helpers=tuple(helpers))


def _brought_in(node: RuinApproximation, meaning: sp.Basic) -> set[Variable]:
    return set(meaning.atoms(Variable) - node.atoms(Variable))


def _tilting(node: RuinApproximation) -> Iterator[Line]:
    risk, r = node.risk, Adjustment(node.subject)
    yield "The adjustment coefficient solves", risk.rate * (Mgf(risk.claims, r) - 1), risk.premium * r
    words = "So the tilted kernel of the renewal equation is a probability density, with the mass"
    yield words, risk.traffic * Mgf(risk.part("depth", Equilibrium, risk.claims), r), sp.S.One


def _cumulants(node: RuinApproximation) -> Iterator[Line]:
    risk, other = node.risk, node.meaning()[0].risk
    words = "Take exponential claims that match the cumulants of the reserve in unit time: the third,"
    yield words, other.rate * E(other.claims**3), risk.rate * E(risk.claims**3)
    yield "the second,", other.rate * E(other.claims**2), risk.rate * E(risk.claims**2)
    yield (
        "and the drift",
        other.premium - other.rate * E(other.claims),
        risk.premium - risk.rate * E(risk.claims),
    )


def _loss_moments(node: RuinApproximation) -> Iterator[Line]:
    risk, loss = node.risk, node.maximal_loss
    share = risk.rate / (risk.premium - risk.rate * E(risk.claims))
    mean = share * E(risk.claims**2) / 2
    yield "The maximal loss is a geometric sum of ladder heights, so", P(loss > 0), risk.traffic
    yield "Its mean is", E(loss), mean
    yield "and its second moment is", E(loss**2), share * E(risk.claims**3) / 3 + 2 * mean**2


def _scaled_loss(node: RuinApproximation) -> Iterator[Line]:
    risk, s = node.risk, sp.Dummy("s", real=True)
    depth, share = risk.part("depth", Equilibrium, risk.claims), risk.traffic
    words = "The maximal loss is a geometric sum of ladder heights, so"
    yield words, Laplace(node.maximal_loss, s), (1 - share) / (1 - share * Laplace(depth, s))
    words = "As the profit vanishes, only the mean of a ladder height counts:"
    yield words, E(depth), E(risk.claims**2) / (2 * E(risk.claims))


def _one_record(node: RuinApproximation) -> Iterator[Line]:
    risk, u = node.risk, node.args[1]
    depth = risk.part("depth", Equilibrium, risk.claims)
    count = risk.part("records", Geometric, q=risk.traffic)
    yield "The mean number of ladder heights is", E(count), risk.traffic / (1 - risk.traffic)
    words = "Each one is deeper than the reserve with the probability"
    yield words, P(depth > sp.Max(u, 0)), StopLoss(risk.claims, sp.Max(u, 0)) / E(risk.claims)


def _both_ends(node: RuinApproximation) -> Iterator[Line]:
    share = node.risk.traffic
    words = "At reserve 0, the weighted light and heavy traffic terms add up to the exact value:"
    yield words, Ruin(node.subject, 0), (1 - share) * share + share**2


_GROUNDS = {
    "lundberg": _tilting,
    "cramer_lundberg": _tilting,
    "de_vylder": _cumulants,
    "beekman_bowers": _loss_moments,
    "heavy_traffic": _scaled_loss,
    "light_traffic": _one_record,
    "interpolated": _both_ends,
    "subexponential": _one_record,
}
