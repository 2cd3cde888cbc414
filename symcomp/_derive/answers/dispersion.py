"""A law as an exponential dispersion model: a(y) exp((y theta - kappa)/phi).

With variance phi V(mu), the canonical parameter has d theta = d mu/V, and d kappa = mu d mu/V. The law
is such a model just if what is left of its density, a(y), does not depend on the mean.
"""

from typing import NamedTuple

import sympy as sp

from symcomp._derive.algebra import merged_powers, tidy
from symcomp._derive.checks import Checker
from symcomp._derive.engine import closed_form, context_of, run
from symcomp._derive.identities import is_zero
from symcomp._derive.recognition import log_derivative
from symcomp._derive.records import Derivation, Finding, Statement, Step
from symcomp._laws.claims import Claim
from symcomp._laws.notation import plain
from symcomp._laws.parameters import is_whole
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, E, P, Pdf, Quantity, Var
from symcomp._laws.questions import Question
from symcomp._laws.region import Region
from symcomp._laws.support import support_of
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import InputError, OutOfReachError

_SECONDS = 10.0


class Density(NamedTuple):
    """The mass or the density of a law at a point y inside its support."""

    quantity: sp.Expr
    formula: sp.Expr
    y: sp.Symbol
    where: tuple[sp.Basic, ...]
    region: Region

    def term(self) -> tuple[sp.Expr | None, Region]:
        """The formula, with one term for a series: a score that all terms share is that of their sum."""
        formula, region, series = self.formula, self.region, self.formula.atoms(sp.Sum)
        if formula.has(Quantity, sp.Integral, sp.Piecewise) or len(series) > 1:
            return None, region
        for whole in series:
            region = region.given(*(index >= first for index, first, _ in whole.limits))
            formula = formula.xreplace({whole: whole.function})
        return formula, region


def density_of(subject: sp.Expr, region: Region) -> Density:
    y, support = sp.Dummy("y", real=True), support_of(subject, region)
    span = [is_whole(y), y >= support.lower] if support.whole else [y > support.lower]
    where = Region([*span, y <= support.upper if support.whole else y < support.upper]).conditions
    inside = region.given(*where)
    quantity = P(sp.Eq(subject, y)) if support.whole else Pdf(subject, y)
    return Density(
        quantity, tidy(run(quantity, context_of(inside, expand=True))[1].expr, inside), y, where, inside
    )


def dispersion_form(question: Question, region: Region) -> Derivation:
    subject = question.subject
    mean, variance = (tidy(closed_form(kind(subject), region).expr, region) for kind in (E, Var))
    if not mean.is_Symbol:
        raise InputError(
            f"dispersion_form needs the mean of {plain(subject)} to be one symbol, as in Tweedie(mu, phi, p)"
            f" or Gamma(a, scale=mu/a), but it is {plain(mean)}"
        )
    found = density_of(subject, region)
    left, density, y, where, inside = found
    phi, function = variance.as_independent(mean, as_Add=False)
    theta, kappa = (_antiderivative(slope / function, mean, region) for slope in (sp.S.One, mean))
    if theta is None or kappa is None or not _has_score(found, mean, (y - mean) / variance):
        raise OutOfReachError(
            f"{plain(subject)} was not found to be an exponential dispersion model in {mean}"
        )
    exponent = (y * theta - kappa) / phi
    rest = tidy((density * sp.exp(-exponent)).xreplace({mean: _simple_value(mean, region)}), inside)
    form = rest * sp.exp(exponent)
    lines = [
        (
            Var(subject),
            phi * function,
            phrase("The dispersion is {0} and the variance function {1}, since", phi, function),
            (),
        ),
        (left, density, phrase("The masses are" if isinstance(left, P) else "The density is"), where),
        (
            Diff.of(sp.log(left), mean),
            (y - mean) / variance,
            phrase("Its logarithm depends on the mean as it must:"),
            where,
        ),
    ]
    checker = Checker([left], inside.conditions)
    steps = tuple(
        Step("dispersion", right, words, checker.check(side, right), side, where=on)
        for side, right, words, on in lines
    )
    if checker.check(left, form) == "unchecked":
        raise OutOfReachError(f"the dispersion form of {plain(subject)} could not be checked")
    sentence = phrase("The canonical parameter is {0}, and the cumulant function is {1}.", theta, kappa)
    finding = Finding(
        (Statement(Claim(left, "=", form), where, phrase("Integrating in the mean gives")),), sentence
    )
    return Derivation(question, steps, region.conditions, finding=finding)


def _simple_value(mean: sp.Symbol, region: Region) -> sp.Expr:
    """Any admissible mean will do for a factor that does not depend on it."""
    bounds = [c for c in region.conditions if mean in c.free_symbols]
    rest = Region(c for c in region.conditions if c not in bounds)
    for value in (sp.S.Zero, sp.S.One, sp.S.Half):
        if all(rest.proves(c.xreplace({mean: value})) for c in bounds):
            return value
    return mean


def _antiderivative(slope: sp.Expr, mean: sp.Symbol, region: Region) -> sp.Expr | None:
    factor, power = merged_powers(slope, region).as_independent(mean, as_Add=False)
    base, exponent = power.as_base_exp()
    if base == mean and region.proves(sp.Ne(exponent, -1)):
        return factor * mean ** (exponent + 1) / (exponent + 1)
    if not slope.is_rational_function(mean):
        return None
    found = briefly(_SECONDS, lambda: sp.integrate(slope, mean))
    if found is None or found.has(sp.Integral, sp.RootSum, sp.Piecewise):
        return None
    flipped = {log: sp.log(-log.args[0]) for log in found.atoms(sp.log) if region.proves(log.args[0] < 0)}
    return tidy(found.xreplace(flipped), region)


def _has_score(density: Density, mean: sp.Symbol, score: sp.Expr) -> bool:
    term, inside = density.term()
    return term is not None and is_zero(log_derivative(term, mean) - score, inside, _SECONDS)
