"""Symbolic triples, as whole commands: the proof files of the tests, and two large programs."""

from __future__ import annotations

import json
import re
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks import programs
from benchmarks.jobs import LIMITS
from benchmarks.measuring import Absent, Bench, Cost, Measured, whole_command
from benchmarks.tables import Table, peak, seconds

CASES = Path(__file__).parents[1] / "tests" / "cases" / "symbolic"


def _proving(file: Path, expected: str) -> Measured:
    """A figure counts only with the right verdict."""
    named = re.search(r"^language (\w+)", file.read_text("utf-8"), re.MULTILINE)
    own = ["-l", str(CASES / named[1])] if named and (CASES / named[1]).is_dir() else []
    cost = whole_command("prove", *own, str(file), "--json", "--timeout", str(LIMITS.timeout))
    status = json.loads(cost.answer or "{}").get("status")
    return cost if status == expected else Absent(f"{file.name} is {status}", fault=True)


def cases(bench: Bench) -> Table:
    table = Table(
        "Symbolic proofs",
        "All of `fixpoint prove FILE` for the files of `tests/cases/symbolic`, with the start of "
        "Python and of Z3. Only `supplied.proof` is given any candidate.",
        ["file", "verdict", "time", "peak memory"],
    )
    files, costs = sorted(CASES.glob("*.proof")), []
    for file in [CASES / "false-needle.proof"] if bench.quick else files:
        expected = "false" if file.name.startswith("false-") else "proved"
        costs.append(cost := bench.measure(_proving, file, expected))
        table.add(f"`{file.name}`", expected, seconds(cost), peak(cost))
    times = [cost.seconds for cost in costs if isinstance(cost, Cost)]
    if len(times) == len(costs):
        table.add("the median", "", seconds(Cost(median(times))), "")
    return table


def _straight(n: int) -> tuple[str, str]:
    """Each of ten variables is moved along by constants, so that their sum is known."""
    steps = (f"v{k % 10} := v{k % 10} + {k % 7}" for k in range(n - 1))
    state = ", ".join(f"v{k}: V{k}" for k in range(10))
    total = " + ".join(f"V{k}" for k in range(10))
    text = "; ".join([*steps, f"s := {total.lower()}"])
    return text, f"{{{state}}} |- $t => {{s: {total} + {sum(k % 7 for k in range(n - 1))}, ...}}"


def _branching(n: int) -> tuple[str, str]:
    state = ", ".join(f"x{k}: X{k}" for k in range(n))
    bounds = f"{n} <= S <= {sum(k + 2 for k in range(n))}"
    return programs.conditionals(n)[0], f"{{{state}}} |- $t => {{s: S, ...}} where {bounds}"


def large(bench: Bench) -> Table:
    table = Table(
        "Symbolic proofs of large programs",
        "All of `fixpoint prove FILE`, on While. The first goal is the exact sum of ten variables. "
        "The second is the least and the greatest value of a sum that each conditional adds to.",
        ["program", "N", "time", "peak memory"],
    )
    for what, make, n in (
        ("N assignments in a row", _straight, 10_000),
        ("N independent conditionals", _branching, 30),
    ):
        text, goal = make(n := 3 if bench.quick else n)
        with TemporaryDirectory() as folder:
            Path(folder, "large.while").write_text(text, "utf-8")
            lines = "language while", "domain symbolic", 'term t from "large.while"', goal
            (file := Path(folder, "large.proof")).write_text("\n".join(lines), "utf-8")
            cost = bench.measure(_proving, file, "proved")
        table.add(what, n, seconds(cost), peak(cost))
    return table
