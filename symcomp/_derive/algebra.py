"""Giving an expression the form that a book would print."""

from collections.abc import Iterator
from itertools import permutations

import sympy as sp

from symcomp._derive.normal_form import NormalForm
from symcomp._laws.quantities import AtPoint, Cf, Quantity
from symcomp._laws.region import Region
from symcomp._runtime.deadline import briefly

_TIDY_SECONDS = 3.0
_LARGEST_TO_FACTOR = 160  # operations


def solved_for(condition: sp.Basic, symbols: set[sp.Symbol], region: Region) -> sp.Basic:
    """An inequality as a bound on the one of `symbols`, if it is linear in it once fractions are cleared."""
    if (
        len(symbols) != 1
        or not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge)
        or condition.has(Quantity)
    ):
        return condition
    (symbol,), strict = symbols, isinstance(condition, sp.Lt | sp.Gt)
    top, bottom = sp.fraction(sp.together(condition.gts - condition.lts))
    if not top.is_polynomial(symbol) or (slope := top.diff(symbol)).has(symbol) or top.has(sp.Abs):
        return condition
    bound = collected(-top.xreplace({symbol: 0}) / slope, region) if slope != 0 else sp.nan
    if region.proves(slope * bottom > 0):
        return symbol > bound if strict else symbol >= bound
    if region.proves(slope * bottom < 0):
        return symbol < bound if strict else symbol <= bound
    return condition


def tidy(expr: sp.Expr, region: Region) -> sp.Expr:
    """An equal expression in the form that a book would print, as far as that is quickly found."""
    if expr.has(sp.nan, sp.zoo) or not isinstance(expr, sp.Expr):
        return expr
    if any(power.base == 0 for power in expr.atoms(sp.Pow)):
        return expr  # SymPy splits 0^(n - k) into 0^n 0^-k, and so loses the 1 at k = n
    tidied = briefly(_TIDY_SECONDS, lambda: _tidied(expr, region))
    return expr if tidied is None else tidied


def _tidied(expr: sp.Expr, region: Region) -> sp.Expr:
    inner = _with_tidy_parts(expr, region)
    merged = merged_powers(inner, region)
    forms = [collected(form, region) for form in dict.fromkeys((inner, merged))]
    if merged.is_Mul and any(power.exp.free_symbols for power in merged.atoms(sp.Pow)):
        forms.insert(0, merged_powers(sp.expand_mul(merged, deep=False), region))
    if _has_kindred_terms(merged) and (common := _over_common_factors(merged, region)) is not None:
        forms.append(collected(merged_powers(oriented(common, region), region), region))
    return _shortest([*forms, *(_by_exponents(form, region) for form in forms[-2:])])


def _over_common_factors(expr: sp.Expr, region: Region) -> sp.Expr | None:
    """None if a binomial coefficient would turn into gamma functions that may be at their poles."""
    table = NormalForm(region)
    form = table.of(expr)
    if table.possible_poles():
        return None
    common = table.meaning(sp.factor(form)).xreplace(
        {sp.gamma(f.args[0]): f / f.args[0] for f in expr.atoms(sp.factorial) if f.free_symbols}
    )
    return common.xreplace({g: sp.gamma(collected(g.args[0], region)) for g in common.atoms(sp.gamma)})


def _splits(base: sp.Expr, exponent: sp.Expr, *, region: Region) -> bool:
    """Whether the logarithm of base^exponent is exponent log(base), with no multiple of 2 pi I."""
    return region.is_positive(base) and region.is_real(exponent)


def _has_kindred_terms(expr: sp.Expr) -> bool:
    """Whether a sum holds gamma functions or powers whose arguments differ by a whole number."""
    if sp.count_ops(expr) > _LARGEST_TO_FACTOR or expr.has(sp.I, Cf, sp.Sum, sp.Integral, sp.Piecewise):
        return False
    for total in expr.atoms(sp.Add):
        kin = [(sp.gamma, _factorial_argument(call)) for call in total.atoms(sp.gamma, sp.factorial)]
        kin += [power.args for power in total.atoms(sp.Pow) if power.exp.free_symbols]
        if len({(kind, sp.expand(shift).as_coeff_Add()[1]) for kind, shift in kin}) < len(kin):
            return True
    return False


