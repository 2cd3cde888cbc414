"""Plain algebra on a region: proving that an expression is zero, and giving it a book's form."""

from collections.abc import Callable, Iterator

import sympy as sp

from symcomp._deadline import within
from symcomp._derive.normal_form import NormalForm, with_standard_dummies
from symcomp._laws.parameters import is_whole
from symcomp._laws.quantities import AtPoint, Cf, Quantity
from symcomp._laws.region import Region, opaque_parts

_TIDY_SECONDS = 3.0
_LARGEST_TO_FACTOR = 160  # operations


def is_zero(expr: sp.Expr, region: Region, seconds: float) -> bool:
    """Whether `expr` provably vanishes wherever it is defined on `region`. False means "not shown"."""
    if expr == 0:
        return True
    if expr.has(sp.oo * sp.I, sp.nan, sp.zoo) or _has_infinite_term(expr):
        return False
    return bool(within(seconds, lambda: _vanishes(expr, region)))


def _has_infinite_term(expr: sp.Expr) -> bool:
    return bool(expr.xreplace(opaque_parts(expr)).has(sp.oo, -sp.oo))


def _vanishes(expr: sp.Expr, region: Region) -> bool:
    table = NormalForm(region)
    try:
        form = table.of(expr)
        if form.has(sp.nan, sp.zoo):
            return False
        top = table.numerator(form)
    except sp.PolynomialError:  # something that is no polynomial in the generators: not shown
        return False
    if top == 0:
        return True
    if any(isinstance(c, sp.Eq) for c in region.conditions) and region.proves(sp.Eq(table.meaning(top), 0)):
        return True
    return _vanishes_termwise(top, table) or _equal_logarithms(expr, region)


def _vanishes_termwise(top: sp.Expr, table: NormalForm) -> bool:
    """Whether the sums or integrals over one range cancel term by term, and the rest cancels too."""
    ranged = {g: m for g in top.free_symbols if isinstance(m := table.meaning(g), sp.Sum | sp.Integral)}
    if not ranged or sp.Poly(top, *ranged).total_degree() > 1:
        return False
    bodies: dict[tuple[type, sp.Tuple], sp.Expr] = {}
    for generator, whole in ranged.items():
        standard = with_standard_dummies(whole)
        *inner, outer = standard.limits
        body = standard.func(standard.function, *inner) if inner else standard.function
        key = standard.func, outer
        bodies[key] = bodies.get(key, sp.S.Zero) + table.meaning(top.coeff(generator)) * body
    if top.xreplace(dict.fromkeys(ranged, 0)) != 0:
        return False
    for (kind, (index, lower, upper)), body in bodies.items():
        inside = [index >= lower, index <= upper, is_whole(index)] if kind is sp.Sum else []
        if kind is sp.Integral and table.region.proves(lower <= upper):
            inside = [index > lower, index < upper]
        if not _vanishes(body, table.region.given(*inside)):
            return False
    return True


def _equal_logarithms(expr: sp.Expr, region: Region) -> bool:
    """For a difference of two positive products, whose exponents may cancel only when added up."""
    if not expr.is_Add or len(expr.args) != 2 or expr.has(sp.I, Cf):
        return False
    ratio = sp.Mul.make_args(-expr.args[0] / expr.args[1])
    powers = [factor.as_base_exp() for factor in ratio]
    if all(exponent.is_Rational for _, exponent in powers) or not all(
        region.proves(b > 0) for b, _ in powers
    ):
        return False
    table = NormalForm(region)
    return bool(
        table.numerator(table.of(sp.Add(*(exponent * sp.log(base) for base, exponent in powers)))) == 0
    )


def tidy(expr: sp.Expr, region: Region) -> sp.Expr:
    """An equal expression in the form that a book would print, as far as that is quickly found."""
    if expr.has(sp.nan, sp.zoo) or not isinstance(expr, sp.Expr):
        return expr
    tidied = within(_TIDY_SECONDS, lambda: _tidied(expr, region))
    return expr if tidied is None else tidied


def _tidied(expr: sp.Expr, region: Region) -> sp.Expr:
    inner = _with_tidy_parts(expr, region)
    return _shortest([collected(inner, region), collected(_merged_powers(inner, region), region)])


