"""The harness runs, and every system gives our answers. Nothing here depends on a timing."""

import subprocess
import sys
from pathlib import Path

import pytest
from frozendict import frozendict

import fixpoint

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the harness needs Unix")


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def test_a_quick_run_agrees_with_every_peer():
    from benchmarks.__main__ import SECTIONS

    command = [sys.executable, "-m", "benchmarks", "--quick", "--timeout", "300"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("\n## ") == len(SECTIONS)
    assert "cut at" not in done.stdout


def test_a_table_replaces_its_own_section_of_a_page():
    from benchmarks.tables import with_section

    page = "# Title\n\n## a (b)\n\nold\n\n## a\n\nkept\n"
    assert with_section(page, "## a (b)\n\n\\1\n\n") == page.replace("old", "\\1")
    assert with_section(page, "## c\n\nnew\n\n") == page + "\n## c\n\nnew\n"


def test_another_answer_is_a_fault_and_has_no_ratio():
    from benchmarks.measuring import Bench, Cost, canonical
    from benchmarks.tables import ratio

    bench = Bench(False, 1, 1)
    ours, theirs = (Cost(1, answer=canonical([{"x": value}])) for value in (1, True))
    assert bench.compare("a peer", ours, ours) is ours
    assert not bench.faults
    assert ratio(bench.compare("a peer", ours, theirs), ours) is None
    assert "a peer gave" in bench.faults[0]


@pytest.mark.parametrize(
    "text",
    [
        "x := y",
        "x := 1 + (1 = 1)",
        "x := not 1",
        "x := (1 = 1) = (1 = 1)",
        "if 1 then skip else skip end",
        "while 0 do skip end",
    ],
)
def test_the_plain_interpreter_checks_what_the_semantics_checks(text):
    from benchmarks.interpreter import Stuck, execute

    assert fixpoint.run(text).status == "stuck"
    with pytest.raises(Stuck):
        execute(fixpoint.parse(text).term, frozendict())
