"""Laws that the user types in as a density or a mass function."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import sympy as sp

from symcomp._laws.dependence import is_random
from symcomp._laws.ends import at_infinity, integrable, is_read
from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.parameters import WHOLE, Domain, Parameter, is_whole
from symcomp._laws.phrase import Phrase, phrase
from symcomp._laws.ranges import Integral, Sum
from symcomp._laws.scope import Number
from symcomp._laws.variable import Requirement, Variable
from symcomp._runtime.errors import InputError

_LAST = Domain("a whole number or oo", lambda x: () if x == sp.oo else (is_whole(x),))
_SAMPLES = 32  # points at which the sign of a function without symbols is looked at
_RATIONAL = (sp.ZZ, sp.QQ)
_ROOT_WIDTH = sp.Rational(1, 10**30)  # of the exact interval around a root, at most


class Custom(Family):
    """Proportional to f between a and b. Its `*_finite` conditions are necessary, but may not suffice."""

    f: sp.Expr
    a: sp.Expr
    b: sp.Expr

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        key = cls.parameters[1].name
        symbol = given[key]
        if not symbol.is_Symbol:
            raise InputError(
                f"the second argument of {cls.__name__} must be the symbol that f varies with, not {symbol}"
            )
        if given["a"].has(symbol) or given["b"].has(symbol):
            raise InputError(f"the ends of {cls.__name__} cannot hold its own variable {symbol}")
        bound = sp.Dummy(symbol.name, **{"integer" if issubclass(cls, Count) else "real": True})
        return {**given, "f": given["f"].xreplace({symbol: bound}), key: bound}

    @property
    def symbol(self) -> sp.Dummy:
        return self.given[self.parameters[1].name]

    def bound_symbols(self) -> set[sp.Symbol]:
        return {self.symbol}

    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        return self.a, self.b

    def kernel(self, x: sp.Expr) -> sp.Expr:
        """f at x, not normalised."""
        return self.f.xreplace({self.symbol: x})

    def total(self, weight: sp.Expr = sp.S.One) -> sp.Expr:
        """The sum or integral of f times `weight`, which is written in `symbol`."""
        operation = Sum if isinstance(self, Count) else Integral
        return operation(weight * self.f, (self.symbol, self.a, self.b))

    def density(self, x: sp.Expr) -> sp.Expr:
        # A symbol of its own keeps the constant apart from a sum or an integral around it.
        own = self.total().xreplace({self.symbol: _twin(self.symbol)})
        return self.kernel(x) / own

    def closed_density(self, x: sp.Symbol, number: Number) -> sp.Expr | None:
        return self.kernel(x) / sp.Rational(number(self.total()))

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0} has masses" if isinstance(self, Count) else "{0} has a density", self.variable)
        yield phrase(" proportional to {0} for {1} from {2} to {3}", self.f, self.symbol, self.a, self.b)

    def converges(self, weight: sp.Expr, *, border: bool = True) -> sp.Basic:
        raise NotImplementedError

    def requirements(self) -> Iterator[Requirement]:
        name, a, b = type(self).__name__, self.a, self.b
        shown = self.kernel(sp.Symbol(self.symbol.name))
        ordered = a <= b if isinstance(self, Count) else a < b
        yield Requirement(ordered, f"the range of {name} must run upwards, not from {a} to {b}")
        yield Requirement(sp.sympify(self.f != 0), f"the function of {name} cannot be 0 throughout")
        if is_random(self.f) or is_random(a + b if b.is_finite else a) or ordered is sp.false:
            return
        for condition in self._signs():
            yield Requirement(condition, f"the function of {name}, {shown}, is negative between {a} and {b}")
        message = f"{name} cannot be normalised: the total of {shown} from {a} to {b} is infinite"
        for condition in sp.And.make_args(self.converges(sp.S.One, border=False)):
            yield Requirement(condition, message)
        if not self.variable.free_symbols and not self._ends_are_read():
            yield Requirement(sp.Gt(1 / self.total(), 0, evaluate=False), message)

    @property
    def _joined(self) -> sp.Expr:
        """Rational masses over one denominator, where their leading terms no longer cancel."""
        is_rational = isinstance(self, Count) and self.f.is_Add and self.f.is_rational_function(self.symbol)
        return sp.factor(self.f) if is_rational and not is_random(self.f) else self.f

    def _ends_are_read(self) -> bool:
        ends = [end for end in self.bounds() if end.is_infinite or not isinstance(self, Count)]
        return all(is_read(self._joined, self.symbol, end) for end in ends)

    def _signs(self) -> Iterator[sp.Basic]:
        """Conditions without which f is negative somewhere."""
        x, signed = self.symbol, sp.S.One
        for factor in sp.Mul.make_args(self.f):
            base, exponent = factor.as_base_exp()
            if exponent.has(x) and not base.has(x):
                yield base > 0
            elif exponent.is_odd and not isinstance(base, sp.factorial):
                signed *= base
        if signed.free_symbols <= {x} and not (self.a.free_symbols | self.b.free_symbols):
            values = (signed.xreplace({x: point}) for point in self._samples(signed))
            yield sp.sympify(not any(value.is_extended_negative for value in values))
        if signed.is_polynomial(x):
            for end in (self.a, self.b):
                if not end.is_infinite:
                    yield signed.xreplace({x: end}) >= 0
                elif signed.has(x):
                    yield sp.Poly(signed.xreplace({x: sp.sign(end) * x}), x).LC() >= 0

    def _samples(self, signed: sp.Expr) -> list[sp.Expr]:
        """Points of the range: a grid, and one between any two real roots of a polynomial factor."""
        x, a, b = self.symbol, self.a, self.b
        shares = [sp.Rational(j, _SAMPLES) for j in range(1, _SAMPLES)]
        steps = [4 * share / (1 - share) for share in shares]
        if a.is_finite and b.is_finite:
            points = [a + (b - a) * share for share in shares]
        else:
            start = a if a.is_finite else b if b.is_finite else 0
            points = [start + side * step for step in steps for side in (1, -1)]
        cuts = [end for end in (a, b) if end.is_finite]
        for factor in sp.Mul.make_args(signed):
            if factor.has(x) and factor.is_polynomial(x) and (poly := sp.Poly(factor, x)).domain in _RATIONAL:
                cuts += [end for around, _ in poly.intervals(eps=_ROOT_WIDTH) for end in around]
        cuts.sort()
        points += [
            (u + v) / 2 for u, v in pairwise([min(cuts, default=0) - 2, *cuts, max(cuts, default=0) + 2])
        ]
        if isinstance(self, Count):
            whole = {a, a + 1, *map(sp.floor, points), *map(sp.ceiling, points)}
            return [k for k in whole if (a <= k) & (k <= b) is sp.true]
        return [point for point in points if (a < point) & (point < b) is sp.true]


def _twin(symbol: sp.Dummy) -> sp.Dummy:
    """Another dummy that is the same one each time."""
    return sp.Dummy(symbol.name, dummy_index=-symbol.dummy_index, **symbol.assumptions0)


class Density(Custom, Continuous):
    """The law with a density proportional to f, a function of x, on (a, b)."""

    title = "user-defined"
    example = "Density(x^2*exp(-x), x, 1, oo)"
    f = Parameter()
    x = Parameter()
    a = Parameter(edges=(-sp.oo,))
    b = Parameter(edges=(sp.oo,))

    def converges(self, weight: sp.Expr, *, border: bool = True) -> sp.Basic:
        return integrable(weight * self.f, self.x, self.a, self.b, border=border)

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return self.converges(self.x**order)

    def mgf_finite(self, t: sp.Expr) -> sp.Basic:
        return self.converges(sp.exp(t * self.x)) if t.is_finite is not False else sp.false


class Mass(Custom, Count):
    """The count with masses proportional to f, a function of k, on a, a + 1, ..., b."""

    title = "user-defined"
    example = "Mass(k/2^k, k, 1, oo)"
    f = Parameter()
    k = Parameter()
    a = Parameter(WHOLE)
    b = Parameter(_LAST, edges=(sp.oo,))

    def converges(self, weight: sp.Expr, *, border: bool = True) -> sp.Basic:
        return at_infinity(weight * self._joined, self.k, border=border) if self.b == sp.oo else sp.true

    def moment_finite(self, order: sp.Expr) -> sp.Basic:
        return sp.And(super().moment_finite(order), self.converges(self.k**order))

    def pgf_finite(self, modulus: sp.Expr) -> sp.Basic:
        if modulus == sp.oo:
            return sp.sympify(self.b != sp.oo)
        return sp.Eq(modulus, 0) | self.converges(modulus**self.k) if modulus != 0 else sp.true
