"""Whether a count's masses are log-concave or log-convex: whether p(k + 1)/p(k) falls or rises."""

import sympy as sp

from symcomp._derive.algebra import collected, solved_for
from symcomp._derive.checks import Checker
from symcomp._derive.engine import closed_form
from symcomp._derive.normal_form import as_rational_function
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Derivation, Finding, Statement, Step
from symcomp._derive.shapes import affine, law_of
from symcomp._laws.claims import Claim, Relation
from symcomp._laws.dependence import is_random, unfold
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.notation import plain
from symcomp._laws.parameters import is_whole
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, P, Pdf, Quantity
from symcomp._laws.questions import Question
from symcomp._laws.region import Region
from symcomp._laws.support import is_count, support_of
from symcomp._runtime.errors import InputError, OutOfReachError

_SHAPES: dict[int, tuple[str, Relation]] = {-1: ("log-concave", ">="), 1: ("log-convex", "<=")}

Trend = tuple[list[Step], sp.Expr, sp.Symbol, Region, tuple[int, ...]]


def log_concavity(question: Question, region: Region) -> Derivation:
    count = question.subject
    if not is_count(count, region):
        raise InputError(f"log_concavity takes a count, and {plain(count)} can take other values")
    k, support = sp.Dummy("k", real=True), support_of(count, region)
    span = Region([is_whole(k), k >= support.lower + 1, k <= support.upper - 1]).conditions
    found = _by_ratio(count, k, region.given(*span), span) or _by_mixing_density(count, region)
    steps, trend, variable, inside, signs = found or ([], sp.nan, k, region, ())
    statements = []
    for sign in signs:
        condition = _sign_condition(sign * trend, variable, inside)
        if condition is not None and not region.refutes(condition):
            shape, relation = _SHAPES[sign]
            claim = Claim(_mass(count, k) ** 2, relation, _mass(count, k - 1) * _mass(count, k + 1))
            where = Region([*span, *([] if region.proves(condition) else [condition])]).conditions
            statements.append(Statement(claim, where, phrase(f"So the masses of {{0}} are {shape}:", count)))
    if not statements:
        raise OutOfReachError(
            f"undecided: neither the ratio of the masses of {plain(count)} nor a mixing density shows"
            " that they are log-concave or log-convex; verify the inequality to look for a counterexample"
        )
    return Derivation(question, tuple(steps), region.conditions, finding=Finding(tuple(statements)))


def _mass(count: sp.Expr, k: sp.Expr) -> sp.Expr:
    return P(sp.Eq(count, k))


def _by_ratio(count: sp.Expr, k: sp.Symbol, region: Region, span: tuple[sp.Basic, ...]) -> Trend | None:
    before, now, after = (_mass(count, k + shift) for shift in (-1, 0, 1))
    ratio = as_rational_function(closed_form(now / before, region).expr, k, region)
    if ratio is None:
        return None
    ratio = collected(ratio, region)
    change = collected(sp.factor(ratio.xreplace({k: k + 1}) - ratio), region)
    lines = [
        (now / before, ratio, phrase("The ratio of neighbouring masses is")),
        (after / now - now / before, change, phrase("From one place to the next it changes by")),
    ]
    checker = Checker([now], region.conditions)
    steps = [
        Step("mass_ratio", right, words, checker.check(left, right), left, where=span)
        for left, right, words in lines
    ]
    return steps, change, k, region, (-1, 1)


def _by_mixing_density(count: sp.Expr, region: Region) -> Trend | None:
    """The Poisson kernel passes log-concavity on from the mixing density, and log-convexity on (0, oo)."""
    law = law_of(unfold(count), Poisson)
    if law is None or not is_random(law.lam):
        return None
    mixing, x = affine(law.lam), sp.Dummy("x", real=True)
    support = support_of(mixing.core, region)
    span = Region([x > support.lower, x < support.upper]).conditions
    inside = region.given(*span)
    density = closed_form(Pdf(mixing.core, x), inside).expr
    if (
        support.atoms
        or density.has(sp.Piecewise, sp.Abs)
        or any(x in q.free_symbols for q in density.atoms(Quantity))
    ):
        return None
    bend = collected(sp.together(log_derivative(density, x).diff(x)), inside)
    left = Diff.of(sp.log(Pdf(mixing.core, x)), x, sp.Integer(2))
    words = phrase("Mixed Poisson masses inherit their shape from the mixing density, and")
    step = Step(
        "mixing_density", bend, words, Checker([left], inside.conditions).check(left, bend), left, where=span
    )
    on_half_line = mixing.shift == 0 and support[:2] == (0, sp.oo)
    return [step], bend, x, inside, (-1, 1) if on_half_line else (-1,)


def _sign_condition(expr: sp.Expr, variable: sp.Symbol, region: Region) -> sp.Basic | None:
    """A condition on the parameters under which `expr` >= 0 for every value of `variable`."""
    if region.proves(expr >= 0):
        return sp.true
    sign, open_factors = 1, []
    for factor in sp.Mul.make_args(sp.factor(expr)):
        if region.proves(factor < 0):
            sign = -sign
        elif not region.proves(factor > 0):
            open_factors.append(factor)
    rest = sp.expand(sign * sp.Mul(*open_factors))
    if variable in rest.free_symbols or rest.is_number:
        return None
    return solved_for(rest >= 0, rest.free_symbols, region)
