"""The calls that the machine remembers."""

from __future__ import annotations

from itertools import islice
from typing import Any

from fixpoint.engine.compiled.forest import Forest
from fixpoint.engine.compiled.linker import Entry, Relation
from fixpoint.engine.compiled.schedule import Schedule
from fixpoint.engine.compiled.tasks import (
    ANSWER,
    FRAME_RULE,
    REST,
    RESUME,
    SAVED,
    TABLE,
    Continuation,
    Function,
    Task,
)
from rules.keys import Keys

TABLE_STEPS = 12  # Tabling a call costs about so many steps, so as many saved pay for one more.
_MOST_EARNED = 5000  # The calls that saved steps may pay for in advance.
_KEPT_SHARE = 32  # Of so many tables that are forgotten, one is kept.

_NONE: list[Any] = []  # Shared by the tables that have an owner, and never added to.


class Table:
    """One call. Each of its answers has gone, or is queued to go, to each of its consumers.

    A call in tail position starts with no answers of its own: they go straight to its `owner`,
    the table that waits for them, so that a loop does not copy each answer once per iteration.
    With derivations, one that is new to the owner gets there through the first caller. Any other
    table is its own owner.
    """

    __slots__ = (
        *("answered", "answers", "born", "callers", "consumers"),
        *("inputs", "owner", "relation", "seen"),
    )

    def __init__(
        self,
        relation: Relation,
        inputs: tuple[Any, ...],
        caller: Continuation | None,
        owner: Table | None,
        born: int,
    ) -> None:
        self.relation = relation
        self.inputs = inputs
        self.owner = owner or self
        self.callers = [] if caller is None else [caller]
        self.consumers: list[Continuation] = _NONE if owner else [*self.callers]
        self.answers: list[Any] = _NONE if owner else []
        self.seen: set[Any] | None = None  # Keys of answers and consumers, once there are two.
        # When it was made and when its first answer came, by the schedule's clock.
        self.born = born
        self.answered = 0


