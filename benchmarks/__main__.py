"""Measure the product beside its peers, and print Markdown tables.

The exit status is 1 if two systems disagree or a job fails.
"""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from time import monotonic

from benchmarks import footprint, host, mistakes, peers, recursion, scaling, search, symbolic
from benchmarks.measuring import Bench
from benchmarks.tables import setting, with_section
from fixpoint.support.output import write_whole

SECTIONS = {
    "host": host.runs,
    "queries": host.queries,
    "threads": search.threads,
    "sudoku": search.sudoku,
    "forks": search.forks,
    "plain": peers.plain,
    "prolog": peers.against_prolog,
    "triples": peers.triples,
    "engines": peers.engines,
    "datalog": recursion.datalog,
    "scale-facts": recursion.facts,
    "scale-run": scaling.run,
    "scale-prove": scaling.prove,
    "scale-analyze": scaling.analyze,
    "variables": scaling.variables,
    "large": footprint.large,
    "startup": footprint.startup,
    "nesting": footprint.nesting,
    "symbolic": symbolic.cases,
    "symbolic-large": symbolic.large,
    "mistakes": mistakes.table,
}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--only", action="append", choices=SECTIONS, metavar="NAME", help=", ".join(SECTIONS))
    add("--quick", action="store_true", help="tiny sizes: only checks the answers")
    add("--repeats", type=int, default=3, metavar="N", help="take the best of at most N (3)")
    add("--timeout", type=float, default=400, metavar="S", help="cut a job after so long (400)")
    add("--update", type=Path, metavar="PAGE", help="also replace the tables of a Markdown page")
    options = parser.parse_args(arguments)
    if options.repeats < 1 or not options.timeout > 0:
        parser.error("--repeats and --timeout must be above 0")
    if options.update and (options.quick or not options.update.is_file()):
        parser.error("--update needs a page that exists, and figures that are not --quick")

    def publish(section: str) -> None:
        print(section, end="", flush=True)
        if (page := options.update) and not bench.faults:
            write_whole(page, with_section(page.read_text("utf-8"), section))

    bench = Bench(options.quick, 1 if options.quick else options.repeats, options.timeout)
    publish(f"{setting()}\n\n")
    for name in dict.fromkeys(options.only or SECTIONS):
        started, load = monotonic(), os.getloadavg()[0]
        table = SECTIONS[name](bench)
        how = f"`--only {name} --repeats {bench.repeats}`"
        took = f"It took {monotonic() - started:.0f} s, from a load average of {load:.1f}."
        publish(f"{table}\n\nFrom {how}. {took}\n\n")
    for fault in bench.faults:
        print(f"error: {fault}", file=sys.stderr)
    return 1 if bench.faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
