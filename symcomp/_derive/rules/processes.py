"""Several times of one process."""

import sympy as sp

from symcomp._derive.rule import Context, Rewrite, rule
from symcomp._derive.shapes import is_plain, law_of
from symcomp._laws.dependence import unfold_shared, variables
from symcomp._laws.operations import Defined
from symcomp._laws.phrase import phrase
from symcomp._laws.process import period_of
from symcomp._laws.quantities import Cov, Cumulant, E, P, Pdf, Quantile, Quantity, StopLoss, Transform, Var


@rule(E, Var, Cov, Cumulant, Transform, Pdf, P, Quantile, StopLoss)
def independent_increments(node: Quantity, context: Context) -> Rewrite | None:
    """The value at each time is the sum of the increments of the periods before it."""
    subjects = sp.Tuple(*node.args)
    if is_plain(node) and any(law_of(variable, Defined) for variable in variables(subjects)):
        return None  # a name gives way first, so that the reader sees which times are meant
    joint = unfold_shared(subjects, context.region)
    if joint == subjects:
        return None
    result = node.func(*joint)
    if any(map(_repeats_an_increment, context.closed(result).expr.atoms(Quantity))):
        return None
    return Rewrite(result, phrase("the process has independent, stationary increments"))


def _repeats_an_increment(left: Quantity) -> bool:
    """An increment has no name in the language, so written twice it would read as two variables."""
    written = [part for part in sp.preorder_traversal(left) if period_of(part)]
    return len(set(written)) < len(written)
