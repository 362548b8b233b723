"""Test files: verdicts, differences, coverage and located errors."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import fixpoint

EXAMPLES = Path(__file__).parents[2] / "examples"
CHOICE, NAT, LOOPS = EXAMPLES / "choice", EXAMPLES / "skel/nat.sk", EXAMPLES / "skel/loops.sk"
FOREVER = "x := 0; while 0 = 0 do x := x + 1 end"


@pytest.mark.parametrize(
    ("language", "right", "wrong"),
    [
        ("while", "{x: 3} |- x := x - 1 => {x: 2}", "{x: 3}"),
        ("while", '{} ⊢ x := 1 ⇓ {"x": 1}', "{x: true}"),
        ("while", "|- x := 1 = 1 => {x: true}", "{x: 1}"),
        ("while", "{} |- x := 1; y := 2 => {y: 2, x: 1}", "{x: 1}"),
        ("while", "{} |- x := 1; y := 2 => {y: _, ...}", "{z: _, ...}"),
        ("while", "{} |- x := 1 => {x: 1}", "{x: 1, y: _}"),
        ("while", "{} |- 1 + 1 => 2", '"2"'),
        ("while", "{} |- x := y => stuck", "diverges"),
        ("while", "{} |- x := y => stuck  # or => diverges", "{}"),
        ("while", "{} |- while 0 = 0 do skip end => diverges", "stuck"),
        ("while", "{} |- skip => {}", "stuck"),
        (
            "xwhile",
            "{input: [4]} |- out(in); out(5) => {output: [4, ...], ...}",
            "{output: [4], ...}",
        ),
        ("xwhile", "{} |- p := ref(1) => {store: {p: loc(0)}, ...}", "{store: {p: loc(1)}, ...}"),
        ("lambda", r"{} |- (\x. x) (\y. y + 1) => \y.(y+1)", r"\y. y + 2"),
        (NAT, "() |- plus (S Z) (S Z) => S (S Z)", "S Z"),
        (NAT, "() |- let n = plus Z (S Z) in (n, Z) => (S Z, Z)", "(Z, Z)"),
        (NAT, "() |- pred Z => stuck", "Z"),
        (LOOPS, '{x: 2} |- Set ("y", Get "x") => {x: Num 2, y: 2}', "{x: 2, y: Truth True}"),
    ],
)
def test_a_right_result_passes_and_a_wrong_one_fails(language, right, wrong):
    good = fixpoint.test(language, right)
    assert (good.status, good.passed, good.failed, bool(good)) == ("passed", 1, 0, True), str(good)
    question = right.replace("⇓", "=>").partition("=>")[0]
    bad = fixpoint.test(language, f"{question} => {wrong}")
    assert (bad.status, bad.passed, bad.failed, bool(bad)) == ("failed", 0, 1, False), str(bad)


def test_a_failure_names_the_parts_that_differ():
    text = "\n{input: [1]} |- x := in; out(2) => {store: {x: 2, y: 0}, output: [3], ...}"
    lines = str(fixpoint.test("xwhile", text)).splitlines()
    assert lines[0] == "<text>:2:1: failed: {input: [1]} |- x := in; out(2)"
    assert lines[3:6] == [
        "  at output[0]: expected 3, got 2",
        "  at store.x: expected 2, got 1",
        "  at store.y: expected 0, got nothing",
    ]


@pytest.mark.parametrize(
    ("listed", "complaint"),
    [
        ((1, 2), ""),
        ((2, 1, 2), ""),
        ((1,), "unexpected   {x: 2}"),
        ((1, 2, 3), "missing      {x: 3}"),
    ],
)
def test_lines_with_one_state_and_term_list_all_results(listed, complaint):
    text = "\n".join(f"{{}} |- x := choose(1,{' ' * n}2) => {{x: {n}}}" for n in listed)
    result = fixpoint.test(CHOICE, text)
    assert (result.passed, result.failed) == ((0, 1) if complaint else (1, 0))
    assert complaint in str(result)


def test_states_that_differ_in_one_and_true_are_two_tests():
    result = fixpoint.test("while", "{x: 1} |- x => 1\n{x: true} |- x => true")
    assert (result.passed, result.failed) == (2, 0)


def test_a_stuck_path_beside_results_is_warned_of_or_expected():
    def tested(program, *results):
        return fixpoint.test(CHOICE, "\n".join(f"{{}} |- {program} => {r}" for r in results))

    risky = "either skip or x := y end"
    assert tested(risky, "{}") and "a path gets stuck" in tested(risky, "{}").warnings[0]
    assert tested(risky, "{}", "stuck") and not tested(risky, "{}", "stuck").warnings
    assert not tested(risky, "stuck")
    assert "a path that is stuck" in str(tested("either skip or skip end", "{}", "stuck"))


@pytest.mark.parametrize("expected", ["diverges", "stuck", "{x: 0}"])
def test_a_limit_is_neither_a_pass_nor_a_failure(cli, tmp_path, expected):
    (file := tmp_path / "a.tests").write_text(f"{{}} |- {FOREVER} => {expected}")
    status, out, _ = cli("test", "while", file, "--max-steps", 1000)
    assert status == 3
    assert "--max-steps" in out
    assert out.endswith("0 passed, 0 failed, 1 unfinished\n")


@pytest.mark.parametrize(
    ("text", "at", "cause"),
    [
        ("{} |- skip", "1:1", "lacks `=>`"),
        ("{} |- x := => {}", "1:11", "expected"),
        ("{} |- skip => {x: 1", "1:20", "in the result"),
        ("{} |- skip => {x = 1}", "1:18", "in the result"),
        ("{} |- skip =>  # nothing", "1:14", "expected a result"),
        ("{} |-  => {}", "1:6", "expected a term"),
        ("\n{x: 1 y: 2} |- skip => {}", "2:7", "expected `,`"),
        ("{x: [0, 9]} |- skip => {}", "1:1", "must be an integer"),
        ("term t = skip\n{} |- $u => {}", "2:7", "no term u"),
        ('term t from "absent.while"', "1:13", "absent.while"),
        ("{} |- skip => {}\n{} |- skip => diverges", "2:1", "line 1"),
        ("propery not stuck", "1:1", "did you mean property?"),
        ("property not stuk", "1:14", "did you mean stuck?"),
        ("property not stuck if", "1:22", "expected stuck"),
        ("property agrees", "1:10", "--against"),
        ("property ?- resul(_, _) if diverges", "1:13", "resul"),
        ("rules p(X) :- .\nproperty ?- p(1)", "1:15", "expected"),
        ('rules from "absent.dl"\nproperty stuck', "1:7", "absent.dl"),
    ],
)
def test_a_bad_file_gets_a_located_error(cli, tmp_path, text, at, cause):
    (file := tmp_path / "bad.tests").write_text(text)
    status, out, err = cli("test", "while", file, "--random", 1)
    assert (status, out) == (2, "")
    assert err.startswith(f"{file}:{at}: ") and cause in err.splitlines()[0], err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["while"], "nothing to test"),
        (["while", "--random", "-1"], "0 or more"),
        (["while", "--random", "1", "--max-steps", "0"], "above 0"),
        (["while", "absent.tests"], "absent.tests"),
        (["while", "-"], "holds no test"),
        (["while", "--against", "lambda"], "same constructors"),
        (["while", "--random", "1", "--state", "{x: []}"], "must be an integer"),
    ],
)
def test_bad_usage(cli, arguments, cause):
    status, _, err = cli("test", *arguments)
    assert status == 2 and cause in err, err


def test_a_file_as_windows_saves_it_and_one_that_names_its_language(cli, tmp_path):
    text = "language while\r\nterm t = x := 1;\r\n  y := 2\r\n{}\xa0⊢ $t => {x: 1, y: 2}  # é"
    (file := tmp_path / "a.tests").write_bytes(text.encode("utf-16"))
    document = json.loads(cli("test", file, "--json").out)
    assert [*document][:4] == ["passed", "failed", "missed", "counterexample"]
    assert (document["passed"], document["failed"], document["counterexample"]) == (1, 0, None)


def test_a_result_that_only_prints_is_matched_by_its_text():
    skeletons = """
        flow s
        program p : s -> s
        constructor go : p
        filter box : s -> s
        Go(go) := box(x_s) ?> x_o"""
    language = fixpoint.define_language(skeletons, {"box": lambda _: range(3)})
    assert fixpoint.test(language, "{} |- go => range(0,3)")
    language = fixpoint.define_language(skeletons, {"box": lambda _: 1.5})
    assert fixpoint.test(language, "{} |- go => 1.5")
    assert fixpoint.test(language, "{} |- go => 2.5").failed == 1
    language = fixpoint.define_language(skeletons, {"box": lambda _: 1 // 0})
    result = fixpoint.test(language, "{} |- go => stuck")
    assert result.failed == 1 and "ZeroDivisionError" in str(result)


def test_a_deep_program_and_a_deep_result():
    assert fixpoint.test("while", f"{{x: 0}} |- {'x := x + 1; ' * 3000} skip => {{x: 3000}}")
    numeral = "S (" * 1500 + "Z" + ")" * 1500
    assert "at …" in str(fixpoint.test(NAT, f"() |- plus Z ({numeral}) => S ({numeral})"))


def missed(language, text):
    return {part.name: part.place.line for part in fixpoint.test(language, text).missed}


def test_coverage_is_that_of_the_derivation():
    program = "x := 2; while not (x = 0) do if x = 5 then skip else x := x - 1 end end"
    used = {d.skeleton for d in fixpoint.run(program, tree=True).triples}
    everything = {s.name for s in fixpoint.load_language("while").semantics.skeletons}
    never = missed("while", f"{{}} |- {program} => {{x: 0}}")
    assert set(never) == (everything - used) | {"If, branch 1"} == {"Skip", "If, branch 1"}
    lines = fixpoint.load_language("while").path.read_text().splitlines()
    assert "isTrue(b)" in lines[never["If, branch 1"] - 1]


def test_coverage_sees_the_end_of_a_long_run_and_no_branch_that_was_only_compiled():
    loop = "while not (x = 40000) do x := x + 1; if 0 = 1 then skip else x := x end end"
    assert set(missed("while", f"{{x: 0}} |- {loop} => {{x: 40000}}")) == {"Skip", "If, branch 1"}


def test_a_branch_that_is_turned_down_after_a_call_has_not_run(tmp_path):
    (file := tmp_path / "b.sk").write_text(
        """type t = | A | B
        val same (x: t) : t = x
        val f (x: t) : t =
          branch let A = same x in B
          or let B = same x in A
          end
        val g (x: t) : t = match x with
          | A -> A
          | B -> B end"""
    )
    never = missed(file, "() |- f A => B\n() |- let x = g A in g x => A")
    assert never == {"f, branch 2": 5, "g, case `B`": 9}


@pytest.mark.parametrize("name", ["procedures", "ml", "threads"])
def test_the_examples_pass_their_own_tests(name):
    result = fixpoint.test(EXAMPLES / name, random=50)
    assert result and result.passed > 5 and not result.warnings, str(result)


def test_pytest_does_not_collect_the_function(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "from fixpoint import TestResult, test\n"
        "def test_it():\n    assert test('while', '{} |- skip => {}')\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error", "-p", "no:hypothesispytest"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout
