"""An expression in textbook notation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.relational import Relational

from symcomp._derive.records import Shorthand
from symcomp._laws import functions
from symcomp._laws.quantities import Conditional, Diff, Lim, Quantity, Transform
from symcomp._laws.validity import Predicate
from symcomp._laws.variable import Variable
from symcomp._render import algebra, probability
from symcomp._render.boxes import EMPTY, Box, Joint, Rank, chain, glued, solid
from symcomp._render.naming import Names, stands_for_its_point
from symcomp._render.spelling import split_name
from symcomp._render.styles import Style

_RELATIONS = {"==": " = ", "!=": " ≠ ", "<": " < ", "<=": " ≤ ", ">": " > ", ">=": " ≥ "}
_CONSTANTS = {sp.oo: "∞", sp.pi: "π", sp.I: "i"}
_FENCED = {sp.Abs: "||", sp.floor: "⌊⌋", sp.ceiling: "⌈⌉"}
# A lower-case gamma or beta before a bracket is a product in our LaTeX, so lowergamma keeps its word.
_LETTERS = {sp.gamma: "Γ", sp.uppergamma: "Γ", sp.beta: "B", functions.Phi: "Φ", functions.hyperu: "U"}
_WORDS = {"Min": "min", "Max": "max", "atan": "arctan"}


def _in_place_of(symbol: sp.Symbol, pattern: sp.Basic, expr: sp.Basic) -> sp.Basic | None:
    """What `expr` has where `pattern` has `symbol`."""
    if pattern == symbol:
        return expr
    pairs = zip(pattern.args, expr.args, strict=False) if pattern.func == expr.func else ()
    return next((_in_place_of(symbol, part, other) for part, other in pairs if part.has(symbol)), None)


@dataclass(frozen=True)
class Setter:
    """Sets expressions in one style, at one place in a formula."""

    style: Style
    names: Names
    small: bool = False  # inside a subscript or an exponent
    indices: Mapping[sp.Symbol, str] = field(default_factory=dict)  # bound symbols with their names
    points: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # those shown as what they stand for
    given: tuple[sp.Symbol, ...] = ()  # those of the points that are conditioned on
    shorthands: tuple[Shorthand, ...] = ()
    recursive: bool = False  # order terms and factors as recursions are written: (a + b/k) f_j g_(k-j)

    def __call__(self, expr: sp.Basic) -> Box:
        if isinstance(expr, sp.Symbol):
            return self._symbol(expr)
        if isinstance(expr, Variable):
            return probability.variable(self, expr)
        if isinstance(expr, Quantity):
            return self._shortened(expr) or probability.quantity(self, expr)
        if isinstance(expr, Conditional):
            return replace(self._at_point(expr), given=(*self.given, expr.symbol))(expr.body)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral | Lim):
            return self._operator(expr)
        if isinstance(expr, Diff):
            return self._derivative(expr)
        if isinstance(expr, sp.Tuple):
            return self.style.bracket(self.style.listed([self(item) for item in expr]), "[]")
        return self._arithmetic(expr) if isinstance(expr, sp.Expr) else self._condition(expr)

    def script(self, expr: sp.Basic) -> Box:
        return replace(self, small=True)(expr)

    def binding(self, symbol: sp.Symbol) -> "Setter":
        """The setter for where `symbol` is bound: it gets a name that nothing else there has."""
        in_use = {split_name(name) for name in self.indices.values()}
        name = self.names.unused(symbol.name, in_use) if symbol.is_Dummy else self.names.of_symbol(symbol)
        return replace(self, indices={**self.indices, symbol: name})

    def _shortened(self, expr: Quantity) -> Box | None:
        for short in self.shorthands:
            index = _in_place_of(short.index, short.meaning, expr)
            if (
                index is not None
                and not index.has(Variable)
                and short.meaning.xreplace({short.index: index}) == expr
            ):
                return self.style.scripts(self.style.letters(short.letter), self.script(index))
        return None

    def _at_point(self, binder: Conditional | Diff) -> "Setter":
        return replace(self, points={**self.points, binder.symbol: binder.point.xreplace(self.points)})

    def _symbol(self, symbol: sp.Symbol) -> Box:
        if symbol in self.points:
            return self(self.points[symbol])
        if symbol in self.names.verbatim:
            return self.style.letters(symbol.name)
        return self.style.name(self.indices.get(symbol) or self.names.of_symbol(symbol))

    def _arithmetic(self, expr: sp.Expr) -> Box:
        if expr in _CONSTANTS:
            return self.style.sign(_CONSTANTS[expr])
        if expr is sp.E:
            return self.style.letters("e") if split_name("e") not in self.names.taken else self._exp_of_one()
        if expr.is_Integer and expr >= 0:
            return algebra.integer(self, int(expr))
        if expr.is_Add:
            return algebra.addition(self, expr)
        if expr.is_Mul or expr.is_Rational or expr == -sp.oo:
            return algebra.product(self, expr)
        if expr.is_Pow:
            return algebra.power(self, expr)
        if isinstance(expr, sp.exp):
            return algebra.exponential(self, expr.exp)
        if isinstance(expr, sp.Piecewise):
            return self.style.cases([(self(value), self._case(condition)) for value, condition in expr.args])
        return self._function(expr)

    def _exp_of_one(self) -> Box:
        return algebra.exponential(self, sp.S.One)

    def _case(self, condition: sp.Basic) -> Box:
        words = self.style.words
        return words("otherwise") if condition is sp.true else glued(words("if "), self(condition))

    def _function(self, expr: sp.Basic) -> Box:
        style, kind = self.style, type(expr)
        if not expr.args:
            return style.operator(str(expr))
        arguments = [self(argument) for argument in expr.args]
        if kind in _FENCED:
            return style.bracket(arguments[0], _FENCED[kind])
        if kind in _LETTERS:
            return style.call(style.letters(_LETTERS[kind]), *arguments)
        return self._special(expr, arguments) or style.call(
            style.operator(_WORDS.get(kind.__name__, kind.__name__)), *arguments
        )

    def _special(self, expr: sp.Basic, arguments: list[Box]) -> Box | None:
        """The functions that have a notation of their own."""
        style, first, last = self.style, arguments[0], arguments[-1]
        match expr:
            case sp.factorial():
                return glued(style.at_least(first, Rank.ATOM), style.sign("!"), rank=Rank.POWER)
            case sp.binomial():
                return style.binomial(first, last)
            case sp.ff() | sp.rf():
                return self._factorial_power(expr)
            case sp.besseli() | sp.besselk():
                letter = style.letters("I" if isinstance(expr, sp.besseli) else "K")
                return style.call(style.scripts(letter, self.script(expr.args[0])), last)
            case functions.betainc():
                return style.call(
                    style.scripts(style.letters("I"), self.script(expr.args[2])), *arguments[:2]
                )
            case functions.hyp1f1():
                return style.call(
                    style.sign("₁F₁"), glued(style.listed(arguments[:2]), style.sign("; "), last)
                )
            case functions.hyp2f1():
                gap = style.sign("; ")
                return style.call(
                    style.sign("₂F₁"), glued(style.listed(arguments[:2]), gap, arguments[2], gap, last)
                )
            case functions.Phi_inv():
                return style.call(style.scripts(style.letters("Φ"), above=self(sp.S.NegativeOne)), first)
            case functions.Indicator():
                return style.call(style.sign("𝟙"), first, pair="{}")
            case sp.loggamma():
                return self(sp.log(sp.gamma(expr.args[0], evaluate=False), evaluate=False))
        return None

    def _factorial_power(self, expr: sp.ff | sp.rf) -> Box:
        """x (x - 1) ... (x - k + 1) written out, since books disagree on what (x)_k means."""
        style, (start, order) = self.style, expr.args
        step = -1 if isinstance(expr, sp.ff) else 1
        if not order.is_Integer or order < 1:
            return style.call(style.operator("falling" if step < 0 else "rising"), self(start), self(order))
        shifts = range(order) if order <= 4 else (0, 1, order - 1)
        terms = [start, *(sp.Add(start, step * shift, evaluate=False) for shift in shifts[1:])]
        boxes = [style.at_least(self(term), Rank.PRODUCT) for term in terms]
        if order > 4:
            boxes.insert(2, style.sign("···"))
        return chain([(Joint(style.sign(" "), style.sign("× ")), box) for box in boxes], Rank.PRODUCT)

    def _operator(self, expr: sp.Expr) -> Box:
        style, after = self.style, EMPTY
        if isinstance(expr, Lim):
            inner, body = self.binding(expr.symbol), expr.body
            head = style.big("lim", solid(inner(expr.symbol), style.sign("→"), self.script(expr.point)))
        else:
            *nested, (symbol, *ends) = expr.limits
            inner, body = self.binding(symbol), expr.func(expr.function, *nested) if nested else expr.function
            lower, upper = map(self.script, ends) if len(ends) == 2 else (EMPTY, EMPTY)
            if isinstance(expr, sp.Integral):
                head, after = (
                    style.big("∫", lower, upper),
                    solid(style.sign(" "), style.sign("d"), inner(symbol)),
                )
            else:
                start = solid(inner(symbol), style.sign("="), lower)
                head = style.big("Σ" if isinstance(expr, sp.Sum) else "Π", start, upper)
        # Without brackets, a last factor could as well stand outside a product.
        least = Rank.POWER if isinstance(expr, sp.Product) and body.is_Mul else Rank.OPERATOR
        return glued(head, style.sign(" "), style.at_least(inner(body), least), after, rank=Rank.OPERATOR)

    def _derivative(self, expr: Diff) -> Box:
        style, body = self.style, expr.body
        of_point = isinstance(body, Transform) and body.point == expr.symbol
        if of_point and not body.subject.has(expr.symbol):
            return probability.derivative(self, body.func(body.subject, expr.point), expr.order)
        inner = self._at_point(expr) if stands_for_its_point(expr) else self.binding(expr.symbol)
        order, d = EMPTY if expr.order == 1 else self.script(expr.order), style.sign("d")
        top, bottom = style.scripts(d, above=order), style.scripts(solid(d, inner(expr.symbol)), above=order)
        operand = style.at_least(inner(body), Rank.POWER)
        whole = glued(solid(style.fraction(top, bottom)), style.sign(" "), operand, rank=Rank.OPERATOR)
        if stands_for_its_point(expr):
            return whole
        place = solid(inner(expr.symbol), style.sign("="), self.script(expr.point))
        return style.scripts(style.bracket(whole, "[]"), place)

    def _condition(self, expr: sp.Basic) -> Box:
        style = self.style
        if isinstance(expr, Relational):
            if expr.rhs.has(Variable) and not expr.lhs.has(Variable):
                expr = expr.reversed
            return style.related(self(expr.lhs), _RELATIONS[expr.rel_op], self(expr.rhs))
        if isinstance(expr, Predicate):
            return glued(self(expr.args[0]), style.words(f" {expr.words}"), rank=Rank.RELATION)
        if isinstance(expr, sp.Contains) and expr.args[1] == sp.S.Integers:
            return style.related(self(expr.args[0]), " ∈ ", style.sign("ℤ"))
        if isinstance(expr, sp.And | sp.Or | sp.Not):
            parts = [style.bracket(self(p)) if isinstance(p, sp.And | sp.Or) else self(p) for p in expr.args]
            if isinstance(expr, sp.Not):
                return glued(style.words("not "), parts[0], rank=Rank.RELATION)
            word = style.words(" and " if isinstance(expr, sp.And) else " or ")
            return chain([(Joint(word, word), part) for part in parts], Rank.RELATION)
        return self._function(expr)
