"""The benchmark on SV-COMP's families counts each program under what became of it."""

import subprocess
import sys
from pathlib import Path

TASK = """input_files: '{name}.c'
properties:
  - property_file: ../properties/termination.prp
    expected_verdict: false
  - property_file: ../properties/unreach-call.prp
    expected_verdict: {label}
options:
  data_model: LP64
"""
PROGRAMS = {
    "safe": ("assert(sizeof(long) == 8);", "true"),
    "unsafe": ("assert(unknown());", "false"),
    "mislabelled": ("assert(1);", "false"),
    "undefined": ("f();", "true"),
    "array": ("int a[2];", "true"),
}


def test_the_table(tmp_path):
    (family := tmp_path / "mine").mkdir()
    for name, (body, label) in PROGRAMS.items():
        (family / f"{name}.c").write_text(f"int main() {{ {body} }}")
        (family / f"{name}.yml").write_text(TASK.format(name=name, label=label))
    command = [sys.executable, "-m", "benchmarks.svcomp", tmp_path]
    root = Path(__file__).parents[2]
    finished = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert "| mine | 4 | 1 | 1 | 0 | 1 | 1 |" in finished.stdout
    assert (finished.returncode, "mislabelled.c: proved" in finished.stderr) == (1, True)
