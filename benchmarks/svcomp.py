"""Verdicts and times on programs of SV-COMP, by family.

    python -m benchmarks.svcomp FOLDER [--family NAME]... [--match TEXT] [--certificates] [--each]

FOLDER has a folder for each family, as `c/` of the sv-benchmarks has, with a task's .yml file
beside its program. The labels and data models are those of the .yml files. Each program is one
command, so a time includes the start of Python. Each violation is replayed with `fixpoint run`.
"""

from __future__ import annotations

import argparse
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.verdicts import Decision, decide

MAX_LINES = 200
COLUMNS = ("proved", "violated", "unknown", "refused", "wrong")
_NO_CODE = re.compile(r"/\*.*?\*/|//[^\n]*|\"[^\"\n]*\"|\bextern\b[^;]*;", re.DOTALL)
_FOREIGN = re.compile(r"\[|\b(float|double|struct)\b|\b(int|char|void|long|unsigned)\s*\*")


class Task(NamedTuple):
    program: Path
    holds: bool
    model: str

    def column(self, decision: Decision) -> str:
        if decision.verdict in ("unknown", "refused"):
            return decision.verdict
        right = "proved" if self.holds else "violated"
        return right if decision.verdict == right else "wrong"


def tasks(family: Path, question: str) -> Iterator[Task]:
    """Those with a label for the question, under MAX_LINES, and with no array, pointer or float."""
    for file in sorted(family.glob("*.yml")):
        text = file.read_text(encoding="utf-8")
        name = re.search(r"^input_files:[\s-]*['\"]?([^\s'\"]+)", text, re.MULTILINE)
        label = re.search(rf"/{question}\.prp\s+expected_verdict: (true|false)", text)
        model = re.search(r"data_model: (\w+)", text)
        if name and label and (program := family / name[1]).is_file():
            code = program.read_text(encoding="utf-8", errors="replace")
            if code.count("\n") < MAX_LINES and not _FOREIGN.search(_NO_CODE.sub("", code)):
                yield Task(program, label[1] == "true", model[1] if model else "ILP32")


def row(name: str, done: Sequence[tuple[Task, Decision]]) -> str:
    counts = Counter(task.column(decision) for task, decision in done)
    times = [decision.seconds for _, decision in done]
    cells = [name, len(done), *(counts[column] for column in COLUMNS)]
    return f"| {' | '.join(map(str, cells))} | {median(times):.1f} | {max(times):.1f} |"


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("folder", type=Path, help="holds a folder for each family")
    add("--family", action="append", metavar="NAME", help="only this family")
    add("--match", default="", metavar="TEXT", help="only the programs with this in their name")
    add("--overflow", action="store_true", help="ask about overflow, not about the assertions")
    add("--domain", help="instead of the default")
    add("--timeout", type=float, default=15, metavar="SECONDS", help="for each program (15)")
    add("--certificates", action="store_true", help="check each with prove --exact")
    add("--each", action="store_true", help="print each program's verdict as it comes")
    given = parser.parse_args(arguments)
    options = ["--timeout", str(given.timeout), *["--domain", given.domain] * bool(given.domain)]
    chosen = [
        task
        for family in sorted(given.folder.glob("*/"))
        if family.name in (given.family or [family.name])
        for task in tasks(family, "no-overflow" if given.overflow else "unreach-call")
        if given.match in task.program.name
    ]
    if not chosen:
        parser.error(f"no labelled program in the folders of {given.folder} was chosen")
    done = []
    with tempfile.TemporaryDirectory() as scratch:
        certificate = Path(scratch, "c.proof") if given.certificates else None
        for task in chosen:
            variants = [task.model, *["overflow"] * given.overflow]
            decision = decide(task.program, variants, options, certificate)
            done.append((task, decision))
            if given.each or task.column(decision) == "wrong":
                said = f"{decision.verdict} in {decision.seconds:.1f} s, labelled {task.holds}"
                print(f"{task.program}: {said}", file=sys.stderr, flush=True)
    print(f"| family | programs | {' | '.join(COLUMNS)} | median s | most s |")
    print("|---" + "|--:" * (len(COLUMNS) + 3) + "|")
    for family in dict.fromkeys(task.program.parent for task in chosen):
        print(row(family.name, [pair for pair in done if pair[0].program.parent == family]))
    print(row("all", done))
    return int(any(task.column(decision) == "wrong" for task, decision in done))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
