"""From LaTeX to tokens: one spelling for each sign, and nothing that only changes how it looks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from symcomp._runtime.errors import InputError
from symcomp._sheet.characters import canonical_name
from symcomp._sheet.source import SheetError, Span

TokenKind = Literal[
    "number",
    "letter",  # Latin or Greek, by its name in a sheet
    "name",  # a word in italics
    "word",  # an upright word, or a letter in a font of its own
    "sign",
]

_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega varphi vartheta
    varepsilon varrho varkappa ell"""
GREEK = frozenset(_GREEK_NAMES.split())
ELEMENTARY = frozenset(["exp", "log", "ln", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh"])
_WORDS = ELEMENTARY | {"min", "max", "Pr"}
_WORDS_IN_ITALICS = _WORDS | {"Var", "var", "Cov", "cov", "erf", "erfc", "VaR", "TVaR"}
_SPELLINGS = {
    "<=": r"\le \leq \leqslant \leqq ≤",
    ">=": r"\ge \geq \geqslant \geqq ≥",
    "!=": r"\ne \neq ≠",
    "<": r"\lt",
    ">": r"\gt",
    "=": r"\equiv",
    "≈": r"\approx \doteq",
    "~=": r"\sim",
    "*": r"\cdot \times",
    "/": r"\div",
    "±": r"\pm",
    "|": r"\vert",
    "[": r"\lbrack",
    "]": r"\rbrack",
    ":": r"\colon",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    r"\frac": r"\dfrac \tfrac \cfrac",
    r"\binom": r"\dbinom \tbinom",
    r"\to": r"\rightarrow \longrightarrow →",
    r"\dots": r"\ldots \cdots \dotsc \dotsb …",
    r"\infty": "∞",
    r"\wedge": r"\land",
    r"\vee": r"\lor",
    r"\bar": r"\overline",
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    "'": "′",
}
_SIGNS = {written: sign for sign, kin in _SPELLINGS.items() for written in kin.split()}
_TOKEN = re.compile(
    r"""(?P<blank>\s+|~|\\[,;:!>\s]|\\(?:label|tag\*?|[hv]?phantom)\s*\{[^{}]*\}
        |\\(?:(?:display|text|script)style|(?:no)?limits|nonumber|notag|thinspace|enspace)(?![A-Za-z]))
    |(?P<gap>\\q?quad(?![A-Za-z])|\\hspace\*?\{[^{}]*\})
    |(?P<hypergeometric>(?:\{\s*\}|\\[,;!\ ]|(?<![\w})\]]))\s?_\{?(?P<upper>[12])\}?(?:\\!|\s)*F_(?:1|\{1\}))
    |(?P<law>\\(?:stackrel|overset)\s*\{\s*(?:\\[a-z]+\s*)?\{?[dDL]\}?\s*\}\s*(?:\{=\}|=)|=_(?:d|\{d\}))
    |(?P<size>\\(?P<side>left|right|middle|[Bb]igg?[lrm]?)(?![A-Za-z])\s*(?P<bar>\||\\vert(?![A-Za-z])|\.)?)
    |(?P<initial>\\math(?:bb|bf)\s*\{?(?:V\}?\s*(?:ar|\\(?:mathrm|text)\{ar\})|C\}?\s*(?:ov|\\(?:mathrm|text)\{ov\})))
    |(?P<styled>\\(?P<font>math(?:rm|it|bf|bb|bbm|ds|sf|cal|scr)|text(?:rm|it|bf|normal|up|sf)?|mbox|Bbb
        |operatorname\*?|boldsymbol)(?![A-Za-z])\s*(?:\{(?P<braced>[^{}]*)\}|(?P<single>[A-Za-z1])))
    |(?P<switched>\{\s*\\(?P<switch>rm|bf|it|sf|cal)(?![A-Za-z])(?P<rest>[^{}]*)\})
    |(?P<environment>\\(?P<edge>begin|end)\s*\{d?cases\})
    |(?P<row>\\\\(?:\[[0-9.]+[a-z]{2}\])?)
    |(?P<number>[0-9]+(?:(?:\{,\}|\\,(?=[0-9]{3}(?![0-9^])))[0-9]+)*
        (?:\.[0-9]+(?:\\,[0-9]+(?![0-9^]))*)?|\.[0-9]+)
    |(?P<letters>[A-Za-z]+)
    |(?P<other>\\[A-Za-z]+|\\.|<=|>=|:=|.)""",
    re.VERBOSE | re.DOTALL,
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?(?![0-9])")


@dataclass(frozen=True)
class Token:
    kind: TokenKind
    text: str
    span: Span
    after_gap: bool = False  # a \quad stands before it


def tokenize(code: str, span: Span, names: frozenset[str]) -> list[Token]:
    """The tokens of `code`, which is the text of `span`. `names` are those that the sheet uses."""
    tokens: list[Token] = []
    after_gap = False
    for match in _TOKEN.finditer(code):
        place = Span(span.source, span.start + match.start(), span.start + match.end())
        after_gap = after_gap or match.lastgroup == "gap"
        try:
            for token in _read(match, place, names):
                _append(tokens, replace(token, after_gap=after_gap))
                after_gap = False
        except InputError as error:
            raise SheetError(str(error), place) from None
    return tokens


def _append(tokens: list[Token], token: Token) -> None:
    """Braces round one letter or word, which macros leave behind, and empty ones are dropped."""
    last = ["", "", *(earlier.text for earlier in tokens[-2:])] if token.text == "}" else ["", ""]
    if last[-1] == "{" and last[-2] not in ("^", "_", "}", r"\frac", r"\binom", r"\sqrt"):
        tokens.pop()
        return
    if last[-2] == "{" and tokens[-1].kind in ("letter", "word", "name"):
        inner, opener = tokens.pop(), tokens.pop()
        token = replace(inner, span=opener.span.through(token.span), after_gap=opener.after_gap)
    tokens.append(token)


def _read(match: re.Match[str], span: Span, names: frozenset[str]) -> Iterator[Token]:
    before = match.string[max(0, match.start() - 8) : match.start()].rstrip()
    in_script = before.endswith(("^", "_"))
    match match.lastgroup:
        case "hypergeometric":
            yield Token("word", f"hyp{match['upper']}f1", span)
        case "law":
            yield Token("sign", "~=", span)
        case "size" if match["bar"] == ".":
            yield Token("sign", rf"\{match['side']}.", span)
        case "size" if match["bar"]:
            side = match["side"] if match["side"] in ("left", "right", "middle") else match["side"][-1]
            yield Token("sign", {"l": r"\lvert", "r": r"\rvert", "m": r"\mid"}.get(side[0], "|"), span)
        case "initial":
            yield Token("word", "Var" if "V" in match[0] else "Cov", span)
        case "styled":
            yield from _styled(match["font"], match["braced"] or match["single"] or "", span)
        case "switched":
            yield from _styled(f"math{match['switch']}", match["rest"], span)
        case "environment":
            yield Token("sign", rf"\{match['edge']}{{cases}}", span)
        case "row":
            yield Token("sign", r"\\", span)
        case "number":
            if not in_script and (grouped := _THOUSANDS.match(match.string, match.start())):
                raise InputError(
                    f"{grouped[0]} may be thousands, a decimal or a list: write"
                    f" {grouped[0].replace(',', '')}, use a decimal point, or put a space after the comma"
                )
            yield Token("number", _number(match[0]), span)
        case "letters":
            yield from _letters(match[0], span, names, in_script)
        case "other":
            yield _other(match[0], span)


def _number(written: str) -> str:
    digits = written.replace(r"\,", "").replace("{,}", ",")
    if "," not in digits:
        return digits
    is_grouped, is_decimal = _THOUSANDS.fullmatch(digits), digits.count(",") == 1 and "." not in digits
    if is_grouped and is_decimal:
        raise InputError(
            f"{written} may be {digits.replace(',', '')} or {digits.replace(',', '.')}: write one of these"
        )
    if not is_grouped and not is_decimal:
        raise InputError(f"{written} is no number: write it with one decimal point")
    return digits.replace(",", "" if is_grouped else ".")


def _letters(run: str, span: Span, names: frozenset[str], in_script: bool) -> Iterator[Token]:
    """Letters side by side are a product, unless they spell a function or one of the sheet's names."""
    if run in _WORDS_IN_ITALICS and not in_script:
        yield Token("word", run, span)
    elif len(run) > 1 and run in names and not in_script:
        if set(run) <= names:
            raise InputError(
                rf"{run} may be the name or a product: write \mathit{{{run}}} or {' '.join(run)}"
            )
        yield Token("name", run, span)
    elif run in GREEK and len(run) > 2:
        raise InputError(rf"write \{run} for the Greek letter, or {' '.join(run)} for a product")
    else:
        for at, letter in enumerate(run, span.start):
            yield Token("letter", letter, Span(span.source, at, at + 1))


def _other(written: str, span: Span) -> Token:
    if written.isalpha():
        return Token("letter", canonical_name(written), span)
    if written[1:] in GREEK:
        return Token("letter", written[1:], span)
    if written[1:] in _WORDS:
        return Token("word", written[1:], span)
    return Token("sign", _SIGNS.get(written, written), span)


def _styled(font: str, content: str, span: Span) -> Iterator[Token]:
    text = re.sub(r"\\[,;:! ]|~", " ", content).replace(r"\_", "_").strip()
    if text.startswith(","):
        yield Token("sign", ",", span)
        text = text[1:].strip()
    if not text:
        return
    if text in (".", ";"):
        yield Token("sign", text, span)
    elif text[0] == "\\" and text[1:] in GREEK:
        yield Token("letter", text[1:], span)
    elif font in ("mathit", "textit") and re.fullmatch(r"[^\W\d]\w*", text):
        yield Token("name" if len(text) > 1 else "letter", canonical_name(text), span)
    elif font in ("mathcal", "mathscr") and text not in ("E", "P"):
        yield Token("word", rf"\mathcal{{{text}}}", span)
    elif font in ("mathbb", "Bbb", "mathbbm", "mathds", "mathbf") and text in ("1", "I", "N", "R", "Z"):
        yield Token("word", "indicator" if text in "1I" else rf"\mathbb{{{text}}}", span)
    elif font in ("mathbb", "Bbb") and text not in ("E", "P"):
        yield Token("word", "Var" if text == "V" else rf"\mathbb{{{text}}}", span)
    elif len(text) == 1 and text.isalpha() and text not in "EPdei":
        yield Token("letter", canonical_name(text), span)
    else:
        yield Token("word", text.rstrip(".,"), span)
