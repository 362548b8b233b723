"""Program points and the subterm operator: section 7 of the paper.

A point is the path from a term to one occurrence of a subterm. Arguments count from 1, base terms
included. Equal subterms are one term, and different points.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, count, repeat
from typing import Any

from rules.skeletons import SkeletalSemantics
from rules.terms import Term

# A longer run of one index, as a long sequence gives, is written with an exponent.
_LONGEST_RUN = 8
_RUN = re.compile(r"0*([0-9]{1,9})(?:\^([1-9][0-9]{0,8}))?")


class ProgramPoint:
    """It links to its parent, so a deep program costs no more. `order` counts parents first."""

    __slots__ = ("_before", "_run", "children", "index", "order", "parent", "term")

    def __init__(self, term: Term, parent: ProgramPoint | None = None, index: int = 0) -> None:
        self.term, self.parent, self.index, self.order = term, parent, index, 0
        self.children: dict[int, ProgramPoint] = {}
        # How often `index` repeats at the end of the path, and the point before that.
        self._run: int = 1
        self._before: ProgramPoint | None = parent
        if parent and parent.index == index:
            self._run, self._before = parent._run + 1, parent._before

    def _runs(self) -> list[tuple[str, int]]:
        runs, point = [], self
        while point._before:
            runs.append((str(point.index), point._run))
            point = point._before
        return runs[::-1]

    @property
    def name(self) -> str:
        """As the paper writes it: `ε`, `1·2`, and `2^12` for twelve 2s."""
        parts = ([i] * run if run <= _LONGEST_RUN else [f"{i}^{run}"] for i, run in self._runs())
        return "·".join(chain.from_iterable(parts)) or "ε"

    @property
    def path(self) -> str:
        """As in `$t@2.2`. The root's is empty."""
        return ".".join(index for index, run in self._runs() for _ in range(run))

    def at(self, path: Iterable[int]) -> ProgramPoint | None:
        point = self
        for index in path:
            if index not in point.children:
                return None
            point = point.children[index]
        return point

    def __repr__(self) -> str:
        place = self.term.place
        if place is None:
            return f"@{self.path}"
        last = place.source.at(max(place.start, place.end - 1))
        return f"{place.line}:{place.column}-{last.line}:{last.column}"


def program_points(
    program: Term, semantics: SkeletalSemantics | None = None
) -> Iterator[ProgramPoint]:
    """The points in the order of the text. With skeletons, PP(t₀): those of program sorts."""
    stack, order = [ProgramPoint(program)], count()
    while stack:
        point = stack.pop()
        point.order, term = next(order), point.term
        sorts = semantics.constructor[term.constructor].arguments if semantics else ()
        for index, arg in enumerate(term.args, 1):
            if type(arg) is Term and (not semantics or sorts[index - 1] in semantics.program_sort):
                point.children[index] = ProgramPoint(arg, point, index)
        yield point
        stack += reversed(point.children.values())


def read_path(text: str) -> Iterator[int]:
    """The indexes in a `name` or a `path`; `e` may stand for `ε`. What is no index gives 0."""
    for part in () if text in ("", "ε", "e") else re.split("[·.]", text):
        run = _RUN.fullmatch(part)
        yield from repeat(int(run[1]), int(run[2] or 1)) if run else [0]


def subterm(term: Term, path: Iterable[int]) -> Any:
    """`term@path`, a term or a base term. None where the paper leaves it undefined."""
    found: Any = term
    for index in path:
        if type(found) is not Term or not 1 <= index <= len(found.args):
            return None
        found = found.args[index - 1]
    return found
