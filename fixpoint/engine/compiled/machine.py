"""Runs the tasks of a run, one after another, so that nothing nests on Python's stack.

The life of a call. A unit makes a call by returning a task: the unit of the callee, its inputs,
and a continuation that holds the rest of the caller's rule. A tail call passes on the caller's own
continuation. The callee's unit tries the filters that lead each of its rules. If none lets it
through, the path ends, and the refusal is noted in case the run is stuck. If several do, the run
forks: each rule goes on the agenda, and the paths take turns. If one does, its body runs, up to
its next call or to its answer. An answer is a task too: it resumes the continuation.

That is all that happens to most calls. They run in stretches of a thousand steps or so, and
leave no trace. Between two stretches the machine looks at the budget, notes where the run is in
case a loop there deserves specialised code, and tables one call.

A call that is tabled is first looked up. If it is new, it gets a table, which stands at the end
of its continuation and passes each distinct answer on to the caller. If it is known, it does not
run: it gets the answers so far, waits for any later ones, and the next path has its turn. When
no path is left the run is over, and calls that still wait for each other have diverged.

Tabling never changes the answers, only whether and how soon they all come. So the machine tables
the calls after the start and after each fork, where paths meet, and otherwise that one sample. A
run that goes round a cycle soon samples one call twice. The steps that a table saves are spent on
tabling more, so a run with shared calls comes to table them all. Every such choice is made by
counting, so the same run always takes the same steps.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from itertools import count, repeat
from random import Random
from typing import Any, NamedTuple

from fixpoint.engine.compiled.code import Site
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.forest import Forest
from fixpoint.engine.compiled.hotspots import Hotspots
from fixpoint.engine.compiled.linker import Linker, Relation
from fixpoint.engine.compiled.schedule import Schedule
from fixpoint.engine.compiled.searches import Searches
from fixpoint.engine.compiled.tables import Table, Tables
from fixpoint.engine.compiled.tasks import REST, RESUME, Continuation, Function, Task
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from rules.keys import Keys
from rules.text.errors import FixpointError

# The longest stretch. Lengths are drawn from a fixed sequence, so that they fit no cycle's.
STRETCH = 2000
SAMPLE_STEPS = 10  # The steps until the next sample, for each part of a value that the last read.
_BATCH = 100  # The steps between two looks at the budget, while tabling.
# A run may forget once it remembers so many calls, and so many for each path that waits.
MANY_CALLS, CALLS_PER_PATH = 20_000, 500
_MOST_TENTATIVE = 100


class Refusal(NamedTuple):
    """A literal that did not hold, on which values, and in which piece of program."""

    site: Site
    values: tuple[Any, ...]
    program: Any


class Overlap(Exception):
    """Two rules applied where inlined code can follow only one; the run must start again."""


class _NoCheck(Keys):
    """Takes any result of a filter for hashable. To find out can cost the size of the state."""

    def token(self, value: Any) -> None:
        return None


_NO_CHECK = _NoCheck()


class Machine:
    """`forking` holds the relations and filters that were seen to go several ways, and grows."""

    def __init__(
        self, compiled: CompiledRules, budget: Budget, derive: bool, forking: set[str]
    ) -> None:
        self.budget, self.derive, self.forking = budget, derive, forking
        self.keys, self.schedule = Keys(), Schedule()
        self.forest = Forest(compiled.rules, forking)
        self.tables = Tables(self.schedule, self.keys, self.forest if derive else None)
        # Why the last path ended, and why the last of several rules tried together did.
        self.refusals: list[Refusal] = []
        self.tentative: list[Refusal] = []
        self.dead_ends = False  # Whether a path got stuck. A rule that does not apply is none.
        runtime = {name: getattr(self, name) for name in ("refuse", "fork", "blocked", "overlap")}
        runtime |= {"log": self.forest.nodes.append, "conclude": self.forest.conclude}
        runtime["fuel"] = self.schedule.fuel
        self.linker = Linker(compiled, derive, forking, self.keys, runtime, self.spreader)
        self.searches = Searches(self.tables, self.linker.entries)
        self.hotspots = Hotspots(self.linker, self.schedule, budget)
        self._faulty: Task | None = None  # The task that raised.
        self._lengths: Random | None = None
        self._sample_at = 0
        self._forget_at = MANY_CALLS

    def table_all(self) -> None:
        self.tables.every_call, self.schedule.to_table = True, sys.maxsize

    def start(self, name: str, inputs: tuple[Any, ...]) -> Table:
        return self.tables.root(self.linker.relations[name], inputs, self.linker.entry(name))

    def run(self, until: int) -> None:
        """Until the agenda is empty, or the budget has counted so many steps."""
        schedule = self.schedule
        task = schedule.resume()
        while task[0] is not None:
            room = min(until - self.budget.steps, self.budget.room)
            if room <= 0:
                schedule.agenda.appendleft(task)
                return
            task = (self._table if schedule.to_table > 0 else self._stretch)(*task, room)

    def _table(self, unit: Function, given: Any, then: Continuation, room: int) -> Task:
        """A few steps, in which calls are tabled."""
        schedule, tables, searches = self.schedule, self.tables, self.searches
        entry_of, read, calls = self.linker.entries.get, self.keys.work, 0
        may_search = bool(self.forking) and not self.derive and not tables.every_call
        may_search = may_search and searches.pause <= 0
        steps, most = 0, min(_BATCH, room)
        try:
            while steps < most and unit is not None and schedule.to_table > 0:
                steps += 1
                if (entry := entry_of(unit)) is None:
                    unit, given, then = unit(given, then)
                elif entry.skip and schedule.to_table > 1:
                    entry.skip -= 1
                    schedule.to_table -= 1
                    unit, given, then = unit(given, then)
                elif may_search and then[REST] is not None and entry.search_from <= schedule.clock:
                    unit, given, then = searches.call(entry, unit, given, then)
                    may_search = searches.pause <= 0
                else:
                    schedule.to_table -= 1
                    calls += 1
                    unit, given, then = tables.call(entry, unit, given, then)
        except (Exception, SystemExit):
            self._faulty = searches.faulty or (unit, given, then)
            raise
        searches.pause -= steps
        steps, searches.steps = steps + searches.steps, 0
        schedule.clock += steps
        self._sample_at = schedule.clock + (self.keys.work - read) // (calls or 1) * SAMPLE_STEPS
        self.budget.spend(steps)
        if len(tables.by_call) + len(searches.answers) > self._forget_at:
            self._forget()
        return unit, given, then

    def _stretch(self, unit: Function, given: Any, then: Continuation, room: int) -> Task:
        """Steps without tabling, until the fuel is used up. A path that ends pours it away."""
        schedule = self.schedule
        self.tables.gaps = True
        self._lengths = self._lengths or Random(0)
        schedule.stretch = min(self._lengths.randint(STRETCH // 4 + 1, STRETCH), room)
        schedule.clock += schedule.stretch
        self.linker.namespace["fuel"] = schedule.fuel = repeat(True, schedule.stretch)
        try:
            for _ in schedule.fuel:
                unit, given, then = unit(given, then)
        except (Exception, SystemExit):
            self._faulty = unit, given, then
            raise
        self.budget.spend(schedule.stretch)
        self.linker.forget_heat()
        if not self.derive:
            unit = self.hotspots.sample(unit, given, then, schedule.stretch)
        if schedule.agenda and schedule.to_table <= 0:
            # Take turns, so that an endless path does not hide the others' answers.
            schedule.agenda.append((unit, given, then))
            return schedule.next_path
        if schedule.clock >= self._sample_at:
            schedule.to_table = max(schedule.to_table, 1)
        return unit, given, then

    def _forget(self) -> None:
        """A long run of few paths, such as a loop that forks, seldom needs its old tables."""
        size = len(self.tables.by_call) + len(self.searches.answers)
        narrow = len(self.schedule.agenda) * CALLS_PER_PATH <= size
        if narrow and not self.derive and not self.tables.every_call:
            self.searches.forget()
            self.tables.forget()
            self._forget_at = max(MANY_CALLS, 4 * len(self.tables.by_call))
        else:
            self._forget_at = 2 * size

    def blame(self) -> None:
        """After a fault, repeat the task with every filter checked, to raise its `FilterError`."""
        self.linker.check_every_call()
        self.linker.namespace["fuel"] = repeat(True, STRETCH)
        try:
            if self._faulty:
                unit, given, then = self._faulty
                unit(given, then)
        except FixpointError:
            raise
        except Exception:
            return

    def close(self) -> None:
        """Break the cycles, so that a large run's memory comes back before the next one starts."""
        self.tables.close()
        self.linker.namespace.clear()
        for part in (self.linker, self.searches, self.hotspots, self.schedule, self):
            vars(part).clear()

    # What generated code calls

    def refuse(self, site: Site, values: tuple[Any, ...], program: Any) -> Task:
        refusal, last = Refusal(site, values, program), self.tentative[-1:]
        self.dead_ends |= not (site.tentative and site.guard)
        if not site.tentative:
            self.refusals = [refusal]
        elif last and last[0].program is program and len(self.tentative) < _MOST_TENTATIVE:
            self.tentative.append(refusal)
        else:
            self.tentative = [refusal]
        return self.schedule.next_path

    def fork(
        self, relation: Relation, rules: tuple[int, ...], inputs: Any, then: Continuation
    ) -> Task:
        self.forking.add(relation.name)
        index, agenda = relation.mode.program, self.schedule.agenda
        key = 0 if index is None else id(inputs[index])
        for alone, enter in relation.forks.get(rules) or self.linker.fork(relation, rules):
            agenda.append((alone.hot.get(key, enter), inputs, then))
        return self.schedule.resume()

    def blocked(self, relation: Relation, rules: tuple[int, ...], inputs: Any) -> Task:
        """No rule's guard passed. Run each up to its refusal, to learn why."""
        tentative, self.refusals, self.dead_ends = self.tentative, [], True
        for rule in rules:
            self.tentative = []
            self.linker.cold(relation, rule)(inputs, (self.schedule.resume, None, None))
            self.refusals += self.tentative
        self.tentative = tentative
        return self.schedule.next_path

    def overlap(self, relation: Relation) -> None:
        raise Overlap(relation.name)

    def spreader(self, external: External) -> Function:
        """The unit of a filter with many results. It takes them one at a time: they may not end."""
        calls = count()

        def give(outputs: tuple[Any, ...], then: Continuation) -> Task:
            answer = outputs[0] if len(outputs) == 1 else outputs
            return then[RESUME], (None, (), answer, ()) if self.derive else answer, then

        def pull(given: tuple[Any, Iterator[tuple[Any, ...]]], then: Continuation) -> Task:
            outputs, rest = given
            following = next(rest, None)
            if following is None:
                return give(outputs, then)
            self.forking.add(external.name)
            self.schedule.agenda.extend([give(outputs, then), (pull, (following, rest), then)])
            return self.schedule.next_path

        def spread(given: tuple[Any, ...], then: Continuation) -> Task:
            *inputs, site, program = given
            checked = next(calls) < self.linker.checked_calls
            results = external.results(tuple(inputs), self.keys if checked else _NO_CHECK)
            if (first := next(results, None)) is None:
                return self.refuse(site, tuple(inputs), program)
            return pull((first, results), then)

        return spread
