"""Closed terms, and the equality that keeps 1 and true apart. Nothing here uses the stack."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from itertools import count
from typing import Any, TypeVar

from frozendict import frozendict

from rules.persistent_map import Map
from rules.text.layout import Applied, show
from rules.text.places import Place

T = TypeVar("T")

ATOMS = frozenset({int, bool, str, float, bytes, type(None)})
_twins = count(1)


class Term(Applied):
    """A constructor applied to terms and base terms. Immutable.

    `constructor` is a name, and `args` a tuple with the arguments in the order of its signature:
    a `Term` for each program sort, and a plain value, such as 1 or "x", for each base sort. Take
    one apart with `case Term("add", (left, right))`.

    `place` is where this occurrence was read. It plays no part in equality, so two occurrences
    of `x + 1` are equal terms and different objects.
    """

    __slots__ = ("_hash", "_twin", "args", "constructor", "place")
    __match_args__ = ("constructor", "args")

    def __init__(
        self, constructor: str, args: tuple[Any, ...] = (), place: Place | None = None
    ) -> None:
        self.constructor = constructor
        self.args = args
        self.place = place
        self._hash = hash((constructor, args))
        # A number shared by terms that were found equal, so that no comparison is made twice.
        self._twin = 0

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if type(other) is not Term:
            return False
        if self is other or self._twin == other._twin != 0:
            return True
        return _alike(self, other, 4) or same(self, other)

    def __repr__(self) -> str:
        return show(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle recurses; without hashes, because they differ between processes.
        index: dict[int, int] = {}
        rows = []
        for term in self.bottom_up():
            index[id(term)] = len(index)
            args = [(True, index[id(a)]) if type(a) is Term else (False, a) for a in term.args]
            rows.append((term.constructor, args, term.place))
        return _unflatten, (rows,)

    def bottom_up(self) -> Iterator[Term]:
        """Each subterm object once, children first and from left to right."""
        seen: set[int] = set()
        stack: list[tuple[Term, bool]] = [(self, False)]
        while stack:
            term, opened = stack.pop()
            if opened:
                yield term
            elif id(term) not in seen:
                seen.add(id(term))
                stack.append((term, True))
                stack.extend((a, False) for a in reversed(term.args) if type(a) is Term)


def _alike(a: Term, b: Term, depth: int) -> bool:
    """A quick proof that two terms are the same, if they share all but their top few levels."""
    if a.constructor != b.constructor or a._hash != b._hash or len(a.args) != len(b.args):
        return False
    for x, y in zip(a.args, b.args):  # noqa: B905 (the keyword would double the time)
        if x is not y and not (
            type(x) is Term is type(y)
            and (x._twin == y._twin != 0 or (depth and _alike(x, y, depth - 1)))
        ):
            return False
    _pair(a, b)
    return True


def _pair(a: Term, b: Term) -> None:
    """The older number wins, so that all equal terms come to have the same."""
    x, y = a._twin, b._twin
    a._twin = b._twin = x if 0 < x < y else y or x or next(_twins)


def _unflatten(rows: list[tuple[str, list[tuple[bool, Any]], Place | None]]) -> Term:
    terms: list[Term] = []
    for constructor, args, place in rows:
        terms.append(Term(constructor, tuple(terms[a] if sub else a for sub, a in args), place))
    return terms[-1]


def per_type(function: Callable[[type], T]) -> Callable[[type], T]:
    """`cache`, under a signature that lets mypy see types as hashable."""
    return cache(function)


@per_type
def field_names(kind: type) -> tuple[str, ...] | None:
    """The compared fields of a dataclass that compares by them; None for any other type."""
    parameters = getattr(kind, "__dataclass_params__", None)
    if parameters is None or not parameters.eq:
        return None
    return tuple(field.name for field in fields(kind) if field.compare)


@per_type
def is_map(kind: type) -> bool:
    """Whether values of a type are just their entries. One with its own `==` may hold more."""
    usual: tuple[Any, ...] = dict.__eq__, Mapping.__eq__, frozendict.__eq__, Map.__eq__
    return issubclass(kind, Mapping) and kind.__eq__ in usual


def same(left: Any, right: Any) -> bool:
    """Equality as in a disjoint union: values of different types differ, at any depth."""
    pending = [(left, right)]
    visited: dict[tuple[int, int], tuple[Any, Any]] = {}
    while pending:
        a, b = pending.pop()
        if a is b:
            continue
        kind = type(a)
        if kind is not type(b):
            return False
        if kind in ATOMS:
            if a != b:
                return False
            continue
        if (id(a), id(b)) in visited:
            continue
        visited[id(a), id(b)] = a, b
        if kind is Term:
            if a._twin == b._twin != 0:
                continue
            if a._hash != b._hash or a.constructor != b.constructor:
                return False
            a, b = a.args, b.args
        if isinstance(a, tuple):
            if len(a) != len(b):
                return False
            pending.extend(zip(a, b, strict=True))
        elif isinstance(a, frozenset) or is_map(kind):
            if len(a) != len(b):
                return False
            keys = {key: key for key in b}
            if not all(key in keys for key in a):
                return False
            pending.extend((key, keys[key]) for key in a)
            if not isinstance(a, frozenset):
                pending.extend((a[key], b[key]) for key in a)
        elif (names := field_names(kind)) is not None:
            pending.extend((getattr(a, name), getattr(b, name)) for name in names)
        elif a != b:
            return False
    for a, b in visited.values():
        if type(a) is Term:
            _pair(a, b)
    return True
