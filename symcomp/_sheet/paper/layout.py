"""A display without its typesetting: the pieces between its row breaks, columns, gaps and commas."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from symcomp._sheet.paper.tokens import Stream, Token, spelt, trimmed

RELATIONS = {*"=<>≤≥≈≠", r"\overset", r"\stackrel", r"\ne", r"\neq", r"\approx", r"\sim", r"\in"}
RELATIONS |= {r"\le", r"\leq", r"\leqslant", r"\lt", r"\ge", r"\geq", r"\geqslant", r"\gt"}
OPERATORS = {"+", "-", "−", "/", r"\times", r"\cdot"}
TEXTS = {r"\text", r"\mbox", r"\hbox", r"\textrm", r"\textit", r"\textnormal", r"\textup"}
DOTS = {r"\dots", r"\ldots", r"\cdots", r"\dotsc", "…"}
CONDITION_WORDS = "for|if|when|whenever|where|with|provided|given|assuming|unless|as|otherwise"

_BREAK = "\\\\"
_GAPS = {r"\quad", r"\qquad", r"\hfill"}
_BLANKS = {r"\,", r"\;", r"\:", r"\!", r"\xspace", r"\allowbreak", r"\displaystyle", r"\textstyle"}
_BLANKS |= {r"\nonumber", r"\notag", r"\qedhere", r"\MoveEqLeft"}
_UNSEEN = {r"\phantom", r"\hphantom", r"\vphantom", r"\intertext", r"\shortintertext", r"\vspace", r"\color"}
_WRAPPERS = {r"\lefteqn", r"\boxed", r"\ensuremath", r"\shoveleft", r"\shoveright", r"\smash"}
_ALIGNMENT = re.compile(r"\\(begin|end)\{(split|aligned|alignedat|gathered|multlined|equation|align)\*?\}")
_OPENERS, _CLOSERS = {"{", "(", "[", r"\{", r"\lbrace"}, {"}", ")", "]", r"\}", r"\rbrace"}


@dataclass
class Piece:
    tokens: list[Token]
    row: int
    after: str  # what parts it from the piece before: "row", "indented row", "gap" or "comma"
    closed: bool = False  # by punctuation


@dataclass
class Layout:
    pieces: list[Piece] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)  # by row


def levels(tokens: Iterable[Token]) -> Iterator[tuple[Token, int]]:
    """Each token with the number of brackets and environments around it."""
    depth = 0
    for token in tokens:
        depth -= token.text in _CLOSERS or token.text.startswith(r"\end{")
        yield token, max(depth, 0)
        depth = max(depth, 0) + (token.text in _OPENERS or token.text.startswith(r"\begin{"))


def relations(tokens: Sequence[Token]) -> list[int]:
    """Where the relation signs outside all brackets stand."""
    return [at for at, (token, depth) in enumerate(levels(tokens)) if not depth and token.text in RELATIONS]


def lay_out(tokens: Iterable[Token], environment: str) -> Layout:
    layout = Layout()
    stream = Stream(tokens)
    if environment.startswith("alignat") and (first := next(stream, None)):
        stream.put_back([first])
        stream.argument(first)
    bare = _without_open_ends(list(_bare(stream, layout.labels)))
    for piece in _cut(bare, has_columns=not environment.startswith("eqnarray")):
        piece.tokens = trimmed(piece.tokens)
        if (
            piece.tokens
            and piece.tokens[-1].text == "."
            and not spelt(piece.tokens).endswith(("..", "right."))
        ):
            piece.tokens, piece.closed = trimmed(piece.tokens[:-1]), True
        if piece.tokens:
            _add(layout.pieces, piece)
    return layout


def _bare(stream: Stream, labels: dict[int, str]) -> Iterator[Token]:
    """The tokens that bear on the meaning. The names of the rows go into `labels`."""
    row = 0
    for token in stream:
        text = token.text
        if text in (r"\label", r"\tag", r"\hspace", r"\displaybreak") or text in _UNSEEN:
            stream.take("*")
            name = spelt((stream.option if text == r"\displaybreak" else stream.argument)(token) or ())
            if text == r"\label" or (text == r"\tag" and row not in labels):
                labels[row] = name.strip()
            yield Token(r"\quad" if text == r"\hspace" else " ", token.span)
        elif text in _WRAPPERS:
            stream.put_back(stream.argument(token))
        elif text in (r"\overset", r"\stackrel"):
            yield from _without_reference(token, stream)
        elif text == _BREAK:
            row += 1
            _skip_spacing(token, stream)
            yield token
        elif found := _ALIGNMENT.fullmatch(text):
            _skip_spacing(token, stream)
            if found.groups() == ("begin", "alignedat"):
                stream.argument(token)
        elif text == "{" and stream.take("}"):
            following = next(stream, Token(" ", token.span))
            stream.put_back([following])
            yield from (token, Token("}", token.span)) if following.text in ("_", "^") else ()
        else:
            yield Token(" ", token.span) if text in _BLANKS else token


def _skip_spacing(command: Token, stream: Stream) -> None:
    """Take an option such as [2mm] or [t], but not a bracket that begins a formula."""
    stream.take("*")
    ahead = [token for _, token in zip(range(20), stream, strict=False)]
    option = re.match(r"\[([tbc]|[-+ .\d]*(pt|mm|cm|em|ex|in|\\jot|\\\w*skip\w*) *)\]", spelt(ahead))
    stream.put_back(ahead)
    if option:
        stream.option(command)


def _without_reference(command: Token, stream: Stream) -> Iterator[Token]:
    """A sign with (3) or (a) above it is the plain sign. A d above it means equality in law."""
    above, sign = stream.argument(command), stream.argument(command)
    if re.fullmatch(r"(\\text\w*\{)?(\((?![dD]\))[\w.*]+\)|\(?\\(eq)?ref\{.*|[?!*])\}?", spelt(above)):
        yield from sign
        return
    yield command
    for argument in (above, sign):
        yield from (Token("{", command.span), *argument, Token("}", command.span))


def _without_open_ends(tokens: list[Token]) -> list[Token]:
    r"""A bracket that runs over a row break is typeset with \right. before the break and \left. after it."""
    solid = [at for at, token in enumerate(tokens) if token.text not in (" ", "&", *_GAPS, *OPERATORS)]
    texts, dropped = [tokens[at].text for at in solid], set[int]()
    for index, text in enumerate(texts):
        if text == _BREAK and texts[index - 2 : index] == [r"\right", "."]:
            dropped.update(solid[index - 2 : index])
            dropped.update(
                solid[index + 1 : index + 3] if texts[index + 1 : index + 3] == [r"\left", "."] else ()
            )
    return [token for at, token in enumerate(tokens) if at not in dropped]


def _cut(tokens: list[Token], has_columns: bool) -> Iterator[Piece]:
    piece, row, tabs, environments = Piece([], 0, "row"), 0, 0, 0
    for at, (token, depth) in enumerate(levels(tokens)):
        text, after, is_empty = token.text, None, all(t.text == " " for t in piece.tokens)
        environments += text.startswith(r"\begin{") - text.startswith(r"\end{")
        row += text == _BREAK
        if environments or text not in (_BREAK, "&", ",", ";", *_GAPS):
            if not depth and not is_empty and _opens_a_clause(tokens[at : at + 16]):
                yield piece
                piece = Piece([], row, "gap")
            piece.tokens.append(token)
        elif depth:
            piece.tokens.append(token if text in ",;" else Token(" ", token.span))
        elif text == _BREAK:
            after, tabs = "row", 0
        elif text in ",;":
            after, piece.closed = "comma", True
        elif is_empty:
            tabs += text == "&"
            piece.after = "indented row" if piece.after.endswith("row") else "gap"
        elif text != "&" or ((tabs := tabs + 1) % 2 == 0 if has_columns else tabs > 2):
            after = "gap"
        if after:
            yield piece
            piece = Piece([], row, after)
    yield piece


def _opens_a_clause(ahead: Sequence[Token]) -> bool:
    return ahead[0].text in TEXTS and bool(re.match(rf"\{{ *({CONDITION_WORDS}|and)\b", spelt(ahead[1:])))


def _add(pieces: list[Piece], piece: Piece) -> None:
    """The commas of k = 0, 1, ..., n part nothing."""
    last = pieces[-1] if pieces else None
    if last and piece.after == "comma" and not relations(piece.tokens) and piece.tokens[0].text not in TEXTS:
        last.tokens += [Token(",", piece.tokens[0].span), *piece.tokens]
        last.closed = piece.closed
    else:
        pieces.append(piece)
