"""Traces, stuck paths and their chains."""

import json
import random
from pathlib import Path

import pytest
import strategies
from hypothesis import assume, given
from random_skel import MODULE, Semantics, as_term, as_text, some_value

import fixpoint
from fixpoint import Limits, run
from fixpoint.concrete.paths.following import follow
from fixpoint.concrete.paths.states import states_of
from fixpoint.concrete.paths.stuck import DeadEnds
from fixpoint.concrete.running import evaluate
from fixpoint.support.limits import Budget
from rules.terms import same

CASES = Path(__file__).parents[1] / "cases" / "paths"
EXAMPLES = Path(__file__).parents[2] / "examples"
CHOICE = fixpoint.load_language(EXAMPLES / "choice")
CALLS = fixpoint.load_language(CASES / "calls")
LOCKS = fixpoint.load_language(CASES / "locks")
AB = "Take (A, Take (B, Give (B, Give (A, Done))))"
BA = "Take (B, Take (A, Give (B, Give (A, Done))))"


def followed(language, call):
    paths = follow(language, call, Budget(Limits(max_steps=3000)))
    return paths.limit, [answer.outputs[0] for answer in paths.root.answers.values()]


@given(strategies.xwhile_programs, strategies.xwhile_states)
def test_following_gives_the_results_of_the_engine(term, state):
    language = fixpoint.load_language("xwhile")
    limit, found = followed(language, call := language.call(term, state))
    assume(not limit)
    assert same(tuple(found), evaluate(language, call, Budget()).results)


@pytest.mark.parametrize("seed", range(12))
def test_following_gives_the_meaning_of_a_random_skel_file(tmp_path, seed):
    semantics, rng = Semantics(seed, first_order=False), random.Random(seed)
    (tmp_path / "x.sk").write_text(semantics.text, "utf-8")
    (tmp_path / "x.py").write_text(MODULE, "utf-8")
    language = fixpoint.load_language(tmp_path / "x.sk")
    for _ in range(6):
        state, term = some_value(rng, semantics.state), some_value(rng, "e")
        lines, text = [], f"eval_e {as_text(state)} {as_text(term)}"
        result = run(text, language=language, trace=lines.append)
        paths = result._report.followed
        expected = set(map(as_term, semantics.results(state, term)))
        assert {answer.outputs[0] for answer in paths.root.answers.values()} == expected
        assert lines and (expected or result._report.stuck.furthest)


def some_statement(rng, depth):
    """Its text, and its meaning: from a store to the next stores and the ways to be stuck."""
    kind = rng.choice(["set", "copy", "assume"] + ["seq", "either", "if"] * 2 * (depth > 0))
    x, y, n = rng.choice("ab"), rng.choice("abbac"), rng.randrange(3)
    if kind == "set":
        return f"{x} := choose(0, {n})", lambda s: [s | {x: v} for v in range(n + 1)]
    stuck = object()  # Tells this statement from an equal one.

    def ends(s):
        return [(stuck, tuple(sorted(s.items())))]

    if kind == "copy":
        return f"{x} := {y}", lambda s: [s | {x: s[y]}] if y in s else ends(s)
    if kind == "assume":
        return f"assume {x} < {n}", lambda s: [s] if s[x] < n else ends(s)
    (one, first), (other, second) = (some_statement(rng, depth - 1) for _ in range(2))
    if kind == "either":
        return f"either {one} or {other} end", lambda s: first(s) + second(s)
    if kind == "if":
        text = f"if {x} < {n} then {one} else {other} end"
        return text, lambda s: (first if s[x] < n else second)(s)
    return f"{one}; {other}", lambda s: [
        end for t in first(s) for end in (second(t) if type(t) is dict else [t])
    ]


def test_stuck_paths_are_those_that_brute_force_finds():
    rng, mixed = random.Random(0), 0
    for _ in range(150):
        text, meaning = some_statement(rng, 3)
        ends = meaning({"a": 0, "b": 1})
        result = run(text, language=CHOICE, state={"a": 0, "b": 1})
        assert result.stuck_paths == len({end for end in ends if type(end) is tuple}), text
        assert result.all_paths_followed
        mixed += bool(result.results and result.stuck_paths)
    assert mixed > 20


def test_the_command_warns_and_still_succeeds(cli):
    status, out, err = cli("run", "-l", EXAMPLES / "choice", "-e", "either x := y or x := 1 end")
    assert (status, out) == (0, "{x: 1}\n")
    assert "1 path gets stuck" in err and '-e:1:13: stuck: the filter read("y", {})' in err


@pytest.mark.parametrize("engine", ["compiled", "seminaive"])
def test_json_counts_them_and_shows_one(engine):
    result = run(EXAMPLES / "choice" / "dice.choice", language=CHOICE, engine=engine)
    stuck = json.loads(result.to_json())["stuck"]
    assert (result.status, result.explanation, stuck["paths"]) == ("ok", "", 36 - 4)
    assert stuck["refusals"][0]["filter"] == "isTrue" and stuck["complete"]
    assert "stuck" not in json.loads(run("x := choose(1, 2)", language=CHOICE).to_json())


