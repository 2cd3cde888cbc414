"""Quantities, from their definitions. Each is a term too, so one may stand inside another."""

from fractions import Fraction
from itertools import accumulate
from math import comb

from oracle.constructs import certain, restricted, written
from oracle.enumeration import Term


def mean(law, function=lambda x: x):
    return sum((function(x) * chance for x, chance in law.items()), Fraction(0))


def cumulant(law, order):
    lower = (
        comb(int(order) - 1, j - 1) * cumulant(law, j) * mean(law, lambda x, j=j: x ** (order - j))
        for j in range(1, int(order))
    )
    return mean(law, lambda x: x**order) - sum(lower)


def steps(law):
    """Each value, with the distribution function there."""
    return list(zip(sorted(law), accumulate(law[x] for x in sorted(law)), strict=True))


def tvar(law, level):
    """The mean of the quantiles above the level: each value counts for the levels at which it is one."""
    return sum(x * min(max(top - level, 0), law[x]) for x, top in steps(law)) / (1 - level)


SUMMARIES = {"E": mean, "P": mean, "Var": lambda law: mean(law, lambda x: x * x) - mean(law) ** 2}
AT_A_POINT = {
    "quantile": lambda law, level: next(x for x, top in steps(law) if top >= level),
    "tvar": tvar,
    "stop_loss": lambda law, d: mean(law, lambda x: max(x - d, 0)),
    "pgf": lambda law, z: mean(law, lambda n: z**n),
    "cumulant": cumulant,
}
OTHER_BOUNDARY = {
    "quantile": lambda law, level: next(x for x, top in steps(law) if top > level),
    "tvar": lambda law, level: mean(
        restricted({(x,): c for x, c in law.items()}, lambda x: x >= AT_A_POINT["quantile"](law, level))
    ),
}


def _of_law(function, *point):
    return certain(lambda joint: function({x: chance for (x,), chance in joint.items()}, *point))


def summary(name, subject):
    return Term(f"{name}({subject})", _of_law(SUMMARIES[name]), templates=(subject,))


def given_event(name, subject, event):
    def value(joint):
        return SUMMARIES[name](restricted(joint, lambda _, holds: holds))

    return Term(f"{name}({subject} | {event})", certain(value), templates=(subject, event))


def given_variable(name, subject, variable):
    def value(joint, drawn):
        return SUMMARIES[name](restricted(joint, lambda _, other: other == drawn))

    return Term(f"{name}({subject} | {variable})", certain(value), (variable,), (subject, variable))


def at_point(name, subject, point):
    slips = {"boundary": _of_law(OTHER_BOUNDARY[name], point)} if name in OTHER_BOUNDARY else {}
    text = f"{name}({subject}, {written(point)})"
    return Term(text, _of_law(AT_A_POINT[name], point), templates=(subject,), slips=slips)


def covariance(first, second):
    def value(joint):
        return mean(joint, lambda v: v[0] * v[1]) - mean(joint, lambda v: v[0]) * mean(joint, lambda v: v[1])

    return Term(f"Cov({first}, {second})", certain(value), templates=(first, second))
