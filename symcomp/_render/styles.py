"""The two ways to set mathematics: as LaTeX, and as a line of Unicode text."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from symcomp._render.boxes import EMPTY, Box, Joint, Rank, chain, glued, lines, or_broken, solid
from symcomp._render.spelling import latex_letters, printable, split_name

# Each sign as the terminal shows it, with its LaTeX and its width in ems.
_SIGNS = {
    " + ": (" + ", 1.25),
    " - ": (" - ", 1.25),
    "+ ": ("{}+ ", 1.25),
    "- ": ("{}- ", 1.25),
    "× ": (r"{}\times ", 1.25),
    " · ": (r" \cdot ", 0.75),
    "↪ ": (r"\hookrightarrow ", 1.45),
    "-": ("-", 0.8),
    " ": (r"\,", 0.17),
    "  ": (r"\quad ", 1.0),
    ", ": (", ", 0.45),
    ": ": (r"\colon ", 0.75),
    " = ": (" = ", 1.35),
    " < ": (" < ", 1.35),
    " > ": (" > ", 1.35),
    " ≤ ": (r" \le ", 1.35),
    " ≥ ": (r" \ge ", 1.35),
    " ≠ ": (r" \ne ", 1.35),
    " ∈ ": (r" \in ", 1.25),
    " ~ ": (r" \sim ", 1.35),
    " | ": (r" \mid ", 0.85),
    "→": (r" \to ", 1.1),
    "⋯": (r"\dots ", 1.2),
    "···": (r"\cdots ", 1.35),
    "=": ("=", 0.8),
    "…": (r"\dots ", 1.35),
    "∞": (r"\infty ", 1.0),
    "π": (r"\pi ", 0.6),
    "i": (r"\mathrm{i}", 0.3),
    "d": (r"\mathrm{d}", 0.56),
    "E": (r"\mathbb{E}", 0.7),
    "P": (r"\mathbb{P}", 0.65),
    "ℤ": (r"\mathbb{Z}", 0.7),
    "ℒ": (r"\mathcal{L}", 0.7),
    "𝟙": (r"\mathbf{1}", 0.6),
    "₁F₁": ("{}_1F_1", 1.6),
    "₂F₁": ("{}_2F_1", 1.6),
    "Σ": (r"\sum", 1.65),
    "Π": (r"\prod", 1.45),
    "∫": (r"\int", 1.2),
    "lim": (r"\lim", 1.6),
}
_LETTER_EMS = {
    sign: ems
    for signs, ems in {
        ",.;:'il[]": 0.28,
        " fj": 0.34,
        "rst()": 0.4,
        "cez": 0.45,
        "ago": 0.5,
        "mw": 0.84,
    }.items()
    for sign in signs
}
_ITALIC_EMS = {"M": 1.1, "W": 1.1, "m": 0.9, "S": 0.68, "L": 0.69}
_FENCES = {"{": r"\{", "}": r"\}", "⌊": r"\lfloor ", "⌋": r"\rfloor ", "⌈": r"\lceil ", "⌉": r"\rceil "}
_OPERATORS = {"exp", "log", "min", "max", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh"}
_RAISED = dict(zip("0123456789+-()ijkmnrtx", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱʲᵏᵐⁿʳᵗˣ", strict=True))
_LOWERED = dict(zip("0123456789+-ijkmn", "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₘₙ", strict=True))


class Style(ABC):
    """The elements from which every formula is put together."""

    stacks: bool  # whether a fraction can stand over two lines
    em: float  # the unit of widths, per em

    @abstractmethod
    def sign(self, text: str) -> Box:
        """One of our own signs or a run of digits, given as the terminal shows it."""

    @abstractmethod
    def letters(self, text: str) -> Box:
        """A user's word, in italics and with no meaning read into it."""

    @abstractmethod
    def operator(self, word: str) -> Box: ...

    @abstractmethod
    def words(self, text: str) -> Box:
        """Our own words, inside a formula."""

    @abstractmethod
    def scripts(self, base: Box, below: Box = EMPTY, above: Box = EMPTY) -> Box: ...

    @abstractmethod
    def bracket(self, box: Box, pair: str = "()") -> Box: ...

    @abstractmethod
    def root(self, box: Box) -> Box: ...

    @abstractmethod
    def binomial(self, top: Box, bottom: Box) -> Box: ...

    @abstractmethod
    def cases(self, rows: Sequence[tuple[Box, Box]]) -> Box: ...

    def fraction(self, top: Box, bottom: Box) -> Box:
        return self.slashed(top, bottom)

    def gap(self, left: Box, right: Box) -> Box:
        """The space between two factors."""
        return self.sign(" ")

    def big(self, sign: str, below: Box, above: Box = EMPTY) -> Box:
        """A sum, product, integral or limit sign with its range."""
        return self.scripts(self.sign(sign), below, above)

    def slashed(self, top: Box, bottom: Box) -> Box:
        slash = self.sign("/")
        pieces = (
            (Joint(), self.at_least(top, Rank.PRODUCT)),
            (Joint(slash, slash), self.at_least(bottom, Rank.POWER)),
        )
        return chain(pieces, Rank.QUOTIENT)

    def name(self, name: str) -> Box:
        stem, subscript, primes = split_name(name)
        return self.scripts(solid(self.letters(stem), self.sign(primes)), self.letters(subscript))

    def at_least(self, box: Box, rank: Rank) -> Box:
        return box if box.rank >= rank else self.bracket(box)

    def listed(self, boxes: Sequence[Box]) -> Box:
        if not boxes:
            return EMPTY
        items = [*(glued(box, self.sign(", ")) for box in boxes[:-1]), boxes[-1]]
        return chain([(Joint(), item) for item in items], Rank.RELATION)

    def call(self, head: Box, *arguments: Box, pair: str = "()") -> Box:
        return glued(head, self.bracket(self.listed(arguments), pair))

    def related(self, left: Box, sign: str, right: Box) -> Box:
        between = self.sign(sign)
        return chain([(Joint(), left), (Joint(between, between), right)], Rank.RELATION)


