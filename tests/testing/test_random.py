"""Random programs: what is found, what is not, and that each finding replays under `run`."""

import json
import operator
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fixpoint
from fixpoint.testing.programs.sentences import tokens

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
OPERATIONS = {"add": operator.add, "mod": operator.mod}
SUMS = """
base {leaf}, {name}
flow int, env
program expr : env -> int
constructor num : {leaf} -> expr
constructor var : {name} -> expr
constructor let : ({name}, expr, expr) -> expr
constructor mul, div : (expr, expr) -> expr
filter number : {leaf} -> int
filter get : (env, {name}) -> int
filter put : (env, {name}, int) -> env
filter mul, div : (int, int) -> int
Num(num(n)) := number(n) ?> x_o
Var(var(x)) := get(x_s, x) ?> x_o
Let(let(x, a, b)) := H(x_s, a, v); put(x_s, x, v) ?> e; H(e, b, x_o)
Mul(mul(a, b)) := H(x_s, a, m); H(x_s, b, n); mul(m, n) ?> x_o
Div(div(a, b)) := H(x_s, a, m); H(x_s, b, n); div(m, n) ?> x_o
"""


def sums(leaf="lit", name="ident", grammar=None, **changed):
    filters = {
        "number": lambda n: n,
        "get": lambda env, x: env.get(x),
        "put": lambda env, x, v: env.set(x, v),
        "mul": lambda m, n: m * n,
        "div": lambda m, n: m // n if n else None,
    }
    return fixpoint.define_language(SUMS.format(leaf=leaf, name=name), filters | changed, grammar)


