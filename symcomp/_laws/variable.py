"""Random variables as SymPy expressions, and the base class of their laws."""

import itertools
import secrets
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import sympy as sp

from symcomp._laws.parameters import Parameter, bind
from symcomp._laws.phrase import Phrase, phrase

if TYPE_CHECKING:
    from symcomp._laws.region import Region
    from symcomp._laws.scope import Draws, Number, Scope
    from symcomp._laws.tails import Tail, Tails

_serial = itertools.count()


class Support(NamedTuple):
    """What is known of a variable's values. The bounds hold, but need not be attained."""

    lower: sp.Expr
    upper: sp.Expr
    whole: bool = False  # every value is an integer
    atoms: bool = True  # some single values may have positive probability
    density: bool = True  # there may be a continuous part


class Requirement(NamedTuple):
    """A condition on a law's parameters, with the words for when it fails."""

    condition: sp.Basic
    message: str
    by_default: bool = False  # assumed where nothing says otherwise, but no error if it fails


class Elsewhere(NamedTuple):
    """The same law in other conventions, in terms of our parameters; empty where there is none."""

    scipy: str = ""  # a call in scipy.stats
    r: str = ""  # the density at x
    loss_models: str = ""


class Tag(sp.Atom):
    """What tells one variable from another with the same parameters."""

    identity: tuple[int, ...]
    name: str  # empty for a variable written inline
    keywords: tuple[str, ...]  # the parameters as the user spelt them
    kind: type["Law"]
    owner: "Variable | None"  # of a part: the variable whose randomness it has a share of

    def __new__(
        cls,
        identity: tuple[int, ...],
        name: str,
        keywords: tuple[str, ...],
        kind: type["Law"],
        owner: "Variable | None" = None,
    ) -> "Tag":
        tag = super().__new__(cls)
        tag.identity, tag.name, tag.keywords, tag.kind, tag.owner = identity, name, keywords, kind, owner
        return tag

    def __getnewargs__(self) -> tuple[object, ...]:
        return self.identity, self.name, self.keywords, self.kind, self.owner

    def _hashable_content(self) -> tuple[object, ...]:
        return self.identity, self.name, self.keywords, self.kind.__name__

    def sort_key(self, order: object = None) -> tuple[object, ...]:
        return self.class_key(), (1, (self.identity,)), sp.S.One.sort_key(), sp.S.One

    def _sympystr(self, printer: object) -> str:
        return self.name or self.kind.__name__


class Variable(sp.Expr):
    """A random variable. Its arguments are its tag and then its law's parameters."""

    is_commutative = True
    is_real = True
    is_number = False

    @property
    def tag(self) -> Tag:
        return self.args[0]

    @property
    def name(self) -> str:
        return self.tag.name

    @cached_property
    def law(self) -> "Law":
        return self.tag.kind(self)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self._free_symbols)  # a copy, since SymPy changes the sets that it is given

    @cached_property
    def _free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(value.free_symbols for value in self.args[1:])) - self.law.bound_symbols()

    def named(self, name: str) -> "Variable":
        """The same variable under another name."""
        tag = self.tag
        return Variable(Tag(tag.identity, name, tag.keywords, tag.kind, tag.owner), *self.args[1:])

    def is_same(self, other: sp.Basic) -> bool:
        """Whether `other` is this variable, under any name."""
        return (
            isinstance(other, Variable)
            and other.tag.identity == self.tag.identity
            and other.named(self.name) == self
        )

    def is_part_of(self, other: "Variable") -> bool:
        return self.tag.owner is not None and self.tag.owner.tag.identity == other.tag.identity

    def __getstate__(self) -> None:
        return None  # what is cached is rebuilt on demand

    def _eval_is_constant(self) -> bool:
        return False

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return self.name or self.law.call(printer.doprint)


