import subprocess
import sys


def test_the_domains_load_beside_a_file_named_rules(tmp_path):
    (tmp_path / "rules.py").write_text("raise SystemExit('imported')")
    command = [sys.executable, "-c", "import lattices; print(lattices.Intervals().read('5'))"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "(5, 5)\n" and "rules.py; rename" in done.stderr
