"""The paths of a run that get stuck past their guards, and the hooks that led to them.

A branch that fails in its guard was not taken, so it is no path. A call is stuck there only if
all its branches fail so.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from fixpoint.concrete.paths.following import Goal, Paths, Refused, Stop, Wait, follow
from fixpoint.concrete.running import Refusal
from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.plans import Role
from rules.datalog.syntax import Atom, Comparison
from rules.terms import Term
from rules.text.places import Place


class Caller(NamedTuple):
    """A call that waits at a hook. `bone` is the hook's place in the semantics."""

    call: Call
    term: Any
    skeleton: str
    bone: Place | None


class StuckPath(NamedTuple):
    """`refusals` has one for each branch that got furthest. The `chain` starts innermost."""

    refusals: tuple[Refusal, ...]
    chain: tuple[Caller, ...]


@dataclass(frozen=True)
class StuckPaths:
    """Paths that have met count once. With a `limit` there may be more of them."""

    count: int = 0
    furthest: StuckPath | None = None
    limit: LimitReached | None = None


def stuck_paths(language: Language, call: Call, budget: Budget) -> StuckPaths:
    """Whether or not other paths give results."""
    return DeadEnds(follow(language, call, budget)).summary


# A refusal past a guard, or a call none of whose branches passes its guard.
DeadEnd = Refused | Goal


def stops_of(goal: Goal) -> Iterator[Stop]:
    pending = goal.stops[::-1]
    while pending:
        yield (stop := pending.pop())
        if isinstance(stop, Wait):
            pending += [later for stops in stop.after.values() for later in stops][::-1]


