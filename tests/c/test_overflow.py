"""A report says that nothing can overflow, or where something may."""

import json
import random

import pytest
from c_programs import Generator

import fixpoint
from rules.terms import Term

NARROWING = "int main() {\n  long long big = 4294967296;\n  int x = big;\n  assert(x != 0);\n}"


def doubts(text, **options):
    (check,) = fixpoint.analyze(text, **{"language": "c", **options}).checks
    return check.doubts and [place.text for place in check.doubts]


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (NARROWING, ["int x = big"]),
        ("int i = 0; while (i < 100) i++;", []),
        ("int n, i = 0; while (i < n) i++;", []),
        ("int n, i = 0; while (i <= n) i++;", ["i++"]),
        ("int a, b; if (b) a = a / b;", ["a / b"]),
        ("int a, b; long long c = (long long) a + b; c = -a;", ["-a"]),
        ("int a; if (a < 5 && a + 1 > 0) a = 0;", []),
        ("long long a = 9223372036854775808;", ["9223372036854775808"]),
    ],
)
def test_places(text, places):
    assert doubts(text) == places


def test_many_doubts_get_only_the_cheapest_domain():
    text = "int a, b; assume(0 <= a); assume(a <= b);"
    assert doubts(text + "a - b + 2147483647;" * 6) == []
    assert len(doubts(text + "a - b + 2147483647;" * 7)) == 7


def test_the_start_state_and_the_data_model_count():
    assert doubts("n = n + 1;") == ["n + 1"]
    assert doubts("n = n + 1;", state="{n < 9}") == []
    assert doubts("int a; long b = a; b = b + b;") == ["b + b"]
    assert doubts("int a; long b = a; b = b + b;", language="c+LP64") == []


def test_nothing_is_claimed_of_a_term_that_is_not_its_source():
    whole = fixpoint.parse("int x = 0; x = x + 1;", "c").term
    for term in ('eval(add(var("x"), const(1)))', whole.args[1], Term("skip")):
        assert doubts(term) is None
    assert doubts(whole) == []


def test_every_form_of_the_report_tells(cli, tmp_path):
    (path := tmp_path / "p.c").write_text(NARROWING)
    plain = cli("analyze", path, "--html", tmp_path / "p.html")
    assert plain.status == 0
    for text in (plain.out, cli("analyze", tmp_path).out, (tmp_path / "p.html").read_text()):
        assert "may overflow" in text
    said = json.loads(cli("analyze", path, "--json").out)["overflow"]
    assert (said["proved"], [place["line"] for place in said["places"]]) == (False, [3])
    checked = cli("analyze", path, "--variant", "overflow", "--json")
    first = json.loads(checked.out)["assertions"][0]
    assert (checked.status, first["line"], first["verdict"]) == (1, 3, "violated")
    assert first["check"] == "overflow"


def test_the_proof_that_nothing_overflows_can_be_saved():
    result = fixpoint.analyze("int n, i = 0; while (i < n) i++;", language="c+overflow")
    assert "nothing can overflow" in str(result)
    assert fixpoint.prove(result.certificate, exact=True).proved


@pytest.mark.parametrize(
    ("text", "real"),
    [
        ("int x; assert(x <= 2147483647);", False),
        ("int x; assume(x > 0 && x < 9); assert(x * 1000000000 < 3000000000);", False),
        ("int x, y; assert(y != 77777 && (x > 0 || x + 2147483647 + 5 < 0));", True),
        ("int x; if (x < 50000) { x = 2147483647; x++; } assert(0);", True),
    ],
)
def test_a_counterexample_is_a_real_one_or_says_so(text, real):
    (verdict,) = fixpoint.analyze(text, language="c", domain="polyhedra").assertions
    (end,) = fixpoint.run(text, language="c+overflow", state=verdict.state_text).results
    assert (end["outcome"] == "failed" and "overflow" not in end) == real
    assert (verdict.verdict, verdict.note is None) == ("violated", real)


@pytest.mark.parametrize("seed", range(3))
def test_a_run_overflows_only_where_the_report_says(seed):
    rng = random.Random(seed)
    text = f"int main() {{\n{Generator(rng, linear=True).body(2)}\nreturn 0; }}"
    text = text.replace("assert", "assume").replace("int a = ", "int a = unknown() + 0 * ")
    (check,) = fixpoint.analyze(text, language="c", domain="intervals").checks
    program, lines = fixpoint.parse(text, "c+overflow"), set()
    for _ in range(40):
        inputs = [rng.choice((0, 1, -1, 2**30, 2**31 - 1, -(2**31))) for _ in range(50)]
        ends = fixpoint.run(program, state={"input": inputs}).results
        lines |= {end["line"] for end in ends if "overflow" in end}
    assert lines <= {place.line for place in check.doubts}


def test_the_text_shows_the_outermost_places_and_json_all(cli, tmp_path):
    (path := tmp_path / "p.i").write_text("int main() { int a, b; b--; b = a * a + a; }")
    lines = [line for line in cli("analyze", path).out.splitlines() if "may overflow" in line]
    assert [line.split("`")[1] for line in lines] == ["b--", "a * a + a"]
    assert len(json.loads(cli("analyze", path, "--json").out)["overflow"]["places"]) == 3
