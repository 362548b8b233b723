"""Queries about programs, from Python and from the command line."""

import json
from pathlib import Path

import oracle
import pytest
from effort import examples
from hypothesis import assume, given
from strategies import random_languages, stores, while_programs

from fixpoint.api.query import query
from fixpoint.concrete.queries.states import MAX_STATES
from fixpoint.loading.language import Program
from fixpoint.loading.loading import parse
from rules.text.errors import InputError
from rules.text.notation import show

COUNTDOWN = "while not (x = 0) do x := x - 1 end"
CASES = Path(__file__).parents[1] / "cases" / "run"


def column(answers):
    return [show(value) for (value,) in answers.rows]


@examples(30)
@given(random_languages)
def test_triples_calls_and_premises_are_those_of_the_oracle(drawn):
    language = drawn.load()
    try:
        calls = oracle.demanded(language, drawn.state, drawn.term, 60)
    except oracle.TooLarge:
        assume(False)
    triples = ([[], *oracle.chain(language, drawn.state, drawn.term)])[-1]

    def ask(goal):
        return query(Program(language, drawn.term), goal, state=(drawn.state,)).rows

    assert oracle.strict_set(ask("triple(S, T, R)")) == oracle.strict_set(triples)
    assert oracle.strict_set(ask("called(S, T)")) == oracle.strict_set(calls)
    premises = ask("premise(S, T, R, S2, T2, R2)")
    assert oracle.strict_set(row[3:] for row in premises) <= oracle.strict_set(triples)
    for triple in triples:
        own = [row[3:] for row in premises if oracle.strict(row[:3]) == oracle.strict(triple)]
        derived = oracle.immediate_consequence(language, own, [triple[:2]])
        assert oracle.strict(triple) in oracle.strict_set(derived)


def test_premises_are_direct_and_see_through_branches():
    answers = query(COUNTDOWN, "program(P), premise({x: 1}, P, _, _, T, _), T = T")
    assert {row[1].constructor for row in answers.rows} == {"neg", "asn", "while"}


def test_which_start_states_give_a_result():
    program = "if x = 2 then y := 1 else y := x + x end; x := 0"
    answers = query(program, "result(S, {x: 0, y: 1})", state="{x: [0, 9]}")
    assert answers.rows == [({"x": 2},)]


def test_values_at_the_head_of_a_loop_that_never_ends():
    program = "while 0 = 0 do if x = 2 then x := 0 else x := x + 1 end end"
    answers = query(program, "called(_S, while(_, _)), lookup(_S, x, X)", state={"x": 0})
    assert column(answers) == ["0", "1", "2"]


def test_equal_subterms_at_different_places_are_told_apart():
    program = "if x = 0 then\n  y := 1\nelse\n  y := 1\nend"
    goal = "subterm(_P, asn(_, _)), not ran(_P), line(_P, L), point(_P, Path)"
    assert query(program, goal, state="{x: 0}").rows == [(4, "3")]
    assert query(program, goal, state="{x: 1}").rows == [(2, "2")]
    assert query(program, goal, state="{x: 0..1}").rows == []
    goal = "subterm(_If, if(_, _, _)), child(_If, N, _P), reached(_P, {x: 1})"
    assert column(query(program, goal, state="{x: 0..1}")) == ["1", "3"]


@examples(50)
@given(while_programs, stores)
def test_the_points_that_ran_are_the_objects_that_the_oracle_visits(term, store):
    program, visited = parse(str(parse(term))), []
    language = program.language

    def run(state, term):
        visited.append(term)
        assume(len(visited) < 150)
        skeleton = language.semantics.skeleton[term.constructor]
        start = {"x_s": state} | dict(zip(skeleton.variables, term.args, strict=True))
        return [final["x_o"] for final in oracle.environments(language, skeleton.body, start, run)]

    run(store, program.term)
    occurrences = set(map(id, program.term.bottom_up()))
    ran = {id(point.term) for (point,) in query(program, "ran(P)", state=store).rows}
    assert ran == occurrences.intersection(map(id, visited))


def test_the_body_of_a_closure_runs_when_it_is_applied():
    program = r"let f = \x. x + 1 in let g = \y. y + 2 in f 3"
    answers = query(program, "subterm(P, add(_, _)), not ran(P)", language="lambda")
    assert column(answers) == ["1:34-1:38"]


def test_two_programs_are_compared_on_a_range():
    goal = "result(S, _R), not triple(S, `if x = 3 then y := 0 else y := x + x end`, _R)"
    assert column(query("y := x + x", goal, state={"x": range(6)})) == ["{x: 3}"]


def test_a_users_demand_does_not_enter_what_unbound_inputs_range_over():
    goal = "triple({y: 5}, `y`, _), triple(S, _, _)"
    assert column(query("skip", goal)) == ["{}"]


def test_the_order_of_literals_does_not_matter():
    one, other = "triple(_S, _T, _R)", "triple(_R, _T, R)"
    for goal in (f"{one}, {other}, program(_T)", f"program(_T), {other}, {one}"):
        assert column(query("x := x + 1", goal, state="{x: 0}")) == ["{x: 2}"]


def test_one_is_not_true():
    assert column(query("skip", "result(_, R)", states=["{x: 1}", "{x: true}"])) == [
        "{x: 1}",
        "{x: true}",
    ]


def test_filters_are_predicates_and_ours_win_a_clash():
    assert query("skip", 'write("x", {}, 3, _S), read("x", _S, V), isInt(V, _)').rows == [(3,)]
    goal = 'lookup({x: 1}, x, A), language_lookup("x", {x: 2}, B)'
    assert query("1", goal, language="lambda").rows == [(1, 2)]


