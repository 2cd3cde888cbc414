"""Rewriting: each round applies the foremost rule that fits, wherever it fits."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symcomp._derive.density_ends import off_the_ends
from symcomp._derive.divergence import excludes_infinity, has_both_signs, is_surely_infinite
from symcomp._derive.existence import existence, free_quantities
from symcomp._derive.growth import sign_of
from symcomp._derive.holes import hides_hole
from symcomp._derive.records import ClosedForm
from symcomp._derive.rule import Context, Rewrite, Rule
from symcomp._derive.rules import RULES
from symcomp._derive.rules.notation import settled_case
from symcomp._derive.scopes import inner_contexts, lifted, passed_over
from symcomp._derive.shapes import affine, is_plain, where
from symcomp._derive.switches import SWITCHES, switched_off
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.quantities import Cgf, Conditional, E, Pdf, Quantity, Transform, Tvar, Var
from symcomp._laws.region import Region, has_infinite_term, opaque_parts
from symcomp._runtime.errors import OutOfReachError, UndefinedError
from symcomp._runtime.requests import cache_unless_cut

MOST_ROUNDS = 400
_KINDS = tuple({kind for rule in RULES for kind in rule.kinds})

Path = tuple[int, ...]


@dataclass(frozen=True)
class Match:
    """A rule that fits one node."""

    rank: int
    path: Path
    node: sp.Expr
    rewrite: Rewrite
    region: Region  # what holds at the node
    finite: tuple[sp.Basic, ...]  # the rewrite's conditions, free of bound symbols

    @property
    def rule(self) -> Rule:
        return RULES[self.rank]


@dataclass(frozen=True)
class Round:
    """The matches that were applied together, and the expression that they gave."""

    matches: tuple[Match, ...]
    expr: sp.Expr


def context_of(region: Region, *, canonical: bool = False, expand: bool = False) -> Context:
    return Context(_with_closed_conditions(region), _close, canonical, expand)


@cache_unless_cut(maxsize=256)
def _with_closed_conditions(region: Region) -> Region:
    """A condition such as p > lam E(X) also tells of the parameters of X."""
    unknown = [c for c in region.conditions if c.is_Relational and c.has(Quantity)]
    if not unknown:
        return region
    known = Context(Region(c for c in region.conditions if c not in unknown), _close)
    bounds = (condition for condition in unknown if excludes_infinity(condition, known))
    finite = [c for bound in bounds for part in opaque_parts(bound) for c in _necessary(part, known)]
    # E(X) > 1 also holds where the mean is infinite, and there its formula says nothing.
    forms = (_close(condition, known.given(*finite)) for condition in unknown)
    closed = (form.expr for form in forms if not form.conditions and form.expr is not sp.false)
    return region.given(*finite, *closed)


def _necessary(part: sp.Expr, context: Context) -> Iterator[sp.Basic]:
    """The conditions of `part` without which it diverges. Var(c X) asks nothing of X if c may be 0."""
    for condition in (c for c in _close(part, context).conditions if c is not sp.false):
        outside = context.given(~condition)
        if _weightless(run(part, outside, stop_at_divergence=True)[1].expr, outside) is sp.false:
            yield condition


def closed_form(expr: sp.Expr, region: Region, *, canonical: bool = False) -> ClosedForm:
    """`expr` after all rules. A quantity that diverges on the whole region is ±oo, or is left as it is."""
    context = context_of(region, canonical=canonical)
    form = _close(expr, context)
    if not diverges(form, region):
        return _where_switched_on(expr, form, context)
    parts = {quantity: _alone(quantity, context) for quantity in free_quantities(expr)}
    result = expr.xreplace({quantity: part.expr for quantity, part in parts.items()})
    if result.has(sp.nan, sp.zoo):
        raise UndefinedError(f"{plain(expr)} has no value: its parts are infinite")
    conditions = Region(c for part in parts.values() for c in part.conditions).conditions
    return ClosedForm(result, conditions, any(part.is_doubtful for part in parts.values()))


def _where_switched_on(expr: sp.Expr, form: ClosedForm, context: Context) -> ClosedForm:
    """`form`, with each condition asked only where its part counts: max(c, 0) X has a mean for c < 0."""

    def relaxed(condition: sp.Basic) -> sp.Basic:
        if not condition.is_Relational or opaque_parts(condition):
            return condition
        outside = context.given(~condition)
        forms = {part: _close(part, context) for part in opaque_parts(expr)}
        needy = [part for part, own in forms.items() if diverges(own, outside.region)]
        if not needy:
            return condition
        others = (c for part, own in forms.items() if part not in needy for c in own.conditions)
        off = sp.And(*(_finite_anyway(part, forms[part], condition, outside) for part in needy), *others)
        if outside.region.refutes(off):
            return condition
        return condition | sp.And(*without_implied([off], context.region))

    conditions = tuple(map(relaxed, form.conditions))
    if conditions == form.conditions:
        return form
    return ClosedForm(form.expr, tuple(without_implied([*conditions], context.region)))


def _finite_anyway(part: sp.Expr, form: ClosedForm, failed: sp.Basic, outside: Context) -> sp.Basic:
    """A range on which `part` has its `form`, although the condition `failed` does not hold."""
    off = switched_off(part.subject if isinstance(part, Transform | Cgf | Tvar) else part, outside.region)
    has_trace = form.expr.has(*SWITCHES) or not failed.free_symbols <= form.expr.free_symbols
    # Between values of both signs, a weight of 0 may be a mean of 0 that does not exist.
    has_one_sign = isinstance(part, E | Var) and not has_both_signs(part, outside.region)
    if off is not sp.false or not has_trace or not has_one_sign:
        return off
    rest = run(part, outside, stop_at_divergence=True)[1]
    if weights := _weights(rest.expr, outside).values():
        return sp.And(*(switched_off(weight, outside.region) for weight in weights), *rest.conditions)
    return sp.And(rest.expr == form.expr, *rest.conditions)


def diverges(form: ClosedForm, region: Region) -> bool:
    return any(map(region.refutes, form.conditions))


def _alone(quantity: Quantity, context: Context) -> ClosedForm:
    form = _close(quantity, context)
    if not diverges(form, context.region):
        return form
    if isinstance(quantity, E) and is_plain(quantity) and not _may_hold_infinity(quantity.subject):
        _, scale, core = affine(quantity.subject)
        sign = sign_of(scale, context.region)
        if sign and core != quantity.subject and _alone(E(core), context).expr is sp.oo:
            return ClosedForm(sign * sp.oo, ())
    if not is_surely_infinite(quantity, context.region):
        return ClosedForm(quantity, (), has_both_signs(quantity, context.region))
    # The divergent parts may all have the weight 0, as the claims have when there are none.
    rest = run(quantity, context, stop_at_divergence=True)[1]
    if not opaque_parts(rest.expr):
        return ClosedForm(sp.oo, ()) if diverges(rest, context.region) else rest
    weightless = _weightless(rest.expr, context)
    return ClosedForm(where(context.region, (quantity, weightless), (sp.oo, sp.true)), ())


def _may_hold_infinity(subject: sp.Expr) -> bool:
    """As X - E(X) does, where the mean is infinite."""
    return has_infinite_term(subject) or any(not is_random(part) for part in opaque_parts(subject))


def _weights(expr: sp.Expr, context: Context) -> dict[sp.Expr, sp.Expr]:
    """The factor that each divergent part of `expr` has."""
    masks = opaque_parts(expr)
    divergent = [part for part in masks if diverges(_close(part, context), context.region)] or [*masks]
    unbounded, shown = [masks[part] for part in divergent], {mask: part for part, mask in masks.items()}
    slopes = {part: sp.factor_terms(expr.xreplace(masks).diff(masks[part])) for part in divergent}
    return {
        part: slope.as_independent(*unbounded, as_Add=False)[0].xreplace(shown)
        for part, slope in slopes.items()
    }


def _weightless(expr: sp.Expr, context: Context) -> sp.Basic:
    """Where symbols switch off all the divergent parts of `expr`, as c = 0 does in c^2 Var(X)."""
    weights = _weights(expr, context)

    def zeros(part: sp.Expr) -> Iterator[sp.Basic]:
        yield from (sp.Eq(factor.as_base_exp()[0], 0) for factor in sp.Mul.make_args(weights[part]))
        if isinstance(part, Transform) and opaque_parts(part.point):  # that of a count, at one of a claim
            yield sp.Eq(E(part.subject), 0)

    return sp.And(*(sp.Or(*(z for z in zeros(part) if not context.region.refutes(z))) for part in weights))


@cache_unless_cut(maxsize=4096)
def _close(expr: sp.Expr, context: Context) -> ClosedForm:
    return run(expr, context)[1]


def run(
    expr: sp.Expr, context: Context, *, stop_at_divergence: bool = False
) -> tuple[list[Round], ClosedForm]:
    """The rounds that lead from `expr` to its closed form, and that form."""
    rounds: list[Round] = []
    finite: list[sp.Basic] = []
    symbols = expr.free_symbols
    for _ in range(MOST_ROUNDS):
        matches = list(_matches(expr, context, (), ()))
        if stop_at_divergence:
            matches = [match for match in matches if not any(map(context.region.refutes, match.finite))]
        finite += [c for match in matches if match.rewrite.expr == match.node for c in match.finite]
        matches = [match for match in matches if match.rewrite.expr != match.node]
        if not matches:
            form = ClosedForm(expr, _settled(finite, context))
            if not (matches := _excluded_cases(form, context)):
                return rounds, form
        foremost = min(matches, key=lambda match: match.rank).rule.line
        chosen = tuple(match for match in matches if match.rule.line == foremost)
        finite += [condition for match in chosen for condition in match.finite]
        cancelled: set[Quantity] = set()
        expr = _replaced(expr, {match.path: match.rewrite.expr for match in chosen}, cancelled)
        finite += existence((q for q in cancelled if q.free_symbols <= symbols), context)
        rounds.append(Round(chosen, expr))
    raise OutOfReachError(f"the rules did not come to an end in {MOST_ROUNDS} steps: split the question")


def _excluded_cases(form: ClosedForm, context: Context) -> list[Match]:
    """A formula is used only where its conditions hold, so it needs no case for a = 1 beside a > 1."""
    if not form.conditions or not form.expr.has(sp.Piecewise) or diverges(form, context.region):
        return []
    matches = _matches(form.expr, context.given(*form.conditions), (), ())
    return [m for m in matches if m.rule is settled_case and isinstance(m.node, sp.Piecewise)]


def _settled(conditions: list[sp.Basic], context: Context) -> tuple[sp.Basic, ...]:
    """The conditions in closed form, without those that the region or the others imply."""
    closed: list[sp.Basic] = []
    for condition in Region(conditions).conditions:
        form = context.closed(condition) if condition.has(Quantity) else ClosedForm(condition, ())
        closed += [*form.conditions, form.expr]
    return tuple(without_implied(closed, context.region))


def without_implied(conditions: list[sp.Basic], region: Region) -> list[sp.Basic]:
    kept = [condition for condition in Region(conditions).conditions if not region.proves(condition)]
    if not any(map(region.refutes, kept)):
        for condition in list(kept):
            others = [other for other in kept if other != condition]
            if others and (
                region.given(*others).proves(condition) or _holds_further(condition, others, region)
            ):
                kept = others
    return kept


def _holds_further(condition: sp.Basic, others: list[sp.Basic], region: Region) -> bool:
    """Whether it gets harder to meet as a symbol z grows, and the others ask for it at |z|."""
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge) or opaque_parts(condition):
        return False
    margin = condition.gts - condition.lts
    return any(
        condition.xreplace({z: sp.Abs(z)}) in others
        and all(power.exp.is_positive for power in margin.atoms(sp.Pow) if power.base.has(z))
        and region.is_nonnegative(-margin.diff(z))
        for z in margin.free_symbols
    )


def _matches(node: sp.Basic, context: Context, path: Path, around: tuple[sp.Basic, ...]) -> Iterator[Match]:
    """The outermost nodes that a rule fits; `around` holds the nodes that enclose `node`."""
    if not node.has(*_KINDS):
        return
    if isinstance(node, Quantity) and node.has(Conditional):
        # The inside goes first: rules cannot see the shape of a conditional that is not yet a formula.
        inside = list(_inner_matches(node, context, path, around))
        if any(match.rewrite.expr != match.node for match in inside):
            yield from inside
            return
    for rank, rewrite in _fitting(node, context) if isinstance(node, _KINDS) else ():
        needed = [c for c in rewrite.finite if not context.proves(c)]
        if needed and not any(map(context.region.refutes, needed)):
            needed = [c | sp.Or(*map(passed_over, around, reversed(path))) for c in needed]
        finite = _outside(needed, around)
        if finite is not None:
            yield Match(rank, path, node, rewrite, context.region, tuple(finite))
            if rewrite.expr != node:
                return
    yield from _inner_matches(node, context, path, around)


def _inner_matches(
    node: sp.Basic, context: Context, path: Path, around: tuple[sp.Basic, ...]
) -> Iterator[Match]:
    for index, (arg, inner) in enumerate(zip(node.args, inner_contexts(node, context), strict=True)):
        if inner is not None:
            yield from _matches(arg, inner, (*path, index), (node, *around))


def _outside(conditions: list[sp.Basic], around: tuple[sp.Basic, ...]) -> list[sp.Basic] | None:
    for node in around:
        parts = [lifted(condition, node) for condition in conditions]
        if None in parts:
            return None
        conditions = [condition for part in parts for condition in part or ()]
    return conditions


@cache_unless_cut(maxsize=16384)
def _fitting(node: sp.Expr, context: Context) -> tuple[tuple[int, Rewrite], ...]:
    """The first rule that changes `node`, after any that only know where it is finite."""
    if isinstance(node, Pdf) and any(map(context.region.refutes, off_the_ends(node, context.region))):
        return ()
    found = []
    for rank, rule in enumerate(RULES):
        if isinstance(node, rule.kinds) and (rewrite := rule.match(node, context)) is not None:
            if rewrite.expr.has(sp.nan, sp.zoo) and not any(map(context.region.refutes, rewrite.finite)):
                continue  # a formula at a point that it does not cover, such as a removable 0/0
            if hides_hole(node, rewrite, context) or _frees_a_bound_symbol(node, rewrite.expr):
                continue
            found.append((rank, rewrite))
            if rewrite.expr != node:
                break
    return tuple(found)


def _frees_a_bound_symbol(node: sp.Expr, result: sp.Expr) -> bool:
    """It would pass for one of the claim's own symbols, if they have one name."""
    bound = node.variables if isinstance(node, sp.Sum | sp.Product | sp.Integral) else ()
    return any(symbol in result.free_symbols and symbol not in node.free_symbols for symbol in bound)


def _replaced(node: sp.Basic, changes: dict[Path, sp.Expr], cancelled: set[Quantity]) -> sp.Basic:
    """`cancelled` gains each quantity that SymPy subtracts from itself or divides by itself on the way."""
    if () in changes:
        return changes[()]
    args = list(node.args)
    for index in {path[0] for path in changes}:
        inner = {path[1:]: new for path, new in changes.items() if path[0] == index}
        args[index] = _replaced(args[index], inner, cancelled)
    try:
        result = node.func(*args)
    except TypeError:  # SymPy refuses to compare the nan that a divergent part has left
        return sp.false if isinstance(node, sp.logic.boolalg.Boolean) else sp.nan
    if node.is_Add or (node.is_Mul and 0 not in args):
        cancelled |= set().union(*map(free_quantities, args)) - free_quantities(result)
    return result
