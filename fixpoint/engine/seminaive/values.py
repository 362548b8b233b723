"""Values as numbers. Two values have one number just when they are `same`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count, filterfalse
from typing import Any

from rules.keys import Keys
from rules.terms import ATOMS, Term

Row = tuple[int, ...]
# A constructor and the numbers of its arguments.
Shape = tuple[Any, ...]

_NO_SHAPE: Shape = (None,)
# No value of one of these types equals one of the other, so each is its own key.
_PLAIN = frozenset({int, str})


def _mapped(function: Callable[[Any], Any], rows: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """The function of each cell. One stream of cells keeps the loop out of Python."""
    width = len(rows[0]) if rows else 0
    cells = map(function, chain.from_iterable(rows))
    return list(zip(*[cells] * width, strict=True)) if width else [()] * len(rows)


class Values:
    """`value[n]` is the first value that got the number n, and `shape[n]` takes it apart."""

    def __init__(self) -> None:
        self.value: list[Any] = []
        self.shape: list[Shape] = []
        self.keys = Keys()
        self._numbers: dict[object, int] = {}
        # By identity, so that a term or a store is walked once. `_alive` keeps the ids valid.
        self._objects: dict[int, int] = {}
        self._alive: list[Any] = []

    def number(self, value: Any) -> int:
        kind = type(value)
        if kind in ATOMS:
            return self._enter(value if kind in _PLAIN else (kind, value), value, _NO_SHAPE)
        objects = self._objects
        if (known := objects.get(id(value))) is not None:
            return known
        if kind is not Term:
            objects[id(value)] = number = self._enter(self.keys.token(value), value, _NO_SHAPE)
            if self.value[number] is not value:
                self._alive.append(value)
            return number
        stack = [value]
        while id(value) not in objects:
            top = stack[-1]
            if new := [a for a in top.args if type(a) is Term and id(a) not in objects]:
                stack += reversed(new)
                continue
            shape = (top.constructor, *map(self.number, top.args))
            objects[id(top)] = self._enter(shape, top, shape)
            self._alive.append(stack.pop())
        return objects[id(value)]

    def build(self, shape: Shape) -> int:
        """The number of the term with this shape."""
        number = self._numbers.get(shape)
        if number is None:
            term = Term(shape[0], self.of(shape[1:]))
            number = self._objects[id(term)] = self._enter(shape, term, shape)
        return number

    def row(self, values: Iterable[Any]) -> Row:
        return tuple(map(self.number, values))

    def of(self, row: Row) -> tuple[Any, ...]:
        return tuple(map(self.value.__getitem__, row))

    def of_all(self, rows: Sequence[Row]) -> list[tuple[Any, ...]]:
        """`of` each row."""
        return _mapped(self.value.__getitem__, rows)

    def rows(self, facts: Sequence[tuple[Any, ...]]) -> list[Row]:
        """`row` of each of some facts of one length."""
        cells = list(chain.from_iterable(facts))
        if not _PLAIN.issuperset(map(type, cells)):
            return [*map(self.row, facts)]
        numbers = self._numbers
        new = [*filterfalse(numbers.__contains__, dict.fromkeys(cells))]
        numbers.update(zip(new, count(len(self.value))))
        self.value += new
        self.shape += [_NO_SHAPE] * len(new)
        return _mapped(numbers.__getitem__, facts)

    def _enter(self, key: object, value: Any, shape: Shape) -> int:
        number = self._numbers.setdefault(key, len(self.value))
        if number == len(self.value):
            self.value.append(value)
            self.shape.append(shape)
        return number
