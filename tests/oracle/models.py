"""Random finite models, and random quantities of them."""

from contextlib import suppress
from fractions import Fraction
from itertools import count

from oracle import constructs as make
from oracle import quantities
from oracle.constructs import applied, number
from oracle.enumeration import Reading, UnusableError, in_order

# The kinds of value, each by the first letter of its variables. A chance lies strictly between 0 and 1.
COUNT, CHANCE, REAL = "N", "W", "X"
NUMBERS = {
    COUNT: [Fraction(n) for n in range(5)],
    CHANCE: [Fraction(text) for text in ("1/2", "1/3", "2/3", "1/4", "3/4", "1/5", "9/10")],
    REAL: [Fraction(text) for text in ("-3", "-1", "-1/2", "0", "1/3", "1/2", "1", "3/2", "2", "5")],
}
# The symbols that a sheet may keep. P is only ever a probability, so no value of a variable moves with it.
P, A, N = map(make.symbol, "pan")
MOST_VALUES = 16


def with_definitions(term, *lines):
    """Sheet text: the variables that `term` needs, and then `lines`."""
    needed = in_order([term], lambda term: term.parts + term.templates)
    definitions = [f"{t} ~ {t.parts[0]}" for t in needed if t.is_named]
    return "; ".join([*definitions, *["assume n integer, n >= 1"] * (N in needed), *lines])


