"""Exponential bounds on the probability of ruin, and on the tail of a compound sum."""

import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.answers.ruin_theory import profitable
from symcomp._derive.growth import limit_at_infinity
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Derivation
from symcomp._derive.rule import Context
from symcomp._derive.rules.asymptotics import refuse_heavy_claims
from symcomp._derive.shapes import fixed_law, law_of
from symcomp._derive.tail_weight import has_steep_mgf
from symcomp._laws.claims import Claim
from symcomp._laws.dependence import unfold
from symcomp._laws.family import Continuous, Count
from symcomp._laws.functions import Indicator
from symcomp._laws.generic import Generic
from symcomp._laws.notation import plain
from symcomp._laws.operations import Compound, Mixture
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.quantities import E, Mgf, P, StopLoss
from symcomp._laws.questions import Question
from symcomp._laws.ranges import Integral
from symcomp._laws.region import Region
from symcomp._laws.risk import RiskProcess
from symcomp._laws.ruin import Adjustment, Ruin
from symcomp._laws.support import is_nonnegative
from symcomp._runtime.errors import InputError, OutOfReachError


def tail_bounds(question: Question, region: Region) -> Derivation:
    argument = Argument(question, region)
    if law_of(question.subject, RiskProcess):
        return _of_ruin(argument)
    law = law_of(question.subject, Compound) or law_of(unfold(question.subject), Compound)
    if law is None or not is_nonnegative(law.claim, region):
        raise InputError(
            "tail_bounds takes a risk process or a compound sum of claims that are not negative,"
            f" not {plain(question.subject)}"
        )
    return _of_compound(argument, law)


def _of_ruin(argument: Argument) -> Derivation:
    risk, context = profitable(argument), argument.context
    claims, r = risk.claims, Adjustment(risk.variable)
    refuse_heavy_claims(claims, context)
    if not law_of(claims, Generic) and not has_steep_mgf(claims, context):
        raise OutOfReachError(
            f"undecided: {plain(risk.variable)} was not shown to have an adjustment coefficient"
        )
    u, x, y = (sp.Dummy(name, real=True) for name in "uxy")
    psi, decay, where = Ruin(risk.variable, u), sp.exp(-r * u), (u >= 0,)
    argument.step(
        phrase("The adjustment coefficient solves"), risk.rate * (Mgf(claims, r) - 1), risk.premium * r
    )
    words = "The renewal equation passes an exponential bound from each ladder height to the next (Lundberg):"
    argument.state(phrase(words), Claim(psi, "<=", decay), where)
    ceiling = 2 * (risk.premium - risk.rate * E(claims)) / (risk.rate * E(claims**2))
    argument.state(phrase("The mgf exceeds the first three terms of its series, so"), Claim(r, "<", ceiling))
    if trend := _hazard_trend(claims, context):
        rising, end = trend
        at_zero, far_out = risk.traffic * decay, (1 - r / end) * decay
        low, high = (at_zero, far_out) if rising else (far_out, at_zero)
        words = f"The hazard rate of the claims never {'falls' if rising else 'rises'}, so"
        argument.state(phrase(words), Claim(psi, ">=", low), where)
        if high != decay:
            argument.state(phrase("and"), Claim(psi, "<=", high), where)
    ratio = sp.exp(r * x) * StopLoss(claims, x) / Integral(sp.exp(r * y) * P(claims > y), (y, x, sp.oo))
    words = "For any claims, {0} lies between the infimum and the supremum of {1} over their range."
    return argument.concluded(phrase(words, psi / decay, ratio))


def _hazard_trend(claims: sp.Expr, context: Context) -> tuple[bool, sp.Expr] | None:
    """Whether the hazard rate rises or falls, and its limit: a log-concave density makes it rise."""
    mixture = law_of(claims, Mixture)
    if mixture and all(context.proves(weight > 0) for weight in mixture.weights):
        ends = [_hazard_limit(part, False, context) for part in mixture.components]
        return None if None in ends else (False, sp.Min(*ends))
    for rising in (True, False):
        if (end := _hazard_limit(claims, rising, context)) is not None:
            return rising, end
    return None


def _hazard_limit(claims: sp.Expr, rising: bool, context: Context) -> sp.Expr | None:
    law, x = fixed_law(claims, Continuous), sp.Dummy("x", real=True)
    if law is None or law.density(x).has(sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling):
        return None
    (lower, upper), rate = law.bounds(), -log_derivative(law.density(x), x)
    inside, slope = context.given(x > lower, x < upper), sp.together(rate.diff(x))
    if not (
        inside.proves(slope >= 0) if rising else (lower, upper) == (0, sp.oo) and inside.proves(slope <= 0)
    ):
        return None
    if upper != sp.oo or limit_at_infinity(1 / rate, x, context.region) == 0:
        return sp.oo
    return limit_at_infinity(rate, x, context.region)


def _of_compound(argument: Argument, law: Compound) -> Derivation:
    """A count whose tail falls at least geometrically is dominated by a geometric one."""
    context, subject = argument.context, argument.question.subject
    refuse_heavy_claims(law.claim, context)
    fall, words = _tail_ratio(law.count, argument)
    x, r = sp.Dummy("x", real=True), sp.Dummy("r", real=True)
    mgf = context.given(r > 0).closed(Mgf(law.claim, r))
    where = (x >= 0, r > 0, *mgf.conditions, fall * mgf.expr <= 1)
    bound = argument.formula(P(law.count > 0) / fall) * sp.exp(-r * x)
    lead = phrase("Comparison with a geometric count, and induction on the number of claims, give")
    argument.state(lead, Claim(P(subject > x), "<=", bound), where)
    if not _is_geometric(law.count, context):
        return argument.concluded(words)
    ratio = sp.exp(r * x) * P(law.claim > x) / E(sp.exp(r * law.claim) * Indicator(law.claim > x))
    both = "Where {0}, {1} lies between the infimum and the supremum of {2} over the range of the claims."
    root = sp.Eq(fall * mgf.expr, 1, evaluate=False)
    return argument.concluded(words, phrase(both, root, P(subject > x) * sp.exp(r * x), ratio))


def _panjer_ratio(count: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    law = fixed_law(count, Count)
    return law.panjer_ratio() if law and law.bounds()[0] == 0 else None


def _is_geometric(count: sp.Expr, context: Context) -> bool:
    ratio = _panjer_ratio(count)
    return ratio is not None and context.proves(sp.Eq(ratio[1], 0))


def _tail_ratio(count: sp.Expr, argument: Argument) -> tuple[sp.Expr, Phrase]:
    """A bound on P(N > n + 1)/P(N > n), and why it is one."""
    ratio, proves = _panjer_ratio(count), argument.context.proves
    if ratio and proves(ratio[1] <= 0):
        words = "No ratio of neighbouring masses of {0} exceeds {1}, and so none of its tails does."
        return ratio[0], phrase(words, count, ratio[0])
    first = P(count > 1) / P(count > 0)
    if ratio and proves(ratio[1] >= 0) and (fall := argument.formula(first)) != 0:
        words = "The masses of {0} are log-concave, so no ratio of neighbouring tails exceeds {1}."
        return fall, phrase(words, count, first)
    raise OutOfReachError(f"undecided: the tail of {plain(count)} was not shown to fall geometrically")
