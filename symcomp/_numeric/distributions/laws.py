"""From a random expression to a function that gives its distribution at any parameter values."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any

import sympy as sp
from flint import acb, fmpq

from symcomp._laws.conditions import conditions_with_edges
from symcomp._laws.custom import Custom
from symcomp._laws.dependence import (
    independent_groups,
    is_random,
    parents,
    split_factors,
    split_terms,
    unfold,
)
from symcomp._laws.families.poisson import Poisson
from symcomp._laws.family import Family
from symcomp._laws.finite import Finite
from symcomp._laws.functions import Dirac, Indicator
from symcomp._laws.generic import Generic
from symcomp._laws.modified import Conditioned
from symcomp._laws.operations import Compound, Mixed, Mixture
from symcomp._laws.region import Region
from symcomp._laws.reshaped import Discretized, Equilibrium, Esscher
from symcomp._laws.support import support_of
from symcomp._laws.variable import Law, Requirement, Support, Variable
from symcomp._numeric.balls.elementary import least
from symcomp._numeric.balls.number import (
    ONE,
    ZERO,
    ImpreciseError,
    Number,
    accuracy,
    ball,
    is_infinite,
    is_zero,
    precision,
    tidy,
    widen,
    working_precision,
)
from symcomp._numeric.calculus.analytic import Analytic, polynomial
from symcomp._numeric.calculus.formula import compile_function
from symcomp._numeric.calculus.kinks import kinks
from symcomp._numeric.calculus.limit import limit_unless_fading
from symcomp._numeric.calculus.series import summation
from symcomp._numeric.distributions import conditioned, conditioning, expectation, mixed_poisson
from symcomp._numeric.distributions.affine import Degenerate, affine
from symcomp._numeric.distributions.arithmetic import ceiling_of, floor_of, is_negligible, whole_value
from symcomp._numeric.distributions.base import ABOVE, BELOW, Distribution, Span, Weight, weighted
from symcomp._numeric.distributions.clipped import Extreme, clipped
from symcomp._numeric.distributions.compound.composed import Composed
from symcomp._numeric.distributions.compound.random_sums import random_sum
from symcomp._numeric.distributions.compound.sums import added
from symcomp._numeric.distributions.compound.tabular import SPARE_BITS
from symcomp._numeric.distributions.custom import custom_law
from symcomp._numeric.distributions.discretized import discretized
from symcomp._numeric.distributions.families import MAX_SUMMED, Facts, family_law
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import by_parameters, remembered
from symcomp._numeric.distributions.mixed_beta import STEP, beta_mixed_masses
from symcomp._numeric.distributions.mixtures import mixture_of
from symcomp._numeric.distributions.reshaped import integrated_tail, tilted
from symcomp._numeric.inversion.contours import bits_for_rays
from symcomp._numeric.inversion.transforms import Transform
from symcomp._numeric.plan import DeclinedError
from symcomp._numeric.program import Env, compile_condition, compile_expr
from symcomp._runtime.errors import InputError, OutOfReachError, UndefinedError

Maker = Callable[[Env], Distribution]
MAX_RATIOS = 200_000  # beyond this count, an integral over the beta law is quicker


@lru_cache(maxsize=4096)
def distribution_of(expr: sp.Expr, direct: bool = False) -> Maker:
    """With `direct`, a family that stands alone or as a count is summed or integrated, not looked up."""
    if not is_random(expr):
        value = compile_expr(expr)
        return lambda env: Degenerate(value(env))
    expr = unfold(expr)
    make = _of_variable(expr, direct) if isinstance(expr, Variable) else _of_expression(expr, direct)

    def remakable(env: Env) -> Distribution:
        if isinstance(law := make(env), Composed) and law.remake is None:
            law.remake = lambda: maker(env)
        return law

    maker = by_parameters(remakable, expr.free_symbols)
    return maker


def linear_parts(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(scale, core, shift) with expr = scale core + shift, where only the core is random."""
    shift, random = split_terms(expr)
    scale, core = split_factors(random)
    if core.is_Add and all(term.as_coeff_Mul()[0].is_negative for term in core.args):
        return -scale, -core, shift  # only sums of positive terms are inverted
    return scale, core, shift


