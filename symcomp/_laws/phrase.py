"""A sentence with mathematics in it, which each output format sets in its own way."""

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
