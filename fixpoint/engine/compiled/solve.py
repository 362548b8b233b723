"""Drives machines: one call from start to verdict, or many calls a slice at a time."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.cycles import find_cycle
from fixpoint.engine.compiled.forest import Forest
from fixpoint.engine.compiled.machine import Machine, Overlap, Refusal
from fixpoint.engine.compiled.tables import Table
from fixpoint.engine.compiled.tasks import ANSWER, Continuation, Task
from fixpoint.engine.externals import FilterError
from fixpoint.support.limits import Budget, LimitReached, rare_collections
from rules.keys import Keys
from rules.text.errors import FixpointError


@dataclass(frozen=True)
class Solution:
    """`answers` is complete unless there is a `limit`.

    An answer is the one output of the call, or a tuple of several. With derivations it is a node
    of the `forest`. Without an answer or a limit, the `cycle` of calls says why, or else the
    `refusals` do. `dead_ends` says whether any path got stuck.
    """

    answers: Sequence[Any]
    forest: Forest
    limit: LimitReached | None = None
    cycle: Sequence[Table] = ()
    refusals: Sequence[Refusal] = ()
    dead_ends: bool = False


class Calls:
    """Calls that are evaluated side by side, and share their tables.

    Each answer is added to `found` with the label of its call. When the machine has to start
    again, answers come again.
    """

    def __init__(self, compiled: CompiledRules, budget: Budget, derive: bool = False) -> None:
        self.found: list[tuple[Any, Any]] = []
        self._forking: set[str] = set()
        self._make = partial(Machine, compiled, budget, derive, self._forking)
        self.machine = self._make()
        self._asked: list[tuple[str, tuple[Any, ...], Any]] = []
        self._fault: BaseException | None = None

    @property
    def finished(self) -> bool:
        return not self.machine.schedule.agenda

    def ask(self, relation: str, inputs: tuple[Any, ...], label: Any = None) -> None:
        self._asked.append((relation, inputs, label))
        table = self.machine.start(relation, inputs)
        self.found += [(label, answer) for answer in table.answers]
        table.consumers.append((partial(self._report, label), None, table))

    def _report(self, label: Any, answer: Any, _: Continuation) -> Task:
        self.found.append((label, answer))
        return self.machine.schedule.resume()

    def advance(self, use: Callable[[], object], until: int = sys.maxsize) -> None:
        """Run as `Machine.run` does, and then `use` what was found.

        Late calls of filters are not checked, so a bad value may only fail in `use`.
        """
        while True:
            try:
                self.machine.run(until)
                use()
                return
            except Overlap as overlap:
                self._forking.add(overlap.args[0])
            except LimitReached:
                if fault := self._fault:
                    cause = f"a filter gave a value that cannot be used: {fault}"
                    raise FilterError(cause) from fault
                raise
            except (FixpointError, MemoryError):
                raise
            except (Exception, SystemExit) as error:
                if self._fault:
                    raise
                # If the last task does not show the culprit, a checked run from the start will.
                self.machine.blame()
                self._fault, until = error, sys.maxsize
            self.restart(self.machine.tables.every_call)

    def restart(self, table_all: bool) -> None:
        self.machine.close()
        self.machine = self._make()
        if self._fault:
            self.machine.linker.check_every_call()
        if table_all:
            self.machine.table_all()
        asked, self._asked = self._asked, []
        self.found.clear()
        for call in asked:
            self.ask(*call)

    def close(self) -> None:
        self.machine.close()
        vars(self).clear()


def solve(
    compiled: CompiledRules,
    relation: str,
    inputs: tuple[Any, ...],
    budget: Budget,
    derive: bool = False,
) -> Solution:
    # The tables are freed inside, or the collector would first walk through them all.
    with rare_collections(lasting=derive), closing(Calls(compiled, budget, derive)) as calls:
        calls.ask(relation, inputs)
        first = _verdict(calls)
        if first.answers or first.limit or first.cycle or not calls.machine.tables.may_hide_cycle:
            return first
        # A path may have met itself, on a cycle none of whose calls happened to be tabled.
        calls.restart(table_all=True)
        second = _verdict(calls)
        return first if second.limit and first.refusals else second


def _verdict(calls: Calls) -> Solution:
    def answers() -> list[Any]:
        return [answer for _, answer in calls.found]

    def check() -> None:
        Keys().token(tuple(a[ANSWER] if calls.machine.derive else a for a in answers()))

    try:
        calls.advance(check)
    except LimitReached as limit:
        return Solution(answers(), calls.machine.forest, limit.with_traceback(None))
    machine = calls.machine
    refusals = machine.refusals or machine.tentative
    if calls.found:
        return Solution(answers(), machine.forest, dead_ends=machine.dead_ends)
    cycle = find_cycle(machine.tables.by_call.values())
    return Solution((), machine.forest, None, cycle, refusals, machine.dead_ends)