class DeadEnds:
    """`ends` has each with how far its path got; `way` has the hook that leads to each call."""

    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        self.way: dict[Goal, Wait | None] = {paths.root: None}
        self.ends: dict[DeadEnd, int] = {}
        self._tried: set[Goal] = set()  # The calls to which a guard has handed over.
        self._failures: dict[Goal, tuple[int, list[Stop]] | None] = {}
        reached = [(paths.root, 0)]
        for goal, progress in reached:
            for stop in stops_of(goal):
                if isinstance(stop, Refused) and not self._in_guard(stop):
                    self.ends[stop] = progress + stop.progress
                elif isinstance(stop, Wait) and self.is_taken(stop) and stop.callee not in self.way:
                    self.way[stop.callee] = stop
                    reached.append((stop.callee, progress + stop.progress))
                    if self._in_guard(stop) and stop.plan.role is Role.HANDS_OVER:
                        self._tried.add(stop.callee)
        blocked: set[Goal] = set()
        for goal, progress in reversed(reached):
            if not (goal.answers or goal.unfinished) and self._ends_in_guards(goal, blocked):
                if goal in self._tried:
                    blocked.add(goal)
                elif failure := self._failure(goal):
                    self.ends[goal] = progress + failure[0]

    @cached_property
    def summary(self) -> StuckPaths:
        end = max(self.ends, key=self.ends.__getitem__, default=None)
        return StuckPaths(len(self.ends), self.path(end) if end else None, self.paths.limit)

    def _in_guard(self, stop: Stop) -> bool:
        goal = stop.goal
        # An unfinished call may have another branch that was yet to be tried.
        several = goal.entered > 1 or goal.unfinished or goal in self._tried
        return stop.index < (stop.plan.guard if several else stop.plan.tests)

    def is_taken(self, wait: Wait) -> bool:
        """Whether a path that gets stuck in the callee is stuck, rather than a guard that fails."""
        first = wait.index == wait.plan.tests
        return not self._in_guard(wait) or (first and wait.plan.role is not Role.ASKS)

    def is_tried(self, goal: Goal) -> bool:
        """Whether a call only goes on with the guard of its caller."""
        return goal in self._tried

    def _ends_in_guards(self, goal: Goal, blocked: set[Goal]) -> bool:
        """Whether every path of a call does, given the calls handed over to of which that holds."""
        for stop in stops_of(goal):
            if not self._in_guard(stop):
                return False
            callee = stop.callee if isinstance(stop, Wait) and self.is_taken(stop) else None
            if callee and not (callee.answers or callee in blocked):
                return False
        return True

    def _failure(self, start: Goal) -> tuple[int, list[Stop]] | None:
        """How far a call without answers got, and the stops that got so far.

        None if all its paths go round in a circle.
        """
        known, stack = self._failures, [(start, False)]
        while stack:
            goal, opened = stack.pop()
            if goal in known and not opened:
                continue
            stops = [*stops_of(goal)]
            waits = [s for s in stops if isinstance(s, Wait) and not s.callee.answers]
            if not opened:
                known[goal] = None
                stack += [(goal, True), *((wait.callee, False) for wait in waits)]
                continue
            refused = [stop for stop in stops if isinstance(stop, Refused)]
            reach: list[tuple[int, Stop]] = [
                # Calling counts for something, or a branch that failed at once would tie with it.
                (wait.progress + inner[0] + bool(wait.callee.stops), wait)
                for wait in waits
                if (inner := known[wait.callee])
            ]
            reach += [(stop.progress, stop) for stop in refused if not _is_other_case(stop)]
            if reach := reach or [(stop.progress, stop) for stop in refused if not waits]:
                most = max(progress for progress, _ in reach)
                known[goal] = most, [stop for progress, stop in reach if progress == most]
            elif not stops:
                known[goal] = 0, []
        return known[start]

    def path(self, end: DeadEnd) -> StuckPath:
        goal = end if isinstance(end, Goal) else end.goal
        waits = []
        outer = self.way[goal]
        while outer:
            waits.append(outer)
            outer = self.way[outer.goal]
        waits.reverse()
        stops: list[Stop] = [end] if isinstance(end, Refused) else self._furthest(goal)
        while stops and isinstance(stops[0], Wait):
            waits.append(stops[0])
            stops = self._furthest(goal := stops[0].callee)
        refusals = [refusal(stop) for stop in stops if isinstance(stop, Refused)]
        chain = [_caller(wait) for wait in reversed(waits) if not wait.callee.mode.auxiliary]
        refusals = refusals or [no_rule(goal)]
        if not ((term := refusals[0].term) and term.place):
            # A helper, or a term that a skeleton built, is blamed on the text that it ran for.
            written = next((c.term for c in chain if getattr(c.term, "place", None)), term)
            refusals = [refused._replace(term=written) for refused in refusals]
        return StuckPath(tuple(refusals), tuple(chain))

    def _furthest(self, goal: Goal) -> list[Stop]:
        failure = self._failure(goal)
        return failure[1] if failure else []


def _is_other_case(stop: Refused) -> bool:
    """Whether it says only that an earlier case of a match fits."""
    literal = stop.plan.body[stop.index]
    return isinstance(literal, Comparison) and literal.operator == "!="


def _program(goal: Goal) -> Term | None:
    term = goal.owner.term
    return term if type(term) is Term else None


def refusal(stop: Refused) -> Refusal:
    rule = stop.plan.rule
    literal = rule.body[stop.index]
    name = literal.relation if isinstance(literal, Atom) else str(literal)
    is_filter = isinstance(literal, Atom)
    place = literal.place or rule.place
    return Refusal(name, stop.arguments, rule.name, _program(stop.goal), place, is_filter)


def no_rule(goal: Goal) -> Refusal:
    """Why a call has no path at all."""
    caller = goal.waits[0].plan.rule if goal.waits else None
    inside = caller.name if caller and goal.mode.auxiliary else ""
    return Refusal(goal.relation, goal.inputs, inside, _program(goal), goal.mode.place, False)


def _caller(wait: Wait) -> Caller:
    owner, rule = wait.goal.owner, wait.plan.rule
    bone = rule.body[wait.index].place or rule.place
    return Caller(Call(owner.relation, owner.inputs), owner.term, rule.name, bone)
