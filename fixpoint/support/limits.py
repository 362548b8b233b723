"""Limits on steps, time and memory, and the budget that watches them."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, replace
from time import monotonic

from rules.text.errors import FixpointError, InputError, counted

DEFAULT_STEPS = 1_000_000_000
DEFAULT_TIMEOUT = 30.0
DEFAULT_MEMORY = 3000

_LOOK_EVERY = 0.05


class LimitReached(FixpointError):
    """Something ran out. It says nothing about the answer. `flag` raises the limit, if one does."""

    def __init__(self, what: str, flag: str | None = None) -> None:
        super().__init__(what, flag)
        self.what = what
        self.flag = flag

    def __str__(self) -> str:
        return f"reached the limit of {self.what}" + (
            f"; raise it with {self.flag}" if self.flag else ""
        )


@dataclass(frozen=True)
class Limits:
    """`timeout` is in seconds, and `max_memory` in megabytes beyond those in use at the start."""

    max_steps: int = DEFAULT_STEPS
    timeout: float = DEFAULT_TIMEOUT
    max_memory: int = DEFAULT_MEMORY

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value > 0:
                raise InputError(f"--{name.replace('_', '-')} must be above 0, not {value}")


# Told of each new budget. The command line shows its progress, and stops a filter that hangs.
observer: ContextVar[Callable[[Budget], None] | None] = ContextVar("observer", default=None)


class Budget:
    """What one job has spent so far. Use it in a `with`, which ends where the work does."""

    def __init__(self, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self.steps = 0
        self.started = self._looked = monotonic()
        self._baseline = resident_megabytes()
        self.closed = False
        self.progress = ""  # How far the job is, where steps would not tell a user.
        self.stopped_at = -1  # The steps at which a limit was last raised.

    def __enter__(self) -> Budget:
        if watch := observer.get():
            watch(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True

    @property
    def seconds(self) -> float:
        return monotonic() - self.started

    @property
    def room(self) -> int:
        """The steps after which `spend` will raise."""
        return max(self.limits.max_steps - self.steps + 1, 1)

    def spend(self, steps: int = 1) -> None:
        """Count steps, and raise `LimitReached` if anything has run out."""
        self.steps += steps
        if self.steps > self.limits.max_steps:
            raise self._stop(counted(self.limits.max_steps, "step"), "--max-steps")
        if monotonic() - self._looked > _LOOK_EVERY:
            self.look()

    def part(self, steps: int) -> Budget:
        """A budget of so many steps of its own, under this one's time and memory."""
        part = copy(self)
        part.limits = replace(self.limits, max_steps=max(1, min(steps, self.limits.max_steps)))
        part.steps = 0
        return part

    @contextmanager
    def allowing(self, quota: int | None) -> Iterator[None]:
        """Leave the block quietly once it has taken a quota of steps, if one is given."""
        limits = self.limits
        if quota is not None and self.steps + quota < limits.max_steps:
            self.limits = replace(limits, max_steps=max(1, self.steps + quota))
        try:
            yield
        except LimitReached as limit:
            if limit.flag != "--max-steps" or self.limits is limits:
                raise
        finally:
            self.limits = limits

    def look(self) -> None:
        """Raise `LimitReached` if time or memory has run out."""
        self._looked = monotonic()
        if self._looked - self.started > self.limits.timeout:
            raise self._stop(f"{self.limits.timeout:g} s", "--timeout")
        if resident_megabytes() - self._baseline > self.limits.max_memory:
            raise self._stop(f"{self.limits.max_memory:,} MB", "--max-memory")

    def _stop(self, what: str, flag: str) -> LimitReached:
        self.stopped_at = self.steps
        return LimitReached(what, flag)


def resident_megabytes() -> float:
    """The memory in use on Linux, its peak on other Unix systems, and 0 on Windows."""
    if sys.platform == "win32":
        return 0
    try:
        with open("/proc/self/statm", "rb") as statm:
            return int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
    except OSError:
        import resource

        unit = 2**20 if sys.platform == "darwin" else 2**10
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


@contextmanager
def rare_collections(lasting: bool = False) -> Iterator[None]:
    """Run the cycle collector rarely: on millions of acyclic tuples it doubles the time.

    What is made inside may be `lasting`: it then goes to the oldest generation unvisited.
    """
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], 4_000_000), 50, 50)
    try:
        yield
    finally:
        if lasting and gc.get_count()[0] > 100_000 and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        gc.set_threshold(*before)
