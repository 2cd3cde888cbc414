"""A sentence with mathematics in it, which each output format sets in its own way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Phrase:
    """`template` is our own plain words, with {0}, {1}, ... where the `parts` stand."""

    template: str
    parts: tuple[sp.Basic, ...] = ()

    def __str__(self) -> str:
        return self.template.format(*self.parts)


def phrase(template: str, *parts: sp.Basic) -> Phrase:
    return Phrase(template, parts)


def listing(opening: str, template: str, *columns: Sequence[sp.Basic]) -> Iterator[Phrase]:
    """The opening, and the template for each row, as in "a, b and c". Nothing if there is no row."""
    for index, row in enumerate(zip(*columns, strict=True), 1):
        yield Phrase(
            (opening if index == 1 else " and " if index == len(columns[0]) else ", ") + template, row
        )
