from dataclasses import replace
from functools import partial

import pytest

from symcomp._sheet.read_back import read_back
from symcomp._sheet.reader import read_inline
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case
from symcomp._verify.judge import decide_chain, judge_chain


@pytest.fixture
def judged():
    """The verdict on the last line of a text, with time to spare."""

    def judged(text, strict=False, remedies=False):
        *_, (line, section) = read_inline(text).claim_lines()
        assert line.error is None, line.error
        setting = replace(section.setting, strict=strict)
        if remedies:
            return judge_chain(line.links, setting, 120, None, partial(read_back, section))
        return decide_chain(line.links, setting, 120)

    return judged


@pytest.fixture
def case_of():
    """The first link of the last line of a text, for a test of one stage."""

    def case_of(text):
        *_, (line, section) = read_inline(text).claim_lines()
        return Case(line.links[0], section.setting, Budget(120))

    return case_of
