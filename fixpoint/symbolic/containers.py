"""Python's attributes and subscripts, on symbolic values."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any

from fixpoint.symbolic.classes import (
    MUTABLE,
    is_frozen,
    is_generated,
    lookup,
    own_method,
    real_type,
)
from fixpoint.symbolic.comparisons import Comparisons
from fixpoint.symbolic.formulas import compare, free_variables
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.operations import MISSING, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    Choice,
    Device,
    Parts,
    StandIn,
    Unknown,
    is_tuple,
    written_in_python,
)
from rules.terms import Term


@dataclass(frozen=True, eq=False)
class Method(Device):
    """A method of a built-in type, with its receiver."""

    receiver: Any
    name: str


@dataclass(frozen=True, eq=False)
class Partial(Device):
    function: Any
    args: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Super(Device):
    after: type
    receiver: Any


def ignore(*args: Any) -> None:
    """What the built-in `__init__` of an exception does here, as its `args` are not kept."""


_TUPLE_FIELD = type(Parts.kind)
# These would show how a value is kept, or a hash that was taken of its stand-ins.
_HIDDEN = ("__dict__", "_hash", "_twin")


class Containers(Comparisons):
    def attribute(self, value: Any, name: str) -> Any:
        value = self.force(value)
        kind = real_type(value)
        if kind is Unknown:
            return self.unknown("an attribute", value)
        if kind is Super:
            return self._inherited(value, name)
        lost = issubclass(kind, BaseException) and name not in vars(value)
        if lost or issubclass(kind, StandIn) or name in _HIDDEN:
            raise Unfollowed(f"the attribute {name} is not followed")
        if issubclass(kind, (type, ModuleType)):
            return self.really(getattr, value, name)
        if own_method(value, "__getattribute__"):
            raise Unfollowed(f"{kind.__name__} defines __getattribute__")
        if kind is Term and name == "place":
            return self.unknown("the place of a term")
        if fallback := own_method(value, "__getattr__"):
            found = self.catching(AttributeError, lambda: self._attribute(value, name))
            return self.call(fallback, [value, name]) if found is MISSING else found
        return self._attribute(value, name)

    def _attribute(self, value: Any, name: str) -> Any:
        kind = real_type(value)
        found, owner = lookup(kind, name)
        overrides = hasattr(type(found), "__set__") or hasattr(type(found), "__delete__")
        if kind.__dictoffset__ and name in vars(value):
            if not (overrides and hasattr(type(found), "__get__")):
                return vars(value)[name]
        elif owner is None:
            fail(AttributeError(f"{kind.__name__!r} object has no attribute {name!r}"))
        if name == "__class__" and owner is object:
            return kind
        if type(found) in (MemberDescriptorType, _TUPLE_FIELD):
            return self.really(found.__get__, value)
        generated = is_tuple(kind) and name in ("_replace", "_asdict") and "_fields" in vars(owner)
        if generated and lookup(kind, "_make")[1] is not owner:  # `_replace` would call it.
            raise Unfollowed(f"{kind.__name__} defines _make")
        if callable(found) and (kind in MAPS or generated or not written_in_python(owner)):
            return Method(value, name)
        return self._bound_to(value, found, name)

    def _bound_to(self, value: Any, found: Any, name: str) -> Any:
        """An attribute of a class, as its instance sees it."""
        kind = real_type(value)
        if type(found) is FunctionType:
            return Partial(found, (value,))
        if type(found) is property and found.fget:
            return self.call(found.fget, [value])
        if type(found) is cached_property and kind.__dictoffset__:
            result = self.call(found.func, [value])
            if id(value) in self.owned and not is_frozen(kind):
                vars(value)[name] = result
            else:  # It is worked out again each time, so it must stay as it is.
                self.disown(result)
            return result
        if not hasattr(type(found), "__get__"):
            return found
        if type(found) in (staticmethod, classmethod):
            return self.really(found.__get__, None, kind)
        if not issubclass(kind, Enum) and (getter := own_method(found, "__get__")):
            return self.call(getter, [found, value, kind])
        if self.text.is_concrete(value):
            return self.really(found.__get__, value, kind)
        if kind is int and name in ("real", "numerator"):
            return value
        return self.unknown(f"the attribute {name}", value)

    def _inherited(self, proxy: Super, name: str) -> Any:
        if not isinstance(proxy.receiver, type):
            found, owner = lookup(type(proxy.receiver), name, proxy.after)
            if owner is object and name in ("__init__", "__setattr__"):
                return Partial(found, (proxy.receiver,))
            if owner and written_in_python(owner):
                return self._bound_to(proxy.receiver, found, name)
            if name == "__init__" and isinstance(proxy.receiver, BaseException):
                return Partial(ignore, ())
        raise Unfollowed(f"super().{name} is not followed here")

    def set_attribute(self, target: Any, name: str, value: Any, directly: bool = False) -> None:
        """`directly` is as by `object.__setattr__`."""
        target = self.force(target)
        if type(target) is Unknown:
            raise Unfollowed(f"an unknown value is changed ({target.reason})")
        hook = None if directly else own_method(target, "__setattr__")
        if hook and not is_generated(hook):
            self.call(hook, [target, name, value])
            return
        self.change(target)
        found, _ = lookup(type(target), name)
        if not hook and type(found) is property and found.fset:
            self.call(found.fset, [target, value])
            return
        described = hasattr(type(found), "__set__") and type(found) is not MemberDescriptorType
        if hook or described or isinstance(target, StandIn):
            raise Unfollowed(f"an assignment to the attribute {name} is not followed")
        self.really(object.__setattr__, target, name, value)

    def disown(self, value: Any) -> None:
        """Allow no more changes to a value, or to anything inside it."""
        for part in self.text.inside(value):
            self.owned.pop(id(part), None)

    def pin(self, value: Any) -> None:
        for part in self.text.inside(value):
            if type(part) is Polynomial:
                self.pinned.update(free_variables(part))

    def key(self, keys: Iterable[Any], wanted: Any) -> Any:
        """The key of a map or a set that a value stands for.

        It is MISSING if the value is symbolic and none of them, and `Unknown` if the value is.
        """
        wanted = self.force(wanted)
        if type(wanted) in SCALARS:
            return wanted
        if type(wanted) is Unknown:
            return self.unknown("a key", wanted)
        if self.text.is_concrete(wanted):
            self.really(hash, wanted)
            return wanted
        for part in self.text.inside(wanted):
            if type(part) is Unknown:
                self.unknown("a key", part)  # It may not be hashable.
            elif part is not wanted and type(part) in MUTABLE:
                raise Unfollowed("a key holds a list, a dict or a set")
            elif type(part).__hash__ is None:
                fail(TypeError("unhashable type"))
        keys = tuple(keys)
        if any(map(_is_found_by_hash, self.text.inside((wanted, keys)))):
            return self.unknown("a key with an `__eq__` or a `__hash__` of its own", wanted)
        self.pin(wanted)
        found = (key for key in keys if key is not UNORDERED and self.item_equal(key, wanted))
        return next(found, MISSING)

    def entry(self, mapping: Any, wanted: Any) -> Any:
        """A map's value for a key, or MISSING."""
        key = self.key(mapping, wanted)
        if type(key) is Unknown:
            key = self.guess([*(key for key in mapping if key is not UNORDERED), MISSING])
        value = mapping.get(key, ABSENT)
        if not self.present(value):
            return MISSING
        if type(value) is Choice:
            options = {code: o for code, o in value.options.items() if o is not ABSENT}
            if len(options) == 1:
                return options.popitem()[1]
            if len(options) < len(value.options):
                return Choice(value.tag, options)
        return value

    def written_key(self, mapping: Any, wanted: Any) -> Any:
        """The key under which a value would be stored, or an `Unknown`."""
        wanted = self.force(wanted)
        key = self.key(mapping, wanted)
        if type(key) is Unknown:
            return key
        # An entry that is absent is no reason to spell the key as it does: 1, and not true.
        plain = type(key) is str or type(key) is real_type(wanted) is int
        if key is MISSING or not (plain or key not in mapping or self.present(mapping[key])):
            return self.unknown("a new key that is symbolic")
        return key

    def position(self, length: int, wanted: Any) -> Any:
        """A symbolic index or end of a slice, as a number that does the same in a sequence."""
        if type(wanted := self.force(wanted)) is not Polynomial:
            return wanted
        self.pin(wanted)
        spots = [*range(length), *range(-length, 0)]
        outside = [compare(wanted, ">=", length), compare(wanted, "<", -length)]
        at = self.choose([*(compare(wanted, "=", spot) for spot in spots), *outside])
        return [*spots, length, -length - 1][at]

    def slice(self, sequence: Any, ends: Sequence[Any]) -> Any:
        """The subscript `low:high:step` of a value."""
        ends = [*map(self.force, ends)]
        if _is_sequence(type(sequence)):
            ends[:2] = [self.position(len(sequence), end) for end in ends[:2]]
        if all(map(self.text.is_concrete, ends)):
            return slice(*ends)
        return self.unknown("a symbolic slice", *ends)

    def subscript(self, value: Any, wanted: Any) -> Any:
        value, wanted = self.force(value), self.force(wanted)
        kind = type(value)
        if kind in MAPS:
            found = self.entry(value, wanted)
            return fail(KeyError()) if found is MISSING else found
        if method := own_method(value, "__getitem__"):
            return self.call(method, [value, wanted])
        if hasattr(kind, "__missing__"):
            raise Unfollowed(f"a {kind.__name__} may change when it is read", impure=True)
        if _is_sequence(kind):
            wanted = self.position(len(value), wanted)
        if self.text.is_concrete(wanted) and (_is_sequence(kind) or self.text.is_concrete(value)):
            found = self.really(operator.getitem, value, wanted)
            return self.own(found) if kind is list and type(wanted) is slice else found
        if kind is Polynomial:
            fail(TypeError("an integer has no items"))
        return self.unknown("a subscript of these operands", value, wanted)

    def store(self, target: Any, wanted: Any, value: Any) -> None:
        """`target[wanted] = value`; for ABSENT, `del target[wanted]`."""
        target, wanted = self.force(target), self.force(wanted)
        deleting = value is ABSENT
        if type(target) is Unknown:
            self.change_unknown("an assignment", target, wanted, value)
            return
        if method := own_method(target, "__delitem__" if deleting else "__setitem__"):
            self.call(method, [target, wanted] if deleting else [target, wanted, value])
            return
        self.change(target)
        if type(target) is list:
            at = self.position(len(target), wanted)
            if not self.text.is_concrete(at):
                raise Unfollowed("a list is changed at an unknown position")
            if deleting:
                self.really(operator.delitem, target, at)
            else:
                new = self.call(tuple, [value]) if type(at) is slice else value
                if type(at) is slice and type(new) is Unknown:
                    raise Unfollowed(f"a list gets unknown items ({new.reason})")
                self.really(operator.setitem, target, at, new)
            return
        if type(target) is not dict:
            raise Unfollowed("this assignment is not followed")
        key = self.key(target, wanted) if deleting else self.written_key(target, wanted)
        if type(key) is Unknown:
            raise Unfollowed("a dict gets a key that is symbolic", "build it in one expression")
        if not deleting:
            target[key] = value
        elif not self.present(target.pop(key, ABSENT)):
            fail(KeyError())


def _is_found_by_hash(key: Any) -> bool:
    """Whether its `==` may hold where the hashes differ, so that a map would not find it."""
    names = ("__eq__",) if isinstance(key, Enum) else ("__eq__", "__hash__")
    return any((method := own_method(key, name)) and not is_generated(method) for name in names)


def _is_sequence(kind: type) -> bool:
    return kind in (list, str, bytes) or is_tuple(kind)
