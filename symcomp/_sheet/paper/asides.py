"""What stands beside the equations of a display: reasons, and conditions such as k = 0, 1, ..."""

import re
from collections.abc import Collection, Sequence

from symcomp._sheet.paper.layout import CONDITION_WORDS, DOTS, TEXTS, levels, relations
from symcomp._sheet.paper.tokens import Stream, Token, spelt, trimmed
from symcomp._sheet.source import SheetError

_SYMBOL = r"(?:[^\W\d]|\\[A-Za-z]+)(?:_(?:\w|\{\w+\}))?"
_DOTS = "|".join(map(re.escape, ["...", *sorted(DOTS)]))
_OPERATOR_NAMES = re.compile(r"[A-Z][a-z]{0,3}|[a-z]|var|cov|exp|log|ln|min|max|erfc?|pgf|mgf")
_LEAD = re.compile(
    r"(?:(?:for|if|when|whenever|where|with|provided|given|assuming|that|all|any|every|and) )*"
)
_WHOLE = {r"\mathbb{Z}": None, r"\mathbb{N}_0": "0", r"\mathbb{N}_{0}": "0"}
_NUMBERS = re.compile(r"([-\d. ]|\\infty)+")
_QUANTITY = re.compile(r"\\(math|operatorname|text|Pr)|\b[EPV]\b")
_RESTRICTING = re.compile(
    rf"\b({CONDITION_WORDS}|^on|^at|^in|only|near|except|and$|even|odd|integer|whole|large|small|positive)\b"
    r"|[<>=≤≥]|\\(le|ge|ne|in)",
    re.IGNORECASE,
)
_REMEDY = "write it as k \\ge 1, k = 0, 1, \\dots or t \\in (0, 1)"


def _packed(tokens: Sequence[Token]) -> str:
    return spelt(tokens).replace(" ", "")


def _unbracketed(tokens: list[Token]) -> list[Token]:
    inner = [depth for _, depth in levels(tokens)][1:-1]
    is_bracketed = inner and all(inner) and tokens[0].text + tokens[-1].text in ("()", "[]")
    return (trimmed(tokens[1:-1]) or tokens) if is_bracketed else tokens


def opening_words(tokens: list[Token]) -> tuple[str, list[Token]] | None:
    r"""The prose that a piece begins with, and the formula after it. \text{Var} is no prose."""
    stream = Stream(_unbracketed(tokens))
    command = next(stream)
    if command.text == r"\forall":
        return "for", trimmed(list(stream))
    if command.text in (r"\eqref", r"\ref", r"\cite"):
        return "by", []
    if command.text not in TEXTS:
        return None
    inside, rest = trimmed(stream.argument(command)), trimmed(list(stream))
    if rest and _OPERATOR_NAMES.fullmatch(spelt(inside)) and rest[0].text not in (r"\eqref", r"\ref"):
        return None
    inside = _unbracketed(trimmed(inside[:-1]) if inside and inside[-1].text in ".," else inside)
    dollar = next((at for at, token in enumerate(inside) if token.text == "$"), len(inside))
    formula = [token for token in inside[dollar:] if token.text != "$"]
    if spelt(inside).count("$") > 2 or (formula and inside[-1].text != "$"):
        return spelt(inside), rest
    return spelt(inside[:dollar]).strip(), trimmed([*formula, *rest])


def is_reason(words: str, rest: list[Token]) -> bool:
    """Prose is passed over only if it cannot hide a condition or a further claim."""
    if re.match(r"(by|since|because|using|from|see)\b", words, re.IGNORECASE):
        return not re.search(r"\b(if|when|provided|unless|for (all|\$))", words)
    restricts = _RESTRICTING.search(words)
    return not restricts and not relations(rest)


def is_lead(words: str) -> bool:
    return bool(_LEAD.fullmatch(" ".join(words.lower().split()) + " "))


def lone_symbol(tokens: Sequence[Token]) -> str | None:
    """The sheet's name for a side that is one symbol."""
    text = _packed(tokens)
    return re.sub(r"[\\{}]", "", text) if re.fullmatch(_SYMBOL, text) else None


def is_free(name: str | None, defined: Collection[str]) -> bool:
    return name is not None and name not in defined and name.split("_")[0] not in defined


def is_plainly_a_condition(tokens: list[Token], defined: Collection[str], starts_a_row: bool) -> bool:
    """A range, a membership, or a bound on one free symbol: by numbers, if it stands where a claim would."""
    bare = _unbracketed(tokens)
    signs = relations(bare)
    if not signs:
        return False
    if bare[signs[0]].text == "=":
        return bool(re.search(f",({_DOTS})", _packed(bare)))
    sides = [bare[a + 1 : b] for a, b in zip([-1, *signs], [*signs, len(bare)], strict=True)]
    if bare[signs[0]].text in (r"\in", r"\sim", r"\approx", "≈", r"\overset", r"\stackrel"):
        return bare[signs[0]].text == r"\in"
    for side in sides:
        symbol = [token for token in trimmed(side) if token.text != "|"]
        others = [token.text for other in sides if other is not side for token in other]
        if is_free(lone_symbol(symbol), defined) and trimmed(symbol)[0].text not in others:
            bounds = " ".join(others)
            return bool(_NUMBERS.fullmatch(bounds) if starts_a_row else not _QUANTITY.search(bounds))
    return False


def condition(tokens: list[Token]) -> list[Token]:
    """The condition as it would stand after `assume`."""
    tokens = _unbracketed(tokens)
    at, signs = tokens[0].span, relations(tokens)
    if not signs:
        raise SheetError(f"cannot read this condition: {_REMEDY}", at)
    name, sign, rest = tokens[: signs[0]], tokens[signs[0]].text, _packed(tokens[signs[0] + 1 :])
    if sign == r"\in" or (sign == "=" and "," in rest):
        template = _membership(rest) if sign == r"\in" else _range(rest)
        if template is None or not lone_symbol(name):
            raise SheetError(f"cannot tell which values are meant: {_REMEDY}", at)
        return [Token(template.replace("@", f"${_packed(name)}$"), at)]
    return [Token("$", at), *tokens, Token("$", tokens[-1].span)]


def _membership(values: str) -> str | None:
    r"""With @ for the symbol. \mathbb{N} is refused: authors differ on whether it holds 0."""
    if values in _WHOLE:
        return "@ integer" + (f", @ >= {_WHOLE[values]}" if _WHOLE[values] else "")
    if values == r"\mathbb{R}":
        return "@ > -oo"
    if listed := re.fullmatch(r"\\\{(.*)\\\}", values):
        return _range(listed[1])
    if ends := re.fullmatch(r"([(\[])([^,]+),([^,]+)([)\]])", re.sub(r"\\(left|right)", "", values)):
        return f"@ >{'=' * (ends[1] == '[')} ${ends[2]}$, @ <{'=' * (ends[4] == ']')} ${ends[3]}$"
    return None


def _range(values: str) -> str | None:
    found = re.fullmatch(rf"((?:-?\d{{1,9}},)+)(?:{_DOTS})(?:,([^,]+))?", values)
    if not found:
        return None
    first = [int(number) for number in found[1].split(",")[:-1]]
    if first != list(range(first[0], first[0] + len(first))):
        return None
    return f"@ integer, @ >= {first[0]}" + (f", @ <= ${found[2]}$" if found[2] else "")
