"""The equations for the probability of ruin, and ruin from no reserve and from a large one."""

import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.answers.varying_premium import with_extra_income
from symcomp._derive.records import Derivation
from symcomp._derive.rules.asymptotics import of_large_reserve
from symcomp._derive.rules.ruin import makes_profit
from symcomp._derive.shapes import fixed_law
from symcomp._derive.tail_weight import tail_of
from symcomp._laws.claims import Claim
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.notation import plain
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import Conditional, Diff, E, Laplace, Lim, P, Pdf, Quantity, StopLoss
from symcomp._laws.questions import Question
from symcomp._laws.ranges import Integral
from symcomp._laws.region import Region
from symcomp._laws.risk import RiskProcess, process_of
from symcomp._laws.ruin import Adjustment, Ruin
from symcomp._laws.support import support_of
from symcomp._laws.tails import Weight
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import OutOfReachError, UndefinedError

_HIGHEST_POWER = 12
_SECONDS = 2.0


def profitable(argument: Argument) -> RiskProcess:
    question = argument.question
    risk = process_of(question.subject, question.word)
    profit = makes_profit(risk, argument.context)
    if profit is None:
        raise OutOfReachError(
            f"undecided: {plain(question)} needs a net profit: assume {plain(risk.net_profit)}"
        )
    if not profit:
        raise UndefinedError(f"{plain(question)} needs a net profit: without one, ruin is certain")
    return risk


def ruin_equation(question: Question, region: Region) -> Derivation:
    argument, process = Argument(question, region), question.subject
    risk = profitable(argument)
    if len(question.args) > 1:
        return with_extra_income(argument, risk, *question.args[1:])
    u, x, s = (sp.Dummy(name, real=True) for name in "uxs")
    claims, ratio, psi = risk.claims, risk.rate / risk.premium, Ruin(process, u)
    words = "In a short time either the premium comes in or a claim does"
    if support_of(claims, region).atoms:
        after = E(Conditional(Ruin(process, x), x, u - claims))
        words += ". So wherever the claims have no atom,"
    else:
        after = Integral(Ruin(process, u - x) * Pdf(claims, x), (x, 0, u)) + P(claims > u)
        words += ", so"
    argument.step(phrase(words), Diff.of(psi, u), ratio * (psi - after), (u > 0,))
    words = "Integrate over all reserves. As ruin becomes rare when the reserve grows,"
    argument.step(phrase(words), Ruin(process, 0), risk.traffic)
    renewal = ratio * (StopLoss(claims, u) + Integral(Ruin(process, u - x) * P(claims > x), (x, 0, u)))
    words = "Integrating only up to {0} gives the defective renewal equation"
    argument.state(phrase(words, u), Claim(psi, "=", renewal), (u > 0,))
    transform = 1 / s - (risk.premium - risk.rate * E(claims)) / (
        risk.premium * s - risk.rate * (1 - Laplace(claims, s))
    )
    left = Integral(sp.exp(-s * u) * psi, (u, 0, sp.oo))
    words = "The Laplace transform turns its convolution into a product, so"
    argument.state(phrase(words), Claim(left, "=", transform), (s > 0,))
    return argument.concluded(*_over_roots(argument, left, s, u), *_from_no_reserve(argument, risk, x))


def _over_roots(argument: Argument, transform: sp.Expr, s: sp.Symbol, u: sp.Symbol) -> list[Phrase]:
    """A rational transform with simple poles is inverted by its residues, in radicals or not."""
    form = argument.context.given(s > 0).closed(transform).expr
    if form.has(Quantity, sp.Integral, sp.Sum) or not form.is_rational_function(s):
        return []
    if any(abs(power.exp) > _HIGHEST_POWER for power in form.atoms(sp.Pow) if power.has(s)):
        return []
    top, bottom = sp.fraction(sp.cancel(form))
    apart = briefly(_SECONDS, lambda: argument.context.proves(sp.Ne(sp.discriminant(bottom, s), 0)))
    if not apart or not argument.context.proves(sp.Ne(sp.LC(bottom, s), 0)):
        return []
    argument.state(phrase("For these claims it is rational:"), Claim(transform, "=", top / bottom), (s > 0,))
    words = "Its poles are simple, so {0} is the sum of {1} over the roots of {2}."
    psi, residue = Ruin(argument.question.subject, u), top / bottom.diff(s) * sp.exp(s * u)
    return [phrase(words, psi, residue, sp.Eq(bottom, 0, evaluate=False))]


