"""Which known law a variable has, read off its transform.

The logarithmic derivative of the transform is what gives a family away: (a + b)/(1 - a z) for the
pgfs of the Poisson, binomial and negative binomial laws, shape/(rate - t) for a gamma mgf, and a
straight line for a normal one. The transform's value at its neutral point fixes the constant.
A conditional law is read off the logarithmic derivative of its density in the same way.
"""

from typing import NamedTuple

import sympy as sp

from symcomp._derive.algebra import collected, merged_powers, tidy
from symcomp._derive.bayes import likelihood
from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.rule import Context
from symcomp._derive.scopes import value_conditions
from symcomp._derive.shapes import fixed_law, law_of
from symcomp._laws.custom import Mass
from symcomp._laws.dependence import all_variables, independent_groups, unfold, variables
from symcomp._laws.families.beta import Beta
from symcomp._laws.families.binomial import Bernoulli, Binomial
from symcomp._laws.families.gamma import Exponential, Gamma
from symcomp._laws.families.inverse_gamma import InverseGamma
from symcomp._laws.families.inverse_gaussian import GIG
from symcomp._laws.families.negative_binomial import Geometric, NegativeBinomial
from symcomp._laws.families.normal import Normal
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.families.tweedie import Tweedie
from symcomp._laws.families.uniform import Uniform
from symcomp._laws.modified import Given
from symcomp._laws.operations import Compound, Mixture
from symcomp._laws.quantities import Mgf, Pdf, Pgf, Quantity, Transform
from symcomp._laws.support import is_count, support_of
from symcomp._laws.variable import Support, Variable
from symcomp._runtime.deadline import briefly

_SECONDS = 2.0


class Recognition(NamedTuple):
    variable: sp.Expr  # a new variable with the same law
    title: str
    transform: Transform | Pdf  # what gave it away
    formula: sp.Expr  # the transform's closed form, or the density up to a constant


def transform_of(subject: sp.Expr, context: Context) -> tuple[Transform, Context]:
    """The transform that suits `subject`, and a context in which its argument is harmless."""
    if is_count(subject, context.region):
        z = sp.Dummy("z", real=True)
        return Pgf(subject, z), context.given(z > 0, z < 1)
    t = sp.Dummy("t", real=True)
    return Mgf(subject, t), context


def recognise(subject: sp.Expr, context: Context) -> Recognition | None:
    return briefly(_SECONDS, lambda: _by_density(subject, context) or _by_transform(subject, context))


def recognise_density(subject: sp.Expr, context: Context) -> Recognition | None:
    """For the rules that find a transform, and so cannot ask for it."""
    return briefly(_SECONDS, lambda: _by_density(subject, context))


def inside_support(subject: sp.Expr, x: sp.Symbol, context: Context) -> Context:
    return context.given(*value_conditions(x, subject, context.region))


def _by_density(subject: sp.Expr, context: Context) -> Recognition | None:
    law, x = fixed_law(subject, Given), sp.Dummy("x", real=True)
    if law is None or (support := support_of(subject, context.region)).atoms:
        return None
    inside = inside_support(subject, x, context)
    if (chances := likelihood(law, x, inside.region)) is None:
        return None
    form = inside.closed(chances[0] * Pdf(law.source, x))
    kernel = merged_powers(form.expr, inside.region).as_independent(x, as_Add=False)[1]
    opaque = (Quantity, sp.Function, sp.Min, sp.Max)  # among them cases, whose jumps no slope would show
    if form.expr == 0 or any(part.has(x) and not isinstance(part, sp.exp) for part in kernel.atoms(*opaque)):
        return None
    slope = as_rational_function(log_derivative(kernel, x), x, inside.region)
    variable = None if slope is None else _density_law(slope, x, support, context)
    if variable is None:
        return None
    return Recognition(variable, variables(variable)[-1].law.title, Pdf(subject, x), kernel)


