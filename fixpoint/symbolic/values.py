"""Symbolic values: real Python containers, with stand-ins where the value is not known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copyreg import _slotnames  # type: ignore[attr-defined]
from dataclasses import dataclass
from enum import Enum
from types import MethodDescriptorType, WrapperDescriptorType
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.symbolic.formulas import substitute
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, add
from rules.keys import Keys
from rules.persistent_map import Map
from rules.terms import Term, per_type


class StandIn:
    """No real value. Only the interpreter may look at one; real code may only carry it."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Marker(StandIn):
    name: str


# The entry of a key that a map may lack is a `Choice` between this and its values.
ABSENT = Marker("undefined")
# A map has this key if the order of its other keys is not known, as when one may be absent.
UNORDERED = Marker("unordered")


@dataclass(frozen=True, eq=False)
class Unknown(StandIn):
    """Any value at all. `reason` says what was lost, and where."""

    reason: str


@dataclass(frozen=True, eq=False)
class Choice(StandIn):
    """The option whose code is the value of `tag`. No option is a choice itself."""

    tag: Polynomial
    options: Mapping[int, Any]


class Deferred(StandIn):
    """A value that is worked out, by forking, when it is looked at."""

    serial: int

    def opened(self, fork: Any) -> Any:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Rope(Deferred):
    """A tuple: `front`, then `length` values that are each one of a folded `Place`, then `back`."""

    front: tuple[Any, ...]
    items: Any
    length: Integer
    back: tuple[Any, ...]

    @property
    def size(self) -> Integer:
        return add(self.length, len(self.front) + len(self.back))

    def opened(self, fork: Any) -> Any:
        return Unknown(f"{self.items.name} grows, and was folded")


class Device(StandIn):
    """A function, an iterator or the like, which lasts for one run of a filter.

    It is active unless using it can neither run a filter's code nor change anything.
    """

    is_active, is_sized = True, False


MAPS = frozenset({frozendict, Map, dict})
SCALARS: frozenset[type] = frozenset({int, bool, str, float, bytes, type(None)})
_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8


@per_type
def written_in_python(kind: type) -> bool:
    """The flags alone would pass some classes of C extensions, such as that under `Random`."""
    built_in = (WrapperDescriptorType, MethodDescriptorType)
    return kind.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE and not any(
        isinstance(member, built_in) and member.__objclass__ is kind
        for member in vars(kind).values()
    )


def _redefines(kind: type, *names: str) -> bool:
    own = filter(written_in_python, kind.__mro__)
    return any(name in vars(owner) for owner in own for name in names)


@per_type
def is_record(kind: type) -> bool:
    """Whether an instance is nothing but its attributes, as one of a dataclass is."""
    own = kind is not object and not issubclass(kind, (Enum, StandIn, Polynomial, Term))
    honest = not _redefines(kind, "__class__", "__getattribute__", "__del__")
    return own and honest and all(map(written_in_python, kind.__mro__[:-1]))


@per_type
def is_tuple(kind: type) -> bool:
    """Whether an instance is nothing but its items, as a named tuple is."""
    named = issubclass(kind, tuple) and hasattr(kind, "_fields")
    looks = "__iter__", "__len__", "__getitem__", "__class__", "__getattribute__"
    return kind is tuple or (named and not _redefines(kind, *looks))


def attributes(record: Any) -> dict[str, Any]:
    found = dict(vars(record)) if type(record).__dictoffset__ else {}
    for name in _slotnames(type(record)):
        try:
            found[name] = object.__getattribute__(record, name)
        except AttributeError:
            continue
    return found


class Parts(NamedTuple):
    """A container, one level deep. Two of one `kind` have the same labels, unless they are maps."""

    kind: tuple[Any, ...]
    children: Mapping[Any, Any]

    @property
    def is_map(self) -> bool:
        return self.kind[0] in MAPS


def parts_of(value: Any) -> Parts | None:
    kind = type(value)
    if kind in SCALARS or kind is Polynomial:
        return None
    if kind is Term:
        return Parts((Term, value.constructor, len(value.args)), dict(enumerate(value.args)))
    if kind in MAPS:
        return Parts((kind,), value)
    if kind is Rope:
        ends = dict(enumerate((*value.front, *value.back)))
        return Parts(
            (Rope, value.items, len(value.front), len(ends)), ends | {"length": value.length}
        )
    if kind is list or is_tuple(kind):
        if kind.__dictoffset__ and vars(value):
            return None
        items = value if kind is list else tuple.__iter__(value)
        return Parts((kind, len(children := dict(enumerate(items)))), children)
    # An object with neither attributes nor an `==` is a sentinel, and stays the object that it is.
    if is_record(kind) and ((found := attributes(value)) or _redefines(kind, "__eq__")):
        return Parts((kind, *found), found)
    return None


