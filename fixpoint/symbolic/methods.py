"""Models of the methods of built-in types. `m` is the interpreter."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fixpoint.symbolic.classes import MUTABLE, lookup, real_type
from fixpoint.symbolic.effects import PURE_MODULES, impure, natively, package_of, words
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.iterables import entries_of, mapping_of, sort
from fixpoint.symbolic.iteration import Span, Stream, View
from fixpoint.symbolic.operations import MISSING, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.ropes import Ropes
from fixpoint.symbolic.values import ABSENT, MAPS, SCALARS, Unknown, is_tuple
from rules.persistent_map import Map

IMMUTABLE = SCALARS | {tuple, frozenset, range, complex}
# The methods of lists, dicts and sets that change nothing.
_READERS = words(
    "copy count index union intersection difference symmetric_difference issubset issuperset "
    "isdisjoint"
)
# These read an iterable to its end, before they do anything that could be seen.
_EAGER = words("join union difference symmetric_difference update difference_update")


def call_method(
    m: Ropes, receiver: Any, name: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    kind = real_type(receiver)
    result: Any = MISSING
    if kind in MAPS:
        result = _of_map(m, receiver, name, args, keywords)
    elif kind is list or is_tuple(kind):
        result = _of_sequence(m, receiver, name, args, keywords)
    elif type(receiver) is Polynomial and name in ("bit_length", "bit_count"):
        result = m.unknown_integer(f"int.{name}", least=0)
    if result is not MISSING:
        return result
    if name in _EAGER:
        lazy = Stream, View
        args = [tuple(m.items(arg, kind is not str)) if type(arg) in lazy else arg for arg in args]
    owner = lookup(kind, name)[1]
    if kind in MUTABLE and name not in _READERS:
        m.change(receiver)
        if not m.text.is_concrete((receiver, *map(m.force, args), *keywords.values())):
            raise Unfollowed(f"{kind.__name__}.{name}, on a symbolic value, is not followed")
    elif kind not in MAPS | MUTABLE and owner not in IMMUTABLE:
        stateful = owner is object or issubclass(kind, (Iterator, bytearray, memoryview))
        if stateful or package_of(owner) not in PURE_MODULES - {"builtins"}:
            impure(f"{kind.__name__}.{name}")
    if kind is Map and name == "mutate":
        raise Unfollowed("Map.mutate is not followed", "use set and update")
    if m.text.is_concrete(receiver):
        result = natively(m, m.really(getattr, receiver, name), args, keywords)
    else:
        result = m.unknown(
            f"{kind.__name__}.{name}, on a symbolic value,", receiver, *args, keywords
        )
    fresh = kind is str or (kind in MUTABLE and name in _READERS)
    return m.own(result) if fresh and type(result) in MUTABLE else result


def _of_sequence(
    m: Ropes, items: Any, name: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    if name in ("_replace", "_asdict"):
        made = m.really(getattr(items, name), *args, **keywords)
        # A tuple is never ours to change: with an attribute, it would hide the stand-ins in it.
        return m.own(made) if name == "_asdict" else made
    if name not in _READERS and type(items) is list:
        m.change(items)
    match name, args:
        case "sort", []:
            items[:] = sort(m, items, **keywords)
        case _ if keywords:
            return MISSING
        case "count", [wanted]:
            return sum(m.item_equal(item, wanted) for item in items)
        case "index" | "remove", [wanted]:
            at = next((at for at, item in enumerate(items) if m.item_equal(item, wanted)), None)
            if at is None or name == "index":
                return fail(ValueError("it is not in the sequence")) if at is None else at
            del items[at]
        case "copy", []:
            return m.own(list(items))
        case "extend", [more]:
            items.extend(tuple(items) if more is items else m.iterate(more))
        case "append" | "reverse" | "clear", _:
            m.really(getattr(items, name), *args)
        case "pop" | "insert", _:
            if m.guarded and args and type(index := m.force(args[0])) is Polynomial:
                fits = Span(-sys.maxsize - 1, sys.maxsize).holds(index)
                if not m.decide(fits):
                    fail(OverflowError("the position is too large"))
            position = [m.position(len(items), at) for at in args[:1]]
            if not m.text.is_concrete(position):
                raise Unfollowed("a list is changed at an unknown position")
            return m.really(getattr(items, name), *position, *args[1:])
        case _:
            return MISSING
    return None


def _of_map(
    m: Ropes, mapping: Any, name: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    kind, mutable = type(mapping), type(mapping) is dict
    match name, args:
        case "update", [] | [_] if mutable or kind is Map:
            more = entries_of(m, args[0] if args else ())
            if type(more) is Unknown:
                if mutable:
                    raise Unfollowed(f"a dict is updated with unknown keys ({more.reason})")
                return m.unknown("update", more, mapping, *keywords.values())
            if not mutable:
                return mapping_of(kind, m.updated(dict(mapping), more | keywords))
            m.change(mapping)
            m.updated(mapping, more | keywords)
            return None
        case _ if keywords:
            return MISSING
        case "get", [key, *default] if len(default) < 2:
            found = m.entry(mapping, key)
            return found if found is not MISSING else default[0] if default else None
        case "set", [key, value] if not mutable:
            if type(key := m.written_key(mapping, key)) is Unknown:
                return m.unknown("set", key, mapping, value)
            return mapping.set(key, value)
        case "delete", [key] if not mutable:
            if type(key := m.key(mapping, key)) is Unknown:
                return m.unknown("delete", key, mapping)
            return mapping.delete(key) if m.present(mapping.get(key, ABSENT)) else fail(KeyError())
        case "pop" | "setdefault", [key, *default] if mutable and len(default) < 2:
            m.change(mapping)
            found = m.entry(mapping, key)
            if found is MISSING:
                found = default[0] if default else fail(KeyError()) if name == "pop" else None
                if name == "setdefault":
                    m.store(mapping, key, found)
            elif name == "pop":
                m.store(mapping, key, ABSENT)
            return found
        case "copy", []:
            return m.own(kind(mapping))
        case "keys" | "values" | "items", []:
            return View(mapping, name)
    return MISSING