@pytest.mark.parametrize(("second", "deadlocks"), [(AB, 0), (BA, 1)])
def test_a_thread_that_waits_is_not_stuck_but_a_deadlock_is(second, deadlocks):
    result = run(f"run (Free, Free) (Par ({AB}, {second}))", language=LOCKS)
    assert (result.text(), result.stuck_paths) == ("(Free, Free)", deadlocks)
    assert ("run(Held, Held," in result.warning) == bool(deadlocks)


@pytest.mark.parametrize(("second", "deadlocks"), [(AB, 0), (BA, 1)])
def test_a_branch_may_hand_over_to_a_helper(tmp_path, second, deadlocks):
    text = (CASES / "locks.sk").read_text().partition("val run")[0]
    text += """val run (s: locks) (p: prog) : locks = branch finish s p or go s p end
    val finish (s: locks) (p: prog) : locks = let Done = p in s
    val go (s: locks) (p: prog) : locks = let (s, p) = step s p in run s p"""
    (tmp_path / "x.sk").write_text(text)
    result = run(f"run (Free, Free) (Par ({AB}, {second}))", language=tmp_path / "x.sk")
    assert (result.status, result.stuck_paths) == ("ok", deadlocks)


def test_small_steps_in_skeletons():
    language = fixpoint.define_language(
        """flow n, next
        program task : n -> next
        program loop : n -> n
        constructor done : task
        constructor tick, spend : task -> task
        constructor both : (task, task) -> task
        constructor run : task -> loop
        filter ticked, spent : (n, task) -> next
        filter split : next -> (n, task)
        filter pair : (n, task, task) -> next
        filter never : n -> next
        filter ended : (n, task) -> n
        Done(done) := never(x_s) ?> x_o
        Tick(tick(t)) := ticked(x_s, t) ?> x_o
        Spend(spend(t)) := spent(x_s, t) ?> x_o
        Both(both(a, b)) :=
          [ H(x_s, a, r); split(r) ?> (m, c); pair(m, c, b) ?> x_o
          | H(x_s, b, q); split(q) ?> (k, d); pair(k, a, d) ?> x_o ]{x_o}
        Run(run(t)) :=
          [ ended(x_s, t) ?> x_o | H(x_s, t, r); split(r) ?> (m, u); H(m, run(u), x_o) ]{x_o}
        """,
        {
            "ticked": lambda n, t: (1, t),
            "spent": lambda n, t: (0, t) if n else None,
            "split": lambda pair: pair,
            "pair": lambda n, a, b: (n, fixpoint.Term("both", (a, b))),
            "never": lambda n: None,
            "ended": lambda n, t: n if str(t) == "both(done, done)" else None,
        },
    )
    assert run("run(both(tick(done), spend(done)))", language=language, state=0).stuck_paths == 0
    lost = run("run(both(tick(tick(done)), spend(spend(done))))", language=language, state=0)
    assert (lost.status, lost.stuck_paths) == ("ok", 1)


def test_a_guard_may_test_a_hook(tmp_path):
    (tmp_path / "x.sk").write_text(
        "type e = | T | F | If (e, e, e) | Or (e, e) | Bad\ntype v = | Yes | No\n"
        "val eval (t: e) : v = match t with | T -> Yes | F -> No\n"
        "| Or (a, b) -> branch eval a or eval b end\n"
        "| If (c, a, b) -> branch let Yes = eval c in eval a or let No = eval c in eval b end end"
    )
    for text, stuck in {"If (T, F, Bad)": 0, "If (Or (T, F), F, Bad)": 1, "Or (Bad, T)": 1}.items():
        result = run(f"eval ({text})", language=tmp_path / "x.sk")
        assert (result.status, result.stuck_paths) == ("ok", stuck), text


def test_an_order_of_evaluation_that_fails_is_a_stuck_path():
    result = run("any(up, down)", language=CALLS)
    assert (result.status, result.stuck_paths) == ("ok", 1)


def test_a_failure_in_a_procedure_names_its_callers():
    filler = "seq(up, seq(down, " * 40, "))" * 40
    text = 'seq(def("p", down),\nseq(def("q", {}\n  call("p"){}),\n{}\n    call("q"){}))'
    result = run(text.format(*filler, *filler), language=CALLS)
    assert result.explanation.startswith("<text>:1:14: stuck: the filter pred(")
    assert 'from <text>:3:3: call("p")   [Call, hook at calls.skel:18:37]' in result.explanation
    calls = [c for c in json.loads(result.to_json())["stuck"]["chain"] if c["skeleton"] == "Call"]
    assert [(c["file"], c["line"], c["column"]) for c in calls] == [
        ("<text>", 3, 3),
        ("<text>", 5, 5),
    ]
    assert len(result.explanation.splitlines()) < 12


