"""Lines, sections, claims and files."""

import random

import pytest
import sympy as sp

from symcomp._laws.notation import plain_claim
from symcomp._laws.parameters import is_whole
from symcomp._runtime.errors import InputError
from symcomp._sheet.grid import read_grid
from symcomp._sheet.reader import read_file, read_inline, read_sheet

k, p = sp.symbols("k p", real=True)
R = sp.Rational


def lines(sheet):
    return [line for section in sheet.sections for line in section.claims]


def shown(sheet):
    return [" & ".join(map(plain_claim, line.links)) or "error" for line in lines(sheet)]


def test_labels_comments_continuations_and_chains():
    sheet = read_sheet("## One\n[eq. 3) #1] a = (b +  # why; not\n  c)\n\nx < y\n  <= z  # end\nderive a\nb")
    (section,) = sheet.sections
    assert [(line.label, line.span.line) for line in section.claims] == [("eq. 3) #1", 2), (None, 5)]
    assert shown(sheet) == ["a = b + c", "x < y & y <= z"]
    assert (section.title, str(section.requests[0].expr), str(section.bare.expr)) == ("One", "a", "b")


def test_assumptions_hold_for_their_whole_section_and_no_further():
    first, second = read_inline("k = k; assume 0 < p < 1, k integer; ## Next; p = p").sections
    assert set(first.setting.assumptions) == {sp.Lt(0, p), p < 1, is_whole(k)}
    assert second.setting.assumptions == ()


@pytest.mark.parametrize(
    ("printed", "value", "tolerance"),
    [
        ("≈ 0.9760", R(976, 1000), R(5, 10**5)),
        ("~~ -12", -12, R(1, 2)),
        ("≈ 1.23e-5", R(123, 10**7), R(5, 10**8)),
        ("≈ −1.20 × 10⁻⁵", R(-12, 10**6), R(5, 10**8)),
        ("≈ 0.5 ± 0.01", R(1, 2), R(1, 100)),
        ("≈ -1/3 +- 1e-3", R(-1, 3), R(1, 1000)),
    ],
)
def test_printed_numbers(printed, value, tolerance):
    (claim,) = lines(read_inline(f"p {printed}"))[0].links
    assert (claim.relation, claim.right, claim.tolerance) == ("≈", value, tolerance)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("a := 2x; a = 1; b = 1", ["error", "error", "b = 1"]),
        ("f(x) := g(x); c := f(1); c = 1; b = 1", ["error", "error", "error", "b = 1"]),
        ("N ~ Binomal(n, p); E(N) = 1; p < 1; b = 1", ["error", "error", "error", "b = 1"]),
        ("a = 1; assume a >; ## Next; a = 1", ["error", "error", "a = 1"]),
        ("a = 1; asume a > 0", ["error", "error"]),
        ("a := 1; a = 1; a := 2", ["error", "error", "error"]),
        ("a = (1; b = 2; c := 3; c = d", ["error", "b = 2", "3 = d"]),
        (
            "N ~ Poisson(1); N = 1; N ~= Poisson(1); E(N | N) = N",
            ["error", "N ~= Poisson(1)", "E(N | N) = N"],
        ),
        ("N ~ Poisson(1); assume N > 0; E(N) = 1", ["error", "error"]),
        ("a ≈ b; a != b; a ~= b; a; a = 1 ± 2", ["error"] * 5),
    ],
)
def test_an_unreadable_line_spoils_just_what_rests_on_it(text, read):
    assert shown(read_inline(text)) == read


def test_an_error_shows_its_place():
    (error,) = read_sheet("a = 1\n[x] λ = (1 +\n   2 y)\n", "book.sym").errors
    place, line, caret = str(error).splitlines()
    assert place.startswith("book.sym:3:6: ")
    assert line[caret.index("^")] == "y"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(tmp_path, encoding, newline):
    path = tmp_path / "a.sym"
    path.write_bytes(newline.join(["## Škoda", "Ν ~ Poisson(λ)", "E(N) ≥ λ"]).encode(encoding))
    sheet = read_file(path)
    assert (shown(sheet), lines(sheet)[0].span.line) == (["E(N) >= lambda"], 3)


def test_a_legacy_code_page_matters_only_outside_comments(tmp_path):
    path = tmp_path / "a.sym"
    path.write_bytes("a = 1  # škoda\n".encode("cp1250"))
    assert shown(read_file(path)) == ["a = 1"]
    path.write_bytes("a = 1\nλ = 1\n".encode("cp1253"))
    with pytest.raises(InputError, match=r"a\.sym:2:1: .*UTF-8"):
        read_file(path)


def test_token_soup_gives_claims_or_placed_errors():
    words = "N X f( E( P( sum( diff( Poisson( Discrete( piecewise( min( ( ) ) ) [ ] { } , , | : ; ~ := = < ≈ ± ^ * - / ! 0 2 x oo I not and assume derive integer $ #"  # noqa: E501
    draw = random.Random(1)
    for _ in range(400):
        text = "N ~ Poisson(x); f(y) := 1/y; " + " ".join(draw.choices(words.split(), k=draw.randint(1, 8)))
        for line in lines(read_inline(text)):
            assert line.links or "^" in str(line.error)


def test_grid():
    points = read_grid(["k=2..1:-1", "p=0..0.25:0.1,1/3"])
    assert [point.shown["p"] for point in points[:4]] == ["0", "0.1", "0.2", "1/3"]
    assert [points[index].values for index in (1, 7)] == [{k: 2, p: R(1, 10)}, {k: 1, p: R(1, 3)}]
    assert [point.values for point in read_grid(["k=max(1, 2), p=3"])] == [{k: 2, p: 3}]


@pytest.mark.parametrize(
    "option", ["k", "k=", "k=3..1", "k=0..1:0", "k=0..10^9", "k=x", "k=1,k=2", "k=0...5"]
)
def test_a_bad_grid_is_refused(option):
    with pytest.raises(InputError):
        read_grid([option])
