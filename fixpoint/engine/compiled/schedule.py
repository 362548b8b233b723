"""Whose turn it is, and whether the next calls are tabled."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice
from operator import length_hint
from typing import Any

from fixpoint.engine.compiled.tasks import IDLE, Task

# How many calls are tabled at the start of a run, and after each fork. The first finds a short
# cycle at once. The second is about how far paths go before they meet again.
FIRST_CALLS = 200
FORK_CALLS = 50


class Schedule:
    def __init__(self) -> None:
        self.agenda: deque[Task] = deque()  # The paths that wait for their turn.
        self.to_table = FIRST_CALLS  # So many of the next calls are tabled.
        self.to_table_at_fork = FORK_CALLS
        self.clock = 0  # The steps begun, and those that tables have saved.
        # A stretch is a number of steps without tabling. Each takes one item of the fuel.
        self.fuel: Iterator[bool] = iter(())
        self.stretch = 0
        self.next_path: Task = self.resume, None, None

    @property
    def now(self) -> int:
        return self.clock - length_hint(self.fuel)

    def take(self, steps: int) -> None:
        """Count steps that took no fuel. If there is not so much left, the stretch is longer."""
        beyond = max(steps - length_hint(self.fuel), 0)
        deque(islice(self.fuel, steps), 0)
        self.stretch += beyond
        self.clock += beyond

    def resume(self, *_: Any) -> Task:
        """A path has ended or waits. Take up the next, and table its first calls."""
        if left := length_hint(self.fuel):
            self.stretch -= left
            self.clock -= left
            deque(self.fuel, 0)
        if not self.agenda:
            return IDLE
        if self.to_table < self.to_table_at_fork:
            self.to_table = self.to_table_at_fork
        return self.agenda.popleft()
