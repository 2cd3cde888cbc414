"""Building the answer to a question, one checked line after another."""

import sympy as sp

from symcomp._derive.algebra import tidy
from symcomp._derive.checks import Checker
from symcomp._derive.engine import context_of
from symcomp._derive.identities import is_zero
from symcomp._derive.records import Check, Derivation, Finding, Statement, Step
from symcomp._laws.claims import Claim, Relation
from symcomp._laws.phrase import Phrase
from symcomp._laws.quantities import Quantity
from symcomp._laws.region import Region
from symcomp._runtime.deadline import stretched

_SECONDS_PER_PROOF = 1.0
Where = tuple[sp.Basic, ...]


class Argument:
    def __init__(self, question: Quantity, region: Region) -> None:
        self.question, self.region, self.context = question, region, context_of(region)
        self.steps: list[Step] = []
        self._statements: list[Statement] = []
        self._checkers: dict[tuple[Where, frozenset[sp.Symbol]], Checker] = {}

    def formula(self, expr: sp.Expr, where: Where = ()) -> sp.Expr:
        """`expr` in closed form, if that holds throughout."""
        inside = self.context.given(*where)
        form = inside.closed(expr)
        return expr if form.conditions else tidy(form.expr, inside.region)

    def step(self, words: Phrase, left: sp.Expr, right: sp.Expr, where: Where = ()) -> None:
        check = self._check(left, "=", right, where)
        self.steps.append(Step(self.question.word, right, words, check, left, where=where))

    def evaluate(self, words: Phrase, left: sp.Expr, where: Where = ()) -> None:
        """A step from `left` to its closed form, if it has one."""
        if (right := self.formula(left, where)) != left:
            check = self._checker(left, where).check(left, right)
            self.steps.append(Step(self.question.word, right, words, check, left, where=where))

    def state(self, words: Phrase, claim: Claim, where: Where = ()) -> None:
        check = self._check(claim.left, claim.relation, claim.right, where)
        self._statements.append(Statement(claim, where, words, check))

    def concluded(self, *sentences: Phrase) -> Derivation:
        templates: list[str] = []
        parts: list[sp.Basic] = []
        for said in sentences:
            templates.append(said.template.format(*(f"{{{len(parts) + i}}}" for i in range(len(said.parts)))))
            parts += said.parts
        sentence = Phrase(" ".join(templates), tuple(parts)) if sentences else None
        finding = Finding(tuple(self._statements), sentence)
        return Derivation(self.question, tuple(self.steps), self.region.conditions, finding=finding)

    def _checker(self, sides: sp.Basic, where: Where) -> Checker:
        key = where, frozenset(sides.free_symbols)
        if key not in self._checkers:
            subjects = [self.question.subject, *sorted(sides.free_symbols, key=sp.default_sort_key)]
            self._checkers[key] = Checker(subjects, (*self.region.conditions, *where))
        return self._checkers[key]

    def _check(self, left: sp.Expr, relation: Relation, right: sp.Expr, where: Where) -> Check:
        """The rules go first: a quantity inside an integral is too slow to take from its definition."""
        inside = self.context.given(*where)
        left, right = (inside.closed(side).expr for side in (left, right))
        if is_zero(left - right, inside.region, stretched(_SECONDS_PER_PROOF)):
            return "proved"
        checker = self._checker(sp.Tuple(left, right), where)
        if relation == "=":
            return checker.check(left, right)
        extreme = sp.Max if relation in ("<", "<=") else sp.Min
        return checker.check(extreme(left, right, evaluate=False), right)
