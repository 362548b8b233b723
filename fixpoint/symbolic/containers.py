"""Python's attributes, subscripts and iteration, on symbolic values."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

from fixpoint.symbolic.formulas import all_of, compare, free_variables
from fixpoint.symbolic.integers import Integer, Polynomial, add
from fixpoint.symbolic.operations import DICTS, Operations, Raised, fail, lookup, own_method
from fixpoint.symbolic.paths import Ended, Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    Choice,
    StandIn,
    Unknown,
    is_record,
    is_tuple,
    written_in_python,
)
from rules.terms import Term

# A loop over a symbolic range that carries something from turn to turn is followed this far.
MAX_TURNS = 32
# The steps of one run of a filter.
MAX_STEPS = 200_000


class Consumer(NamedTuple):
    """What is done with each item of an iterable.

    If it has `forget`, all that it does is to yield results of the filter, and `forget` hides from
    it what earlier turns left behind. One turn on an arbitrary item then stands for all.
    """

    take: Callable[[Any], None]
    forget: Callable[[], None] | None = None
    any_order: bool = False


@dataclass(frozen=True, eq=False)
class Stream(StandIn):
    """A generator, or if `lasting` a view of a map. `feed` gives its items to a consumer."""

    feed: Callable[[Consumer], None]
    lasting: bool = False


@dataclass(frozen=True, eq=False)
class Span(StandIn):
    """The integers from `low` to `high`: a `range` if `ordered`, or else `any_integer`."""

    low: Integer | None
    high: Integer | None
    ordered: bool


@dataclass(frozen=True, eq=False)
class Method(StandIn):
    """A method of a built-in type, with its receiver."""

    receiver: Any
    name: str


@dataclass(frozen=True, eq=False)
class Partial(StandIn):
    function: Any
    args: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...] = ()


MISSING = object()
_TUPLE_FIELD = type(Consumer.take)


class Containers(Operations):
    steps = 0
    disorders = 0  # How often items were taken in an order that may not be the real one.
    yielded = False  # Whether the filter has given a result on this path.

    def step(self) -> None:
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise Unfollowed(f"it takes more than {MAX_STEPS:,} steps")

    def attribute(self, value: Any, name: str) -> Any:
        value = self.force(value)
        kind = int if type(value) is Polynomial else type(value)
        if kind is Unknown:
            return self.unknown("an attribute", value)
        if isinstance(value, (StandIn, BaseException)) or name in ("__dict__", "_hash", "_twin"):
            raise Unfollowed(f"the attribute {name} is not followed")
        if name == "__class__":
            return kind
        if isinstance(value, (type, ModuleType)):
            return self.really(getattr, value, name)
        if own_method(value, "__getattribute__"):
            raise Unfollowed(f"{kind.__name__} defines __getattribute__")
        found, owner = lookup(kind, name)
        if kind is Term and name == "place":
            return self.unknown("the place of a term")
        if type(found) is property and not isinstance(value, Enum):
            return self.call(found.fget, [value])
        if type(found) in (MemberDescriptorType, _TUPLE_FIELD):
            return self.really(getattr, value, name)
        if kind.__dictoffset__ and name in vars(value):
            return vars(value)[name]
        if owner is None:
            if fallback := own_method(value, "__getattr__"):
                return self.call(fallback, [value, name])
            fail(AttributeError(f"{kind.__name__!r} object has no attribute {name!r}"))
        generated = is_tuple(kind) and name in ("_replace", "_asdict") and "_fields" in vars(owner)
        if callable(found) and (kind in MAPS or generated or not written_in_python(owner)):
            return Method(value, name)
        if type(found) is FunctionType:
            return Partial(found, (value,))
        if type(found) is cached_property:
            return self.call(found.func, [value])
        plain = type(found) in (staticmethod, classmethod) or not hasattr(type(found), "__get__")
        if plain or self.text.is_concrete(value):
            return self.really(getattr, kind if plain else value, name)
        return self.unknown(f"the attribute {name}")

    def set_attribute(self, target: Any, name: str, value: Any, directly: bool = False) -> None:
        target = self.force(target)
        self.change(target)
        found, _ = lookup(type(target), name)
        hooked = not directly and lookup(type(target), "__setattr__")[1] is not object
        if hooked or (hasattr(found, "__set__") and type(found) is not MemberDescriptorType):
            raise Unfollowed(f"an assignment to the attribute {name} is not followed")
        self.really(object.__setattr__, target, name, value)

    def pin(self, value: Any) -> None:
        for part in self.text.inside(value):
            if type(part) is Polynomial:
                self.pinned.update(free_variables(part))

    def key(self, keys: Iterable[Any], wanted: Any) -> Any:
        """The key of a map or a set that a value stands for.

        It is MISSING if the value is symbolic and none of them, and `Unknown` if the value is.
        """
        wanted = self.force(wanted)
        if type(wanted) in SCALARS or type(wanted) is Unknown:
            return wanted
        if self.text.is_concrete(wanted):
            self.really(hash, wanted)
            return wanted
        if any(
            type(part) is not Polynomial and type(part).__hash__ is None
            for part in self.text.inside(wanted)
        ):
            fail(TypeError("unhashable type"))
        self.pin(wanted)
        found = (key for key in keys if key is not UNORDERED and self.equal(key, wanted))
        return next(found, MISSING)

    def entry(self, mapping: Any, wanted: Any) -> Any:
        """A map's value for a key, or MISSING."""
        key = self.key(mapping, wanted)
        if type(key) is Unknown:
            keys = [key for key in mapping if key is not UNORDERED]
            self.draw()
            key = [*keys, MISSING][self.choose([True] * (len(keys) + 1))]
        value = mapping.get(key, ABSENT)
        if not self.present(value):
            return MISSING
        if type(value) is Choice and ABSENT in value.options.values():
            options = {code: o for code, o in value.options.items() if o is not ABSENT}
            return Choice(value.tag, options) if len(options) > 1 else next(iter(options.values()))
        return value

    def index(self, length: int, wanted: Any) -> int:
        """A position in a sequence, as Python takes it. It raises IndexError if there is none."""
        if type(wanted) is Polynomial:
            self.pin(wanted)
            spots = [*range(length), *range(-length, 0)]
            outside = [compare(wanted, ">=", length), compare(wanted, "<", -length)]
            at = self.choose([*(compare(wanted, "=", spot) for spot in spots), *outside])
            wanted = spots[at] if at < len(spots) else length
        if not self.text.is_concrete(wanted):
            raise Unfollowed("an index that is no integer")
        return self.really(operator.getitem, range(length), wanted)  # type: ignore[no-any-return]

    def subscript(self, value: Any, wanted: Any) -> Any:
        value, wanted = self.force(value), self.force(wanted)
        kind = type(value)
        if kind in MAPS:
            found = self.entry(value, wanted)
            return fail(KeyError()) if found is MISSING else found
        if method := own_method(value, "__getitem__"):
            return self.call(method, [value, wanted])
        if Unknown in (kind, type(wanted)):
            return self.unknown("a subscript", value, wanted)
        if kind in (list, str, bytes) or is_tuple(kind):
            sliced = type(wanted) is slice
            return self.own(value[wanted]) if sliced else value[self.index(len(value), wanted)]
        if hasattr(kind, "__missing__"):
            raise Unfollowed(f"a {kind.__name__} may change when it is read", impure=True)
        if self.text.is_concrete(value) and self.text.is_concrete(wanted):
            return self.really(operator.getitem, value, wanted)
        return self.unknown("a subscript")

    def store(self, target: Any, wanted: Any, value: Any) -> None:
        """`target[wanted] = value`; for ABSENT, `del target[wanted]`."""
        target, wanted = self.force(target), self.force(wanted)
        self.change(target)
        if type(target) is list and type(wanted) is not slice:
            at = self.index(len(target), wanted)
            target[at : at + 1] = [] if value is ABSENT else [value]
        elif type(target) is not dict:
            raise Unfollowed("this assignment is not followed")
        elif (key := self.key(target, wanted)) is MISSING or type(key) is Unknown:
            raise Unfollowed("a dict gets a new key that is symbolic")
        elif value is not ABSENT:
            target[key] = value
        elif not self.present(target.pop(key, ABSENT)):
            fail(KeyError())

    def contains(self, container: Any, wanted: Any) -> Any:
        container, wanted = self.force(container), self.force(wanted)
        kind = type(container)
        if kind in MAPS:
            return self.entry(container, wanted) is not MISSING
        if method := own_method(container, "__contains__"):
            return self.truth(self.call(method, [container, wanted]))
        if Unknown in (kind, type(wanted)):
            return self.unknown("`in`", container, wanted)
        if kind in (set, frozenset):
            return self.key(sorted(container, key=repr), wanted) in container
        if kind is range and container.step == 1 and type(wanted) is Polynomial:
            container = Span(container.start, container.stop - 1, True)
        if type(container) is Span and container.ordered and type(wanted) in (int, Polynomial):
            return self.decide(self._within(container, wanted))
        if kind is not Stream and all(map(self.text.is_concrete, (container, wanted))):
            return self.really(operator.contains, container, wanted)
        if kind is list or is_tuple(kind) or (kind is Stream and container.lasting):
            return any(self.item_equal(item, wanted) for item in self.items(container, True))
        return self.unknown("`in`")

    def length(self, value: Any) -> Any:
        value = self.force(value)
        kind = type(value)
        if method := own_method(value, "__len__"):
            return self.call(method, [value])
        if kind in MAPS or (kind is Stream and value.lasting):
            return len(self.items(value, any_order=True))
        if kind is Span and value.ordered:
            size = add(add(value.high, value.low, -1), 1)
            return size if self.decide(compare(size, ">", 0)) else 0
        if kind is list or is_tuple(kind) or self.text.is_concrete(value):
            return self.really(len, value)
        return self.unknown("len", value)

    def stream(self, feed: Callable[[Consumer], None]) -> Stream:
        made = Stream(feed)
        self.owned[id(made)] = made
        return made

    def items(self, iterable: Any, any_order: bool = False) -> list[Any]:
        found: list[Any] = []
        self.each(iterable, Consumer(found.append, None, any_order))
        return found

    def unpack(self, iterable: Any, count: int, star: int | None = None) -> list[Any]:
        """The values for `count` targets, of which the one at `star` takes a list."""
        if type(iterable := self.force(iterable)) is Unknown:
            return [self.unknown("unpacking", iterable)] * count
        items = self.items(iterable)
        if star is not None and len(items) >= count - 1:
            end = len(items) - (count - 1 - star)
            items[star:end] = [self.own(items[star:end])]
        return items if len(items) == count else fail(ValueError("wrong number of values"))

    def each(self, iterable: Any, consumer: Consumer) -> None:
        iterable = self.force(iterable)
        kind = type(iterable)
        if kind is Stream:
            if not iterable.lasting and self.owned.pop(id(iterable), None) is None:
                raise Unfollowed("an iterator is used a second time", "make a tuple of it")
            return iterable.feed(consumer)  # type: ignore[no-any-return]
        if kind is range and iterable.step == 1 and consumer.forget and iterable[2 * MAX_TURNS :]:
            iterable, kind = Span(iterable.start, iterable.stop - 1, True), Span
        if kind is Span:
            return self._each_integer(iterable, consumer)
        if method := own_method(iterable, "__iter__"):
            return self.each(self.call(method, [iterable]), consumer)
        if kind in MAPS:
            keys = [key for key in iterable if key is not UNORDERED]
            ordered = kind in DICTS and UNORDERED not in iterable
            keys = [key for key in keys if self.present(iterable[key])]
            return self.feed(iterable if ordered else keys, consumer, ordered or len(keys) < 2)
        if kind in (set, frozenset):
            return self.feed(sorted(iterable, key=repr), consumer, len(iterable) < 2)
        if kind in (list, str, bytes, range) or is_tuple(kind) or isinstance(iterable, type(Enum)):
            return self.feed(iterable, consumer)
        if (
            kind is Polynomial
            or kind in SCALARS
            or (is_record(kind) and not own_method(iterable, "__getitem__"))
        ):
            fail(TypeError("the object is not iterable"))
        lost = f" ({iterable.reason})" if kind is Unknown else ""
        raise Unfollowed(f"a loop over {'an unknown value' if lost else kind.__name__}{lost}")

    def feed(self, items: Iterable[Any], consumer: Consumer, ordered: bool = True) -> None:
        if ordered:
            for item in items:
                self.step()
                consumer.take(item)
        elif consumer.any_order and not self.guarded:
            self.disorders += 1
            owned, self.owned = self.owned, {}  # A change to these would show the order.
            try:
                self.feed(items, consumer)
            finally:
                self.owned = owned | self.owned
        elif consumer.forget:
            listed = list(items)
            self._any_turn(consumer, lambda: listed[self.choose([True] * len(listed))])
        else:
            raise Unfollowed("the order of a map or a set is not known here", "use sorted")

    def _within(self, span: Span, integer: Integer) -> Any:
        ends = (span.low, "<="), (span.high, ">=")
        return all_of(compare(end, symbol, integer) for end, symbol in ends if end is not None)

    def _each_integer(self, span: Span, consumer: Consumer) -> None:
        def pick() -> Integer:
            integer = self.draw("" if span.ordered else INPUT)
            self.choose([self._within(span, integer)])
            return integer

        if span.low is not None and span.high is not None:
            if self.decide(compare(span.low, ">", span.high)):
                return
            if span.ordered and not consumer.forget:
                for turn in range(MAX_TURNS):
                    consumer.take(add(span.low, turn))
                    if self.decide(compare(add(span.low, turn), ">=", span.high)):
                        return
        if not consumer.forget:
            raise Unfollowed("a loop has no known end", "write loops as skeletons")
        self._any_turn(consumer, pick)

    def _any_turn(self, consumer: Consumer, pick: Callable[[], Any]) -> None:
        """Either one turn of a loop that has at least one, or what comes after its last."""
        assert consumer.forget
        consumer.forget()
        if self.choose([True, True]):
            self.yielded = True  # If a turn may yield nothing, the path of that turn says so.
            return
        self.owned = {}
        consumer.take(pick())
        raise EndOfTurn

    def catching(self, kind: type[BaseException], run: Callable[[], Any]) -> Any:
        """What `run` gives, or MISSING if it raises an exception of a kind."""
        self.guarded += 1
        try:
            return run()
        except Raised as raised:
            if isinstance(raised.error, kind):
                return MISSING
            raise
        finally:
            self.guarded -= 1


# The name of the variables that `any_integer` draws.
INPUT = "input"


class EndOfTurn(Ended):
    """The one turn that stands for all those of a loop is over."""
