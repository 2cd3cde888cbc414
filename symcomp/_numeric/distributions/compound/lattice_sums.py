"""The tables of a sum of two laws, and of a random sum, on a lattice that starts at 0."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb, fmpq

from symcomp._numeric.balls.number import ZERO, Number, is_infinite, is_zero, note_method, precision, widen
from symcomp._numeric.calculus import power_series
from symcomp._numeric.calculus.power_series import Table
from symcomp._numeric.distributions.affine import Affine, Degenerate
from symcomp._numeric.distributions.arithmetic import floor_of, is_negligible, total
from symcomp._numeric.distributions.base import ABOVE, Distribution, are_counts
from symcomp._numeric.distributions.compound import panjer
from symcomp._numeric.distributions.compound.count_series import MAX_TERMS, require_few, too_many_claims
from symcomp._numeric.distributions.compound.tabular import SHORT_TABLE, Convolution, length_for
from symcomp._numeric.distributions.kernel import Kernel
from symcomp._numeric.distributions.memory import remembered
from symcomp._numeric.distributions.mixtures import FiniteMixture


class SumTables(Convolution):
    first: Distribution
    second: Distribution

    @remembered
    def masses(self, length: int) -> Table:
        note_method("convolution", rigorous=True)
        return power_series.product(self._spread(self.first, length), self._spread(self.second, length))

    @remembered
    def _positive_tails(self, length: int) -> Table:
        """The sum passes a point either with its first term, or only with its second."""
        later = power_series.product(
            self._spread(self.first, length), self._spread(self.second, length, True)
        )
        return [a + b for a, b in zip(self._spread(self.first, length, True), later, strict=True)]

    def _spread(self, term: Distribution, length: int, tails: bool = False) -> Table:
        """A term's masses or tails on the lattice of the sum, which may be finer than its own."""
        ratio = int(term.spacing / self.spacing)
        last = (length - 1) // ratio
        table = (term.tails if tails else term.masses)(length_for(last) if last < SHORT_TABLE else last + 1)
        return [table[k // ratio] if tails or k % ratio == 0 else ZERO for k in range(length)]

    def mgf_bound(self, t: Number) -> Number | None:
        first, second = self.first.mgf_bound(t), self.second.mgf_bound(t)
        return None if first is None or second is None else first * second


class CompoundTables(Convolution):
    count: Distribution
    claim: Distribution

    @remembered
    def masses(self, length: int) -> Table:
        if length == 1:
            return [self.count.transform(Kernel(self.claim.mass(ZERO), is_base=True))]
        known = self._known.get(precision(), [])
        table = compounded(self.count, self.claim.masses(length), known[:length])
        self._known[precision()] = max(known, table, key=len)
        return table

    @cached_property
    def _known(self) -> dict[int, Table]:
        """The longest table at each precision, from which a recursion goes on."""
        return {}

    @remembered
    def _positive_tails(self, length: int) -> Table:
        """The sum passes a point with claim n + 1, for exactly one n below the count."""
        claims, passing = self.claim.masses(length), self.claim.tails(length)

        def table(terms: int) -> Table:
            return power_series.product(
                power_series.composed(_counts(self.count, terms, True), claims), passing
            )

        return _over_counts(self.count, claims, table)

    def mgf_bound(self, t: Number) -> Number | None:
        one = self.claim.mgf_bound(t)
        return None if one is None or not 0 < one < 2**4096 else self.count.mgf_bound(arb(one).log())


def compounded(count: Distribution, claims: Table, known: Sequence[Number] = ()) -> Table:
    """The count's pgf at the claims' series, by the count's structure as far as that goes."""
    if (table := panjer.compounded(count, claims, known)) is not None:
        return table
    note_method("convolution", rigorous=True)
    if isinstance(count, Degenerate):
        return power_series.power(claims, floor_of(count.value))
    if isinstance(count, FiniteMixture) and not all(isinstance(law, Degenerate) for law in count.laws):
        return power_series.blended([(weight, compounded(law, claims)) for weight, law in count.parts])
    if isinstance(count, SumTables) and are_counts(count.first, count.second):
        return power_series.product(compounded(count.first, claims), compounded(count.second, claims))
    if isinstance(count, CompoundTables) and are_counts(count.claim):
        return compounded(count.count, compounded(count.claim, claims))
    if isinstance(count, Affine) and are_counts(
        count.inner, Degenerate(count.scale), Degenerate(count.shift)
    ):
        scaled = compounded(count.inner, power_series.power(claims, floor_of(count.scale)))
        return power_series.product(scaled, power_series.power(claims, floor_of(count.shift)))
    # Without the claims of size 0, a table needs no more counts than it has entries.
    kept = 1 - claims[0]
    if not is_zero(claims[0]) and kept > 0 and (thinned := count.thinned(kept)) is not None:
        count, claims = thinned, [ZERO, *(x / kept for x in claims[1:])]
    return _over_counts(count, claims, lambda terms: power_series.composed(_counts(count, terms), claims))


def _counts(count: Distribution, length: int, tails: bool = False) -> Table:
    if count.step == 1:
        return (count.tails if tails else count.masses)(length)
    return [count.tail(fmpq(n), ABOVE) if tails else count.mass(fmpq(n)) for n in range(length)]


def _over_counts(count: Distribution, claims: Table, table: Callable[[int], Table]) -> Table:
    """The table from enough counts. Larger ones add at most P(N >= terms) P(S_terms < length)."""
    most, length = count.bounds.upper, len(claims)
    smallest = next((k for k, x in enumerate(claims) if not is_zero(x)), length)
    terms = (length - 1) // max(smallest, 1) + 1
    terms = terms if is_infinite(most) else min(terms, floor_of(most) + 1)
    while terms <= MAX_TERMS:
        found = table(terms)
        if smallest or terms > most:
            return found
        if terms > SHORT_TABLE:
            require_few(count)
        rest = count.tail(fmpq(terms - 1), ABOVE) * total(power_series.power(claims, terms))
        # Once a count of at least `length` has taken part, an entry that is still 0 stays so.
        settled = terms > length and not is_zero(count.mass(fmpq(terms - 1)))
        if all(settled if is_zero(x) else is_negligible(rest, x) for x in found) or is_zero(rest):
            return [x if is_zero(x) else widen(x, rest) for x in found]
        terms = 2 * terms + (terms > length and not settled)
    raise too_many_claims()
