import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases"
ASSERTING = "int main() { int x = 1; assert(x == %d); }"


def lines(finished):
    return [json.loads(line) for line in finished.out.splitlines()]


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("run", ["--max-steps", "5000"]),
        ("run", ["--max-steps", "300", "--tree", "--tree-lines", "5", "--state", "{y: true}"]),
        ("prove", []),
        ("prove", ["--exact", "--no-split"]),
        ("prove", ["--max-steps", "3"]),
        ("analyze", ["--domain", "signs", "--state", "{}"]),
    ],
)
def test_each_line_is_the_json_of_that_file_alone(cli, command, flags):
    folder = CASES / ("prove" if command == "prove" else "run")
    together = cli(command, folder, "--json", "-j", 2, *flags)
    statuses = []
    for line, file in zip(lines(together), sorted(folder.iterdir()), strict=True):
        alone = cli(command, line.pop("file"), "--json", *flags)
        statuses.append(alone.status)
        if alone.status == 2:
            assert line["status"] == "error" and line["message"] in alone.err
        else:
            assert line == json.loads(alone.out), file
    assert together.status == max(statuses)
    assert together.err.startswith(f"{len(statuses)} files: ")


def test_verdicts_on_assertions(cli, write):
    write({"c/good.c": ASSERTING % 1, "c/wrong.c": ASSERTING % 2, "c/x.while": "x := 1"})
    write({"c/no-domain.lam": "1"})
    status, out, _ = cli("analyze", "c", "-j", 1)
    assert status == 1
    assert out.startswith(
        "c/good.c: proved: 1 assertion\nc/no-domain.lam: ok: 1\nc/wrong.c: violated"
    )
    assert out.endswith("c/x.while: ok: {x: 1}\n4 files: 2 ok, 1 proved, 1 violated\n")


def test_a_proof_from_no_start_state_says_so(cli, write):
    write({"a.c": ASSERTING % 2, "b.c": ASSERTING % 3})
    assert cli("analyze", ".", "--state", "bottom").out.count("There is no start state") == 2


def test_a_folder_gives_the_files_that_fit_in_order_and_once(cli, write):
    fitting = ["d/p2.while", "d/p10.while", "d/sub/A.WHILE", "d/z.xwhile"]
    write(dict.fromkeys([*fitting, "d/notes.txt", "d/.hid/a.while", "d/._p2.while"], "skip"))
    os.symlink("..", "d/sub/loop")
    os.mkfifo("d/pipe.while")
    found = cli("run", "d", "./d/p2.while", "--json", "-j", 1)
    assert (found.status, [line["file"] for line in lines(found)]) == (0, fitting)
    assert [line["file"] for line in lines(cli("run", "d", "-l", "xwhile", "--json"))] == fitting[
        3:
    ]


def test_bad_files_lose_no_other_result(cli, write):
    files = write(
        {"a.while": "x := ", "b.while": b"\0\1\2\3", "c.txt": "skip", "d.while": "x := 1"}
    )
    finished = cli("run", "missing.while", *files, "--json", "-j", 1)
    assert [line["status"] for line in lines(finished)] == [*["error"] * 4, "ok"]
    assert "a.while:1:" in lines(finished)[1]["message"]
    assert (finished.status, finished.err) == (2, "5 files: 1 ok, 4 error\n")


def test_names_stay_text(cli, write):
    names = write(dict.fromkeys(["[red]é[/x].while", "a\x1b[2J\nb.while", '"q".while'], "skip"))
    assert [line["file"] for line in lines(cli("run", *names, "--json", "-j", 1))] == names
    assert cli("run", *names, "-j", 1).out.splitlines()[:2] == [
        "[red]é[/x].while: ok: {}",
        "a\\x1b[2J\\nb.while: ok: {}",
    ]


def test_the_working_folder_hides_no_module(cli, write):
    write({"rules/__init__.py": "1 / 0", "json.py": "1 / 0", "a.while": "skip"})
    assert cli("run", ".") == (0, "a.while: ok: {}\n1 file: 1 ok\n", "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run d -e skip", "-e is for a single file"),
        ("run d/a.while -", "standard input) is for a single file"),
        ("prove d --certificate out", "--certificate is for a single file"),
        ("analyze d --certificate out", "--certificate is for a single file"),
        ("analyze d --hints h.proof", "--hints is for a single file"),
        ("analyze d --html out", "--html is for a single file"),
        ("prove d", "no file under d ends in .proof"),
        ("run d -l acts", "no file under d ends in .acts"),
        ("run d -l whle", "did you mean while?"),
        ("run d --timeout 0", "--timeout must be above 0"),
        ("run d --jobs 0", "--jobs"),
    ],
)
def test_refusals(cli, write, arguments, cause):
    write({"d/a.while": "skip"})
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "") and cause in err
    assert not Path("out").exists()


def test_a_single_file_loads_nothing_of_suites(write):
    write({"a.while": "skip"})
    code = (
        "import sys; from fixpoint.cli.main import execute; execute(['run', 'a.while', '-j', '2']);"
        "print(*{'fixpoint.suites', 'rich', 'concurrent.futures'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{}\n\n"


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a Unix terminal")
def test_the_bar_is_drawn_on_a_terminal_and_results_stay_apart(write):
    files = write({"[bold]a.while": "skip", "b.while": "skip"})
    ours, theirs = os.openpty()
    done = subprocess.run(
        [sys.executable, "-m", "fixpoint", "run", *files, "-j", "1"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
    )
    drawn = os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)
    assert b"0/2" in drawn
    assert done.stdout == b"[bold]a.while: ok: {}\nb.while: ok: {}\n2 files: 2 ok\n"
