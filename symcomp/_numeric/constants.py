"""What balls show of an explicit number, such as log(1 + exp(-60)). None means that they cannot tell."""

from collections.abc import Iterator

import sympy as sp
from flint import acb, arb
from mpmath.libmp import from_man_exp, to_int

from symcomp._laws.functions import betainc, hyp1f1, hyp2f1, hyperu
from symcomp._numeric.balls.number import ImpreciseError, accuracy, ball, magnitude, recording
from symcomp._numeric.program import compile_expr
from symcomp._runtime.errors import SymcompError

# Every exact tie climbs to the top. What is nearer to a tie than 1e-1200 is left to the evaluator.
_EXTRA_BITS = (0, 256, 1024, 4096)
_LEAST_BITS = 64
# The series of these grow with their parameters, in one call into C that nothing can interrupt.
_SERIES = (hyp1f1, hyp2f1, hyperu, betainc, sp.besseli, sp.besselk, sp.uppergamma, sp.lowergamma, sp.expint)
_PARAMETER_BITS = 8  # so their parameters must stay below 2^8


def is_cheap(number: sp.Expr) -> bool:
    """Whether `enclosures` is quick enough to be asked while an expression is being built."""
    parameters = (arg for call in number.atoms(*_SERIES) for arg in call.args[:-1])
    return all(
        is_cheap(p) and any(magnitude(v) <= _PARAMETER_BITS for v in enclosures(p)) for p in parameters
    )


def enclosures(number: sp.Expr, bits: int = _LEAST_BITS) -> Iterator[acb]:
    """Finite balls around the principal value, at rising precisions from `bits`.

    Sums and integrals get none: their cost has no bound, and their balls are often estimates.
    """
    if number.has(sp.Sum, sp.Product, sp.Integral):
        return
    for extra in _EXTRA_BITS:
        try:
            with recording(bits + extra, complex_allowed=True):
                value = acb(ball(compile_expr(number)({})))
        except ImpreciseError:
            continue
        except SymcompError:
            return
        if value.is_finite():
            yield value


def nearest_integer(number: sp.Expr) -> int | None:
    """A whole number that is less than 1 away from the real `number`."""
    for value in enclosures(number):
        if value.imag.is_zero() and value.real.rad() < 0.25 and magnitude(value) < _EXTRA_BITS[-1]:
            return int(to_int(_middle(value.real), "n"))
    return None


def as_float(number: sp.Expr, bits: int) -> sp.Expr | None:
    """`number` in SymPy's floats of this precision, if each part is exactly 0 or has all those bits."""
    for value in enclosures(number, bits + _LEAST_BITS):
        parts = value.real, value.imag
        if all(accuracy(part) > bits + 8 for part in parts):
            real, imaginary = (0 if p.is_zero() else sp.Float(_middle(p), precision=bits) for p in parts)
            return real + sp.I * imaginary
    return None


def _middle(part: arb) -> tuple[int, ...]:
    """In mpmath's raw form, which no global precision rounds."""
    return from_man_exp(*map(int, part.mid().man_exp()))