class Terminal(Style):
    stacks = False
    em = 1.8

    def sign(self, text: str) -> Box:
        return Box(text, sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in text))

    def letters(self, text: str) -> Box:
        return self.sign(printable(text))

    operator = words = letters  # type: ignore[assignment]

    def scripts(self, base: Box, below: Box = EMPTY, above: Box = EMPTY) -> Box:
        rank = Rank.POWER if above.code else Rank.ATOM
        return glued(base, self._script(below, "_", _LOWERED), self._script(above, "^", _RAISED), rank=rank)

    def _script(self, box: Box, mark: str, small: dict[str, str]) -> Box:
        tight = box.code.replace(" + ", "+").replace(" - ", "-")
        if all(sign in small for sign in tight):
            return self.sign("".join(small[sign] for sign in tight))
        bare = box.rank == Rank.ATOM and (box.code.isalnum() or len(box.code) == 1)
        return glued(self.sign(mark), box if bare else self.bracket(box, "{}" if mark == "_" else "()"))

    def big(self, sign: str, below: Box, above: Box = EMPTY) -> Box:
        span = solid(below, self.sign(".."), above) if above.code else below
        return solid(self.sign(f"{sign}_"), self.bracket(span, "{}"))

    def bracket(self, box: Box, pair: str = "()") -> Box:
        return glued(self.sign(pair[0]), box, self.sign(pair[1]))

    def root(self, box: Box) -> Box:
        return glued(self.sign("√"), box if box.code.isalnum() else self.bracket(box), rank=Rank.POWER)

    def binomial(self, top: Box, bottom: Box) -> Box:
        return self.call(self.sign("C"), top, bottom)

    def cases(self, rows: Sequence[tuple[Box, Box]]) -> Box:
        pieces = []
        for value, condition in rows:
            pieces += [(Joint(self.sign("; ")), value), (Joint(self.sign(" ")), condition)]
        return self.bracket(chain(pieces, Rank.RELATION), "{}")


