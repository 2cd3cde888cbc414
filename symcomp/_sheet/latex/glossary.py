"""What the reader knows of a section before it reads a formula."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from symcomp._laws.vocabulary import LAWS, QUANTITIES
from symcomp._sheet.names import Names
from symcomp._sheet.syntax import Node

BINDERS = ("sum", "product", "integral", "limit")
_EVENTS = ("chain", "and", "or", "not")


@dataclass
class Glossary:
    names: Names
    symbols: frozenset[str]  # every name that stands as a value outside the dollar signs
    mentions_cf: bool  # so that i is the imaginary unit

    @cached_property
    def words(self) -> frozenset[str]:
        return self.symbols | self.names.functions.keys()

    @cached_property
    def variables(self) -> frozenset[str]:
        """The names that stand for something random."""
        found = {name for name, definition in self.names.values.items() if definition.is_law}
        for name, definition in self.names.values.items():
            if definition.body and _is_random(definition.body, found):
                found.add(name)
        return frozenset(found)

    @cached_property
    def process(self) -> str | None:
        """The name of the risk process, if there is just one."""
        values = self.names.values.items()
        found = [name for name, value in values if value.body and value.body.text == "RiskProcess"]
        return found[0] if len(found) == 1 else None

    def is_random(self, node: Node) -> bool:
        return _is_random(node, self.variables)

    def arity(self, function: str) -> int:
        return len(self.names.functions[function].parameters)


def _is_random(node: Node, variables: Collection[str]) -> bool:
    if node.kind == "call" and node.text in QUANTITIES:
        given = [part for last in node.parts[-1:] if last.kind == "given" for part in last.parts]
        return any(part.kind not in _EVENTS and _is_random(part, variables) for part in given)
    if (node.kind == "name" and node.text in variables) or (node.kind == "call" and node.text in LAWS):
        return True
    return any(_is_random(part, variables) for part in node.parts)


def free_names(node: Node) -> set[str]:
    if node.kind == "name":
        return {node.text}
    found = [free_names(part) for part in node.parts]
    if node.kind == "call" and node.text in BINDERS and len(found) > 2:
        found[:2] = [found[0] - found[1]]
    return set().union(*found)