def has_structure(expr: sp.Expr) -> bool:
    """Whether `distribution_of` takes the expression apart, rather than asking for its expectations."""
    _, core, _ = linear_parts(expr)
    if isinstance(expr, sp.Min | sp.Max) and sum(map(is_random, expr.args)) > 1:
        return len(independent_groups(expr.args)) == len(expr.args)
    return (
        core != expr or isinstance(expr, Variable) or (expr.is_Add and len(independent_groups(expr.args)) > 1)
    )


def _of_expression(expr: sp.Expr, direct: bool) -> Maker:
    if not has_structure(expr) or isinstance(expr, sp.Min | sp.Max):
        return _of_extreme(expr) or _of_switch(expr) or _implicit(expr)
    factor, core, offset = linear_parts(expr)
    if core != expr:
        inner, scale, shift = distribution_of(core, direct), compile_expr(factor), compile_expr(offset)
        return lambda env: affine(inner(env), scale(env), shift(env))
    terms = [distribution_of(sp.Add(*group)) for group in independent_groups(expr.args)]
    return lambda env: _balanced_sum([term(env) for term in terms])


def _of_extreme(expr: sp.Expr) -> Maker | None:
    """The min or the max of independent terms, or of numbers and one term that has a density."""
    random = list(filter(is_random, expr.args)) if isinstance(expr, sp.Min | sp.Max) else []
    if len(random) > 1 and len(independent_groups(expr.args)) == len(expr.args):
        first, rest = distribution_of(random[0]), distribution_of(expr.func(*(set(expr.args) - {random[0]})))
        return lambda env: Extreme(first(env), rest(env), ABOVE if isinstance(expr, sp.Min) else BELOW)
    if len(random) != 1 or not outline(random[0]).density:
        return None
    inner = distribution_of(random[0])
    end = compile_expr(expr.func(*(arg for arg in expr.args if arg != random[0])))
    return lambda env: clipped(inner(env), end(env), ABOVE if isinstance(expr, sp.Min) else BELOW)


def _of_switch(expr: sp.Expr) -> Maker | None:
    """I X, where I is 0 or 1 and independent of X, as a mixture of 0 and X."""
    groups = [sp.Mul(*group) for group in independent_groups(expr.args)] if expr.is_Mul else []
    for switch in groups if len(groups) > 1 else ():
        if (support := outline(switch)).whole and support[:2] == (0, 1):
            on, rest = (
                distribution_of(switch),
                distribution_of(sp.Mul(*(g for g in groups if g is not switch))),
            )
            return partial(_switched, on, rest)
    return None


def _switched(switch: Maker, rest: Maker, env: Env) -> Distribution:
    parts = (switch(env).mass(ZERO), Degenerate(ZERO)), (switch(env).mass(ONE), rest(env))
    return mixture_of([part for part in parts if not is_zero(part[0])])


def _balanced_sum(terms: Sequence[Distribution]) -> Distribution:
    half = len(terms) // 2
    return added(_balanced_sum(terms[:half]), _balanced_sum(terms[half:])) if half else terms[0]


def _of_variable(variable: Variable, direct: bool) -> Maker:
    law = variable.law
    if isinstance(law, Generic):
        raise InputError(f"{variable} has a generic law, which has no numbers: give it a concrete law")
    if isinstance(law, Family) and not direct and (marginal := law.marginal()) is not None:
        return distribution_of(marginal)
    make = next((MAKERS[kind](law, direct) for kind in type(law).__mro__ if kind in MAKERS), None)
    if make is None and isinstance(law, Poisson):
        questions, rate = Questions(variable), distribution_of(law.lam)
        return lambda env: MixedPoisson(questions, env, rate, direct)
    if make is None and (masses := beta_mixed_masses(law)) is not None:
        questions, first, ratio = (
            Questions(variable),
            compile_expr(masses.first),
            compile_function(masses.ratio, STEP),
        )
        gauss = list(map(compile_expr, masses.gauss))
        return lambda env: BetaMixed(questions, env, first(env), ratio(env), [each(env) for each in gauss])
    if make is None:
        return _implicit(variable)
    checks = [(compile_condition(condition), message) for condition, message, _ in _requirements(law)]

    def checked(env: Env) -> Distribution:
        for holds, message in checks:
            if _fails(holds, env):
                raise UndefinedError(message)
        return make(env)

    return checked


