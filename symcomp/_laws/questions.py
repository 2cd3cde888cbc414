"""Questions: calls such as recurrence(N), whose answer is an argument and not a number."""

import sympy as sp

from symcomp._laws.notation import plain
from symcomp._laws.quantities import Quantity
from symcomp._runtime.errors import InputError


class Question(Quantity):
    """Only `derive` answers one, and only when it stands alone."""


class Recurrence(Question):
    word = "recurrence"


class CompoundPoissonForm(Question):
    word = "compound_poisson"


class LogConcavity(Question):
    word = "log_concavity"


class DispersionForm(Question):
    word = "dispersion_form"


class TailClass(Question):
    word = "tail_class"


class TailBounds(Question):
    word = "tail_bounds"


class RuinEquation(Question):
    word = "ruin_equation"


class RuinAsymptotics(Question):
    word = "ruin_asymptotics"


class Estimator(Question):
    word = "estimator"


def refuse_questions(expr: sp.Basic) -> None:
    for question in sorted(expr.atoms(Question), key=sp.default_sort_key):
        asked = plain(question)
        raise InputError(f"{asked} is a question, not a number: ask it alone, as in derive {asked}")