def _by_exponents(product: sp.Expr, region: Region) -> sp.Expr:
    """b^a t^k/(b + t)^(a + k) as (b/(b + t))^a (t/(b + t))^k, and several square roots as one."""
    result = sp.S.One
    groups: dict[sp.Expr, list[tuple[sp.Expr, sp.Rational]]] = {}
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        terms = _exponent_terms(exponent, product)
        whole = all(times.is_Integer and region.is_integer(term) for term, times in terms.items())
        if base is sp.E or base.has(sp.I, Cf) or not (whole or region.is_positive(base)):
            result *= factor
            continue
        for term, times in terms.items():
            if times.q > 12 or abs(times) > 24 or (term == 1 and (times.is_Integer or abs(times) > 1)):
                result *= base ** (times * term)
            else:
                groups.setdefault(term, []).append((base, times))
    for term, powers in groups.items():
        unit = sp.Rational(-1 if all(t < 0 for _, t in powers) else 1, sp.ilcm(1, *(t.q for _, t in powers)))
        if not unit.is_Integer and not all(region.is_positive(base) for base, _ in powers):
            result *= sp.Mul(*(base ** (times * term) for base, times in powers))  # a root would lose a sign
            continue
        base = sp.Mul(*(base ** (times / unit) for base, times in powers))
        spread = sp.expand_mul(base)  # 1 - t/b is a book's form; 1/p - 1 and t/(b - t) + 1 are not
        is_usual = not sp.denom(base).has(sp.Add) and spread.as_coeff_Add()[0] >= 0
        result *= (_shortest([base, spread]) if term != 1 and is_usual else base) ** (unit * term)
    return result


def _exponent_terms(exponent: sp.Expr, product: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The coefficient of each term. Beside binomial(n, k), the terms are k and n - k."""
    terms = dict(sp.expand_mul(exponent).as_coefficients_dict())
    for n, k in (factor.args for factor in sp.Mul.make_args(product) if isinstance(factor, sp.binomial)):
        if n.is_Symbol and k.is_Symbol and n in terms:
            terms[n - k] = times = terms.pop(n)
            terms[k] = terms.get(k, sp.S.Zero) + times
    return {term: times for term, times in terms.items() if times != 0}


def _with_tidy_parts(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with the arguments of its functions and powers tidied."""
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*(_with_tidy_parts(arg, region) for arg in expr.args))
    if isinstance(expr, AtPoint):
        return expr.func(expr.subject, _tidied(expr.point, region))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(
            *((_tidied(value, region.given(case)), _tidy_case(case, region)) for value, case in expr.args)
        )
    if isinstance(expr, sp.Sum | sp.Integral):
        constant, body = _tidied(expr.function, region).as_independent(*expr.variables, as_Add=False)
        return constant * expr.func(body, *expr.limits)
    if not (expr.is_Pow or isinstance(expr, sp.Function | sp.Min | sp.Max)) or not all(
        isinstance(a, sp.Expr) for a in expr.args
    ):
        return expr
    arguments = [_tidied(arg, region) for arg in expr.args]
    if isinstance(expr, sp.log):
        return _tidy_logarithm(arguments[0], region)
    if isinstance(expr, sp.exp):
        return _tidy_exponential(arguments[0], region)
    return _tidy_power(*arguments, region=region) if expr.is_Pow else expr.func(*arguments)


def _tidy_case(case: sp.Basic, region: Region) -> sp.Basic:
    if isinstance(case, sp.Eq) and case.rhs == 0 and region.proves(sp.Ne(sp.denom(case.lhs), 0)):
        case = sp.Eq(sp.numer(case.lhs), 0)
    return case.func(*(_tidied(side, region) for side in case.args)) if case.is_Relational else case


def _tidy_logarithm(argument: sp.Expr, region: Region) -> sp.Expr:
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(argument)]
    if argument.has(sp.I, Cf) or all(exponent.is_Integer and base != sp.E for base, exponent in powers):
        return sp.log(argument)
    if not all(_splits(*power, region=region) for power in powers):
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
    if exponent.is_Rational and base.is_Add:  # a root lets go of its factors, so that they can cancel
        base = oriented(sp.factor_terms(sp.together(base)), region)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(base)]
    keeps_branch = (region.is_nonnegative(inner) and region.is_real(power) for inner, power in powers)
    if not region.is_integer(exponent) and not all(keeps_branch):
        return base**exponent
    split = sp.Mul(*(inner ** collected(power * exponent, region) for inner, power in powers))
    return split if exponent.is_Rational else _shortest([base**exponent, split])


