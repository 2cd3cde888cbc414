"""Whether a weight may outgrow a tail that is too costly to be looked at far out.

The terms of a divergent mean, such as E exp(S/100) for lognormal claims, can fall for long enough to end a
series. So a weight that grows faster than a power is held against the moment generating function.
"""

from functools import partial

from flint import fmpq

from symcomp._numeric.balls.number import ONE, aside, is_infinite, magnitude, probing, size
from symcomp._numeric.distributions.arithmetic import ceiling_of, rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Span, Weight
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import cached
from symcomp._runtime.errors import OutOfReachError, UndefinedError

_DEPTHS = (128, 256)  # log2 of the distances, in steps, at which the weight is looked at
_DEGREE = 128  # a weight below this power is left to the series, whose terms show a divergence
_LEAST_RATE = fmpq(1, 2**64)  # stands for every slower growth


def require_light_tails(law: Distribution, weight: Weight, span: Span) -> None:
    """Refuse, unless the weight lies below a power or below an exponential whose mean is finite."""
    for side, end, bound in zip((BELOW, ABOVE), span, law.bounds, strict=True):
        if not (is_infinite(end) and is_infinite(bound)):
            continue
        near, far = (aside(partial(_rate, weight, side * (law.step or ONE), depth)) for depth in _DEPTHS)
        if far is not None and (near is None or far > near * fmpq(1025, 1024) or _diverges(law, side * far)):
            raise OutOfReachError("this mean may be infinite: the function may outgrow the tail of the law")


def _rate(weight: Weight, step: fmpq, depth: int) -> fmpq | None:
    """log |weight(x)|/|x| far out, rounded up to 16 bits. None for the growth of a power."""
    x = step * fmpq(2) ** depth
    with probing(2 * depth):
        try:
            value = max(size(weight(x)), size(weight(x + step)))
        except (OutOfReachError, UndefinedError):
            return None
        if not value.is_finite() or magnitude(value) < _DEGREE * depth:
            return None
        rate = max(rough(value.log() / abs(x)), _LEAST_RATE)
    unit = fmpq(2) ** (int(magnitude(rate)) - 16)
    return unit * ceiling_of(rate / unit)


def _diverges(law: Distribution, rate: fmpq) -> bool:
    return aside(lambda: is_infinite(cached(law, ("mgf", rate), lambda: law.transform(Kernel(rate, False)))))
