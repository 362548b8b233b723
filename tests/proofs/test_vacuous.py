"""A goal whose term has no result is proved, and the report says that this means nothing."""

import json

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from strategies import while_programs

from fixpoint import Limits, explore, prove, run

TYPO = "language while\n\ngoal {n: 1} |- m := nn + 1 => {m: 42}\n"
LOOP = "while not (x = 0) do x := x - 1 end"
INVARIANTS = f"{{x: 0}} |- {LOOP} => {{x: 0}}\n{{x: [1, inf]}} |- {LOOP} => {{x: 0}}\n"


def goal(text, **options):
    result = prove(text if text.startswith("language") else f"language while\n{text}", **options)
    assert result.proved
    return json.loads(result.to_json())["goals"][-1]


def test_a_misspelt_variable(cli, tmp_path):
    (path := tmp_path / "typo.proof").write_text(TYPO)
    status, out, _ = cli("prove", path)
    assert status == 0 and out.startswith("proved: ")
    assert "WARNING" in out.splitlines()[1] and "every run gets stuck" in out.splitlines()[1]
    assert 'typo.proof:3:21: stuck: the filter read refuses "nn"' in out
    status, out, err = cli("prove", path, "--json")
    assert (
        status == 0 and json.loads(out)["goals"][0]["vacuous"] is True and "typo.proof:3:21" in err
    )
    assert "every run gets stuck" in cli("prove", tmp_path).out
    assert "every run gets stuck" in str(explore(path))


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("domain", ["intervals", "signs", "congruences", "polyhedra"])
def test_in_every_domain_and_in_its_certificate(domain, split):
    result = prove("{n: 0} |- m := nn + 1 => {m: 0}", language="while", domain=domain, split=split)
    assert result.goals[0].vacuous and prove(result.certificate, exact=True).goals[0].vacuous


@pytest.mark.parametrize(
    "text",
    [
        "{x: [0, 1]} |- if x = 0 then y := a else y := b end => {}",
        "{x: true} |- y := x + 1; z := 1 => {}",
        "{x: [1, 5]} |- while not (x = 0) do x := xx - 1 end => {x: 7}",
        # The candidates for the parts claim results, which no run has.
        "{} |- nn => 41\n{} |- 1 => 1\n{} |- nn + 1 => 42\ngoal {} |- m := nn + 1 => {m: 42}",
        "bottom |- x := 1 => {x: 2}",
        "language xwhile\n{store: {p: 1}} |- out(!p) => bottom",
        "language c\n{x = 0} |- y = 1 / x; assert(0); => safe",
    ],
)
def test_every_run_gets_stuck(text):
    assert goal(text)["vacuous"] is True


@pytest.mark.parametrize(
    "text",
    [
        "{x: 0} |- while 0 = 0 do skip end => bottom",
        "{x: [0, 1] or true} |- y := x + 1 => {x: int or bool, y: [1, 2]}",
        "{x: [0, 1]} |- if x = 0 then y := a else y := 1 end => {x: int, y: 1}",
        f"{INVARIANTS}goal {{x: [0, inf]}} |- {LOOP} => {{x: 0}}",
        "{} |- nn => 1\ngoal {} |- 1 => 1",
    ],
)
def test_a_run_that_ends_or_goes_on_is_not_stuck(text):
    assert not {"vacuous", "warning"} & goal(text).keys()


def test_after_a_loop_that_is_not_known_to_end_there_is_only_a_warning():
    found = goal(f"{INVARIANTS}goal {{x: [0, inf]}} |- {LOOP}; y := xx => {{y: 7}}")
    assert "vacuous" not in found and "gets stuck or never ends" in found["warning"]
    assert [place["message"][:35] for place in found["stuck"]] == [
        'stuck: the filter read refuses "xx"'
    ]


@examples(60)
@given(while_programs, st.sampled_from([0, 1, True]), st.sampled_from([0, 2, False]))
def test_against_runs(term, x, y):
    from fixpoint import load_language

    text, anything = load_language("while").show(term), "int or bool"
    state = json.dumps({"x": x, "y": y}).replace('"', "")
    result = prove(
        f"{state} |- {text} => {{x: {anything}, y: {anything}, z: {anything}}}", language="while"
    )
    status = run(text, state=state, limits=Limits(max_steps=2000)).status
    if result.proved and result.goals[0].acyclic:
        assert result.goals[0].vacuous == (status == "stuck")
    assert not result.goals[0].vacuous or status == "stuck"
