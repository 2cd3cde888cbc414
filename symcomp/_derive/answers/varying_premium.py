"""Ruin with exponential claims, when the income depends on the reserve."""

import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.records import Derivation
from symcomp._derive.shapes import fixed_law
from symcomp._laws.families.gamma import Gamma
from symcomp._laws.notation import plain
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff
from symcomp._laws.ranges import Integral
from symcomp._laws.risk import RiskProcess
from symcomp._runtime.deadline import briefly
from symcomp._runtime.errors import OutOfReachError

_SECONDS = 3.0


def with_extra_income(
    argument: Argument, risk: RiskProcess, extra: sp.Expr, reserve: sp.Symbol
) -> Derivation:
    """One more derivative removes the convolution, and leaves a linear equation for the slope of ruin."""
    x, u = sp.Dummy("x", real=True), reserve
    law, where = fixed_law(risk.claims, Gamma), (x > 0,)
    income = risk.premium + extra.xreplace({reserve: x})
    if law is None or law.shape != 1:
        raise OutOfReachError("ruin with an income that depends on the reserve needs exponential claims")
    if not argument.context.given(*where).proves(income >= risk.premium):
        raise OutOfReachError(f"undecided: the extra income {plain(extra)} must be shown not to be negative")
    time = _time_to_reach(income, x, argument)
    words = "Without claims the reserve needs a time to grow from 0 to {0}, whose slope is"
    argument.step(phrase(words, x), Diff.of(time, x), 1 / income, where)
    weight = sp.exp(risk.rate * time - law.rate * x)
    words = (
        "Differentiate the integro-differential equation once more: the convolution drops out, and the income"
        " times the slope of the ruin probability is a multiple of the solution of"
    )
    argument.step(phrase(words), Diff.of(weight, x), (risk.rate / income - law.rate) * weight, where)
    beyond, whole = (Integral(weight / income, (x, lower, sp.oo)) for lower in (u, sp.S.Zero))
    words = "The equation at 0 fixes the multiple. In it, integration by parts gives"
    argument.step(phrase(words), 1 + risk.rate * whole, law.rate * Integral(weight, (x, 0, sp.oo)))
    ruin = risk.rate * beyond / (law.rate * Integral(weight, (x, 0, sp.oo)))
    return argument.concluded(phrase("So from a reserve {0} the probability of ruin is {1}.", u >= 0, ruin))


def _time_to_reach(income: sp.Expr, x: sp.Symbol, argument: Argument) -> sp.Expr:
    proves = argument.context.proves
    signed = {s: sp.Dummy(positive=True) for s in income.free_symbols if s == x or proves(s > 0)}
    found = None
    if income.is_rational_function(x) and income.free_symbols <= signed.keys():
        found = briefly(_SECONDS, lambda: sp.integrate(1 / income.xreplace(signed), signed[x]))
    if found is None or found.has(sp.Integral, sp.RootSum, sp.Piecewise, sp.I):
        y = sp.Dummy("y", real=True)
        return Integral(1 / income.xreplace({x: y}), (y, 0, x))
    found = found - found.xreplace({signed[x]: 0})
    return sp.factor_terms(found).xreplace({mask: symbol for symbol, mask in signed.items()})
