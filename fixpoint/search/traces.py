"""What a finished run of a skeleton's abstract rule shows: the bones reached, and their values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

from fixpoint.checker.machine import Plan, Row, Values
from rules.interpretations.abstract import GO, BoneAtom
from rules.skeletons import Body, Branches, Filter, Hook, Skeleton


class Visit(NamedTuple):
    """A bone that was reached. A hook's inputs are its state and term. It halted if no outputs."""

    bone: Hook | Filter
    inputs: Values
    outputs: Values | None


class Fork(NamedTuple):
    """For each branch of a set: whether it passed its leading filters, and reached its end."""

    bone: Branches
    entered: tuple[bool, ...]
    live: tuple[bool, ...]


@dataclass(frozen=True, slots=True)
class Trace:
    """The values of a rule's variables at a solution. Everything else is worked out on demand."""

    skeleton: Skeleton
    plan: Plan
    row: Row

    def outcomes(self) -> list[Any]:
        """The values of x_o with which the skeleton may end: none if it halts."""
        row = self.row
        ends = (step.slots for step in self.plan.steps if step.atom.relation == "leq")
        return [row[value] for flag, _, value, _ in ends if row[flag] is GO]

    def visits(self) -> Iterator[Visit]:
        for step in self.plan.steps:
            atom = step.atom
            if isinstance(atom, BoneAtom) and atom.relation not in ("leq", "agree"):
                assert isinstance(atom.bone, Hook | Filter)
                before, *inputs = step.inputs(self.row)
                after, *outputs = self.row[step.outputs]
                if before is GO:
                    yield Visit(atom.bone, tuple(inputs), tuple(outputs) if after is GO else None)

    def forks(self) -> list[Fork]:
        """The sets of branches that were reached, inner ones first."""
        passed = {id(visit.bone) for visit in self.visits() if visit.outputs is not None}
        forks: list[Fork] = []

        def entered(body: Body) -> bool:
            return all(id(b) in passed for b in takewhile(lambda b: type(b) is Filter, body))

        def ends(body: Body) -> bool:
            for bone in body:
                if isinstance(bone, Branches):
                    live = tuple(map(ends, bone.bodies))
                    forks.append(Fork(bone, tuple(map(entered, bone.bodies)), live))
                    if not any(live):
                        return False
                elif id(bone) not in passed:
                    return False
            return True

        ends(self.skeleton.body)
        return forks