class Latex(Style):
    """Only commands that amsmath, MathJax and KaTeX all know. Widths are estimates that err upwards."""

    stacks = True
    em = 1.0

    def __init__(self, *, any_script: bool = False) -> None:
        self.any_script = any_script

    def sign(self, text: str) -> Box:
        return Box(*_SIGNS.get(text, (text, 0.5 * len(text))))

    def letters(self, text: str) -> Box:
        code = latex_letters(text, any_script=self.any_script)
        width = sum(_ITALIC_EMS.get(sign, 0.9 if sign.isupper() else 0.6) for sign in text)
        width += 4.5 * code.count("(U+")
        plain = len(text) <= 1 or text.replace(",", "").isdecimal()
        return Box(code if plain else rf"\mathit{{{code}}}", width)

    def gap(self, left: Box, right: Box) -> Box:
        # Words need a space to stay apart, and so do quantities; TeX spaces the rest itself.
        apart = any(box.code.startswith((r"\mathit", r"\mathbb")) for box in (left, right))
        return self.sign(" ") if apart and not right.code.startswith(r"\operatorname") else Box(" ", 0.1)

    def operator(self, word: str) -> Box:
        escaped = latex_letters(word, any_script=self.any_script)
        code = f"\\{word}" if word in _OPERATORS else rf"\operatorname{{{escaped}}}"
        return Box(code, min(0.55 * len(word), self.words(word).width) + 0.25)

    def words(self, text: str) -> Box:
        width = sum(_LETTER_EMS.get(sign, 0.84 if sign.isupper() else 0.56) for sign in text)
        return Box(rf"\text{{{text}}}", width)

    def scripts(self, base: Box, below: Box = EMPTY, above: Box = EMPTY) -> Box:
        if not below.code and not above.code:
            return base
        code = "".join(
            f"{mark}{{{box.code.strip()}}}" for mark, box in (("_", below), ("^", above)) if box.code
        )
        attached = Box(code, 0.8 * max(below.width, above.width) + 0.05)
        base = replace(base, code=base.code.rstrip())
        return glued(base, attached, rank=Rank.POWER if above.code else Rank.ATOM)

    def big(self, sign: str, below: Box, above: Box = EMPTY) -> Box:
        box = super().big(sign, below, above)
        stacked = max(self.sign(sign).width, 0.8 * max(below.width, above.width) + 0.2)
        return replace(box, width=box.width if sign == "∫" else stacked, tall=True)

    def bracket(self, box: Box, pair: str = "()") -> Box:
        left, right = (_FENCES.get(sign, sign) for sign in pair)

        def fenced(opening: str, closing: str, width: float) -> Box:
            return glued(Box(opening + left, width), box, Box(closing + right, width))

        if box.tall:
            whole = fenced(r"\left", r"\right", 0.95)
            # \left and \right cannot stand on different lines.
            return replace(whole, pieces=fenced(r"\biggl", r"\biggr", 0.8).pieces)
        if box.width > 8 and any(sign in box.code for sign in "(["):
            return fenced(r"\bigl", r"\bigr", 0.6)
        if pair == "||":
            return glued(Box(r"\lvert ", 0.3), box, Box(r"\rvert ", 0.3))
        return fenced("", "", {"{}": 0.5, "[]": 0.28}.get(pair, 0.4))

    def fraction(self, top: Box, bottom: Box) -> Box:
        whole = self._stacked(top, bottom)
        reciprocal = or_broken(
            self._stacked(self.sign("1"), bottom), self.scripts(self.bracket(bottom), above=Box("-1", 1.3))
        )
        if top.code == "1":
            return reciprocal
        factors = [reciprocal, self.at_least(top, Rank.PRODUCT)]
        times = Joint(self.sign(" · "), self.sign("× "))
        return or_broken(whole, chain([(times, factor) for factor in factors], Rank.PRODUCT))

    def _stacked(self, top: Box, bottom: Box) -> Box:
        code = rf"\frac{{{top.code.strip()}}}{{{bottom.code.strip()}}}"
        return Box(code, max(top.width, bottom.width) + 0.25, Rank.PRODUCT, tall=True)

    def root(self, box: Box) -> Box:
        whole = Box(rf"\sqrt{{{box.code.strip()}}}", box.width + 1.05, Rank.POWER, box.tall)
        return or_broken(whole, self.scripts(self.bracket(box), above=Box("1/2", 1.5)))

    def binomial(self, top: Box, bottom: Box) -> Box:
        code = rf"\binom{{{top.code.strip()}}}{{{bottom.code.strip()}}}"
        return Box(code, max(top.width, bottom.width) + 1.5, tall=True)

    def cases(self, rows: Sequence[tuple[Box, Box]]) -> Box:
        def table(cells: Sequence[tuple[Box, Box]]) -> Box:
            body = r" \\ ".join(rf"\displaystyle {value.code} & {when.code}" for value, when in cells)
            width = sum(max(cell.width for cell in column) for column in zip(*cells, strict=True)) + 2.3
            return Box(rf"\begin{{cases}} {body} \end{{cases}}", width, Rank.OPERATOR, tall=True)

        narrow = []
        for value, condition in rows:
            first, *others = *lines(value, 18), *lines(condition, 18)
            narrow += [(first, EMPTY), *((solid(Box(r"\quad ", 1), line), EMPTY) for line in others)]
        return or_broken(table(rows), table(narrow))
