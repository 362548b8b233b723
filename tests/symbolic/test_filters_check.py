"""`check` says which filters a symbolic proof would refuse, or follow only in part."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import fixpoint

EXAMPLES = Path(__file__).parents[2] / "examples"

SKEL = """
base op, name
flow int, store
program expr : store -> int
constructor bin : (op, expr, expr) -> expr
constructor var : name -> expr
filter apply : (op, int, int) -> int
filter read : (name, store) -> int

Bin(bin(o, t1, t2)) := H(x_s, t1, f1); H(x_s, t2, f2); apply(o, f1, f2) ?> x_o
Var(var(x)) := read(x, x_s) ?> x_o
"""
SK = """
type op
type name
type int
type store
val apply: (op, int, int) -> int
val read: (name, store) -> int
"""
MODULE = """from functools import cache
SEEN = {}

def read(name, store):
    return store.get(f"{name}")

def apply(op, a, b):
    if op == "+":
        return a + b
    if op == "?":
        return helper(a, b)

%s
"""


@pytest.fixture(params=[("l.skel", SKEL), ("l.sk", SK)], ids=["skel", "sk"])
def language(request, tmp_path):
    def write(helper):
        (tmp_path / "l.py").write_text(MODULE % helper)
        (path := tmp_path / request.param[0]).write_text(request.param[1])
        return path

    return write


@pytest.mark.parametrize(
    ("helper", "refused", "line", "advice"),
    [
        ("def helper(a, b):\n return int(a / b) if b else None", False, 14, "use `//`"),
        ("def helper(a, b):\n return len({a, b})", False, 14, "use a tuple"),
        ("@cache\ndef helper(a, b):\n return a - b", False, 11, "take the cache off"),
        ("def helper(a, b):\n return SEEN.setdefault((a, b), a)", True, 14, "keep no cache"),
        ("def helper(a, b):\n while b > 0:\n  b -= 1\n return a", True, 14, "as skeletons"),
        ("def helper(a, b):\n if a == 'x':\n  class C: pass\n return a", True, 15, "in the module"),
    ],
)
def test_a_note_gives_the_place_and_the_remedy(language, helper, refused, line, advice):
    result = fixpoint.check(path := language(helper))
    assert result.well_formed
    [note] = json.loads(result.to_json())["unfollowed"]
    assert (note["filter"], note["refused"], note["line"]) == ("apply", refused, line)
    assert Path(note["file"]) == path.with_suffix(".py")
    assert advice in note["message"]
    assert f"l.py:{line}: " in str(result)


def test_a_filter_that_is_followed_gets_no_note(language):
    helper = "def helper(a, b):\n if not b:\n  raise ValueError(f'{a} by 0')\n return a % b * b"
    assert fixpoint.check(language(helper)).unfollowed == ()


@pytest.mark.parametrize(
    "name", ["while", "xwhile", "lambda", "c", *sorted(EXAMPLES.glob("*/*.sk*"))], ids=str
)
def test_the_bundled_languages_get_no_note(name):
    assert fixpoint.check(name).unfollowed == ()


def test_it_needs_no_solver():
    code = "import fixpoint, sys; fixpoint.check('while'); sys.exit('z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
