"""What products, reduced products and sums share: tuples that are ordered by component."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from lattices.domain import NO_HINTS, Changes, Domain, Hints, ReadError
from lattices.lattice import Lattice, merged
from lattices.proposals import in_turns

Row = tuple[Any, ...]


def replaced(a: Row, index: int, component: Any) -> Row:
    return (*a[:index], component, *a[index + 1 :])


class Tuples(Lattice[Row]):
    """Unless a subclass says otherwise, a tuple is ⊥ as soon as one component is."""

    def __init__(self, domains: Iterable[Domain[Any]]) -> None:
        self.domains = tuple(domains)
        if not self.domains:
            raise ValueError(f"{type(self).__name__} needs at least one domain")

    @cached_property
    def bottom(self) -> Row:
        return tuple(domain.bottom for domain in self.domains)

    def each(self, *rows: Row) -> Iterator[Any]:
        """Each domain with its component of the rows."""
        return zip(self.domains, *rows, strict=True)

    def make(self, components: Iterable[Any]) -> Row:
        """The element with these components, in its one canonical form."""
        row = tuple(components)
        return self.bottom if self.is_bottom(row) else row

    def is_bottom(self, a: Row) -> bool:
        return any(d.is_bottom(x) for d, x in self.each(a))

    def changes(self, a: Row, b: Row) -> Changes:
        if self.is_bottom(a) or self.is_bottom(b):
            return self.show(b)
        return {n: d.changes(x, y) for n, (d, x, y) in enumerate(self.each(a, b)) if x != y}

    def changed(self, a: Row, changes: Changes) -> Row:
        if not isinstance(changes, Mapping):
            return super().changed(a, changes)
        for index, change in changes.items():
            if type(index) is not int or not 0 <= index < len(a):
                raise ReadError(f"the parts of this value are numbered from 0 to {len(a) - 1}")
            a = replaced(a, index, self.domains[index].changed(a[index], change))
        return self.make(a)

    def leq(self, a: Row, b: Row) -> bool:
        if a is b:
            return True
        for d, x, y in self.each(a, b):
            if x is not y and not d.leq(x, y):
                return self.is_bottom(a)
        return True

    def join(self, a: Row, b: Row) -> Row:
        return self.make([x if x is y else d.join(x, y) for d, x, y in self.each(a, b)])

    def meet(self, a: Row, b: Row) -> Row:
        return self.make([x if x is y else d.meet(x, y) for d, x, y in self.each(a, b)])

    def widen(self, a: Row, b: Row, hints: Hints = NO_HINTS) -> Row:
        return self.make([x if x is y else d.widen(x, y, hints) for d, x, y in self.each(a, b)])

    def narrow(self, a: Row, b: Row) -> Row:
        return self.make([x if x is y else d.narrow(x, y) for d, x, y in self.each(a, b)])

    def spread(self, a: Row, index: int, parts: Iterable[Any]) -> list[Row]:
        """A cover of `a`, from a cover of one of its components."""
        rows = (self.make(replaced(a, index, part)) for part in parts)
        return [row for row in rows if not self.is_bottom(row)]

    def split_at(self, a: Row, number: int) -> Sequence[Row]:
        for index, (d, x) in enumerate(self.each(a)):
            if len(parts := d.split_at(x, number)) > 1:
                return self.spread(a, index, parts)
        return ()

    def splits_of(self, a: Row, index: int, hints: Hints) -> Iterator[Sequence[Row]]:
        """The proposals for one component."""
        return (self.spread(a, index, p) for p in self.domains[index].splits(a[index], hints))

    def splits(self, a: Row, hints: Hints = NO_HINTS) -> Iterator[Sequence[Row]]:
        return in_turns(self.splits_of(a, index, hints) for index in range(len(a)))

    def tied(self, a: Row) -> Sequence[str]:
        return [name for d, x in self.each(a) if hasattr(d, "tied") for name in d.tied(x)]

    def landmarks(self, a: Row) -> Hints:
        return merged(d.landmarks(x) for d, x in self.each(a))
