"""What a quantity is when one of the moments or transforms that it rests on diverges."""

import sympy as sp

from symcomp._laws.dependence import all_variables, ancestry, independent_groups, unfold, variables
from symcomp._laws.quantities import Cf, Cgf, Cumulant, E, Pgf, Quantity, Std, Transform, Var
from symcomp._laws.region import Region
from symcomp._laws.support import is_nonnegative


def is_surely_infinite(quantity: Quantity, region: Region) -> bool:
    """Whether a divergent part makes `quantity` +oo, because no other part can offset it."""
    if quantity.has(sp.I, Cf) or any(arg.has(Quantity) for arg in quantity.args):
        return False
    subject = unfold(quantity.subject)
    if isinstance(quantity, Transform | Cgf):
        return not isinstance(quantity, Pgf) or region.proves(quantity.point > 0)
    if getattr(quantity, "given", sp.true) is not sp.true or not _cannot_cancel(subject, region):
        return False
    if isinstance(quantity, E):
        return is_nonnegative(subject, region)
    spread = isinstance(quantity, Var | Std) or (isinstance(quantity, Cumulant) and quantity.point == 2)
    # Where even the mean is undefined, as for a Cauchy law, so is the variance.
    return spread and all(is_nonnegative(variable, region) for variable in variables(subject))


def _cannot_cancel(subject: sp.Expr, region: Region) -> bool:
    """Whether `subject` is a polynomial whose terms all have one sign or are independent."""
    if not isinstance(subject, sp.Expr):
        return False
    masked = subject.xreplace({variable: sp.Dummy() for variable in all_variables(subject)})
    if masked.has(sp.Function) or not ancestry(subject):
        return False
    terms = sp.Add.make_args(subject)
    apart = len(terms) > 1 and len(independent_groups(terms)) == len(terms)
    return (apart or all(is_nonnegative(term, region) for term in terms)) and all(
        not power.exp.is_negative or not power.base.is_Add for power in masked.atoms(sp.Pow)
    )
