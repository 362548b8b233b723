"""Runs that fork."""

from __future__ import annotations

from dataclasses import replace

from benchmarks import by_hand, jobs, programs
from benchmarks.measuring import Bench, Cost
from benchmarks.tables import Table, peak, ratio, seconds, times


def threads(bench: Bench) -> Table:
    table = Table(
        "Threads against a search written in Python",
        "Each thread makes three assignments, and all interleavings are explored. The search by "
        "hand keeps a counter for each thread, where the semantics rebuilds a term.",
        ["language", "threads", "states", "by hand", "`run`", "`run` ÷ it", "peak memory"],
    )
    for n in (2,) if bench.quick else (4, 5):
        theirs = bench.measure(by_hand.interleaving, n)
        states, ends = theirs.answer if isinstance(theirs, Cost) else ("", None)
        for file, text, state in (
            ("interleaving.skel", programs.threads_as_term(n), "{x: 0}"),
            ("threads.sk", programs.threads_in_skel(n), None),
        ):
            ours = bench.measure(jobs.running, programs.beside(file), text, "compiled", state)
            if isinstance(ours, Cost):
                ours = replace(ours, answer=len(ours.answer))
            ours = bench.compare(file, Cost(answer=ends), ours)
            cells = seconds(theirs), seconds(ours), times(ratio(ours, theirs)), peak(ours)
            table.add(file, n, states, *cells)
    return table


def sudoku(bench: Bench) -> Table:
    table = Table(
        "Sudoku on two engines",
        "Both solvers are written in Skel. The first leaves arithmetic to Python.",
        ["solver", "empty cells", "semi-naive", "compiled", "semi-naive ÷ compiled"],
    )
    for file, text, sizes in (
        ("sudoku.sk", programs.sudoku, (26, 38)),
        ("sudoku_terms.sk", programs.sudoku_in_terms, (38, 50)),
    ):
        for empty in (3,) if bench.quick else sizes:
            job = jobs.running, programs.beside(file), text(empty)
            ours = bench.measure(*job)
            theirs = bench.compare(f"semi-naive {file}", ours, bench.measure(*job, "seminaive"))
            table.add(file, empty, seconds(theirs), seconds(ours), times(ratio(theirs, ours)))
    return table


def forks(bench: Bench) -> Table:
    table = Table(
        "A loop that forks at each iteration",
        "In examples/choice. The last column compares it with the summing loop in Python.",
        ["the other branch", "N", "time", "peak memory", "÷ Python"],
    )
    for what, other in (
        ("gets stuck", "assume i < 0"),
        ("gives the same state", "i := 1 + i"),
        ("leaves the loop", "i := {n}"),
    ):
        for n in bench.sizes(100_000):
            text = f"i := 0; while i < {n} do either i := i + 1 or {other.format(n=n)} end end"
            ours = bench.measure(jobs.running, programs.CHOICE, text)
            python = bench.measure(by_hand.summing, n)
            table.add(what, n, seconds(ours), peak(ours), times(ratio(ours, python)))
    return table
