"""What must hold of every model, whichever route computes it."""

from contextlib import suppress
from random import Random

from flint import arb, fmpq

from symcomp._api.frozen import Frozen
from symcomp._derive.array_forms import ARRAY_ROUTES
from symcomp._numeric.balls.number import is_infinite, recording
from symcomp._numeric.distributions.arithmetic import rough
from symcomp._numeric.distributions.base import ABOVE, BELOW, Asked
from symcomp._numeric.distributions.compound.random_sums import COMPOUND_ROUTES, RandomSum
from symcomp._numeric.distributions.compound.sums import SUM_ROUTES, Sum
from symcomp._numeric.distributions.laws import distribution_of
from symcomp._numeric.distributions.quantiles import quantile, tail_value_at_risk
from symcomp._numeric.plan import DeclinedError, forcing
from symcomp._runtime.errors import OutOfReachError
from symcomp._sheet.reader import read_expression

FEW_BITS = 36  # so few that the error bounds, and not the rounding, make up a ball
ROUTES = {RandomSum: COMPOUND_ROUTES, Sum: SUM_ROUTES}
NESTED = {"nested convolutions", "conditioning on one term"}  # a quadrature within each node of another


def variable(text):
    return read_expression(f"{text}; E(S)").subject


def answers(subject, asked, x, bits, skipped=NESTED):
    """The ball of each route that serves."""
    found = {}
    with recording(bits):
        law = distribution_of(subject)({})
        for route in ROUTES.get(type(law), ()):
            with forcing(route), suppress(OutOfReachError):
                found |= {} if route.name in skipped else {route.name: arb(asked.of(law, x))}
    return found


def point(subject, random):
    """In the bulk or in the tail, and at times a whole number, where kinks and atoms lie."""
    with recording(FEW_BITS):
        x = rough(quantile(distribution_of(subject)({}), random.choice([fmpq(93, 100), fmpq(995, 1000)])))
    return fmpq(x.ceil()) if random.random() < 0.4 or x == 0 else fmpq((x * 1000).ceil() * 7 + 1, 7000)


def routes_agree(subject, asked, x):
    """The names of the routes that served. An enclosure must also hold the value with twice the bits."""
    found = answers(subject, asked, x, FEW_BITS)
    finer = answers(subject, asked, x, 2 * FEW_BITS, {*NESTED, "estimated inversion"})
    for name, ball in found.items():
        for other, value in (*found.items(), *finer.items()):
            assert ball.overlaps(value), f"{asked.value} at {x}: {name} gives {ball}, and {other} {value}"
    return set(found)


def laws_hold(subject, x):
    with recording(FEW_BITS):
        law, level = distribution_of(subject)({}), fmpq(97, 100)
        below, at, above = law.tail(x, BELOW), law.mass(x), law.tail(x, ABOVE)
        assert not any(p < 0 or p > 1 for p in (below, at, above))
        assert arb(below + at + above).contains(1)
        assert not law.tail(x * fmpq(9, 8), ABOVE) > above
        found = quantile(law, level)
        assert not law.tail(rough(found) * fmpq(1001, 1000), ABOVE) > 1 - level
        assert found == 0 or not law.tail(rough(found) * fmpq(999, 1000), ABOVE) < 1 - level
        assert not tail_value_at_risk(law, level) < found
        if not is_infinite(mean := law.moment(1)):  # the stop-loss premium falls at the rate of the tail
            fall = (mean - law.stop_loss(x), (law.stop_loss(x) - law.stop_loss(x * fmpq(9, 8))) * 8)
            assert not fall[0] < x * above and not fall[0] > x
            assert not fall[1] > x * above and not fall[1] < x * law.tail(x * fmpq(9, 8), ABOVE)


def doubles_agree(subject, x):
    with recording(80):
        expected = float(arb(distribution_of(subject)({}).tail(fmpq(*float(x).as_integer_ratio()), ABOVE)))
    served = set()
    for route in ARRAY_ROUTES:
        with forcing(route), suppress(DeclinedError):
            assert abs(Frozen(subject).sf(float(x)) - expected) <= 1e-11 * expected, route.name
            served.add(route.name)
    return served


def check(text, seed):
    subject, random = variable(text), Random(seed)
    x = point(subject, random)
    served = routes_agree(subject, random.choice(list(Asked)), x)
    laws_hold(subject, x)
    return served
