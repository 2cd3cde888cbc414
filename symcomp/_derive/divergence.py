"""What a quantity, a sum or an integral is when it diverges. Each answer is a proof; None is "not shown"."""

from collections.abc import Iterator

import sympy as sp

from symcomp._derive.growth import CONSTANT, growth
from symcomp._derive.rule import Context
from symcomp._derive.shapes import multiplied_out
from symcomp._laws.dependence import all_variables, ancestry, independent_groups, unfold, variables
from symcomp._laws.ends import at_infinity, order_at
from symcomp._laws.functions import Indicator
from symcomp._laws.quantities import (
    Cf,
    Cgf,
    Cov,
    Cumulant,
    E,
    Pgf,
    Quantity,
    Skewness,
    Std,
    Transform,
    Tvar,
    Var,
)
from symcomp._laws.region import Region, has_infinite_term, opaque_parts
from symcomp._laws.support import is_nonnegative


def is_surely_infinite(quantity: Quantity, region: Region) -> bool:
    """Whether a divergent part makes `quantity` +oo, because no other part can offset it."""
    if quantity.has(sp.I, Cf) or any(arg.has(Quantity) for arg in quantity.args):
        return False
    subject = unfold(quantity.subject)
    if subject.has(Indicator, sp.Piecewise, sp.Min) and len(ancestry(subject)) > 1:
        return False  # the divergent part may count only on an event that another variable rules out
    if isinstance(quantity, Transform | Cgf):
        return not isinstance(quantity, Pgf) or region.proves(quantity.point > 0)
    if getattr(quantity, "given", sp.true) is not sp.true or not _cannot_cancel(subject, region):
        return False
    if isinstance(quantity, E):
        return is_nonnegative(subject, region)
    spread = isinstance(quantity, Var | Std) or (isinstance(quantity, Cumulant) and quantity.point == 2)
    # Where even the mean is undefined, as for a Cauchy law, so is the variance.
    return spread and all(is_nonnegative(variable, region) for variable in variables(subject))


def excludes_infinity(condition: sp.Rel, context: Context) -> bool:
    """Whether `condition` fails wherever one of its parts diverges, as c > 2 E(X) does."""
    if isinstance(condition, sp.Lt | sp.Gt) and condition.gts is sp.oo:  # it excludes what any bound does
        condition = sp.Lt(condition.lts, sp.Dummy(real=True), evaluate=False)
    is_equation, region = isinstance(condition, sp.Eq), context.region
    if isinstance(condition, sp.Ne) or any(map(has_infinite_term, condition.args)):
        return False
    margin = condition.lhs - condition.rhs if is_equation else condition.gts - condition.lts
    forms = {part: context.closed(part) for part in opaque_parts(margin)}
    masks = {part: sp.Dummy(real=True) for part, form in forms.items() if form.conditions}
    margin = margin.xreplace({part: masks.get(part, form.expr) for part, form in forms.items()})
    slopes = {part: margin.diff(mask) for part, mask in masks.items()}
    if any(slope.has(*masks.values()) for slope in slopes.values()):
        return False
    if is_equation:
        return len(slopes) == 1 and all(region.proves(sp.Ne(slope, 0)) for slope in slopes.values())
    return all(region.is_positive(-slope) and _is_bounded_below(p, region) for p, slope in slopes.items())


def _is_bounded_below(part: sp.Expr, region: Region) -> bool:
    if isinstance(part, E):
        return is_nonnegative(part.subject, region)
    return isinstance(part, Tvar) or region.is_nonnegative(part)


def has_both_signs(quantity: sp.Expr, region: Region) -> bool:
    """Whether it is a mean, an odd cumulant or a covariance of values that may be positive or negative."""
    if not isinstance(quantity, E | Skewness) and not (
        isinstance(quantity, Cumulant) and quantity.point.is_odd
    ):
        return isinstance(quantity, Cov)
    return not any(is_nonnegative(sign * quantity.subject, region) for sign in (1, -1))


