"""Expressions as rational functions of independent generators, where equality can be decided.

Powers are split over the prime factors of their base, gamma functions are shifted to a common
argument, and everything else becomes an opaque generator. Each rewriting is an identity on the
region, so a numerator that vanishes is a proof; one that does not vanish proves nothing.

Some rewritings fail at single points: x^(n + 1) is not x x^n at x = 0, n = -1. An identity reaches such
a point by continuity, if it can be approached. `is_faithful` says whether it can.
"""

from collections.abc import Collection
from functools import cache

import sympy as sp

from symcomp._laws.functions import Indicator, Phi, hyperu
from symcomp._laws.quantities import AtPoint, Binder, Quantity
from symcomp._laws.region import Region
from symcomp._laws.variable import Variable

_LARGEST_SHIFT = 64  # of a gamma function's argument
_LARGEST_BESSEL_SHIFT = 8
_LARGEST_POWER = 64  # that is multiplied out


class NormalForm:
    """A table of generators. Forms are comparable only if one table made them."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._generators: dict[object, sp.Dummy] = {}
        self._meanings: dict[sp.Dummy, sp.Expr] = {}
        self._roots: dict[sp.Dummy, tuple[sp.Expr, int]] = {}  # generator^degree = base
        self._logs: dict[sp.Dummy, sp.Expr] = {}  # what the generator is the logarithm of
        self._forms: dict[sp.Expr, sp.Expr] = {}
        self._pivots: set[sp.Expr] = set()  # forms at whose zeros or poles a rewriting fails
        self._quotients: set[tuple[sp.Expr, sp.Expr]] = set()  # see `_gammas_above`

    def of(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._forms:
            self._forms[expr] = self._convert(expr)
        return self._forms[expr]

    def meaning(self, form: sp.Expr) -> sp.Expr:
        """`form` in ordinary terms again."""
        return form.xreplace(self._meanings)

    def numerator(self, form: sp.Expr) -> sp.Expr:
        """A polynomial in the generators that vanishes wherever `form` does."""
        top = sp.expand(sp.fraction(sp.together(form))[0])
        for root in reversed(self._roots):
            if top.has(root):
                top = sp.expand(sp.prem(top, self._relation(root), root))
        return top

    def is_faithful(self, finite: Collection[sp.Expr] = ()) -> bool:
        """Whether a numerator that vanishes shows an identity at every point where the expression has a
        value. `finite` are arguments at which gamma is known to have no pole."""
        if not all(map(self._has_isolated_zeros, self._pivot_parts())):
            return False
        poles = [(self._reduced(above), self._reduced(held)) for above, held in self.possible_poles(finite)]
        fixed = set().union(*(held.free_symbols for _, held in poles))
        return not any(sp.Tuple(*pair).has(*self._roots) for pair in poles) and all(
            any((slope := above.diff(s)).is_Rational and slope != 0 for s in above.free_symbols - fixed)
            for above, _ in poles
        )

    def is_exact(self) -> bool:
        """Whether every rewriting so far holds at each point of the region, with no appeal to continuity."""
        return not self.possible_poles() and all(map(self._is_nonzero, self._pivot_parts()))

    def possible_poles(self, finite: Collection[sp.Expr] = ()) -> list[tuple[sp.Expr, sp.Expr]]:
        """Those pairs of `_gammas_above` whose gamma function may be at a pole."""

        def is_regular(above: sp.Expr) -> bool:
            if above.is_integer is False or self.region.is_positive(above):
                return True
            return any((gap := sp.expand(above - known)).is_Integer and gap >= 0 for known in finite)

        return [(above, held) for above, held in self._quotients if not is_regular(above)]

    def _pivot_parts(self) -> set[sp.Expr]:
        sides = (side for pivot in self._pivots for side in sp.fraction(sp.together(pivot)))
        return {factor.as_base_exp()[0] for side in sides for factor in sp.Mul.make_args(side)}

    def _is_nonzero(self, form: sp.Expr) -> bool:
        return self.region.proves(sp.Ne(self.meaning(form), 0, evaluate=False))

    def _has_isolated_zeros(self, polynomial: sp.Expr) -> bool:
        """sqrt(x^2) - x and 1 + (-1)^n vanish on a whole branch of their roots. Then their norm is 0."""
        if not polynomial.has(*self._roots) or self._is_nonzero(polynomial):
            return True
        for root in reversed(self._roots):
            if polynomial.has(root):
                polynomial = sp.resultant(polynomial, self._relation(root), root)
        return bool(sp.expand(polynomial) != 0)

    def _relation(self, root: sp.Dummy) -> sp.Expr:
        base, degree = self._roots[root]
        return sp.fraction(sp.together(root**degree - base))[0]

    def _generator(self, key: object, meaning: sp.Expr) -> sp.Dummy:
        if key not in self._generators:
            self._generators[key] = sp.Dummy("g")
            self._meanings[self._generators[key]] = meaning
        return self._generators[key]

    def _root(self, base: sp.Expr, degree: int, meaning: sp.Expr) -> sp.Dummy:
        root = self._generator(("root", base, degree, meaning), meaning)
        self._roots.setdefault(root, (base, degree))
        return root

    def _convert(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational or expr.is_Symbol:
            return expr
        if expr is sp.I:
            return self._root(sp.S.NegativeOne, 2, sp.I)
        if expr.is_Add:
            return sp.Add(*map(self.of, expr.args))
        if expr.is_Mul:
            return sp.Mul(*map(self._with_root_reduced, sp.Mul.make_args(sp.Mul(*map(self.of, expr.args)))))
        if expr.is_Pow or isinstance(expr, sp.exp) or expr is sp.E:
            return self._power(*expr.as_base_exp())
        if isinstance(expr, sp.log):
            return self._logarithm(expr.args[0])
        if isinstance(expr, sp.gamma):
            return self._gamma(self._reduced(expr.args[0]))
        if isinstance(expr, sp.Abs):
            for signed in (expr.args[0], -expr.args[0]):
                if self.region.is_nonnegative(signed):
                    return self.of(signed)
        if (simpler := _in_simpler_terms(expr)) is not None:
            self._quotients.update(_gammas_above(expr))
            self._pivots.add(sp.denom(sp.together(self.of(simpler))))
            return self.of(simpler)
        return self._generator(self._key(expr), expr)

    def _with_root_reduced(self, factor: sp.Expr) -> sp.Expr:
        root, power = factor.as_base_exp()
        if root not in self._roots:
            return factor
        base, degree = self._roots[root]
        return base ** (power // degree) * root ** (power % degree)

    def _reduced(self, expr: sp.Expr) -> sp.Expr:
        return sp.cancel(self.of(expr))

    def _key(self, expr: sp.Basic) -> object:
        if isinstance(expr, AtPoint):
            return expr.func, expr.subject, self._reduced(expr.point)
        if isinstance(expr, Quantity | Binder | sp.Sum | sp.Product | sp.Integral):
            return with_standard_dummies(expr)
        if isinstance(expr, Variable | sp.Atom) or not all(isinstance(arg, sp.Expr) for arg in expr.args):
            return expr
        arguments = list(map(self._reduced, expr.args))
        return expr.func, *arguments

    def _factors(self, base: sp.Expr, any_sign: bool) -> list[tuple[sp.Expr, sp.Expr]]:
        """`base` as powers of factors over which its logarithm, or a whole power of it, splits."""
        top, bottom = sp.fraction(self._reduced(base))
        (a, above), (b, below) = sp.factor_list(top), sp.factor_list(bottom)
        found = [(sp.Integer(p), sp.Integer(m)) for p, m in sp.factorrat(abs(a / b), limit=10**6).items()]
        sign = sp.sign(a / b)
        rest: list[tuple[sp.Expr, sp.Expr]] = []
        for factor, power in [*above, *((factor, -power) for factor, power in below)]:
            if self._is_nonnegative(-factor):
                factor, sign = -factor, sign * sp.S.NegativeOne**power
            (found if any_sign or self._is_nonnegative(factor) else rest).append((factor, sp.Integer(power)))
        if len(rest) == 1 and abs(rest[0][1]) == 1 and self._is_right_of_axis(sign * rest[0][0]):
            return [*found, (sp.expand(sign * rest[0][0]), rest[0][1])]
        remainder = sp.cancel(sign * sp.Mul(*(factor**power for factor, power in rest)))
        return found if remainder == 1 else [*found, (remainder, sp.S.One)]

    def _is_nonnegative(self, factor: sp.Expr) -> bool:
        return self.region.is_nonnegative(self.meaning(factor))

    def _is_right_of_axis(self, factor: sp.Expr) -> bool:
        real, rest = sp.expand(self.meaning(factor)).as_independent(sp.I, as_Add=True)
        return self.region.is_real(sp.expand(rest / sp.I)) and self.region.is_positive(real)

    def _logarithm(self, argument: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(power * self._log_of_factor(factor) for factor, power in self._factors(argument, False))
        )

    def _log_of_factor(self, factor: sp.Expr) -> sp.Expr:
        value = self.meaning(factor)
        if factor in self._meanings and (value.is_Pow or isinstance(value, sp.exp) or value is sp.E):
            base, exponent = value.as_base_exp()
            if self.region.is_positive(base) and self.region.is_real(exponent):
                return self.of(exponent) * (1 if base is sp.E else self._logarithm(base))
        log = self._generator(("log", factor), sp.log(value))
        self._logs[log] = factor
        return log

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Integer and abs(exponent) <= _LARGEST_POWER and base is not sp.E:
            return self.of(base) ** exponent
        if base is sp.E:
            return self._exponential(self.of(exponent))
        if self._reduced(base) == 0:
            return self._generator((base, exponent), base**exponent)
        whole, result = self.region.is_integer(exponent), sp.S.One
        for factor, power in self._factors(base, whole):
            self._pivots.add(factor)
            if factor == -1 and whole:
                result *= self._sign(sp.expand(exponent))
            else:
                result *= self._exponential(power * self.of(exponent) * self._log_of_factor(factor))
        return result

    def _sign(self, exponent: sp.Expr) -> sp.Expr:
        """(-1)^exponent for a whole exponent."""
        terms = exponent.as_coefficients_dict()
        if not all(
            c.is_Integer and self.region.is_integer(sp.sympify(t, strict=True)) for t, c in terms.items()
        ):
            terms = {exponent: sp.S.One}
        result = sp.S.One
        for term in (term for term, coefficient in terms.items() if coefficient % 2):
            sign = self._generator(("sign", term), sp.S.NegativeOne**term) if term != 1 else sp.S.NegativeOne
            if term != 1:
                self._roots.setdefault(sign, (sp.S.One, 2))
            result *= sign
        return result

    def _exponential(self, exponent: sp.Expr) -> sp.Expr:
        result = sp.S.One
        for coefficient, term in _partial_terms(exponent):
            base = self._logs.get(term) or self._generator(("exp", term), self._exp_meaning(term, sp.S.One))
            if abs(coefficient) > _LARGEST_POWER or coefficient.q > _LARGEST_POWER:
                result *= self._generator(("exp", term, coefficient), self._exp_meaning(term, coefficient))
                continue
            whole, part = divmod(coefficient.p, degree := coefficient.q)
            result *= base**whole
            if part:  # exp(term/2) is a root of exp(term), but the principal one only if term is real
                result *= self._root(base, degree, self._exp_meaning(term, sp.Rational(1, degree))) ** part
        return result

    def _exp_meaning(self, term: sp.Expr, coefficient: sp.Rational) -> sp.Expr:
        """exp(coefficient * term), as a power if the term is a multiple of one logarithm."""
        if len(inside := term.free_symbols & self._logs.keys()) == 1:
            (log,) = inside
            if not (term / log).has(log):
                return self.meaning(self._logs[log]) ** (coefficient * self.meaning(term / log))
        return sp.exp(coefficient * self.meaning(term))

    def _gamma(self, argument: sp.Expr) -> sp.Expr:
        shift = _shift(argument)
        start = sp.cancel(argument - shift)
        if abs(shift) > _LARGEST_SHIFT or start == 0:
            start, shift = argument, sp.S.Zero
        value, steps = sp.gamma(self.meaning(start)), sp.rf(start, shift)
        self._pivots.add(steps)
        return steps * (self._generator(("gamma", start), value) if start != sp.S.Half else self.of(value))


def _partial_terms(exponent: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
    """`exponent` as rational multiples of terms that are the same however it was written."""
    top, bottom = sp.fraction(sp.cancel(exponent))
    content, bottom = bottom.as_content_primitive()
    whole, rest = (top, sp.S.Zero) if bottom == 1 else sp.div(top, bottom)
    if sp.fraction(sp.together(whole))[1].free_symbols:
        whole, rest = sp.S.Zero, top
    pieces = [
        *sp.Add.make_args(sp.expand(whole)),
        *(term / bottom for term in sp.Add.make_args(sp.expand(rest))),
    ]
    split = (piece.as_coeff_Mul() for piece in pieces if piece != 0)
    return [(coefficient / content, term) for coefficient, term in split]


def _in_simpler_terms(expr: sp.Expr) -> sp.Expr | None:
    """A function in terms of those that the normal form knows."""

    def gamma(argument: sp.Expr) -> sp.Expr:
        return sp.gamma(argument, evaluate=not argument.is_Integer or bool(0 < argument < _LARGEST_SHIFT))

    match expr:
        case sp.factorial(args=(n,)):
            return gamma(n + 1)
        case sp.binomial(args=(n, k)) if k.is_Integer and 0 <= k <= _LARGEST_SHIFT:
            return sp.ff(n, k) / sp.factorial(k)
        case sp.binomial(args=(n, k)) if not (n.is_Integer and n < 0):
            return gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1))
        case sp.rf(args=(x, k)) if not (x.is_Integer and x <= 0):
            return gamma(x + k) / gamma(x)
        case sp.ff(args=(x, k)) if not (x.is_Integer and x < 0):
            return gamma(x + 1) / gamma(x - k + 1)
        case sp.beta(args=(a, b)):
            return gamma(a) * gamma(b) / gamma(a + b)
        case sp.lowergamma(args=(a, x)):
            return gamma(a) - sp.uppergamma(a, x)
        case sp.uppergamma(args=(a, x)) if a.is_Integer and 0 < a <= _LARGEST_SHIFT:
            return sp.uppergamma(a, x)
        case sp.besselk(args=(order, z)) | sp.besseli(args=(order, z)):
            return _bessel_lowered(expr.func, order, z)
        case hyperu(args=(1, b, z)):
            return z ** (1 - b) * sp.exp(z) * sp.uppergamma(b - 1, z)
        case sp.uppergamma(args=(a, x)) if 1 <= _shift(a) <= _LARGEST_SHIFT and not a.is_Rational:
            return (a - 1) * sp.uppergamma(a - 1, x) + x ** (a - 1) * sp.exp(-x)
        case sp.erfc() | Phi():
            return expr.rewrite(sp.erf, deep=False)
        case sp.sinh() | sp.cosh() | sp.tanh():
            return expr.rewrite(sp.exp, deep=False)
        case sp.Piecewise(args=((value, condition), (0, sp.true))):
            return value * Indicator(condition)
    return None


def _gammas_above(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """For a quotient of gamma functions: the argument of each one above the bar, and what must be held.

    At a pole of that one, the quotient is the limit in which the other stays fixed. Other limits differ:
    binomial(-1, 0) is 1 and binomial(-1, -1) is 0, though both are gamma(0)/(gamma(1) gamma(0)).
    """
    match expr:
        case sp.binomial(args=(_, k)) if k.is_Integer and 0 <= k <= _LARGEST_SHIFT:
            return []  # written as a polynomial
        case sp.binomial(args=(n, k)) | sp.ff(args=(n, k)):
            return [(n + 1, k)]
        case sp.rf(args=(x, k)):
            return [(x + k, k)]
        case sp.beta(args=(a, b)):
            return [(a, b), (b, a)]
    return []


def _shift(argument: sp.Expr) -> sp.Integer:
    return sp.floor(sp.expand(argument).as_coeff_Add()[0])


def _bessel_lowered(kind: type[sp.Function], order: sp.Expr, z: sp.Expr) -> sp.Expr | None:
    """Orders that differ by whole numbers, in terms of two neighbouring ones."""
    order, sign = sp.expand(order), 1 if kind is sp.besselk else -1
    if kind is sp.besselk and order.as_coeff_Add()[1 if order.free_symbols else 0].could_extract_minus_sign():
        return kind(-order, z)
    if kind is sp.besselk and order == sp.S.Half:
        return sp.sqrt(sp.pi / 2) * sp.exp(-z) / sp.sqrt(z)
    if 2 <= _shift(order) <= _LARGEST_BESSEL_SHIFT or (kind is sp.besselk and order == sp.Rational(3, 2)):
        return kind(order - 2, z) + sign * 2 * (order - 1) / z * kind(order - 1, z)
    if -_LARGEST_BESSEL_SHIFT <= _shift(order) < 0:
        return kind(order + 2, z) - sign * 2 * (order + 1) / z * kind(order + 1, z)
    return None


@cache
def _standard_dummy(depth: int, integer: bool) -> sp.Dummy:
    return sp.Dummy(f"i{depth}", real=True, integer=integer or None)


def with_standard_dummies(expr: sp.Basic, depth: int = 0) -> sp.Basic:
    """`expr` with its bound symbols named by their depth, so that renaming them changes nothing."""
    if isinstance(expr, Variable) or not expr.args:
        return expr
    bound = [expr.symbol] if isinstance(expr, Binder) else []
    bound += expr.variables if isinstance(expr, sp.Sum | sp.Product | sp.Integral) else []
    summed = isinstance(expr, sp.Sum | sp.Product)
    taken = expr.free_symbols
    if taken & set(bound):  # as in the integral of x from 0 to x, whose upper end must not be renamed
        return expr
    names = (d for level in range(depth, depth + 64) if (d := _standard_dummy(level, summed)) not in taken)
    renamed = expr.xreplace(dict(zip(bound, names, strict=False)))
    return renamed.func(*(with_standard_dummies(arg, depth + len(bound)) for arg in renamed.args))


def as_rational_function(expr: sp.Expr, symbol: sp.Symbol, region: Region) -> sp.Expr | None:
    """`expr` in lowest terms, if it depends on `symbol` as a ratio of polynomials."""
    table = NormalForm(region)
    form = sp.cancel(table.of(expr))
    if any(symbol in table.meaning(generator).free_symbols for generator in form.free_symbols - {symbol}):
        return None
    return table.meaning(form)
