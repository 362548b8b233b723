"""Draws well-sorted terms of a given size."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from fixpoint.testing.programs.pools import Pools
from fixpoint.testing.programs.signatures import Occurrence, Shape, Signature, Slot
from lattices.domain import Draw
from rules.terms import Term

T = TypeVar("T")


class Terms:
    def __init__(self, signature: Signature, pools: Pools, draw: Draw) -> None:
        self.signature, self.pools, self.draw = signature, pools, draw
        self._used: dict[int, list[Any]] = defaultdict(list)  # By the identity of their pool.

    def pick(self, options: Sequence[T]) -> T:
        return options[self.draw(0, len(options) - 1)]

    def chance(self, percent: int) -> bool:
        return self.draw(0, 99) >= 100 - percent

    def start(self, parts: Iterable[Occurrence] = ()) -> None:
        """Begin a program, which has these parts already."""
        self._used.clear()
        for part in parts:
            if part.slot in self.pools:
                self._used[id(self.pools[part.slot])].append(part.value)

    def base(self, slot: Slot) -> Any:
        """Often one that the program has already, so that names meet their binders."""
        pool = self.pools[slot]
        used, last = self._used[id(pool)], len(pool) - 1
        if used and self.chance(50 if type(used[0]) is str else 15):
            return self.pick(used)
        # Early names and numbers are likelier, but no operator is.
        skewed = type(pool[0]) is not str or pool[0].isidentifier()
        used.append(pool[min(self.draw(0, last), self.draw(0, last) if skewed else last)])
        return used[-1]

    def term(self, sort: str, spare: int) -> Term:
        """A term with about `spare` constructors more than the smallest of its sort."""
        signature = self.signature
        room = signature.least[sort] + spare
        shapes = [shape for shape in signature.shapes[sort] if signature.size(shape) <= room]
        inner = [s for s in shapes if spare and any(a not in signature.bases for a in s.arguments)]
        shape = self.pick(inner or shapes)
        return self.shaped(shape, room - signature.size(shape))

    def shaped(self, shape: Shape, spare: int) -> Term:
        inner = [n for n, sort in enumerate(shape.arguments) if sort not in self.signature.bases]
        shares = [self.pick(inner) for _ in range(spare if inner else 0)]
        args = (
            self.term(sort, shares.count(n)) if n in inner else self.base((shape, n))
            for n, sort in enumerate(shape.arguments)
        )
        return Term(shape.constructor, tuple(args))
