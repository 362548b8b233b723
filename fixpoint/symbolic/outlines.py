"""When two calls count as the same, and what is folded so that they come to an end.

This only steers the unfolding. Whatever it answers, the clauses hold every run.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from fixpoint.symbolic.folding import Folded, Place
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.shapes import MAX_DEPTH, Position
from fixpoint.symbolic.values import ABSENT, UNORDERED, Choice, Text, Unknown
from rules.terms import Term

# An integer that serves as an index, such as a program counter, tells calls apart while it is
# constant. One that took too many values does not.
CONTROL, DATA = "control", "data"
Marks = Mapping[Position, Place | str]

_SCALAR = "scalar"
_NEAR = 3  # How many layers down `spot` looks.


class Outlines:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.counters: dict[Hashable, None] = {}  # The labels under which a CONTROL integer stands.
        self._size = 0

    def of_call(self, value: Any, marks: Marks) -> tuple[Hashable, int]:
        """A value without its integers and truths, and the size of that."""
        self._size = 0
        return self._outline(value, marks, ()), self._size

    def _outline(self, value: Any, marks: Marks, at: Position) -> Any:
        kind = type(value)
        if kind in (int, bool, Polynomial, Unknown) or value is ABSENT or len(at) > MAX_DEPTH:
            return value if kind is int and marks and marks.get(at) == CONTROL else _SCALAR
        if kind is Folded:
            return value.place
        if kind is Choice:
            options = {self._outline(option, marks, at) for option in value.options.values()}
            return options.pop() if len(options) == 1 else frozenset(options)
        self._size += len(value) + 1 if kind in (str, frozenset) else 1
        if (parts := self.text.parts(value)) is None:
            return self.text.atom(value)
        labels = [label for label in parts.children if label is not UNORDERED]
        inner = [(x, self._outline(parts.children[x], marks, (*at, x))) for x in labels]
        if parts.is_map:
            self._size += sum(type(label) is not str for label in labels)
            return parts.kind, frozenset(pair for pair in inner if pair[1] != _SCALAR)
        self._size += len(inner)
        return parts.kind, *(outline for _, outline in inner)

    def for_merging(self, value: Any, constants: bool, depth: int = 0) -> Any:
        """Paths are merged if their values agree on this. Of a map, only counters matter.

        Once there is a counter, constants stay apart: merged, the two targets of a jump would be
        one unknown.
        """
        kind = type(value)
        if kind in (int, bool):
            apart = (constants and depth < 3) or (kind is int and self.counters)
            return (kind, value) if apart else _SCALAR
        if kind in (Polynomial, Choice, Unknown, Folded) or depth > 6:
            return _SCALAR
        if (parts := self.text.parts(value)) is None:
            return self.text.atom(value)
        labels = self.counters if parts.is_map else parts.children
        inner = (parts.children.get(label) for label in labels)
        return parts.kind, *(self.for_merging(child, constants, depth + 1) for child in inner)

    def family(self, value: Any) -> Term | str | None:
        """What a recursion keeps while its values grow: the terms and outermost constructors."""
        if type(value) is Term:
            return value if value in self.text else value.constructor
        return None

    def spot(self, inputs: Sequence[Any], marks: Marks) -> Hashable:
        """Where a machine is: its counters, and the pieces of program near the top of its state."""
        pieces, layer = set[Term](), [value for value in inputs if value not in self.text]
        for _ in range(_NEAR if len(layer) == len(inputs) else 0):
            parts = filter(None, map(self.text.parts, layer))
            layer = [x for found in parts if not found.is_map for x in found.children.values()]
            pieces.update(value for value in layer if value in self.text)
        return frozenset(pieces), tuple(self.counters_in(inputs, marks))

    def counters_in(self, value: Any, marks: Marks) -> list[tuple[str, int]]:
        """The name and the value of each counter that is constant."""
        found = []
        for at in (at for at, mark in marks.items() if mark == CONTROL):
            name, part = "counter", value
            for label in at:
                parts, names = self.text.parts(part), getattr(part, "_fields", None)
                part = parts and parts.children.get(label)
                name = (
                    label
                    if type(label) is str
                    else names[label]
                    if names and part is not None
                    else name
                )
            found += [(name, part)] if type(part) is int else []
        return found

    def to_fold(self, values: Sequence[Any], marks: Marks) -> list[Position]:
        """Where the later values of a series still differ. Of a list, that is only its far end, so
        the whole is taken: all that is of the same kind, as far up as the series has differed.
        """
        ever, found = self.growing(values, marks), dict[Position, None]()
        for at in self.growing(values[len(values) // 2 :], marks) or ever:
            kinds, value = [], values[-1]
            for label in *at, None:
                parts = self.text.parts(value)
                kinds.append(parts and parts.kind)
                value = parts and parts.children.get(label)
            top = max((len(outer) for outer in ever if at[: len(outer)] == outer), default=len(at))
            found[at[: kinds.index(kinds[-1], top)]] = None
        return [*found]

    def growing(self, values: Sequence[Any], marks: Marks, at: Position = ()) -> list[Position]:
        """The outermost positions at which the outlines of some values differ."""
        if len({self._outline(value, marks, at) for value in values}) == 1:
            return []
        parts = [self.text.parts(value) for value in values]
        rows = [found.children for found in parts if found]
        if len(rows) < len(values) or len({found.kind for found in parts if found}) > 1:
            return [at]
        labels = {label: None for row in rows for label in row if label is not UNORDERED}
        if any(type(x) is not str and x not in rows[0] for x in labels):
            return [at]
        found = []
        for label in labels:
            present = [row[label] for row in rows if label in row]
            found += self.growing(present, marks, (*at, label))
        return found or [at]


def without_strings(key: Any) -> Any:
    """What `for_merging` gives, with all strings alike."""
    if type(key) is not tuple:
        return key
    return str if key[:1] == (str,) else (*map(without_strings, key),)
