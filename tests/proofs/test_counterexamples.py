"""One search, in every language: what it finds is real, small, and blind to variables' names."""

import json
from pathlib import Path

import pytest
from effort import examples
from frozendict import frozendict
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from fixpoint.search.counterexamples.search import WHOLE, Claim, replay
from fixpoint.search.counterexamples.shrinking import shrunk
from fixpoint.search.counterexamples.tracing import Traced
from fixpoint.support.limits import Budget
from lattices.polyhedra import Polyhedra, number, variable

SKELETONS = """
    base ident, lit
    flow store
    program stat : store -> store
    constructor copy : (ident, ident) -> stat
    constructor trap : (ident, lit, ident) -> stat
    filter copied : (ident, ident, store) -> store
    filter trapped : (ident, lit, ident, store) -> store
    Copy(copy(to, source)) := copied(to, source, x_s) ?> x_o
    Trap(trap(v, n, flag)) := trapped(v, n, flag, x_s) ?> x_o
"""
NUMBERS = Polyhedra()


@pytest.fixture(scope="module")
def registers():
    """A user's language over polyhedra. `trap(v, n, f)` sets f to whether 3v + 1 = n."""
    abstract = {
        "copied": lambda to, source, a: NUMBERS.assign(a, to, variable(source)),
        "trapped": lambda v, n, flag, a: NUMBERS.forget(a, [flag]),
    }
    return fixpoint.define_language(
        SKELETONS,
        {
            "copied": lambda to, source, s: s.set(to, s[source]) if source in s else None,
            "trapped": lambda v, n, f, s: s.set(f, int(3 * s[v] + 1 == n)) if v in s else None,
            "DOMAINS": {"polyhedra": fixpoint.Abstraction({"store": NUMBERS}, abstract)},
        },
    )


def found(proof, language):
    [goal] = json.loads(fixpoint.prove(proof, language=language).to_json())["goals"]
    return goal["counterexample"]["state"]


@pytest.mark.parametrize(("a", "b"), [("x", "y"), ("z", "x"), ("count", "flag"), ("x", "flag")])
def test_names_do_not_matter_and_no_other_is_shown(registers, a, b):
    assert found(f'{{}} |- copy("{b}", "{a}") => {{{b} <= 6}}', registers) == {a: 7}
    assert found(f'{{{a} > 0}} |- trap("{a}", 3001, "{b}") => {{{b} = 0}}', registers) == {a: 1000}
    assert found(f"{{}} |- {b} = 2 * {a}; => {{{b} != 246}}", "c")["store"] == {a: 123}
    claim = f"domain polyhedra\n{{{a} >= 2}} |- {b} := {a} + {a} => {{{a}: int, {b} <= 50}}"
    assert found(claim, "while") == {a: 26}


def test_a_variable_of_the_goal_stays_though_the_run_ignores_it():
    assert found("{x: [-90, 90], y: [3, 9]} |- x + x => [-inf, 17]", "while") == {"x": 9, "y": 3}


def test_a_state_of_skel_is_shrunk_too():
    loops = Path(__file__).parents[2] / "examples" / "skel" / "loops.sk"
    claim = '{x: Num [0, 90]} |- Set ("y", Get "x") => {x: Num int, y: Num [0, 7]}'
    assert "from {x: Num 8}," in str(fixpoint.prove(claim, language=loops, domain="intervals"))


def test_a_suspect_is_replayed_from_its_text_and_shrunk():
    language = fixpoint.load_language("xwhile")
    claim = Claim(
        language,
        language.parse("a := in; b := in; c := a + b"),
        admits=lambda state: True,
        broken=lambda _, result: [WHOLE] * (json.loads(language.json(result))["store"]["c"] > 0),
    )
    run = replay(claim, "{input: [5000, -3766, 8, 9], store: {spare: 4}}", Budget())
    shown = json.loads(language.json(run.state))
    assert sorted(shown["input"]) == [0, 1] and shown["store"] == {}
    assert replay(claim, "{input: [2, -2]}", Budget()) is None
    assert replay(claim, "{input: ", Budget()) is None


def test_what_is_not_a_start_state_refutes_nothing():
    language = fixpoint.load_language("while")
    claim = Claim(language, language.parse("x"), lambda s: s.get("x", 0) > 4, lambda *_: [WHOLE])
    assert replay(claim, "{x: 4}", Budget()) is None
    assert replay(claim, "{x: 400}", Budget()).state == {"x": 5}


def test_a_long_list_of_inputs_is_cut_to_what_is_needed():
    text = "int s = 0; for (int i = 0; i < 60; i++) if (unknown()) s++; assert(s < 50);"
    [assertion] = fixpoint.analyze(text, language="c").assertions
    inputs = assertion.state.supply.values
    assert (len(inputs), sum(inputs)) == (60, 50)


@examples(40)
@given(st.lists(st.integers(-999, 999), max_size=9), st.integers(1, 500), st.integers(0, 10**6))
def test_shrinking_reaches_the_least_state(others, bound, excess):
    def refutes(data):
        return any(n >= bound for n in data["input"])

    data = frozendict(input=(*others, bound + excess), store=frozendict(a=3, b=True, kept=-8))
    assert shrunk(data, refutes, ["kept"]) == {"input": (bound,), "store": {"kept": 0}}


OPERATIONS = [
    *(f"a {op} b" for op in ["+", "-", "*", "&", "|", "^", "<", "<=", ">", ">=", "==", "!="]),
    *("7 - a", "-a // 3", "a % 5", "(a - b) % 2**32", "abs(a)", "bool(a)", "a >> 1", "max(a, b)"),
]


@examples(60)
@given(st.sampled_from(OPERATIONS), st.integers(-40, 40), st.integers(-40, 40))
def test_a_traced_integer_computes_as_an_integer_and_its_path_is_true(operation, a, b):
    path, point = {}, {"a": a, "b": b}
    value = eval(operation, {k: Traced(n, variable(k), path) for k, n in point.items()})
    rows, form = [*path], value.form if type(value) is Traced else number(int(value))
    assert int(value) == eval(operation, dict(point)) == form.value(point)
    assert all(row.value(point) >= 0 for row in rows)