def merged_powers(expr: sp.Expr, region: Region) -> sp.Expr:
    """Powers of one base as one power, and ratios of gamma functions cancelled."""
    if expr.is_Add:
        return sp.Add(*(merged_powers(term, region) for term in expr.args))
    exponents: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        parts = [part.as_base_exp() for part in sp.Mul.make_args(base)]
        splits = region.is_integer(exponent) or all(_splits(*part, region=region) for part in parts)
        for part, power in parts if splits else [(base, sp.S.One)]:
            exponents[part] = exponents.get(part, sp.S.Zero) + power * exponent
    merged = sp.Mul(*(base ** collected(exponent, region) for base, exponent in exponents.items()))
    betas = [b for b in merged.atoms(sp.beta) if all(map(region.is_positive, b.args))]
    if len(betas) > 1 or (betas and merged.has(sp.gamma)):
        spelt = merged.xreplace(
            {b: sp.gamma(b.args[0]) * sp.gamma(b.args[1]) / sp.gamma(sp.Add(*b.args)) for b in betas}
        )
        merged = _shortest([merged, _cancelled_gammas(spelt)])
    return _with_binomials(_cancelled_gammas(merged))


def _with_binomials(product: sp.Expr) -> sp.Expr:
    """gamma(a + k)/(gamma(a) k!) as a binomial coefficient."""
    above, below = (
        [f for f in sp.Mul.make_args(side) if isinstance(f, sp.gamma | sp.factorial)]
        for side in sp.fraction(product)
    )
    for top in above:
        for first, second in permutations(below, 2):
            n, k, rest = (_factorial_argument(call) for call in (top, first, second))
            if isinstance(first, sp.factorial) and sp.expand(n - k - rest) == 0:
                return product * first * second / top * sp.binomial(n, k)
    return product


def _factorial_argument(call: sp.Expr) -> sp.Expr:
    return call.args[0] - int(isinstance(call, sp.gamma))


def _cancelled_gammas(product: sp.Expr) -> sp.Expr:
    """gamma(x + 2)/gamma(x) as x (x + 1), and likewise for factorials."""
    calls = [
        f.as_base_exp()
        for f in sp.Mul.make_args(product)
        if isinstance(f.as_base_exp()[0], sp.gamma | sp.factorial)
    ]
    for top, up in calls:
        for bottom, down in calls:
            high, low = (_factorial_argument(call) + 1 for call in (top, bottom))
            gap = sp.expand(high - low)
            if up.is_positive and down.is_negative and gap.is_Integer and abs(gap) <= 6:
                return _cancelled_gammas(product * bottom / top * sp.rf(low, gap))
    return product


def collected(expr: sp.Expr, region: Region) -> sp.Expr:
    """The shortest of a few arrangements of `expr` as a rational function of its other parts."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow) or expr.has(sp.oo, -sp.oo):
        return expr
    plain = _collected(expr, region, {})
    if not (units := _exponential_units(expr)):
        return plain
    # A sum of exponentials is a book's form, so factoring them has to gain much.
    factored = _collected(expr, region, units)
    return factored if size(factored) < 0.7 * size(plain) else plain


def _collected(
    expr: sp.Expr, region: Region, units: dict[sp.Expr, list[tuple[sp.Expr, sp.Integer]]]
) -> sp.Expr:
    masks: dict[sp.Expr, sp.Dummy] = {}

    def hide(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and abs(node.exp) <= 24):
            return node.func(*map(hide, node.args))
        if node in units:
            return sp.Mul(*(masks.setdefault(unit, sp.Dummy()) ** power for unit, power in units[node]))
        return node if node.is_Rational or node.is_Symbol else masks.setdefault(node, sp.Dummy())

    def shown(form: sp.Expr) -> sp.Expr:
        return oriented(
            _merged_exponentials(form.xreplace({mask: node for node, mask in masks.items()})), region
        )

    masked = hide(expr)
    best = _shortest([oriented(expr, region), *map(shown, _arrangements(masked))])
    unknowns = [mask for node, mask in masks.items() if isinstance(node, Quantity | sp.exp)]
    if len(unknowns) < 2 or not masked.is_polynomial(*unknowns) or sp.count_ops(masked) > _LARGEST_TO_FACTOR:
        return best
    # Books give one term for each product of unknown moments, even where that is a little longer.
    by_terms = shown(_by_terms(masked, unknowns))
    return by_terms if size(by_terms) < 1.4 * size(best) else best


def _exponential_units(expr: sp.Expr) -> dict[sp.Expr, list[tuple[sp.Expr, sp.Integer]]]:
    """Several exponentials as whole powers of a few: exp(2a + b) is exp(a)^2 exp(b)."""
    terms = {node: sp.expand_mul(node.args[0]).as_coefficients_dict() for node in expr.atoms(sp.exp)}
    if len(terms) < 2 or not any(part.is_Add and part.has(sp.exp) for part in sp.preorder_traversal(expr)):
        return {}
    steps: dict[sp.Expr, sp.Rational] = {}
    for term, coefficient in (item for table in terms.values() for item in table.items()):
        steps[term] = sp.gcd(steps.get(term, sp.S.Zero), coefficient)
    if any(abs(c / steps[term]) > 24 for table in terms.values() for term, c in table.items()):
        return {}
    return {
        node: [(sp.exp(steps[t] * t), c / steps[t]) for t, c in table.items()]
        for node, table in terms.items()
    }


def _merged_exponentials(expr: sp.Expr) -> sp.Expr:
    if expr.is_Add or expr.is_Pow:
        return expr.func(*map(_merged_exponentials, expr.args))
    if not expr.is_Mul or not expr.has(sp.exp):
        return expr
    exponent = sp.Add(*(factor.args[0] for factor in expr.args if isinstance(factor, sp.exp)))
    others = (_merged_exponentials(factor) for factor in expr.args if not isinstance(factor, sp.exp))
    return sp.Mul(sp.exp(_shortest([exponent, sp.factor_terms(exponent)])), *others)


def _arrangements(expr: sp.Expr) -> Iterator[sp.Expr]:
    yield sp.factor_terms(expr)
    if sp.count_ops(expr) > _LARGEST_TO_FACTOR or not expr.has(sp.Add):
        return
    yield (factored := sp.factor(expr))
    if not sp.denom(factored).free_symbols and len(sp.Mul.make_args(factored)) < 3:
        yield sp.expand(expr)
    brackets = [part for part in factored.atoms(sp.Add) if len(part.args) > 2]
    for symbol in sorted(sp.Tuple(*brackets).free_symbols, key=sp.default_sort_key)[:6]:
        yield _inside_factors(factored, symbol)


def _by_terms(expr: sp.Expr, unknowns: list[sp.Symbol]) -> sp.Expr:
    """`expr` as a polynomial in `unknowns`, with factored coefficients."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(expr)):
        coefficient, monomial = term.as_independent(*unknowns, as_Add=False)
        groups[monomial] = groups.get(monomial, sp.S.Zero) + coefficient
    return sp.Add(*(sp.factor(coefficient) * monomial for monomial, coefficient in groups.items()))