def _from_no_reserve(argument: Argument, risk: RiskProcess, x: sp.Symbol) -> list[Phrase]:
    """The renewal equation's kernel is the law of the first ladder height, which from reserve 0 is ruin."""
    claims, mean, positive = risk.claims, E(risk.claims), (x > 0,)
    density = argument.formula(P(claims > x) / mean, positive)
    size = argument.formula((StopLoss(claims, x) + x * P(claims > x)) / mean, positive)
    return [
        phrase(
            "Given ruin from reserve 0, the deficit and the surplus just before it each have the density {0}."
            " Their sum, the ruining claim, is size-biased: it exceeds {1} with probability {2}.",
            density,
            x,
            size,
        )
    ]


def ruin_asymptotics(question: Question, region: Region) -> Derivation:
    argument, process, u = Argument(question, region), question.subject, sp.Dummy("u", real=True)
    risk, psi = profitable(argument), Ruin(process, u)
    tail, found = tail_of(risk.claims, argument.context), of_large_reserve(psi, u, argument.context)
    if tail is None or found is None:
        raise OutOfReachError(
            f"undecided: the claims of {plain(process)} were shown neither to have an adjustment coefficient"
            " nor to be subexponential"
        )
    if tail.weight == Weight.LIGHT:
        scale, sentences = sp.exp(-Adjustment(process) * u), _under_light_tails(argument, risk, u)
    else:
        scale, sentences = StopLoss(risk.claims, u), _under_heavy_tails(argument, risk, u, tail.index)
        x = sp.Dummy("x", real=True)
        argument.evaluate(phrase("The integrated tail of the claims is"), StopLoss(risk.claims, x), (x > 0,))
    claim = Claim(Lim(psi / scale, u, sp.oo), "=", sp.powsimp(found[0] / scale))
    argument.state(phrase(f"{found[1][0].upper()}{found[1][1:]}:"), claim)
    return argument.concluded(*tail.reasons, *sentences)


def _under_light_tails(argument: Argument, risk: RiskProcess, u: sp.Symbol) -> list[Phrase]:
    r, claims = Adjustment(risk.variable), risk.claims
    argument.evaluate(phrase("The adjustment coefficient is"), r)
    drift = risk.rate * E(claims * sp.exp(r * claims)) - risk.premium
    words = (
        "Given ruin, the process runs as if tilted by the adjustment coefficient: the time of ruin over {0}"
        " tends in probability to {1}, and the deficit has a limit law."
    )
    sentences = [phrase(words, u, 1 / drift)]
    if (law := fixed_law(claims, Gamma)) and law.shape == 1:
        time = (risk.premium + risk.rate * u) / (risk.premium * (risk.premium * law.rate - risk.rate))
        words = "The claims have no memory, so the deficit has their law, and the mean time to ruin is {0}."
        sentences.append(phrase(words, time))
    return sentences


def _under_heavy_tails(argument: Argument, risk: RiskProcess, u: sp.Symbol, index: sp.Expr) -> list[Phrase]:
    x, claims = sp.Dummy("x", real=True), risk.claims
    scale, beyond = StopLoss(claims, u) / P(claims > u), sp.exp(-x)
    if index != sp.oo:
        scale, beyond = u, (1 + x) ** (1 - index)
    words = (
        "Given ruin, the probability that the deficit exceeds {0} tends to {1},"
        " and so does the probability that the time of ruin exceeds {2}."
    )
    profit = argument.formula(risk.premium - risk.rate * E(claims))
    return [phrase(words, x * scale, beyond, x * scale / profit)]
