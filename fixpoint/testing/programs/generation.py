"""Draws programs, and breeds more from those that did something new.

Most well-sorted terms are stuck at once: they add a function to a Boolean, or read a name that
nothing binds. So the programs that had a result, met a condition or took a new way through the
rules are kept, and later programs are made from their pieces.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

from fixpoint.testing.programs.pools import Pools
from fixpoint.testing.programs.signatures import Occurrence, Shape, Signature, Slot, replaced
from fixpoint.testing.programs.subjects import Sample
from lattices.domain import Draw
from rules.terms import Term

T = TypeVar("T")

_FRESH = 8  # Constructors beyond the fewest in a term that is drawn from nothing.
_KEPT_PARTS = 50  # A larger program is run, but not bred from.
_RECENT = 100


class Terms:
    """Draws terms of a given size. `pieces` are terms to use again, by sort."""

    def __init__(self, signature: Signature, pools: Pools, draw: Draw) -> None:
        self.signature, self.pools, self.draw = signature, pools, draw
        self.pieces: dict[str, list[Term]] = defaultdict(list)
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
        used.append(pool[min(self.draw(0, last), self.draw(0, last))])
        return used[-1]

    def term(self, sort: str, spare: int) -> Term:
        """A term with about `spare` constructors more than the smallest of its sort."""
        if self.pieces[sort] and self.chance(30 if spare else 10):
            return self.pick(self.pieces[sort])
        signature = self.signature
        room = signature.least[sort] + spare
        shapes = [shape for shape in signature.shapes[sort] if signature.size(shape) <= room]
        shape = shapes[max(self.draw(0, len(shapes) - 1) for _ in range(1 + (spare > 0)))]
        return self.shaped(shape, room - signature.size(shape))

    def shaped(self, shape: Shape, spare: int) -> Term:
        inner = [n for n, sort in enumerate(shape.arguments) if sort not in self.signature.bases]
        shares = [self.pick(inner) for _ in range(spare if inner else 0)]
        args = (
            self.term(sort, shares.count(n)) if n in inner else self.base((shape, n))
            for n, sort in enumerate(shape.arguments)
        )
        return Term(shape.constructor, tuple(args))


class Generator:
    def __init__(self, terms: Terms, sort: str, states: Sequence[str | None]) -> None:
        self.terms, self.sort, self.states = terms, sort, states
        self._features: set[Hashable] = set()
        self._kept: list[tuple[Sample, list[Occurrence]]] = []
        self._recent: list[tuple[Sample, list[Occurrence]]] = []
        self._pieces: set[tuple[str, Term]] = set()

    def sample(self) -> Sample:
        terms = self.terms
        parents = self._recent if self._recent and terms.chance(40) else self._kept
        if not parents or terms.chance(20):
            terms.start()
            return Sample(terms.pick(self.states), terms.term(self.sort, terms.draw(0, _FRESH)))
        (state, term), parts = min(terms.pick(parents), terms.pick(parents), key=_size)
        terms.start(parts)
        part = terms.pick(parts)
        state = terms.pick(self.states) if terms.chance(25) else state
        return Sample(state, replaced(term, part.path, self._changed(part)))

    def _changed(self, part: Occurrence) -> Any:
        terms, signature = self.terms, self.terms.signature
        if part.slot in terms.pools:
            return terms.pick(terms.pools[part.slot])
        shapes = signature.shapes[part.sort]
        around = [(s, n) for s in shapes for n, a in enumerate(s.arguments) if a == part.sort]
        if around and terms.chance(45):
            shape, index = terms.pick(around)
            return replaced(terms.shaped(shape, terms.draw(0, 2)), (index,), part.value)
        arguments = signature.shape[part.sort, part.value.constructor].arguments
        twins = [s for s in shapes if s.arguments == arguments and not _has_bases(s, signature)]
        if len(twins) > 1 and terms.chance(15):
            return Term(terms.pick(twins).constructor, part.value.args)
        return terms.term(part.sort, terms.draw(0, 3))

    def learn(self, sample: Sample, trail: Sequence[int], merits: tuple[bool, ...]) -> None:
        """`trail` is the way that a run took through the rules. `merits` say whether it had a
        result, and whether it met each condition.
        """
        span = 3 if all(merits) else 2 if any(merits) else 1
        ways = zip(*([-1] * n + [*trail] for n in range(span)), strict=False)
        features = {(merits, way) for way in ways}
        is_new = not features <= self._features
        if not (is_new or all(merits)):
            return
        signature = self.terms.signature
        if (parts := signature.parts(sample.term, self.sort, _KEPT_PARTS)) is None:
            return
        if is_new:
            self._features |= features
            self._kept.append((sample, parts))
        elif len(self._recent) < _RECENT:
            self._recent.append((sample, parts))
        else:
            # The larger of two makes room, or programs would only ever grow.
            a, b = (self.terms.draw(0, _RECENT - 1) for _ in range(2))
            self._recent[max(a, b, key=lambda n: _size(self._recent[n]))] = sample, parts
        for _, sort, piece, _ in parts if is_new and any(merits) else ():
            if sort not in signature.bases and (sort, piece) not in self._pieces:
                self._pieces.add((sort, piece))
                if signature.parts(piece, sort, _KEPT_PARTS // 4):
                    self.terms.pieces[sort].append(piece)


def _size(kept: tuple[Sample, list[Occurrence]]) -> int:
    return len(kept[1])


def _has_bases(shape: Shape, signature: Signature) -> bool:
    return any(sort in signature.bases for sort in shape.arguments)
