"""`run` beside other systems, on the same programs at the same sizes."""

from __future__ import annotations

from benchmarks import grounding, jobs, swipl
from benchmarks.measuring import Bench, Cost
from benchmarks.programs import WORKLOADS, Workload
from benchmarks.tables import Table, ratio, seconds, times

_LARGE, _TABLED, _SMALL = range(3)
_HEADER = ["workload", "N", "peer", "peer's time", "our time", "peer ÷ ours"]


def _sized(bench: Bench, workload: Workload, tier: int) -> tuple[int, str]:
    n = (2 if workload.language == "lambda" else 4) if bench.quick else workload.sizes[tier]
    return n, workload.text(n)


def plain(bench: Bench) -> Table:
    table = Table(
        "`run` against a plain Python interpreter",
        "The interpreter is written for While alone. `run` keeps its stores in `immutables.Map`, "
        "so the same interpreter is also timed over that.",
        ["workload", "N", "store", "interpreter", "`run`", "`run` ÷ it"],
    )
    for workload in (w for w in WORKLOADS if w.language == "while"):
        n, text = _sized(bench, workload, _LARGE)
        ours = bench.measure(jobs.running, "while", text)
        for store in jobs.STORES:
            theirs = bench.measure(jobs.interpreting, text, store)
            theirs = bench.compare(f"the interpreter on {workload.name}", ours, theirs)
            cells = seconds(theirs), seconds(ours), times(ratio(ours, theirs))
            table.add(workload.name, n, store, *cells)
    return table


def against_prolog(bench: Bench) -> Table:
    table = Table(
        "`run` against SWI-Prolog",
        "Prolog runs the printed rules under `swipl -O`, with filters in Prolog, and finds every "
        "result. With tabling it numbers its closures, or its tables would be exponentially large. "
        "Our time includes compiling the rules for the program. The random walk has 2^N "
        "paths, and Prolog without tabling takes each. With tabling it copies every result "
        "through every iteration, which is cubic where we are quadratic, so two sizes are shown.",
        _HEADER,
    )
    for workload in WORKLOADS:
        longer = [] if workload.deterministic else [("tabled", _TABLED, 3)]
        for peer, tier, scale in (("tabled", _TABLED, 1), *longer, ("untabled", _LARGE, 1)):
            n = scale * _sized(bench, workload, tier)[0]
            text = workload.text(n)
            ours = bench.measure(jobs.running, workload.language, text)
            theirs = swipl.measure(bench, workload.language, text, tabled=tier == _TABLED)
            theirs = bench.compare(f"{peer} Prolog on {workload.name}", ours, theirs)
            figure = ratio(theirs, ours)
            cells = seconds(theirs), seconds(ours), times(figure)
            table.add(workload.name, n, peer, *cells)
    return table


def triples(bench: Bench) -> Table:
    table = Table(
        "The full triple set against tabled SWI-Prolog",
        "`run(..., tree=True).triples` has a derivation for each; Prolog's tables have none. "
        "Both must hold the same number of triples.",
        ["workload", "N", "triples", *_HEADER[3:]],
    )
    for workload in WORKLOADS:
        n, text = _sized(bench, workload, _TABLED)
        ours = bench.measure(jobs.deriving, workload.language, text)
        theirs = swipl.measure(bench, workload.language, text, tabled=True, count=True)
        theirs = bench.compare(f"Prolog's tables on {workload.name}", ours, theirs)
        figure, count = ratio(theirs, ours), ours.answer[1] if isinstance(ours, Cost) else ""
        cells = seconds(theirs), seconds(ours), times(figure)
        table.add(workload.name, n, count, *cells)
    return table


def engines(bench: Bench) -> Table:
    table = Table(
        "`run` against Datalog engines",
        "All call the language's Python filters. clingo grounds the magic-set form of the rules. "
        "The sizes are small so that the peers finish, and there most of our time is compilation.",
        _HEADER,
    )
    for workload in WORKLOADS:
        n, text = _sized(bench, workload, _SMALL)
        ours = bench.measure(jobs.running, workload.language, text)
        for peer, theirs in {
            "pyDatalog": bench.measure(jobs.running, workload.language, text, "pydatalog"),
            "clingo": bench.measure(grounding.running, workload.language, text),
            "our semi-naive": bench.measure(jobs.running, workload.language, text, "seminaive"),
        }.items():
            theirs = bench.compare(f"{peer} on {workload.name}", ours, theirs)
            cells = seconds(theirs), seconds(ours), times(ratio(theirs, ours))
            table.add(workload.name, n, peer, *cells)
    return table
