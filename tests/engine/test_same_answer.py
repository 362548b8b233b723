"""A run takes the same steps whatever the clock, the hash seed and the addresses."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPT = """
import itertools, sys, time
seed = int(sys.argv[1])
litter = [object() for _ in range(seed * 1001)]
ticks = itertools.accumulate(itertools.cycle([0, 1e-7, 1e-4 * seed]))
time.monotonic = time.perf_counter = time.process_time = time.time = lambda: next(ticks)

import fixpoint
from fixpoint.concrete.running import evaluate
from fixpoint.support.limits import Budget, Limits

wide = {f"v{n}": n for n in range(700)}
cycle = "x := 0; while 0 = 0 do x := x + 1; if x = 20000 then x := 0 end end"
forks = "x := 0; while 0 < 1 do x := x + choose(1, 2); if 300 < x then x := 0 else skip end end"
for text, language, state in [
    (cycle, "while", None),
    (cycle.replace("20000", "3000"), "while", wide),
    (forks, "examples/choice", None),
]:
    program = fixpoint.parse(text, language)
    budget = Budget(Limits(max_steps=300_000, timeout=1e9))
    outcome = evaluate(program.language, program.language.call(program.term, state), budget)
    shown = [program.language.show(call.inputs) for call in outcome.cycle]
    print(outcome.status, budget.steps, shown)
"""


def test_steps_and_verdicts_are_the_same_in_every_process():
    printed = {
        subprocess.run(
            [sys.executable, "-c", SCRIPT, seed],
            env=os.environ | {"PYTHONHASHSEED": seed},
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        for seed in "17"
    }
    assert len(printed) == 1
    assert printed.pop().startswith("diverges")
