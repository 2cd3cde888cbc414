"""How a law declares its parameters, and how a call is matched to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symcomp._laws.numbers import exact
from symcomp._runtime.errors import InputError


def is_whole(value: sp.Expr) -> sp.Basic:
    """The condition that `value` is an integer."""
    return sp.Contains(value, sp.S.Integers)


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take."""

    words: str
    conditions: Callable[[sp.Expr], Sequence[sp.Basic]]
    nested: bool = False  # a list or a table, not one expression
    event: bool = False  # a relation, or And, Or and Not of relations
    choices: tuple[str, ...] = ()  # the bare words that it may be, for a method


def one_of(*choices: str) -> Domain:
    return Domain(f"{', '.join(choices[:-1])} or {choices[-1]}", lambda x: (), choices=choices)


def chosen(what: str, domain: Domain, value: object) -> Str:
    """A method's name, from a sheet's bare word or from Python's text."""
    word = value.name if isinstance(value, Str) else value
    if not isinstance(word, str) or word not in domain.choices:
        raise InputError(f"{what} must be {domain.words}, not {word}")
    return Str(word)


REAL = Domain("a real number", lambda x: ())
POSITIVE = Domain("positive", lambda x: (x > 0,))
NONNEGATIVE = Domain("zero or more", lambda x: (x >= 0,))
PROBABILITY = Domain("strictly between 0 and 1", lambda x: (x > 0, x < 1))
WHOLE = Domain("a whole number, 0 or more", lambda x: (is_whole(x), x >= 0))
NATURAL = Domain("a whole number, 1 or more", lambda x: (is_whole(x), x > 0))
LIST = Domain("a list", lambda x: (), nested=True)
EVENT = Domain("an event such as N = 2 or X > d", lambda x: (), event=True)


@dataclass(frozen=True)
class Spelling:
    """Another way to give a parameter. `convert` takes the given value and the law."""

    domain: Domain
    convert: Callable[[sp.Expr, Any], sp.Expr]


@dataclass(eq=False)
class Parameter:
    """A class attribute of a law; on an instance it reads as the value in the declared convention."""

    domain: Domain = REAL
    spellings: Mapping[str, Spelling] = field(default_factory=dict)
    default: object = None
    optional: bool = False  # may be left out, and then reads as None
    keyword: bool = False  # books disagree, so the call must name it
    template: bool = False  # only its law is used: the variable is built on copies, not on this one
    edges: tuple[int, ...] = ()  # numbers on the border of the domain that still give a law
    refused: Mapping[str, str] = field(default_factory=dict)  # misleading keywords, with the remedy
    name: str = field(init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, law: Any, owner: type) -> Any:
        if law is None:
            return self
        for keyword, value in law.given.items():
            if keyword == self.name:
                return value
            if keyword in self.spellings:
                return self.spellings[keyword].convert(value, law)
        return None if self.default is None else exact(self.default)

    @property
    def keywords(self) -> tuple[str, ...]:
        return (self.name, *self.spellings)

    def domain_of(self, keyword: str) -> Domain:
        return self.domain if keyword == self.name else self.spellings[keyword].domain


def bind(
    law: str, parameters: Sequence[Parameter], positional: Sequence[object], named: Mapping[str, object]
) -> dict[str, sp.Basic]:
    """The arguments of a call by keyword, in the order of declaration."""
    usage = f"{law}({', '.join(p.name + '=' * p.keyword for p in parameters)})"
    if len(positional) > len(parameters):
        raise InputError(f"{law} got {len(positional)} arguments: write {usage}")
    _refuse_unknown(law, usage, parameters, named)
    given = {}
    for index, parameter in enumerate(parameters):
        offers = [(keyword, named[keyword]) for keyword in parameter.keywords if keyword in named]
        if index < len(positional):
            if parameter.keyword:
                raise InputError(_readings(law, parameter, positional[: index + 1]))
            offers.insert(0, (parameter.name, positional[index]))
        if len(offers) > 1:
            raise InputError(
                f"{law} got both {offers[0][0]} and {offers[1][0]}, which say the same: give one"
            )
        if offers:
            keyword, value = offers[0]
            domain = parameter.domain_of(keyword)
            given[keyword] = (
                chosen(f"{keyword} of {law}", domain, value)
                if domain.choices
                else _of_right_shape(law, keyword, domain, exact(value))
            )
        elif parameter.default is None and not parameter.optional:
            raise InputError(f"{law} needs {' or '.join(parameter.keywords)}: write {usage}")
    return given


def _refuse_unknown(
    law: str, usage: str, parameters: Sequence[Parameter], named: Mapping[str, object]
) -> None:
    known = [keyword for parameter in parameters for keyword in parameter.keywords]
    refused = {keyword: why for parameter in parameters for keyword, why in parameter.refused.items()}
    for keyword in named:
        if keyword in refused:
            raise InputError(f"{law} does not take {keyword}=: {refused[keyword]}")
        if keyword not in known:
            close = get_close_matches(keyword, known, n=1)
            remedy = f"did you mean {close[0]}=?" if close else f"write {usage}"
            raise InputError(f"{law} has no parameter {keyword}: {remedy}")


def _readings(law: str, parameter: Parameter, values: Sequence[object]) -> str:
    before = "".join(f"{value}, " for value in values[:-1])
    calls = " or ".join(f"{law}({before}{keyword}={values[-1]})" for keyword in parameter.keywords)
    others = "".join(f"; as for {keyword}=, {why}" for keyword, why in parameter.refused.items())
    return f"books disagree on this parameter of {law}, so name it: {calls}{others}"


def _of_right_shape(law: str, keyword: str, domain: Domain, value: sp.Basic) -> sp.Basic:
    is_event = isinstance(value, sp.logic.boolalg.Boolean) and not isinstance(value, sp.Expr)
    if not (is_event if domain.event else isinstance(value, sp.Tuple if domain.nested else sp.Expr)):
        raise InputError(f"{keyword} of {law} must be {domain.words}, not {value}")
    if value.has(sp.I):
        raise InputError(f"{keyword} of {law} must be real, not {value}")
    return value
