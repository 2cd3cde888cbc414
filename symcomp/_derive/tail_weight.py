"""How heavy a right tail is, from what a law declares and from how it is built."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symcomp._derive.growth import CONSTANT, Growth, eventually, growth
from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.recognition import log_derivative
from symcomp._derive.rule import Context
from symcomp._derive.shapes import affine, fixed_law
from symcomp._laws.custom import Custom
from symcomp._laws.dependence import independent_groups, is_random
from symcomp._laws.ends import is_read
from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.quantities import Mgf
from symcomp._laws.support import is_nonnegative, support_of
from symcomp._laws.tails import Tail, Weight
from symcomp._laws.variable import Law, Variable


def law_key(expr: sp.Expr) -> object:
    """The same for two variables that were declared with one law."""
    return (type(expr.law), expr.tag.keywords, expr.args[1:]) if fixed_law(expr, Family) else expr


def tail_of(subject: sp.Expr, context: Context) -> Tail | None:
    """None where no criterion settles it."""
    if not is_random(subject) or support_of(subject, context.region).upper.is_finite:
        return Tail(Weight.LIGHT, ()).because("{0} is bounded above.", subject)
    if isinstance(subject, Variable):
        return subject.law.tail_weight(_Tails(context))
    return _of_expression(subject, context)


class _Tails:
    def __init__(self, context: Context) -> None:
        self.context, self.region = context, context.region

    def of(self, subject: sp.Expr) -> Tail | None:
        return tail_of(subject, self.context)

    def by_formulas(self, law: Law) -> Tail | None:
        assert isinstance(law, Family)
        return _by_decay(law, self.context) or _by_masses(law, self.context) or _by_mgf(law, self.context)

    def closed(self, expr: sp.Expr) -> sp.Expr:
        return self.context.closed(expr).expr

    def heaviest(self, parts: Sequence[tuple[sp.Expr, sp.Expr]]) -> Tail | None:
        """The tail of a mixture or an independent sum. Unlike subexponential tails need not add to one."""
        tails = [tail.times(factor) for part, factor in parts if (tail := self.of(part))]
        if len(tails) < len(parts):
            return None
        heavy = [tail for tail in tails if tail.weight > Weight.LIGHT]
        weight = min((tail.weight for tail in heavy), default=Weight.LIGHT)
        if weight == Weight.SUBEXPONENTIAL:
            weight = max(tail.weight for tail in heavy)
        like = tuple(term for tail in heavy if tail.weight == weight for term in tail.like)
        if weight == Weight.SUBEXPONENTIAL and len({law_key(base) for _, base in like}) > 1:
            weight = Weight.LONG
        reasons = tuple(dict.fromkeys(reason for tail in tails for reason in tail.reasons))
        densities = tuple(dict.fromkeys(variable for tail in tails for variable in tail.densities))
        index = sp.Min(*(tail.index for tail in tails))
        return Tail(weight, reasons, index, like if weight >= Weight.SUBEXPONENTIAL else (), densities)


def decay_rate(law: Continuous, x: sp.Symbol, context: Context) -> sp.Expr:
    """-f'/f far out, which is asymptotic to the hazard rate unless the tail varies regularly."""
    return -log_derivative(eventually(law.density(x), x, context.region), x)


def _by_decay(law: Family, context: Context) -> Tail | None:
    x, region, variable = sp.Dummy("x", positive=True), context.region, law.variable
    if not isinstance(law, Continuous) or law.bounds()[1] != sp.oo:
        return None
    rate = growth(decay_rate(law, x, context), x, region)
    if rate is None or not region.proves(rate.coefficient > 0):
        return None
    to_constant, to_power = (rate.against(g, region) for g in (CONSTANT, Growth(sp.S.One, -sp.S.One)))
    tail = Tail(Weight.LONG, (), like=((sp.S.One, variable),), densities=(variable,))
    if to_constant in (0, 1) or (rate.logs == 0 and region.proves(rate.power >= 0)):
        words = "The density of {0} decays at a rate that stays above a positive constant."
        return replace(tail, weight=Weight.LIGHT).because(words, variable)
    if to_power == 0 and region.proves(rate.coefficient > 1):
        words = "The density of {0} decays like a power, and by Karamata's theorem so does its tail."
        index = sp.factor(rate.coefficient - 1)
        return replace(tail, weight=Weight.REGULAR, index=index).because(words, variable)
    if to_power == 1 and region.proves(rate.power < 0):
        words = "The hazard rate of {0} varies regularly with index {1}, and falls more slowly than 1/x."
        return replace(tail, weight=Weight.SUBEXPONENTIAL).because(words, variable, rate.power)
    return tail.because("The hazard rate of {0} tends to 0.", variable) if to_constant == -1 else None


