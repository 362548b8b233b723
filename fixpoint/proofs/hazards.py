"""The places that may get stuck. The list is a warning: a place that is not on it may too.

An abstract filter tells only that it refuses all of its input. To learn that it refuses some, it
is tried on the parts that the domain proposes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from random import Random
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.proofs.notation import Notation
from fixpoint.proofs.proof import Remark
from fixpoint.search.facts import Fact
from fixpoint.search.traces import Fork, Visit
from fixpoint.support.limits import Budget
from lattices.domain import Hints, Unsupported
from rules.interpretations.abstract import GO, HALT, filter_relation
from rules.skeletons import Body, Branches, Filter
from rules.terms import Term
from rules.text.notation import Text, show

# It runs at every filter of every fact, so it tries few covers of an input, and few samples of a
# sort to learn which filters ever refuse.
MAX_COVERS, SAMPLES = 3, 30


@dataclass
class Hazard:
    """A filter refuses `inputs`, or no branch applies. If `always`, that is all that gets there."""

    term: Term
    bone: Filter | Branches
    inputs: tuple[Any, ...]
    always: bool

    def remark(self, notation: Notation, start: str | None = None) -> Remark:
        start = start or ("stuck if a run gets this far" if self.always else "may get stuck")
        if isinstance(self.bone, Branches):
            return Remark(self.term.place, f"{start}: no branch of {self.term.constructor} applies")
        sorts, flows = (
            notation.system.semantics.filter[self.bone.name].inputs,
            notation.system.flows,
        )
        shown = ", ".join(
            show(Text(flows[sort].show(x)), 80) if sort in flows else notation.language.show(x, 80)
            for sort, x in zip(sorts, self.inputs, strict=True)
        )
        return Remark(self.term.place, f"{start}: the filter {self.bone.name} refuses {shown}")


class Hazards:
    def __init__(self, notation: Notation, facts: Sequence[Fact], budget: Budget) -> None:
        self.system, self.budget = notation.system, budget
        self._facts = facts
        self._sensitive: dict[tuple[str, int], bool] = {}
        self._samples: dict[str, list[Any]] = {}
        self._refused: dict[tuple[Any, ...], tuple[Any, ...] | None] = {}

    def find(self) -> list[Hazard]:
        found: dict[tuple[int, int], Hazard] = {}
        passed = set()
        for fact in self._facts:
            if fact.trace is None:
                continue
            self.budget.spend()
            term, body = fact.triple.term, fact.trace.skeleton.body
            visits = {id(visit.bone): visit for visit in fact.trace.visits()}
            branching = any(type(bone) is Branches for bone in body)
            forks = {id(fork.bone): fork for fork in fact.trace.forks()} if branching else {}
            stuck = set()
            for hazard in self._inspect(term, body, visits, forks):
                found.setdefault((id(term), id(hazard.bone)), hazard)
                stuck |= {id(hazard.bone)} if hazard.always else set()
            passed |= {(id(term), bone) for bone in (*visits, *forks) if bone not in stuck}
        for key, hazard in found.items():
            hazard.always = key not in passed
        return sorted(found.values(), key=lambda h: h.term.place.start if h.term.place else -1)

    def _inspect(
        self, term: Term, body: Body, visits: Mapping[int, Visit], forks: Mapping[int, Fork]
    ) -> Iterator[Hazard]:
        """A refusal in a branch counts only where no other branch could take over."""
        for bone in body:
            if isinstance(bone, Filter) and (visit := visits.get(id(bone))):
                if visit.outputs is None:
                    yield Hazard(term, bone, visit.inputs, True)
                elif refused := self._refused_part(bone, visit.inputs):
                    yield Hazard(term, bone, refused, False)
            elif isinstance(bone, Branches) and (fork := forks.get(id(bone))):
                entered = [b for b, taken in zip(bone.bodies, fork.entered, strict=True) if taken]
                if not entered:
                    yield Hazard(term, bone, (), True)
                elif len(entered) == 1:
                    guard = len([*takewhile(lambda b: type(b) is Filter, entered[0])])
                    yield from self._inspect(term, entered[0][guard:], visits, forks)

    def _refused_part(self, bone: Filter, inputs: tuple[Any, ...]) -> tuple[Any, ...] | None:
        sorts = self.system.semantics.filter[bone.name].inputs
        positions = [n for n, s in enumerate(sorts) if self._is_sensitive(bone.name, inputs, n, s)]
        if not positions:
            return None
        key = bone.name, *inputs
        if key not in self._refused:
            # Zero is where arithmetic refuses, and a store matters only at the names given.
            hints = Hints((0,), tuple(x for x in inputs if type(x) is str))
            parts = (
                (*inputs[:n], part, *inputs[n + 1 :])
                for n in positions
                for proposal in self.system.flows[sorts[n]].call(
                    "splits", inputs[n], hints, most=MAX_COVERS
                )
                for part in proposal
            )
            self._refused[key] = next((p for p in parts if self._halts(bone.name, p)), None)
        return self._refused[key]

    def _is_sensitive(self, name: str, inputs: tuple[Any, ...], position: int, sort: str) -> bool:
        """Whether the filter refuses a part of some sample here. Most do not, and are spared."""
        if sort in self.system.flows and (name, position) not in self._sensitive:
            try:
                if sort not in self._samples:
                    self._samples[sort] = [*_parts_of_samples(self.system.flows[sort])]
                self._sensitive[name, position] = any(
                    self._halts(name, (*inputs[:position], part, *inputs[position + 1 :]))
                    for part in self._samples[sort]
                )
            except Unsupported:
                self._sensitive[name, position] = True
        return self._sensitive.get((name, position), False)

    def _halts(self, name: str, inputs: tuple[Any, ...]) -> bool:
        answer = self.system.functions[filter_relation(name)](GO, *inputs)
        return answer is not None and answer[0] is HALT


def _parts_of_samples(order: Order) -> Iterator[Any]:
    draw = Random(0).randint
    for _ in range(SAMPLES):
        sample = order.call("sample", draw)
        for proposal in order.call("splits", sample, Hints((0,)), most=MAX_COVERS):
            yield from proposal
