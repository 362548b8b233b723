"""The paths of an unfolding, read as the control flow of a program.

Paths make a tree, in which a child is a test or an assignment after its parent. Where several
paths meet, the meeting is a child of the last path that they share. A clause is a jump to the head
of a loop, a call, or a return.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from fixpoint.specialising.unfolding import FORK
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Holds, bottom_up
from fixpoint.symbolic.paths import Path


class Flow:
    """Only the paths that lead to one of the `goals`, or that these need, are kept."""

    def __init__(self, clauses: Sequence[Clause], goals: Iterable[Path]) -> None:
        self.heads: dict[Path, Holds] = {}
        self.into: dict[Relation, list[Path]] = defaultdict(list)  # The first comes from outside.
        self._returns: dict[Relation, list[Path]] = defaultdict(list)
        for clause in clauses:
            if isinstance(head := clause.head, Holds):
                self.heads[clause.path] = head
                self.into[head.relation].append(clause.path)
                if head.relation.role == "summary":
                    self._returns[head.relation.entry].append(clause.path)
        self.starts = {r.start: r for r in self.into if r.start is not None}
        kept = [*bottom_up(goals, self._needs)]
        # A meeting comes after all that holds one of its ends.
        self.order = {path: n for n, path in enumerate(bottom_up(kept, _before))}
        self.children: dict[Path | None, list[Path]] = defaultdict(list)
        self.meetings: dict[Path, list[Path]] = defaultdict(list)
        for path in self.order:
            if path not in self.starts or self.starts[path].role == "invariant":
                self.children[path.parent].append(path)
            for end in path.ends:
                self.meetings[end].append(path)
        self.forks: dict[Path | None, list[Path]] = defaultdict(list)
        for clause in clauses:
            if clause.purpose == FORK:
                self.forks[clause.path.parent].append(clause.path)

    def _laps(self, path: Path) -> list[Path]:
        """The jumps back to a path, if a loop starts there."""
        loop = self.starts.get(path)
        return self.into[loop][1:] if loop and loop.role == "invariant" else []

    def _needs(self, path: Path) -> Iterator[Path]:
        yield from _before(path)
        yield from self._laps(path)
        if (head := self.heads.get(path)) and head.relation.role == "entry":
            yield from self._returns[head.relation]

    def inside(self, start: Path) -> set[Path]:
        """The paths from which a loop may go round again. Any other leaves it."""

        def needs(path: Path) -> list[Path]:
            return [] if path is start else [*_before(path), *self._laps(path)]

        return {*bottom_up(self._laps(start), needs)}


def _before(path: Path) -> list[Path]:
    return [path.parent, *path.ends] if path.parent else []
