"""Each measurement is made in a new process, so that no cache or heap outlives it."""

from __future__ import annotations

import gc
import json
import multiprocessing
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from time import process_time
from typing import Any

from fixpoint.support.limits import resident_megabytes

_PRELOADED = ["benchmarks.peers", "fixpoint.api.analyze", "fixpoint.api.prove", "lark", "clingo"]

# What the installed `fixpoint` script does.
SCRIPT = "from fixpoint.cli.main import main; main()"


@dataclass
class Cost:
    """`peak` is the whole process's, in MB, and `added` is what the timed work added to it."""

    seconds: float = 0.0
    peak: float = 0.0
    added: float = 0.0
    answer: Any = None


@dataclass(frozen=True)
class Absent:
    """Why there is no figure. It is a `fault` unless a timeout or the installation is the cause."""

    reason: str
    fault: bool = False


Measured = Cost | Absent


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the size of the parent.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


@contextmanager
def timed() -> Iterator[Cost]:
    cost = Cost()
    gc.collect()
    before, started = resident_megabytes(), process_time()
    yield cost
    cost.seconds = process_time() - started
    cost.peak = _peak_megabytes()
    cost.added = cost.peak - before


def whole_command(*arguments: str) -> Cost:
    """In a new Python, with its start. The caller is to have had no other child process."""
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *arguments], capture_output=True, text=True
    )
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss / (2**10 if sys.platform == "linux" else 2**20)
    return Cost(usage.ru_utime + usage.ru_stime, peak, answer=done.stdout)


def canonical(results: Any) -> list[str]:
    """A set of JSON values in a form to compare, in which 1 is not true."""
    return sorted({json.dumps(result, sort_keys=True) for result in results})


def _work(job: Callable[[], Measured], parent: Connection) -> None:
    try:
        parent.send(job())
    except Exception as error:
        parent.send(Absent(f"failed: {type(error).__name__}: {error}", fault=True))


@dataclass
class Bench:
    """The settings of one run, and what went wrong in it."""

    quick: bool
    repeats: int
    timeout: float
    faults: list[str] = field(default_factory=list)

    @property
    def cut(self) -> Absent:
        return Absent(f"cut at {self.timeout:g} s")

    def sizes(self, usual: int) -> tuple[int, ...]:
        return (10,) if self.quick else (usual, 10 * usual)

    def measure(self, job: Callable[..., Measured], *arguments: Any) -> Measured:
        return self.best(partial(self.isolated, job, *arguments))

    def best(self, attempt: Callable[[], Measured]) -> Measured:
        costs: list[Cost] = []
        # Long jobs are repeated too: the best of many against one run would skew every ratio.
        for _ in range(max(self.repeats, 1)):
            measured = attempt()
            if isinstance(measured, Absent):
                if measured.fault:
                    self.faults.append(measured.reason)
                return measured
            costs.append(measured)
        return min(costs, key=lambda cost: cost.seconds)

    def isolated(self, job: Callable[..., Measured], *arguments: Any) -> Measured:
        # A forked process starts sooner, but its size says little.
        context: Any = multiprocessing.get_context("forkserver" if self.quick else "spawn")
        context.set_forkserver_preload(_PRELOADED)
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_work, args=(partial(job, *arguments), theirs))
        process.start()
        theirs.close()
        try:
            measured: Measured = ours.recv() if ours.poll(self.timeout) else self.cut
        except EOFError:
            measured = Absent(f"failed: the process of {job.__name__} died", fault=True)
        finally:
            process.kill()
            process.join()
            ours.close()
        return measured

    def compare(self, what: str, ours: Measured, theirs: Measured) -> Measured:
        """A peer's figure, which counts only if its answer is ours."""
        if isinstance(ours, Cost) and isinstance(theirs, Cost) and ours.answer != theirs.answer:
            self.faults.append(f"{what} gave {theirs.answer!s:.300}, not {ours.answer!s:.300}")
            return Absent("gave another answer", fault=True)
        return theirs