def _of_compound(law: Compound, direct: bool) -> Maker:
    count, summed = distribution_of(law.count), distribution_of(law.count, direct)
    claim = distribution_of(law.claim)
    return lambda env: random_sum(count(env), claim(env), summed(env))


def _of_mixture(law: Mixture | Finite, direct: bool) -> Maker | None:
    if any(is_random(weight) for _, weight in law.masses()):
        return None
    parts = [(compile_expr(weight), distribution_of(value)) for value, weight in law.masses()]
    return lambda env: mixture_of([(w, part(env)) for weight, part in parts if not is_zero(w := weight(env))])


def _of_family(law: Family, direct: bool) -> Maker | None:
    facts = None if parents(law.variable) else Facts(law)
    return None if facts is None else lambda env: family_law(facts, env, direct)


def _applied(operation: Callable[..., Distribution], source: sp.Expr, *numbers: sp.Expr) -> Maker | None:
    """`operation` of the distribution of `source` and the values of `numbers`, unless one is random."""
    if any(map(is_random, numbers)):
        return None
    arguments = [distribution_of(source), *map(compile_expr, numbers)]
    return lambda env: operation(*(argument(env) for argument in arguments))


# By the class of a law, or its nearest base: from the law and `direct` to its maker, or to None if it must
# first be conditioned on what it is built on. A composite law has been unfolded by now.
MAKERS: dict[type, Callable[[Any, bool], Maker | None]] = {
    Family: _of_family,
    Custom: lambda law, _: None if parents(law.variable) else custom_law(law),
    Finite: _of_mixture,
    Mixture: _of_mixture,
    Mixed: lambda law, _: None,
    Compound: _of_compound,
    Conditioned: lambda law, _: None if parents(law.variable) else conditioned.conditioned_law(law),
    Equilibrium: lambda law, _: _applied(integrated_tail, law.source),
    Esscher: lambda law, _: _applied(tilted, law.source, law.h),
    Discretized: lambda law, _: _applied(partial(discretized, method=law.method.name), law.source, law.step),
}


def _requirements(law: Law) -> Iterator[Requirement]:
    found = list(law.requirements())
    if isinstance(law, Custom):  # its distribution checks the total, and may have it enclosed
        found = [r for r in found if not r.condition.has(law.total())]
    for parameter, keyword, value in law.arguments():
        domain = parameter.domain_of(keyword)
        edges = [sp.Eq(value, edge) for edge in parameter.edges if keyword == parameter.name]
        message = f"{law.naming(keyword)} must be {domain.words}, but {value} is not"
        found.append(Requirement(sp.Or(sp.And(*domain.conditions(value)), *edges), message))
    return (r for r in found if r.condition is not sp.true and not is_random(r.condition))


def _fails(holds: Callable[[Env], bool], env: Env) -> bool:
    try:
        return not holds(env)
    except ImpreciseError:  # a node of a quadrature may touch the edge of the domain
        return False


@lru_cache(maxsize=4096)
def outline(expr: sp.Expr) -> Support:
    """What is known of the values of `expr` wherever its model holds."""
    return support_of(expr, Region(conditions_with_edges(expr)))


