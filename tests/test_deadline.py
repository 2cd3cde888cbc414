"""The limits inside a piece of work are shares of the timeout that the user gave it."""

import time

from symcomp._runtime.deadline import USUAL_TIMEOUT, allowing, briefly, stretched
from symcomp._runtime.requests import Request, cache_unless_cut
from symcomp._sheet.reader import read_inline
from symcomp._verify.budget import Budget
from symcomp._verify.case import Case


def test_a_long_timeout_stretches_the_limits_inside_it():
    with allowing(6 * USUAL_TIMEOUT):
        assert stretched(2) == 12
        assert Budget(1000).part(0.5, 3).seconds == 18
    with allowing(1):
        assert stretched(2) == 2


def test_what_was_cut_short_serves_its_own_request_alone():
    pauses = [0, 10]  # the last comes first

    @cache_unless_cut(4)
    def step():
        return briefly(0.05, lambda: wait(pauses.pop()))

    @cache_unless_cut(4)
    def enclosing():
        return step()

    def wait(seconds):
        for _ in range(100 * seconds):
            time.sleep(0.01)
        return "whole"

    with Request() as first:
        assert (step(), enclosing()) == (None, None)
    assert first.cuts
    for _ in range(2):
        with Request() as later:
            assert enclosing() == "whole"
        assert not later.cuts


def test_a_stage_with_no_time_left_meets_no_fault():
    *_, (line, section) = read_inline("X ~ Bernoulli(1/2); E(X) = 1/2").claim_lines()
    case = Case(line.links[0], section.setting, Budget(0))
    assert case.forms[0].expr == case.claim.left
