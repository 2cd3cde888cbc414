"""The distribution of a family: sums and integrals of its density, or the facts that it declares."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import sympy as sp
from flint import fmpq

from symcomp._laws.family import Continuous, Count, Family
from symcomp._laws.functions import stirling2
from symcomp._numeric.balls.elementary import greatest, least, power
from symcomp._numeric.balls.number import INFINITY, ONE, ZERO, Number, ball, is_infinite, is_zero
from symcomp._numeric.balls.number import order as compared
from symcomp._numeric.calculus.analytic import Analytic, analytic, is_elementary
from symcomp._numeric.calculus.envelope import Formula, rescaled
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.limit import limit_at_end
from symcomp._numeric.calculus.power_series import MAX_EXACT_LENGTH
from symcomp._numeric.calculus.quadrature import integrate
from symcomp._numeric.calculus.series import summation
from symcomp._numeric.distributions.affine import Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, rough, until_infinite, whole_value
from symcomp._numeric.distributions.base import ABOVE, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered, steady
from symcomp._numeric.distributions.uniforms import Uniforms
from symcomp._numeric.inversion.rays import Ray, Sector
from symcomp._numeric.inversion.transforms import Stretch, Transform
from symcomp._numeric.program import Env, Program, compile_condition, compile_expr
from symcomp._runtime.errors import NoValueError, OutOfReachError, UndefinedError

_AT = sp.Dummy("x", real=True)
_DAMPING = sp.Dummy("s", positive=True)
_COMPLEX = sp.Dummy("z")
MAX_SUMMED = 5000  # terms; a longer stretch of a tail is left to the declared formula
_KERNELS = compile_function(sp.exp(_COMPLEX * _AT), _AT), compile_function(_COMPLEX**_AT, _AT)


def kernel_formula(kernel: Kernel) -> Weight:
    return _KERNELS[kernel.is_base]({_COMPLEX: kernel.value})


def formula_of(function: Callable[[sp.Expr], sp.Expr]) -> Weight:
    """A weight whose sum or integral can be enclosed."""
    return compile_function(function(_AT), _AT)({})


class Facts:
    """What a family declares, each formula compiled when it is first needed."""

    def __init__(self, law: Family) -> None:
        self.law = law
        self.copies = sp.Dummy("n", integer=True, positive=True)
        self.bounds = [compile_expr(end) for end in law.bounds()]
        self.formula = lru_cache(maxsize=None)(self._formula)
        self.condition = lru_cache(maxsize=None)(self._condition)
        self.moment = lru_cache(maxsize=None)(self._moment)

    def edged(self, env: Env) -> list[Number]:
        """The values of the parameters that may lie on the edge of their domains."""
        return [compile_expr(value)(env) for parameter, _, value in self.law.arguments() if parameter.edges]

    def _formula(self, fact: Callable[[sp.Expr], sp.Expr | None], at: sp.Dummy) -> Program | None:
        return None if (declared := fact(at)) is None else compile_expr(declared, at)

    def _condition(self, fact: Callable[[sp.Expr], sp.Basic]) -> Callable[[Env], bool]:
        return compile_condition(sp.sympify(fact(_AT), strict=True))

    def _moment(self, order: int) -> Program | None:
        declared = self.law.moment(sp.Integer(order))
        if declared is None and isinstance(self.law, Count):
            falling = [self.law.factorial_moment(sp.Integer(j)) for j in range(1, order + 1)]
            if None not in falling:
                declared = sp.Add(*(stirling2(order, j) * m for j, m in enumerate(falling, start=1)))
        return None if declared is None else compile_expr(declared)

    @cached_property
    def density(self) -> sp.Expr:
        return self.law.density(_AT)

    @cached_property
    def damped_moment(self) -> Program | None:
        declared = self.law.damped_moment(_AT, _DAMPING) if isinstance(self.law, Continuous) else None
        return None if declared is None else compile_expr(declared, _AT)

    @cached_property
    def has_geometric_copies(self) -> bool:
        if self.convolved is None:
            return False
        logarithm = sp.expand_log(sp.log(self.convolved.law.density(_AT)), force=True)
        return bool(logarithm.diff(_AT).diff(self.copies, 2) == 0)

    @cached_property
    def gamma_form(self) -> tuple[Program, Program] | None:
        """(k, rate), if the density is proportional to x^(k - 1) exp(-rate x) on (0, oo)."""
        density = self.density
        # The derivative of a formula with cases is blind to its jumps.
        if self.law.bounds() != (0, sp.oo) or not is_elementary(density, _AT):
            return None
        slope = sp.expand_log(sp.log(density), force=True).diff(_AT)
        constant, rest = sp.expand_mul(_AT * slope).as_independent(_AT, as_Add=True)
        rate = sp.expand_mul(-rest / _AT)
        return None if rate.has(_AT) else (compile_expr(constant + 1), compile_expr(rate))

    @cached_property
    def sector(self) -> Sector:
        assert isinstance(self.law, Continuous)
        return Sector(self.law)

    @cached_property
    def elementary_transform(self) -> sp.Expr | None:
        """The pgf of a count, and else the mgf."""
        declared = self.law.pgf(_COMPLEX) if isinstance(self.law, Count) else self.law.mgf(_COMPLEX)
        return declared if declared is not None and is_elementary(declared, _COMPLEX) else None

    @cached_property
    def is_flat(self) -> bool:
        return not self.law.density(_AT).has(_AT)

    @cached_property
    def damped_recurrence(self) -> list[Program] | None:
        declared = self.law.damped_recurrence(_AT, _DAMPING) if isinstance(self.law, Continuous) else None
        return None if declared is None else list(map(compile_expr, declared))

    @cached_property
    def panjer_ratio(self) -> list[Program] | None:
        declared = self.law.panjer_ratio() if isinstance(self.law, Count) else None
        return None if declared is None else list(map(compile_expr, declared))

    @cached_property
    def convolved(self) -> "Facts | None":
        many = self.law.convolved(self.copies)
        return Facts(many.law) if many is not None and isinstance(many.law, Family) else None


class FamilyLaw(Distribution):
    """With `direct`, the declared moments, transforms and tails serve only where the density fails."""

    def __init__(self, facts: Facts, env: Env, direct: bool) -> None:
        self.facts, self.law, self.env, self.direct = facts, facts.law, env, direct
        self.bounds = Span(*(end(env) for end in facts.bounds))
        self._density = facts.formula(self.law.density, _AT)

    def _at(self, x: Number) -> Number:
        """The declared density, for x in the support."""
        assert self._density is not None
        return self._density({**self.env, _AT: x})

    @cached_property
    def _function(self) -> Weight:
        """The same, as a `Formula` if it is one."""
        return compile_function(self.facts.density, _AT)(self.env)

    def _weighted(self, weight: Weight) -> Formula | None:
        """A weight that a user wrote may have any shape, so its sum or integral is enclosed."""
        density = self._function if isinstance(weight, Formula) else None
        return density * weight if isinstance(density, Formula) and isinstance(weight, Formula) else None

    def _probability(self, span: Span) -> Number:
        return self.expect(lambda _: ONE, span)

    def _holds(self, fact: Callable[[sp.Expr], sp.Basic], x: Number) -> bool:
        return self.facts.condition(fact)({**self.env, _AT: x})

    def _declared(
        self, fact: Callable[[sp.Expr], sp.Expr | None], x: Number, at: sp.Dummy = _AT
    ) -> Number | None:
        formula = self.facts.formula(fact, at)
        return None if formula is None else formula({**self.env, at: x})

    def _either(self, defined: Callable[[], Number], declared: Callable[[], Number | None]) -> Number:
        if not self.direct:
            return defined() if (value := declared()) is None else value
        try:
            return defined()
        except OutOfReachError:
            if (value := declared()) is None:
                raise
            return value

    def _declared_moment(self, order: int) -> Number | None:
        formula = self.facts.moment(order)
        return None if formula is None else formula(self.env)

    @remembered
    def moment(self, order: int) -> Number:
        if not self._holds(self.law.moment_finite, fmpq(order)):
            return self._divergent(fmpq(order))
        return self._either(lambda: self._power_mean(fmpq(order)), lambda: self._declared_moment(order))

    def real_moment(self, order: Number) -> Number:
        if not self._holds(self.law.moment_finite, order):
            return self._divergent(order)
        if not self.bounds.lower >= 0 or order == -1:  # a general formula may be 0/0 at -1
            return self._power_mean(order)
        return self._either(lambda: self._power_mean(order), lambda: self._declared(self.law.moment, order))

    def _power_mean(self, order: Number) -> Number:
        smooth = self.bounds.lower >= 0 or (order > 0 and whole_value(order) is not None)
        return self.expect(lambda x: power(x, order), Span()) if smooth else super().real_moment(order)

    def _divergent(self, order: Number) -> Number:
        lower, upper = self.bounds
        whole = whole_value(order)
        if order < 0 and self.has_atoms and not is_zero(self.mass(ZERO)):
            raise NoValueError(f"a negative power of a {self.law.title} variable divides by zero")
        if lower >= 0 or (whole is not None and (whole % 2 == 0 or (whole > 0 and not is_infinite(lower)))):
            return INFINITY
        if whole is not None and (upper <= 0 or (whole > 0 and not is_infinite(upper))):
            return -INFINITY
        if order == 1:
            raise NoValueError(f"the mean of the {self.law.title} law does not exist")
        raise NoValueError(f"the {self.law.title} law has no moment of order {order}")

    def transform(self, kernel: Kernel) -> Number:
        if kernel.is_one:
            return ONE
        if not self._converges(kernel):
            return kernel.divergent()
        waves = not kernel.is_positive and not self._holds(self.law.mgf_finite, fmpq(1, 2**40))
        if waves and (declared := self._declared_transform(kernel)) is not None:
            return declared  # under a heavy tail they die out too slowly to be integrated
        unknown = kernel.is_positive and self.facts.formula(self.law.mgf, _COMPLEX) is None
        weight = kernel_formula(kernel) if unknown else kernel
        return self._either(lambda: self.expect(weight, Span()), lambda: self._declared_transform(kernel))

    def mgf_bound(self, t: Number) -> Number | None:
        kernel = Kernel(t, is_base=False)
        try:
            declared = self._declared_transform(kernel) if self._converges(kernel) else None
        except OutOfReachError:  # at the edge of convergence
            return None
        return super().mgf_bound(t) if declared is None else declared

    def _converges(self, kernel: Kernel) -> bool:
        raise NotImplementedError

    def _declared_transform(self, kernel: Kernel) -> Number | None:
        raise NotImplementedError

    def _declared_tail(self, x: Number, side: int) -> Number | None:
        """P(X > x) or P(X <= x)."""
        wanted, other = (self.law.cdf, self.law.survival)[:: -1 if side == ABOVE else 1]
        if (value := self._declared(wanted, x)) is not None:
            return value
        return None if (value := self._declared(other, x)) is None else 1 - value

    @cached_property
    def _mean(self) -> Number | None:
        """Only to tell a sum or a quadrature where to look."""
        return self._declared_moment(1) if self._holds(self.law.moment_finite, ONE) else None

    def convolved(self, copies: int) -> Distribution | None:
        facts, env = self.facts.convolved, {**self.env, self.facts.copies: fmpq(copies)}
        return None if facts is None else family_law(facts, env, False)


class CountLaw(FamilyLaw):
    law: Count
    step = ONE
    has_density = False

    def mass(self, x: Number) -> Number:
        k = whole_value(x)
        return ZERO if k is None or k < self.bounds.lower or k > self.bounds.upper else self._mass(k)

    @remembered
    def _mass(self, k: int) -> Number:
        return self._at(fmpq(k))

    def panjer_ratio(self) -> tuple[Number, Number] | None:
        programs = self.facts.panjer_ratio
        if programs is None or self.bounds.lower == self.bounds.upper:
            return None
        a, b = (program(self.env) for program in programs)
        return None if a < 0 and is_infinite(self.bounds.upper) else (a, b)

    def masses(self, length: int) -> list[Number]:
        if length <= MAX_EXACT_LENGTH or (ratio := self.panjer_ratio()) is None:
            return super().masses(length)
        (a, b), first = ratio, min(floor_of(self.bounds.lower), length)
        table = [*[ZERO] * first, ball(self.mass(fmpq(first)))]
        for n in range(first + 1, floor_of(least(self.bounds.upper, fmpq(length))) + 1):
            table.append(table[-1] * (a + b / n))
        return (table + [ZERO] * length)[:length]

    def tail(self, x: Number, side: int) -> Number:
        k = fmpq(floor_of(x) if side == ABOVE else ceiling_of(x) - 1)
        if k < self.bounds.lower or k >= self.bounds.upper:
            return ONE if (k < self.bounds.lower) == (side == ABOVE) else ZERO
        span = Span(lower=k) if side == ABOVE else Span(upper=k + 1)
        # A short sum keeps rational masses exact, and its digits where a subtraction would lose them.
        short = least(span.upper, self.bounds.upper) - greatest(span.lower, self.bounds.lower) < 32
        if not short and self._is_far(k) and (far := self._declared_tail(k, side)) is not None:
            return far
        return self._either(
            lambda: self._probability(span), lambda: None if short else self._declared_tail(k, side)
        )

    def _is_far(self, k: Number) -> bool:
        """Whether the masses between the lowest count and k, or the bulk, are too many to be added."""
        return bool(greatest(k, fmpq(self._peak or 0)) - self.bounds.lower > MAX_SUMMED)

    def partial_mean(self, span: Span) -> Number | None:
        """Summing n p(n) = (a n + b) p(n - 1) gives (1 - a) E[N; N > k] = a k p(k) + (a + b) P(N >= k)."""
        if (ratio := self.panjer_ratio()) is None or not ratio[0] < 1 or not self._is_far(ZERO):
            return None
        (a, b), lowest = ratio, self.bounds.lower

        def beyond(x: Number) -> Number:
            if is_infinite(x) and x > 0:
                return ZERO
            k = fmpq(floor_of(greatest(x, lowest)))
            found = (a * k * self.mass(k) + (a + b) * (self.tail(k, ABOVE) + self.mass(k))) / (1 - a)
            return found + lowest * self.mass(lowest) if x < lowest else found

        lower, upper = span
        return beyond(lower) - beyond(upper if is_infinite(upper) else fmpq(ceiling_of(upper) - 1))

    def stop_loss(self, retention: Number) -> Number:
        if is_infinite(retention) or (partial := self.partial_mean(Span(lower=retention))) is None:
            return super().stop_loss(retention)
        return partial - retention * self.tail(retention, ABOVE)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self.expect(weight, span, probe=True)

    def expect(self, weight: Weight, span: Span, probe: bool = False) -> Number:
        lower, upper = self.bounds
        first = floor_of(greatest(span.lower, lower - 1)) + 1
        end = least(span.upper, upper + 1)
        last = None if is_infinite(end) else ceiling_of(end) - 1
        return summation(
            lambda k: weighted(self._mass(k), weight, fmpq(k)),
            first,
            last,
            peak=None if last is not None else self._peak,
            probe=probe,
            absolute=True,
            formula=self._weighted(weight) if last is None else None,
        )

    @cached_property
    def _peak(self) -> int | None:
        """A count beyond which the masses no longer rise."""
        return None if self._mean is None else floor_of(rough(least(self._mean, fmpq(2**62))))

    @remembered
    def pgf(self) -> Analytic:
        formula = self.facts.elementary_transform
        return super().pgf() if formula is None else analytic(formula, _COMPLEX, self.env)

    def _converges(self, kernel: Kernel) -> bool:
        return self._holds(self.law.pgf_finite, kernel.modulus)

    def _declared_transform(self, kernel: Kernel) -> Number | None:
        return self._declared(self.law.pgf, kernel.base, _COMPLEX)


class ContinuousLaw(FamilyLaw):
    law: Continuous
    has_atoms = False

    def density(self, x: Number) -> Number:
        if compared(x, self.bounds.lower) < 0 or compared(x, self.bounds.upper) > 0:
            return ZERO
        try:
            return self._at(x)
        except UndefinedError:
            if type(x) is not fmpq or x not in self.bounds:
                raise
            return limit_at_end(self._at, x, 1 if x == self.bounds.lower else -1)  # a pole, or 0/0

    def tail(self, x: Number, side: int) -> Number:
        for end, outward in zip(self.bounds, (-1, 1), strict=True):
            if compared(x, end) != -outward:
                return ZERO if side == outward else ONE
        if not _is_plain(x) and (declared := self._declared_tail(x, side)) is not None:
            return declared
        span = Span(lower=x) if side == ABOVE else Span(upper=x)
        return self._either(lambda: self._probability(span), lambda: self._declared_tail(x, side))

    def expect(self, weight: Weight, span: Span, probe: bool = True) -> Number:
        lower, upper = span.cut(self.bounds)
        if lower >= upper:
            return ZERO
        breaks = [x for x in self._breaks() if lower < x < upper]
        formula, weight = self._weighted(weight), steady(weight)

        def integral(finite: Weight) -> Number:
            def integrand(x: Number) -> Number:
                return finite(weighted(self._at(x), weight, x))

            f = integrand if formula is None else Formula(lambda x: finite(formula(x)), formula.envelope)
            return integrate(f, lower, upper, breaks=breaks, probe=probe)

        return until_infinite(integral)

    def _breaks(self) -> list[Number]:
        return self._landmarks

    def damped_moment(self, order: int, s: Number) -> Number | None:
        formula = self.facts.damped_moment
        return None if formula is None else formula({**self.env, _AT: fmpq(order), _DAMPING: s})

    @cached_property
    def has_geometric_copies(self) -> bool:  # type: ignore[override]
        return self.facts.has_geometric_copies

    def stop_loss(self, retention: Number) -> Number:
        inside = self.bounds.lower < retention < self.bounds.upper
        if not inside or not self._holds(self.law.moment_finite, ONE):
            return super().stop_loss(retention)
        if (upper := self._declared(self.law.upper_mean, retention)) is None:
            return self.expect(rescaled(formula_of(lambda x: x), ONE, -retention), Span(lower=retention))
        return upper - retention * self.tail(retention, ABOVE)

    def limited_mean(self, x: Number) -> Number | None:
        if x <= self.bounds.lower:
            return x
        inside = self.bounds.lower < x < self.bounds.upper
        return self._declared(self.law.limited_mean, x) if inside else None

    def survival(self) -> Weight | None:
        declared = self.law.survival(_AT) if is_infinite(self.bounds.upper) else None
        return None if declared is None else compile_function(declared, _AT)(self.env)

    @remembered
    def mgf(self) -> Analytic | None:
        formula = self.facts.elementary_transform
        is_open = is_infinite(self.bounds.upper)  # or else the formula is 0/0 at 0
        return analytic(formula, _COMPLEX, self.env) if formula is not None and is_open else None

    def laplace(self) -> Transform:
        return Stretch(self._ray)

    @cached_property
    def _ray(self) -> Ray:
        return Ray(self.facts.sector, self.env, self.bounds.lower)

    def gamma_form(self) -> tuple[Number, Number] | None:
        form = self.facts.gamma_form
        return None if form is None else (form[0](self.env), form[1](self.env))

    def landmarks(self) -> list[Number]:
        return self._landmarks

    def convolved(self, copies: int) -> Distribution | None:
        if not self.facts.is_flat:
            return super().convolved(copies)
        lower, upper = self.bounds
        return affine(Uniforms(copies), upper - lower, copies * lower)

    def damped_recurrence(self, order: int, s: Number) -> tuple[Number, Number] | None:
        programs, env = self.facts.damped_recurrence, {**self.env, _AT: fmpq(order), _DAMPING: s}
        return None if programs is None else (programs[0](env), programs[1](env))

    @cached_property
    def _landmarks(self) -> list[Number]:
        """Where the mass sits, if it is concentrated or far from 1."""
        if self._mean is None or not self._holds(self.law.moment_finite, fmpq(2)):
            return []
        square = self._declared_moment(2)
        if square is None or not square > self._mean**2:
            return []
        mean, spread = rough(self._mean), rough(power(square - self._mean**2, fmpq(1, 2)))
        if mean - 8 * spread > self.bounds.lower:
            return [mean - 8 * spread, mean, mean + 8 * spread]
        skewed = spread > 2**20 * abs(mean) > 0 and self.bounds.lower >= 0  # no mass is near the mean
        return [] if skewed or fmpq(1, 16) < spread < 16 else [mean]

    def _converges(self, kernel: Kernel) -> bool:
        return self._holds(self.law.mgf_finite, kernel.growth)

    def _declared_transform(self, kernel: Kernel) -> Number | None:
        if is_zero(kernel.growth):
            return self._declared(self.law.cf, kernel.exponent.imag)
        return self._declared(self.law.mgf, kernel.exponent, _COMPLEX)


def _is_plain(x: Number) -> bool:
    """Whether a user may have asked for `x`. The nodes of an integral, a derivative or a limit are longer."""
    return type(x) is fmpq and x.height_bits() <= 40


def family_law(facts: Facts, env: Env, direct: bool) -> Distribution:
    direct = direct and all(map(_is_plain, env.values()))
    if not isinstance(facts.law, Count):
        return ContinuousLaw(facts, env, direct)
    law = CountLaw(facts, env, direct)
    # A parameter at the edge of its domain leaves a single value.
    for end in law.bounds if any(is_zero(value) or value == 1 for value in facts.edged(env)) else ():
        if not is_infinite(end) and law.mass(end) == 1:
            return Degenerate(end)
    return law
