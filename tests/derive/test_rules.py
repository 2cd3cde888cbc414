"""The shared battery over all rules."""

import tomllib
from pathlib import Path

import pytest

from symcomp._derive.derivation import derive
from symcomp._derive.engine import closed_form, context_of, run
from symcomp._derive.rules import RULES
from symcomp._laws.conditions import region_of
from symcomp._numeric.evaluator import compare
from symcomp._sheet.reader import read_inline
from symcomp._trials.trials import trials

EXAMPLES = [
    example
    for path in sorted(Path(__file__).parent.glob("*_examples.toml"))
    for example in tomllib.loads(path.read_text(encoding="utf-8"))["example"]
]


def read(ask, *others):
    *setup, question = ask.split(";")
    sheet = read_inline(";".join([*setup, *(f"derive {text}" for text in (question, *others))]))
    assert not sheet.errors
    (section,) = sheet.sections
    return [request.expr for request in section.requests], section.setting.assumptions


def only_bounds(rule, question, context):
    """Whether the rule leaves the question as it is, and says where it is finite."""
    rewrite = rule.match(question, context)
    return rewrite is not None and rewrite.expr == question and bool(rewrite.finite)


def test_every_rule_has_an_example():
    covered = {name for example in EXAMPLES for name in example["rules"]}
    assert covered == {rule.name for rule in RULES}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example["ask"])
def test_rules_fire_and_give_the_known_formula(example):
    (question, expected), assumptions = read(example["ask"], example["is"])
    context = context_of(
        region_of(question, assumptions), expand=True, canonical=example.get("canonical", False)
    )
    fired = {match.rule.name for done in run(question, context)[0] for match in done.matches}
    fitting = {
        rule.name
        for rule in RULES
        if isinstance(question, rule.kinds) and only_bounds(rule, question, context)
    }
    assert set(example["rules"]) <= fired | fitting

    derivation = derive(question, assumptions)
    assert all(step.check != "unchecked" for step in derivation.steps)
    result = (
        closed_form(question, context.region, canonical=True).expr if context.canonical else derivation.result
    )
    orders = [
        compare(trial.concrete(result), trial.concrete(expected), trial.point, 25).order
        for trial in trials([result, expected], derivation.conditions, 2, gentle=True)
    ]
    assert orders and set(orders) <= {"equal", "close"}
