"""Seeded cases: a text for symcomp, with what the enumeration expects of it."""

from contextlib import suppress
from fractions import Fraction
from random import Random
from typing import NamedTuple

from oracle import constructs as make
from oracle import quantities
from oracle.constructs import listed, written
from oracle.enumeration import Reading, UnusableError, collected
from oracle.models import Model, P, with_definitions

JOBS = ("evaluate", "derive", "truth", "evaluate", "slip")
MISREADINGS = ("independence", "boundary", "product")
TINY = Fraction(1, 10**12)
MOST_DEGREE = 8


class Case(NamedTuple):
    job: str
    text: str
    at: dict  # the symbols' values, by name
    value: Fraction | None = None  # of the last line, for evaluate and derive; None if it must be refused


def case(seed, index):
    """The same in every run, whatever other cases are drawn."""
    random, job = Random(f"{seed} {index}"), JOBS[index % len(JOBS)]
    while True:
        model = Model(random)
        if job in ("truth", "slip"):
            draw = random.choice([_numeric_claim] * 4 + [_random_claim, _claim_in_law])
        else:
            draw = _without_value if random.random() < 0.04 else _value
        with suppress(UnusableError):
            return draw(job, model)


def _at(model, term):
    return {symbol.text: model.reading.values[symbol] for symbol in term.symbols}


def _value(job, model):
    quantity = model.quantity()
    text = with_definitions(quantity, quantity.text)
    return Case(job, text, _at(model, quantity), model.reading.value(quantity))


def _without_value(job, model):
    """A mean given a null event, or a covariance that independent and comonotone draws make different."""
    source = model.variable()
    law = model.reading.law(source)
    if source.symbols or len(law) < 3:
        raise UnusableError("the question may have an answer")
    values = sorted(law)
    between = make.applied("{} = {}", source, make.number((values[0] + values[1]) / 2))
    upper = make.given(source, make.applied("{} > {}", source, make.number(values[0])))
    quantity = model.random.choice(
        [quantities.given_event("E", source, between), quantities.covariance(source, upper)]
    )
    return Case(job, with_definitions(quantity, quantity.text), {})


def _misread(model, read):
    """What `read` gives under a misreading that changes it, or None."""
    for slip in model.random.sample(MISREADINGS, len(MISREADINGS)):
        with suppress(UnusableError):
            if (other := read(Reading(model.reading.values, slip))) != read(model.reading):
                return other
    return None


def _claim(job, model, subject, claim, is_general=False):
    """Unless it is general, the claim is made for the oracle's values of the symbols."""
    at = _at(model, subject)
    pins = [f"assume 0 < {name} < 1" if is_general else f"assume {name} = {at[name]}" for name in at]
    return Case(job, with_definitions(subject, *pins, claim), at)


def _polynomial(quantity):
    """The quantity as a polynomial in p, in Newton's form, or None.

    Quantiles apart, it is a rational function of p. One that a polynomial through the earlier nodes
    meets at a new node and at a number of twelve digits is taken to be that polynomial.
    """
    if quantity.symbols != {P} or quantity.text.startswith(("quantile", "tvar")):
        return None
    rows = []

    def next_coefficient(x):
        rest, product = Reading({P: x}).value(quantity), 1
        for node, coefficient in rows:
            rest, product = rest - coefficient * product, product * (x - node)
        return rest / product

    for node in (Fraction(k, 11) for k in range(1, MOST_DEGREE + 3)):
        if not (coefficient := next_coefficient(node)) and not next_coefficient(TINY):
            terms = (
                "*".join([written(c), *(f"(p - {x})" for x, _ in rows[:k])]) for k, (_, c) in enumerate(rows)
            )
            return " + ".join(terms) or "0"
        rows.append((node, coefficient))
    return None


def _numeric_claim(job, model):
    random, quantity = model.random, model.quantity()
    value, polynomial = model.reading.value(quantity), _polynomial(quantity)
    if job == "truth":
        relation, offset = random.choice([("=", 0)] * 5 + [("<=", 0), (">=", 0), ("<", TINY), (">", -TINY)])
    elif (other := _misread(model, lambda reading: reading.value(quantity))) is not None:
        relation, offset = random.choice(["=", "=", ">=" if other > value else "<="]), other - value
    else:
        relation, offset = random.choice([("=", TINY), ("=", -TINY), ("<", 0), (">", 0), (">=", TINY)])
    right = polynomial + f" + {written(offset)}" * bool(offset) if polynomial else value + offset
    return _claim(job, model, quantity, f"{quantity} {relation} {right}", is_general=bool(polynomial))


def _random_claim(job, model):
    """E(S | N) as a table of the values of N. A slip is wrong at one of them at least."""
    quantity = model.random_quantity()
    (variable,) = quantity.parts

    def read(reading):
        return dict(iter(reading.joint((variable, quantity), reading.values)))

    table = read(model.reading)
    if job == "slip":
        other = _misread(model, read) or {}
        place = model.random.choice(sorted(table))
        slipped = {x: other.get(x, value) for x, value in table.items()}
        table = slipped if slipped != table else table | {place: table[place] + TINY}
    right = " + ".join(f"{written(value)}*indicator({variable} = {x})" for x, value in table.items())
    return _claim(job, model, quantity, f"{quantity} = {right}")


def _claim_in_law(job, model):
    subject = model.subject()
    law = model.reading.law(subject)
    if job == "slip":
        x = model.random.choice(sorted(law))
        moved = collected([*law.items(), (x, -law[x] * TINY), (x + 1, law[x] * TINY)])
        law = _misread(model, lambda reading: reading.law(subject)) or moved
    rows = listed(f"{x}: {law[x]}" for x in sorted(law))
    return _claim(job, model, subject, f"{subject} ~= Discrete({{{rows}}})")