def test_the_branch_that_got_furthest_is_blamed(tmp_path):
    explanation = run("picky", language=CALLS).explanation
    assert "pred({n: 0}) refused" in explanation and "never" not in explanation
    (tmp_path / "x.sk").write_text(
        "type nat = | Z | S nat\nval pred (n: nat) : nat = let S p = n in p\n"
        "val f (n: nat) : nat = branch let Z = n in n\n"
        "or let a = pred n in let b = pred a in\n  pred b\n"
        "or let a = pred n in let Z = a in a end"
    )
    explanation = run("f (S (S Z))", language=tmp_path / "x.sk").explanation
    assert "x.sk:2:31: stuck: Z does not match, in pred" in explanation
    assert "x.sk:5:3: f(S (S Z))" in explanation


def test_a_long_run_says_what_it_did_not_follow(monkeypatch):
    monkeypatch.setattr("fixpoint.api.stuck.FIRST_STEPS", 100)
    monkeypatch.setattr("fixpoint.api.stuck.UNASKED_STEPS", 500)
    loop = "i := 0; while i < 900 do i := i + 1 end; "
    for text in (f"{loop}x := y", f"{loop}either skip or x := y end"):
        short, whole = (run(text, language=CHOICE, all_paths=every) for every in (False, True))
        assert "--all-paths" in str(short) and not short.all_paths_followed
        assert whole.stuck_paths == 1 and "from <text>" in str(whole)
        assert "--all-paths" not in str(whole)
    assert run(f"{loop}either skip or i := 1 end", language=CHOICE).all_paths_followed


def graph(text, language):
    program = fixpoint.parse(text, language)
    call = program.language.call(program.term)
    return states_of(DeadEnds(follow(program.language, call, Budget())))


def test_the_graph_ends_in_the_results_and_the_stuck_states():
    rng = random.Random(1)
    for _ in range(60):
        text, meaning = some_statement(rng, 3)
        ends, states = meaning({"a": 0, "b": 1}), graph(f"a := 0; b := 1; {text}", CHOICE)
        results = {frozenset(state.result[0].items()) for state in states if state.result}
        assert results == {frozenset(end.items()) for end in ends if type(end) is dict}
        assert any(state.stuck for state in states) == any(type(end) is tuple for end in ends)
        assert all(bool(state.after) != bool(state.result or state.stuck) for state in states)


def test_paths_that_meet_in_a_loop_are_one_state():
    text = (
        "x := 0; while x < 3 do either x := x + 1 or x := choose(0, 2); assume x < 2 end end; skip"
    )
    assert [state.goal.inputs[0] for state in graph(text, CHOICE) if state.stuck] == [{"x": 2}]


def test_a_loop_of_small_steps_is_drawn_though_it_is_no_tail_call():
    direct = graph(f"run (Free, Free) (Par ({AB}, {BA}))", LOCKS)
    wrapped = graph(f"let (a, b) = run (Free, Free) (Par ({AB}, {BA})) in a", LOCKS)
    assert len(wrapped) == len(direct) + 1


def traced(text, **options):
    lines = []
    return run(text, trace=lines.append, **options), [" ".join(line.split()) for line in lines]


def test_a_trace_has_places_and_changes():
    result, lines = traced("x := 1;\nwhile not (x = 3) do\n  x := x + 1\nend", trace_only="asn")
    assert result.results == ({"x": 3},)
    assert lines == [
        "1:1 │ x := 1 with {} => x: 1",
        "3:3 │ x := x + 1 => x: 1 → 2",
        "3:3 │ x := x + 1 => x: 2 → 3",
    ]


def test_a_trace_is_limited_by_depth_and_loops_stay_level():
    _, lines = traced("while not (x = 50) do x := x + 1 end", state={"x": 0}, trace_depth=0)
    assert len(lines) == 51 and not any("│" in line for line in lines)
    assert "with x: 49 → 50" in lines[-1]


def test_a_trace_of_an_endless_run_comes_before_the_limit(cli):
    endless = "x := 0; while 0 = 0 do x := x + 1 end"
    status, out, err = cli("run", "-e", endless, "--trace-only", "Asn", "--max-steps", 900)
    assert status == 3 and "x: 20 → 21" in out and "--max-steps" in err


def test_trace_flags(cli):
    status, out, err = cli("run", "-e", "x := y", "--trace", "--json")
    assert (status, json.loads(out)["status"]) == (1, "stuck") and "no result: the filter" in err
    status, _, err = cli("run", "-e", "skip", "--trace-only", "whle")
    assert status == 2 and "did you mean while?" in err
    assert cli("run", EXAMPLES / "c", "--trace").status == 2


def test_a_deep_run_needs_no_stack():
    assert "1:" in run("skip; " * 2000 + "x := y").explanation
    assert run("x := " + "1 + (" * 1500 + "y" + ")" * 1500).stuck_paths == 1