@pytest.mark.parametrize(
    "goal",
    [
        "result(_, _R), lookup(_R, output, [7, 8])",
        "result(_, _R), lookup(_R, store, _S), _S = {p: loc(0)}",
        "result(_, _R), lookup(_R, output, _O), _O != [7], lookup(_O, 1, 8)",
        "result({input: [3, 4]}, {raised: false, input: [], output: [7, 8], "
        "store: {p: loc(0)}, heap: {0: 7}})",
        "s({input: [1, 1]}). s(_S), program(_P), triple(_S, _P, _R), lookup(_R, output, [2, 3])",
        "result(_, _R), not lookup(_R, output, [7, true])",
    ],
)
def test_constants_match_values_as_they_print(goal):
    assert query(CASES / "effects.xwhile", goal, state="{input: [3, 4]}")


@pytest.mark.parametrize(
    ("language", "state", "count"),
    [
        ("while", "{x: [0, 9]}", 10),
        ("while", "{x: -1..1, y: [1, 2], b: bool}", 12),
        ("while", '{"x": [2, 3]}', 2),
        ("while", {"x": range(0, 10, 5), "y": [1, 2]}, 4),
        ("while", {f"x{i}": [0, int(i < 2)] for i in range(12)}, 4),
        ("xwhile", "{input: [1, 2]}", 1),
        ("xwhile", "{input: [1, 2], store: {x: [0, 4]}}", 5),
        ("xwhile", "{input: [0..2, [5, 6]]}", 6),
    ],
)
def test_ranges(language, state, count):
    assert len(query("skip", "start(S)", language=language, state=state)) == count


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ("{x: 3..1}", "empty"),
        ("{x: [3, 1]}", "must be an integer"),
        ("{x: 0..}", "unexpected character"),
        ("{x: [0, inf]}", "must be an integer"),
        ('{x: [0, 1], y: "a"}', 'not "a"'),
        (f"{{x: 0..{10**30}}}", f"{MAX_STATES:,}"),
        ("{x: 0..1000, y: 0..1000}", f"{MAX_STATES:,}"),
    ],
)
def test_bad_ranges(state, cause):
    with pytest.raises(InputError, match=cause):
        query("skip", "start(S)", state=state)


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ("tripel(S, T, R)", "did you mean triple"),
        ("triple(S, T)", "triple has 3 arguments"),
        ("triple(S, whle(_, _), R)", "did you mean while"),
        ("triple(S, while(_), R)", "has 2 arguments"),
        ("triple(S, asn(x, _), R)", 'write "x"'),
        ('triple(S, "skip", R)', "backquotes"),
        ("triple({}, `x := `, R)", "expected"),
        ('triple({x: "a"}, T, R)', "must be an integer"),
        ("triple(1, 2, 3). start(S)", "belongs to the language"),
        ("isInt(X, Y)", "needs a value for X"),
    ],
)
def test_mistakes(cli, goal, cause):
    status, out, err = cli("query", "-e", "skip", goal)
    assert (status, out) == (2, "")
    assert cause in err and err.startswith("<query>:1:")


def test_json_and_exits(cli, tmp_path):
    rules = tmp_path / "mine.dl"
    rules.write_text("% starts that end\nends(X) :- result(S, _), lookup(S, x, X).", "utf-16")
    program = tmp_path / "p.while"
    program.write_text("if x = 1 then y := z end")
    options = "--rules", rules, "--state", "{x: 0..1}", "--state", "{x: 7}"
    status, out, _ = cli("query", program, "ends(X)", "--json", *options)
    assert (status, json.loads(out)["answers"]) == (0, [{"X": 0}, {"X": 7}])
    assert cli("query", program, "ends(1)", *options)[:2] == (1, "no\n")
    assert cli("query", "-", "result(_, {})", stdin=b"skip")[:2] == (0, "yes\n")
    assert cli("query", program).status == 2


@pytest.mark.parametrize("steps", [2, 3000])
def test_a_limit_marks_the_answers_incomplete(cli, steps):
    options = "--state", "{x: [-1, 1]}", "--max-steps", steps, "--json"
    status, out, _ = cli("query", "-e", COUNTDOWN, "result(S, _)", *options)
    document = json.loads(out)
    assert (status, document["complete"]) == (3, False)
    assert len(document["answers"]) == (2 if steps > 2 else 0)


def test_a_limit_does_not_pass_for_no_result(cli):
    options = "--state", "{x: [-1, 1]}", "--max-steps", 3000
    status, out, _ = cli("query", "-e", COUNTDOWN, "start(S), not result(S, _)", *options)
    assert status == 3 and out.startswith("incomplete: 0 answers")


@pytest.mark.parametrize("goal", ["triple(_, `x := 1`, _)", "triple({}, `x := 1`, _)"])
def test_why_gives_the_derivation(goal):
    assert str(query("x := 1", goal, why=True)).split("\n") == [
        "{} |- x := 1 => {x: 1}   [Asn]",
        "  {} |- 1 => 1   [Lit]",
        "yes",
    ]


SKEL = Path(__file__).parents[2] / "examples" / "skel"


def test_a_skel_file_is_queried_by_its_own_relations():
    def ask(goal):
        answers = query("times (S Z) (S Z)", goal, language=SKEL / "nat.sk")
        return json.loads(answers.to_json())["answers"]

    assert ask("result(_, R)") == [{"R": "S Z"}]
    assert ask("plus(A, _, _)") == [{"A": "S Z"}, {"A": "Z"}]
    assert ask("plus(`S Z`, S('Z'), R)") == [{"R": "S (S Z)"}]
    assert ask("premise(times(_, _, _), plus(A, _, _))") == [{"A": "S Z"}]
    assert ask("called(times(A, _)), not called(plus(A, _))") == []
