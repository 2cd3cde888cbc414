"""Places in a user's text, and the errors that point at them."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

from symcomp._runtime.errors import InputError

_EXCERPT_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Source:
    """A text and where it came from. Its lines end in a bare newline."""

    text: str
    origin: str
    # For a text that was put together from a paper: where each of its characters was written.
    written: tuple["Span", ...] = ()

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n"):
            starts.append(starts[-1] + len(line) + 1)
        return starts


@dataclass(frozen=True)
class Span:
    """The characters from `start` up to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def as_written(self) -> "Span":
        """The same place in the user's own file."""
        if not (written := self.source.written):
            return self
        first, last = (written[min(max(at, 0), len(written) - 1)] for at in (self.start, self.end - 1))
        return first.through(last) if last.source is first.source and last.end > first.end else first

    @property
    def line(self) -> int:
        span = self.as_written
        return bisect_right(span.source.line_starts, span.start)

    @property
    def column(self) -> int:
        span = self.as_written
        return span.start - span.source.line_starts[span.line - 1] + 1

    @property
    def place(self) -> str:
        return f"{self.source.origin}:{self.line}:{self.column}"

    def through(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def excerpt(self) -> str:
        """The line, cut to the width of a terminal, and under it carets at this span."""
        if self.source.written:
            return self.as_written.excerpt()
        starts = self.source.line_starts
        line = self.source.text[starts[self.line - 1] : starts[self.line] - 1]
        skipped = max(0, self.column - _EXCERPT_WIDTH * 3 // 4) if len(line) > _EXCERPT_WIDTH else 0
        shown = "".join(c if c.isprintable() else " " for c in line[skipped : skipped + _EXCERPT_WIDTH])
        indent = self.column - 1 - skipped
        carets = "^" * max(1, min(self.end - self.start, len(shown) - indent))
        return f"    {shown}\n    {' ' * indent}{carets}"


class SheetError(InputError):
    """Bad input at a known place."""

    def __init__(self, message: str, span: Span) -> None:
        super().__init__(message, span)
        self.message, self.span = message, span

    def __str__(self) -> str:
        return f"{self.span.place}: {self.message}\n{self.span.excerpt()}"
