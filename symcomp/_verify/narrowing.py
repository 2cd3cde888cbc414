"""What else a judgement has left out, beside the defaults and the rules' conditions; and whether too much."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.relational import Relational

from symcomp._derive.divergence import has_both_signs
from symcomp._derive.shapes import as_comparison
from symcomp._laws import quantities as q
from symcomp._laws.dependence import is_random
from symcomp._laws.notation import plain
from symcomp._laws.region import Region, opaque_parts
from symcomp._laws.ruin import Adjustment, RuinApproximation
from symcomp._laws.support import support_of
from symcomp._laws.validity import Exists, HasDensity, Predicate, Reason, Restriction, Validity
from symcomp._numeric.calculus.kinks import gaps
from symcomp._numeric.calculus.zeros import has_known_zeros, zeros
from symcomp._numeric.evaluator import compare
from symcomp._trials.points import meets
from symcomp._trials.stand_ins import generic_variables, under_pdf
from symcomp._trials.trials import Trial, trials
from symcomp._verify.case import Case
from symcomp._verify.findings import Finding
from symcomp._verify.finiteness import (
    finite,
    needs,
    outruns_powers,
    unbounded_parts,
    without_lower_moments,
)
from symcomp._verify.where import point_against

_FEW = 2  # values of a symbol, on which no claim may rest
_MANY = 6  # values of a random variable, which may speak for its others
_TRIALS = 24
_SMALL = 64  # whole numbers below it are met one by one


def generic_finiteness(case: Case) -> list[Restriction]:
    """The moments and transforms of generic laws that the claim takes to be finite."""
    needed: list[sp.Expr] = []
    for part in unbounded_parts(sp.Tuple(*case.written), case.region):
        if generic_variables(part):
            leaves = [leaf for basis in _bases(part) for leaf in _leaves(basis, case)]
            is_plain = all(isinstance(leaf, q.E | q.Transform | Adjustment) for leaf in leaves)
            needed += (
                leaves if is_plain and (leaves or not _may_have_cancelled(part, case.region)) else [part]
            )
    restrictions = [Restriction(finite(part, case.region), Reason.FINITE) for part in dict.fromkeys(needed)]
    return without_lower_moments(restrictions, case.validity.stated, case.region)


def beyond_search(case: Case, needed: Sequence[Restriction]) -> str | None:
    """Why no choice of stand-ins can speak for every law: the claim turns on how a tail ends, or on kinks."""
    sides = sp.Tuple(*case.written)
    parts = [need.condition.args[0] for need in needed if need.reason is Reason.FINITE]
    if case.speaks_of_infinity:
        parts += filter(generic_variables, sorted(sides.atoms(q.Diff, q.Lim), key=sp.default_sort_key))
    else:
        parts = [part for part in parts if case.setting.strict and isinstance(part, q.Diff | q.Lim)]
    if parts:
        return f"no law that was tried fails, but no rule shows when {plain(parts[0])} has a finite value"
    if any(map(outruns_powers, sides.atoms(q.Lim))):
        return "no law that was tried fails, but the limit turns on finer differences between tails"
    return None


def generic_densities(case: Case) -> Iterator[Restriction]:
    """Under `pdf`, only laws with a density stand in for a generic one."""
    return (
        Restriction(HasDensity(variable), Reason.DEFINED) for variable in under_pdf(sp.Tuple(*case.written))
    )


def _bases(part: sp.Expr) -> list[sp.Expr]:
    """Plainer quantities that are finite just where `part` is."""
    if isinstance(part, q.StopLoss | q.Tvar):
        return [q.E(part.subject)]
    if (
        isinstance(part, sp.Sum | sp.Integral)
        and isinstance(part.function, q.P)
        and part.limits[0][2] == sp.oo
    ):
        event = as_comparison(part.function.subject)
        if event and event.relation in (sp.Gt, sp.Ge) and event.point == part.limits[0][0]:
            return [q.E(event.variable)]
    if isinstance(part, RuinApproximation):
        return [part.prerequisite()]
    return [part, *map(q.E, part.args)] if isinstance(part, q.Cov) else [part]


def _may_have_cancelled(part: sp.Expr, region: Region) -> bool:
    """Whether a mean of both signs may have lost sight of a generic law of which no moment is given."""
    is_open = any(not variable.law.given for variable in generic_variables(part))
    return is_open and isinstance(part, q.E) and has_both_signs(part, region)


def _leaves(part: sp.Expr, case: Case) -> Iterator[sp.Expr]:
    return filter(generic_variables, unbounded_parts(case.closed(part).expr, case.region))


def domain_gaps(case: Case) -> Iterator[tuple[Restriction, Trial | None]]:
    """Each condition for the sides to be real that can fail in the range, and a trial where it does."""
    symbols = sp.Tuple(*case.written, *case.model).free_symbols
    for condition in dict.fromkeys(c for side in case.written for c in needs(side, case.region)):
        closed = condition.xreplace({part: case.closed(part).expr for part in opaque_parts(condition)})
        if case.region.proves(closed):
            continue
        point = point_against(closed, case.region, symbols)
        if point is not None or _passes_zero(closed, case.region, symbols):
            is_chance = any(isinstance(part.args[0], q.P) for part in sp.Or.make_args(condition) if part.args)
            yield (
                Restriction(condition if opaque_parts(closed) or is_chance else closed, Reason.DEFINED),
                None if case.is_generic or point is None else next(case.trials_at(point), None),
            )


def _passes_zero(condition: sp.Basic, region: Region, symbols: set[sp.Symbol]) -> bool:
    """Whether a divisor takes both signs, though no formula says where it vanishes in between."""
    if not isinstance(condition, sp.Ne) or opaque_parts(gap := condition.lhs - condition.rhs):
        return False
    moving = [symbol for symbol in gap.free_symbols if not region.is_integer(symbol)]
    if not moving or any(zeros(gap, symbol) for symbol in moving):
        return False
    return all(point_against(sign * gap >= 0, region, symbols) is not None for sign in (1, -1))


def unexplained_gaps(
    findings: Sequence[Finding], known: Sequence[Restriction], case: Case
) -> Iterator[Restriction]:
    """The part that is to blame for each point that was left out though it meets what is `known`."""
    for finding in (finding for finding in findings if finding.culprit is not None):
        trial, culprit = finding.trial, finding.culprit
        testable = (r.condition for r in known if not isinstance(r.condition, Predicate))
        if all(meets(trial.concrete(condition), dict(trial.point)) for condition in testable):
            if finding.kind == "diverges":
                yield Restriction(finite(culprit, case.region), Reason.FINITE)
            else:
                yield Restriction(Exists(culprit), Reason.DEFINED)


def pinned_symbol(case: Case, findings: Sequence[Finding]) -> sp.Symbol | None:
    """A symbol that has one or two values left, and only because of what symcomp added."""
    stated = Region(case.validity.stated)
    if (tied := _tied_symbol(case.validity, case.region)) is not None:
        return tied
    left_out = [finding.trial for finding in findings if finding.culprit is not None]
    narrowed = sp.Tuple(*(restriction.condition for restriction in case.validity.added)).free_symbols
    for symbol in sorted(case.symbols if left_out else narrowed & case.symbols, key=sp.default_sort_key):
        values = {finding.trial.point[symbol] for finding in findings if finding.culprit is None}
        if len(values) <= _FEW and not left_out:  # the time may have been short
            values |= {trial.point[symbol] for trial in case.trials(_TRIALS)}
        if len(values) <= _FEW and len(values | _values_of(symbol, stated)) > len(values):
            return symbol
    return None


def crowded_symbol(validity: Validity) -> sp.Symbol | None:
    """As `pinned_symbol`, for a range that was not surveyed."""
    stated, region = Region(validity.stated), Region(validity.conditions)
    narrowed = sp.Tuple(*(restriction.condition for restriction in validity.added)).free_symbols
    for symbol in sorted(narrowed, key=sp.default_sort_key):
        values = _values_of(symbol, region)
        if len(values) <= _FEW and not _values_of(symbol, stated) <= values:
            return symbol
    return _tied_symbol(validity, region)


def _tied_symbol(validity: Validity, region: Region) -> sp.Symbol | None:
    """A symbol of an added condition that comes to an equation."""
    for condition in (restriction.condition for restriction in validity.added):
        is_tight = isinstance(condition, sp.Le | sp.Ge) and region.proves(condition.lts >= condition.gts)
        if (isinstance(condition, sp.Eq) or is_tight) and not Region(validity.stated).proves(condition):
            return min(condition.free_symbols, key=sp.default_sort_key, default=None)
    return None


def unexplored_variable(case: Case, agreed: Sequence[Finding]) -> sp.Expr | None:
    """A variable of a random side that was tried at a few values only, which are not all that it takes."""
    for value, variable in case.setting.values if agreed else ():
        tried = {finding.trial.point.get(value) for finding in agreed}
        if None in tried or len(tried) >= _MANY:
            continue
        trial = next(case.section_trials([variable], 1), None)  # with values for the variable's own symbols
        mass = sp.Add(*(q.P(sp.Eq(variable, atom)) for atom in tried))
        if trial is None or compare(trial.concrete(mass), sp.S.One, trial.point).order == "less":
            return variable
    return None


def unsolved_condition(case: Case, is_sparse: bool) -> sp.Basic | None:
    """One of whose solutions only some were met, by luck: an equation, or any if few points were found."""

    def is_wide(symbol: sp.Symbol) -> bool:
        if not case.region.is_integer(symbol):
            return True
        is_value = symbol in dict(case.setting.values)  # `unexplored_variable` speaks for those
        return is_sparse and not is_value and not case.region.proves((symbol > -_SMALL) & (symbol < _SMALL))

    # That a variable takes a value is an event, and no equation for the parameters of its law.
    events = {sp.Eq(variable, value) for value, variable in case.setting.values}
    for condition in (c for c in case.model if not generic_variables(c)):
        relations = condition.atoms(Relational if is_sparse else sp.Eq) - events
        for relation in sorted(relations, key=sp.default_sort_key):
            if wide := [s for s in relation.free_symbols & case.symbols if is_wide(s)]:
                gap = case.closed(relation.lhs - relation.rhs).expr
                if not any(has_known_zeros(gap, symbol) for symbol in wide):
                    return condition
    return None


def unlocated_jump(findings: Sequence[Finding]) -> sp.Expr | None:
    """A limit that was infinite somewhere. Where it turns so, it has a value of its own that must be met."""
    for limit in dict.fromkeys(f.culprit for f in findings if isinstance(f.culprit, q.Lim)):
        turns = () if generic_variables(limit) else gaps(limit)
        if not all(any(has_known_zeros(gap, symbol) for symbol in gap.free_symbols) for gap in turns):
            return limit
    return None


def unlocated_break(case: Case, agreed: Sequence[Finding]) -> sp.Expr | None:
    """An expression at whose zero a side may have a value of its own, and which the points step over."""
    sides = sp.Tuple(*case.written)
    jumps = gaps(sp.Tuple(*_jumping(sides, case)))
    for gap in dict.fromkeys(f.as_base_exp()[0] for jump in jumps for f in sp.Mul.make_args(jump)):
        symbols = gap.free_symbols
        if symbols <= sides.free_symbols and not all(map(case.region.is_integer, symbols)):
            closed = case.closed(gap).expr
            if not opaque_parts(closed) and not any(has_known_zeros(closed, s) for s in symbols):
                points = [dict(finding.trial.point) for finding in agreed]
                if all(any(meets(sign * closed > 0, point) for point in points) for sign in (1, -1)):
                    return gap
    return None


def _jumping(sides: sp.Basic, case: Case) -> Iterator[sp.Basic]:
    """The parts that jump. An inequality that fails on a mere step fails beside it too."""
    for node in sp.preorder_traversal(sides):
        if isinstance(node, sp.Eq | sp.Ne):
            yield from [node] * support_of(node.lhs - node.rhs, case.region).atoms
        elif isinstance(node, Relational | sp.floor | sp.ceiling | q.Lim) and not case.is_inequality:
            yield from [] if is_random(node) else [node]


def _values_of(symbol: sp.Symbol, region: Region) -> set[sp.Expr]:
    return {trial.point[symbol] for trial in trials([symbol], region.conditions, _TRIALS)}
