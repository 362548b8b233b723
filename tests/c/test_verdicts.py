"""Verdicts and certificates: nothing that a run violates is proved."""

import json
import os
import random
from pathlib import Path

import pytest
from c_programs import Generator

import fixpoint
from fixpoint.loading.loading import parse
from fixpoint.proofs import domain_analysis
from fixpoint.search.counterexamples import search
from lattices import Intervals

EXAMPLES = Path(__file__).parents[2] / "examples" / "c"
SEEDS = range(int(os.environ.get("C_PROGRAMS", "12")))


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(search, "SEARCH_STEPS", 30_000)


def analyzed(text, **options):
    options = {"domain": "polyhedra", "limits": fixpoint.Limits(timeout=600), **options}
    return fixpoint.analyze(text, language="c", **options)


def words(result):
    return [assertion.verdict for assertion in result.assertions]


@pytest.mark.parametrize(
    "text",
    [
        "int i = 0; while (i < 1000000) i += 2; assert(i == 1000000);",
        "int x = 0, y = 0; while (unknown()) { x += 3; y++; } assert((x + y) % 4 == 0);",
        "int f, j = 0, k = 0; while (unknown()) if (f) j += 4; else j += 2, k++;"
        " if (k) assert(j == 2 * k);",
        "int n, k = 0; for (int i = 0; i < n; i++) for (int j = i; j < n; j++) k++;"
        " assert(k >= n);",
        "int n, s = 0, m = n; while (n > 0) { s += n % 10; n /= 10; } assert(m < 0 || s <= m);",
        "int a, b; assume(a > 0 && b > 0); do { int t = a % b; a = b; b = t; } while (b);"
        " assert(a > 0);",
        "int x; int s = x < 0 ? -1 : 1; assert(s * x >= 0 && x * x >= x);",
        "int x; assert(x / 2 * 2 + x % 2 == x); if (x < 0) assert(x % 3 <= 0);",
    ],
)
def test_proved_with_a_certificate(text):
    result = analyzed(text)
    assert set(words(result)) == {"proved"}
    assert fixpoint.prove(result.certificate, exact=True).proved


@pytest.mark.parametrize(
    "text",
    [
        "int x, y; if (x == 123456 && y == 2 * x + 7) assert(y % 17 == 5);",
        "int n = unknown(), i = 0, s = 0; while (i < n) { i++; s += 2; } assert(s != 600);",
        "int c = 0; while (unknown()) c = unknown() ? c + 1 : 0; assert(c != 15);",
        "int i = 0; while (i < 6000) i++; assert(i == 0);",
        "int x; assert(x % 2 == 0 || x % 2 == 1);",
        "for (int i = 0; i < 2; i++) { int d; if (i) assert(d == 5); d = 5; }",
        "int x = 1; { int x = 2; } if (x == 1) reach_error();",
    ],
)
def test_violated_with_inputs_that_replay(text, cli):
    (assertion,) = analyzed(text).assertions
    assert assertion.verdict == "violated"
    replay = cli("run", "-l", "c", "-e", text, "--state", assertion.state_text, "--json")
    assert [end["outcome"] for end in json.loads(replay.out)["results"]] == ["failed"]


def test_each_assertion_has_its_own_verdict(cli):
    finished = cli("analyze", EXAMPLES / "ring.c", "--json")
    verdicts = [(a["line"], a["verdict"]) for a in json.loads(finished.out)["assertions"]]
    assert (finished.status, verdicts) == (1, [(12, "proved"), (13, "violated")])
    assert words(analyzed("int x; assert(x > 0); assert(x >= 0);")) == ["violated", "proved"]
    finished = cli("analyze", EXAMPLES / "search.c")
    assert finished.status == 0
    assert "mathematical" in finished.out


def test_what_is_true_but_not_linear_is_unknown(brief_search):
    assert words(analyzed("int x, y; assert(x * y == y * x);")) == ["unknown"]


