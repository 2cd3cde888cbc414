"""The model and its conditions, as the sentences that open a derivation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from string import Formatter

import sympy as sp

from symcomp._laws.dependence import ancestry, entangled, parents
from symcomp._laws.family import Family
from symcomp._laws.generic import Generic
from symcomp._laws.operations import Compound
from symcomp._laws.phrase import Phrase, listing
from symcomp._laws.region import Region
from symcomp._laws.support import is_count
from symcomp._laws.variable import Composite, Variable
from symcomp._render import probability
from symcomp._render.boxes import Box
from symcomp._render.formula import Setter

Sentence = list[str | Box]  # our own words, with formulas between them


def sentence(setter: Setter, phrase: Phrase) -> Sentence:
    setter = replace(setter, small=True)
    parts: Sentence = []
    for words, field, form, _ in Formatter().parse(phrase.template):
        parts += [words] if field is None else [words, *_FORMS[form or ""](setter, phrase.parts[int(field)])]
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
    inner = reduce(Setter.binding, variable.law.bound_symbols(), setter)
    return _said(inner, variable.law.wording(setter.names.variables))


def _said(setter: Setter, clauses: Iterable[Phrase]) -> Sentence:
    return [part for clause in clauses for part in sentence(setter, clause) if part != ""]


def _definition(setter: Setter, variable: Variable) -> Sentence:
    assert isinstance(variable.law, Composite)
    return [setter.style.related(setter(variable), " = ", setter(variable.law.definition()))]


def _meaning(setter: Setter, variable: Variable) -> Sentence:
    is_named = set(parents(variable)) <= set(setter.names.variables)
    return [", which means ", *_definition(setter, variable)] if is_named else []


def _sum(setter: Setter, variable: Variable) -> Sentence:
    assert isinstance(variable.law, Compound)
    if (total := probability.sum_of_copies(setter, variable.law)) is None:
        return [setter(variable), " is the sum of ", setter(variable.law.count)]
    return [setter.style.related(setter(variable), " = ", total), ", a sum of"]


def _values(setter: Setter, variable: Variable) -> Sentence:
    style = setter.style
    if is_count(variable, Region()):
        return [style.listed([style.sign(sign) for sign in "012…"])]
    return [style.bracket(style.listed([style.sign("0"), style.sign("∞")]), "[)")]


# How a phrase sets a part, by the word after the colon in its field.
_FORMS: dict[str, Callable[[Setter, sp.Basic], Sentence]] = {
    "": lambda setter, part: [setter(part)],
    "law": lambda setter, variable: [distributed(setter, variable, variable)],
    "definition": _definition,
    "meaning": _meaning,
    "sum": _sum,
    "values": _values,
}


def _independence(setter: Setter) -> Iterator[Sentence]:
    siblings: dict[tuple[Variable, ...], list[Variable]] = {}
    # A variable has no joint law with what it was taken from, nor have the parts of two such variables.
    own = [v for v in setter.names.variables if not any(ancestor.law.origins() for ancestor in ancestry(v))]
    own = [variable for variable in own if variable.law.is_variable]
    tangled = {max(pair, key=lambda v: v.tag.identity) for pair in entangled(sp.Tuple(*own))}
    sums = [v for v in setter.names.variables if v.law.copied() is not None and v not in tangled]
    for variable in (variable for variable in own if variable not in tangled):
        if variable not in sums and (isinstance(variable.law, Family | Generic) or not parents(variable)):
            siblings.setdefault(parents(variable), []).append(variable)
    for sources, group in siblings.items():
        if len(group) > 1:
            said = [
                *listing("", "{0}", group),
                Phrase(" are independent"),
                *listing(", given ", "{0}", sources),
            ]
            yield _said(setter, said)
    claims = [total.law.copied() for total in sums]
    copied = ancestry(sp.Tuple(*claims))  # a sum that another one copies has no joint law with it
    if len(sums := [total for total in sums if total not in copied]) > 1:
        yield _said(setter, [*listing("", "{0}", sums), Phrase(" have no copies in common")])
