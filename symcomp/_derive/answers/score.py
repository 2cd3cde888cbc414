"""A maximum likelihood estimator in closed form, from its score equation.

Where the score is a(theta) T(y) + b(theta), its sum over a sample vanishes where the mean of T is -b/a.
"""

import sympy as sp

from symcomp._derive.algebra import collected, tidy
from symcomp._derive.answers.dispersion import Density, density_of
from symcomp._derive.checks import Checker
from symcomp._derive.engine import closed_form
from symcomp._derive.identities import is_zero
from symcomp._derive.normal_form import NormalForm
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Derivation, Finding, Statement, Step
from symcomp._laws.claims import Claim
from symcomp._laws.notation import plain
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, E, P
from symcomp._laws.questions import Question
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._runtime.deadline import stretched
from symcomp._runtime.errors import InputError, OutOfReachError


def estimator(question: Question, region: Region) -> Derivation:
    subject, theta = question.args
    if theta not in subject.free_symbols:
        raise InputError(
            f"estimator takes a law and one of its symbols, and {plain(theta)} is none of {plain(subject)}"
        )
    density = density_of(subject, region)
    score = _score(subject, density, theta, region)
    rest, moving = score.as_independent(density.y, as_Add=True)
    weight, statistic = sp.factor_terms(moving).as_independent(density.y, as_Add=False)
    mean, m = E(statistic.xreplace({density.y: subject})), sp.Dummy("m", real=True)
    top = sp.fraction(sp.factor(weight * m + rest))[0].as_independent(m, as_Add=False)[1]
    slope = top.diff(theta)
    if statistic.has(theta) or slope == 0 or slope.has(theta):
        raise OutOfReachError(
            f"the score equation for {theta} has no closed solution: symcomp fit solves it in numbers"
        )
    solution = collected(sp.cancel(theta - top / slope), region).xreplace({m: mean})
    lines = [
        (density.quantity, density.formula, phrase("An observation has the likelihood"), density.where),
        (
            Diff.of(sp.log(density.quantity), theta),
            tidy(score, density.region),
            phrase("So its score is"),
            density.where,
        ),
        (
            mean,
            collected(-rest / weight, region),
            phrase("The scores of a sample add up to 0 where its mean matches"),
            (),
        ),
    ]
    checker = Checker([density.quantity], density.region.conditions)
    steps = tuple(
        Step("score", right, words, checker.check(left, right), left, where=on)
        for left, right, words, on in lines
    )
    solved = Statement(
        Claim(theta, "=", solution), (), phrase("Solving gives"), check=checker.check(theta, solution)
    )
    sentence = phrase("The estimator is this, with the sample's mean in place of the expectation.")
    return Derivation(question, steps, region.conditions, finding=Finding((solved,), sentence))


def _score(subject: sp.Expr, density: Density, theta: sp.Symbol, region: Region) -> sp.Expr:
    support = support_of(subject, region)
    term, inside = density.term()
    if term is None or theta in sp.Tuple(*support[:2]).free_symbols:
        raise OutOfReachError(
            f"the likelihood of {plain(subject)} has no score equation for {theta} in closed form"
        )
    table = NormalForm(inside)
    score = sp.expand_mul(table.meaning(sp.cancel(table.of(log_derivative(term, theta)))))
    at_atom = sp.S.Zero
    if support.atoms and support.density:  # the atom at 0 must obey the same equation
        atom = closed_form(P(sp.Eq(subject, 0)), region).expr
        at_atom = log_derivative(atom, theta) - score.xreplace({density.y: 0})
    if not score.free_symbols <= density.quantity.free_symbols or not is_zero(at_atom, region, stretched(5)):
        raise OutOfReachError(
            f"the score equation for {theta} has no closed solution: symcomp fit solves it in numbers"
        )
    return score
