"""The paths of a run as a graph of states.

A state is a call that the run has come to: a statement with its store, or a configuration of a
small-step semantics. A tail call leads to the next state. Any other hook is part of an edge,
unless it has states of its own, as a loop does; then the hook is kept, to come back to.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from fixpoint.concrete.paths.following import Answer, Goal, Refused, Stop, Wait
from fixpoint.concrete.paths.stuck import DeadEnd, DeadEnds, stops_of
from rules.keys import Keys
from rules.patterns import variables

# Recursion that is not in tail position can have endless states, though its calls are few.
MAX_STATES = 50_000


@dataclass(eq=False)
class State:
    """A call, a `result`, or with neither the end of a path that is `stuck` within a step.

    `before` is the state before it on a shortest way from the start. `cut` means that it may have
    more `after` it than are known.
    """

    before: State | None
    goal: Goal | None = None
    result: tuple[Any, ...] | None = None
    stuck: DeadEnd | None = None
    after: list[State] = field(default_factory=list)
    cut: bool = False


@dataclass(frozen=True, eq=False)
class _Return:
    """Where each answer leads on, for all hooks that have the same left to do."""

    outer: _Return | None
    after: dict[Any, list[Stop]] = field(default_factory=dict)
    waits: set[Wait] = field(default_factory=set)


def states_of(dead_ends: DeadEnds) -> list[State]:
    """In order of their distance from the start, which is the first."""
    return _Graph(dead_ends).states


class _Graph:
    def __init__(self, dead_ends: DeadEnds) -> None:
        self.dead_ends = dead_ends
        self.keys = Keys()
        self.returns: dict[Any, _Return] = {}
        self.loops: dict[Goal, bool] = {}
        # For each call, a dead end within it.
        self.within: dict[Goal, DeadEnd] = {}
        for end in dead_ends.ends:
            pending = [end if isinstance(end, Goal) else end.goal]
            while pending:
                if (goal := pending.pop()) not in self.within:
                    self.within[goal] = end
                    pending += (wait.goal for wait in goal.waits if dead_ends.is_taken(wait))
        root = dead_ends.paths.root
        self.states = [start := State(None, root)]
        self.known: dict[Any, State] = {(root, None): start}
        self.pending: list[tuple[State, Goal, _Return | None]] = [(start, root, None)]
        for state, goal, back in self.pending:
            state.cut = goal.unfinished or len(self.states) >= MAX_STATES
            if len(self.states) < MAX_STATES:
                self._expand(state, goal, back)

    def _expand(self, state: State, goal: Goal, back: _Return | None) -> None:
        ends = self.dead_ends.ends
        stuck: DeadEnd | None = goal if goal in ends else None
        after: dict[State, None] = {}
        pending: list[tuple[Stop, _Return | None]] = [(stop, back) for stop in goal.stops[::-1]]
        seen = set()
        while pending:
            stop, back = here = pending.pop()
            if here in seen:
                continue
            seen.add(here)
            following: list[Stop] = []
            if isinstance(stop, Refused):
                stuck = stuck or (stop if stop in ends else None)
            elif isinstance(stop, Answer) and back is None:
                after[self._state(stop.key, State(state, result=stop.outputs), None)] = None
            elif isinstance(stop, Answer) and back:
                following, back = back.after.get(stop.key, []), back.outer
            elif isinstance(stop, Wait):
                callee, taken = stop.callee, self.dead_ends.is_taken(stop)
                passed = callee.mode.auxiliary or self.dead_ends.is_tried(callee)
                if taken and (passed or stop.is_tail_call or self._has_states(stop, back)):
                    if not stop.is_last:
                        back = self._return_to(stop, back)
                    if passed:
                        following, stuck = (
                            callee.stops,
                            stuck or (callee if callee in ends else None),
                        )
                    else:
                        after[self._state((callee, back), State(state, callee), back)] = None
                else:
                    following = [later for stops in stop.after.values() for later in stops]
                    stuck = stuck or (self.within.get(callee) if taken else None)
            pending += [(later, back) for later in reversed(following)]
        state.after = [*after]
        if stuck and after:
            self.states.append(State(state, stuck=stuck))
            state.after.append(self.states[-1])
        else:
            state.stuck = stuck

    def _return_to(self, wait: Wait, outer: _Return | None) -> _Return:
        plan, known = wait.plan, wait.environment
        rest = [arg for literal in plan.body[wait.index + 1 :] for arg in literal.args]
        rest += plan.rule.head.args[wait.goal.mode.inputs :]
        needed = [known[name] for name in variables(*rest) if name in known]
        values = ((self.keys.token(value), getattr(value, "place", None)) for value in needed)
        back = self.returns.setdefault((id(plan), wait.index, outer, *values), _Return(outer))
        if wait not in back.waits:
            back.waits.add(wait)
            back.after.update(wait.after)
        return back

    def _state(self, key: Any, new: State, back: _Return | None) -> State:
        state = self.known.setdefault(key, new)
        if state is new:
            self.states.append(new)
            if new.goal:
                self.pending.append((new, new.goal, back))
        return state

    def _has_states(self, wait: Wait, back: _Return | None) -> bool:
        """Whether a hook runs a compound statement, or the loop of a run that does nothing else."""
        callee, root = wait.callee, self.dead_ends.paths.root
        only_loop = back is None and wait.goal.owner is root and not self._loops(root)
        return (callee.mode.program is not None or only_loop) and self._loops(callee)

    def _loops(self, goal: Goal) -> bool:
        """Whether its tail calls come back to its own relation, or to one that does."""
        if goal not in self.loops:
            relations, reached = {goal.relation}, [goal]
            for caller in reached:
                callees = [*_tail_callees(caller)]
                if any(callee.relation in relations for callee in callees):
                    self.loops[goal] = True
                    break
                relations.update(callee.relation for callee in callees)
                reached += callees
        return self.loops.setdefault(goal, False)


def _tail_callees(goal: Goal) -> Iterator[Goal]:
    for stop in stops_of(goal):
        if isinstance(stop, Wait) and stop.is_last:
            yield from _tail_callees(stop.callee) if stop.callee.mode.auxiliary else [stop.callee]
