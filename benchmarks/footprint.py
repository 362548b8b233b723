"""Whole commands: on the largest programs, on the smallest, and on the most branching."""

from __future__ import annotations

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import jobs, programs
from benchmarks.measuring import SCRIPT, Bench, Cost
from benchmarks.tables import Table, peak, ratio, seconds, times


def large(bench: Bench) -> Table:
    table = Table(
        "Large programs",
        "All of `fixpoint run FILE`, with parsing and printing. The peak is the whole process's.",
        ["program", "N", "time", "peak memory"],
    )
    for what, text, n in (
        ("a loop of N iterations", programs.summing, 1_000_000),
        ("N mixed statements", programs.mixed_statements, 100_000),
    ):
        n = 30 if bench.quick else n
        with TemporaryDirectory() as folder:
            file = Path(folder, "large.while")
            file.write_text(text(n), "utf-8")
            cost = bench.measure(jobs.command, "run", str(file))
        table.add(what, n, seconds(cost), peak(cost))
    return table


def _of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _python(*arguments: str) -> float:
    started = _of_children()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return _of_children() - started


def startup(bench: Bench) -> Table:
    rounds = 1 if bench.quick else 5 * bench.repeats
    table = Table(
        "Start-up",
        f"The whole process, the best of {rounds}, taken in turns.",
        ["`python -c pass`", "`fixpoint run examples/factorial.while`", "ratio"],
    )
    program = str(programs.EXAMPLES / "factorial.while")
    pairs = [(_python("-c", "pass"), _python("-c", SCRIPT, "run", program)) for _ in range(rounds)]
    bare, ours = (Cost(min(column)) for column in zip(*pairs, strict=True))
    table.add(seconds(bare), seconds(ours), times(ratio(ours, bare)))
    return table


def nesting(bench: Bench) -> Table:
    table = Table(
        "`analyze` on many paths",
        "Parsing, inference and certification. Each conditional tests an unknown variable.",
        ["program", "N", "time", "peak memory"],
    )
    depth, tests = (2, 3) if bench.quick else (10, 30)
    for what, n, (text, state) in (
        ("N nested loops", depth, (programs.loops_within_loops(depth), None)),
        ("N conditionals in a row", tests, programs.conditionals(tests)),
    ):
        cost = bench.measure(jobs.analyzing, "while", text, state)
        table.add(what, n, seconds(cost), peak(cost))
    return table
