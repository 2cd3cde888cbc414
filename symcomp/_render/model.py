"""The model and its conditions, as the sentences that open a derivation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import Formatter

import sympy as sp

from symcomp._laws.custom import Custom
from symcomp._laws.dependence import ancestry, entangled, parents, variables
from symcomp._laws.family import Count, Family
from symcomp._laws.generic import Generic, GenericCount
from symcomp._laws.modified import Conditioned, Layer, Thinned, ZeroModified
from symcomp._laws.operations import Compound, Defined, Mixed, Mixture
from symcomp._laws.phrase import Phrase
from symcomp._laws.process import period_of
from symcomp._laws.reshaped import Equilibrium
from symcomp._laws.risk import RiskProcess
from symcomp._laws.variable import Composite, Law, Variable
from symcomp._render import probability
from symcomp._render.boxes import Box
from symcomp._render.formula import Setter

Sentence = list[str | Box]  # our own words, with formulas between them


def sentence(setter: Setter, phrase: Phrase) -> Sentence:
    setter = replace(setter, small=True)
    parts: Sentence = []
    for words, field, _, _ in Formatter().parse(phrase.template):
        parts += [words] if field is None else [words, setter(phrase.parts[int(field)])]
    return parts


def joined(boxes: Sequence[Box], between: str) -> Sentence:
    listed: Sentence = [part for box in boxes for part in (between, box)]
    return listed[1:]


def distributed(setter: Setter, subject: sp.Expr, law: sp.Expr) -> Box:
    shown = probability.law(setter, law) if isinstance(law, Variable) else setter(law)
    return setter.style.related(setter(subject), " ~ ", shown)


def model(setter: Setter) -> list[Sentence]:
    """One sentence for each variable, and then what is independent of what."""
    setter = replace(setter, small=True)
    return [*(_described(setter, variable) for variable in setter.names.variables), *_independence(setter)]


def _described(setter: Setter, variable: Variable) -> Sentence:
    law, name = variable.law, setter(variable)
    if isinstance(law, Defined):
        return [setter.style.related(name, " = ", setter(law.expression))]
    if isinstance(law, Compound):
        said, period = _compound(setter, name, law), period_of(variable)
        return (
            [*said, ": the claims from time ", setter(period[0]), " to ", setter(period[1])]
            if period
            else said
        )
    if isinstance(law, Mixture):
        pairs = zip(law.components, law.weights, strict=True)
        return [name, " equals ", *_and([[setter(x), " with probability ", setter(w)] for x, w in pairs])]
    if (
        isinstance(law, Mixed)
        and (whole := law.law.xreplace({law.theta: law.mixing})) in setter.names.variables
    ):
        return [
            name,
            " has the law of ",
            setter(whole),
            ", with one draw of ",
            setter(law.mixing),
            " for all terms",
        ]
    if isinstance(law, Mixed):
        inner = setter.binding(law.theta)
        drawn: Sentence = [", where ", inner(law.theta), " is one draw of ", setter(law.mixing)]
        return [name, " has the law of ", inner(law.law), *drawn]
    if (operation := _operation(setter, law)) is not None:
        return [name, *operation]
    stated: Sentence = (
        _generic(setter, name, law) if isinstance(law, Generic) else [distributed(setter, variable, variable)]
    )
    if isinstance(law, Composite) and set(variables(law.definition())) <= set(setter.names.variables):
        return [*stated, ", which means ", setter.style.related(name, " = ", setter(law.definition()))]
    if isinstance(law, Family | Generic) and parents(variable):
        return [*stated, ", given ", *_and([[setter(parent)] for parent in parents(variable)])]
    return stated


def _operation(setter: Setter, law: Law) -> Sentence | None:
    """What follows the name, for a law that is made from another one or from a user's function."""
    if isinstance(law, Conditioned):
        return [" has the law of ", setter(law.source), " given ", setter(law.event)]
    if isinstance(law, ZeroModified):
        rest: Sentence = [
            ", and otherwise has the law of ",
            setter(law.source),
            " given that this is positive",
        ]
        return [" is 0 with probability ", setter(law.p0), *rest]
    if isinstance(law, Thinned):
        kept: Sentence = [" events that are kept, each independently with probability ", setter(law.p)]
        return [" counts those of the ", setter(law.count), *kept]
    if isinstance(law, Layer):
        limit: Sentence = [] if law.limit == sp.oo else [", up to a limit of ", setter(law.limit)]
        return [" is the part of ", setter(law.claim), " above the retention ", setter(law.d), *limit]
    if isinstance(law, RiskProcess):
        income: Sentence = [", and premiums at the rate ", setter(law.premium)]
        return [
            " is a risk process with claims like ",
            setter(law.claims),
            " at the Poisson rate ",
            setter(law.rate),
            *income,
        ]
    if isinstance(law, Equilibrium):
        return [
            " has the equilibrium law of ",
            setter(law.source),
            ", whose density is its tail over its mean",
        ]
    if isinstance(law, Custom):
        inner, is_count = setter.binding(law.symbol), isinstance(law, Count)
        what = " has masses proportional to " if is_count else " has a density proportional to "
        return [
            what,
            inner(law.f),
            " for ",
            inner(law.symbol),
            " from ",
            setter(law.a),
            " to ",
            setter(law.b),
        ]
    return None


