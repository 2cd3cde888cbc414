"""What is read from a paper. The verdicts on it are tested with the commands."""

import pytest

from symcomp._laws.notation import plain
from symcomp._runtime.errors import InputError
from symcomp._sheet.paper.reader import read_paper

CHECK = "% symcomp: check\n"


@pytest.fixture
def read(tmp_path):
    def lines(text, name="paper.tex"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return [line for line, _ in read_paper(str(tmp_path / name)).claim_lines()]

    return lines


def claims(lines):
    assert [str(line.error) for line in lines if line.error] == []
    return " ".join(line.span.text.replace(" ", "").strip("$") for line in lines)


@pytest.mark.parametrize(
    ("environment", "body", "expected"),
    [
        ("equation*", "a = b = c.", "a=b b=c"),
        ("align", r"a &= b \nonumber \\[2mm] &\quad + c \\ &\le d, \tag{1}", r"a=b+c b+c\led"),
        ("align*", r"a &= b && \text{by (1)} \\ &= c & \text{(Wald)}", "a=b b=c"),
        ("align", r"a &= b & 2c &= d \\ -x &= y", "a=b 2c=d -x=y"),
        (
            "align",
            r"a ={}& b \times \\ & \times c \\ \intertext{so} \overset{(a)}{=}{}& d",
            r"a=b\timesc b\timesc=d",
        ),
        ("align", r"a &= \left(b \right. \\ &\quad \left. + c\right)", r"a=\left(b+c\right)"),
        ("gather", r"a = b, \\ x < e^x", "a=b x<e^x"),
        ("multline", r"a + b \\ - c = d \\ - x", "a+b-c=d-x"),
        ("eqnarray", r"a & = & b \\ & & {} + c \\ & = & d", "a=b+c b+c=d"),
        ("equation", "\\begin{split} a &= b % = z\n \\\\ &= c \\end{split}", "a=b b=c"),
        ("equation", r"a = b \quad\text{and}\quad 2c = d", "a=b 2c=d"),
    ],
)
def test_displays(read, environment, body, expected):
    assert claims(read(f"{CHECK}\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}")) == expected


@pytest.mark.parametrize(
    ("aside", "expected"),
    [
        (r", \qquad k \ge 1.", ["k >= 1"]),
        (r"\quad (k > 2)", ["k > 2"]),
        (r"\text{ for all $k < 0$.}", ["k < 0"]),
        (r"\quad\text{where}\quad k > 1,\ n > 2", ["k > 1", "n > 2"]),
        (r", \quad k \in (0, 1]", ["k <= 1", "k > 0"]),
        (r", \quad k = 2, 3, \ldots, n", ["k <= n", "k >= 2", "k integer"]),
    ],
)
def test_a_condition_holds_for_its_display_alone(read, aside, expected):
    first, second = read(f"{CHECK}\\[ a = k {aside} \\]\n{CHECK}$$ a = k $$")
    assert claims([first, second]) == "a=k a=k"
    assert (sorted(map(plain, first.assumptions)), second.assumptions) == (expected, ())


def test_each_row_keeps_its_own_condition(read):
    lines = read(CHECK + r"\begin{align} |x| &= x, & x &> 0 \\ |x| &= -x, & x &< 0 \end{align}")
    assert [list(map(plain, line.assumptions)) for line in lines] == [["x > 0"], ["x < 0"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHECK + r"\[ a = b, \qquad q = 1 - p \]", "claim or a condition"),
        (CHECK + r"\[ a = b \quad \text{for even } k \]", "may restrict"),
        (CHECK + r"\[ a = b, \quad k \in \mathbb{N} \]", "which values"),
        (CHECK + r"\[ a = b, \quad k = 0, 2, \dots \]", "which values"),
        (CHECK + r"\begin{align} a &= b \\ & c \end{align}", "continues"),
        (CHECK + r"\[ a = b \quad \text{on } (0, 1) \]", "may restrict"),
        (CHECK + r"\[ a + b \]", "claims nothing"),
        (CHECK + "Words.\n\n\\[ a = b \\]", "no display follows"),
        (CHECK + "% \\[ a = b \\]", "no display follows"),
        (CHECK + r"\begin{align} a = b", "never closed"),
        ("\\[ a = b \\] " + CHECK, "after its display"),
        ("% symcomp check\n\\[ a = b \\]", "misspelt"),
        ("% symcmop: check\n\\[ a = b \\]", "misspelt"),
        ("% symcomp: chek\n\\[ a = b \\]", "unknown marker"),
        ("\\def\\x{\\x}" + CHECK + r"\[ \x = 1 \]", "use itself"),
        ("\\def\\x#1{\\x{#1#1}}" + CHECK + r"\[ \x a = 1 \]", "use itself"),
        (r"\input{paper}", "takes itself in"),
        (r"\input{absent}", "no file absent"),
    ],
)
def test_refusals(read, text, message):
    (line,) = read(text)
    assert message in line.error.message


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.tex", "\\begin{verbatim}\n" + CHECK + "\\[a=b\\]\n\\end{verbatim}"),
        ("p.tex", "\\iffalse\n" + CHECK + "\\[a=b\\]\n\\fi"),
        ("p.tex", "% " + CHECK + "% \\[a=b\\]\n5\\" + CHECK + "\\verb|% symcomp: check|"),
        ("p.md", "```\n<!-- symcomp: check -->\n$$a=b$$\n```\n`<!-- symcomp: check -->`"),
    ],
)
def test_code_and_comments_mark_nothing(read, name, text):
    with pytest.raises(InputError, match="nothing is marked"):
        read(text, name)


def test_macros_and_inputs_keep_their_places(read, tmp_path):
    (tmp_path / "macros.tex").write_text(r"\newcommand{\pw}[2][2]{#2^{#1}} \def\half#1{\frac{#1}{2}}")
    (tmp_path / "part.tex").write_text(
        CHECK
        + "\\begin{align}\n\\pw{x} &= \\pw[3]y \\label{a} \\\\\n&= \\half{\\oops} \\label{b}\n\\end{align}"
    )
    good, bad = read("\\input{macros}\n\\include{part}")
    assert (claims([good]), good.label, good.span.line) == ("x^{2}=y^{3}", "a", 3)
    assert (bad.label, bad.error.span.place) == ("b", f"{tmp_path / 'part.tex'}:4:10")
    assert str(bad.error).endswith("\\half{\\oops} \\label{b}\n" + " " * 13 + "^^^^^")


def test_let_keeps_the_old_meaning(read):
    swap = r"\let\old\mu \let\mu\nu \let\nu\old \def\mu@inner{x} \texttt{\string\def}"
    assert claims(read(swap + CHECK + r"\[ \mu = 2\nu \]")) == r"\nu=2\mu"


def test_markdown(read):
    text = (
        "<!-- symcomp:\nc := 2\n-->\n5% of it.\n\n<!-- symcomp: check -->\n\n$$\na = c\n$$\n\n$$ x = y $$\n"
    )
    first, second = read(text + "<!-- symcomp: check -->\n```math\nb = 1\n```\n", "paper.md")
    assert (claims([first, second]), first.span.line, first.links[0].right) == ("a=c b=1", 9, 2)
