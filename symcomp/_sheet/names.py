"""The names that a section defines, and what a name means at a place in a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from symcomp._runtime.errors import InputError
from symcomp._sheet.source import SheetError, Span
from symcomp._sheet.syntax import Node

CONSTANTS = {"pi": sp.pi, "e": sp.E, "oo": sp.oo, "I": sp.I}


def symbol(name: str) -> sp.Symbol:
    """What an undeclared name stands for."""
    return sp.Symbol(name, real=True)


class SpoiltError(SheetError):
    """A line that may be fine in itself, but rests on one that could not be read."""

    @classmethod
    def by(cls, cause: SheetError, span: Span) -> "SpoiltError":
        if isinstance(cause, SpoiltError):
            return cls(cause.message, span)
        return cls(f"this rests on line {cause.span.line}, which cannot be read: {cause.message}", span)


@dataclass
class Definition:
    """`name ~ body`, `name := body` or `name(parameters) := body`."""

    name: str
    span: Span
    is_law: bool = False
    parameters: tuple[str, ...] = ()
    body: Node | None = None
    error: SheetError | None = None
    value: sp.Basic | None = None  # once it has been built; never for a function


@dataclass
class Names:
    """Values and functions are looked up apart, so that `p(k)` and `gamma(gamma)` both read well."""

    values: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)

    def add(self, definition: Definition) -> None:
        table = self.functions if definition.parameters else self.values
        first = table.setdefault(definition.name, definition)
        if first is not definition:
            first.error = definition.error = SheetError(
                f"{definition.name} is already defined on line {first.span.line}:"
                " choose another name, or start a new section with ##",
                definition.span,
            )


@dataclass(frozen=True)
class Scope:
    """What enclosing calls and operations have bound."""

    local: Mapping[str, sp.Basic] = field(default_factory=dict)
    # A symbol that a sum or a derivative runs over also runs inside variables and abbreviations.
    running: Mapping[sp.Symbol, sp.Dummy] = field(default_factory=dict)
    parameters: frozenset[str] = frozenset()  # those of `local` that are arguments of a function
    summed: frozenset[sp.Dummy] = frozenset()  # what sums, products and integrals run over
    passed: frozenset[sp.Dummy] = frozenset()  # those of them that a function was given as an argument

    def binding(self, name: str, dummy: sp.Dummy, is_summed: bool) -> "Scope":
        running = self.running if name in self.parameters else {**self.running, symbol(name): dummy}
        summed = self.summed | {dummy} if is_summed else self.summed
        return replace(self, local={**self.local, name: dummy}, running=running, summed=summed)

    def calling(self, arguments: Mapping[str, sp.Basic]) -> "Scope":
        passed = self.passed | (self.summed & sp.Tuple(*arguments.values()).free_symbols)
        return replace(self, local=arguments, parameters=frozenset(arguments), passed=passed)

    def outer(self, value: sp.Basic) -> sp.Basic:
        """A symbol or a definition of the section, as it reads here."""
        value = value.xreplace(self.running)
        if clashes := self.passed & value.free_symbols:
            raise two_meanings(min(dummy.name for dummy in clashes))
        return value


def two_meanings(name: str) -> InputError:
    return InputError(
        f"{name} is both what this runs over and a parameter of a definition that it uses: choose another"
        f" letter, or write the definition out here if its {name} is to run too"
    )
