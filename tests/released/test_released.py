"""Nothing is lost of what a release offered: names, ways to call, flags, JSON keys and stored verdicts.

Every stored claim is read, and every third is judged. With SYMCOMP_JUDGE_ALL=1, all are.
"""

import json
import os
from itertools import takewhile
from pathlib import Path

import pytest
from released import interface

from symcomp._sheet.paper.reader import is_paper, read_paper
from symcomp._sheet.reader import read_file
from symcomp._verify.judge import decide_chain

HERE = Path(__file__).parent
STRIDE = 1 if os.environ.get("SYMCOMP_JUDGE_ALL") else 3
RECORDS = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/record.json"))}


def for_each(part):
    keys = [(release, key) for release, record in RECORDS.items() for key in record[part]]
    return pytest.mark.parametrize(("release", "key"), keys)


def ways_to_call(signature):
    """The names that may be given by place, in order; all names; and those that must be given."""
    parameters = [parameter for parameter in signature.split(", ") if parameter]
    names = [parameter.removesuffix("=0") for parameter in parameters]
    places = list(takewhile(lambda name: not name.startswith("*"), names))
    return places, set(names) - {"*"}, {p for p in parameters if p.isidentifier()}


def takes_every_call(old, new):
    (old_places, old_names, old_needs), (places, names, needs) = ways_to_call(old), ways_to_call(new)
    return places[: len(old_places)] == old_places and old_names <= names and needs <= old_needs


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        ("x, y=0, *, z=0", True),
        ("x=0, y=0, z=0, w=0", True),
        ("x, w=0, y=0, *, z=0", False),
        ("x, y, *, z=0", False),
        ("x, *, y=0, z=0", False),
        ("x, y=0, *, z=0, w", False),
        ("x, /, y=0, *, z=0", False),
        ("x, y=0", False),
    ],
)
def test_a_signature_may_only_grow(new, is_kept):
    assert takes_every_call("x, y=0, *, z=0", new) == is_kept


@pytest.mark.parametrize("release", RECORDS)
def test_python_names_and_signatures(release):
    before, now = RECORDS[release]["python"], interface.python_names()
    assert before.keys() - now.keys() == set()
    functions = {name: (old, now[name]) for name, old in before.items() if old is not None}
    assert {n: pair for n, pair in functions.items() if pair[1] is None or not takes_every_call(*pair)} == {}


@for_each("flags")
def test_flags(release, key):
    assert set(RECORDS[release]["flags"][key]) <= set(interface.flags(key))


@for_each("json")
def test_json_keys(release, key):
    assert set(RECORDS[release]["json"][key]) <= set(interface.json_keys(key))


@for_each("verdicts")
def test_stored_verdicts(release, key):
    path = str(HERE / release / key)
    sheet = read_paper(path) if is_paper(path) else read_file(path)
    assert sheet.errors == []
    claims, recorded = list(sheet.claim_lines()), RECORDS[release]["verdicts"][key]
    assert [line.span.line for line, _ in claims] == [number for number, _ in recorded]
    verdicts = [
        [line.span.line, interface.standing(decide_chain(line.links, section.setting, 120).verdict)]
        for line, section in claims[::STRIDE]
    ]
    assert verdicts == recorded[::STRIDE]


@pytest.mark.parametrize("folder", sorted(HERE.glob("[0-9]*")), ids=lambda folder: folder.name)
def test_every_stored_file_is_recorded(folder):
    assert interface.stored_files(folder) == list(RECORDS[folder.name]["verdicts"])