def _by_masses(law: Family, context: Context) -> Tail | None:
    """Masses vary regularly with index -a if k (1 - p(k + 1)/p(k)) tends to a."""
    k, region = sp.Dummy("k", positive=True, integer=True), context.region
    if not isinstance(law, Count) or law.bounds()[1] != sp.oo:
        return None
    mass = eventually(law.kernel(k) if isinstance(law, Custom) else law.density(k), k, region)
    if found := growth(mass, k, region):
        power = -found.power
    else:
        ratio = as_rational_function(mass.xreplace({k: k + 1}) / mass, k, region)
        found = None if ratio is None else growth(sp.cancel(k * (1 - ratio)), k, region)
        power = found.coefficient if found and found.against(CONSTANT, region) == 0 else sp.S.Zero
    if not region.proves(power > 1):
        return None
    words = "The masses of {0} decay like a power, and by Karamata's theorem so does its tail."
    return Tail(Weight.REGULAR, (), power - 1, ((sp.S.One, law.variable),)).because(words, law.variable)


def _knows_its_mgf(law: Family) -> bool:
    """A user's own law gives a necessary condition, which suffices only if its end is recognised."""
    if not isinstance(law, Custom) or law.b.is_finite:
        return True
    return is_read(law.f, law.symbol, sp.oo)


def _by_mgf(law: Family, context: Context) -> Tail | None:
    t = sp.Dummy("t", real=True)
    finite, inside = law.mgf_finite(t), context.given(t > 0)
    if inside.region.refutes(finite):
        return Tail(Weight.HEAVY, ()).because("The mgf of {0} is infinite to the right of 0.", law.variable)
    if not _knows_its_mgf(law):
        return None
    strict = finite.replace(lambda c: isinstance(c, sp.Le | sp.Ge) and c.has(t), lambda c: c.gts > c.lts)
    near_zero = strict.replace(lambda c: isinstance(c, sp.Eq) and c.has(t), lambda c: sp.false)
    if inside.proves(finite) or context.proves(context.closed(near_zero.xreplace({t: sp.S.Zero})).expr):
        return Tail(Weight.LIGHT, ()).because("The mgf of {0} is finite to the right of 0.", law.variable)
    return None


def _of_expression(subject: sp.Expr, context: Context) -> Tail | None:
    _, scale, core = affine(subject)
    if core != subject:
        tail = tail_of(core, context) if context.proves(scale > 0) else None
        if tail is None or scale == 1:
            return tail
        return replace(tail, like=tuple((c, scale * base) for c, base in tail.like))
    terms = sp.Add.make_args(subject)
    if len(terms) < 2 or len(independent_groups(terms)) < len(terms):
        return None
    if not all(is_nonnegative(term, context.region) for term in terms):
        return None
    tail = _Tails(context).heaviest([(term, sp.S.One) for term in terms])
    return tail and tail.because("The heaviest of the independent terms rule the tail of {0}.", subject)


def has_steep_mgf(claims: sp.Expr, context: Context) -> bool:
    """Whether the mgf is finite on an open interval around 0, and so grows without bound."""
    tail, t = tail_of(claims, context), sp.Dummy("t", real=True)
    if tail is None or tail.weight != Weight.LIGHT:
        return False
    inside, law = context.given(t > 0), fixed_law(claims, Family)
    form = inside.closed(Mgf(claims, t))
    if not (_knows_its_mgf(law) if law else not form.expr.has(Mgf)):
        return False
    conditions = sp.And.make_args(law.mgf_finite(t)) if law else form.conditions
    return all(isinstance(c, sp.Lt | sp.Gt) or inside.proves(c) for c in conditions)
