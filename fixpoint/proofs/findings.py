"""What certified facts say of each place: its states, or that it is never reached."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.proofs.certification import Certified
from fixpoint.search.hooks import recursive_constructors
from fixpoint.search.widening import join
from rules.program_points import ProgramPoint, program_points
from rules.terms import Term
from rules.text.places import Place


@dataclass(frozen=True)
class Statement:
    """Every run that reaches it does so in γ(state). For a loop that holds at each iteration."""

    point: ProgramPoint
    state: Any
    is_loop: bool


class Findings:
    def __init__(self, certified: Certified) -> None:
        self.system = certified.notation.system
        self.points = list(program_points(certified.program.term, self.system.semantics))
        # By place, because sugar may copy a piece of text into several terms.
        self._states: dict[Any, list[Any]] = {}
        for fact in certified.facts:
            if fact.trace:
                term = fact.triple.term
                self._states.setdefault(self._key(term), []).append(fact.triple.state)
        self._reached = {key[0] for key in self._states}

    def _key(self, term: Term) -> tuple[Place | int, str]:
        return term.place or id(term), term.constructor

    def _sort(self, term: Term) -> str:
        return self.system.semantics.constructor[term.constructor].sort

    @cached_property
    def _statement_sort(self) -> str:
        """That of the program, or of its largest part if the program is a mere wrapper."""
        root = self.points[0]
        sort = self._sort(root.term)
        nests = any(sort in c.arguments for c in self.system.semantics.constructors)
        if nests or not root.children:
            return sort
        return self._sort(max((p.term for p in root.children.values()), key=self.system.terms.size))

    def statements(self, only_loops: bool = False) -> Iterator[Statement]:
        """In the order of the term. Of those that start at one place, a sequence is left out."""
        loops = recursive_constructors(self.system)
        for point in self.points:
            term = point.term
            states = self._states.get(self._key(term))
            is_loop = term.constructor in loops
            if states and (is_loop or (not only_loops and self._is_statement(point))):
                yield Statement(point, join(self.system.states(term), states), is_loop)

    def _is_statement(self, point: ProgramPoint) -> bool:
        place = point.term.place
        return self._sort(point.term) == self._statement_sort and not (
            place
            and any(
                self._sort(child.term) == self._statement_sort
                and child.term.place
                and child.term.place.start == place.start
                and child.term.place != place
                for child in point.children.values()
            )
        )

    def unreachable(self) -> Iterator[ProgramPoint]:
        """The largest subterms that no run reaches."""
        seen = set()
        for point in self.points:
            where = self._key(point.term)[0]
            reached_above = not point.parent or self._key(point.parent.term)[0] in self._reached
            if where not in self._reached and reached_above and where not in seen:
                seen.add(where)
                if not any(self._key(t)[0] in self._reached for t in point.term.bottom_up()):
                    yield point
