"""From a display to its claims: one for each link of each chain, placed at its relation sign."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from symcomp._sheet import limits
from symcomp._sheet.characters import with_plain_signs
from symcomp._sheet.lines import Statement
from symcomp._sheet.paper import asides
from symcomp._sheet.paper.layout import OPERATORS, RELATIONS, Piece, lay_out, relations
from symcomp._sheet.paper.tokens import Stream, Token, assembled, trimmed
from symcomp._sheet.source import SheetError, Span


@dataclass
class _Chain:
    tokens: list[Token] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)  # of each token
    conditions: list[Statement] = field(default_factory=list)
    closed: bool = False

    def extend(self, piece: Piece) -> None:
        first = piece.tokens[0]
        repeats = bool(self.tokens) and self.tokens[-1].text == first.text and first.text in OPERATORS | {"="}
        if repeats and first.text in "-−":
            raise SheetError("a minus on both sides of a break may mean one or two: keep one", first.span)
        tokens = [Token(" ", first.span), *piece.tokens[repeats:]]
        self.tokens += tokens
        self.rows += [piece.row] * len(tokens)
        self.closed = piece.closed


def claims_of(
    tokens: Iterable[Token], environment: str, opening: Span, defined: Collection[str]
) -> list[Statement]:
    """`defined` are the names that the sheet lines give a meaning."""
    layout = lay_out(tokens, environment)
    if len(layout.pieces) > limits.DISPLAY_CELLS:
        raise SheetError(f"this display is too long: the limit is {limits.DISPLAY_CELLS} cells", opening)
    reader = _Chains(defined, is_one_formula=environment.startswith("multline"))
    chains = reader.read(layout.pieces)
    if not chains:
        raise SheetError("this display claims nothing: take its marker away", opening)
    return [link for chain in chains for link in _links(chain, layout.labels)]


class _Chains:
    def __init__(self, defined: Collection[str], is_one_formula: bool) -> None:
        self._defined, self._is_one_formula = defined, is_one_formula
        self._chains: list[_Chain] = []
        self._lead: Token | None = None  # a word such as "for", whose condition is still to come
        self._in_conditions = False

    def read(self, pieces: list[Piece]) -> list[_Chain]:
        for piece in pieces:
            self._in_conditions &= not piece.after.endswith("row")
            self._take(piece)
        if self._lead:
            raise SheetError("a condition is missing after these words", self._lead.span)
        last_row = self._chains[-1].rows[-1] if self._chains else 0
        if not any(chain.conditions for chain in self._chains if chain.rows[-1] < last_row):
            for chain in self._chains:  # conditions at the very end are those of the whole display
                chain.conditions = chain.conditions or self._chains[-1].conditions
        return self._chains

    def _take(self, piece: Piece) -> None:
        tokens, start = piece.tokens, piece.tokens[0]
        if prose := asides.opening_words(tokens):
            words, tokens = prose
            if words == "and" and not self._in_conditions:
                if self._chains:
                    self._chains[-1].closed = True
            elif asides.is_lead(words) and self._chains:
                self._lead = start
            elif asides.is_reason(words, tokens):
                return
            else:
                raise SheetError(
                    "these words may restrict the claim, and cannot be read: write a condition as"
                    " \\text{for } k \\ge 1, and a reason as \\text{by ...}",
                    start.span,
                )
            if not tokens:
                return
            piece = Piece(tokens, piece.row, piece.after, piece.closed)
        if self._lead or self._is_condition(piece):
            self._assume(piece)
        else:
            self._state(piece)

    def _is_condition(self, piece: Piece) -> bool:
        if not self._chains or not relations(self._chains[-1].tokens) or self._is_unfinished():
            return False
        return piece.tokens[0].text not in RELATIONS and asides.is_plainly_a_condition(
            piece.tokens, self._defined, piece.after.endswith("row")
        )

    def _is_unfinished(self) -> bool:
        return self._chains[-1].tokens[-1].text in OPERATORS | RELATIONS

    def _assume(self, piece: Piece) -> None:
        span = assembled(asides.condition(piece.tokens))
        for chain in self._chains:
            if chain is self._chains[-1] or (chain.rows[-1] == piece.row and not chain.conditions):
                chain.conditions.append(Statement(None, span, with_plain_signs(span.text)))
        self._lead, self._in_conditions = None, True

    def _state(self, piece: Piece) -> None:
        if not self._chains or not self._continues(piece):
            if self._chains and not piece.after.endswith("row"):
                self._refuse_if_doubtful(piece)
            self._chains.append(_Chain())
        self._chains[-1].extend(piece)
        self._in_conditions = False

    def _continues(self, piece: Piece) -> bool:
        last, first = self._chains[-1], piece.tokens[0]
        if first.text in RELATIONS or self._is_unfinished():
            return True
        if last.closed:
            return False
        if not relations(last.tokens):
            return True
        if first.text in OPERATORS:
            may_start = first.text in "-−" and relations(piece.tokens) and piece.after != "indented row"
            return self._is_one_formula or not may_start
        if relations(piece.tokens) and not self._is_one_formula:
            return False
        raise SheetError(
            "cannot tell whether this continues the formula before it: begin it with \\times or a sign,"
            " or end that formula with a comma",
            first.span,
        )

    def _refuse_if_doubtful(self, piece: Piece) -> None:
        """Beside an equation, q = 1 - p or an inequality may be a claim as well as a condition."""
        if not (signs := relations(piece.tokens)):
            return
        is_free = asides.is_free(asides.lone_symbol(piece.tokens[: signs[0]]), self._defined)
        if is_free or piece.tokens[signs[0]].text not in ("=", r"\approx", "≈", r"\overset", r"\stackrel"):
            raise SheetError(
                "cannot tell whether this is a claim or a condition: put \\text{for } before a condition,"
                " and give a claim a row of its own",
                piece.tokens[0].span,
            )


def _links(chain: _Chain, labels: dict[int, str]) -> Iterator[Statement]:
    tokens, signs = chain.tokens, relations(chain.tokens)
    if not signs:
        raise SheetError("this claims nothing: it has no =, < or other relation", tokens[0].span)
    starts = [0, *(_after_sign(tokens, at) for at in signs)]
    for start, at, end in zip(starts, signs, [*signs[1:], len(tokens)], strict=False):
        link = trimmed(tokens[start:end])
        if stray := next((t for t in link if t.text in ("$", ":", r"\coloneqq")), None):
            remedy = "leave it out" if stray.text == "$" else "a definition belongs in a sheet line"
            raise SheetError(f"cannot check a display with this {stray.text}: {remedy}", stray.span)
        span = assembled([Token("$", tokens[at].span), *link, Token("$", link[-1].span)])
        label = _label(chain, chain.rows[at], labels)
        yield Statement(label, span, with_plain_signs(span.text), tuple(chain.conditions))


def _after_sign(tokens: list[Token], at: int) -> int:
    if tokens[at].text not in (r"\overset", r"\stackrel"):
        return at + 1
    stream = Stream(tokens[at + 1 :])
    stream.argument(tokens[at])
    stream.argument(tokens[at])
    return len(tokens) - len(list(stream))


def _label(chain: _Chain, row: int, labels: dict[int, str]) -> str | None:
    """That of the link's row, of the chain's next or last labelled row, or the only one of the display."""
    own = [number for number in labels if chain.rows[0] <= number <= chain.rows[-1]]
    if own:
        return labels[next((number for number in own if number >= row), own[-1])]
    return next(iter(labels.values())) if len(labels) == 1 else None
