"""Real values to the integers of a shape, and back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from fixpoint.specialising.unfolding import Declined
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.values import (
    ABSENT,
    UNORDERED,
    Choice,
    Parts,
    StandIn,
    Text,
    built,
    has_identity,
    parts_of,
)
from rules.persistent_map import Map
from rules.terms import Term, same

# Whether a value fits. If it does, its integers are put in the list.
Reader = Callable[[Any, list[int]], bool]
Builder = Callable[[Sequence[int]], Any]


class Template:
    """`leaves` are the polynomials of a symbolic value, in the order of its integers."""

    def __init__(self, shape: Any, text: Text) -> None:
        self.shape, self._text = shape, text
        self.leaves: list[Polynomial] = []
        self._read, self.build = self._of(shape)

    def read(self, value: Any) -> list[int] | None:
        integers = [0] * len(self.leaves)
        return integers if self._read(value, integers) else None

    def _is_fixed(self, shape: Any) -> bool:
        return shape is not ABSENT and self._text.is_concrete(shape)

    def _of(self, shape: Any) -> tuple[Reader, Builder]:
        if type(shape) is Polynomial:
            return self._of_integer(shape)
        if type(shape) is Choice:
            return self._of_choice(shape)
        if shape is ABSENT or (type(shape) is Term and shape.place and self._is_fixed(shape)):
            # An equal term at another place would be stuck at another place.
            return lambda value, _: value is shape, lambda _: shape
        if self._is_fixed(shape):
            return lambda value, _: value is shape or same(value, shape), lambda _: shape
        parts = parts_of(shape)
        if parts is None or isinstance(shape, StandIn) or has_identity(shape):
            raise Declined("a value cannot be rebuilt from its integers")
        return self._of_map(shape, parts) if parts.is_map else self._of_container(parts)

    def _of_integer(self, shape: Polynomial) -> tuple[Reader, Builder]:
        at = len(self.leaves)
        self.leaves.append(shape)

        def read(value: Any, integers: list[int]) -> bool:
            integers[at] = value
            return type(value) is int

        return read, lambda integers: integers[at]

    def _of_choice(self, shape: Choice) -> tuple[Reader, Builder]:
        at = len(self.leaves)
        self.leaves.append(shape.tag)
        options = {code: self._of(option) for code, option in shape.options.items()}

        def read(value: Any, integers: list[int]) -> bool:
            for code, (fits, _) in options.items():
                tried = integers[:]
                if fits(value, tried):
                    integers[:] = tried
                    integers[at] = code
                    return True
            return False

        return read, lambda integers: options[integers[at]][1](integers)

    def _of_container(self, parts: Parts) -> tuple[Reader, Builder]:
        inner = [(label, *self._of(child)) for label, child in parts.children.items()]

        def read(value: Any, integers: list[int]) -> bool:
            found = parts_of(value)
            if found is None or found.kind != parts.kind:
                return False
            return all(fits(found.children[label], integers) for label, fits, _ in inner)

        return read, lambda integers: built(parts.kind, {x: make(integers) for x, _, make in inner})

    def _of_map(self, shape: Any, parts: Parts) -> tuple[Reader, Builder]:
        """Only the entries that vary are rebuilt, so a large store costs little more."""
        kind = type(shape)
        entries = {key: child for key, child in parts.children.items() if key is not UNORDERED}
        kinds = {key: type(key) for key in entries}
        if not {str, int}.issuperset(kinds.values()):
            raise Declined("a map has keys other than names and numbers")
        fixed = {key: child for key, child in entries.items() if self._is_fixed(child)}
        inner = [(key, *self._of(child)) for key, child in entries.items() if key not in fixed]
        base = kind(fixed)

        def read(value: Any, integers: list[int]) -> bool:
            if type(value) is not kind or any(kinds.get(key) is not type(key) for key in value):
                return False
            for key, wanted in fixed.items():
                if (found := value.get(key, ABSENT)) is not wanted and not same(found, wanted):
                    return False
            return all(fits(value.get(key, ABSENT), integers) for key, fits, _ in inner)

        def build(integers: Sequence[int]) -> Any:
            new = {key: make(integers) for key, _, make in inner}
            if kind is Map:
                return base.update({key: part for key, part in new.items() if part is not ABSENT})
            return kind({key: part for key, part in (entries | new).items() if part is not ABSENT})

        return read, build
