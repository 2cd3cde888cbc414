"""A sheet as it was read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symcomp._laws.claims import Claim, Setting
from symcomp._sheet.source import SheetError, Span


@dataclass(frozen=True)
class ClaimLine:
    """A claim with its links, or any line that could not be read, with its error."""

    label: str | None
    span: Span
    links: tuple[Claim, ...] = ()
    error: SheetError | None = None
    read: str | None = None  # in plain notation, if it was written with LaTeX
    model_read: tuple[str, ...] = ()  # likewise, the section's definitions and assumptions
    assumptions: tuple[sp.Basic, ...] = ()  # its own, beside those of its section


@dataclass(frozen=True)
class Request:
    """`derive expr`, or a bare expression."""

    label: str | None
    span: Span
    expr: sp.Expr


@dataclass(frozen=True)
class Section:
    title: str | None
    setting: Setting
    names: frozenset[str]  # of its variables and abbreviations
    claims: tuple[ClaimLine, ...]  # in the order of the sheet
    requests: tuple[Request, ...]  # its `derive` lines
    bare: Request | None  # the sheet's last line, if that is an expression
    functions: frozenset[str] = frozenset()  # the names of its abbreviations with arguments


@dataclass(frozen=True)
class Sheet:
    origin: str
    sections: tuple[Section, ...]
    text: str = ""  # that its spans point into
    inputs: tuple[str, ...] = ()  # the files that a paper is made of

    @property
    def errors(self) -> list[SheetError]:
        return [line.error for section in self.sections for line in section.claims if line.error]

    def claim_lines(self) -> Iterator[tuple[ClaimLine, Section]]:
        """The lines that get a verdict. A bare expression is one that cannot be read as a claim."""
        for section in self.sections:
            for line in section.claims:
                assumptions = (*section.setting.assumptions, *line.assumptions)
                yield line, replace(section, setting=replace(section.setting, assumptions=assumptions))
            if bare := section.bare:
                error = SheetError(
                    "this line claims nothing: write left = right, or use symcomp eval", bare.span
                )
                yield ClaimLine(bare.label, bare.span, error=error), section