def _density_law(slope: sp.Expr, x: sp.Symbol, support: Support, context: Context) -> sp.Expr | None:
    def positive(*values: sp.Expr) -> bool:
        return all(context.proves(value > 0) for value in values)

    def coefficients(expr: sp.Expr, count: int) -> list[sp.Expr] | None:
        top, bottom = sp.fraction(sp.cancel(expr))
        if bottom.has(x) or sp.degree(top, x) >= count:
            return None
        return [collected(sp.expand(top).coeff(x, j) / bottom, context.region) for j in range(count)]

    def neat(expr: sp.Expr) -> sp.Expr:
        return collected(expr, context.region)

    lower, upper = support[:2]
    if lower == -sp.oo:
        line = coefficients(slope, 2) if upper == sp.oo else None
        if line is None or not positive(-line[1]):
            return None
        return Normal.new(neat(-line[0] / line[1]), sp.sqrt(neat(-1 / line[1])))
    slope = slope.xreplace({x: x + lower})
    if upper != sp.oo:
        width = upper - lower
        if (line := coefficients(slope * x * (width - x), 2)) is None:
            return None
        a, b = neat(1 + line[0] / width), neat(1 - line[1] - line[0] / width)
        if a == b == 1:
            return Uniform.new(lower, upper)
        return lower + Beta.new(a, b, *[width] * (width != 1)) if positive(a, b) else None
    if (terms := coefficients(slope * x**2, 3)) is None:
        return None
    near, order, far = terms[0], neat(terms[1] + 1), neat(-terms[2])
    if near == 0 and positive(order, far):
        return lower + (Exponential.new(rate=far) if order == 1 else Gamma.new(order, rate=far))
    if far == 0 and positive(near, -order):
        return lower + InverseGamma.new(-order, near)
    return lower + GIG.new(order, neat(2 * near), neat(2 * far)) if positive(near, far) else None


def _has_rational_masses(variable: Variable) -> bool:
    law = variable.law
    return isinstance(law, Mass) and law.b == sp.oo and bool(law.f.is_rational_function(law.symbol))


def _by_transform(subject: sp.Expr, context: Context) -> Recognition | None:
    if any(map(_has_rational_masses, all_variables(subject))):
        return None  # no law that is recognised here has such a slow tail
    support = support_of(subject, context.region)
    if support.atoms and support.density:  # none of the families has both
        return None
    transform, inside = transform_of(subject, context)
    form, point = inside.closed(transform), transform.point
    if any(point in part.free_symbols for part in form.expr.atoms(Quantity)) or form.expr.has(sp.nan, sp.zoo):
        return None
    inside = inside.given(*form.conditions)
    slope = log_derivative(form.expr, point)
    if not _may_be_ratio_of_lines(slope * point if isinstance(transform, Pgf) else slope, point, inside):
        return None
    slope = as_rational_function(slope, point, inside.region)
    if slope is None or slope == 0:
        return None
    variable = (_count_law if isinstance(transform, Pgf) else _size_law)(slope, point, context)
    if variable is None:
        return None
    title = (variable if isinstance(variable, Variable) else variable.atoms(Variable).pop()).law.title
    return Recognition(variable, title, transform, tidy(form.expr, inside.region))


def _may_be_ratio_of_lines(expr: sp.Expr, point: sp.Symbol, context: Context) -> bool:
    """A quick numerical screen before costly algebra: such a ratio keeps the cross-ratio of four points."""
    ties = any(condition.has(sp.Eq) for condition in context.region.conditions)
    if ties or expr.has(Quantity, sp.Sum, sp.Integral, sp.Product, sp.Piecewise, sp.Min, sp.Max, sp.Abs):
        return True
    symbols = sorted(expr.free_symbols - {point}, key=sp.default_sort_key)
    values = {
        symbol: sp.Integer(j + 2) if context.region.is_integer(symbol) else sp.Float(1, 30) / (j + sp.S(2.37))
        for j, symbol in enumerate(symbols)
    }
    a, b, c, d = (expr.xreplace({**values, point: sp.Float(j, 30) / 97}).evalf(30) for j in (1, 2, 3, 4))
    if not all(value.is_Float for value in (a, b, c, d)):
        return True
    return bool(abs(3 * (a - c) * (b - d) - 4 * (b - c) * (a - d)) <= 1e-18 * max(abs(a), abs(d)) ** 2)