def _compound(setter: Setter, name: Box, law: Compound) -> Sentence:
    total, claim = probability.sum_of_copies(setter, law), setter(law.claim)
    if total is None:
        said: Sentence = [name, " is the sum of ", setter(law.count), " independent copies of ", claim]
    else:
        said = [setter.style.related(name, " = ", total), ", a sum of independent copies of ", claim]
    if counts := variables(law.count):
        said += [" that are independent of ", *_and([[setter(count)] for count in counts])]
    unshown = (*variables(law.claim), *_drawn_once(setter, law))
    if drawn := [parent for parent in ancestry(law.claim) if parent not in unshown]:
        said += [", each with its own ", *_and([[setter(parent)] for parent in drawn])]
    return said


def _drawn_once(setter: Setter, part: Compound) -> Iterator[Variable]:
    """The mixing variables that all terms of a sum share, because the sum lies inside their mixture."""
    for law in (variable.law for variable in setter.names.variables):
        if isinstance(law, Mixed):
            inside = {variable.tag.identity for variable in law.law.atoms(Variable)}
            if part.variable.tag.identity in inside and not law.law.has(law.mixing):
                yield from ancestry(law.mixing)


def _generic(setter: Setter, name: Box, law: Generic) -> Sentence:
    style = setter.style
    if isinstance(law, GenericCount):
        values = style.listed([style.sign(sign) for sign in "012…"])
    else:
        values = style.bracket(style.listed([style.sign("0"), style.sign("∞")]), "[)")
    known: list[Sentence] = [[f"{keyword} ", setter(value)] for _, keyword, value in law.arguments()]
    return [name, " has any law on ", values, *([" with ", *_and(known)] if known else [])]


def _independence(setter: Setter) -> Iterator[Sentence]:
    siblings: dict[tuple[Variable, ...], list[Variable]] = {}
    # A variable has no joint law with what it was taken from, nor have the parts of two such variables.
    own = [v for v in setter.names.variables if not any(ancestor.law.origins() for ancestor in ancestry(v))]
    own = [variable for variable in own if variable.law.is_variable]
    tangled = {max(pair, key=lambda v: v.tag.identity) for pair in entangled(sp.Tuple(*own))}
    sums = [v for v in setter.names.variables if isinstance(v.law, Compound) and v not in tangled]
    for variable in (variable for variable in own if variable not in tangled):
        if variable not in sums and (isinstance(variable.law, Family | Generic) or not parents(variable)):
            siblings.setdefault(parents(variable), []).append(variable)
    for sources, group in siblings.items():
        if len(group) > 1:
            given = [", given ", *_and([[setter(source)] for source in sources])] if sources else []
            yield [*_and([[setter(variable)] for variable in group]), " are independent", *given]
    claims = [total.law.claim for total in sums if isinstance(total.law, Compound)]
    copied = ancestry(sp.Tuple(*claims))  # a sum that another one copies has no joint law with it
    if len(sums := [total for total in sums if total not in copied]) > 1:
        yield [*_and([[setter(variable)] for variable in sums]), " have no copies in common"]


def _and(items: Sequence[Sentence]) -> Sentence:
    joined = list(items[0])
    for index, item in enumerate(items[1:], 2):
        joined += [" and " if index == len(items) else ", ", *item]
    return joined
