"""symcomp's answers, held against the oracle's."""

from fractions import Fraction
from typing import NamedTuple

import sympy as sp

import symcomp
from symcomp._runtime.deadline import within
from symcomp._sheet.reader import read_expression, read_inline
from symcomp._verify.judge import decide_chain

DIGITS = 25
FAULT_WORDS = ("internal error", "fault of symcomp", "fault in symcomp")
KINDS = ("right", "unanswered", "wrong", "internal error")


class Outcome(NamedTuple):
    kind: str
    answer: str = ""

    @property
    def is_failure(self):
        return self.kind in ("wrong", "internal error")


def outcome_of(case, seconds):
    ask = _verdict if case.job in ("truth", "slip") else _value
    try:
        return ask(case, seconds) or Outcome("unanswered", "out of time")
    except symcomp.SymcompError as error:
        return unanswered(str(error))
    except Exception as error:  # noqa: BLE001 - any other exception is a finding
        return Outcome("internal error", repr(error))


def unanswered(reason):
    return Outcome(
        "internal error" if any(words in reason for words in FAULT_WORDS) else "unanswered", reason
    )


def report(case, outcome):
    """The case as text to paste after `symcomp eval`, `derive` or `verify`."""
    at = "".join(f" --at {name}={value}" for name, value in case.at.items())
    expected = {"truth": "that it holds", "slip": "a refutation"}.get(case.job, case.value)
    expected = "a refusal" if expected is None else expected
    return f'{outcome.kind}, {case.job}: "{case.text}"{at}\n  expected {expected}, got {outcome.answer}'


def _verdict(case, seconds):
    sheet = read_inline(case.text)
    if sheet.errors:
        raise sheet.errors[0]
    ((line, section),) = sheet.claim_lines()
    verdict = decide_chain(line.links, section.setting, seconds)
    if verdict.verdict in ("undecided", "error"):
        return unanswered(verdict.reason)
    return Outcome("right" if bool(verdict) == (case.job == "truth") else "wrong", verdict.verdict)


def _value(case, seconds):
    return within(seconds, lambda: _compared(case))


def _compared(case):
    expr = read_expression(case.text)
    at = {symbol: sp.Rational(case.at[symbol.name]) for symbol in expr.free_symbols}
    try:
        if case.job == "derive":
            derivation = symcomp.derive(expr)
            if any(condition.subs(at) == sp.false for condition in derivation.conditions):
                return Outcome("unanswered", f"the result needs {derivation.conditions}")
            expr = derivation.result
        printed = str(symcomp.evaluate(expr, {s: at[s] for s in expr.free_symbols}, DIGITS))
    except symcomp.SymcompError as error:
        if case.value is None and not unanswered(str(error)).is_failure:
            return Outcome("right", str(error))
        raise
    return Outcome("right" if _is_rounding_of(case.value, printed) else "wrong", printed)


def _is_rounding_of(value, printed):
    if value is None or "inf" in printed:
        return False
    return abs(Fraction(printed) - value) <= abs(value) * Fraction(5, 10**DIGITS)