class Model:
    """Named variables, each built on earlier ones. Only a name or a symbol may be written twice."""

    def __init__(self, random):
        self.random, self.serial = random, count(1)
        self.variables = []
        symbols = random.choice([{}] * 7 + [{CHANCE: P}] * 2 + [{REAL: A}, {COUNT: N}])
        self.symbols = [(kind, symbol) for kind, symbol in symbols.items() if symbol is not P]
        self.reading = Reading({symbol: random.choice(NUMBERS[kind][1:]) for kind, symbol in symbols.items()})
        size = random.randint(2, 4)
        while len(self.variables) < size:
            kind = random.choice([COUNT, COUNT, COUNT, REAL, REAL, CHANCE] if self.variables else [*NUMBERS])
            with suppress(UnusableError):
                law = self.law(kind, random.choice([1, 1, 2]))
                variable = make.named(f"{kind}{len(self.variables) + 1}", law)
                if (random.random() < 0.9) < len(self.reading.law(variable)) <= MOST_VALUES:  # few constants
                    self.variables.append((kind, variable))

    def one_of(self, *options):
        return self.random.choice(options)()

    def number(self, kind):
        return number(self.random.choice(NUMBERS[kind]))

    def fixed(self, kind):
        symbols = [symbol for its_kind, symbol in self.symbols if its_kind == kind]
        return symbols[-1] if symbols and self.random.random() < 0.6 else self.number(kind)

    def variable(self, kind=REAL):
        """A named variable, most often a late one; None if there is none of the kind."""
        fitting = [variable for its_kind, variable in self.variables if kind in (its_kind, REAL)]
        return self.random.choices(fitting, range(1, len(fitting) + 1))[0] if fitting else None

    def operand(self, kind, depth):
        known = self.variable(kind) if self.random.random() < 0.75 else None
        return known or self.law(kind, depth - 1)

    def parameter(self, kind, depth):
        return self.operand(kind, depth) if depth > 0 and self.random.random() < 0.4 else self.fixed(kind)

    def probability(self, depth):
        return P if P in self.reading.values and self.random.random() < 0.5 else self.parameter(CHANCE, depth)

    def weights(self, size):
        first = (self.random.random() < 0.4 and self.variable(CHANCE)) or self.probability(0)
        if self.variables and self.random.random() < 0.05:  # weights of 0 and 1
            first = applied("indicator({})", self.event(self.variable()))
        elif not (first.is_named or first.is_symbol):
            return self.shares(size)
        rest = applied("({} - {})", number(1), first)
        return [
            first,
            *([rest] if size == 2 else (applied("({}*{})", rest, w) for w in self.shares(size - 1))),
        ]

    def shares(self, size):
        sizes = [self.random.randint(1, 4) for _ in range(size)]
        return [number(Fraction(each, sum(sizes))) for each in sizes]

    def table(self, kind):
        values = [number(value) for value in self.random.sample(NUMBERS[kind], self.random.randint(2, 3))]
        if kind != COUNT and (first := self.fixed(kind)).is_symbol:  # symcomp refuses such a table as a count
            values[0] = first
        elif self.random.random() < 0.05:
            values[0] = self.variable(kind) or values[0]
        return make.discrete(values, self.weights(len(values)))

    def law(self, kind, depth):
        if depth <= 0 or not self.variables:
            laws = [lambda: self.table(kind)] * 8 + [lambda: applied("Constant({})", self.fixed(kind))]
            counts = [lambda: make.bernoulli(self.probability(0)), lambda: self.binomial(0)]
            return self.one_of(*laws, *counts * 4 * (kind == COUNT))
        laws = [lambda kind, _: self.table(kind), self.mixture, self.function]
        if kind != CHANCE:
            laws += [self.compound, self.compound, self.mixed, self.reshaped, self.function]
        if kind == COUNT:
            laws += [self.count] * 5
        return self.random.choice(laws)(kind, depth)

    def binomial(self, depth):
        n = self.parameter(COUNT, depth)
        return make.binomial(number(2) if n.text == "0" else n, self.probability(depth))

    def count(self, kind, depth):
        source, p = self.operand(kind, depth), self.probability(depth)
        return self.one_of(
            lambda: make.bernoulli(p),
            lambda: self.binomial(depth),
            lambda: make.thinned(source, p),
            lambda: make.thinned(source, p),
            lambda: make.truncated(source, self.parameter(COUNT, depth)),
            lambda: make.zero_modified(source, p),
        )

    def compound(self, kind, depth):
        copies = self.operand(COUNT, depth) if self.random.random() < 0.85 else self.fixed(COUNT)
        return make.compound(copies, self.operand(kind, depth))

    def mixture(self, kind, depth):
        others = [self.parameter(kind, depth) for _ in range(self.random.randint(1, 2))]
        components = self.random.sample([self.operand(kind, depth), *others], len(others) + 1)
        return make.mixture(components, self.weights(len(components)))

    def mixed(self, kind, depth):
        drawn = self.random.choice([CHANCE, CHANCE, kind])
        theta = make.symbol(f"t{next(self.serial)}", self.operand(drawn, depth))
        self.symbols.append((drawn, theta))
        try:
            for _ in range(10):
                law = self.one_of(
                    lambda: self.law(kind, depth),
                    lambda: make.compound(self.operand(COUNT, 1), self.law(kind, 0)),
                )
                if theta in law.symbols:
                    return make.mixed(law, theta)
            raise UnusableError("the law does not use the draw")
        finally:
            self.symbols.pop()

    def reshaped(self, kind, depth):
        source = self.operand(kind, depth)
        is_whole = kind == COUNT
        step = number(self.random.choice([1, 2] if is_whole else [1, 2, Fraction(1, 2), Fraction(2, 3)]))
        d = self.parameter(COUNT if is_whole else self.random.choice([COUNT, CHANCE]), depth)
        about = source if source.is_named and self.random.random() < 0.6 else self.variable()
        return self.one_of(
            lambda: applied("Layer({}, {})", source, d),
            lambda: applied("Layer({}, {}, {})", source, d, step),
            lambda: make.given(source, self.event(about)),
            lambda: make.given(source, self.event(about)),
            lambda: make.discretized(source, step, self.random.choice([*make.ROUNDINGS])),
        )

    def function(self, kind, depth):
        first = self.operand(kind, depth)
        second = self.operand(kind, depth) if self.random.random() < 0.7 else self.fixed(kind)
        if second is first:  # X - X and min(X, X) would test little
            second = self.law(kind, self.random.randint(0, 1))
        options = [
            lambda: applied(self.random.choice(["({}*{})", "min({}, {})", "max({}, {})"]), first, second)
        ]
        if kind == CHANCE:
            return self.one_of(*options, lambda: applied("({} - {})", number(1), first))
        options += [
            *options,
            lambda: applied("({} + {})", first, second),
            lambda: applied("({} + {})", first, second),
            lambda: applied("abs({})", applied("({} - {})", first, second)),
            lambda: applied("({}*{})", first, applied("indicator({})", self.event())),
        ]
        if kind == REAL:
            options += [
                lambda: applied("({} - {})", first, second),
                lambda: applied(self.random.choice(["({}^2)", "abs({})", "floor({})"]), first),
            ]
        return self.one_of(*options)

    def point(self, subject):
        """Most often a value that `subject` takes, where > and >= differ."""
        usable = subject.symbols <= self.reading.values.keys() and self.random.random() < 0.8
        return self.random.choice(sorted(self.reading.law(subject)) if usable else NUMBERS[REAL])

    def event(self, subject=None):
        subject = subject or self.subject()
        other = self.variable()
        if other is subject or self.random.random() < 0.8:
            other = fixed if (fixed := self.fixed(REAL)).is_symbol else number(self.point(subject))
        elif subject.is_named and self.random.random() < 0.3:
            other = quantities.summary("E", subject)
        relation = self.random.choice(["=", "=", "!=", "<", "<=", ">", ">", ">="])
        event = applied(f"{{}} {relation} {{}}", subject, other)
        return self.one_of(
            *[lambda: event] * 9,
            lambda: applied("({} and {})", event, self.event(self.variable())),
            lambda: applied("({} or {})", event, self.event(self.variable())),
            lambda: applied("(not {})", event),
        )

    def subject(self, kind=REAL):
        return (self.random.random() < 0.6 and self.variable(kind)) or self.function(kind, 1)

    def summarised(self):
        """The name of a quantity that may be conditional, and what it is of."""
        name = self.random.choice(["E", "E", "Var", "P", "P"])
        return name, self.event() if name == "P" else self.subject()

    def random_quantity(self):
        return quantities.given_variable(*self.summarised(), self.variable())

    def risk_measure(self):
        subject, name = self.subject(), self.random.choice(["quantile", "quantile", "tvar"])
        jumps = [top for _, top in quantities.steps(self.reading.law(subject))[:-1]]
        levels = jumps if jumps and self.random.random() < 0.6 else NUMBERS[CHANCE]
        return quantities.at_point(name, subject, self.random.choice(levels))

    def quantity(self):
        subject, z = self.subject(), self.random.choice(NUMBERS[REAL])
        return self.one_of(
            *[lambda: quantities.summary(*self.summarised())] * 4,
            *[lambda: quantities.given_event(*self.summarised(), self.event())] * 4,
            *[lambda: quantities.covariance(subject, self.subject())] * 2,
            *[self.risk_measure] * 2,
            lambda: quantities.summary(self.random.choice(["E", "Var"]), self.random_quantity()),
            lambda: quantities.at_point("stop_loss", subject, self.point(subject)),
            lambda: quantities.at_point("pgf", self.subject(COUNT), z),
            lambda: quantities.at_point("cumulant", subject, Fraction(self.random.randint(2, 4))),
        )
