"""The commands around symbolic triples: explore, rules, run --integers and suites."""

import json
from pathlib import Path

import pytest
import z3

import fixpoint
from fixpoint import InputError, Limits, iterations

CASES = Path(__file__).parents[1] / "cases" / "symbolic"
TRANSFER = "while not (x = 0) do x := x - 1; y := y + 1 end"
START = "{x: N, y: 0} where N >= 0"


def proof(*triples):
    return "\n".join(["language while", "domain symbolic", f"term t = {TRANSFER}", *triples])


def explored(cli, *arguments):
    status, out, _ = cli("explore", *arguments, "--json")
    return status, json.loads(out)


@pytest.fixture
def asking(tmp_path, monkeypatch):
    """A language in which `ask()` is any integer."""
    monkeypatch.chdir(tmp_path)
    fixpoint.new("asking")
    additions = {
        "skel": "constructor ask : () -> expr\nfilter anything : () -> int\n"
        "Ask(ask()) := anything() ?> x_o",
        "py": "import fixpoint\ndef anything():\n    yield from fixpoint.any_integer()",
        "lark": '%extend atom: "ask" "(" ")" -> ask',
    }
    for suffix, text in additions.items():
        with open(f"asking/asking.{suffix}", "a") as file:
            print(text, file=file)
    return "asking"


@pytest.mark.parametrize("exact", [False, True])
def test_explore_drops_what_prove_drops(cli, exact):
    flags = ["--exact"] * exact
    status, found = explored(cli, CASES / "supplied.proof", *flags)
    verdict = json.loads(cli("prove", CASES / "supplied.proof", "--json", *flags).out)
    assert (status, found["kind"], found["proved"]) == (0, "descending", True)
    fallen = [
        (triple["line"], number)
        for number, dropped in enumerate(found["rounds"], 1)
        for triple in dropped
        if not triple["filled_in"]
    ]
    assert fallen == [(t["line"], t["round"]) for t in verdict["dropped"]] == [(6, 1)]
    assert all(triple["reason"] for dropped in found["rounds"] for triple in dropped)
    assert [t["line"] for t in found["left"] if t["role"] == "triple"] == [5, 7]


def test_the_lines_of_a_certificate_fall_one_after_another():
    """Y >= 0 rests on X >= 1, which is false, and the goal on both."""
    lines = [
        "format 2\nlanguage while\ndomain symbolic",
        "term t = while not (x = 0) do y := y + x; x := x - 1 end",
        "goal {x: N, y: 0} where N >= 1 |- $t => {x: 0, y: R} where R >= 0",
        "invariant {x: X, y: Y} where X >= 1, Y >= 0 |- $t",
    ]
    found = fixpoint.explore("\n".join(lines), exact=True)
    states = [[triple.state.partition("where ")[2] for triple in each] for each in found.rounds]
    assert (found.status, states) == ("not proved", [["X >= 1"], ["Y >= 0"], ["N >= 1"]])
    assert [*iterations.descending_chain("\n".join(lines), exact=True)] == [*found.rounds]


def test_what_is_left_of_the_guesses_holds_in_every_run(cli):
    status, found = explored(cli, "-e", TRANSFER, "--state", START)
    assert (status, found["kind"], found["result"]) == (0, "descending", "{x: 0, y: N}")
    formulas = [
        t["state"].partition("where ")[2] for t in found["left"] if t["role"] == "invariant"
    ]
    plain = [f.replace(" = ", " == ") for f in formulas if "implies" not in f and f != "false"]
    assert len(plain) > 2
    for n in 0, 1, 7, 500:
        for x in range(n + 1):
            point = {"N": n, "X": x, "Y": n - x}
            assert all(eval(formula.replace("mod", "%"), point) for formula in plain)


def test_explore_turns_to_symbolic_where_no_other_domain_suits(cli):
    for arguments in (
        ("-l", "lambda", "-e", r"(\f. f f) (\x. x)", "--analyze"),
        ("-l", CASES / "proc", "-e", "x := 1", "--analyze"),
        ("-e", "x := 1", "--domain", "symbolic"),
        ("-l", CASES / "count", CASES / "skel.proof"),
    ):
        status, found = explored(cli, *arguments)
        assert (status, found["kind"]) == (0, "descending"), arguments


def test_a_limit_is_no_verdict(cli):
    status, found = explored(cli, CASES / "nested.proof", "--max-steps", 5)
    assert (status, found["status"], found["proved"]) == (3, "limit", False)


def test_the_operators_refuse_symbolic_triples():
    text = proof(f"{START} |- $t => {{x: 1, ...}}")
    (dropped,) = iterations.descending_chain(text)
    for refused in lambda: iterations.candidates(text), lambda: iterations.H_sharp(dropped):
        with pytest.raises(InputError, match="need a hand-written domain"):
            refused()


def answer(text):
    solver = z3.SolverFor("HORN", ctx=z3.Context())  # Earlier tests must not steer its search.
    solver.set(rlimit=5_000_000)
    solver.from_string(text)
    return solver.check()


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        (["{x: 0, y: R} where R >= 0"], z3.sat),
        (["{x: 0, y: N + 1}"], z3.unsat),
        (["{x: 0, y: R} where R >= 0", "{x: 0, ...}"], z3.sat),
        (["{x: 0, ...}", "{x: 0, y: R} where R < 3"], z3.unsat),
        (["{x: 0}"], z3.unsat),
    ],
)
def test_z3_reads_the_clauses_of_goals(results, expected):
    text = proof(*(f"goal {START} |- $t => {result}" for result in results))
    assert answer(fixpoint.rules(layer="symbolic", program=text, format="smtlib").text) == expected


