import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fixpoint.support.output import write_whole
from rules.text.errors import InputError

COMMAND = [sys.executable, "-m", "fixpoint"]
RUNAWAY = "x := 1; while not (x = 0) do x := x + 1 end"
unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a pty")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "give a program"),
        (["run", "missing.while"], "cannot read missing.while"),
        (["run", __file__], "give one with -l"),
        (["run", "-e", "skip", "-l", "whle"], "did you mean while?"),
        (["run", "-e", "x := "], "-e:1:5: expected"),
        (["run", "-e", "x = 1; y := 2"], "-e:1:3: expected `:=`"),
        (["run", "-e", "x := [0, 9]"], "only a proof"),
        (["run", "-e", "skip", "--state", "{x 1}"], "--state:1:4: expected `:`"),
        (["run", "-e", "skip", "--state", "{x: [1]}"], "x must be an integer"),
        (["run", "-e", "skip", "--state", "{x: 1, x: 2}"], "x is given twice"),
        (["run", "-l", "xwhile", "-e", "skip", "--state", "{x: 1}"], "go in the store"),
        (["run", "-e", "skip", "--timeout", "0"], "--timeout must be above 0"),
        (["run", "-e", "skip", "--engine", "fast"], "no engine fast"),
        (["run", "--frobnicate"], "No such option"),
        (["rules", "while", "--format", "pdf"], "no format pdf"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, words):
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "") and words in err


def test_standard_input_and_a_json_state(cli):
    _, out, _ = cli("run", "-", "--state", '{"x": 2}', "--json", stdin=b"y := x + 1;")
    assert json.loads(out) == {"status": "ok", "results": [{"x": 2, "y": 3}]}


def test_run_imports_nothing_heavy():
    heavy = "{'islpy', 'pycparser', 'jinja2', 'pyDatalog', 'rich', 'hypothesis', 'lattices'}"
    script = (
        "import sys; from fixpoint.cli.main import execute; execute(['run', '-e', 'skip']); "
        f"print(sorted({heavy} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{}\n[]\n"


@unix
def test_progress_shows_on_a_terminal_and_ctrl_c_stops_cleanly():
    import pty

    reader, writer = pty.openpty()
    with subprocess.Popen([*COMMAND, "run", "-e", RUNAWAY], stderr=writer) as process:
        os.close(writer)
        seen = b""
        while b"steps" not in seen:
            seen += os.read(reader, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in seen:
            seen += os.read(reader, 1000)
    os.close(reader)
    assert process.returncode == 130 and b"Traceback" not in seen


@unix
def test_a_filter_that_never_returns_meets_the_timeout(cli, tmp_path):
    (tmp_path / "l.skel").write_text(
        "flow a\nprogram p : a -> a\nconstructor c : p\nfilter f : a -> a\nC(c) := f(x_s) ?> x_o"
    )
    (tmp_path / "l.py").write_text("def f(x):\n    while True:\n        pass\n")
    status, _, err = cli("run", "-l", tmp_path / "l.skel", "-e", "c", "--timeout", "0.1")
    assert status == 3 and "--timeout" in err


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    target = tmp_path / "kept.txt"
    write_whole(target, "old")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.replace", full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(target, "new")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]


@unix
def test_a_closed_pipe_is_not_mistaken_for_no_result():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "run", "-e", "skip"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_results_survive_a_timeout(cli, monkeypatch):
    monkeypatch.setattr("fixpoint.support.watch._TICK", 0.005)
    choice = Path(__file__).parents[2] / "examples" / "choice"
    status, out, err = cli(
        "run", "-l", choice, "-e", "x := choose(0, 999999999)", "--timeout", "0.3"
    )
    assert status == 3 and out.startswith("{x: 0}\n{x: 1}\n") and "incomplete" in err