@pytest.fixture
def mistakes(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import mistakes

    return mistakes


def replayed(language, found):
    return fixpoint.run(found.term, language=language, state=found.state)


@pytest.mark.parametrize("sorts", [("lit", "ident"), ("alpha", "beta")])
def test_each_filter_that_raises_is_found_with_no_grammar_and_no_hint(sorts):
    language = sums(*sorts, div=lambda m, n: m // n, get=lambda env, x: env[x])
    result = fixpoint.test(language, random=100)
    assert {found.term for found in result.counterexamples} == {'var("x")', "div(num(0), num(0))"}
    assert result.failed == 2 and "guessed" in str(result)
    for found in result.counterexamples:
        assert f"{__file__}:" in found.explanation
        with pytest.raises(fixpoint.InputError, match="raised"):
            replayed(language, found)


def test_operators_and_numbers_are_told_apart_with_no_hint():
    skeletons = """
        base k, which
        flow stack
        program code : stack -> stack
        constructor push : k -> code
        constructor prim : which -> code
        constructor then : (code, code) -> code
        filter push : (k, stack) -> stack
        filter prim : (which, stack) -> stack
        Push(push(k)) := push(k, x_s) ?> x_o
        Prim(prim(w)) := prim(w, x_s) ?> x_o
        Then(then(a, b)) := H(x_s, a, s); H(s, b, x_o)"""

    def prim(word, s):
        operation = OPERATIONS[word]
        return (operation(s[0], s[1]), *s[2:]) if len(s) > 1 else None

    names = {"push": lambda k, s: (k, *s), "prim": prim, "EMPTY_STATE": ()}
    [found] = fixpoint.test(fixpoint.define_language(skeletons, names), random=300).counterexamples
    assert found.term.count("push(0)") == 2 and 'prim("mod")' in found.term


def test_a_bound_that_a_filter_mentions_is_tried():
    result = fixpoint.test(sums(), against=sums(number=lambda n: 0 if n == 4096 else n))
    assert result.counterexample.term == "num(4096)"


def test_samples_replace_the_guess():
    seen = set()
    language = sums(number=lambda n: seen.add(n) or n, SAMPLES={"lit": [41, 42]})
    assert "sort lit" not in str(fixpoint.test(language, random=40))
    assert seen == {41, 42}


def test_tokens_come_from_the_grammar_and_counterexamples_are_in_its_syntax():
    grammar = r"""
        ?start: atom | start "/" atom -> div | start "*" atom -> mul
        ?atom: NUMBER -> num | NAME -> var | "[" NAME "=" start "]" atom -> let | "(" start ")"
        NAME: /\$[a-z]+/
        NUMBER: /[0-9]+/
        %ignore " "
    """
    broken = sums(grammar=grammar, put=lambda env, x, v: env if x in env else env.set(x, v))
    found = fixpoint.test(broken, against=sums(grammar=grammar)).counterexample
    assert found.nodes == 5 and found.term.count("$x") == 3
    assert replayed(broken, found).results != replayed(sums(grammar=grammar), found).results


@pytest.mark.parametrize(
    "pattern", [r"(?:<=|==|\+\+|<)", r"[+\-*]", "true|false", "[01]", r"#[0-9a-f]{3}", r"[A-Z]\w*"]
)
def test_any_token_gets_several_texts(pattern):
    texts = tokens(pattern)
    assert len(texts) > 1 and all(re.fullmatch(pattern, text) for text in texts)


def test_each_seeded_mistake_is_one_line_of_a_well_formed_language(mistakes, tmp_path):
    assert len(mistakes.MISTAKES) >= 20
    for number, mistake in enumerate(mistakes.MISTAKES):
        (folder := tmp_path / str(number)).mkdir()
        assert "\n" not in mistake.right + mistake.wrong
        assert fixpoint.load_language(mistakes.broken(mistake, folder)).name == mistake.language


@pytest.mark.parametrize("what", ["loses the first store", "swapped", "leaves the lock held"])
def test_a_difference_is_small_and_replays(mistakes, tmp_path, what):
    [mistake] = [m for m in mistakes.MISTAKES if what in m.what]
    broken, right = mistakes.broken(mistake, tmp_path), mistakes.LANGUAGES[mistake.language]
    found = fixpoint.test(broken, against=right).counterexample
    assert found.nodes <= 6
    assert replayed(broken, found).text() != replayed(right, found).text()


def test_an_unsound_typing_rule_is_found_by_one_line(mistakes, tmp_path):
    mistake = mistakes.Mistake("ml", "", "check context test TBool", "check context test TInt")
    broken = mistakes.broken(mistake, tmp_path)
    found = fixpoint.test(broken, properties="not stuck if typeof Empty term").counterexample
    assert found.term == "if 0 then 0 else 0"
    assert replayed(broken, found).status == "stuck"
    assert fixpoint.run(f"typeof Empty `{found.term}`", language=broken).status == "ok"


def test_big_steps_in_skeletons_agree_with_small_steps_in_skel():
    result = fixpoint.test("while", against=EXAMPLES / "threads", random=250)
    assert result and not result.missed and result.programs["ok"] > 40


def test_constructors_that_the_other_language_lacks_are_named():
    result = fixpoint.test(EXAMPLES / "threads", "property agrees", against="while", random=5)
    assert "no such constructor: Lock, Unlock, Par" in str(result)


def test_a_deadlock_is_found_among_results_and_a_race_among_programs():
    threads = EXAMPLES / "threads"
    text = """
        {x: 0} |- x := 1 || lock a; unlock a || lock b; lock a; unlock b => {x: 1}
        property not stuck if succeeds
        property deterministic
    """
    deadlock, race = fixpoint.test(threads, text).counterexamples
    assert replayed(threads, deadlock).results and replayed(threads, deadlock).stuck_paths
    assert len(replayed(threads, race).results) == 2
    assert max(deadlock.nodes, race.nodes) <= 6


def test_a_query_as_condition_and_claim():
    text = """
        rules assigns(X) :- subterm(_, asn(X, _)).
        property ?- start(S), result(S, S) if not ?- assigns(_) ; not result(_, _)
        property not ?- result(_, R), lookup(R, y, 1)
    """
    result = fixpoint.test("while", text, random=150, states="{y: 0}")
    assert (result.passed, result.failed) == (1, 1)
    assert (result.counterexample.state, result.counterexample.term) == ("{y: 0}", "y := 1")


def test_skel_functions_as_properties(tmp_path):
    (tmp_path / "laws.sk").write_text(
        (EXAMPLES / "skel/nat.sk").read_text()
        + """
        type bool = | False | True
        val same (m: nat) (n: nat) : bool = match (m, n) with
          | (Z, Z) -> True | (S a, S b) -> same a b | _ -> False end
        val commutes (m: nat) (n: nat) : bool = let a = plus m n in let b = plus n m in same a b
        val absorbs (m: nat) (n: nat) : bool = let a = plus m n in same a m
        """
    )
    result = fixpoint.test(tmp_path / "laws.sk", properties=["commutes", "absorbs"], random=30)
    assert (result.passed, result.failed) == (1, 1)
    assert result.counterexample.term == "absorbs Z (S Z)"


@pytest.mark.parametrize(
    ("claim", "cause"), [("typeof Empty", "this is a function"), ("typof Empty term", "typeof?")]
)
def test_a_skel_claim_that_would_say_nothing_is_refused(claim, cause):
    with pytest.raises(fixpoint.InputError) as error:
        fixpoint.test(EXAMPLES / "ml", f"property {claim}")
    assert cause in str(error.value) and error.value.place.column == 10


def test_a_property_that_no_program_put_to_the_test_does_not_pass(cli):
    status, out, _ = cli(
        "test", "while", "--random", 20, "--property", "stuck if not deterministic"
    )
    assert status == 1 and out.endswith("0 passed, 0 failed, 1 untested\n")


def test_runs_that_reach_a_limit_are_counted_and_never_judged(tmp_path):
    skeletons = """
        flow n
        program p : n -> n
        constructor stop, grow : p
        constructor both : (p, p) -> p
        filter square, keep : n -> n
        Stop(stop) := keep(x_s) ?> x_o
        Grow(grow) := square(x_s) ?> n; H(n, grow, x_o)
        Both(both(a, b)) := H(x_s, a, n); H(n, b, x_o)"""
    # Squaring would fill the memory long before the steps run out.
    for step in (lambda n: n + 1, lambda n: n * n):
        names = {"square": step, "keep": lambda n: n, "EMPTY_STATE": 2}
        language = fixpoint.define_language(skeletons, names)
        result = fixpoint.test(language, properties=["not stuck", "not diverges"], random=20)
        assert result and result.programs["limit"] + result.programs["ok"] == 20
        assert result.programs["limit"] > 5


def test_the_seed_decides_and_the_hash_seed_does_not():
    def report(seed):
        return json.loads(fixpoint.test("xwhile", random=60, seed=seed).to_json()) | {"seed": 7}

    command = [sys.executable, "-m", "fixpoint", "test", "xwhile", "--random", "60", "--json"]
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    done = subprocess.run([*command, "--seed", "7"], capture_output=True, env=environment)
    assert json.loads(done.stdout) == report(7) != report(8)


def test_ctrl_c_reports_what_was_found(cli, monkeypatch):
    calls = iter(range(200))

    def div(m, n):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return m // n

    monkeypatch.setattr("fixpoint.api.test.load_language", lambda _: sums(div=div))
    status, out, err = cli("test", "sums", "--random", 10**6)
    assert (status, err.strip()) == (130, "interrupted")
    assert "div(num(0), num(0))" in out and "random programs from seed 0" in out


def test_a_search_that_runs_out_of_time_has_not_passed(cli):
    status, out, _ = cli("test", "while", "--random", 10**9, "--timeout", 0.3)
    assert status == 3 and "--timeout" in out and out.endswith("0 failed, 1 unfinished\n")