class Tables:
    """The tables of one run. With a `forest`, the answers are its nodes."""

    def __init__(self, schedule: Schedule, keys: Keys, forest: Forest | None) -> None:
        self.schedule, self.keys, self.forest = schedule, keys, forest
        self.by_call: dict[tuple[Any, ...], Table] = {}
        self.every_call = False  # Whether no call may go without a table.
        self.gaps = False  # Whether calls have gone without since a table was last found.
        # Whether a cycle may be missing from the callers: a path has ended because another had
        # been there, or tables were forgotten.
        self.may_hide_cycle = False
        self._kept = 0
        self._token = keys.token
        self._conclude = forest and forest.conclude
        self._answer = self.answer

    def root(self, relation: Relation, inputs: tuple[Any, ...], unit: Function) -> Table:
        """The table of a call from outside, which is put on the agenda if it is new."""
        key = relation, *map(self._token, inputs)
        table = self.by_call.get(key)
        if table is None or table.owner is not table:
            table = self.by_call[key] = Table(relation, inputs, None, None, 0)
            self.schedule.agenda.append((_begin, unit, (self._answer, None, table)))
        return table

    def call(self, entry: Entry, unit: Function, inputs: Any, then: Continuation) -> Task:
        """Start a call under a new table, or have it wait on the one that it has."""
        relation, schedule, end = entry.relation, self.schedule, then
        key = relation, *map(self._token, inputs)
        while end[RESUME] is self._conclude:
            end = end[REST]
        owner = end[TABLE].owner if end[REST] is None else None
        if self.forest and owner and end is not then:
            self.forest.tail_calls.append((relation.name, inputs, then))
        table = self.by_call.get(key)
        if table is None:
            if not self.every_call:
                entry.miss()
            table = self.by_call[key] = Table(relation, inputs, then, owner, schedule.clock)
            return unit(inputs, (self._answer, None, table))
        entry.misses = 0
        if self.gaps:
            # Forks far apart on a cycle could multiply for ever; this closes the gaps in the end.
            self.gaps = False
            schedule.to_table_at_fork += 1
        if table.owner is owner:
            table.callers.append(then)
            return schedule.resume()
        self._earn(table.owner.answered - table.born)
        if table.owner is not table:
            # Its answers went elsewhere, so it is evaluated once more, to keep them.
            table = self.by_call[key] = Table(relation, inputs, then, None, schedule.clock)
            return unit(inputs, (self._answer, None, table))
        table.callers.append(then)
        if table.consumers and not self._is_new(table, self.consumer_key(then)):
            self.may_hide_cycle = True
            return schedule.next_path
        table.consumers.append(then)
        if len(table.answers) == 1:
            return then[RESUME], table.answers[0], then
        schedule.agenda.extend([(then[RESUME], answer, then) for answer in table.answers])
        return schedule.next_path

    def _earn(self, saved: int) -> None:
        """Spend the steps that a table saved on tabling more calls."""
        if saved > 0:
            schedule = self.schedule
            schedule.clock += min(saved, _MOST_EARNED * TABLE_STEPS)
            most = max(schedule.to_table, _MOST_EARNED)
            schedule.to_table = min(schedule.to_table + saved // TABLE_STEPS, most)

    def answer(self, answer: Any, end: Continuation) -> Task:
        """The unit that takes an answer to a table, and on to its consumers if it is new."""
        table, schedule = end[TABLE].owner, self.schedule
        if self.forest and table is not end[TABLE]:
            # It is concluded on the way to the owner, unless that has it already.
            if table.answers and self._answer_key(answer) in self._seen(table):
                return schedule.resume()
            then = end[TABLE].callers[0]
            return then[RESUME], answer, then
        if not table.answers:
            table.answered = schedule.now
        if (table.answers or table.seen) and not self._is_new(table, self._answer_key(answer)):
            return schedule.resume()
        table.answers.append(answer)
        if len(table.consumers) == 1:
            then = table.consumers[0]
            return then[RESUME], answer, then
        for then in table.consumers:
            schedule.agenda.append((then[RESUME], answer, then))
        return schedule.resume()

    def consumer_key(self, then: Continuation) -> Any:
        """Paths that agree on all that the rest of a rule needs go on as one."""
        resume, rest = then[RESUME], then[REST]
        if rest is None:
            return self._destination(then)
        code = id(then[FRAME_RULE]) if resume is self._conclude else resume
        later = self._destination(rest) if rest[REST] is None else id(rest)
        return code, later, *map(self._token, then[SAVED])

    def _destination(self, end: Continuation) -> Table:
        table: Table = end[TABLE] if self.forest else end[TABLE].owner
        return table

    def _answer_key(self, answer: Any) -> Any:
        return self._token(answer[ANSWER] if self.forest else answer)

    def _seen(self, table: Table) -> set[Any]:
        if table.seen is None:
            table.seen = {*map(self._answer_key, table.answers)}
            table.seen.update(map(self.consumer_key, table.consumers))
        return table.seen

    def _is_new(self, table: Table, key: Any) -> bool:
        size = len(seen := self._seen(table))
        seen.add(key)
        return len(seen) > size

    def forget(self) -> None:
        """Drop most tables of tail calls, and the keys of all values.

        The newest are kept for good. They make a band across the paths of the moment, so paths
        that come round again soon end, and a finite search still does.
        """
        tables, old = self.by_call.values(), self._kept
        band = len(tables) - (len(tables) - old) // _KEPT_SHARE - 1
        kept = [*islice(tables, old)]
        for table in islice(tables, old, band):
            if table.owner is table:
                kept.append(table)
            else:
                table.callers = []
        kept += islice(tables, max(band, old), None)
        self.by_call.clear()
        self.keys.clear()
        for table in kept:
            table.seen = None
            self.by_call[table.relation, *map(self._token, table.inputs)] = table
        self._kept, self.may_hide_cycle = len(kept), True

    def close(self) -> None:
        """Break the cycles, so that the memory comes back at once."""
        for table in self.by_call.values():
            del table.owner, table.callers, table.consumers
        vars(self).clear()


def _begin(unit: Function, end: Continuation) -> Any:
    return unit(end[TABLE].inputs, end)
