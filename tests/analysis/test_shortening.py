"""The report shows short invariants that carry the proof. JSON keeps what was inferred."""

import json
import re
from pathlib import Path

import pytest

import fixpoint
from fixpoint.proofs import domain_analysis
from fixpoint.search import shortening

pytestmark = pytest.mark.usefixtures("no_overflow_check")

EXAMPLES = Path(__file__).parents[2] / "examples" / "c"
NESTED = """int n, m, k = 0, spare = 0; assume(n > 5 && m > 7);
for (int i = 0; i < n; i++) { for (int j = 0; j < m; j++) k++, spare += 2; }
assert(k >= n);"""


def invariants(result):
    return re.findall(r"# invariant (.*)", str(result))


def test_only_what_the_proof_needs_is_shown():
    result = fixpoint.analyze(EXAMPLES / "ring.c")
    assert invariants(result) == ["{head >= 0, size >= head + 1}"]
    assert "cut down" in str(result) and "{head &gt;= 0, size &gt;= head + 1}" in result.to_html()
    [full] = [state["state"] for state in json.loads(result.to_json())["states"] if state["loop"]]
    assert full == result.invariants[0].state and " or " in full


def test_what_is_shown_is_an_invariant_that_proves_the_assertion():
    loop = "while (low <= high) { m = (low + high) / 2; assert(0 <= m && m < n);"
    loop += " if (unknown()) low = m + 1; else high = m - 1; }"
    program = f"assume(0 < n && n < 999); low = 0; high = n - 1; {loop}"
    [short] = invariants(fixpoint.analyze(program, language="c"))
    assert short == "{low >= 0, n >= high + 1}"
    assert fixpoint.prove(f"language c\n{short} |- {loop} => {{}}").proved
    assert fixpoint.prove(f"language c\n{{0 < n}} |- low = 0; high = n - 1; => {short}").proved


def test_each_loop_of_a_nest_is_shortened():
    result = fixpoint.analyze(NESTED, language="c")
    assert [a.verdict for a in result.assertions] == ["proved"]
    assert len(invariants(result)) == 2 and "spare" not in "".join(invariants(result))


def test_where_an_assertion_is_unknown_everything_is_shown(monkeypatch):
    monkeypatch.setattr("fixpoint.search.counterexamples.search.SEARCH_STEPS", 2000)
    result = fixpoint.analyze(NESTED + "assert(n * m == m * n);", language="c", domain="polyhedra")
    assert invariants(result) == [a.state for a in result.invariants]


def test_a_shortening_that_is_wrong_is_not_shown(monkeypatch):
    def careless(inference, goal, suffices, best):
        [loop] = (term for term in goal.term.bottom_up() if term.constructor == "while")
        best[id(loop)] = inference.system.states(goal.term).call("read", "{head = 0, size >= 2}")

    monkeypatch.setattr(domain_analysis, "shorten", careless)
    result = fixpoint.analyze(EXAMPLES / "ring.c")
    assert invariants(result) == [result.invariants[0].state]


@pytest.mark.parametrize(
    ("domain", "short"), [("polyhedra", "{i <= 9}"), ("intervals", "{i: [0, 9]}")]
)
def test_without_assertions_the_result_is_kept(domain, short, monkeypatch):
    for module in (shortening, domain_analysis):
        monkeypatch.setattr(module, "SHORT", 0)
    text = "int i = 0, t = 0; while (i < 9) i++, t += 2; t = 0;"
    result = fixpoint.analyze(text, language="c", domain=domain)
    assert invariants(result) == [short] and f"result: {result.result}" in str(result)
