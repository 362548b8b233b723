"""Runs units, and tables calls.

Tabling a call never changes the answers, only whether and how soon they all come. So the machine
tables the calls that follow the start of a run or a fork, where calls meet again, and otherwise
only a random sample. A run that goes round a cycle soon samples one call twice. The steps that a
table saves are spent on tabling more calls, so a run with shared calls comes to table them all.
"""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator
from itertools import repeat
from operator import length_hint
from random import Random
from typing import Any, NamedTuple

from fixpoint.engine.compiled.code import Site
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.forest import Forest, Node, TailCall, concluder
from fixpoint.engine.compiled.linker import Entry, Function, Linker, Relation
from fixpoint.engine.compiled.tables import Table
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from rules.keys import Keys
from rules.text.errors import FixpointError

Task = tuple[Function, Any, Any]

FIRST_CALLS = 200  # Tabled at the start of a run.
FORK_CALLS = 50  # Tabled after each fork.
STRETCH = 2000  # At most so many steps pass between two looks at the budget.
TABLE_STEPS = 12  # What it costs to table a call.
_MOST_CALLS = 5000
_BATCH = 32  # Steps between two looks at the budget, while tabling.
PATIENCE = 16  # After each so many tables that serve nobody, one more call goes without.
SAMPLE_STEPS = 4  # Between two samples, for each part of a value that the last one had to read.


class Refusal(NamedTuple):
    """A literal that did not hold, on which values, and in which piece of program."""

    site: Site
    values: tuple[Any, ...]
    program: Any


class Overlap(Exception):
    """Two rules applied where inlined code can follow only one; the run must start again."""


class _Finished(Exception):
    pass


