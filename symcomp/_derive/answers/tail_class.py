"""The class of a right tail, with the criterion that shows it."""

import sympy as sp

from symcomp._derive.answers.argument import Argument
from symcomp._derive.records import Derivation
from symcomp._derive.tail_weight import decay_rate, tail_of
from symcomp._laws.dependence import is_random
from symcomp._laws.family import Continuous
from symcomp._laws.notation import plain
from symcomp._laws.phrase import phrase
from symcomp._laws.quantities import Diff, Pdf
from symcomp._laws.questions import Question
from symcomp._laws.region import Region
from symcomp._laws.tails import Weight
from symcomp._runtime.errors import InputError, OutOfReachError

_CLASSES = {
    Weight.LIGHT: "So {0} is light-tailed.",
    Weight.HEAVY: "So {0} is heavy-tailed; whether it is long-tailed or subexponential is undecided.",
    Weight.LONG: "So {0} is heavy-tailed and long-tailed; whether it is subexponential is undecided.",
    Weight.SUBEXPONENTIAL: "So {0} is subexponential, hence long-tailed and heavy-tailed."
    " Its tail is neither regularly nor dominatedly varying.",
    Weight.REGULAR: "So the tail of {0} is regularly varying with index {1},"
    " hence dominatedly varying, subexponential, long-tailed and heavy-tailed.",
}


def tail_class(question: Question, region: Region) -> Derivation:
    subject, argument = question.subject, Argument(question, region)
    if not is_random(subject):
        raise InputError(f"tail_class takes a random variable, not {plain(subject)}")
    tail = tail_of(subject, argument.context)
    if tail is None:
        raise OutOfReachError(
            f"undecided: no criterion settles the class of the tail of {plain(subject)};"
            " if it depends on a parameter, assume a range for that"
        )
    x = sp.Dummy("x", real=True)
    for variable in tail.densities:
        law = variable.law
        assert isinstance(law, Continuous)
        if not law.density(x).has(sp.Piecewise):
            where = (x > law.bounds()[0],) if law.bounds()[0] != -sp.oo else ()
            rate = argument.formula(decay_rate(law, x, argument.context), where)
            left = -Diff.of(sp.log(Pdf(variable, x)), x)
            argument.step(phrase("The density of {0} decays at the rate", variable), left, rate, where)
    verdict = phrase(_CLASSES[tail.weight], subject, *[-tail.index] * (tail.weight == Weight.REGULAR))
    if tail.weight < Weight.SUBEXPONENTIAL or [base for _, base in tail.like] == [subject]:
        return argument.concluded(*tail.reasons, verdict)
    like = phrase("For large {0} its tail is asymptotic to {1}.", x, tail.equivalent(x))
    return argument.concluded(*tail.reasons, verdict, like)
