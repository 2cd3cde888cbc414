"""Users' names and words, made safe to print. Nothing in them is ever taken as markup."""

import re
import unicodedata

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon"
_OTHER = (
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega varphi vartheta varepsilon"
)
GREEK = dict(zip(f"{_SMALL} {_OTHER}".split(), "αβγδϵζηθικλμνξπρστυϕχψωΓΔΘΛΞΠΣΥΦΨΩφϑε", strict=True))
COMMANDS = {letter: f"\\{name} " for name, letter in GREEK.items()}

_NAME = re.compile(r"\\?([^\W\d_]+)(?:_\{([\w,]+)\}|_([\w,]+)|([0-9]+))?('*)")
_TEXT_ESCAPES = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "–": "--",
    "—": "---",
    "’": "'",
    "‘": "`",
    "“": "``",
    "”": "''",
}


def split_name(name: str) -> tuple[str, str, str]:
    """The letter or word of a name, its subscript and its primes, with Greek letters spelt as such."""
    match = _NAME.fullmatch(name)
    if not match:
        return name, "", ""
    stem, subscript = match[1], match[2] or match[3] or match[4] or ""
    stem = "lambda" if stem == "lamda" else stem  # SymPy's spelling, since lambda is a keyword
    return GREEK.get(stem, stem), GREEK.get(subscript, subscript), match[5]


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would act on."""
    return "".join(sign if sign.isprintable() else _code_point(sign) for sign in text)


def latex_letters(text: str, *, any_script: bool) -> str:
    """`text` for math mode. pdfLaTeX has only Latin and Greek letters; a browser has `any_script`."""

    def letter(sign: str) -> str:
        if sign.isascii() and (sign.isalnum() or sign in ",."):
            return sign
        if sign in COMMANDS:
            return COMMANDS[sign]
        if _is_latin(sign) or (any_script and sign.isalpha()):
            return rf"\textit{{{sign}}}"
        return {"_": r"\_", " ": r"\ "}.get(sign, rf"\text{{{_code_point(sign)}}}")

    return "".join(map(letter, text))


def latex_text(text: str) -> str:
    """`text` for a paragraph or a heading of a LaTeX document."""

    def letter(sign: str) -> str:
        if sign in COMMANDS:
            return f"${COMMANDS[sign]}$"
        known = (sign.isascii() and sign.isprintable()) or _is_latin(sign)
        return _TEXT_ESCAPES.get(sign, sign if known else _code_point(sign))

    return "".join(map(letter, unicodedata.normalize("NFC", text)))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#$|&~])", r"\\\1", printable(text))


def _is_latin(sign: str) -> bool:
    """Whether this is an accented letter that the T1 font encoding can set."""
    accented = sign < "\u0180" and len(unicodedata.normalize("NFD", sign)) == 2
    return accented or sign in "ßæÆøØłŁœŒđĐðÐþÞı"


def _code_point(sign: str) -> str:
    return f"(U+{ord(sign):04X})"
