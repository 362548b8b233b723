"""What ten times the work costs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import jobs, programs
from benchmarks.measuring import Absent, Bench, Cost, Measured
from benchmarks.tables import Table, peak, ratio, seconds, times

# What grows, the language, the text of each size, and the smaller size.
Series = tuple[str, str, Callable[[int], str], int]

# Below this many MB, growth is the allocator's noise.
_FLOOR = 2.0
_NOTE = (
    "Parsing is included. The memory ratio is of what the job adds to a warm process, "
    f"counted as at least {_FLOOR:g} MB."
)
_HEADER = ["what grows", "N", "time at N", "at 10 N", "time ratio", "peak at N", "at 10 N"]
_ANALYSED: list[Series] = [
    ("statements, mixed", "while", programs.mixed_statements, 1_000),
    ("statements, a variable each", "while", programs.variable_per_statement, 500),
    ("heap cells, a statement each", "xwhile", programs.cell_per_statement, 100),
]


def _table(
    bench: Bench,
    command: str,
    series: list[Series],
    measure: Callable[[str, str], Measured],
    note: str = "",
) -> Table:
    header = [*_HEADER, "memory ratio"]
    table = Table(f"Ten times the work: `{command}`", _NOTE + note, header)
    for what, language, text, n in series:
        n = 2 if bench.quick else n
        small, large = measure(language, text(n)), measure(language, text(10 * n))
        time, memory = ratio(large, small), None
        if isinstance(small, Cost) and isinstance(large, Cost):
            memory = max(large.added, _FLOOR) / max(small.added, _FLOOR)
        cells = seconds(small), seconds(large), times(time), peak(small), peak(large), times(memory)
        table.add(what, n, *cells)
    return table


def run(bench: Bench) -> Table:
    series: list[Series] = [
        ("iterations", "while", programs.summing, 100_000),
        ("statements, mixed", "while", programs.mixed_statements, 2_000),
        ("statements, a variable each", "while", programs.variable_per_statement, 2_000),
        ("heap cells, in a list", "xwhile", programs.linked_list, 20_000),
    ]
    return _table(bench, "run", series, partial(bench.measure, jobs.parsing_and_running))


def analyze(bench: Bench) -> Table:
    series: list[Series] = [("iterations", "while", programs.summing, 100_000), *_ANALYSED]
    return _table(bench, "analyze", series, partial(bench.measure, jobs.analyzing))


def prove(bench: Bench) -> Table:
    def measure(language: str, text: str) -> Measured:
        with TemporaryDirectory() as folder:
            proof = Path(folder, "measured.proof")
            if text.startswith("language"):
                proof.write_text(text, "utf-8")
            elif isinstance(
                made := bench.isolated(jobs.analyzing, language, text, None, proof), Absent
            ):
                return bench.best(lambda: Absent(f"no certificate: {made.reason}", made.fault))
            return bench.measure(jobs.checking, language, proof)

    series: list[Series] = [
        ("candidates, 8 for each iteration", "while", programs.countdown_proof, 2_000),
        *_ANALYSED,
    ]
    note = " All rows but the first check the certificate that `analyze` wrote."
    return _table(bench, "prove --exact", series, measure, note)


def variables(bench: Bench) -> Table:
    table = Table(
        "A large store against a small one",
        "The summing loop, from a state that holds the other variables.",
        ["iterations", "10 variables", "1,000 variables", "ratio"],
    )
    n = 10 if bench.quick else 300_000
    few, many = (
        bench.measure(jobs.running, "while", programs.summing(n), "compiled", state)
        for state in ({f"v{k}": k for k in range(size - 2)} for size in (10, 1000))
    )
    table.add(n, seconds(few), seconds(many), times(ratio(many, few)))
    return table
