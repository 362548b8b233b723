"""The paper's plain analysis: a least solution of Gen(t₀) by a worklist, up to widening."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from typing import Any

from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.hints import Mentions
from fixpoint.search.widening import DESCENTS, Ascent, Update, below, join
from fixpoint.support.limits import Budget
from rules.interpretations.abstract import BOTTOM, GO, filter_relation
from rules.interpretations.constraints import FLAG, Constraints, Equals, Flow, Variable
from rules.skeletons import STATE
from rules.text.errors import InputError


def execution_order(constraints: Constraints) -> list[Flow]:
    """A hook's flows stand between the flow into it and the flow back, so most flows go forward."""
    flows, seen = [], set()
    for root in constraints.points:
        stack = [] if root in seen else [iter(constraints.at[root])]
        seen.add(root)
        while stack:
            constraint = next(stack[-1], None)
            if constraint is None:
                stack.pop()
            elif type(constraint) is Flow:
                flows.append(constraint)
                if constraint.enters and constraint.enters not in seen:
                    seen.add(constraint.enters)
                    stack.append(iter(constraints.at[constraint.enters]))
    return flows


class Worklist:
    """`values` has no entry for a variable at ⊥, and a flag that is set has the value True."""

    def __init__(
        self, system: System, constraints: Constraints, budget: Budget, steps: list[Update] | None
    ) -> None:
        self.system, self.constraints, self.budget, self.steps = system, constraints, budget, steps
        self.flows = execution_order(constraints)
        self.values: dict[Variable, Any] = {}
        self.readers: dict[Variable, list[int]] = {}
        self.writers: dict[Variable, list[int]] = {}
        # The variables that a flow writes after an earlier one has read them. Each cycle has one.
        self.recursive: set[Variable] = set()
        for index, flow in enumerate(self.flows):
            for variable in (*flow.outputs, *filter(None, [flow.sets])):
                if variable not in flow.inputs:
                    self.writers.setdefault(variable, []).append(index)
                    if variable in self.readers and variable.sort in system.flows:
                        self.recursive.add(variable)
            for variable in (*flow.inputs, *filter(None, [flow.flag])):
                if variable not in flow.outputs or flow.sets:
                    self.readers.setdefault(variable, []).append(index)

    def solve(self, start: Any, given: Mapping[Variable, Any]) -> None:
        """The `given` variables keep their values; `violations` says whether they could."""
        root = self.constraints.state(self.constraints.points[0])
        floor = {c.variable: c.term for c in self.constraints if type(c) is Equals}
        floor |= {v: x for v, x in {root: start, **given}.items() if not self._is_bottom(v, x)}
        self.values = {**floor}
        self._ascend(given)
        stable, steps = {**self.values}, len(self.steps or ())
        for descent in range(DESCENTS if self.recursive else 0):
            if not self._descend(descent, floor, given):
                break
        if self.values != stable and any(v not in given for _, v, _ in self.violations()):
            # Only monotone filters promise that a descent stays a solution.
            self.values = stable
            del (self.steps or [])[steps:]

    def left_side(self, flow: Flow) -> Iterator[tuple[Variable, Any]]:
        """What a flow puts below each of its variables, unless that is ⊥."""
        self.budget.spend()
        values = self.values
        if (flow.flag and flow.flag not in values) or not all(v in values for v in flow.inputs):
            return
        outputs = [values[variable] for variable in flow.inputs]
        if flow.filter:
            answer = self.system.functions[filter_relation(flow.filter)](GO, *outputs)
            assert answer
            if answer[0] is not GO:
                return
            outputs = [*answer[1:]]
        yield from zip(flow.outputs, outputs, strict=False)
        if flow.sets:
            yield flow.sets, True

    def violations(self) -> Iterator[tuple[Flow, Variable, Any]]:
        for flow in self.flows:
            for variable, value in self.left_side(flow):
                if not self._holds(variable, value):
                    yield flow, variable, value

    def value(self, variable: Variable) -> Any:
        order = self.system.flows.get(variable.sort)
        return self.values.get(variable, order.bottom if order else BOTTOM)

    def triples(self) -> list[Triple]:
        """The candidate set of the paper's lemma. The first is the whole program's."""
        state, result = self.constraints.state, self.constraints.result
        return [
            Triple(self.value(state(point)), point.term, self.value(result(point)))
            for point in self.constraints.points
        ]

    def _ascend(self, given: Mapping[Variable, Any]) -> None:
        mentions = Mentions(self.system, self.constraints.points[0].term)
        ascents = {
            v: Ascent(self.system.flows[v.sort], mentions.for_widening(v.point.term))
            for v in self.recursive
        }
        # The earliest flow goes first, so a loop is stable before what follows it is looked at.
        heap = [*range(len(self.flows))]
        queued = [True] * len(heap)
        while heap:
            index = heappop(heap)
            queued[index] = False
            for variable, value in self.left_side(self.flows[index]):
                if variable in given or self._holds(variable, value):
                    continue
                old = self.values.get(variable)
                if variable in ascents and index > self.readers[variable][0]:
                    kind, value = ascents[variable].above(self.value(variable), value)
                else:
                    kind = "enter" if old is None else "join"
                    value = value if old is None else self._join(variable, [old, value])
                self._set(kind, variable, value)
                for reader in self.readers.get(variable, ()):
                    if not queued[reader]:
                        queued[reader] = True
                        heappush(heap, reader)

    def _descend(
        self, descent: int, floor: Mapping[Variable, Any], given: Mapping[Variable, Any]
    ) -> bool:
        """Set each variable to the join of what flows into it. Tells whether any came down."""
        changed = False
        for variable, writers in sorted(self.writers.items(), key=self._needed_at):
            if variable in given or variable not in self.values:
                continue
            sides = (self.left_side(self.flows[index]) for index in writers)
            inflow = [x for side in sides for v, x in side if v == variable]
            inflow += [floor[variable]] if variable in floor else []
            old = self.values[variable]
            if not inflow:
                del self.values[variable]
            elif variable.sort in self.system.flows:
                order, new = self.system.flows[variable.sort], self._join(variable, inflow)
                if order.leq(old, new) or not order.leq(new, old):
                    continue
                new = below(order, old, new, descent) if variable in self.recursive else new
                self._set("narrow", variable, new)
            changed |= self.values.get(variable) is not old
        return changed

    def _needed_at(self, item: tuple[Variable, list[int]]) -> int:
        """A loop's state comes down before its body is read again; a result after its branches."""
        variable, writers = item
        return (
            writers[0] - 1 if variable in self.recursive and variable.name == STATE else writers[-1]
        )

    def _set(self, kind: Any, variable: Variable, value: Any) -> None:
        if self.steps is not None and variable in self.recursive and variable.name == STATE:
            self.steps.append(Update(kind, variable.point.term, self.value(variable), (value,)))
        self.values[variable] = value

    def _is_bottom(self, variable: Variable, value: Any) -> bool:
        return self.system.flows[variable.sort].is_bottom(value)

    def _holds(self, variable: Variable, value: Any) -> bool:
        if variable not in self.values or variable.sort == FLAG:
            return variable in self.values
        return self.system.functions["leq"](GO, variable.sort, value, self.values[variable]) == ()

    def _join(self, variable: Variable, values: list[Any]) -> Any:
        if variable.sort in self.system.flows:
            return join(self.system.flows[variable.sort], values)
        joined = self.system.terms.join(variable.sort, *values)
        if joined is None:
            message = f"the variable {variable} holds two different terms, which have no join"
            raise InputError(message, variable.point.term.place)
        return joined
