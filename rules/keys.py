"""Values as keys of tables, where 1 is not true and depth is no object.

Python's `hash` recurses, and crashes on a tuple that is nested deeply enough.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import itemgetter, methodcaller
from typing import Any, TypeVar

from frozendict import frozendict

from rules.persistent_map import Map
from rules.terms import Term, field_names, is_map, per_type, same

T = TypeVar("T")


class Key:
    """A value that hashes by a given digest and compares by `same`."""

    __slots__ = ("digest", "value")

    def __init__(self, value: Any, digest: int) -> None:
        self.value = value
        self.digest = digest

    def __hash__(self) -> int:
        return self.digest

    def __eq__(self, other: object) -> bool:
        return type(other) is Key and same(self.value, other.value)


class _Token:
    """Stands for all values that are the same as `value`, and compares by identity."""

    __slots__ = ("value",)

    value: Any


# Among values of these types, Python's own `==` and `hash` are strict and shallow.
_NAMES = frozenset({int, str})
_PLAIN = _NAMES | {Term}
_all_names = _NAMES.issuperset


# The tokens of the values that differ only in their parts, by the tokens of those parts.
_Family = dict[Any, _Token]
_Anatomy = tuple[_Family, Iterable[Any]]


class _Unordered(_Family):
    def setdefault(self, parts: Any, token: _Token, /) -> _Token:
        return super().setdefault(frozenset(parts), token)


class Keys:
    """Interns values. Its keys mean nothing to another instance.

    It remembers every container that it has seen, and keeps it alive, so values that share
    structure cost only what is new in them. Use one for each table or each job.
    """

    def __init__(self) -> None:
        self._by_identity: dict[int, _Token] = {}
        self._families: dict[tuple[type, Any], _Family] = defaultdict(dict)
        self._tuples = self._families[tuple, None]
        self._layouts: dict[tuple[type, Any], tuple[_Family, Callable[[Any], Any]]] = {}
        self._alive: list[Any] = []
        self.work = 0  # The parts read so far: a measure of cost that needs no clock.

    def clear(self) -> None:
        """Let go of every value. The keys made so far mean nothing any more."""
        for part in (self._by_identity, self._families, self._layouts, self._alive):
            part.clear()
        self._tuples = self._families[tuple, None]

    def __call__(self, value: Any) -> Key | _Token:
        """A key whose `value` is the same as this one. Raises TypeError if it is unhashable."""
        return Key(value, hash(value)) if type(value) in _PLAIN else self.token(value)

    def token(self, value: Any) -> Any:
        """A key that is quicker still: an integer, a string or a term is its own."""
        if type(value) in _PLAIN:
            return value
        known = self._by_identity
        if token := known.get(id(value)):
            return token
        waiting: Any = None  # A linked list of the values that wait for a part.
        while True:
            if (kind := type(value)) is tuple:
                family, parts = self._tuples, value
            elif (
                (kind is Map or kind is frozendict)
                and (layout := self._layouts.get((kind, names := tuple(value))))
                and _all_names(map(type, names))
            ):
                # What `_of_mapping` would find, two calls later. Most keys are those of stores.
                family, parts = layout[0], layout[1](value)
            else:
                family, parts = _anatomy(kind)(self, value)
            rest = iter(parts)
            tokens: list[Any] = []
            while True:
                for part in rest:
                    if type(part) in _PLAIN:
                        tokens.append(part)
                    elif token := known.get(id(part)):
                        tokens.append(token)
                    else:
                        break
                else:
                    self.work += len(tokens)
                    new = _Token()
                    new.value = value
                    known[id(value)] = token = family.setdefault(tuple(tokens), new)
                    if token is not new:
                        self._alive.append(value)
                    if waiting is None:
                        return token
                    value, family, rest, tokens, waiting = waiting
                    tokens.append(token)
                    continue
                break
            waiting = value, family, rest, tokens, waiting
            value = part

    def _of_mapping(self, mapping: Mapping[Any, Any]) -> _Anatomy:
        kind, names = type(mapping), tuple(mapping)
        if not _all_names(map(type, names)):
            return self._of_unordered(kind, mapping.items())
        layout = self._layouts.get((kind, names))
        if layout is None:
            order = tuple(sorted(names, key=lambda n: (type(n) is str, n)))
            read = itemgetter(*order) if len(order) > 1 else methodcaller("values")
            layout = self._layouts[kind, names] = self._families[kind, order], read
        return layout[0], layout[1](mapping)

    def _of_unordered(self, kind: type, parts: Iterable[Any]) -> _Anatomy:
        return self._families.setdefault((kind, _Unordered), _Unordered()), parts


@per_type
def _anatomy(kind: type) -> Callable[[Keys, Any], _Anatomy]:
    """How to take a value of a type apart. One that has no parts is a family of its own."""
    if kind.__hash__ is not None:
        if issubclass(kind, tuple):
            return lambda keys, value: (keys._families[kind, None], value)
        if issubclass(kind, frozenset):
            return lambda keys, value: keys._of_unordered(kind, value)
        if is_map(kind):
            return Keys._of_mapping
        if (names := field_names(kind)) is not None:
            return lambda keys, value: (
                keys._families[kind, None],
                [getattr(value, name) for name in names],
            )
    return lambda keys, value: (keys._families[kind, value], ())


def digest(value: Any) -> int:
    """A hash that agrees with `same`, for a value on its own."""
    keys = Keys()
    if type(token := keys.token(value)) is not _Token:
        return hash(token)
    return hash(
        frozenset(
            (label, type(parts)(part for part in parts if type(part) is not _Token))
            for (_, label), family in keys._families.items()
            for parts in family
        )
    )


def distinct(values: Iterable[T]) -> Iterator[T]:
    """The values without repeats, in order."""
    token = Keys().token
    seen: set[Any] = set()
    for value in values:
        if (key := token(value)) not in seen:
            seen.add(key)
            yield value
