import json
from itertools import product
from pathlib import Path
from random import Random

import pytest
import strategies
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from fixpoint import Abstraction, InputError, Limits, analyze, define_language, prove
from fixpoint.concrete.running import evaluate
from fixpoint.loading.language import Call
from fixpoint.loading.loading import BUNDLED
from fixpoint.proofs.certification import Rejected
from fixpoint.search import inference
from fixpoint.support.limits import Budget
from lattices import FiniteSets

COUNTDOWN = "while not (x = 0) do x := x - 1 end"
CHOICE = Path(__file__).parents[2] / "examples" / "choice"
METHODS = [{}, {"max_parts": 2}, {"split": False}, {"split": False, "path_sensitive": True}]


@pytest.mark.parametrize(
    ("arguments", "result"),
    [
        ([COUNTDOWN, "--state", "{x: [0, inf]}"], "{x: 0}"),
        ([COUNTDOWN, "--state", "{x: [0, inf]}", "--no-split"], "{x: int}"),
        (["x := 0; while not (x = 10) do x := x + 1 end"], "{x: 10}"),
        (["x := 0; while not (x + 1 = 10) do x := x + 1 end"], "{x: 9}"),
        (["x := 0; while x = 0 do skip end"], "bottom"),
        (["if 0 = 0 then x := 1 else x := 2 end", "--no-split"], "{x: [1, 2]}"),
        (["if 0 = 0 then x := 1 else x := 2 end", "--no-split", "--path-sensitive"], "{x: 1}"),
    ],
)
def test_known_results(cli, arguments, result):
    status, out, _ = cli("analyze", "--json", "-e", *arguments)
    expected = {"result": result, "certified": True, "assertions": []}
    assert status == 0 and json.loads(out).items() >= expected.items()


def test_parts_stay_apart_up_to_the_bound():
    program = "if x = 0 then y := 1 else y := 0 end; if y = 1 then z := x else z := 0 end"
    assert "z: 0" in analyze(program, state="{x: int}").result
    assert "z: int" in analyze(program, state="{x: int}", max_parts=1).result


def test_the_report_claims_no_more_than_it_knows():
    program = "x := b + 1;\nif 0 = 1 then x := 2 end;\nwhile x = 1 do x := y end"
    result = analyze(program, state="{b: [0, 9] or true}")
    assert [(r.place.text, r.message) for r in result.stuck] == [
        ("b + 1", "may get stuck: the filter isInt refuses true"),
        (
            "y",
            'stuck if a run gets this far: the filter read refuses "y", {b: [0, 9] or true, x: 1}',
        ),
    ]
    assert [remark.place.text for remark in result.unreachable] == ["x := 2"]
    assert [a.state for a in result.invariants] == ["{b: [0, 9] or true, x: [1, 10]}"]


def test_equal_statements_keep_their_own_states():
    loop = "while not (x = 2) do x := x + 1 end"
    result = analyze(f"x := 0; {loop}; x := -5; {loop}")
    assert [a.state for a in result.invariants] == ["{x: [0, 2]}", "{x: [-5, 2]}"]
    assert not result.unreachable


def test_a_dangling_location_may_get_stuck():
    state = "{store: {p: loc(0) or loc(7)}, heap: {0: 1}}"
    (remark,) = analyze("x := !p", language="xwhile", state=state).stuck
    assert remark.message.startswith("may get stuck: the filter get refuses")


def test_an_allocating_loop_with_an_exception():
    loop = "while 0 = 0 do p := ref(i); i := i + 1; if i = 5 then throw end end"
    program = f"i := 0; try {loop} catch out(i) end"
    result = analyze(program, language="xwhile")
    assert "raised: false" in result.result and "output: [5]" in result.result


def test_a_users_language():
    program = "x := choose(0, 9); while x < 100 do either x := x + 1 or x := x + 3 end end"
    assert analyze(program, language=CHOICE).result == "{x: [100, 102]}"


