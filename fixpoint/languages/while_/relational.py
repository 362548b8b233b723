"""While's stores as polyhedra.

While's expressions give values, not states, so a value is still an interval: an assignment keeps
the relations among the other variables, and makes no new one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.loading.abstraction import Abstraction
from lattices import Intervals, Map, Sum
from lattices.bounds import ALL, EMPTY
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.entries import Entries
from lattices.lattice import Lattice, join_all
from lattices.polyhedra import Polyhedra, Test, variable
from lattices.polyhedra.linear import between
from lattices.polyhedra.reading import written_names
from lattices.polyhedra.unions import Union
from lattices.text import Span, show_atom

from .domains import BOOL, INT, while_over

_NUMBERS = Polyhedra()
_MAX_CUTS = 1000


class Store(NamedTuple):
    """In `kinds`, an entry says only whether a variable may be an integer, and which Booleans."""

    kinds: Entries
    numbers: Union


class Stores(Lattice[Store]):
    """`{x + y = n, 0 <= x, b: bool, k: int}`. A variable that is not mentioned is undefined.

    A store is in γ if its variables are of their kinds, and its integers extend to a point.
    """

    bottom = Store(Map.bottom, _NUMBERS.bottom)
    expected = _NUMBERS.expected

    def __init__(self, values: Sum) -> None:
        self.values, self.kinds = values, Map(values)

    def of(self, kinds: Entries, numbers: Union) -> Store:
        empty = self.kinds.is_bottom(kinds) or _NUMBERS.is_bottom(numbers)
        return self.bottom if empty else Store(kinds, numbers)

    def get(self, a: Store, name: str) -> Any:
        whole, truths = self.kinds.get(a.kinds, name)
        return EMPTY if whole == EMPTY else _NUMBERS.bounds(a.numbers, variable(name)), truths

    def within(self, a: Store, name: str, value: Any) -> Store:
        """The stores of `a`, with a variable held to a value."""
        kind = EMPTY if value[INT] == EMPTY else ALL
        rows = between(variable(name), *value[INT]) if kind == ALL else []
        kinds = self.kinds.set(a.kinds, name, (kind, value[BOOL]))
        return self.of(kinds, _NUMBERS.assume(a.numbers, rows))

    def set(self, a: Store, name: str, value: Any) -> Store:
        # A Boolean leaves the number free, so what may be one must too, to be monotone.
        if value[BOOL] and value[INT] != EMPTY:
            value = ALL, value[BOOL]
        return self.within(Store(a.kinds, _NUMBERS.forget(a.numbers, [name])), name, value)

    def _intervals(self, a: Store, names: Iterable[str] = ()) -> Entries:
        """The store of the interval domain that holds `a`, on some names or on all."""
        names = names or [name for name, _ in a.kinds.items()]
        return self.kinds.of((name, self.get(a, name)) for name in names)

    def leq(self, a: Store, b: Store) -> bool:
        return self.kinds.leq(a.kinds, b.kinds) and _NUMBERS.leq(a.numbers, b.numbers)

    def uncovered(self, a: Store, parts: Sequence[Store]) -> Store | None:
        """By the numbers of the parts that have all its kinds; and failing that, kind by kind."""
        pending, parts = [a], [part for part in parts if not self.is_bottom(part)]
        for _ in range(_MAX_CUTS):
            if not pending:
                return None
            kinds, numbers = pending.pop()
            others = [part.kinds for part in parts if not self.kinds.leq(kinds, part.kinds)]
            fitting = [part.numbers for part in parts if part.kinds not in others]
            if (missed := _NUMBERS.uncovered(numbers, fitting)) is not None:
                cuts = (self.kinds.cut(kinds, other) for other in others)
                if (cut := next((cut for cut in cuts if len(cut) > 1), None)) is None:
                    return Store(kinds, missed)
                pending += [Store(piece, missed) for piece in cut]
        return a

    def join(self, a: Store, b: Store) -> Store:
        return Store(self.kinds.join(a.kinds, b.kinds), _NUMBERS.join(a.numbers, b.numbers))

    def meet(self, a: Store, b: Store) -> Store:
        # A store that lacks a variable may be in both, though their numbers share no point.
        if a.numbers != b.numbers:
            return super().meet(a, b)
        return self.of(self.kinds.meet(a.kinds, b.kinds), a.numbers)

    def widen(self, a: Store, b: Store, hints: Hints = NO_HINTS) -> Store:
        axes = [variable(name) for name in hints.names]
        tests = [Test(x.shifted(-n - step)) for n in hints.numbers for x in axes for step in (0, 1)]
        numbers = _NUMBERS.widen(a.numbers, b.numbers, replace(hints, extra=tuple(tests)))
        return Store(self.kinds.join(a.kinds, b.kinds), numbers)

    def splits(self, a: Store, hints: Hints = NO_HINTS) -> Iterator[Sequence[Store]]:
        """Those of the intervals."""
        if self.is_bottom(a):
            return
        whole = self._intervals(a, hints.names)
        for proposal in self.kinds.splits(whole, hints):
            parts = [a] * len(proposal)
            for at, box in enumerate(proposal):
                for name, _, value in whole.differences(box, None, self.values.bottom):
                    parts[at] = self.within(parts[at], name, value)
            if len(parts := [part for part in parts if not self.is_bottom(part)]) > 1:
                yield parts

    def landmarks(self, a: Store) -> Hints:
        return NO_HINTS if self.is_bottom(a) else self.kinds.landmarks(self._intervals(a))

    def contains(self, a: Store, value: Any) -> bool:
        if not self.kinds.contains(a.kinds, value):
            return False
        point = _NUMBERS.abstract({name: n for name, n in value.items() if type(n) is int})
        return not _NUMBERS.is_bottom(_NUMBERS.meet(a.numbers, point))

    def _listing(self, entries: Iterable[tuple[str, Any]], a: Store) -> Store:
        for name, value in entries:
            a = a if self.is_bottom(a) else self.within(a, name, value)
        return a

    def _mentioned(self, numbers: Union, written: Iterable[str] = ()) -> Store:
        whole, names = self.values.inject(INT, ALL), _NUMBERS.names(numbers).union(written)
        return self.of(self.kinds.of((name, whole) for name in names), numbers)

    def abstract(self, value: Any) -> Store:
        return self._listing(self.kinds.abstract(value).items(), self._mentioned(_NUMBERS.top))

    def sample(self, draw: Draw) -> Store:
        a, name = self._mentioned(_NUMBERS.sample(draw)), ("b", "x")[draw(0, 1)]
        value = self.values.join(self.values.inject(INT, ALL), self.values.sample(draw))
        return self._listing([(name, value)] * draw(0, 1), a)

    def member(self, a: Store, draw: Draw) -> Any:
        point = _NUMBERS.member(a.numbers, draw)
        drawn = self.kinds.member(a.kinds, draw)
        return frozendict({k: point.get(k, v) if type(v) is int else v for k, v in drawn.items()})

    def parse(self, span: Span) -> Store | None:
        if len(alternatives := span.split("or")) > 1:
            parts = [part.element(self) for part in alternatives]
            if not self.covers(whole := join_all(self, parts), parts):
                raise span.error(
                    f"this domain cannot say this union; the nearest is {self.show(whole)}"
                )
            return whole
        if (items := span.items("{")) is None:
            return None
        entries, text = {}, span.text
        for item in items:
            name, *given = item.split(":")
            if len(given) == 1 and len(name.split("or") + name.split("and")) == 2:
                if (key := str(name.atom())) in entries:
                    raise name.error(f"{name.text[:40]} is given twice")
                entries[key] = given[0].element(self.values)
                # Blanks keep the offsets of errors in what is left: the constraints.
                start = item.offset - span.offset
                end = len(text) - len(text[start + len(item.text) :].lstrip().removeprefix(","))
                text = text[:start] + " " * (end - start) + text[end:]
        constraints = Span(text, span.offset)
        stores = self._mentioned(constraints.element(_NUMBERS), written_names(constraints))
        return self._listing(entries.items(), stores)

    def format(self, a: Store) -> str:
        said = self._mentioned(a.numbers).kinds
        kinds = [(name, value) for name, value in a.kinds.items() if said.get(name) != value]
        kinds += [(name, self.values.bottom) for name, _ in said.items() if not a.kinds.get(name)]
        texts = [f"{show_atom(name)}: {self.values.show(value)}" for name, value in kinds]
        return "{" + ", ".join(filter(None, [_NUMBERS.show(a.numbers)[1:-1], *texts])) + "}"


def polyhedra() -> Abstraction:
    base = while_over(Intervals())
    values = base.sorts["val"]
    assert isinstance(values, Sum)
    stores = Stores(values)
    access = {
        "read": lambda x, store: stores.get(store, x),
        "write": lambda x, store, v: stores.set(store, x, v),
    }
    return Abstraction({**base.sorts, "store": stores}, base.filters | access, cost=10)
