"""Products that are read as disjoint unions, as the paper reads While's values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from lattices.domain import NO_HINTS, Domain, Draw, Hints
from lattices.text import Span
from lattices.tuples import Row, Tuples, replaced


class Sum(Tuples):
    """`[0, 9] or true`: a component for each kind of value. No value is of two kinds."""

    def __init__(self, *domains: Domain[Any]) -> None:
        super().__init__(domains)
        self.expected = ", or ".join(getattr(domain, "expected", "a value") for domain in domains)

    def inject(self, index: int, component: Any) -> Row:
        """The element that holds one kind alone. `a[index]` is the way back."""
        return replaced(self.bottom, index, component)

    def kinds(self, a: Row) -> list[int]:
        return [index for index, (d, x) in enumerate(self.each(a)) if not d.is_bottom(x)]

    def is_bottom(self, a: Row) -> bool:
        return a == self.bottom

    def cut(self, a: Row, b: Row) -> Sequence[Row]:
        far, near = [], []
        for index in self.kinds(a):
            d, x, y = self.domains[index], a[index], b[index]
            slices = (x,) if d.leq(x, y) else () if d.is_bottom(y) else d.cut(x, y)
            if slices:
                near += [self.inject(index, piece) for piece in slices]
            else:
                far.append(self.inject(index, x))
        return far + near if near else ()

    def uncovered(self, a: Row, parts: Sequence[Row]) -> Row | None:
        # Kind by kind, so that a domain with a cover test of its own keeps it.
        for index in self.kinds(a):
            missed = self.domains[index].uncovered(a[index], [part[index] for part in parts])
            if missed is not None:
                return self.inject(index, missed)
        return None

    def contains(self, a: Row, value: Any) -> bool:
        return any(d.contains(x, value) for d, x in self.each(a))

    def abstract(self, value: Any) -> Row:
        for index, domain in enumerate(self.domains):
            with suppress(ValueError):
                return self.inject(index, domain.abstract(value))
        raise self.foreign(value)

    def spread(self, a: Row, index: int, parts: Iterable[Any]) -> list[Row]:
        others = [self.inject(kind, a[kind]) for kind in self.kinds(a) if kind != index]
        return [self.inject(index, part) for part in parts] + others

    def splits(self, a: Row, hints: Hints = NO_HINTS) -> Iterator[Sequence[Row]]:
        by_kind = [self.inject(index, a[index]) for index in self.kinds(a)]
        return chain([by_kind] if len(by_kind) > 1 else [], super().splits(a, hints))

    def sample(self, draw: Draw) -> Row:
        if draw(0, 2) == 2:
            return tuple(domain.sample(draw) for domain in self.domains)
        index = draw(0, len(self.domains) - 1)
        return self.inject(index, self.domains[index].sample(draw))

    def member(self, a: Row, draw: Draw) -> Any:
        kinds = self.kinds(a)
        index = kinds[draw(0, len(kinds) - 1)]
        return self.domains[index].member(a[index], draw)

    def alternative(self, span: Span) -> Row:
        """What stands between two `or`."""
        return self.inject(*span.element_of_any(self.domains))

    def parse(self, span: Span) -> Row | None:
        alternatives = [self.alternative(part) for part in span.split("or")]
        if len(alternatives) == 1:
            return alternatives[0]
        by_kind = [(kind, each[kind]) for each in alternatives for kind in self.kinds(each)]
        if len(given := dict(by_kind)) < len(by_kind):
            return self.union(span, alternatives)
        return tuple(given.get(kind, nothing) for kind, nothing in enumerate(self.bottom))

    def format(self, a: Row) -> str:
        return " or ".join(self.domains[index].show(a[index]) for index in self.kinds(a))