def _cannot_cancel(subject: sp.Expr, region: Region) -> bool:
    """Whether `subject` is a polynomial whose terms all have one sign, or whose variables are independent."""
    if not isinstance(subject, sp.Expr):
        return False
    masked = subject.xreplace({variable: sp.Dummy() for variable in all_variables(subject)})
    if masked.has(sp.Function) or not ancestry(subject):
        return False
    terms, present = sp.Add.make_args(multiplied_out(subject)), variables(subject)
    apart = masked.is_polynomial() and len(independent_groups(present)) == len(present)
    return (apart or all(is_nonnegative(term, region) for term in terms)) and all(
        not power.exp.is_negative or not power.base.is_Add for power in masked.atoms(sp.Pow)
    )


def divergent_range(node: sp.Sum | sp.Integral) -> sp.Expr | None:
    """oo, -oo or nan (no value), for a sum or an integral of an explicit formula between numbers."""
    if len(node.limits) != 1 or node.free_symbols or opaque_parts(node.function) or node.has(sp.I):
        return None
    (x, lower, upper), body = node.limits[0], node.function
    if not Region().proves(lower < upper):
        return None
    signs = set(_signs_at_infinity(node))
    if isinstance(node, sp.Integral):
        signs |= set(_signs_at_poles(body, x, lower, upper))
    if not signs or None in signs:
        return None
    if 0 in signs or len(signs) > 1:
        return sp.nan
    (sign,) = signs
    # An integrand of both signs may also diverge the other way, at a place that was not recognised.
    is_series = isinstance(node, sp.Sum) and not (lower.is_infinite and upper.is_infinite)
    signed = sp.Mul(*(factor for factor in sp.Mul.make_args(body) if not factor.as_base_exp()[1].is_even))
    return sign * sp.oo if is_series or Region([x > lower, x < upper]).proves(sign * signed >= 0) else None


def _signs_at_infinity(node: sp.Sum | sp.Integral) -> Iterator[int | None]:
    """The sign of the body at each infinite end where it is not integrable; 0 if its terms swing."""
    x, *ends = node.limits[0]
    far = sp.Dummy(positive=True, integer=isinstance(node, sp.Sum) or None)
    for end in (end for end in ends if end.is_infinite):
        body = sp.powsimp(node.function.xreplace({x: sp.sign(end) * far}))
        if leading := growth(body, far, Region()):
            slowest = CONSTANT._replace(power=-sp.S.One, logs=-sp.S.One)  # 1/(x log x) still diverges
            if leading.against(slowest, Region()) in (0, 1):
                yield _sign(leading.coefficient)
        elif sign := _sign(body):
            yield from [sign] * (at_infinity(sign * body, far) is sp.false)
        elif isinstance(node, sp.Sum) and _never_fades(body, far):
            yield 0


def _never_fades(term: sp.Expr, k: sp.Symbol) -> bool:
    """Whether the size of `term`, with its negative bases turned round, stays away from 0."""
    bases = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    size = sp.Mul(
        *((-base if base.is_number and _sign(base) == -1 else base) ** power for base, power in bases)
    )
    return _sign(size) == 1 and at_infinity(size / k, k) is sp.false


def _signs_at_poles(body: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Iterator[int | None]:
    """The sign of the body on each side of each pole that is not integrable."""
    bases = (power.base for power in body.atoms(sp.Pow) if power.exp.is_Rational and power.exp < 0)
    polynomials = (sp.Poly(base, x) for base in bases if base.has(x) and base.is_polynomial(x))
    poles = {root for poly in polynomials if poly.domain in (sp.ZZ, sp.QQ) for root in poly.ground_roots()}
    step = sp.Dummy(positive=True)
    for pole in poles:
        if (order := order_at(body, x, pole)) is None or order > -1:
            continue
        sides = {1: (lower <= pole) & (pole < upper), -1: (lower < pole) & (pole <= upper)}
        for side in (side for side, is_inside in sides.items() if Region().proves(is_inside)):
            near = sp.factor(body.xreplace({x: pole + side * step})) / step**order
            yield _sign(sp.powsimp(near).xreplace({step: 0}))


def _sign(expr: sp.Expr) -> int | None:
    if expr.has(sp.nan, sp.zoo, sp.I):
        return None
    return 1 if Region().proves(expr > 0) else -1 if Region().proves(expr < 0) else None
