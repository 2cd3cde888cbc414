"""Finding the markers, displays, macros and inputs in a paper, and passing over the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher, get_close_matches
from pathlib import Path

from symcomp._runtime.errors import InputError
from symcomp._sheet import limits
from symcomp._sheet.characters import decode_loosely, with_plain_newlines, with_plain_signs
from symcomp._sheet.paper.macros import DEFINERS, Macros
from symcomp._sheet.paper.tokens import Token, tokenize
from symcomp._sheet.source import SheetError, Source, Span

_DISPLAYS = r"(?:equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|split|aligned)\*?"
_SHARED = rf"""
    | (?P<opener>\\begin\ *\{{(?P<environment>{_DISPLAYS})\}} | \\\[ | \$\$)
    | (?P<closer>\\end\ *\{{{_DISPLAYS}\}} | \\\])
    | (?P<definition>\\(?:{DEFINERS})(?=\*?\s*\{{?\s*\\(?:[A-Za-z]+(?![A-Za-z@])|[^A-Za-z@])))
    | (?P<paragraph>\n[ \t]*(?=\n))
"""
_TEX = re.compile(
    r"""
    %(?P<comment>.*)
    | \\begin\ *\{(?P<code>(?:[vV]erbatim|lstlisting|minted|comment|alltt|filecontents)\*?)\}
        [\s\S]*?(?:\\end\ *\{(?P=code)\}|\Z)
    | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s{\[]).*?(?P=fence) | \\(?:url|href|lstinline)\{[^{}\n]*\}
    | (?P<switched_off>\\iffalse(?![A-Za-z]))
    | \\(?:input|include|subfile)(?:\ *\{(?P<input>[^{}\n]*)\}|\ +(?P<bare_input>[\w./-]+))
    | (?P<preamble>\\documentclass) | (?P<body>\\begin\ *\{document\})
    | (?P<end>\\end\ *\{document\} | ^\\endinput\b)
    """
    + _SHARED
    + r"| \\[^\n]",
    re.VERBOSE | re.MULTILINE,
)
_MARKDOWN = re.compile(
    r"""
    <!--(?P<comment>[\s\S]*?)(?:-->|\Z)
    | ^[ \t>]*(?P<fence>`{3,}(?!.*`)|~{3,})(?P<language>.*)
        (?P<fenced>[\s\S]*?)(?:^[ \t>]*(?P=fence)[`~]*[ \t]*$|\Z)
    | (?<!`)(?P<ticks>`{1,3})(?!`).*?(?P=ticks)
    """
    + _SHARED
    + r"| \\[^\n]",
    re.VERBOSE | re.MULTILINE,
)
_MARKER = re.compile(r"\s*(%*) *([\w-]{4,12})( *: *| +(?=check\s*$))")
_CONDITIONAL = re.compile(r"%.*|\\(?:if(?!f\b|thenelse)[A-Za-z]*|fi\b|else\b|.)")


@dataclass(frozen=True)
class Display:
    """A marked display, with its macros written out."""

    tokens: list[Token]
    environment: str
    opening: Span


Found = Span | Display | SheetError  # a Span holds sheet lines


class Scanner:
    def __init__(self, paper: Path) -> None:
        self._folder, self._macros = paper.parent, Macros()
        self._reading: list[Path] = []
        self.files: list[Path] = []
        self._bytes = 0
        self._in_preamble = False
        self._marker: Span | None = None  # that waits for its display
        self._opener: re.Match[str] | None = None  # of the display that we are in

    def scan(self, path: Path) -> Iterator[Found]:
        source = self._load(path)
        events = _MARKDOWN if path.suffix.lower() in (".md", ".markdown") else _TEX
        self._reading.append(path.resolve())
        position = 0
        while (event := events.search(source.text, position)) and event.lastgroup != "end":
            position = event.end()
            try:
                if event.lastgroup == "definition":
                    position = self._macros.define(Span(source, event.start(), len(source.text)))
                elif event.lastgroup == "switched_off":
                    position = _end_of_branch(source.text, position)
                else:
                    yield from self._handle(event, source)
            except SheetError as error:
                if event.lastgroup == "definition":  # TeX too would stop here
                    raise
                yield error
        yield from self._end_paragraph()
        self._reading.pop()

    def _load(self, path: Path) -> Source:
        try:
            with path.open("rb") as file:
                data = file.read(limits.PAPER_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        self.files.append(path)
        self._bytes += len(data)
        if self._bytes > limits.PAPER_BYTES or len(self.files) > limits.INPUT_FILES:
            raise InputError(
                f"with {path} the paper is too large: the limits are {limits.PAPER_BYTES} bytes"
                f" and {limits.INPUT_FILES} files"
            )
        return Source(with_plain_newlines(decode_loosely(data, str(path))), str(path))

    def _handle(self, event: re.Match[str], source: Source) -> Iterator[Found]:
        span = Span(source, *event.span())
        match event.lastgroup:
            case "comment":
                yield from self._comment(Span(source, *event.span("comment")))
            case "opener" | "closer":
                yield from self._delimiter(event, source)
            case "fenced" if event["language"].strip() == "math" and self._marker:
                yield self._display(Span(source, *event.span("fenced")), "", span)
            case "input" | "bare_input":
                yield from self._input(event[event.lastgroup].strip().strip('"'), span)
            case "preamble" | "body":
                self._in_preamble = event.lastgroup == "preamble"
            case "paragraph" if not (self._marker and (self._opener or _is_blank(self._marker, span))):
                yield from self._end_paragraph()

    def _end_paragraph(self) -> Iterator[SheetError]:
        marker, opener, self._marker, self._opener = self._marker, self._opener, None, None
        if marker and opener:
            yield SheetError("this display is never closed", Span(marker.source, *opener.span()))
        elif marker:
            yield SheetError("no display follows this marker: put it on the line before one", marker)

    def _comment(self, comment: Span) -> Iterator[Found]:
        found = _MARKER.match(with_plain_signs(comment.text))
        if not found or SequenceMatcher(None, found[2].lower(), "symcomp").ratio() < 0.8:
            return
        if found[1] and (found.start(1) or re.match(r"\n[ \t]*%", comment.source.text[comment.end :][:80])):
            return  # a marker that was commented out, with what follows it
        if found[1] or found[2].lower() != "symcomp" or ":" not in found[3]:
            raise SheetError("this marker is misspelt: begin the comment with symcomp:", comment)
        line = Span(comment.source, comment.start + found.end(), comment.end)
        word = with_plain_signs(line.text).partition("#")[0].strip().lower()
        if word == "check":
            yield from self._mark(line)
        elif re.fullmatch(r"\w+|check\b[^=~]*", word):
            is_close = get_close_matches(word.split()[0], ["check"])
            remedy = "write check alone" if is_close else "after symcomp: comes check or a sheet line"
            raise SheetError(f"unknown marker {word}: {remedy}", line)
        elif line.text.strip():
            yield line

    def _mark(self, marker: Span) -> Iterator[SheetError]:
        before = marker.source.text[marker.start - marker.column + 1 : marker.start]
        if not self._opener and re.search(rf"\\end *\{{{_DISPLAYS}\}}|\\\]|\$\$", before):
            raise SheetError("this marker stands after its display: put it on the line before", marker)
        if not self._opener:
            yield from self._end_paragraph()
        self._marker = marker

    def _delimiter(self, event: re.Match[str], source: Source) -> Iterator[Display]:
        if (opener := self._opener) is None:
            self._opener = event if event.lastgroup == "opener" else None
            return
        closer = {"$$": "$$", r"\[": r"\]"}.get(opener[0]) or f"\\end{{{opener['environment']}}}"
        if event[0].replace(" ", "") == closer:
            self._opener = None
            if self._marker:
                inside = Span(source, opener.end(), event.start())
                yield self._display(inside, opener["environment"] or "", Span(source, *opener.span()))

    def _display(self, inside: Span, environment: str, opening: Span) -> Display:
        self._marker = None
        if inside.end - inside.start > limits.LINE_CHARACTERS:
            raise SheetError(
                f"this display is too long: the limit is {limits.LINE_CHARACTERS} characters", opening
            )
        inside_text = re.sub(r"<!--.*?-->", lambda comment: " " * len(comment[0]), inside.text)
        tokens = (
            t for t in tokenize(inside) if t.text == " " or inside_text[t.span.start - inside.start] != " "
        )
        return Display(list(self._macros.expand(tokens)), environment, opening)

    def _input(self, name: str, command: Span) -> Iterator[Found]:
        if self._marker:
            self._marker = None
            raise SheetError("a marker does not reach into another file: put it before the display", command)
        path = next((p for p in (self._folder / f"{name}.tex", self._folder / name) if _is_file(p)), None)
        if path is None and self._in_preamble:
            return  # one of TeX's own files; a macro that is missed for it is an error where it is used
        if path is None:
            raise SheetError(f"there is no file {name} or {name}.tex in {self._folder.resolve()}", command)
        if path.resolve() in self._reading:
            raise SheetError(f"{path} takes itself in: remove this line", command)
        if len(self._reading) >= limits.INPUT_DEPTH:
            raise SheetError(f"files are nested too deeply: the limit is {limits.INPUT_DEPTH}", command)
        self._opener = None
        yield from self.scan(path)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that is too long
        return False


def _is_blank(marker: Span, gap: Span) -> bool:
    """Whether only comments stand between a marker and a blank line."""
    between = marker.source.text[marker.end : gap.start].removeprefix("-->")
    return not re.sub(r"%.*|<!--[\s\S]*?-->", "", between).strip()


def _end_of_branch(text: str, position: int) -> int:
    r"""Where TeX takes up again after \iffalse."""
    depth = 1
    for found in _CONDITIONAL.finditer(text, position):
        depth += found[0].startswith(r"\if") - (found[0] == r"\fi")
        if not depth or (depth == 1 and found[0] == r"\else"):
            return found.end()
    return len(text)