def log_derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if x not in expr.free_symbols:
        return sp.S.Zero
    if expr.is_Mul:
        return sp.Add(*(log_derivative(factor, x) for factor in expr.args))
    base, exponent = expr.as_base_exp()
    if x not in base.free_symbols:
        return sp.log(base) * exponent.diff(x)
    if exponent != 1 and x not in exponent.free_symbols:
        return exponent * log_derivative(base, x)
    return expr.diff(x) / expr


def _line(expr: sp.Expr, point: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(value at 0, slope) if `expr` is linear in `point`."""
    slope = sp.cancel(expr.diff(point))
    return None if point in slope.free_symbols else (sp.cancel(expr - slope * point), slope)


def _count_law(slope: sp.Expr, z: sp.Symbol, context: Context) -> sp.Expr | None:
    def neat(expr: sp.Expr) -> sp.Expr:
        return collected(expr, context.region)

    shift = sp.cancel(slope * z).xreplace({z: sp.S.Zero})  # the least value, from the pole at 0
    rest = sp.cancel(slope - shift / z)
    line = None if rest == 0 or shift.has(sp.nan, sp.zoo) else _line(1 / rest, z)
    if line is None or line[0] == 0:
        return None
    if line[1] == 0:
        return shift + Poisson.new(neat(1 / line[0]))
    size, a = neat(-1 / line[1]), neat(-line[1] / line[0])
    if context.proves(a > 0):
        spelt = {"p": neat(1 - a)} if sp.count_ops(neat(1 - a)) <= sp.count_ops(a) + 1 else {"q": a}
        if size == 1 and shift in (0, 1):
            return Geometric.new(**spelt, **({"start": 1} if shift else {}))
        return shift + NegativeBinomial.new(size, **spelt)
    if context.proves(a < 0) and context.region.is_integer(size):
        p = neat(a / (a - 1))
        return shift + (Bernoulli.new(p) if size == -1 else Binomial.new(-size, p))
    return None


def _size_law(slope: sp.Expr, t: sp.Symbol, context: Context) -> sp.Expr | None:
    if (line := _line(slope, t)) is not None:
        mean, variance = (collected(part, context.region) for part in line)
        return (
            Normal.new(mean, tidy(sp.sqrt(variance), context.region))
            if context.proves(variance > 0)
            else None
        )
    if (line := _line(1 / slope, t)) is None:
        return None
    shape, rate = collected(-1 / line[1], context.region), collected(-line[0] / line[1], context.region)
    if not context.proves(sp.And(shape > 0, rate > 0)):
        return None
    return Exponential.new(rate=rate) if shape == 1 else Gamma.new(shape, rate=rate)


def compound_poisson_law(subject: sp.Expr, context: Context) -> Variable | None:
    """A Tweedie law in the other of its two parametrisations, or several compound Poisson laws as one."""
    law = law_of(unfold(subject), Compound)
    count, claim = (fixed_law(law.count, Poisson), fixed_law(law.claim, Gamma)) if law else (None, None)
    if count is None or claim is None:
        return pooled_compound_poisson(subject, context)
    if law_of(subject, Tweedie):
        return Compound.new(Poisson.new(count.lam), Gamma.new(claim.shape, scale=1 / claim.rate))
    return Tweedie.from_poisson_gamma(count, claim)


def pooled_compound_poisson(subject: sp.Expr, context: Context) -> Variable | None:
    """A sum of independent compound Poisson variables is one, with the claims mixed by their rates."""
    terms = sp.Add.make_args(unfold(subject))
    laws = [law_of(term, Compound) for term in terms]
    counts = [law and fixed_law(law.count, Poisson) for law in laws]
    if len(terms) < 2 or not all(counts) or len(independent_groups(terms)) < len(terms):
        return None
    rates = [count.lam for count in counts if count]
    total = sp.Add(*rates)
    claims = Mixture.new([law.claim for law in laws if law], [rate / total for rate in rates])
    return Compound.new(Poisson.new(total), claims)