def test_a_violation_starts_from_a_state_that_was_analysed(brief_search):
    text = "int n, m; assert(n > 3);"
    assert words(analyzed(text, state="{n > m, m >= 3}")) == ["proved"]
    (assertion,) = analyzed(text, state="{n > m, m >= 2}").assertions
    assert dict(assertion.state.store) == {"n": 3, "m": 2}


def test_only_division_by_zero_may_get_stuck():
    assert not analyzed("int x, y; assume(y > 0); assume(0 * x); x = x / y;").stuck
    (stuck,) = analyzed("int x, y; assume(y >= 0); x = x / y;").stuck
    assert stuck.place.text == "x / y"


def test_numbers_that_explode_end_at_a_limit():
    text = "int x = 3;" + "x = x * x;" * 40 + "assert(x % 2 == 0);"
    assert fixpoint.run(text, language="c").status == "limit"
    assert words(analyzed(text)) == ["unknown"]


def test_at_a_limit_nothing_is_proved():
    result = analyzed(
        "int x = 0; while (x < 9) x++; assert(x);", limits=fixpoint.Limits(max_steps=20)
    )
    assert (result.certified, words(result)) == (False, ["unknown"])


def test_a_domain_that_takes_too_long_gives_way(monkeypatch, brief_search):
    monkeypatch.setattr(domain_analysis, "QUOTA", 10)
    monkeypatch.setattr(domain_analysis, "QUOTA_PER_NODE", 0)
    text = "int i = 0, j = 0; while (i < 9) i++, j++; assert(i == 9); assert(j == 9);"
    result = fixpoint.analyze(text, language="c")
    assert (result.domain, words(result)) == ("symbolic", ["proved", "proved"])
    assert result.fallback is None  # The default had only its first, short try.
    assert fixpoint.prove(result.certificate, exact=True).proved
    assert fixpoint.analyze(text, language="c", state="{p = q}").fallback == "polyhedron"
    assert words(analyzed(text)) == ["proved", "proved"]


@pytest.mark.parametrize(
    ("invariant", "proved"),
    [("x + y = n, 0 <= x", True), ("x + y = n", False), ("x + y = n, 0 < x", False)],
)
def test_an_invariant_by_hand(tmp_path, invariant, proved):
    (tmp_path / "transfer.c").write_text((EXAMPLES / "transfer.c").read_text())
    text = (EXAMPLES / "transfer.proof").read_text().replace("x + y = n, 0 <= x", invariant)
    (tmp_path / "p.proof").write_text(text)
    assert fixpoint.prove(tmp_path / "p.proof").proved == proved


@pytest.mark.parametrize(
    "triple",
    [
        "{} |- int x; assert(x > 0); => safe",
        "{x = 1} |- { int x; assert(x == 1); } => safe",
        "{x < 0} |- y = x / 2; => {2y <= x}",
        "{} |- while (1) break; => bottom",
        "{} [@0] |- x => {@0 = x} [@0, x]",
    ],
)
def test_false_triples(triple):
    assert not fixpoint.prove(f"language c\n{triple}\n").proved


def test_a_term_cannot_name_a_slot_of_the_stack():
    with pytest.raises(fixpoint.InputError, match="not the name of a variable"):
        fixpoint.prove('language c\n{} |- sub(unknown, var("@0")) => {} [0]\n')


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("domain", ["polyhedra", "polyhedron", "intervals"])
def test_random_runs_end_inside_the_certified_result(seed, domain, brief_search):
    rng = random.Random(seed)
    program = parse("int main() {\n" + Generator(rng, linear=seed % 2).body() + "\n}", "c")
    result = analyzed(program, domain=domain)
    outcomes = program.language.abstraction(domain).sorts["outcome"]
    certified = outcomes.read(result.result)
    proved = {assertion.line for assertion in result.assertions if assertion.verdict == "proved"}
    for _ in range(20):
        run = fixpoint.run(program, state={"input": [rng.randint(-5, 5) for _ in range(300)]})
        assert all(outcomes.contains(certified, end) for end in run._outcome.results)
        assert not proved & {end.get("line") for end in json.loads(run.to_json())["results"]}
    assert fixpoint.prove(
        result.certificate, exact=True, limits=fixpoint.Limits(timeout=600)
    ).proved


