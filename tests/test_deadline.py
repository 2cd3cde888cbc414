"""The limits inside a piece of work are shares of the timeout that the user gave it."""

from symcomp._deadline import USUAL_TIMEOUT, allowing, stretched
from symcomp._verify.budget import Budget


def test_a_long_timeout_stretches_the_limits_inside_it():
    with allowing(6 * USUAL_TIMEOUT):
        assert stretched(2) == 12
        assert Budget(1000).part(0.5, 3).seconds == 18
    with allowing(1):
        assert stretched(2) == 2
