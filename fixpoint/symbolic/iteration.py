"""Python's iteration, on symbolic values. Items are made one at a time, as Python makes them."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from fixpoint.symbolic.classes import DICTS, own_method
from fixpoint.symbolic.containers import Containers
from fixpoint.symbolic.formulas import Formula, all_of, compare
from fixpoint.symbolic.inputs import INPUT
from fixpoint.symbolic.integers import Integer, Polynomial, add, remainder
from fixpoint.symbolic.operations import MISSING, Raised, as_integer, fail, is_integer
from fixpoint.symbolic.paths import Ended, Unfollowed
from fixpoint.symbolic.values import MAPS, SCALARS, UNORDERED, Device, Unknown, is_record, is_tuple

# A loop with a symbolic end, which carries something from turn to turn, is followed this far.
MAX_TURNS = 32
# Where the order of a map or a set matters and is not known, each order of so many is followed.
MAX_PERMUTED = 4


class Use(NamedTuple):
    """What the items of an iterable are wanted for.

    If it has `forget`, all that is done with them is to yield results of the filter, and `forget`
    hides what earlier turns left behind. One turn on an arbitrary item then stands for all.
    """

    forget: Callable[[], None] | None = None
    any_order: bool = False


IN_ORDER, ANY_ORDER = Use(), Use(any_order=True)
Source = Callable[[Use], Iterator[Any]]


@dataclass(eq=False)
class Stream(Device):
    """An iterator. It is `spent` if its items were taken other than one by one, in order."""

    start: Source
    iterator: Iterator[Any] | None = None
    spent: bool = False


@dataclass(frozen=True, eq=False)
class View(Device):
    """The `keys`, the `values` or the `items` of a map."""

    mapping: Any
    part: str
    is_sized = True


@dataclass(frozen=True, eq=False)
class Span(Device):
    """`range(low, high + 1)`, reversed if `falling`. `any_integer` has one with missing ends."""

    low: Any
    high: Any
    falling: bool = False
    is_sized, is_active = True, False

    def holds(self, integer: Integer) -> Formula:
        ends = (self.low, "<="), (self.high, ">=")
        return all_of(compare(end, symbol, integer) for end, symbol in ends if end is not None)


class EndOfTurn(Ended):
    """The one turn that stands for all those of a loop is over."""


class Iteration(Containers):
    disorders = 0  # How often items were taken in an order that may not be the real one.
    yielded = False  # Whether the filter has given a result on this path.

    def stream(self, start: Source) -> Stream:
        return self.own(Stream(start))

    def iterate(self, iterable: Any, use: Use = IN_ORDER) -> Iterator[Any]:
        return self.source(iterable)(use)

    def items(self, iterable: Any, any_order: bool = False) -> list[Any]:
        if not any_order:
            return [*self.iterate(iterable)]
        with self.in_any_order(iterable) as items:
            return [*items]

    @contextmanager
    def in_any_order(self, iterable: Any) -> Iterator[Iterator[Any]]:
        owned, before = self.owned, self.disorders
        try:
            yield self.iterate(iterable, ANY_ORDER)
        except Raised as raised:
            if self.disorders > before:  # In another order, something else may happen first.
                raise Unfollowed(f"a loop over a map or a set raises at {raised.where}") from None
            raise
        finally:
            self.owned = owned

    def unpack(self, iterable: Any, count: int, star: int | None = None) -> list[Any]:
        """The values for `count` targets, of which the one at `star` takes a list."""
        if type(iterable := self.force(iterable)) is Unknown:
            return [self.unknown("unpacking", iterable)] * count
        items = [*islice(self.iterate(iterable), count + 1 if star is None else None)]
        if star is not None and len(items) >= count - 1:
            end = len(items) - (count - 1 - star)
            items[star:end] = [self.own(items[star:end])]
        return items if len(items) == count else fail(ValueError("wrong number of values"))

    def source(self, iterable: Any) -> Source:
        """`iter(iterable)`, for a use that is told later."""
        iterable = self.force(iterable)
        kind = type(iterable)
        if kind is Stream:
            self.change(iterable, "an iterator")
            return lambda use: self._resumed(iterable, use)
        if method := own_method(iterable, "__iter__"):
            if type(made := self.force(self.call(method, [iterable]))) is not Stream:
                raise Unfollowed("__iter__ gives no generator")
            return self.source(made)
        if kind is Span:
            return lambda use: self._integers(iterable, use)
        if kind is range and iterable.step == 1 and iterable[2 * MAX_TURNS :]:
            span = Span(iterable.start, iterable.stop - 1)
            return lambda use: self._integers(span, use) if use.forget else self.counted(iterable)
        if kind in (list, str, bytes, range) or is_tuple(kind):
            return lambda _: self.counted(iterable)
        if kind is View:
            return self._of_map(iterable.mapping, iterable.part)
        if kind in MAPS:
            return self._of_map(iterable, "keys")
        if kind in (set, frozenset):
            return lambda use: self._unordered(iterable, sorted(iterable, key=repr), use)
        if kind is Unknown:
            return lambda use: self._unknowns(iterable, use)
        if kind in SCALARS or kind is Polynomial:
            fail(TypeError("the object is not iterable"))
        if is_record(kind) and not own_method(iterable, "__getitem__"):
            fail(TypeError("the object is not iterable"))
        raise Unfollowed(f"a loop over a {kind.__name__} is not followed")

    def counted(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self.step()
            yield item

    def _resumed(self, stream: Stream, use: Use) -> Iterator[Any]:
        if stream.spent:
            raise Unfollowed("an iterator is used a second time", "make a tuple of it")
        if stream.iterator is None:
            stream.iterator, stream.spent = stream.start(use), use != IN_ORDER
        try:
            yield from self.counted(stream.iterator)
        except Raised as raised:
            stream.spent = True  # A real `map` or `enumerate` would go on, where a model ends.
            if isinstance(raised.error, StopIteration):
                raise Unfollowed("StopIteration is raised inside an iterator") from None
            raise

    def _of_map(self, mapping: Any, part: str) -> Source:
        def item(key: Any) -> Any:
            value = None if part == "keys" else self.entry(mapping, key)
            return key if part == "keys" else value if part == "values" else (key, value)

        def start(use: Use) -> Iterator[Any]:
            if type(mapping) in DICTS and UNORDERED not in mapping:
                return (item(key) for key in self.counted(mapping) if self.present(mapping[key]))
            keys = [key for key in mapping if key is not UNORDERED]
            if type(mapping) not in DICTS:
                keys.sort(key=repr)
            present = [key for key in keys if self.present(mapping[key])]
            return map(item, self._unordered(mapping, present, use))

        return start

    def _unordered(self, container: Any, items: list[Any], use: Use) -> Iterator[Any]:
        was_owned = self.owned.pop(id(container), None)  # It may not change during the loop.
        if len(items) < 2:
            yield from self.counted(items)
        elif use.any_order:
            self.disorders += 1
            owned = self.owned
            for item in self.counted(items):
                self.owned = {}  # A change to anything older would show the order.
                yield item
            self.owned = owned
        elif use.forget:
            yield from self._any_turn(use.forget, lambda: self.guess(items))
        elif len(items) <= MAX_PERMUTED:
            self.unknown("the order of a map or a set; use sorted")
            while items:
                yield items.pop(self.guess(range(len(items))))
        else:
            raise Unfollowed("the order of a map or a set is not known here", "use sorted")
        if was_owned is not None:
            self.own(container)

    def _unknowns(self, iterable: Unknown, use: Use) -> Iterator[Any]:
        if not use.forget:
            raise Unfollowed(f"a loop over an unknown value ({iterable.reason})")
        if self.either():
            yield from self._any_turn(use.forget, lambda: self.change_unknown("a loop", iterable))
        self.unknown("a loop", iterable)

    def _integers(self, span: Span, use: Use, name: str = "") -> Iterator[Any]:
        def pick() -> Integer:
            integer = self.draw(name)
            self.choose([span.holds(integer)])
            return integer

        if None not in (span.low, span.high) and self.decide(compare(span.low, ">", span.high)):
            return
        if use.forget:
            yield from self._any_turn(use.forget, pick)
            return
        for turn in range(0 if name else MAX_TURNS):
            yield add(span.high, -turn) if span.falling else add(span.low, turn)
            if self.decide(compare(add(span.low, turn), ">=", span.high)):
                return
        raise Unfollowed("a loop has no known end", "write loops as skeletons")

    def any_integer(self, low: Integer | None, high: Integer | None) -> Stream:
        return self.stream(lambda use: self._integers(Span(low, high), use, INPUT))

    def _any_turn(self, forget: Callable[[], None], pick: Callable[[], Any]) -> Iterator[Any]:
        """Either one turn of a loop that has at least one, or what comes after its last."""
        forget()
        if self.choose([True, True]):
            self.yielded = True  # If a turn may yield nothing, the path of that turn says so.
            return
        self.owned = {}
        yield pick()
        raise EndOfTurn

    def binary(self, name: str, left: Any, right: Any) -> Any:
        return super().binary(name, *self._as_sets(left, right))

    def comparison(self, name: str, left: Any, right: Any) -> Any:
        return super().comparison(name, *self._as_sets(left, right))

    def _as_sets(self, left: Any, right: Any) -> list[Any]:
        """Beside a set or another such view, the keys of a dict behave as a set."""
        sides = [left, right]
        keys = [type(x) is View and x.part == "keys" and type(x.mapping) in DICTS for x in sides]
        if any(keys) and all(keys[at] or type(sides[at]) is set for at in range(2)):
            return [set(self.items(side, any_order=True)) for side in sides]
        return sides

    def contains(self, container: Any, wanted: Any) -> Any:
        container, wanted = self.force(container), self.force(wanted)
        kind = type(container)
        if kind is View and container.part == "keys":
            container, kind = container.mapping, type(container.mapping)
        if kind in MAPS:
            return self.entry(container, wanted) is not MISSING
        if method := own_method(container, "__contains__"):
            return self.truth(self.call(method, [container, wanted]))
        if kind in (range, Span) and type(wanted) in (int, bool, Polynomial):
            return self.decide(_is_in_range(as_integer(wanted), container))
        if self.text.is_concrete(container) and self.text.is_concrete(wanted):
            return self.really(operator.contains, container, wanted)
        if kind in (set, frozenset) and type(wanted) is not Unknown:
            key = self.key(sorted(container, key=repr), wanted)
            return key if type(key) is Unknown else key in container
        if kind in (list, Stream) or is_tuple(kind):
            return any(self.item_equal(item, wanted) for item in self.iterate(container))
        if kind is View and container.part == "values":
            return any(self.item_equal(item, wanted) for item in self.items(container, True))
        return self.unknown("`in`, on these operands,", container, wanted)

    def length(self, value: Any) -> Any:
        value = self.force(value)
        kind = type(value)
        if method := own_method(value, "__len__"):
            size = self.force(self.call(method, [value]))
            if not is_integer(type(size)):
                return self.unknown_integer("len", size, least=0)
            negative = self.decide(compare(as_integer(size), "<", 0))
            return fail(ValueError("a length is negative")) if negative else as_integer(size)
        if kind is View:
            return self.length(value.mapping)
        if kind in MAPS:
            return sum(self.present(value[key]) for key in value if key is not UNORDERED)
        if kind is Span:
            size = add(add(value.high, value.low, -1), 1)
            # `len` raises, but a test of its truth, which also comes here, does not.
            if self.guarded and self.decide(compare(size, ">", sys.maxsize)) and self.either():
                fail(OverflowError("the range is too long"))
            return size if self.decide(compare(size, ">", 0)) else 0
        if kind is list or is_tuple(kind) or self.text.is_concrete(value):
            return self.really(len, value)
        if kind in (Polynomial, Stream) or is_record(kind):
            fail(TypeError("the object has no length"))
        return self.unknown_integer("len", value, least=0)


def _is_in_range(integer: Integer, span: Span | range) -> Formula:
    if isinstance(span, Span):
        return span.holds(integer)
    if not span:
        return False
    on_step = compare(remainder(add(integer, -span.start), span.step), "=", 0)
    low, high = sorted((span[0], span[-1]))
    return all_of([Span(low, high).holds(integer), on_step])