def _with_tidy_parts(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with the arguments of its functions and powers tidied."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*(_with_tidy_parts(arg, region) for arg in expr.args))
    if isinstance(expr, AtPoint):
        return expr.func(expr.subject, _tidied(expr.point, region))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_tidied(value, region.given(case)), case) for value, case in expr.args))
    if isinstance(expr, sp.Sum | sp.Integral):
        constant, body = _tidied(expr.function, region).as_independent(*expr.variables, as_Add=False)
        return constant * expr.func(body, *expr.limits)
    if not (expr.is_Pow or isinstance(expr, sp.Function)) or not all(
        isinstance(a, sp.Expr) for a in expr.args
    ):
        return expr
    arguments = [_tidied(arg, region) for arg in expr.args]
    if isinstance(expr, sp.log):
        return _tidy_logarithm(arguments[0], region)
    if isinstance(expr, sp.exp):
        return _tidy_exponential(arguments[0], region)
    return _tidy_power(*arguments, region=region) if expr.is_Pow else expr.func(*arguments)


def _tidy_logarithm(argument: sp.Expr, region: Region) -> sp.Expr:
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(argument)]
    if argument.has(sp.I, Cf) or all(exponent.is_Integer and base != sp.E for base, exponent in powers):
        return sp.log(argument)
    if not all(region.proves(base > 0) for base, _ in powers):
        return sp.log(argument)
    return sp.Add(*(exponent * sp.log(base) for base, exponent in powers))


def _tidy_exponential(argument: sp.Expr, region: Region) -> sp.Expr:
    """exp(a log b) as b^a, where that is shorter."""
    plain, result = [], sp.S.One
    for term in sp.Add.make_args(sp.expand_mul(argument)):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        if len(logs) == 1:
            result *= logs[0].args[0] ** (term / logs[0])
        else:
            plain.append(term)
    if result == 1:
        return sp.exp(argument)
    return _shortest([sp.exp(argument), result * sp.exp(collected(sp.Add(*plain), region))])


def _tidy_power(base: sp.Expr, exponent: sp.Expr, *, region: Region) -> sp.Expr:
    if base.has(sp.I, Cf):
        return base**exponent
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
    if not region.is_integer(exponent) and not all(region.proves(inner >= 0) for inner, _ in powers):
        return base**exponent
    split = sp.Mul(*(inner ** collected(power * exponent, region) for inner, power in powers))
    return split if exponent.is_Rational else _shortest([base**exponent, split])


def _merged_powers(expr: sp.Expr, region: Region) -> sp.Expr:
    """Powers of one base as one power, and ratios of gamma functions cancelled."""
    if expr.is_Add:
        return sp.Add(*(_merged_powers(term, region) for term in expr.args))
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        parts = [part.as_base_exp() for part in sp.Mul.make_args(base)]
        splits = region.is_integer(exponent) or all(
            not p.has(sp.I, Cf) and region.proves(p > 0) for p, _ in parts
        )
        for part, power in parts if splits else [(base, sp.S.One)]:
            exponents[part] = exponents.get(part, sp.S.Zero) + power * exponent
    merged = sp.Mul(*(base ** collected(exponent, region) for base, exponent in exponents.items()))
    return _cancelled_gammas(merged)


def _cancelled_gammas(product: sp.Expr) -> sp.Expr:
    """gamma(x + 2)/gamma(x) as x (x + 1), and likewise for factorials."""
    calls = [
        f.as_base_exp()
        for f in sp.Mul.make_args(product)
        if isinstance(f.as_base_exp()[0], sp.gamma | sp.factorial)
    ]
    for top, up in calls:
        for bottom, down in calls:
            high, low = (call.args[0] + int(isinstance(call, sp.factorial)) for call in (top, bottom))
            gap = sp.expand(high - low)
            if up.is_positive and down.is_negative and gap.is_Integer and abs(gap) <= 6:
                return _cancelled_gammas(product * bottom / top * sp.rf(low, gap))
    return product


