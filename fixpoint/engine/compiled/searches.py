"""Small searches inside a large one.

Once a run has forked, most calls in the middle of a rule are short: one step of a thread, or one
test of a guess. Such a call is finished on the spot, on an agenda of its own. It then needs no
table to wait on, only a list of its answers. One that turns out to be long is given up, which
loses nothing but its steps, and is tabled like any other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import repeat
from operator import length_hint
from typing import Any

from fixpoint.engine.compiled.linker import Entry
from fixpoint.engine.compiled.tables import Tables
from fixpoint.engine.compiled.tasks import REST, RESUME, Continuation, Function, Task

SMALL_STEPS = 1500  # A search that takes more is given up.
SHARE = 3  # A run takes so many times those steps before its first search, and after each loss.
_MOST_NESTED = 12  # They nest on Python's stack. Deeper calls are a part of the innermost.
_FOUND = object()  # Stands for the unit that takes the answers of a search.


class _TooLong(Exception):
    pass


class Searches:
    def __init__(self, tables: Tables, entries: Mapping[Function, Entry]) -> None:
        self.tables, self.schedule, self.entries = tables, tables.schedule, entries
        self.steps = 0  # Taken, and not yet charged by the machine.
        self.pause = SHARE * SMALL_STEPS  # The steps with tables until the next search.
        self.faulty: Task | None = None  # The task that raised.
        self.answers: dict[tuple[Any, ...], list[Any]] = {}
        # Who has had the answers of a call with several. The continuation is kept for its id.
        self._served: dict[tuple[Any, ...], Continuation] = {}
        self._token = tables.keys.token
        self._allowance: Iterator[None] = iter(())

    def call(self, entry: Entry, unit: Function, inputs: Any, then: Continuation) -> Task:
        """Make a call that is not in tail position."""
        schedule = self.schedule
        key = entry.relation, *map(self._token, inputs)
        answers = self.answers.get(key)
        known = answers is not None
        if answers is None:
            entry.miss()
            agenda = schedule.agenda
            self._allowance = repeat(None, SMALL_STEPS)
            try:
                answers = self._search(key, unit, inputs, _MOST_NESTED)
            except (_TooLong, RecursionError):
                # The pause of the unit at fault doubles each time.
                self.pause = SHARE * SMALL_STEPS
                entry.too_long += 1
                entry.search_from = schedule.clock + (SHARE * SMALL_STEPS << entry.too_long)
                self.faulty = None
            finally:
                schedule.agenda = agenda
                self.steps += SMALL_STEPS - length_hint(self._allowance)
            if answers is None:
                return self.tables.call(entry, unit, inputs, then)
        else:
            entry.misses = 0
        if len(answers) == 1:
            return then[RESUME], answers[0], then
        if known and answers and self._was_served(answers, then):
            self.tables.may_hide_cycle = True
        else:
            resume, wait = then[RESUME], schedule.agenda.append
            for answer in answers:
                wait((resume, answer, then))
        return schedule.resume()

    def _was_served(self, answers: list[Any], then: Continuation) -> bool:
        """Paths that meet here go on as one, from the second on: most calls have just one."""
        served, size = self._served, len(self._served)
        served.setdefault((id(answers), self.tables.consumer_key(then)), then)
        return len(served) == size

    def _search(self, key: tuple[Any, ...], unit: Function, given: Any, depth: int) -> list[Any]:
        schedule, entry_of, token = self.schedule, self.entries.get, self._token
        answers: list[Any] = []
        outer = schedule.agenda
        agenda: deque[Task] = deque()
        schedule.agenda = agenda
        then: Continuation = _FOUND, None, None
        try:
            for _ in self._allowance:
                if unit is _FOUND:
                    answers.append(given)
                    if not agenda:
                        break
                    unit, given, then = agenda.popleft()
                    continue
                if (entry := entry_of(unit)) is None or then[REST] is None or not depth:
                    unit, given, then = unit(given, then)
                    if unit is None:
                        break
                    continue
                inner = entry.relation, *map(token, given)
                found = self.answers.get(inner)
                if found is None:
                    found = self._search(inner, unit, given, depth - 1)
                if len(found) == 1:
                    unit, given = then[RESUME], found[0]
                else:
                    for answer in found:
                        agenda.append((then[RESUME], answer, then))
                    if not agenda:
                        break
                    unit, given, then = agenda.popleft()
            else:
                raise _TooLong
        except (Exception, SystemExit):
            self.faulty = self.faulty or (unit, given, then)
            raise
        schedule.agenda = outer
        if len(answers) > 1:
            answers = [*dict(zip(map(token, answers), answers, strict=True)).values()]
        self.answers[key] = answers
        return answers

    def forget(self) -> None:
        self.answers.clear()
        self._served.clear()
