"""Stores whose integers are related by polyhedra, and whose other values are as in a `Map`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from frozendict import frozendict

from lattices.bounds import ALL, EMPTY
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.entries import Entries
from lattices.lattice import Lattice
from lattices.maps import Map
from lattices.polyhedra.linear import MAX_BITS, Linear, between, names_in, variable
from lattices.polyhedra.pieces import blocks, inhabited
from lattices.polyhedra.reading import TOO_LARGE, read_constraints
from lattices.polyhedra.unions import Polyhedra, Union
from lattices.polyhedra.widening import Test
from lattices.sums import Sum
from lattices.text import Span, show_atom
from lattices.tuples import Row

_NUMBERS = Polyhedra()
_INT = 0


class Store(NamedTuple):
    """In `kinds`, the integers of an entry are all or none. `numbers` says which they are."""

    kinds: Entries
    numbers: Union


class Stores(Lattice[Store]):
    """`{x + y = n, 0 <= x, b: bool, k: int}`. A variable that is not mentioned is undefined.

    A store is in γ if its variables are of their kinds, and its integers extend to a point of the
    polyhedra. So these say nothing of a variable while it is undefined, or holds no integer.
    `values` is a sum whose first kind is `Intervals`.
    """

    bottom = Store(Map.bottom, _NUMBERS.bottom)
    expected = _NUMBERS.expected

    def __init__(self, values: Sum) -> None:
        self.values, self.kinds = values, Map(values)
        self._integer = values.inject(_INT, ALL)

    def of(self, kinds: Entries, numbers: Union) -> Store:
        empty = self.kinds.is_bottom(kinds) or _NUMBERS.is_bottom(numbers)
        return self.bottom if empty else Store(kinds, numbers)

    def get(self, a: Store, name: str) -> Row:
        whole, *others = self.kinds.get(a.kinds, name)
        return EMPTY if whole == EMPTY else _NUMBERS.bounds(a.numbers, variable(name)), *others

    def set(self, a: Store, name: str, value: Row) -> Store:
        return self._within(Store(a.kinds, _NUMBERS.forget(a.numbers, [name])), name, value)

    def _within(self, a: Store, name: str, value: Row) -> Store:
        """`a` with a variable of the kinds of a value, and its integers held to those too."""
        kinds = self.kinds.set(a.kinds, name, _kinds(value))
        return self.of(kinds, _NUMBERS.assume(a.numbers, _rows(name, value)))

    def _is_integer(self, a: Store, name: str) -> bool:
        """Whether the variable may hold an integer."""
        return bool(self.kinds.get(a.kinds, name)[_INT] != EMPTY)

    def _idle(self, a: Store, b: Store) -> list[str]:
        """The variables that `b` constrains, and that hold no integer in `a`."""
        return sorted(name for name in _NUMBERS.names(b.numbers) if not self._is_integer(a, name))

    def _fits(self, a: Store, b: Store) -> bool:
        return a.kinds == b.kinds or self.kinds.leq(a.kinds, b.kinds)

    def leq(self, a: Store, b: Store) -> bool:
        if not self._fits(a, b):
            return False
        if _NUMBERS.leq(a.numbers, b.numbers):
            return True
        if not (idle := self._idle(a, b)):
            return False
        shadow = _NUMBERS.shadow(b.numbers, idle)
        if _NUMBERS.names(shadow).isdisjoint(idle):
            return _NUMBERS.leq(a.numbers, shadow)
        # isl gave up on the shadow. This is the test by which widening stops.
        return _NUMBERS.leq(self._beside(a, b), b.numbers)

    def cut(self, a: Store, b: Store) -> Sequence[Store]:
        """By kinds first, and then by numbers."""
        if not self._fits(a, b):
            return [Store(kinds, a.numbers) for kinds in self.kinds.cut(a.kinds, b.kinds)]
        theirs = _NUMBERS.shadow(b.numbers, idle) if (idle := self._idle(a, b)) else b.numbers
        if pieces := _NUMBERS.cut(a.numbers, theirs):
            return [self.of(a.kinds, numbers) for numbers in pieces]
        # They share no point, but `b` may hold the stores in which a variable is no integer.
        for name in sorted(_NUMBERS.names(b.numbers)):
            whole, *others = value = self.kinds.get(a.kinds, name)
            if whole != EMPTY and value != self._integer:
                sides = self._integer, (EMPTY, *others)
                return [Store(self.kinds.set(a.kinds, name, side), a.numbers) for side in sides]
        return ()

    def _beside(self, a: Store, b: Store) -> Union:
        """The numbers of `a`, where a variable that holds no integer has its bounds in `b`.

        They denote the same stores, and their join with those of `b` keeps the bounds.
        """
        if self.is_bottom(a) or not (idle := self._idle(a, b)):
            return a.numbers
        rows = [row for name in idle for row in _rows(name, self.get(b, name))]
        return _NUMBERS.assume(_NUMBERS.forget(a.numbers, idle), rows) if rows else a.numbers

    def join(self, a: Store, b: Store) -> Store:
        numbers = _NUMBERS.join(self._beside(a, b), self._beside(b, a))
        return Store(self.kinds.join(a.kinds, b.kinds), numbers)

    def meet(self, a: Store, b: Store) -> Store:
        # A store that lacks a variable may be in both, though their numbers share no point.
        if a.numbers != b.numbers:
            return super().meet(a, b)
        return self.of(self.kinds.meet(a.kinds, b.kinds), a.numbers)

    def widen(self, a: Store, b: Store, hints: Hints = NO_HINTS) -> Store:
        axes = [variable(name) for name in hints.names]
        tests = [Test(x.shifted(-n - step)) for n in hints.numbers for x in axes for step in (0, 1)]
        hints = replace(hints, extra=(*hints.extra, *tests))
        # Only a new kind may start the widening of the numbers afresh, or it would not end.
        old = a.numbers if self._fits(b, a) else self._beside(a, b)
        numbers = _NUMBERS.widen(old, self._beside(b, a), hints)
        return Store(self.kinds.widen(a.kinds, b.kinds), numbers)

    def _intervals(self, a: Store, names: Iterable[str] = ()) -> Entries:
        """The store of intervals that holds `a`, on some names or on all."""
        names = names or [name for name, _ in a.kinds.items()]
        return self.kinds.of((name, self.get(a, name)) for name in names)

    def splits(self, a: Store, hints: Hints = NO_HINTS) -> Iterator[Sequence[Store]]:
        """Those of the intervals."""
        if self.is_bottom(a):
            return
        whole = self._intervals(a, hints.names)
        for proposal in self.kinds.splits(whole, hints):
            parts = [a] * len(proposal)
            for at, box in enumerate(proposal):
                for name, _, value in whole.differences(box, None, self.values.bottom):
                    parts[at] = self._within(parts[at], name, value)
            if len(parts := [part for part in parts if not self.is_bottom(part)]) > 1:
                yield parts

    def landmarks(self, a: Store) -> Hints:
        return NO_HINTS if self.is_bottom(a) else self.kinds.landmarks(self._intervals(a))

    def tied(self, a: Store) -> Sequence[str]:
        pieces = a.numbers.pieces
        if len(pieces) != 1:
            return sorted(_NUMBERS.names(a.numbers))
        return sorted(name for name, rows in blocks(*pieces).items() if len(names_in(rows)) > 1)

    def contains(self, a: Store, value: Any) -> bool:
        if not self.kinds.contains(a.kinds, value):
            return False
        return _NUMBERS.extends(a.numbers, {name: n for name, n in value.items() if type(n) is int})

    def _listing(self, entries: Iterable[tuple[str, Row]], a: Store) -> Store:
        for name, value in entries:
            a = a if self.is_bottom(a) else self._within(a, name, value)
        return a

    def _integers(self, names: Iterable[str]) -> Entries:
        return self.kinds.of((name, self._integer) for name in names)

    def abstract(self, value: Any) -> Store:
        return self._listing(self.kinds.abstract(value).items(), Store(Map.empty, _NUMBERS.top))

    def sample(self, draw: Draw) -> Store:
        numbers = _NUMBERS.sample(draw)
        a = self.of(self._integers(_NUMBERS.names(numbers)), numbers)
        entries = [(name, self.values.sample(draw)) for name in ("b", "x") if draw(0, 1)]
        return self._listing(entries, a)

    def member(self, a: Store, draw: Draw) -> Any:
        point = _NUMBERS.member(a.numbers, draw)
        drawn = self.kinds.member(a.kinds, draw)
        return frozendict({k: point.get(k, v) if type(v) is int else v for k, v in drawn.items()})

    def parse(self, span: Span) -> Store | None:
        """No operation of `Polyhedra` is used here, as each may round up."""
        if len(alternatives := span.split("or")) > 1:
            return self._either(span, [part.element(self) for part in alternatives])
        if (items := span.items("{")) is None:
            return None
        entries, rest = self._entries(span, items)
        cases, names = read_constraints(rest)
        rows = tuple(row for name, value in entries.items() for row in _rows(name, value))
        kinds = dict.fromkeys(names, self._integer)
        kinds |= {name: _kinds(value) for name, value in entries.items()}
        return self.of(self.kinds.of(kinds.items()), Union(inhabited(c + rows for c in cases)))

    def _either(self, span: Span, parts: Sequence[Store]) -> Store:
        some = [part for part in parts if not self.is_bottom(part)]
        if len({part.kinds for part in some}) != 1:
            return self.union(span, parts)
        pieces = dict.fromkeys(piece for part in some for piece in part.numbers.pieces)
        return Store(some[0].kinds, Union(tuple(pieces)))

    def _entries(self, span: Span, items: Sequence[Span]) -> tuple[Mapping[str, Row], Span]:
        """The items of the form `name: value`, and the text with blanks in their place."""
        entries, text = {}, list(span.text)
        for item, after in zip(items, [*items[1:], span.part(len(text) - 1)], strict=False):
            name, *given = item.split(":")
            if len(given) != 1 or not name.is_atom():
                continue
            if (key := str(name.atom())) in entries:
                raise name.error(f"{name.text[:40]} is given twice")
            if not key:
                raise name.error("a name cannot be empty")
            entries[key] = given[0].element(self.values)
            if any(row.bits > MAX_BITS for row in _rows(key, entries[key])):
                raise given[0].error(TOO_LARGE)
            start, end = item.offset - span.offset, after.offset - span.offset
            text[start:end] = " " * (end - start)
        return entries, Span("".join(text), span.offset)

    def format(self, a: Store) -> str:
        said = self._integers(_NUMBERS.names(a.numbers))
        kinds = [(name, value) for name, value in a.kinds.items() if said.get(name) != value]
        kinds += [(name, self.values.bottom) for name, _ in said.items() if not a.kinds.get(name)]
        texts = [f"{show_atom(name)}: {self.values.show(value)}" for name, value in kinds]
        return "{" + ", ".join(filter(None, [_NUMBERS.show(a.numbers)[1:-1], *texts])) + "}"


def _kinds(value: Row) -> Row:
    return EMPTY if value[_INT] == EMPTY else ALL, *value[1:]


def _rows(name: str, value: Row) -> list[Linear]:
    return [] if value[_INT] == EMPTY else between(variable(name), *value[_INT])
