"""How each law and function is written, and what docs/laws.md and docs/language.md say that it means."""

import operator
from dataclasses import replace
from fractions import Fraction
from math import ceil, comb, floor

from oracle.enumeration import Term, UnusableError, collected

MOST_COPIES = 8
FUNCTIONS = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({}*{})": operator.mul,
    "({}^2)": lambda x: x * x,
    "min({}, {})": min,
    "max({}, {})": max,
    "abs({})": abs,
    "floor({})": lambda x: Fraction(floor(x)),
    "indicator({})": Fraction,
    "{} = {}": operator.eq,
    "{} != {}": operator.ne,
    "{} < {}": operator.lt,
    "{} <= {}": operator.le,
    "{} > {}": operator.gt,
    "{} >= {}": operator.ge,
    "({} and {})": operator.and_,
    "({} or {})": operator.or_,
    "(not {})": operator.not_,
    "Constant({})": lambda c: c,
    "Layer({}, {})": lambda x, d: max(x - d, Fraction(0)),
    "Layer({}, {}, {})": lambda x, d, limit: min(max(x - d, Fraction(0)), limit),
}
OTHER_BOUNDARY = {
    "{} < {}": operator.le,
    "{} <= {}": operator.lt,
    "{} > {}": operator.ge,
    "{} >= {}": operator.gt,
}


def certain(function):
    return lambda *values: {function(*values): 1}


def written(value):
    return str(value) if value >= 0 else f"({value})"


def number(value):
    return Term(written(Fraction(value)), lambda: {Fraction(value): 1})


def symbol(name, *mixing):
    """A symbol of the sheet, or the one that `mixed` draws from `mixing`."""
    return Term(name, certain(lambda x: x), mixing, is_symbol=True)


def named(name, definition):
    return Term(name, certain(lambda x: x), (definition,), is_named=True)


def applied(form, *parts):
    slips = {"boundary": certain(OTHER_BOUNDARY[form])} if form in OTHER_BOUNDARY else {}
    return Term(form.format(*parts), certain(FUNCTIONS[form]), parts, slips=slips)


def listed(terms):
    return ", ".join(map(str, terms))


def _choice(text, values, weights):
    def law(*drawn):
        return collected(zip(drawn[: len(values)], drawn[len(values) :], strict=True))

    return Term(text, law, (*values, *weights), is_draw=True)


def discrete(values, weights):
    rows = listed(f"{value}: {weight}" for value, weight in zip(values, weights, strict=True))
    return _choice(f"Discrete({{{rows}}})", values, weights)


def mixture(components, weights):
    return _choice(f"Mixture([{listed(components)}], [{listed(weights)}])", components, weights)


def _successes(n, p):
    if n > MOST_COPIES:
        raise UnusableError("too many trials")
    return {Fraction(k): comb(int(n), k) * p**k * (1 - p) ** int(n - k) for k in range(int(n) + 1)}


def bernoulli(p):
    return Term(f"Bernoulli({p})", lambda p: _successes(1, p), (p,), is_draw=True)


def binomial(n, p):
    return Term(f"Binomial({n}, {p})", _successes, (n, p), is_draw=True)


def thinned(count, p):
    return replace(binomial(count, p), text=f"Thinned({count}, {p})")


def compound(count, claim):
    def total(claims, n):
        law = {Fraction(0): 1}
        if n > MOST_COPIES or len(claims) > MOST_COPIES:
            raise UnusableError("too many claims")
        for _ in range(int(n)):
            law = collected((s + x, a * b) for s, a in law.items() for (x,), b in claims.items())
        return law

    slips = {"product": lambda claims, n: collected((n * x, chance) for (x,), chance in claims.items())}
    return Term(f"Compound({count}, {claim})", total, (count,), (claim,), is_draw=True, slips=slips)


def mixed(law, theta):
    (mixing,) = theta.parts
    text = f"Mixed({law}, {theta}, {mixing})"
    return Term(text, certain(lambda *values: values[-1]), (mixing, theta, law), binds=(theta,))


def restricted(joint, keeps):
    """The law of the first term of a joint law, given that `keeps` holds of the values of all."""
    kept = collected((values[0], chance) for values, chance in joint.items() if keeps(*values))
    total = sum(kept.values())
    if not total:
        raise UnusableError("a null event")
    return {value: chance / total for value, chance in kept.items()}


def _conditioned(text, law, parts, templates):
    return Term(text, law, parts, templates, is_draw=True, is_conditioned=True)


def given(source, event):
    def law(joint):
        return restricted(joint, lambda _, holds: holds)

    return _conditioned(f"Given({source}, {event})", law, (), (source, event))


def truncated(source, k):
    def law(counts, k):
        return restricted(counts, lambda n: n >= k)

    return _conditioned(f"Truncated({source}, {k})", law, (k,), (source,))


def zero_modified(source, p0):
    def law(counts, p0):
        positive = restricted(counts, lambda n: n > 0)
        return {Fraction(0): p0} | {n: (1 - p0) * chance for n, chance in positive.items()}

    return _conditioned(f"ZeroModified({source}, {p0})", law, (p0,), (source,))


ROUNDINGS = {
    "floor": lambda x: [(floor(x), 1)],
    "ceil": lambda x: [(ceil(x), 1)],
    "round": lambda x: [(floor(x + Fraction(1, 2)), 1)],
    "unbiased": lambda x: [(floor(x), 1 - x % 1), (floor(x) + 1, x % 1)],
}


def discretized(source, step, method):
    def law(sources, step):
        return collected(
            (k * step, chance * share)
            for (x,), chance in sources.items()
            for k, share in ROUNDINGS[method](x / step)
        )

    return _conditioned(f"Discretized({source}, {step}, {method})", law, (step,), (source,))
