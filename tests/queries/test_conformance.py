"""The core cases of datalog-conformance, which someone else wrote, on the semi-naive evaluator."""

import re

import pytest
import yaml
from datalog_conformance.plugin import get_tests_dir

from fixpoint.api.query import datalog
from fixpoint.support.limits import Limits, rare_collections
from rules.text.errors import InputError

FILES = sorted(
    file
    for folder in ("basic", "recursion", "negation", "errors")
    for file in (get_tests_dir() / folder).glob("*.yaml")
)
MESSAGES = {
    "arity_mismatch": "arity clash",
    "cyclic_negation": "negation through recursion",
    "unbound_variable": "unsafe rule: .* nothing (in the body )?binds it",
    "safety_violations": "unsafe rule",
    "SafetyViolationError": "unsafe rule",
}


def in_our_syntax(rule, prefix):
    """In the suite, every bare name is a variable, whatever its case."""
    name = r'"[^"]*"|\b(?!not\b)([A-Za-z]\w*)\b(?!\s*\()'
    return re.sub(name, lambda m: prefix + m[1] if m[1] else m[0], rule).rstrip(". ") + "."


def count_of(file):
    """Without parsing 20 MB of YAML."""
    return len(re.findall(r"(?m)^(?:- )?name:", file.read_text()))


def test_there_are_114_cases():
    assert sum(map(count_of, FILES)) == 114


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_cases(file):
    with rare_collections():
        document = yaml.load(file.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    cases = document.get("tests", [document])
    assert len(cases) == count_of(file)
    # The cases of a file mostly share one program, which is then evaluated once.
    programs = []
    for case in cases:
        if case["program"] not in programs:
            programs.append(case["program"])
    # The suite has two dialects. A variable that occurs under one `not` only is an error in one
    # case, and means "any" in Nemo's. Here that is the difference between `P` and `_P`.
    prefix = "_" if file.stem == "nemo_negation" else "V"
    for program in programs:
        check(program, [case for case in cases if case["program"] == program], prefix)


def check(program, cases, prefix):
    rules = "\n".join(in_our_syntax(rule, prefix) for rule in program["rules"])
    facts = program["facts"]
    if "expect_error" in cases[0]:
        (case,) = cases
        with pytest.raises(InputError, match=MESSAGES[case["expect_error"]]):
            # The suite computes each relation whole, and a rule at the end asks for that.
            datalog(rules or "1 = 1", facts=facts)
        return
    # A relation that the suite gives neither facts nor rules is empty.
    facts = {name: [] for name in re.findall(r"(\w+)\s*\(", rules)} | facts
    expected = set()
    for case in cases:
        for name, rows in case["expect"].items():
            expected |= {(name, *row) for row in rows}
            used = re.search(rf"\b{name}\s*\(([^)]*)\)", rules)
            arity = len(rows[0]) if rows else len(used[1].split(","))
            args = ", ".join(f"X{i}" for i in range(arity))
            rules += f"\nwanted({name}({args})) :- {name}({args})."
    answers = datalog("wanted(Fact)", rules=rules, facts=facts, limits=Limits(timeout=600))
    assert answers.complete
    assert {(fact.constructor, *fact.args) for (fact,) in answers.rows} == expected