class Law:
    """The distribution of one variable. A subclass declares `Parameter` attributes in calling order."""

    title: ClassVar[str]  # as in "the {title} law"
    example: ClassVar[str]  # of an operation: a call on which the shared test battery runs
    letters: ClassVar[str] = ""  # the names that suit it in a derivation, if it has its own
    elsewhere: ClassVar[Elsewhere] = Elsewhere()
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    has_positive_moments: ClassVar[bool] = False
    is_variable: ClassVar[bool] = True  # False for a process, which only its own quantities take

    def __init_subclass__(cls) -> None:
        cls.elsewhere = vars(cls).get("elsewhere", Elsewhere())  # a special case has other parameters
        if declared := tuple(value for value in vars(cls).values() if isinstance(value, Parameter)):
            cls.parameters = declared

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.given: dict[str, sp.Basic] = dict(zip(variable.tag.keywords, variable.args[1:], strict=True))

    @classmethod
    def new(cls, *positional: object, **named: object) -> Variable:
        """A new variable with this law. `conditions.checked` validates its parameters."""
        given = cls.prepare(bind(cls.__name__, cls.parameters, positional, named))
        return Variable(Tag(cls.identity_for(given), "", tuple(given), cls), *given.values())

    @classmethod
    def identity_for(cls, given: dict[str, sp.Basic]) -> tuple[int, ...]:
        """A new one. Its random part keeps variables apart that were made in different processes."""
        return next(_serial), secrets.randbits(48)

    @classmethod
    def prepare(cls, given: dict[str, sp.Basic]) -> dict[str, sp.Basic]:
        """Refuse arguments of the wrong form, and bring the others into the form that is stored."""
        return given

    def part(self, role: str, kind: type["Law"], /, *positional: object, **named: object) -> Variable:
        """A helper variable that is the same one each time this law asks for that role.

        Parts with different roles are independent, unless one is built on another. No part is independent
        of this variable or of its origins, so putting parts in its place loses no dependence.
        """
        return self.adopted(role, kind.new(*positional, **named))

    def adopted(self, role: str, model: Variable) -> Variable:
        """The part with that role, and with the law of `model`."""
        identity = (*self.variable.tag.identity, int.from_bytes(role.encode()))
        return Variable(Tag(identity, "", model.tag.keywords, model.tag.kind, self.variable), *model.args[1:])

    def arguments(self) -> Iterator[tuple[Parameter, str, sp.Basic]]:
        """Each given argument with its declaration and the keyword that it was given under."""
        for parameter in self.parameters:
            for keyword in parameter.keywords:
                if keyword in self.given:
                    yield parameter, keyword, self.given[keyword]

    def naming(self, keyword: str) -> str:
        """A parameter as a message calls it. A sole one needs no keyword, which the user may not know."""
        is_sole = [p.keywords for p in self.parameters] == [(keyword,)]
        return f"{'the parameter' if is_sole else keyword} of {type(self).__name__}"

    def call_arguments(self) -> Iterator[tuple[str, sp.Basic]]:
        """The arguments as a call spells them: the keyword is empty where the position says enough."""
        in_position = True
        for expected, (parameter, keyword, value) in zip(self.parameters, self.arguments(), strict=False):
            in_position &= keyword == expected.name and not (parameter.keyword or parameter.optional)
            in_position &= parameter.default is None
            yield "" if in_position else keyword, value

    def call(self, show: Callable[[sp.Basic], str]) -> str:
        """The call that makes this law, in the sheet language."""

        def argument(value: sp.Basic) -> str:
            return f"[{', '.join(map(argument, value))}]" if isinstance(value, sp.Tuple) else show(value)

        shown = (
            f"{keyword}{'=' * bool(keyword)}{argument(value)}" for keyword, value in self.call_arguments()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def sources(self) -> tuple[sp.Basic, ...]:
        """The expressions whose random variables this one is built on."""
        return tuple(value for parameter, _, value in self.arguments() if not parameter.template)

    def origins(self) -> tuple[sp.Basic, ...]:
        """Expressions that this variable is neither built on nor independent of: no joint law is defined."""
        return ()

    def bound_symbols(self) -> set[sp.Symbol]:
        return set()

    def requirements(self) -> Iterator[Requirement]:
        """Conditions that tie several parameters together; each one's own domain is declared with it."""
        yield from ()

    def dissolved(self) -> sp.Expr | None:
        """What the variable has turned into, if fixing a source has left nothing for this law to do."""
        return None

    def copied(self) -> sp.Expr | None:
        """The template of which it takes a number of independent copies."""
        return None

    def mixers(self) -> tuple[sp.Basic, ...]:
        """The expressions whose variables a derivation names as random parameters."""
        return ()

    def closed_density(self, x: sp.Symbol, number: "Number") -> sp.Expr | None:
        """The density or mass inside the support, with numbers for its constants. It speeds up inversion."""
        return None

    def survival_by_source(self, x: sp.Expr) -> sp.Expr | None:
        """P(X > x) for large x, in quantities of the law that it is taken from."""
        return None

    # An operation declares each of the following itself, even where it keeps the default.

    def support(self, region: "Region") -> Support:
        raise NotImplementedError

    def kinks(self) -> Sequence[sp.Expr]:
        """Where it may have an atom or a kink, lattices apart. A random entry stands for all of its own."""
        return ()

    def lattices(self) -> Sequence[sp.Expr]:
        """The steps between its evenly spaced atoms or kinks. A random entry stands for all of its own."""
        return ()

    def may_take(self, end: sp.Expr, region: "Region") -> bool:
        """Whether it may have an atom at `end`, a bound on its values, where `support` leaves that open."""
        return True

    def sample(self, scope: "Scope") -> "Draws":
        """A value for each row of the scope, or None if it is to be sampled by inversion."""
        return None

    def tail_weight(self, tails: "Tails") -> "Tail | None":
        """The class of its unbounded right tail; None where no criterion settles it."""
        return None

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        """The clauses that introduce it in a derivation, in which the variables `named` have names.

        A variable is set with its call by {0:law}, and otherwise as `_render/model.py` lists.
        """
        yield phrase("{0:law}", self.variable)


class Composite(Law):
    """A law that is defined in terms of others. Rules and numerical routes work on its definition."""

    grounds: ClassVar[str] = ""  # why the definition holds, if that is more than a name

    def definition(self) -> sp.Expr:
        """The variable as an expression in its arguments and in `part` variables."""
        raise NotImplementedError

    def joint_definitions(
        self, beside: Sequence[Variable], region: "Region"
    ) -> dict[Variable, sp.Expr] | None:
        """Definitions in common parts, for this variable and those `beside` it that must share its parts.

        None if no other one must, and empty if they have no such definitions.
        """
        return None

    def sources(self) -> tuple[sp.Basic, ...]:
        return (self.definition(),)

    def kinks(self) -> Sequence[sp.Expr]:
        return [self.definition()]

    lattices = kinks

    def sample(self, scope: "Scope") -> "Draws":
        return scope(self.definition())

    def tail_weight(self, tails: "Tails") -> "Tail | None":
        return tails.of(self.definition())

    def wording(self, named: Collection[Variable]) -> Iterator[Phrase]:
        yield phrase("{0:law}{0:meaning}", self.variable)
