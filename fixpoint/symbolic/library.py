"""Models of the built-in functions and methods that filters use, and the calls of real code."""

from __future__ import annotations

import copy
import dataclasses
import functools
import operator
import typing
from abc import ABCMeta
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import EnumType
from types import UnionType
from typing import Any

from frozendict import frozendict

from fixpoint.symbolic.containers import MISSING, Consumer, Containers, Partial, Span, Stream
from fixpoint.symbolic.inputs import any_integer
from fixpoint.symbolic.integers import Polynomial, add
from fixpoint.symbolic.operations import ORDERS, fail, own_method
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    StandIn,
    Unknown,
    built,
    is_tuple,
    parts_of,
)
from rules.persistent_map import Map
from rules.terms import Term, same


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Functions of these modules are pure, except those named below.
PURE_MODULES = _words(
    "builtins math operator _operator itertools functools _functools re string fractions decimal "
    "unicodedata json statistics _bisect"
)
IMPURE = _words(
    "id hash input open eval exec compile globals locals vars setattr delattr __import__ super "
    "breakpoint setitem delitem call insort_left insort_right iadd iand iconcat ior isub ixor "
    "imul methodcaller"
)
_READERS = _words(
    "copy count index union intersection difference symmetric_difference issubset issuperset "
    "isdisjoint"
)

Model = Callable[..., Any]
MODELS: dict[Any, Model] = {}


def models(*functions: Any) -> Callable[[Model], Model]:
    def register(model: Model) -> Model:
        MODELS.update(dict.fromkeys(functions, model))
        return model

    return register


