"""The model and the conditions that stand before a formula, and what several formulas have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symcomp._laws.region import Region
from symcomp._laws.validity import is_finiteness
from symcomp._render.conditions import stated
from symcomp._render.formula import Setter
from symcomp._render.model import Sentence, joined, model


@dataclass(frozen=True)
class Opening:
    setter: Setter
    described: dict[str, Sentence]  # by the variable's name as it is set
    remarks: Sequence[Sentence]
    conditions: Sequence[sp.Basic]
    symbols: frozenset[sp.Symbol]  # whose own assumptions are stated too

    @classmethod
    def of(
        cls,
        setter: Setter,
        subject: sp.Basic,
        conditions: Sequence[sp.Basic],
        notation: Sequence[Sentence] = (),
    ) -> "Opening":
        sentences, names = model(setter), [setter(variable).code for variable in setter.names.variables]
        remarks = [*sentences[len(names) :], *notation]
        described = dict(zip(names, sentences, strict=False))
        return cls(setter, described, remarks, conditions, frozenset(subject.free_symbols))

    @property
    def model(self) -> list[Sentence]:
        return [*self.described.values(), *self.remarks]

    @property
    def ranges(self) -> Sentence:
        return joined(stated(self.setter, self.conditions, self.symbols), "; ")

    def without(self, known: "Opening") -> "Opening":
        """What is left to say to a reader who has seen `known`."""
        region = Region(known.conditions)
        return Opening(
            self.setter,
            {n: said for n, said in self.described.items() if not _begins(known.described.get(n, []), said)},
            [said for said in self.remarks if not _is_covered(said, known.remarks)],
            [
                c
                for c in self.conditions
                if c not in known.conditions and (is_finiteness(c) or not region.proves(c))
            ],
            self.symbols - known.symbols,
        )


def shared(derived: Sequence[Opening], claimed: Sequence[Opening]) -> Opening:
    """What holds throughout a section. A derivation keeps its own model if our names in it clash."""
    described: dict[str, Sentence] = {}
    remarks: list[Sentence] = []
    for opening in derived:
        pairs = [(described.get(name, said), said) for name, said in opening.described.items()]
        if all(_begins(old, new) or _begins(new, old) for old, new in pairs):
            described |= {
                name: max(pair, key=len) for name, pair in zip(opening.described, pairs, strict=True)
            }
            remarks += [said for said in opening.remarks if not _is_notation(said) or len(derived) == 1]
    for opening in claimed:
        if new := {name: said for name, said in opening.described.items() if name not in described}:
            described |= new
            remarks += opening.remarks
    kept: list[Sentence] = []
    for said in sorted(remarks, key=lambda said: (_is_notation(said), -len(said))):
        kept += [] if _is_covered(said, kept) else [said]
    openings = [*derived, *claimed]
    symbols = frozenset().union(*(opening.symbols for opening in openings))
    return replace(
        openings[0], described=described, remarks=kept, conditions=_common(openings), symbols=symbols
    )


def _common(openings: Sequence[Opening]) -> list[sp.Basic]:
    """The conditions that each formula has too, unless it is not about their symbols."""
    scopes = [(o, Region(o.conditions), o.symbols | sp.Tuple(*o.conditions).free_symbols) for o in openings]
    return [
        c
        for c in dict.fromkeys(c for opening in openings for c in opening.conditions)
        if not any(symbol.is_Dummy for symbol in c.free_symbols)
        and all(
            c in o.conditions or not c.free_symbols <= used or (region.proves(c) and not is_finiteness(c))
            for o, region, used in scopes
        )
    ]


def _begins(said: Sentence, start: Sentence) -> bool:
    return said[: len(start)] == start


def _is_notation(said: Sentence) -> bool:
    return isinstance(said[0], str)


def _is_covered(said: Sentence, others: Sequence[Sentence]) -> bool:
    """Whether another remark says the same of these variables, in any order, and perhaps of more."""

    def condition(remark: Sentence) -> Sentence:
        return remark[remark.index(", given ") :] if ", given " in remark else []

    return any(set(said) <= set(other) and condition(said) == condition(other) for other in others)
