"""Finds the loops and recursions that take most of a run, and gives them specialised code.

The call at which a stretch ends is a sample of where the run is. A hot unit that has had enough
of those, on inputs that differ only in integers, gets a shortcut in front of it. The shortcut
stays for as long as it saves more than it costs.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from operator import length_hint
from typing import Any

from fixpoint.engine.compiled.linker import Entry, Linker, Relation
from fixpoint.engine.compiled.schedule import Schedule
from fixpoint.engine.compiled.shortcuts import Shortcut
from fixpoint.engine.compiled.tasks import REST, RESUME, TABLE, Continuation, Function, Task
from fixpoint.support.limits import Budget
from rules.terms import ATOMS, Term, field_names, is_map

# Work is counted in calls of the rules, inlined ones too. The first shortcut costs about as much
# as so many of those, since it loads the symbolic stage.
HOT_WORK = 300_000
ALIKE = 3  # The samples that must look alike, of at most four times as many.
# What a try may cost grows with the work so far: it may take a step of unfolding for so much,
# and a part of the state for so much. After a failure, so much for each step goes by without one.
WORK_PER_STEP, WORK_PER_PART, PAUSE = 150, 400, 2000
_CONTAINER = 10  # It counts as so many parts.
_MOST_CALLERS = 50  # How far back a sample is compared with its callers.
_MOST_INNER = 100_000  # Steps inside one lap, or one recursive call.
# A shortcut's account, in steps of the rules: what it starts with, and what each try costs.
_CREDIT, _PRICE = 2000, 5
_GAIN = 16  # So many of its steps take as long as one of the rules.


@dataclass
class _Spot:
    work: int = 0
    tries: int = 0
    samples: list[tuple[Any, tuple[Any, ...]]] = field(default_factory=list)
    earlier: list[tuple[Any, tuple[Any, ...]]] = field(default_factory=list)


class Hotspots:
    def __init__(self, linker: Linker, schedule: Schedule, budget: Budget) -> None:
        self.linker, self.schedule, self.budget = linker, schedule, budget
        self._spots: dict[Function, _Spot] = {}
        self._shortcuts: set[Function] = set()
        self._work, self._next_try = 0, HOT_WORK

    def sample(self, unit: Function, inputs: Any, then: Continuation, steps: int) -> Function:
        """Note the task that follows a stretch. The result is the unit to go on with."""
        entry = self.linker.entries.get(unit)
        if entry is None or not entry.is_hot or entry.relation.rule is not None:
            return unit
        work = steps * entry.size * self.linker.compiled.cost
        self._work += work
        if self._work < self._next_try or unit in self._shortcuts:
            return unit
        spot = self._spots.setdefault(unit, _Spot())
        spot.work += work
        if spot.work < (due := (HOT_WORK // 4 + 1) * (2**spot.tries - 1)):
            return unit
        # A call that was seen to recur goes first. A short inner loop is never seen to.
        if spot.work < due + HOT_WORK // 2 and not _is_under_way(entry.relation, inputs, then):
            return unit
        outline = _outline(inputs, self._work // WORK_PER_PART)
        spot.samples.append((outline, inputs))
        enough = sum(other == outline for other, _ in spot.samples) >= ALIKE
        if outline and not enough and len(spot.samples) < 4 * ALIKE:
            return unit
        # The samples of earlier tries show which integers were wrongly taken for constants.
        alike = [sample for sample in spot.earlier + spot.samples if sample[0] == outline]
        spot.tries, spot.samples, spot.earlier = spot.tries + 1, [], alike[:1]
        shortcut = outline and enough and self._specialise(entry, [given for _, given in alike])
        return self._install(entry, unit, inputs, shortcut) if shortcut else unit

    def _specialise(self, entry: Entry, samples: list[tuple[Any, ...]]) -> Shortcut | None:
        compiled, steps = self.linker.compiled, self._work // WORK_PER_STEP
        if compiled.specialise is None:
            return None
        effort = Budget(replace(self.budget.limits, max_steps=steps))
        effort.started = self.budget.started
        try:
            return compiled.specialise(compiled, entry.relation.name, samples, effort)
        except Exception:
            # The rules can do without. If it was the run's own time that ran out, this says so.
            self.budget.look()
            self._next_try = self._work + effort.steps * PAUSE
            return None

    def _install(self, entry: Entry, plain: Function, first: Any, shortcut: Shortcut) -> Function:
        schedule, namespace, hot = self.schedule, self.linker.namespace, entry.relation.hot
        key = 0 if (at := entry.relation.mode.program) is None else id(first[at])
        credit, no_fuel = _CREDIT, iter(())

        def unit(inputs: Any, then: Continuation) -> Task:
            nonlocal credit
            fuel = schedule.fuel
            if credit < 0 or not (before := length_hint(fuel)):
                return plain(inputs, then)
            progress = shortcut(inputs, fuel, min(_MOST_INNER, self.budget.room))
            credit -= _PRICE
            if progress:
                inputs, outputs, steps, wasted, gave_up = progress
                credit = min(credit + before - length_hint(fuel) + steps - wasted // _GAIN, _CREDIT)
                schedule.take(steps)
                if outputs is not None:
                    return then[RESUME], outputs[0] if len(outputs) == 1 else outputs, then
                if not gave_up:
                    return unit, inputs, then
            if credit < 0:
                hot[key] = plain
            # Without fuel the rules make one lap, and come back here.
            namespace["fuel"] = no_fuel
            try:
                return plain(inputs, then)
            finally:
                namespace["fuel"] = fuel

        hot[key], self.linker.entries[unit] = unit, entry
        self._shortcuts.add(unit)
        return unit


def _is_under_way(relation: Relation, inputs: Any, then: Continuation) -> bool:
    """Whether an earlier sample of this piece of program waits for this one: it is a loop or a
    recursion, and not just something that one calls.
    """
    at = relation.mode.program
    for _ in range(_MOST_CALLERS):
        if then[REST] is not None:
            then = then[REST]
            continue
        table = then[TABLE]
        if table.relation is relation and (at is None or table.inputs[at] is inputs[at]):
            return True
        if not table.callers:
            break
        then = table.callers[0]
    return False


def _outline(value: Any, most: int) -> tuple[Any, ...] | None:
    """The containers and terms of a value, in order. None if it has more than `most` parts."""
    found: list[Any] = []
    stack, size = [value], 0
    while stack:
        kind = type(top := stack.pop())
        size += 1 if kind in ATOMS else _CONTAINER
        if size + len(stack) > most:
            return None
        if kind is Term:
            found.append(id(top) if top.place else top.constructor)
            stack += () if top.place else top.args
        elif is_map(kind):
            found.append(len(top))
            if len(top) > most:
                return None
            stack += (top[key] for key in sorted(top, key=repr))
        elif isinstance(top, tuple):
            found.append(len(top))
            stack += top
        elif kind not in ATOMS:
            found.append(kind)
            stack += (getattr(top, name) for name in field_names(kind) or ())
    return tuple(found)