def _inside_factors(product: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return sp.Mul(*(_shortest([base, _by_terms(base, [symbol])]) ** power for base, power in powers))


def oriented(expr: sp.Expr, region: Region) -> sp.Expr:
    """`expr` with its brackets positive where their sign is known: 1 - p, not -(p - 1)."""
    if expr.is_Add:
        return sp.Add(*(oriented(term, region) for term in expr.args))
    factors, sign = [], 1
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(expr)):
        if base.is_Add and exponent.is_Integer:
            base = oriented(base, region)
            if len(base.args) <= 4 and region.is_positive(-base):
                base, sign = -base, sign * (-1) ** exponent
        factors.append(base**exponent)
    product = sp.Mul(sign, *factors)
    bracket = next((f for f in sp.Mul.make_args(product) if f.is_Add and _has_open_sign(f, region)), None)
    if product.as_coeff_Mul()[0].is_negative and bracket is not None:
        return sp.Mul(-bracket, *(f for f in sp.Mul.make_args(-product) if f != bracket))
    return product


def _has_open_sign(bracket: sp.Expr, region: Region) -> bool:
    mixed = any(term.could_extract_minus_sign() for term in bracket.args)
    return mixed and not region.is_positive(bracket)


def size(expr: sp.Basic) -> float:
    """Roughly the ink that `expr` takes; a leading minus counts a little, and reciprocals nothing."""
    if isinstance(expr, Quantity):
        return 3
    if expr.is_Rational:
        return 0.3 if abs(expr) == 1 else 1 + (expr.q != 1)
    if expr.is_Pow and expr.exp.is_Integer:
        nested = bool(expr.exp < 0) and any(p.exp.is_negative for p in expr.base.atoms(sp.Pow))
        return size(expr.base) + (expr.exp != -1) * 0.9 + nested * 2
    overhead = 0 if expr.is_Mul else 0.6 * (len(expr.args) - 1) if expr.is_Add else 1
    return overhead + _is_mixed_fraction(expr) + sum(map(size, expr.args))


def _is_mixed_fraction(expr: sp.Basic) -> bool:
    """1 + t/(a + b - t), which books put over one denominator."""
    if not expr.is_Add or len(expr.args) != 2 or expr.args[0] != 1:
        return False
    factors = sp.Mul.make_args(expr.args[1])
    return not factors[0].is_negative and any(f.is_Pow and f.exp == -1 and f.base.is_Add for f in factors)


def _shortest(forms: list[sp.Expr]) -> sp.Expr:
    return min(forms, key=size)