def built(kind: tuple[Any, ...], children: Mapping[Any, Any]) -> Any:
    """The inverse of `parts_of`. It runs none of a user's code."""
    head = kind[0]
    if head is Term:
        return Term(kind[1], tuple(children.values()))
    if head in MAPS:
        return head(children)
    if head is Rope:
        ends = tuple(children[at] for at in range(kind[3]))
        return Rope(ends[: kind[2]], kind[1], children["length"], ends[kind[2] :])
    if head is list:
        return list(children.values())
    if is_tuple(head):
        return tuple.__new__(head, children.values())
    record = object.__new__(head)
    for name, child in children.items():
        object.__setattr__(record, name, child)
    return record


class Text:
    """The program's own terms. Their integers are literals, so they are never taken apart."""

    def __init__(self, roots: Iterable[Any] = ()) -> None:
        self._keys = Keys()
        # For each, whether it has no variable in place of a literal.
        self._terms: dict[Term, bool] = {}
        for term in Term("", tuple(roots)).bottom_up():
            self._terms[term] = all(map(self.is_concrete, term.args))

    def __contains__(self, value: Any) -> bool:
        return type(value) is Term and value in self._terms

    def parts(self, value: Any) -> Parts | None:
        """`parts_of`, with keys such as `true` in the kind, as Python would take them for 1."""
        found = None if value in self else parts_of(value)
        if found and found.is_map:
            odd = [key for key in value if type(key) not in (str, int) and key is not UNORDERED]
            if odd:
                return Parts((*found.kind, frozenset(map(self.atom, odd))), value)
        return found

    def atom(self, value: Any) -> Any:
        """A key that is equal for values which no filter can tell apart."""
        if type(value) in (float, complex):
            return type(value), repr(value)
        try:
            if type(value) in SCALARS or isinstance(value, (Term, tuple, frozenset, range)):
                return type(value), self._keys.token(value)
        except TypeError:
            pass
        if is_record(type(value)) and not has_identity(value) and (found := parts_of(value)):
            return found.kind, *map(self.atom, found.children.values())
        return _Identity(value)

    def inside(
        self, value: Any, but: Iterable[Any] = (), leaves: frozenset[type] = SCALARS
    ) -> Iterator[Any]:
        """A value and all that it holds or may hold.

        Closed program text is passed over, as are the values `but` and those of the types `leaves`.
        """
        stack, seen = [value], {*map(id, but)}
        while stack:
            top = stack.pop()
            if type(top) in leaves or id(top) in seen:
                continue
            seen.add(id(top))
            if type(top) is Term and self._terms.get(top):
                continue
            yield top
            if type(top) is Choice:
                stack += [*reversed([*top.options.values()]), top.tag]
            elif found := parts_of(top):
                parts = [*found.children.values(), *(top if found.is_map else ())]
                if not leaves.issuperset(map(type, parts)):  # A store may have thousands.
                    stack += reversed(parts)

    def is_concrete(self, value: Any) -> bool:
        """Whether real code may be given it.

        An exception may not, as a model words it differently. Nor may a record whose `==` is its
        identity, as it may be a copy.
        """
        if type(value) in SCALARS:
            return True
        if type(value) is Term and value in self._terms:
            return self._terms[value]
        return not any(
            isinstance(part, (StandIn, Polynomial, BaseException)) or has_identity(part)
            for part in self.inside(value)
        )


def has_identity(value: Any) -> bool:
    kind: Any = type(value)
    return is_record(kind) and kind.__eq__ is object.__eq__ and bool(attributes(value))


class _Identity:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Identity and other.value is self.value


def options_of(value: Any) -> Sequence[Any]:
    return [*value.options.values()] if type(value) is Choice else (value,)


def instance(value: Any, point: Mapping[Variable, int], text: Text) -> Any:
    """The real value at a point that gives every variable. It must hold nothing unknown."""
    done: dict[int, Any] = {}
    stack = [(value, False)]
    while stack:
        top, opened = stack.pop()
        if type(top) is Polynomial:
            done[id(top)] = substitute(top, point)
        elif type(top) is Choice:
            option = top.options[substitute(top.tag, point)]
            stack += [] if opened else [(top, True), (option, False)]
            done[id(top)] = done.get(id(option))
        elif (found := parts_of(top)) is None or (top in text and text.is_concrete(top)):
            done[id(top)] = top
        elif opened:
            new = {k: done[id(child)] for k, child in found.children.items() if k is not UNORDERED}
            same = all(new.get(k, ABSENT) is child for k, child in found.children.items())
            present = {label: child for label, child in new.items() if child is not ABSENT}
            done[id(top)] = top if same else built(found.kind, present)
        elif id(top) not in done:
            stack += [(top, True), *((child, False) for child in found.children.values())]
    return done[id(value)]
