"""The tree that a grammar hands to the builder. It does not depend on the notation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from symcomp._sheet import limits
from symcomp._sheet.source import SheetError, Span

Kind = Literal[
    "number",  # text: its digits as printed
    "name",  # text: its canonical spelling
    "latex",  # text: what stands between the dollar signs
    "continuous",  # parts: a variable whose f_X must be a density, as books also write masses so
    "add",
    "negative",
    "multiply",
    "reciprocal",
    "power",
    "factorial",
    "call",  # text: the name; parts: the arguments, and perhaps last a "given"
    "given",
    "list",
    "table",  # parts: tuples of two
    "tuple",
    "chain",  # parts: a side, a "relation", a side, ...
    "relation",  # text: its canonical sign
    "tolerance",  # parts: a number and how far it may be off
    "integer",
    "and",
    "or",
    "not",
]


@dataclass(frozen=True)
class Node:
    kind: Kind
    span: Span
    parts: tuple["Node", ...] = ()
    text: str = ""
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", 1 + max((part.depth for part in self.parts), default=0))
        if self.depth > limits.NESTING:
            raise SheetError(f"this is nested too deeply: the limit is {limits.NESTING} levels", self.span)

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()
