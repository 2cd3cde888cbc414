"""The functions exp(tx) and z^x, whose expectations are the transforms."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import acb

from symcomp._numeric.balls.elementary import exp, log, power
from symcomp._numeric.balls.number import INFINITY, ZERO, Number, is_infinite, is_zero, real
from symcomp._runtime.errors import NoValueError


@dataclass(frozen=True)
class Kernel:
    """x -> value^x if `is_base`, else x -> exp(value x)."""

    value: Number
    is_base: bool

    def __call__(self, x: Number) -> Number:
        return power(self.value, x) if self.is_base else exp(self.value * x)

    @property
    def base(self) -> Number:
        return self.value if self.is_base else exp(self.value)

    @property
    def exponent(self) -> Number:
        return log(self.value) if self.is_base else self.value

    @property
    def growth(self) -> Number:
        """The real part of the exponent."""
        exponent = self.exponent
        part = exponent.real if type(exponent) is acb else exponent
        return ZERO if is_zero(part) else part

    @property
    def modulus(self) -> Number:
        return abs(self.value) if self.is_base else exp(self.growth)

    @property
    def is_one(self) -> bool:
        return bool(self.value == int(self.is_base))

    @property
    def is_positive(self) -> bool:
        if type(self.value) is acb and not self.value.imag.is_zero():
            return False
        return not self.is_base or bool(real(self.value) > 0)

    def scaled(self, scale: Number) -> "Kernel":
        """x -> kernel(scale x)."""
        return Kernel(power(self.value, scale) if self.is_base else self.value * scale, self.is_base)

    def divergent(self) -> Number:
        """What a transform is that does not converge absolutely."""
        if self.is_positive:
            return INFINITY
        raise NoValueError("the transform does not converge at this point")


def transform_of(transform: Callable[[Kernel], Number], kernel: Kernel) -> Number:
    """The transform. One composed of others could be finite where it does not converge absolutely."""
    if not kernel.is_positive:
        size = Kernel(kernel.modulus, True) if kernel.is_base else Kernel(kernel.growth, False)
        if (size.value > 1 if size.is_base else not size.is_one) and is_infinite(transform(size)):
            return kernel.divergent()
    return transform(kernel)
