"""The joint law of some terms, by listing every outcome of all that they are built on."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

MOST_OUTCOMES = 1500


class UnusableError(Exception):
    """The terms have no joint law, condition on a null event, or have too many outcomes."""


@dataclass(frozen=True, eq=False)
class Term:
    """A number, an event, a variable or a quantity, with its text in the sheet language.

    `law` gives {value: chance}. Its arguments are the joint law of `templates`, if there are any, and
    then the values of `parts`. Given those values, the term is independent of all that is not built on it.
    """

    text: str
    law: Callable
    parts: tuple = ()
    templates: tuple = ()
    is_draw: bool = False  # it has randomness of its own
    is_conditioned: bool = False  # it has no joint law with its templates
    is_symbol: bool = False  # it keeps its value inside a template, where all else is drawn anew
    is_named: bool = False  # its one part is its definition
    binds: tuple = ()
    slips: dict = field(default_factory=dict)  # its `law` under each misreading

    def __str__(self):
        return self.text

    @cached_property
    def symbols(self):
        if self.is_symbol:
            return {self}
        return set().union(*(term.symbols for term in self.parts + self.templates)) - set(self.binds)


def collected(pairs):
    """The law of (value, chance) pairs in which values may repeat."""
    law = defaultdict(Fraction)
    for value, chance in pairs:
        if chance:
            law[value] += chance
    return dict(law)


def in_order(terms, below):
    """The terms and all that `below` leads to, each once, and after what is below it."""
    found = {}

    def visit(term):
        if term not in found:
            for other in below(term):
                visit(other)
            found[term] = None

    for term in terms:
        visit(term)
    return list(found)


def ancestry(terms):
    return in_order(terms, lambda term: () if term.is_symbol else term.parts)


def origins(term):
    """The draws that a conditioned term is neither built on nor independent of."""
    draws = {t for t in ancestry(term.templates) if t.is_draw} if term.is_conditioned else set()
    return draws.union(*map(origins, draws))


class Reading:
    """The laws of terms at given values of the symbols. With a `slip`, those of a tempting misreading."""

    def __init__(self, values, slip=None):
        self.values, self.slip, self.known = values, slip, {}

    def law(self, term):
        return {value: chance for (value,), chance in self.joint((term,), self.values).items()}

    def value(self, quantity):
        (value,) = self.law(quantity)
        return value

    def joint(self, terms, world):
        """{values of the terms: chance}, in new draws that share only the symbols with `world`."""
        held = {symbol: world[symbol] for term in terms for symbol in term.symbols}
        key = terms, frozenset(held.items())
        if key not in self.known:
            self.known[key] = self._enumerated(terms, held)
        return self.known[key]

    def _enumerated(self, terms, held):
        order = [term for term in ancestry(terms) if term not in held]
        linked = order + [draw for term in order if term.is_conditioned for draw in origins(term)]
        if len(set(linked)) < len(linked):
            raise UnusableError("no joint law")
        worlds = [(held, Fraction(1))]
        for term in order:
            worlds = [
                ({**world, term: value}, chance * mass)
                for world, chance in worlds
                for value, mass in self._given(term, world).items()
                if mass
            ]
            if len(worlds) > MOST_OUTCOMES:
                raise UnusableError("too many outcomes")
        return collected((tuple(world[term] for term in terms), chance) for world, chance in worlds)

    def _given(self, term, world):
        if term.is_named and self.slip == "independence":
            return {value: chance for (value,), chance in self.joint(term.parts, world).items()}
        templates = [self.joint(term.templates, world)] if term.templates else []
        return term.slips.get(self.slip, term.law)(*templates, *(world[part] for part in term.parts))
