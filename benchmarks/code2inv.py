"""Verdicts and times on the 133 programs of Code2Inv.

    python -m benchmarks.code2inv FOLDER [--domain D] [--certificates]

FOLDER is benchmarks/C_instances/c of github.com/PL-ML/code2inv. Each program is one command, so a
time includes the start of Python. Each violation is replayed with `fixpoint run`.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

from benchmarks.verdicts import decide

PROGRAMS = range(1, 134)
UNSAFE = {26, 27, 31, 32, 61, 62, 72, 75, 106}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds 1.c to 133.c")
    parser.add_argument("--domain", help="instead of the default")
    parser.add_argument("--certificates", action="store_true", help="check each with prove --exact")
    given = parser.parse_args()
    options = ["--domain", given.domain] if given.domain else []
    verdicts, times = {}, []
    with tempfile.TemporaryDirectory() as scratch:
        certificate = Path(scratch, "c.proof") if given.certificates else None
        for number in PROGRAMS:
            verdicts[number], seconds = decide(
                given.folder / f"{number}.c", [], options, certificate
            )
            times.append(seconds)
    wrong = [n for n in PROGRAMS if verdicts[n] != ("violated" if n in UNSAFE else "proved")]
    print(", ".join(f"{count} {word}" for word, count in Counter(verdicts.values()).most_common()))
    print(f"seconds each: median {median(times):.2f}, most {max(times):.2f}")
    for number in wrong:
        print(f"{number}.c: {verdicts[number]}")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
