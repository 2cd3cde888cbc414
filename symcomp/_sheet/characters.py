"""From bytes to text, and from pasted characters to those of the language."""

import codecs
import re
import unicodedata

from symcomp._runtime.errors import InputError

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789-+")

# One character for one, so that columns stay true.
_SIGNS = {
    "-": "‐‑‒–—−﹣－",
    "*": "×·⋅∙∗•＊",
    "/": "÷∕⁄／",
    "~": "∼˜～",
    "^": "ˆ＾",
    "|": "∣｜",
    "≤": "⩽≦",
    "≥": "⩾≧",
    "+": "＋",
    "=": "＝",
    "(": "（",
    ")": "）",
    ",": "，",
    ";": "\u037e；",
    " ": "\t\v\f\x1a\xa0\xad\u202f\u205f\u2060\u2061\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x2010))),
}
_TO_SIGN = str.maketrans({pasted: sign for sign, kin in _SIGNS.items() for pasted in kin})
# Greek and Cyrillic letters that no reader can tell from Latin ones.
_TO_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧοАВЕІКМНОРСТХаеіорсух", "ABEZHIKMNOPTYXoABEIKMHOPCTXaeiopcyx")
_GREEK = re.compile("[Α-Ωα-ω]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def with_plain_signs(text: str) -> str:
    return text.translate(_TO_SIGN)


def with_plain_newlines(text: str) -> str:
    return re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text)


def canonical_name(written: str) -> str:
    """The one spelling of a name: λ₁ is lambda_1."""
    if written.isascii():
        return written
    name = unicodedata.normalize("NFKC", re.sub("_?([₀-ₜᵢ-ᵪⱼ]+)", r"_\1", written))
    if not name.isidentifier() or re.search("[ʰ-˿ᴬ-ᵡᶜ-ᶿⁱⁿ]", written):
        raise InputError(f"cannot read {written}: write fractions with / and powers with ^")
    return "_".join(map(_in_latin, name.split("_")))


def _in_latin(word: str) -> str:
    if (latin := word.translate(_TO_LATIN)).isascii():
        return latin
    if not _GREEK.search(word):
        return word
    if not re.fullmatch(r".[0-9]*", word):
        raise InputError(f"a Greek letter is a name of its own: for a product write {'*'.join(word)}")
    letter = unicodedata.name(word[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return (letter.capitalize() if word[0].isupper() else letter.lower()) + word[1:]


def decode_loosely(data: bytes, origin: str) -> str:
    """The text of a file, with U+FFFD for each byte of an unknown code page."""
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding, "replace" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{origin} is not a text file: save it as plain text in UTF-8")
    return text


def decode(data: bytes, origin: str) -> str:
    """The text of a sheet. Bytes of an unknown code page may stand in comments and titles only."""
    text = decode_loosely(data, origin)
    for number, line in enumerate(with_plain_newlines(text).split("\n"), 1):
        if "\ufffd" in line.partition("#")[0]:
            raise InputError(
                f"{origin}:{number}:{line.index(chr(0xFFFD)) + 1}: the file is not in UTF-8, and what this"
                " character means depends on its code page: save the file with the encoding UTF-8"
            )
    return text


def unicode_encoding(data: bytes) -> str:
    """The form of Unicode that `data` is in, if it is in any."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)


def _unmarked(data: bytes) -> str:
    """UTF-16 without a mark shows in the zero byte beside each ASCII character."""
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