def test_a_language_of_ones_own_can_have_assertions():
    skeletons = """
        base lit
        flow int
        program stat : int -> int
        constructor shift : lit -> stat
        filter plus : (lit, int) -> int
        Shift(shift(n)) := plus(n, x_s) ?> x_o
    """
    numbers = Intervals()
    abstract = {"plus": lambda n, a: numbers.add(a, (n, n))}
    language = fixpoint.define_language(
        skeletons,
        {
            "plus": lambda n, value: value + n,
            "EMPTY_STATE": 0,
            "DOMAINS": {"intervals": fixpoint.Abstraction({"int": numbers}, abstract)},
            "assertions": lambda term: {"never negative": term.place},
            "violated": lambda value: ["never negative"] * (value < 0),
            "may_violate": lambda a: ["never negative"] * (not numbers.leq(a, (0, None))),
        },
    )
    assert words(fixpoint.analyze("shift(-3)", language=language, state="[3, 9]")) == ["proved"]
    (assertion,) = fixpoint.analyze("shift(-3)", language=language, state="[2, 9]").assertions
    assert (assertion.verdict, assertion.state_text) == ("violated", "2")


def test_while_keeps_the_relations_that_it_is_given():
    text = "if x = 0 then z := y else z := 5 end; b := 1 = 1"
    result = fixpoint.analyze(text, state="{x + y = 5, b: bool}", domain="polyhedra")
    assert result.result == "{z = 5, x + y = 5, b: true}"
    assert fixpoint.prove(result.certificate, exact=True).proved
    for claim, proved in (("x = y, z = 1", True), ("x = y, z = x", False), ("z = 1", False)):
        proof = f"language while\ndomain polyhedra\n{{x = y}} |- z := 1 => {{{claim}}}\n"
        assert fixpoint.prove(proof).proved == proved


@pytest.mark.parametrize(
    "start",
    ["v = v", "v + 2 > v", "0 * v <= 1", "v < 0 or v >= 0", "true or 1 < v < 0", "(v: int)"],
)
def test_while_defines_every_variable_that_is_written(start):
    for claim, proved in (("w = 3", False), ("v: int, w: int", True), ("v = v, w = w", True)):
        proof = f"language while\ndomain polyhedra\ngoal {{{start}}} |- w := v => {{{claim}}}\n"
        assert fixpoint.prove(proof).proved == proved


def test_assertions_at_one_position_have_their_own_verdicts(tmp_path):
    (tmp_path / "h.h").write_text("\nassert(n != 2);\n")
    (tmp_path / "p.c").write_text(
        'int main() { int n; assume(n > 0);\nassert(n != 0);\n#include "h.h"\n#include "h.h"\n'
        "#define BOTH assert(n > 0); assert(n > 1)\nBOTH; }"
    )
    result = analyzed(tmp_path / "p.c", certificate=tmp_path / "p.proof")
    assert [(Path(a.place.source.name).name, a.line, a.verdict) for a in result.assertions] == [
        ("p.c", 2, "proved"),
        ("h.h", 2, "violated"),
        ("h.h", 2, "proved"),
        ("p.c", 6, "proved"),
        ("p.c", 6, "violated"),
    ]
    assert "failed(2:1:2)" in result.result
    assert fixpoint.prove(result.certificate, exact=True).proved
    assert fixpoint.prove(tmp_path / "p.proof", exact=True).proved


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize(
    ("language", "text", "state", "vacuous"),
    [
        ("c", "assert(n == 1);", "{n > 0, n < 1}", True),
        ("c", "assert(n == 1);", "{n > 0, n < 2}", False),
        ("c", "while (1) ;", "{}", False),
        ("while", "x := 1", "bottom", True),
    ],
)
def test_the_report_says_when_there_is_no_start_state(language, text, state, vacuous, split):
    result = fixpoint.analyze(text, language=language, state=state, split=split)
    for report in (str(result), result.to_json(), result._repr_html_()):
        assert ("There is no start state" in report) == vacuous
