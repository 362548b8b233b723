"""SWI-Prolog on a language's printed rules, with the filters in prolog/."""

from __future__ import annotations

import json
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Absent, Bench, Cost, Measured, canonical
from fixpoint.loading.loading import parse
from rules.printers.prolog import show_prolog, show_value

_FOLDER = Path(__file__).with_name("prolog")
_COMMAND = ["swipl", "-O", "-q", "-f", "none", "--stack-limit=8g", "--table-space=8g"]
_MISSING = "SWI-Prolog is not installed"


def version() -> str:
    if not shutil.which("swipl"):
        return _MISSING
    return f"SWI-Prolog {subprocess.check_output(['swipl', '--version'], text=True).split()[2]}"


def measure(bench: Bench, name: str, text: str, tabled: bool, count: bool = False) -> Measured:
    """Every result. With `count`, the answer also holds the number of triples in the tables."""
    if not shutil.which("swipl"):
        return Absent(_MISSING)
    program = parse(text, name)
    files = [_FOLDER / f"{stem}.pl" for stem in ("main", program.language.name)]
    parts = [f"tabled({show_value(tabled)}).", *(file.read_text("utf-8") for file in files)]
    parts += [show_prolog(program.language.rules, tabled), f"program({show_value(program.term)})."]
    with TemporaryDirectory() as folder:
        file = Path(folder, "all.pl")
        file.write_text("\n".join(parts) + "\n", "utf-8")
        return bench.best(lambda: _once(bench, file, count))


def _once(bench: Bench, file: Path, count: bool) -> Measured:
    command = [*_COMMAND, "-g", f"measure({show_value(count)})", "-t", "halt", str(file)]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=bench.timeout
        )
    except subprocess.TimeoutExpired:
        return bench.cut
    if done.returncode or done.stderr:
        return Absent(f"failed: SWI-Prolog: {done.stderr or done.returncode}", fault=True)
    report = json.loads(done.stdout)
    results = canonical(report["results"])
    return Cost(report["seconds"], answer=(results, report["triples"]) if count else results)
