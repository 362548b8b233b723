"""A graph of states, laid out in layers for the page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from statistics import fmean
from typing import Any

from fixpoint.concrete.paths.states import State, states_of
from fixpoint.concrete.paths.stuck import DeadEnds
from fixpoint.loading.language import Call, Language
from fixpoint.reports.runs import call_place, running, stuck_text
from rules.text.errors import counted

MAX_DRAWN = 500
_WIDTH = 1000


def _drawn(states: Sequence[State]) -> list[State]:
    """Those nearest the start, after the ways to stuck states and to results that fit."""
    chosen: set[State] = set()
    for end in [*(s for s in states if s.stuck), *(s for s in states if s.result is not None)]:
        way: list[State] = []
        state: State | None = end
        while state and state not in chosen and len(way) <= MAX_DRAWN:
            way.append(state)
            state = state.before
        # Of a way that is too long, the first such is shown by its end.
        room = MAX_DRAWN * 3 // 4 - len(chosen)
        if len(way) > room and chosen:
            break
        chosen.update(way[:room])
    rest = [state for state in states if state not in chosen]
    chosen.update(rest[: MAX_DRAWN - len(chosen)])
    return [state for state in states if state in chosen]


def _forward(edges: Sequence[Sequence[int]]) -> dict[int, list[int]]:
    """For each node, those with an edge to it that closes no cycle."""
    before: dict[int, list[int]] = {}
    for start in range(len(edges)):
        if start in before:
            continue
        before[start], above, stack = [], {start}, [(start, iter(edges[start]))]
        while stack:
            node, rest = stack[-1]
            if (target := next(rest, None)) is None:
                above.remove(stack.pop()[0])
            elif target not in before:
                before[target] = [node]
                above.add(target)
                stack.append((target, iter(edges[target])))
            elif target not in above:
                before[target].append(node)
    return before


def _positions(edges: Sequence[Sequence[int]]) -> list[tuple[float, int]]:
    """A column and a row for each node: below all that lead to it, and near their middle."""
    before = _forward(edges)
    row: dict[int, int] = {}
    rows: dict[int, list[int]] = defaultdict(list)
    for node in TopologicalSorter(before).static_order():
        row[node] = max((row[other] + 1 for other in before[node]), default=0)
        rows[row[node]].append(node)
    column: dict[int, float] = {}
    for _, nodes in sorted(rows.items()):
        wanted = {node: fmean([column[other] for other in before[node]] or [0]) for node in nodes}
        at = float("-inf")
        for node in sorted(nodes, key=lambda node: (wanted[node], node)):
            column[node] = at = max(wanted[node], at + 1)
        shift = fmean(column[node] - wanted[node] for node in nodes)
        for node in nodes:
            column[node] -= shift
    left = min(column.values())
    return [(round(column[node] - left, 2), row[node]) for node in range(len(edges))]


def _described(language: Language, dead_ends: DeadEnds, state: State) -> dict[str, Any]:
    node: dict[str, Any] = {"kind": "state", "state": "", "term": "", "place": "", "why": ""}
    if goal := state.goal:
        others = (v for index, v in enumerate(goal.inputs) if index != goal.mode.program)
        node["state"] = (
            ", ".join(language.written(value, _WIDTH) for value in others) or goal.relation
        )
        if goal.term is not None:
            node["term"] = running(language, goal.relation, goal.inputs, _WIDTH)
            node["term"] = node["term"].removeprefix(f"{goal.relation}: ")
            node["place"] = str(call_place(language, Call(goal.relation, goal.inputs)) or "")
    if state.result is not None:
        node |= {"kind": "result", "state": language.written(state.result[0], _WIDTH)}
    if state.stuck:
        node |= {"kind": "stuck", "why": stuck_text(language, dead_ends.path(state.stuck).refusals)}
    return node


def graph_data(dead_ends: DeadEnds) -> dict[str, Any]:
    """What explore_states.js draws. `first` asks that it be shown before the rounds."""
    paths, states = dead_ends.paths, states_of(dead_ends)
    drawn = _drawn(states)
    number = {state: index for index, state in enumerate(drawn)}
    edges = [[number[later] for later in state.after if later in number] for state in drawn]
    nodes = [
        _described(paths.language, dead_ends, state)
        | {"at": at, "after": after, "before": number.get(state.before) if state.before else None}
        | {"more": len(after) < len(state.after) or (state.cut and not after)}
        for state, after, at in zip(drawn, edges, _positions(edges), strict=True)
    ]
    stuck = sum(state.stuck is not None for state in states)
    results = sum(state.result is not None for state in states)
    summary = f"{counted(len(states), 'state')}: {counted(results, 'result')}, {stuck:,} stuck."
    if any(state.cut for state in states):
        summary = f"{summary} Incomplete: the run has more states than were followed."
    if len(drawn) < len(states):
        summary += f" {len(drawn):,} are drawn, the ways to stuck states first."
    branching = any(len(state.after) > 1 for state in states)
    # Small steps run terms that they have built, which have no place in the program.
    built = sum(s.goal is not None and not getattr(s.goal.term, "place", None) for s in states)
    small_steps = len(states) > 2 and built * 2 > len(states)
    return {"nodes": nodes, "summary": summary, "first": branching or small_steps}
