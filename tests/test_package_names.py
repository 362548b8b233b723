"""A user's own rules.py or lattices.py does not hide the packages of those names."""

import subprocess
import sys

import pytest

import fixpoint

pytestmark = pytest.mark.parametrize("name", ["rules", "lattices"])
USE = "import fixpoint; print(fixpoint.analyze('x := 1').result)"


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def test_the_command_works_beside_it(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    done = python(tmp_path, "-m", "fixpoint", "analyze", "-e", "x := 1")
    assert (done.returncode, done.stderr) == (0, "") and "result: {x: 1}" in done.stdout


def test_a_script_works_beside_it_and_is_told(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("MINE = 1")
    done = python(tmp_path, "-c", USE)
    assert done.stdout == "{x: 1}\n" and f"{name}.py; rename" in done.stderr
    done = python(tmp_path, "-c", f"import {name}; {USE}")
    assert done.returncode == 1 and f"{name}.py is already imported" in done.stderr


def test_a_language_reaches_its_neighbour(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("def succ(n): return n + 1")
    (tmp_path / "up.skel").write_text(
        "flow n\nprogram op : n -> n\nconstructor up : op\nfilter succ : n -> n\n"
        "Up(up) := succ(x_s) ?> x_o"
    )
    (tmp_path / "up.py").write_text(f"from {name} import succ")
    with pytest.raises(fixpoint.InputError, match=f"from . import {name}"):
        fixpoint.load_language(tmp_path / "up")
    (tmp_path / "up.py").write_text(f"from .{name} import succ")
    assert fixpoint.run("up", language=tmp_path / "up", state=1).results == (2,)
