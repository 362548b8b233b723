"""Persistent maps behind frozendicts, for the languages that allow it.

frozendict copies itself on each write. A module that says `PERSISTENT = True` promises that its
filters treat maps as `Mapping`s with `set` and `delete`, so a run may swap the type at its edges.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any

from frozendict import frozendict

from fixpoint.loading.language import Language
from rules.persistent_map import Map
from rules.terms import ATOMS, Term, field_names, is_map
from rules.text.notation import in_order

_TEXT = frozenset({str})
_MOST_RECENT = 1000  # Stores that are kept alive in case they come again.


class Rebuilder:
    """Copies values with every map remade, after `view` has had its say. It keeps sharing."""

    def __init__(
        self,
        make_map: Callable[[dict[Any, Any]], Any],
        view: Callable[[Any], Any] | None = None,
    ) -> None:
        self._make_map, self._view = make_map, view or _as_it_is
        self._recent: dict[int, tuple[Any, Any]] = {}
        self._orders: dict[tuple[str, ...], list[str]] = {}
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        done = self._done
        if known := done.get(id(value)) or self._recent.get(id(value)):
            return known[1]
        if self._view is _as_it_is and (flat := self._flat(value)) is not None:
            return flat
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

    def _flat(self, value: Any) -> Any:
        """The short way, for what a query takes out of a run by the million: atoms and stores."""
        if type(value) in ATOMS:
            return value
        if type(value) is not Map or not ATOMS.issuperset(map(type, value.values())):
            return None
        if not _TEXT.issuperset(map(type, names := tuple(value))):
            return None
        order = self._orders.get(names) or self._orders.setdefault(names, in_order(names))
        new = self._make_map({name: value[name] for name in order})
        if len(self._recent) >= _MOST_RECENT:
            self._recent.clear()
        self._recent[id(value)] = value, new
        return new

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


def edges(language: Language) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """What a value goes through on its way into a run, and on its way out."""
    if language.module.get("PERSISTENT"):
        return Rebuilder(Map), Rebuilder(frozendict)
    return _as_it_is, _as_it_is


def _as_it_is(value: Any) -> Any:
    return value
