"""Persistent maps behind frozendicts, for the languages that allow it.

frozendict copies itself on each write. A module that says `PERSISTENT = True` promises that its
filters treat maps as `Mapping`s with `set` and `delete`, so a run may swap the type at its edges.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any

from frozendict import frozendict

from rules.maps import Map
from rules.terms import ATOMS, Term, field_names, is_map
from rules.text.notation import in_order


class Rebuilder:
    """Copies values with every map remade, after `view` has had its say. It keeps sharing."""

    def __init__(
        self,
        make_map: Callable[[dict[Any, Any]], Any],
        view: Callable[[Any], Any] = lambda value: value,
    ) -> None:
        self._make_map, self._view = make_map, view
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        done = self._done
        stack: list[tuple[Any, Any, list[Any] | None]] = [(value, None, None)]
        while stack:
            original, viewed, parts = stack.pop()
            if id(original) in done:
                continue
            if parts is None:
                viewed = self._view(original)
                parts = _parts(viewed)
                stack.append((original, viewed, parts))
                stack += [(part, None, None) for part in parts if type(part) not in ATOMS]
                continue
            new = [part if type(part) in ATOMS else done[id(part)][1] for part in parts]
            done[id(original)] = original, self._remake(viewed, parts, new)
        return done[id(value)][1]

    def _remake(self, value: Any, parts: list[Any], new: list[Any]) -> Any:
        if is_map(type(value)):
            entries = dict(zip(new[: len(value)], new[len(value) :], strict=True))
            return self._make_map(
                {key: entries[key] for key in in_order(entries)} if type(value) is Map else entries
            )
        if all(a is b for a, b in zip(parts, new, strict=True)):
            return value
        if isinstance(value, Term):
            return Term(value.constructor, tuple(new), value.place)
        if isinstance(value, (tuple, frozenset)):
            return getattr(value, "_make", type(value))(new)
        value = copy(value)
        for name, part in zip(field_names(type(value)) or (), new, strict=True):
            object.__setattr__(value, name, part)
        return value


def _parts(value: Any) -> list[Any]:
    if isinstance(value, Term):
        # A term that was read is program text, and holds no map.
        return [] if value.place else [*value.args]
    if is_map(type(value)):
        return [*value, *value.values()]
    if isinstance(value, (tuple, frozenset)):
        return [*value]
    return [getattr(value, name) for name in field_names(type(value)) or ()]


def to_persistent() -> Rebuilder:
    return Rebuilder(Map)


def to_frozen() -> Rebuilder:
    return Rebuilder(frozendict)