class Machine:
    def __init__(
        self, compiled: CompiledRules, budget: Budget, derive: bool, forking: set[str]
    ) -> None:
        self.budget, self.derive, self.forking = budget, derive, forking
        self.keys = keys = Keys()
        self.token = keys.token
        self.tables: dict[tuple[Any, ...], Table] = {}
        self.agenda: deque[Task] = deque()
        self.log: list[Node] = []  # With derivations, each node made.
        self.tail_calls: list[TailCall] = []  # And each frame that waits on an owned table.
        self._conclude = concluder(self.log.append)
        # Why the last path ended, and why the last of several rules tried together did.
        self.refusals: list[Refusal] = []
        self.tentative: list[Refusal] = []
        self.window = FIRST_CALLS  # So many calls are still to be tabled.
        self.fork_calls = FORK_CALLS
        self.tables_all = False
        self.merged = False  # Whether a path ended because another had been there.
        self.lapsed = False  # Whether calls have gone untabled since a table was last found.
        self.fuel: Iterator[bool] = iter(())  # The steps left of a stretch; loops take them too.
        self.granted = 0
        self.clock = 0  # The steps granted, and those that tables have saved.
        self.task: Task | None = None  # The one that raised.
        self._answer = self.answer
        self._next: Task = self.resume, None, None
        runtime = {name: getattr(self, name) for name in ("refuse", "fork", "blocked", "overlap")}
        runtime |= {"fuel": self.fuel, "log": self.log.append, "conclude": self._conclude}
        self.linker = Linker(compiled, derive, forking, keys, runtime, self.spreader)

    def table_all(self) -> None:
        self.tables_all, self.window = True, sys.maxsize

    def start(self, name: str, inputs: tuple[Any, ...]) -> Table:
        relation = self.linker.relations[name]
        key = relation, *map(self.token, inputs)
        root = self.tables[key] = Table(relation, inputs, None, None, 0)
        self.agenda.append((self._first, root, None))
        return root

    def _first(self, root: Table, _: None) -> Any:
        return self.linker.entry(root.relation.name)(root.inputs, (self._answer, None, root))

    def run(self) -> None:
        """Until no task is left."""
        budget, entries, random = self.budget, self.linker.entries, Random(0)
        f, x, k = self.agenda.popleft()
        try:
            while True:
                began, calls = self.keys.work, 0
                while self.window > 0:
                    steps = 0
                    for steps in range(1, min(_BATCH, budget.room) + 1):  # noqa: B007
                        entry = entries.get(f)
                        if entry is None:
                            f, x, k = f(x, k)
                        elif entry.skip and self.window > 1:
                            entry.skip -= 1
                            self.window -= 1
                            f, x, k = f(x, k)
                        else:
                            self.window -= 1
                            calls += 1
                            f, x, k = self.call(entry, f, x, k)
                            if self.window <= 0:
                                break
                    self.clock += steps
                    budget.spend(steps)
                sample_at = self.clock + (self.keys.work - began) // max(calls, 1) * SAMPLE_STEPS
                while self.window <= 0:
                    self.lapsed = True
                    self.granted = min(random.randint(STRETCH // 4 + 1, STRETCH), budget.room)
                    self.linker.namespace["fuel"] = self.fuel = repeat(True, self.granted)
                    self.clock += self.granted
                    for _ in self.fuel:
                        f, x, k = f(x, k)
                    budget.spend(self.granted)
                    self.linker.cool()
                    if self.agenda and self.window <= 0:
                        # Take turns, so that an endless path does not hide the others' answers.
                        self.agenda.append((f, x, k))
                        f, x, k = self._next
                    elif self.clock >= sample_at:
                        self.window = max(self.window, 1)
        except _Finished:
            pass
        except (Exception, SystemExit):
            self.task = f, x, k
            raise

    def blame(self) -> None:
        """After a fault, repeat the task with every filter checked, to raise its `FilterError`."""
        self.linker.checked_calls = float("inf")
        self.linker.check_filters()
        self.linker.namespace["fuel"] = repeat(True, STRETCH)
        try:
            if self.task:
                self.task[0](*self.task[1:])
        except FixpointError:
            raise
        except Exception:
            return

    def forest(self) -> Forest:
        return Forest(self.linker.compiled.rules, self.log, self.tail_calls, bool(self.forking))

    def close(self) -> None:
        """Break the cycles, so that a large run's memory comes back before the next one starts."""
        for table in self.tables.values():
            del table.owner, table.callers, table.consumers
        self.linker.namespace.clear()
        vars(self.linker).clear()
        vars(self).clear()

    def resume(self, *_: Any) -> Task:
        if not self.agenda:
            raise _Finished
        if left := length_hint(self.fuel):
            self.granted -= left
            self.clock -= left
            deque(self.fuel, 0)
        if self.window < self.fork_calls:
            self.window = self.fork_calls
        return self.agenda.popleft()

    # Tabling

    def call(self, entry: Entry, f: Function, x: Any, k: Any) -> Any:
        relation = entry.relation
        key = relation, *map(self.token, x)
        table = self.tables.get(key)
        base = k
        while base[0] is self._conclude:
            base = base[1]
        owner = base[2].owner if base[1] is None else None
        if owner and base is not k:
            self.tail_calls.append((relation.name, x, k))
        if table is None:
            if entry.is_hot and not self.tables_all:
                entry.misses += 1
                entry.skip = entry.misses // PATIENCE
            table = self.tables[key] = Table(relation, x, k, owner, self.clock)
            return f(x, (self._answer, None, table))
        entry.misses = 0
        if self.lapsed:
            # Forks far apart on a cycle could multiply for ever; this closes the gaps in the end.
            self.lapsed = False
            self.fork_calls += 1
        if table.owner is owner:
            table.callers.append(k)
            return self.resume()
        if (saved := table.owner.finished - table.born) > 0:
            self.clock += min(saved, _MOST_CALLS * TABLE_STEPS)
            self.window = min(self.window + saved // TABLE_STEPS, max(self.window, _MOST_CALLS))
        if table.owner is not table:
            # Its answers went elsewhere, so it is evaluated once more, to keep them.
            table = self.tables[key] = Table(relation, x, k, None, self.clock)
            return f(x, (self._answer, None, table))
        table.callers.append(k)
        if table.consumers and not self._is_new(table, self._consumer_key(k)):
            self.merged = True
            return self._next
        table.consumers.append(k)
        if len(table.answers) == 1:
            return k[0], table.answers[0], k
        self.agenda.extend([(k[0], answer, k) for answer in table.answers])
        return self._next

    def answer(self, x: Any, k: Any) -> Task:
        table = k[2].owner
        if self.derive and table is not k[2]:
            # It is concluded on the way to the owner, unless that has it already.
            if table.answers and self._answer_key(x) in self._seen(table):
                return self.resume()
            k = k[2].callers[0]
            return k[0], x, k
        if not table.answers:
            table.finished = self.clock - length_hint(self.fuel)
        if (table.answers or table.seen) and not self._is_new(table, self._answer_key(x)):
            return self.resume()
        table.answers.append(x)
        if len(table.consumers) == 1:
            k = table.consumers[0]
            return k[0], x, k
        for consumer in table.consumers:
            self.agenda.append((consumer[0], x, consumer))
        return self.resume()

    def _answer_key(self, x: Any) -> Any:
        return self.token(x[2] if self.derive else x)

    def _consumer_key(self, k: Any) -> Any:
        """Paths that agree on all that the rest of a rule needs go on as one."""
        if k[1] is None:
            return self._destination(k)
        rest = self._destination(k[1]) if k[1][1] is None else id(k[1])
        return id(k[4]) if k[0] is self._conclude else k[0], rest, *map(self.token, k[2])

    def _destination(self, k: Any) -> Table:
        table: Table = k[2] if self.derive else k[2].owner
        return table

    def _seen(self, table: Table) -> set[Any]:
        if table.seen is None:
            table.seen = {*map(self._answer_key, table.answers)}
            table.seen.update(map(self._consumer_key, table.consumers))
        return table.seen

    def _is_new(self, table: Table, key: Any) -> bool:
        size = len(seen := self._seen(table))
        seen.add(key)
        return len(seen) > size

    # What generated code calls

    def refuse(self, site: Site, values: tuple[Any, ...], program: Any) -> Task:
        refusal, last = Refusal(site, values, program), self.tentative[-1:]
        if not site.tentative:
            self.refusals = [refusal]
        elif last and last[0].program is program and len(self.tentative) < 100:
            self.tentative.append(refusal)
        else:
            self.tentative = [refusal]
        return self._next

    def fork(self, relation: Relation, rules: tuple[int, ...], x: Any, k: Any) -> Task:
        self.forking.add(relation.name)
        index = relation.mode.program
        key = 0 if index is None else id(x[index])
        for alone, enter in relation.forks.get(rules) or self.linker.fork(relation, rules):
            self.agenda.append((alone.hot.get(key, enter), x, k))
        return self.resume()

    def blocked(self, relation: Relation, rules: tuple[int, ...], x: Any) -> Task:
        """No rule's guard passed. Run each up to its refusal, to learn why."""
        tentative, self.refusals = self.tentative, []
        for rule in rules:
            self.tentative = []
            self.linker.cold(relation, rule)(x, (self.resume, None, None))
            self.refusals += self.tentative
        self.tentative = tentative
        return self._next

    def overlap(self, relation: Relation) -> None:
        raise Overlap(relation.name)

    def spreader(self, external: External) -> Function:
        """The unit of a filter with many results. It takes them one at a time: they may not end."""

        def give(outputs: tuple[Any, ...], k: Any) -> Task:
            answer = outputs[0] if len(outputs) == 1 else outputs
            return k[0], (None, (), answer, ()) if self.derive else answer, k

        def pull(x: tuple[tuple[Any, ...], Iterator[tuple[Any, ...]]], k: Any) -> Task:
            outputs, rest = x
            following = next(rest, None)
            if following is None:
                return give(outputs, k)
            self.forking.add(external.name)
            self.agenda.extend([give(outputs, k), (pull, (following, rest), k)])
            return self._next

        def spread(x: tuple[Any, ...], k: Any) -> Task:
            results = external.results(x[:-2])
            first = next(results, None)
            return self.refuse(x[-2], x[:-2], x[-1]) if first is None else pull((first, results), k)

        return spread