def natively(m: Containers, function: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """A pure function: its real result on concrete arguments, and otherwise an unknown one."""
    name = getattr(function, "__name__", "a function")
    given = [m.force(arg) for arg in (*args, *keywords.values())]
    given = [m.items(arg) if type(arg) is Stream else arg for arg in given]
    if not all(map(m.text.is_concrete, given)):
        if any(callable(part) or type(part) is Partial for part in m.text.inside(tuple(given))):
            raise Unfollowed(f"{name} is given a function")
        return m.unknown(f"{name}, on a symbolic value,", *given)
    result = m.really(
        function, *given[: len(args)], **dict(zip(keywords, given[len(args) :], strict=True))
    )
    if isinstance(result, Iterator):
        return m.stream(lambda consumer: m.feed(result, consumer))
    return result


def _representative(m: Containers, value: Any) -> Any:
    """A value of the same type, or `Unknown`."""
    value = m.force(value)
    if isinstance(value, StandIn) and type(value) is not Unknown:
        raise Unfollowed("the type of an iterator or of a function is not followed")
    return 0 if type(value) is Polynomial else value


@models(type)
def _type(m: Containers, value: Any) -> Any:
    value = _representative(m, value)
    return m.unknown("type", value) if type(value) is Unknown else type(value)


@models(isinstance)
def is_instance(m: Containers, value: Any, classes: Any) -> Any:
    value, classes = _representative(m, value), m.force(classes)
    if type(value) is Unknown:
        return m.either()
    if type(classes) in (tuple, UnionType):
        return any(is_instance(m, value, c) for c in getattr(classes, "__args__", classes))
    if type(classes) not in (type, ABCMeta, EnumType):
        raise Unfollowed("isinstance with a protocol or a metaclass is not followed")
    return m.really(issubclass, type(value), classes)


@models(int)
def _int(m: Containers, value: Any = 0, *base: Any) -> Any:
    value = m.force(value)
    if type(value) is Polynomial and not base:
        return value
    return natively(m, int, [value, *base], {})


def _extreme(m: Containers, *args: Any, key: Any = None, default: Any = MISSING, by: str) -> Any:
    items = list(args) if len(args) > 1 else m.items(args[0], any_order=key is None)
    if not items:
        return fail(ValueError("the sequence is empty")) if default is MISSING else default
    ranks = items if key is None else [m.call(key, [item]) for item in items]
    best = 0
    for at in range(1, len(items)):
        best = at if m.truth(m.comparison(by, ranks[at], ranks[best])) else best
    return items[best]


MODELS[min] = lambda m, *args, **keywords: _extreme(m, *args, **keywords, by="lt")
MODELS[max] = lambda m, *args, **keywords: _extreme(m, *args, **keywords, by="gt")


@models(sorted)
def _sorted(m: Containers, iterable: Any, key: Any = None, reverse: Any = False) -> Any:
    items = m.items(iterable, any_order=key is None)
    ranks = items if key is None else [m.call(key, [item]) for item in items]

    def before(i: int, j: int) -> int:
        return -m.truth(m.comparison("lt", ranks[i], ranks[j]))

    order = functools.cmp_to_key(before)
    return m.own(
        [items[at] for at in sorted(range(len(items)), key=order, reverse=m.truth(reverse))]
    )


@models(sum)
def _sum(m: Containers, iterable: Any, start: Any = 0) -> Any:
    items = m.items(iterable, any_order=type(start) is int)
    return functools.reduce(lambda total, item: m.binary("add", total, item), items, start)


@models(functools.reduce)
def _reduce(m: Containers, function: Any, iterable: Any, *start: Any) -> Any:
    items = [*start, *m.items(iterable)] or fail(TypeError("reduce() of empty iterable"))
    return functools.reduce(lambda total, item: m.call(function, [total, item]), items)


class _Found(BaseException):
    pass


def _first(m: Containers, iterable: Any, fits: Callable[[Any], bool], any_order: bool) -> Any:
    found = _Found()

    def take(item: Any) -> None:
        if fits(item):
            found.args = (item,)
            raise found

    try:
        m.each(iterable, Consumer(take, None, any_order))
    except _Found as stop:
        if stop is not found:
            raise
        return found.args[0]
    return MISSING


@models(next)
def _next(m: Containers, iterator: Any, default: Any = MISSING) -> Any:
    if type(iterator) is not Stream or iterator.lasting:
        raise Unfollowed("next, on an iterator that the filter did not make", impure=True)
    found = _first(m, iterator, lambda _: True, False)
    if found is MISSING and default is MISSING:
        raise Unfollowed("next, on an iterator that may be empty", "give it a default")
    return default if found is MISSING else found


def _integer(m: Containers, value: Any) -> Any:
    if type(value := m.force(value)) not in (int, Polynomial):
        raise Unfollowed("a bound that may be no integer")
    return value


@models(range)
def _range(m: Containers, *args: Any) -> Any:
    ends = [_integer(m, arg) for arg in args]
    if Polynomial not in map(type, ends):
        return m.really(range, *ends)
    if ends[2:] not in ([], [1]):
        raise Unfollowed("a symbolic range with a step")
    low, high = ends[:2] if len(ends) > 1 else (0, ends[0])
    return Span(low, add(high, -1), True)


@models(any_integer)
def _any_integer(m: Containers, low: Any = None, high: Any = None) -> Any:
    ends = (None if m.force(end) is None else _integer(m, end) for end in (low, high))
    span = Span(*ends, False)  # type: ignore[call-arg,arg-type]
    return m.stream(lambda consumer: m.each(span, consumer))


def _listed(m: Containers, items: Callable[[], list[Any]]) -> Stream:
    return m.stream(lambda consumer: m.feed(items(), consumer))


@models(zip)
def _zip(m: Containers, *iterables: Any, strict: Any = False) -> Any:
    def rows() -> list[Any]:
        columns = [m.items(iterable) for iterable in iterables]
        if m.truth(strict) and len(set(map(len, columns))) > 1:
            raise Unfollowed("zip is strict, and the lengths differ")
        return list(zip(*columns, strict=False))

    return _listed(m, rows)


@models(map)
def _map(m: Containers, function: Any, *iterables: Any) -> Any:
    def feed(consumer: Consumer) -> None:
        several = len(iterables) > 1
        apply = consumer._replace(
            take=lambda item: consumer.take(m.call(function, item if several else [item]))
        )
        m.each(_zip(m, *iterables) if several else iterables[0], apply)

    return m.stream(feed)


@models(filter)
def _filter(m: Containers, function: Any, iterable: Any) -> Any:
    def feed(consumer: Consumer) -> None:
        def take(item: Any) -> None:
            if m.truth(item if function is None else m.call(function, [item])):
                consumer.take(item)

        m.each(iterable, consumer._replace(take=take))

    return m.stream(feed)


@models(reversed)
def _reversed(m: Containers, sequence: Any) -> Any:
    sequence = m.force(sequence)
    if type(sequence) in (list, str, range) or is_tuple(type(sequence)):
        return m.stream(lambda consumer: m.feed(reversed(sequence), consumer))
    return natively(m, reversed, [sequence], {})


def _sequence(kind: type) -> Model:
    def make(m: Containers, iterable: Any = ()) -> Any:
        if type(iterable := m.force(iterable)) is Unknown and kind is tuple:
            return m.unknown("tuple", iterable)
        return m.own(kind(m.items(iterable)))

    return make


def _set(kind: type) -> Model:
    def make(m: Containers, iterable: Any = ()) -> Any:
        return m.own(natively(m, kind, [[*map(m.force, m.items(iterable, True))]], {}))

    return make


def entries_of(m: Containers, given: Any) -> Any:
    """A new dict from a map or from pairs. It is unknown if a key is symbolic."""
    given = m.force(given)
    if type(given) in MAPS:
        return m.updated({}, given)
    if type(given) is Unknown:
        return m.unknown("a map", given)
    if isinstance(given, Mapping) or hasattr(given, "keys"):
        return natively(m, dict, [given], {})
    entries: dict[Any, Any] = {}
    before = m.disorders
    for pair in m.items(given, any_order=True):
        wanted, value = m.unpack(pair, 2)
        if (key := m.key(entries, wanted)) is MISSING or type(key) is Unknown:
            return m.unknown("a map with a symbolic key", key)
        if key in entries and m.disorders > before:
            raise Unfollowed("which of two equal keys comes last is not known")
        entries[key] = value
    return entries | ({UNORDERED: None} if m.disorders > before else {})


def _mapping(kind: type) -> Model:
    def make(m: Containers, given: Any = (), /, **more: Any) -> Any:
        entries = entries_of(m, given)
        return entries if type(entries) is Unknown else m.own(kind(entries | more))

    return make


@models(Term)
def _term(m: Containers, constructor: Any, args: Any = (), place: Any = None) -> Any:
    constructor, args = m.force(constructor), m.force(args)
    if type(constructor) is not str or type(args) is not tuple:
        return m.unknown("a term", constructor, args)
    return m.really(Term, constructor, args)


@models(dataclasses.replace)
def _replace(m: Containers, record: Any, /, **changes: Any) -> Any:
    if type(record := m.force(record)) is Unknown:
        return m.unknown("replace", record)
    names = [field.name for field in m.really(dataclasses.fields, record) if field.init]
    kept = {name: m.attribute(record, name) for name in names if name not in changes}
    return m.call(type(record), [], kept | changes)


@models(copy.copy)
def _copy(m: Containers, value: Any) -> Any:
    found = parts_of(value := m.force(value))
    if found is None or own_method(value, "__copy__") or own_method(value, "__reduce__"):
        return natively(m, copy.copy, [value], {})
    made = built(found.kind, found.children)
    m.owned[id(made)] = made
    return made


@models(getattr)
def _getattr(m: Containers, value: Any, name: Any, *default: Any) -> Any:
    if type(name := m.force(name)) is not str:
        raise Unfollowed("getattr with a name that is not known")
    if not default:
        return m.attribute(value, name)
    found = m.catching(AttributeError, lambda: m.attribute(value, name))
    return default[0] if found is MISSING else found


_SIMPLE: dict[Any, Model] = {
    len: Containers.length,
    bool: lambda m, value=False: m.truth(value),
    divmod: lambda m, a, b: (m.binary("floordiv", a, b), m.binary("mod", a, b)),
    any: lambda m, items: _first(m, items, m.truth, True) is not MISSING,
    all: lambda m, items: _first(m, items, lambda item: not m.truth(item), True) is MISSING,
    iter: lambda m, iterable: m.stream(lambda consumer: m.each(iterable, consumer)),
    enumerate: lambda m, items, start=0: _listed(
        m, lambda: [(m.binary("add", start, at), x) for at, x in enumerate(m.items(items))]
    ),
    hasattr: lambda m, value, name: _getattr(m, value, name, MISSING) is not MISSING,
    pow: lambda m, a, b, *c: natively(m, pow, [a, b, *c], {}) if c else m.binary("pow", a, b),
    print: lambda m, *args, **keywords: None,
    hash: lambda m, value: m.unknown("hash"),
    id: lambda m, value: m.unknown("id"),
    same: Containers.same,
    typing.cast: lambda m, kind, value: value,
    functools.partial: lambda m, f, /, *args, **more: Partial(f, args, tuple(more.items())),
    object.__setattr__: lambda m, target, name, value: m.set_attribute(target, name, value, True),
    operator.not_: lambda m, value: not m.truth(value),
    operator.truth: Containers.truth,
    operator.is_: Containers.identical,
    operator.is_not: lambda m, a, b: not m.identical(a, b),
    operator.getitem: Containers.subscript,
    operator.contains: Containers.contains,
    abs: lambda m, value: m.unary("abs", value),
    **{kind: _sequence(kind) for kind in (tuple, list)},
    **{kind: _set(kind) for kind in (set, frozenset)},
    **{kind: _mapping(kind) for kind in (dict, frozendict, Map)},
}
MODELS |= _SIMPLE
for _names, _operation in (
    ("abs neg pos invert", Containers.unary),
    ("add sub mul floordiv mod truediv pow lshift rshift and or xor", Containers.binary),
    (" ".join(["eq", "ne", *ORDERS]), Containers.comparison),
):
    for _name in _names.split():
        MODELS[getattr(operator, f"__{_name}__")] = functools.partial(
            lambda operation, name, m, *args: operation(m, name, *args), _operation, _name
        )


def call_method(
    m: Containers, receiver: Any, name: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    kind = type(receiver)
    if kind in MAPS and (result := _of_map(m, receiver, name, args, keywords)) is not MISSING:
        return result
    if is_tuple(kind) and name in ("_replace", "_asdict"):
        return m.own(m.really(getattr(receiver, name), *args, **keywords))
    if kind in (list, dict, set) and name not in _READERS:
        m.change(receiver)
        if kind is list and not keywords:
            if name == "extend":
                return receiver.extend(m.items(*args))
            position = [m.force(at) for at in args[: name != "append"]]
            if name in ("append", "pop", "insert", "reverse") and {*map(type, position)} <= {int}:
                return m.really(getattr(receiver, name), *position, *args[len(position) :])
        if not all(map(m.text.is_concrete, (receiver, *map(m.force, args), *keywords.values()))):
            raise Unfollowed(f"{kind.__name__}.{name}, on a symbolic value, is not followed")
    elif not (kind in (*SCALARS, *MAPS, Polynomial) or is_tuple(kind)) and (
        kind.__module__ not in PURE_MODULES or isinstance(receiver, (Iterator, bytearray))
    ):
        raise Unfollowed(f"{kind.__name__}.{name} may not be pure", impure=True)
    if kind is list and name == "copy":
        return m.own(list(receiver))
    if kind is Polynomial:
        return m.unknown(f"int.{name}")
    result = natively(m, getattr(kind, name), [receiver, *args], keywords)
    return m.own(result) if kind is str or name in _READERS else result


def _of_map(
    m: Containers, mapping: Any, name: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    kind, mutable = type(mapping), type(mapping) is dict
    match name, args:
        case "update", _ if mutable or kind is Map:
            more = entries_of(m, args[0] if args else ())
            if type(more) is Unknown:
                raise Unfollowed("a map is updated with symbolic keys")
            if not mutable:
                return kind(m.updated(dict(mapping), more | keywords))
            m.change(mapping)
            m.updated(mapping, more | keywords)
            return None
        case _ if keywords:
            return MISSING
        case "get", [key, *default] if len(default) < 2:
            found = m.entry(mapping, key)
            return found if found is not MISSING else default[0] if default else None
        case "set", [key, value] if not mutable:
            if (key := m.key(mapping, key)) is MISSING or type(key) is Unknown:
                return m.unknown("a map with a symbolic key", key)
            return mapping.set(key, value)
        case "delete", [key] if not mutable:
            if type(key := m.key(mapping, key)) is Unknown:
                return m.unknown("delete", key)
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
            return Stream(functools.partial(_view, m, mapping, name), lasting=True)
    return MISSING


def _view(m: Containers, mapping: Any, name: str, consumer: Consumer) -> None:
    def take(key: Any) -> None:
        value = None if name == "keys" else m.entry(mapping, key)
        consumer.take(key if name == "keys" else value if name == "values" else (key, value))

    m.each(mapping, consumer._replace(take=take))