def while_with(declarations):
    base = fixpoint.load_language("while")
    names = {**base.module.names, "DOMAINS": {"intervals": base.abstraction()}}
    return define_language(BUNDLED["while"].read_text("utf-8") + declarations, names)


def test_hooks_that_build_terms_recur_through_each_other():
    language = while_with("""constructor until : (stat, expr) -> stat
        Until(until(s, e)) := H(x_s, seq(s, if(e, skip, until(s, e))), x_o)""")
    program = 'until(asn("x", add(var("x"), const(1))), eq(var("x"), const(7)))'
    assert analyze(program, language=language, state="{x: 0}").result == "{x: 7}"
    with pytest.raises(InputError, match="matches no program point"):
        analyze(program, language=language, domain="intervals", split=False)


def test_hooks_that_build_ever_larger_terms_are_refused():
    language = while_with(
        "constructor grow : stat -> stat\nG(grow(s)) := H(x_s, grow(seq(s, s)), x_o)"
    )
    with pytest.raises(InputError, match="ever larger"):
        analyze("grow(skip)", language=language)


@pytest.mark.parametrize("method", METHODS)
def test_a_subterm_that_runs_twice_at_each_of_thirty_levels(method):
    language = while_with(
        "constructor twice : stat -> stat\nT(twice(s)) := H(x_s, s, m); H(m, s, x_o)"
    )
    program = "twice(" * 30 + 'asn("x", add(var("x"), const(1)))' + ")" * 30
    assert analyze(program, language=language, state="{x: 0}", **method).result.endswith("inf]}")


def test_lambda_has_a_hook_with_no_point(cli):
    status, _, err = cli("constraints", "-l", "lambda", "-e", r"(\x. x) 1")
    assert status == 2 and "H(e', body, x_o) of App matches no program point" in err
    status, out, _ = cli("analyze", "-l", "lambda", "-e", r"(\x. x) 1")
    assert status == 0 and "result: 1" in out


def test_ten_nested_loops():
    program = "s := s + 1"
    for level in range(10):
        i = f"i{level}"
        program = f"{i} := 0; while not ({i} = 10) do {program}; {i} := {i} + 1 end"
    result = analyze(program, state="{s: 0}", limits=Limits(max_steps=300_000))
    assert "i9: 10" in result.result


def test_thirty_conditionals():
    program = "; ".join(f"if x{n} = 0 then s := s + 1 else s := s + 2 end" for n in range(30))
    state = "{s: 0, " + ", ".join(f"x{n}: int" for n in range(30)) + "}"
    assert "s: [30, 60]" in analyze(program, state=state, limits=Limits(max_steps=100_000)).result


def test_hints_give_what_inference_misses(cli, tmp_path):
    loop = "while not (x = 6) do x := x + 2; y := y + 1 end"
    program, hints = f"x := 0; {loop}", tmp_path / "hints.proof"
    assert "y: 3" not in analyze(program, state="{y: 0}").result
    lines = [f"{{x: {2 * n}, y: {n}}} |- $t => {{x: 6, y: 3}}" for n in range(4)]
    hints.write_text(
        "\n".join(["language while", f"term t = {loop}", *lines, "{x: 1} |- skip => {x: 2}"])
    )
    status, out, err = cli("analyze", "-e", program, "--state", "{y: 0}", "--hints", hints)
    assert status == 0 and "result: {x: 6, y: 3}" in out and "unreachable" not in out
    assert "not proved, and was not used: {x: 1} |- skip" in err


def test_a_solver_that_is_wrong_gives_no_result(monkeypatch):
    monkeypatch.setattr(inference.Inference, "_ascend", inference.Inference._settle)
    with pytest.raises(Rejected):
        analyze("x := 0; while not (x = 10) do x := x + 1 end")


