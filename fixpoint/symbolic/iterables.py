"""Models of the functions that take iterables, and of those that build containers from them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from frozendict import frozendict

from fixpoint.symbolic.classes import DICTS, INTEGERS, lookup, own_method
from fixpoint.symbolic.effects import natively
from fixpoint.symbolic.inputs import any_integer
from fixpoint.symbolic.integers import Polynomial, add
from fixpoint.symbolic.iteration import IN_ORDER, Span, Stream, Use
from fixpoint.symbolic.library import Model
from fixpoint.symbolic.operations import MISSING, as_integer, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.ropes import Ropes
from fixpoint.symbolic.values import MAPS, UNORDERED, Unknown, is_tuple
from rules.persistent_map import Map


def _ranked(m: Ropes, iterable: Any, key: Any) -> tuple[list[Any], list[Any], bool]:
    """The items, what they are compared by, and whether they came in an arbitrary order."""
    before = m.disorders
    items = m.items(iterable, any_order=True)
    if key is None:
        return items, items, m.disorders > before
    owned, m.owned = m.owned, {}  # Python takes the keys in another order, which must not show.
    try:
        return items, [m.call(key, [item]) for item in items], m.disorders > before
    finally:
        m.owned = owned


def _require_order(m: Ropes, name: str, items: Sequence[Any], ranks: Sequence[Any]) -> None:
    """Of two items that came in an arbitrary order, the first must win, or it must not matter."""
    if items[0] is ranks[0] and {type(m.force(item)) for item in items} <= {int, Polynomial}:
        return
    if not m.truth(m.comparison(name, *ranks)):
        raise Unfollowed("which of two items of a map or a set comes first is not known")


def _extreme(name: str) -> Model:
    def model(m: Ropes, first: Any, *more: Any, key: Any = None, **default: Any) -> Any:
        if default.keys() - {"default"} or (more and default):
            fail(TypeError("wrong arguments"))
        if not more and type(first := m.force(first)) is Unknown:
            return m.unknown("min or max", first, key, *default.values())
        items, ranks, arbitrary = _ranked(m, (first, *more) if more else first, key)
        if not items:
            return default["default"] if default else fail(ValueError("the sequence is empty"))
        best = 0
        for at in range(1, len(items)):
            best = at if m.truth(m.comparison(name, ranks[at], ranks[best])) else best
        for at in range(len(items) if arbitrary else 0):
            if at != best:
                _require_order(m, name, (items[best], items[at]), (ranks[best], ranks[at]))
        return items[best]

    return model


def sort(m: Ropes, iterable: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    if type(iterable := m.force(iterable)) is Unknown:
        return m.unknown("sorted", iterable, key)
    items, ranks, arbitrary = _ranked(m, iterable, key)

    def before(i: int, j: int) -> int:
        return -m.truth(m.comparison("lt", ranks[i], ranks[j]))

    falling = m.truth(reverse)
    order = sorted(range(len(items)), key=functools.cmp_to_key(before), reverse=falling)
    for i, j in itertools.pairwise(order if arbitrary else ()):
        i, j = (j, i) if falling else (i, j)
        _require_order(m, "lt", (items[i], items[j]), (ranks[i], ranks[j]))
    return m.own([items[at] for at in order])


def _total(function: Any, name: str, unit: int) -> Model:
    def model(m: Ropes, iterable: Any, /, start: Any = unit) -> Any:
        if type(iterable := m.force(iterable)) is Unknown:
            return m.unknown(function.__name__, iterable, start)
        items, _, arbitrary = _ranked(m, iterable, None)
        items = [*map(m.force, (start, *items))]
        kinds = {*map(type, items)}
        if arbitrary and not kinds <= INTEGERS | {Unknown}:
            raise Unfollowed("the order of a map or a set is not known here", "use sorted")
        if kinds & {float, str, bytes}:  # Python treats these apart.
            return natively(m, function, [items[1:]], {"start": items[0]})
        return functools.reduce(functools.partial(m.binary, name), items)

    return model


def _reduce(m: Ropes, function: Any, iterable: Any, *start: Any) -> Any:
    items = itertools.chain(start, m.iterate(iterable))
    if (first := next(items, MISSING)) is MISSING:
        fail(TypeError("reduce() of an empty iterable"))
    return functools.reduce(lambda total, item: m.call(function, [total, item]), items, first)


def _quantifier(function: Any) -> Model:
    def model(m: Ropes, iterable: Any) -> Any:
        if type(iterable := m.force(iterable)) is Unknown:
            return m.truth(m.unknown(function.__name__, iterable))
        before = m.disorders
        with m.in_any_order(iterable) as items:
            found = function(map(m.truth, items))
            for item in items if m.disorders > before else ():
                m.truth(item)  # In another order, this may come first, and raise.
        return found

    return model


def _next(m: Ropes, iterator: Any, default: Any = MISSING) -> Any:
    if type(iterator := m.force(iterator)) is not Stream:
        raise Unfollowed("next is given an iterator that the filter did not make", impure=True)
    found = next(m.iterate(iterator), default)
    return fail(StopIteration()) if found is MISSING else found


def _iter(m: Ropes, iterable: Any) -> Any:
    return iterable if type(iterable) is Stream else m.stream(m.source(iterable))


def _integer(m: Ropes, value: Any) -> Any:
    if type(value := m.force(value)) not in INTEGERS:
        raise Unfollowed("a bound of a range may be no integer")
    return as_integer(value)


def _range(m: Ropes, *args: Any) -> Any:
    ends = [_integer(m, arg) for arg in args]
    if Polynomial not in map(type, ends):
        return m.really(range, *ends)
    if ends[2:] == [-1]:
        return Span(add(ends[1], 1), ends[0], falling=True)
    if ends[2:] not in ([], [1]):
        raise Unfollowed("a symbolic range has a step", "multiply the items of a plain range")
    low, high = ends[:2] if len(ends) > 1 else (0, ends[0])
    return Span(low, add(high, -1))


def _any_integer(m: Ropes, low: Any = None, high: Any = None) -> Any:
    return m.any_integer(*(None if m.force(x) is None else _integer(m, x) for x in (low, high)))


def _map(m: Ropes, function: Any, first: Any, *more: Any) -> Any:
    if more:
        return _starmap(m, function, ITERABLES[zip](m, first, *more))
    source = m.source(first)
    return m.stream(lambda use: map(lambda item: m.call(function, [item]), source(use)))  # noqa: C417


def _starmap(m: Ropes, function: Any, rows: Any) -> Any:
    source = m.source(rows)
    return m.stream(lambda use: map(lambda row: m.call(function, m.items(row)), source(use)))  # noqa: C417


def _filter(m: Ropes, function: Any, iterable: Any) -> Any:
    source, test = m.source(iterable), bool if m.force(function) is None else function
    return m.stream(lambda use: filter(lambda x: m.truth(m.call(test, [x])), source(use)))


def _enumerate(m: Ropes, iterable: Any, start: Any = 0) -> Any:
    source, first = m.source(iterable), _integer(m, start)
    return m.stream(lambda _: ((add(first, at), x) for at, x in enumerate(source(IN_ORDER))))


def _chained(m: Ropes, iterables: Any) -> Any:
    source = m.source(iterables)

    def start(use: Use) -> Iterator[Any]:
        for iterable in source(use):
            yield from m.iterate(iterable, use)

    return m.stream(start)


def _carrying(function: Any, iterables: int | None = None) -> Model:
    """For a function that only rearranges the items of its first arguments, or of all."""

    def model(m: Ropes, *args: Any, **keywords: Any) -> Any:
        given = [m.iterate(iterable) for iterable in args[:iterables]]
        rest = [*map(m.force, args[len(given) :])]
        named = {name: m.force(value) for name, value in keywords.items()}
        if not m.text.is_concrete((*rest, *(named[x] for x in named if x != "fillvalue"))):
            raise Unfollowed(f"{function.__name__} is given a symbolic number")
        made = m.really(function, *given, *rest, **named)
        return m.stream(lambda _: made)

    return model


def _reversed(m: Ropes, sequence: Any) -> Any:
    sequence = m.force(sequence)
    kind = type(sequence)
    if method := own_method(sequence, "__reversed__"):
        return m.call(method, [sequence])
    if kind is Span:
        return _iter(m, Span(sequence.low, sequence.high, not sequence.falling))
    if kind in (list, str, range) or is_tuple(kind):
        made = reversed(sequence)
        return m.stream(lambda _: made)
    return natively(m, reversed, [sequence], {})


def _sequence(kind: type) -> Model:
    def model(m: Ropes, iterable: Any = (), /) -> Any:
        if type(iterable := m.force(iterable)) is Unknown:
            found = m.rope(iterable)
            return m.as_kind(kind, found[0]) if found else m.unknown(kind.__name__, iterable)
        return m.own(kind(m.items(iterable)))

    return model


def _set(kind: type) -> Model:
    def model(m: Ropes, iterable: Any = (), /) -> Any:
        if type(iterable := m.force(iterable)) is Unknown:
            return m.unknown(kind.__name__, iterable)
        items, _, arbitrary = _ranked(m, iterable, None)
        items = [*map(m.force, items)]
        if not all(map(m.text.is_concrete, items)):
            return m.unknown("a set of symbolic values; use a tuple", *items)
        made = m.really(kind, items)
        if arbitrary and len(made) < len({*map(m.text.atom, items)}):
            raise Unfollowed("which of two equal items comes first is not known")
        return m.own(made)

    return model


def entries_of(m: Ropes, given: Any) -> Any:
    """A new dict from a map or from pairs. It is unknown if a key is symbolic."""
    given = m.force(given)
    if type(given) in MAPS:
        return m.updated({}, given)
    if type(given) is Unknown:
        return m.unknown("a map", given)
    if lookup(type(given), "keys")[1] or own_method(given, "__getattr__"):
        return natively(m, dict, [given], {})
    entries: dict[Any, Any] = {}
    before, lost = m.disorders, None
    with m.in_any_order(given) as pairs:
        for pair in pairs:
            wanted, value = m.unpack(pair, 2)
            if type(key := m.written_key(entries, wanted)) is Unknown:
                lost = key
            elif key in entries and m.disorders > before:
                raise Unfollowed("which of two equal keys comes last is not known")
            entries[key] = value
    if lost:
        return m.unknown("a map", lost, *entries.values())
    return entries | ({UNORDERED: None} if m.disorders > before else {})


def mapping_of(kind: type, entries: dict[Any, Any]) -> Any:
    """A map that never has an order needs no mark that it has lost it."""
    return kind(
        entries if kind in DICTS else {k: entries[k] for k in entries if k is not UNORDERED}
    )


def _mapping(kind: type) -> Model:
    def model(m: Ropes, given: Any = (), /, **more: Any) -> Any:
        if type(entries := entries_of(m, given)) is Unknown:
            return m.unknown("a map", entries, *more.values())
        return m.own(mapping_of(kind, entries | more))

    return model


def _from_keys(m: Ropes, keys: Any, value: Any = None) -> Any:
    source = m.source(keys)
    return ITERABLES[dict](m, m.stream(lambda use: ((key, value) for key in source(use))))


ITERABLES: dict[Any, Model] = {
    min: _extreme("lt"),
    max: _extreme("gt"),
    sorted: sort,
    sum: _total(sum, "add", 0),
    math.prod: _total(math.prod, "mul", 1),
    functools.reduce: _reduce,
    any: _quantifier(any),
    all: _quantifier(all),
    iter: _iter,
    next: _next,
    range: _range,
    any_integer: _any_integer,
    map: _map,
    filter: _filter,
    enumerate: _enumerate,
    reversed: _reversed,
    dict.fromkeys: _from_keys,
    itertools.starmap: _starmap,
    itertools.chain: lambda m, *iterables: _chained(m, iterables),
    itertools.chain.from_iterable: _chained,
    **{f: _carrying(f) for f in (zip, itertools.zip_longest, itertools.product)},
    **{
        f: _carrying(f, 1)
        for f in (
            itertools.islice,
            itertools.pairwise,
            itertools.combinations,
            itertools.permutations,
        )
    },
    **{kind: _sequence(kind) for kind in (tuple, list)},
    **{kind: _set(kind) for kind in (set, frozenset)},
    **{kind: _mapping(kind) for kind in (dict, frozendict, Map)},
}
