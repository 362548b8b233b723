"""Sets of locations. They may be open-ended, because a loop allocates without bound."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lattices.domain import NO_HINTS, Draw, Hints
from lattices.lattice import Lattice
from lattices.text import Span
from rules.text.scanner import show_integer

# Single locations, and the start of an endless run or None. The run starts as early as it can.
Places = tuple[frozenset[int], int | None]

# Widening keeps sets finite up to this size, and a run is taken apart by so many at a time.
_FEW = 8
# The cover test lists no more than so many locations of a run.
MAX_GAP = 10_000


def places(singles: Iterable[int], start: int | None = None) -> Places:
    kept = frozenset(singles)
    if start is None:
        return kept, None
    while start - 1 in kept:
        start -= 1
    return frozenset(index for index in kept if index < start), start


def _holds(a: Places, index: int) -> bool:
    return index in a[0] or (a[1] is not None and index >= a[1])


class Locations(Lattice[Places]):
    """`loc(0)`, `loc(0, 2)`, `loc(0, 4...)` for 0 and all from 4 on, and `loc` for any."""

    bottom = places(())
    expected = "locations such as loc(0)"

    def leq(self, a: Places, b: Places) -> bool:
        run = a[1] is None or (b[1] is not None and b[1] <= a[1])
        return run and all(_holds(b, index) for index in a[0])

    def cut(self, a: Places, b: Places) -> Sequence[Places]:
        if (common := self.meet(a, b)) == self.bottom:
            return ()
        if a[1] is None:
            return places(a[0] - common[0]), common
        # From `end` on, `b` holds all of the run or none of it.
        end = max(a[1], max(common[0]) + 1 if common[1] is None else common[1])
        if end - a[1] > MAX_GAP:
            return (a,)
        outside = [index for index in (*a[0], *range(a[1], end)) if not _holds(b, index)]
        return places(outside, end if common[1] is None else None), common

    def contains(self, a: Places, value: Any) -> bool:
        return type(value) is int and _holds(a, value)

    def abstract(self, value: Any) -> Places:
        if type(value) is not int or value < 0:
            raise self.foreign(value)
        return places([value])

    def join(self, a: Places, b: Places) -> Places:
        return places(a[0] | b[0], min((s for s in (a[1], b[1]) if s is not None), default=None))

    def meet(self, a: Places, b: Places) -> Places:
        start = None if a[1] is None or b[1] is None else max(a[1], b[1])
        return places((i for i in a[0] | b[0] if _holds(a, i) and _holds(b, i)), start)

    def widen(self, a: Places, b: Places, hints: Hints = NO_HINTS) -> Places:
        joined = self.join(a, b)
        new = joined[0] - a[0]
        if a == self.bottom or not new or len(joined[0]) <= _FEW:
            return joined
        return places(joined[0], min(new))

    def narrow(self, a: Places, b: Places) -> Places:
        return b if b[1] is None else a

    def split_at(self, a: Places, number: int) -> Sequence[Places]:
        """A heap of so many cells has the first part and lacks the second."""
        start = number if a[1] is None else a[1]
        if number - start > _FEW:
            return ()
        below = places([*(index for index in a[0] if index < number), *range(start, number)])
        parts = below, self.meet(a, places((), max(number, 0)))
        return () if self.bottom in parts else parts

    def splits(self, a: Places, hints: Hints = NO_HINTS) -> Iterator[Sequence[Places]]:
        yield from filter(None, (self.split_at(a, number) for number in hints.numbers))
        singles = [places([index]) for index in sorted(a[0])]
        if a[1] is not None:
            yield [*singles, places([a[1]]), places((), a[1] + 1)]
        elif len(singles) > 1:
            yield singles

    def landmarks(self, a: Places) -> Hints:
        return Hints((*sorted(a[0]), *(() if a[1] is None else (a[1],))))

    def sample(self, draw: Draw) -> Places:
        singles = [draw(0, 3) for _ in range((1, 1, 1, 2, 3, 0)[draw(0, 5)])]
        return places(singles, draw(0, 5) if draw(0, 3) == 3 else None)

    def member(self, a: Places, draw: Draw) -> Any:
        some = [*sorted(a[0]), *(() if a[1] is None else range(a[1], a[1] + 4))]
        return some[draw(0, len(some) - 1)]

    def parse(self, span: Span) -> Places | None:
        if span.text == "loc":
            return places((), 0)
        if not span.text.startswith("loc") or (items := span.part(3).items("(")) is None:
            return None
        if not items:
            raise span.error("expected a location between the brackets, as in loc(0)")
        start = _index(items.pop().part(0, -3)) if items[-1].text.endswith("...") else None
        return places(map(_index, items), start)

    def format(self, a: Places) -> str:
        run = [] if a[1] is None else [f"{show_integer(a[1])}..."]
        return "loc" if a[1] == 0 else f"loc({', '.join([*map(show_integer, sorted(a[0])), *run])})"


def _index(span: Span) -> int:
    index = span.integer()
    if index is None or index < 0:
        raise span.error(f"a location is a number from 0 up, not `{span.text[:40]}`")
    return index