def test_a_limit_is_no_result(cli, tmp_path):
    out = tmp_path / "out.proof"
    arguments = ("-e", COUNTDOWN, "--state", "{x: 9}", "--json", "--certificate", out)
    status, printed, err = cli("analyze", *arguments, "--max-steps", "5")
    assert status == 3 and "--max-steps" in err and not out.exists()
    assert json.loads(printed).items() >= {"result": None, "certified": False}.items()
    assert cli("analyze", *arguments).status == cli("prove", out, "--exact").status == 0


def is_sound(language, domain, term, start, method, random):
    """The certificate passes, and sampled runs keep to the result and to every state shown."""
    sorts = language.abstraction(domain).sorts
    sort = language.semantics.sort_of(term.constructor)
    states, results = sorts[sort.input], sorts[sort.output]
    result = analyze(term, language=language, domain=domain, state=states.show(start), **method)
    assert prove(result.certificate, language=language, exact=True).proved
    shown = {a.place: states.read(a.state) for a in result.states if a.place}
    dead = {remark.place for remark in result.unreachable if remark.place}
    for _ in range(0 if states.is_bottom(start) else 4):
        call = Call("triple", (states.member(start, random.randint), term))
        outcome = evaluate(language, call, Budget(Limits(max_steps=2000)), derive=True)
        assert all(results.contains(results.read(result.result), v) for v in outcome.results)
        for d in outcome.record.triples():
            assert d.term.place not in dead
            if d.term.place in shown and d.term.constructor != "skip":
                assert states.contains(shown[d.term.place], d.state)


@pytest.mark.parametrize("name", ["while", "xwhile"])
@given(st.data(), st.sampled_from(METHODS), st.randoms(use_true_random=True))
def test_random_programs(name, data, method, random):
    language = fixpoint.load_language(name)
    domain = data.draw(st.sampled_from(["intervals", "signs", "congruences"]))
    drawn = data.draw(getattr(strategies, f"{name}_programs"))
    term = language.parse(language.show(drawn))
    states = language.abstraction(domain).sorts[language.semantics.sort_of("skip").input]
    store = {name: random.randint(-1, 2) for name in "xyz"}
    defined = language.state(store if name == "while" else {"store": store, "input": [1]})
    start = states.join(states.sample(random.randint), states.abstract(defined))
    with pytest.MonkeyPatch.context() as patch:
        if random.random() < 0.3:
            patch.setattr(inference, "NEST_STEPS", -(10**9))
        is_sound(language, domain, term, start, method, random)


@examples(150)
@given(strategies.random_languages, st.sampled_from(METHODS))
def test_random_languages(drawn, method):
    """Left and non-tail recursion too, over sets of values with the best abstract filters."""
    sorts = {sort: FiniteSets(strategies.VALUES[sort]) for sort in "ab"}

    def best(signature):
        def apply(*inputs):
            rows = [
                row
                for given in product(*(strategies.VALUES[sort] for sort in signature.inputs))
                if all(
                    sorts[s].contains(a, x) if s in sorts else a == x
                    for s, a, x in zip(signature.inputs, inputs, given, strict=True)
                )
                for row in drawn.tables[signature.name][repr(given)]
            ]
            outputs = [
                _joined(sorts[sort], column) if sort in sorts else column[0]
                for sort, column in zip(signature.outputs, zip(*rows, strict=True), strict=False)
            ]
            if not rows:
                return Abstraction(sorts, {}).refusal(signature)
            return outputs[0] if len(outputs) == 1 else tuple(outputs) or True

        return apply

    language = drawn.load()
    filters = {signature.name: best(signature) for signature in drawn.semantics.filters}
    language.module.names["DOMAINS"] = {"sets": Abstraction(sorts, filters)}
    states = sorts[drawn.semantics.sort_of(drawn.term.constructor).input]
    start = states.join(states.abstract(drawn.state), states.sample(Random(0).randint))
    try:
        is_sound(language, None, drawn.term, start, method, Random(0))
    except InputError as error:
        assert "matches no program point" in error.message


def _joined(domain, values):
    joined = domain.bottom
    for value in values:
        joined = domain.join(joined, domain.abstract(value))
    return joined