class Questions:
    """The expectations that make up the law of an expression, each compiled when it is first needed."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr
        self.at, self.low, self.high = sp.Dummy("t"), sp.Dummy("x", real=True), sp.Dummy("y", real=True)
        self.compiled = lru_cache(maxsize=None)(self._compiled)

    def _compiled(self, form: Callable[..., sp.Expr], *fixed: int) -> Callable[[Env], Number]:
        if isinstance(self.expr, Variable):
            return conditioning.on_source(form(self, *fixed), self.expr)
        return expectation.expectation(form(self, *fixed), False)

    def moment(self, order: int) -> sp.Expr:
        return self.expr**order

    def real_moment(self) -> sp.Expr:
        return self.expr**self.low

    def transform(self, is_base: bool) -> sp.Expr:
        return self.at**self.expr if is_base else sp.exp(self.at * self.expr)

    def mass(self) -> sp.Expr:
        return Indicator(sp.Eq(self.expr, self.low))

    def density(self) -> sp.Expr:
        return Dirac(self.expr, self.low)

    def tail(self, side: int) -> sp.Expr:
        return Indicator(self.expr > self.low if side == ABOVE else self.expr < self.low)

    @cached_property
    def given_source(
        self,
    ) -> tuple[Maker, Callable[[Env, Number], Distribution], Callable[[Env], list[Number]]]:
        """The law of a random parameter, that of the variable given its value, and the kinks in it."""
        parts = conditioning.split_inside(self.expr, self.expr)
        inner, turns = distribution_of(parts.body), kinks(parts.body > self.low, parts.value)
        return (
            distribution_of(parts.source),
            lambda env, value: inner({**env, parts.value: value}),
            conditioning.real_points([*kinks(parts.body, parts.value), *turns]),
        )

    @cached_property
    def expect(self) -> Callable[[Env, Weight, Span], Number]:
        return conditioning.weigher(self.expr, self.low, self.high)


def _implicit(expr: sp.Expr) -> Maker:
    questions = Questions(expr)
    return lambda env: Implicit(questions, env)


class Implicit(Distribution):
    """The law of a function of variables, or of a variable with random parameters."""

    most_masses = 256  # of a pgf that is taken as a polynomial; each may be an integral

    def __init__(self, questions: Questions, env: Env) -> None:
        self.questions, self.env = questions, env
        self.support = outline(questions.expr)
        self.step = ONE if self.support.whole else None
        self.has_atoms, self.has_density = self.support.atoms, self.support.density

    @cached_property
    def bounds(self) -> Span:  # type: ignore[override]
        return Span(*(compile_expr(end)(self.env) for end in self.support[:2]))

    def _ask(self, form: Callable[..., sp.Expr], *fixed: int, at: Number = ZERO) -> Number:
        questions = self.questions
        return questions.compiled(form, *fixed)({**self.env, questions.at: at, questions.low: at})

    @remembered
    def moment(self, order: int) -> Number:
        return self._ask(Questions.moment, order)

    def real_moment(self, order: Number) -> Number:
        return self._ask(Questions.real_moment, at=order)

    def transform(self, kernel: Kernel) -> Number:
        if self._is_short and kernel.is_base and type(kernel.value) is acb:
            return self.pgf()(kernel.value)
        return ONE if kernel.is_one else self._ask(Questions.transform, kernel.is_base, at=kernel.value)

    @cached_property
    def _is_short(self) -> bool:
        """Whether it is a count whose masses cost less than a mean at each node of an inversion would."""
        return self.is_tabular and bool(self.bounds.upper < self.most_masses)

    @remembered
    def pgf(self) -> Analytic:
        return polynomial(self.masses(floor_of(self.bounds.upper) + 1)) if self._is_short else super().pgf()

    @remembered
    def mass(self, x: Number) -> Number:
        if not self.has_atoms or x < self.bounds.lower or x > self.bounds.upper:
            return ZERO
        try:
            return ZERO if self.step and whole_value(x) is None else self._ask(Questions.mass, at=x)
        except OutOfReachError:  # the equation may have no solution as a whole, yet one on each piece
            if (pieces := self._pieces()) is None:
                raise
            return pieces.mass(x)

    def density(self, x: Number) -> Number:
        outside = not self.has_density or x < self.bounds.lower or x > self.bounds.upper
        found = ZERO if outside else self._ask(Questions.density, at=x)
        if (
            self.has_density
            and is_zero(found)
            and x in self.bounds
            and isinstance(self.questions.expr, Variable)
        ):
            # The densities given the parameter may all vanish at an end, and yet rise ever closer to it.
            return limit_unless_fading(self.density, x, 1 if x == self.bounds.lower else -1)
        return found

    @remembered
    def tail(self, x: Number, side: int) -> Number:
        if x < self.bounds.lower or x > self.bounds.upper:
            return ONE if bool(x < self.bounds.lower) == (side == ABOVE) else ZERO
        return self._ask(Questions.tail, side, at=x)

    def stop_loss(self, retention: Number) -> Number:
        """The mean of the premiums given a random parameter, which a family has in closed form."""
        inside = self.bounds.lower < retention < self.bounds.upper
        if not inside or self.step is not None or not isinstance(self.questions.expr, Variable):
            return super().stop_loss(retention)
        source, given, cuts = self.questions.given_source
        env = {**self.env, self.questions.low: retention}
        return source(env).mean_of(lambda value: given(env, value).stop_loss(retention), cuts(env))

    def expect(self, weight: Weight, span: Span) -> Number:
        """Over a short-tailed count, the series of its masses asks for the fewest values of the weight."""
        if not self.is_tabular:
            return self.expect_growing(weight, span)
        first = 0 if span.lower < 0 else floor_of(span.lower) + 1
        end = least(span.upper, self.bounds.upper + 1)
        last = None if is_infinite(end) else ceiling_of(end) - 1
        for reach in (first + 16, first + 64, first + 128, first + 256):
            if (last is not None and last <= reach) or (
                last is None and is_negligible(self.tail(fmpq(reach), ABOVE), self.tail(fmpq(first), ABOVE))
            ):
                return summation(
                    lambda k: weighted(self.mass(fmpq(k)), weight, fmpq(k)), first, last, peak=reach
                )
        return self.expect_growing(weight, span)

    def expect_growing(self, weight: Weight, span: Span) -> Number:
        return self.questions.expect(self.env, weight, span)

    @remembered
    def _pieces(self) -> Distribution | None:
        return None if (make := conditioned.piecewise_linear(self.questions.expr)) is None else make(self.env)

    def laplace(self) -> Transform:
        return super().laplace() if (pieces := self._pieces()) is None else pieces.laplace()

    def atoms(self) -> Sequence[Number]:
        if (values := _flat_values(self.questions.expr)) is None:
            return super().atoms() if (pieces := self._pieces()) is None else pieces.atoms()
        return [compile_expr(value)(self.env) for value in values]


class BetaMixed(Implicit):
    """A count whose masses follow from the first by their ratios. Its tails are their sums."""

    most_masses = MAX_RATIOS

    def __init__(
        self, questions: Questions, env: Env, first: Number, ratio: Weight, gauss: Sequence[Number]
    ) -> None:
        super().__init__(questions, env)
        self.ratio, self.gauss, self.lowest = ratio, gauss, floor_of(self.bounds.lower)
        self.table, self.bits = [*[ZERO] * self.lowest, first], precision()
        self.heads: list[Number] = [ZERO]  # P(N < k)

    def masses(self, length: int) -> list[Number]:
        return [self._mass(k) for k in range(length)]

    def transform(self, kernel: Kernel) -> Number:
        if not (self.gauss and kernel.is_base and kernel.modulus < 1):
            return super().transform(kernel)
        z = acb(kernel.value)
        found = self._mass(self.lowest) * z**self.lowest * z.hypgeom_2f1(*map(acb, self.gauss))
        return found if type(kernel.value) is acb else found.real

    def _mass(self, k: int) -> Number:
        if k < 0 or k > self.bounds.upper:
            return ZERO
        with working_precision(self.bits):  # the table outlives a rough question
            for n in range(len(self.table) - 1, k):
                self.table.append(tidy(self.table[-1] * self.ratio(fmpq(n - self.lowest))))
        return self.table[k]

    def mass(self, x: Number) -> Number:
        k = whole_value(x)
        return ZERO if k is None else self._mass(k) if k < MAX_RATIOS else super().mass(x)

    def tail(self, x: Number, side: int) -> Number:
        if not 0 <= x < MAX_RATIOS:
            return super().tail(x, side)
        cut = floor_of(x) + 1 if side == ABOVE else ceiling_of(x)
        with working_precision(self.bits):
            for k in range(len(self.heads) - 1, cut):
                self.heads.append(tidy(self.heads[-1] + self._mass(k)))
        found = 1 - self.heads[cut] if side == ABOVE else self.heads[cut]
        if side == ABOVE and self.bounds.upper < MAX_RATIOS and accuracy(found) < precision() - SPARE_BITS:
            return summation(self._mass, cut, floor_of(self.bounds.upper))
        return found


class MixedPoisson(Implicit):
    """A Poisson count with a random rate. With `direct`, a single mass is integrated, not looked up."""

    def __init__(self, questions: Questions, env: Env, rate: Maker, direct: bool) -> None:
        super().__init__(questions, env)
        self.rate, self.direct = rate, direct

    def mass(self, x: Number) -> Number:
        if (k := whole_value(x)) is None or k < 0:
            return ZERO
        declared = None if self.direct else self._declared_mass(k)
        return self._averaged(k, 0) if declared is None else declared

    @remembered
    def _averaged(self, k: int, side: int) -> Number:
        """P(N = k), P(N > k) or P(N <= k). A rate without a law of its own is taken apart."""
        rate, weight = self.rate(self.env), mixed_poisson.chance(k, side)
        if not isinstance(rate, Implicit) and rate.bounds.lower >= 0 and not rate.has_atoms:
            return rate.mean_of(weight)
        return super().tail(fmpq(k + (side == BELOW)), side) if side else super().mass(fmpq(k))

    def tail(self, x: Number, side: int) -> Number:
        """From the masses below x, unless they are too many or the subtraction leaves too few digits."""
        if 0 <= x < MAX_SUMMED and self._declared_mass(0) is not None:
            stop = floor_of(x) + 1 if side == ABOVE else ceiling_of(x)
            head: Number = sum(self.masses(stop), ZERO)
            if side != ABOVE:
                return head
            if accuracy(1 - head) >= precision() // 2:
                return 1 - head
            if (far := self._summed_tail(stop)) is not None:
                return far
        if is_infinite(x) or not (x >= 0 if side == ABOVE else x > 0):
            return super().tail(x, side)
        return self._averaged(floor_of(x) if side == ABOVE else ceiling_of(x) - 1, side)

    def _summed_tail(self, start: int) -> Number | None:
        """The masses from `start` on, if a recurrence gives them and Chernoff's bound ends the sum."""
        if self.rate(self.env).damped_recurrence(start, ONE) is None:
            return None
        tilts = (fmpq(4, 2**j) for j in range(16))
        bounds = ((t, self.mgf_bound(t)) for t in tilts)
        tilt, mgf = next(((t, m) for t, m in bounds if m is not None and not is_infinite(m)), (ZERO, ONE))
        for length in (factor * (start + precision()) for factor in (2, 4, 8) if tilt > 0):
            found: Number = sum(self.masses(length)[start:], ZERO)
            if is_negligible(rest := mgf * ball(-tilt * length).exp(), found):
                return widen(found, rest)
        return None

    def transform(self, kernel: Kernel) -> Number:
        """Inside the unit disc, the pgf is the rate's Laplace transform at 1 - z."""
        if kernel.is_base and not self.direct and type(z := kernel.value) is acb and z.real < 1:
            with suppress(DeclinedError):
                return self.rate(self.env).laplace().whole(1 - z, bits_for_rays(precision() - 32))
        return super().transform(kernel)

    @remembered
    def pgf(self) -> Analytic:
        mgf = self.rate(self.env).mgf()
        return super().pgf() if mgf is None else lambda z: mgf(z - 1)

    def mgf_bound(self, t: Number) -> Number | None:
        return self.rate(self.env).mgf_bound(ball(t).expm1())

    def thinned(self, share: Number) -> Distribution:
        return _thinned_poisson(self.questions.expr.law.lam)(self.env, share)

    @remembered
    def _declared_mass(self, k: int) -> Number | None:
        return mixed_poisson.declared_mass(self.rate(self.env), k)

    @remembered
    def masses(self, length: int) -> list[Number]:
        if self._declared_mass(0) is not None:
            return mixed_poisson.declared_masses(self.rate(self.env), length, self._declared_mass)
        table = mixed_poisson.integrated_masses(self.rate(self.env), length, lambda k: self.mass(fmpq(k)))
        return table or super().masses(length)


@lru_cache(maxsize=256)
def _thinned_poisson(rate: sp.Expr) -> Callable[[Env, Number], Distribution]:
    share = sp.Dummy("share", positive=True)  # its own, since the rate may hold that of an earlier thinning
    make = distribution_of(Poisson.new(share * rate))
    return lambda env, kept: make({**env, share: kept})


def _flat_values(expr: sp.Expr) -> list[sp.Expr] | None:
    """Where min and max with numbers put atoms into a continuous law; None if there may be others."""
    if not is_random(expr):
        return [expr]
    scale, core, shift = linear_parts(expr)
    if not outline(core).atoms:
        return []
    if not isinstance(core, sp.Min | sp.Max):
        return None
    found = []
    for values in map(_flat_values, core.args):
        if values is None:
            return None
        found += [scale * value + shift for value in values]
    return found