@pytest.mark.parametrize(("name", "expected"), [("mccarthy", z3.sat), ("false-mccarthy", z3.unsat)])
def test_z3_reads_the_clauses_of_procedures(cli, name, expected):
    flags = "--layer", "symbolic", "--format", "smtlib"
    found = answer(cli("rules", CASES / "proc", CASES / f"{name}.proof", *flags).out)
    if found == z3.unknown and z3.get_version() < (5,):
        pytest.skip("this older Horn solver reads the clauses, but gives up on them")
    assert found == expected


@pytest.mark.parametrize(("bound", "expected"), [(5, z3.sat), (4, z3.unsat)])
def test_the_assertions_of_a_program_are_its_queries(bound, expected):
    text = f"int main() {{ int i = 0; while (i < 5) i++;\n assert(i <= {bound}); }}"
    found = fixpoint.rules("c", layer="symbolic", program=text, format="smtlib")
    assert answer(found.text) == expected


def test_the_clauses_are_in_the_programs_names(cli):
    flags = "--layer", "symbolic", "-e", TRANSFER, "--state", START
    status, out, _ = cli("rules", *flags)
    assert status == 0 and cli("rules", "while", *flags).out == out
    assert "loop1(N, 0, N) :- N >= 0." in out
    assert "loop1(X - 1, Y + 1, N) :- " in out


def test_the_text_is_not_exponential_in_the_branches():
    state = "{" + ", ".join(f"a{n}: A{n}" for n in range(20)) + ", s: 0}"
    text = "; ".join(f"if a{n} = s then s := s + 1 else s := s + 2 end" for n in range(20))
    assert len(fixpoint.rules(layer="symbolic", program=text, state=state).text) < 20_000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("rules",), "give a language"),
        (("rules", "while", "--layer", "symbolic"), "needs a program"),
        (("rules", "while", "--format", "smtlib"), "go with --layer symbolic"),
        (("rules", "while", "-e", "skip"), "go with --layer symbolic"),
        (("rules", "while", "a", "b"), "b is one too many"),
        (
            ("rules", "--layer", "symbolic", "-e", "skip", "--format", "prolog"),
            "datalog and smtlib",
        ),
        (("rules", "--layer", "symbolic", CASES.parent / "prove" / "countdown.proof"), "hand-"),
        (("run", "-e", "skip", "--integers", "1,,2"), "--integers:1:3: expected integers"),
        (("explore", CASES / "gauss.proof", "--integers", "1"), "goes with a run"),
        (("audit", CASES / "proc"), "domain symbolic"),
        (("audit", "while", "--domain", "symbolic"), "needs a hand-written domain"),
        (("constraints", "-l", CASES / "proc", "-e", "x := 1", "--solve"), "domain symbolic"),
        (("analyze", "-e", "skip", "--domain", "symbolc"), "mean symbolic?"),
        (("analyze", "-l", CASES / "proc", "-e", "x := 1", "--domain", "signs"), "only symbolic"),
        (("prove", CASES / "gauss.proof", "--domain", "intervals"), "`domain symbolic`"),
    ],
)
def test_refusals(cli, arguments, words):
    status, _, err = cli(*arguments)
    assert status == 2 and words in err


@pytest.mark.parametrize("engine", ["compiled", "seminaive", "pydatalog"])
def test_a_run_draws_the_given_integers(asking, engine):
    for integers in [3, 5], "-1, 4":
        found = fixpoint.run("ask() + ask()", language=asking, integers=integers, engine=engine)
        assert sorted(found.results) == ([6, 8, 10] if integers == [3, 5] else [-2, 3, 8])


def test_stuck_paths_are_followed_on_the_given_integers(asking):
    found = fixpoint.run("x := ask(); while x do x := y end", language=asking, integers=[0, 2])
    assert (found.status, found.stuck_paths, found.all_paths_followed) == ("ok", 1, True)


def test_the_flag_is_named_only_where_it_helps(asking):
    limits = Limits(max_steps=500)
    assert "--integers" in fixpoint.run("ask()", language=asking, limits=limits).explanation
    assert "--integers" in fixpoint.explore("ask()", language=asking, limits=limits).explanation
    assert fixpoint.explore("ask()", language=asking, integers=[1]).status == "ok"
    endless = "x := 1; while x do x := x + 1 end"
    assert "--integers" not in fixpoint.run(endless, language=asking, limits=limits).explanation
    assert "changed nothing" in fixpoint.run("1", language=asking, integers=[1]).note
    with pytest.raises(InputError, match="list of one integer"):
        fixpoint.run("ask()", language=asking, integers=[True])


def test_a_counterexample_is_replayed_with_its_flags(asking):
    text = "domain symbolic\n{} |- x := ask() - 40 => {x: R} where R != 2"
    (goal,) = json.loads(fixpoint.prove(text, language=asking).to_json())["goals"]
    integers = goal["counterexample"]["integers"]
    assert {"x": 2} in fixpoint.run("x := ask() - 40", language=asking, integers=integers).results


def test_suites(cli, asking):
    status, out, _ = cli("prove", CASES / "transfer.proof", CASES / "false-needle.proof")
    assert status == 1 and "1 proved" in out and "1 false" in out
    for name in "ab":
        Path(name).write_text("x := ask()")
    status, out, _ = cli("run", "-l", asking, "a", "b", "--integers=-7")
    assert status == 0 and out.count("{x: -7}") == 2