def collected(expr: sp.Expr, region: Region) -> sp.Expr:
    """The shortest of a few arrangements of `expr` as a rational function of its other parts."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow) or expr.has(sp.oo, -sp.oo):
        return expr
    masks: dict[sp.Expr, sp.Dummy] = {}

    def hide(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 24):
            return node.func(*map(hide, node.args))
        return node if node.is_Rational or node.is_Symbol else masks.setdefault(node, sp.Dummy())

    masked = hide(expr)
    shown = {mask: node for node, mask in masks.items()}
    unknowns = [mask for node, mask in masks.items() if node.has(Quantity)]
    forms = [_oriented(form.xreplace(shown), region) for form in _arrangements(masked, unknowns)]
    return _shortest([_oriented(expr, region), *forms])


def _arrangements(expr: sp.Expr, unknowns: list[sp.Dummy]) -> Iterator[sp.Expr]:
    yield sp.factor_terms(expr)
    if sp.count_ops(expr) > _LARGEST_TO_FACTOR:
        return
    yield (factored := sp.factor(expr))
    yield (expanded := sp.expand(expr))
    if unknowns and expr.is_polynomial(*unknowns):
        yield _by_terms(expanded, unknowns)
    for symbol in sorted(factored.free_symbols, key=sp.default_sort_key)[:6] if not unknowns else ():
        yield _inside_factors(factored, lambda part, symbol=symbol: _by_terms(part, [symbol]))  # type: ignore[misc]


def _by_terms(expr: sp.Expr, unknowns: list[sp.Symbol]) -> sp.Expr:
    groups = (
        sp.collect(sp.expand(expr), unknowns, evaluate=False)
        if len(unknowns) == 1
        else _monomials(expr, unknowns)
    )
    return sp.Add(*(sp.factor(coefficient) * monomial for monomial, coefficient in groups.items()))


def _monomials(expanded: sp.Expr, unknowns: list[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expanded):
        coefficient, monomial = term.as_independent(*unknowns, as_Add=False)
        groups[monomial] = groups.get(monomial, sp.S.Zero) + coefficient
    return groups


def _inside_factors(product: sp.Expr, arrange: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return sp.Mul(
        *((_shortest([base, arrange(base)]) if base.is_Add else base) ** power for base, power in powers)
    )


def _oriented(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with its brackets positive where their sign is known: 1 - p, not -(p - 1)."""
    if expr.is_Add:
        return sp.Add(*(_oriented(term, region) for term in expr.args))
    factors, sign = [], 1
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(expr)):
        if base.is_Add and exponent.is_Integer:
            base = _oriented(base, region)
            if not base.has(sp.I, Cf) and len(base.args) <= 4 and region.proves(base < 0):
                base, sign = -base, sign * (-1) ** exponent
        factors.append(base**exponent)
    product = sp.Mul(sign, *factors)
    bracket = next((f for f in sp.Mul.make_args(product) if f.is_Add and _has_open_sign(f, region)), None)
    if product.as_coeff_Mul()[0].is_negative and bracket is not None:
        return sp.Mul(-bracket, *(f for f in sp.Mul.make_args(-product) if f != bracket))
    return product


def _has_open_sign(bracket: sp.Expr, region: Region) -> bool:
    mixed = any(term.could_extract_minus_sign() for term in bracket.args)
    return mixed and (bracket.has(sp.I, Cf) or not region.proves(bracket > 0))


def size(expr: sp.Basic) -> float:
    """Roughly the ink that `expr` takes; a leading minus counts a little, and reciprocals nothing."""
    if isinstance(expr, Quantity):
        return 3
    if expr.is_Rational:
        return 0.3 if expr == -1 else 1 + (expr.q != 1)
    if expr.is_Pow and expr.exp.is_Integer:
        nested = expr.exp < 0 and any(p.exp.is_negative for p in expr.base.atoms(sp.Pow))
        return size(expr.base) + (expr.exp != -1) * 0.5 + nested * 2
    overhead = 0 if expr.is_Mul else 0.6 * (len(expr.args) - 1) if expr.is_Add else 1
    return overhead + sum(map(size, expr.args))


def _shortest(forms: list[sp.Expr]) -> sp.Expr:
    return min(forms, key=size)
