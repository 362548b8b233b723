"""A variable of an inner block is never the start state's variable of that name."""

import pytest

import fixpoint


@pytest.mark.parametrize(
    ("triple", "true"),
    [
        ("{x = 0} |- { int x = 1; } => {x = 0}", True),
        ("{x = y} |- { int x = 0; { int y = x; } } => {x = y}", True),
        ("{x = 0, x' = 2} |- { int x = 1; { int x = 3; } } => {x = 0, x' = 2}", True),
        ("{x = 0} |- int main() { { int x = 1; } } => {x = 0}", True),
        ("{x = 0} |- { int x = 1; return x; } => return {x = 0, return = 1}", True),
        ("{x = 0} |- { int x = 1; return x; } => return {x = 1}", False),
        ("{x = 0} |- { int x = 1; return x; } => return {return = x}", False),
        ("$v |- { int x = 1; return x; } => return {x = 1}", False),
        ("{x = 0} |- $t => return {x = 1}", False),
    ],
)
@pytest.mark.parametrize("header", ["", "format 1\n"])
def test_triples(header, triple, true):
    named = "value v = {x = 0}\nterm t = { int x = 1; return x; }"
    assert fixpoint.prove(f"{header}language c\n{named}\ngoal {triple}\n").proved == true


def test_runs_and_analyses():
    text = "{ int x = 1; y = x; }"
    for state in ({"x": 5}, "{x: 5}", {"store": {"x": 5}}):
        (end,) = fixpoint.run(text, language="c", state=state).results
        assert end["store"] == {"x": 5, "y": 1}
    result = fixpoint.analyze(text, language="c", state="{x = 5}", domain="polyhedra")
    assert result.result == "{x = 5, y = 1}"
    assert fixpoint.prove(result.certificate, exact=True).proved
