"""`==`, `<` and `is`, and the equality of the rules, on symbolic values."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import fields
from enum import Enum
from types import BuiltinFunctionType
from typing import Any

from fixpoint.symbolic.classes import (
    DICTS,
    MUTABLE,
    PLAIN,
    is_generated,
    is_object,
    own_method,
    real_type,
)
from fixpoint.symbolic.formulas import compare
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.operations import (
    MISSING,
    Operations,
    as_integer,
    fail,
    is_integer,
    is_mismatch,
)
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    Device,
    Unknown,
    has_identity,
    is_record,
    is_tuple,
    parts_of,
)
from rules.terms import Term

SYMBOLS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_MIRRORS = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


class Comparisons(Operations):
    def comparison(self, name: str, left: Any, right: Any) -> Any:
        """`name` is a key of SYMBOLS."""
        left, right = self.force(left), self.force(right)
        kinds, ordering = {type(left), type(right)}, name not in ("eq", "ne")
        if Unknown in kinds:
            return self.unknown("a comparison", left, right)
        if type(left) is Term and not ordering:  # A term does not ask the other side.
            return self.same(left, right) == (name == "eq")
        result = self.by_methods(f"__{name}__", f"__{_MIRRORS[name]}__", left, right)
        if result is NotImplemented:
            return fail(TypeError()) if ordering else self.identical(left, right) == (name == "eq")
        if result is not MISSING:
            return result
        if all(map(is_integer, kinds)):
            self.used.append(name)
            return self.decide(compare(as_integer(left), SYMBOLS[name], as_integer(right)))
        if kinds == {Polynomial, float}:
            if type(left) is float:
                name, left, right = _MIRRORS[name], right, left
            return self._with_float(name, left, right)
        if self.text.is_concrete(left) and self.text.is_concrete(right):
            return self.really(getattr(operator, name), left, right)
        if not ordering:
            if (same := self._equal_by_parts(left, right)) is not None:
                return same == (name == "eq")
        elif kinds == {list} or all(map(is_tuple, kinds)):
            for a, b in zip(left, right, strict=False):
                if not self.item_equal(a, b):
                    return self.comparison(name, a, b)
            return self.comparison(name, len(left), len(right))
        elif is_mismatch(kinds):
            fail(TypeError("the operands have no order"))
        return self.unknown("a comparison of these operands", left, right)

    def _with_float(self, name: str, integer: Polynomial, bound: float) -> bool:
        """Python compares an integer with a float exactly."""
        if not math.isfinite(bound) or (name in ("eq", "ne") and not bound.is_integer()):
            return bool(getattr(operator, name)(0, bound))
        rounded = math.ceil(bound) if name in ("lt", "ge") else math.floor(bound)
        return self.decide(compare(integer, SYMBOLS[name], rounded))

    def equal(self, left: Any, right: Any) -> bool:
        return self.truth(self.comparison("eq", left, right))

    def item_equal(self, left: Any, right: Any) -> bool:
        """Containers compare their items by `is` first, which matters if `==` is not reflexive."""
        left, right = self.force(left), self.force(right)
        if type(left) is type(right) and not _is_reflexive(left) and self.identical(left, right):
            return True
        return self.equal(left, right)

    def _equal_by_parts(self, left: Any, right: Any) -> bool | None:
        kind, other = type(left), type(right)
        if kind is other is list or (is_tuple(kind) and is_tuple(other)):
            return len(left) == len(right) and all(map(self.item_equal, left, right))
        if kind in MAPS and other in MAPS:
            alike = kind is other or {kind, other} <= DICTS
            return self._entrywise(left, right, self.item_equal) if alike else None
        if kind is other and is_record(kind):
            return self.identical(left, right)
        apart = all(k in PLAIN or is_tuple(k) or is_object(k) for k in (kind, other))
        return False if apart else None

    def _entrywise(self, left: Any, right: Any, agree: Callable[[Any, Any], bool]) -> bool:
        for key in [key for key in {**left, **right} if key is not UNORDERED]:
            a, b = left.get(key, ABSENT), right.get(key, ABSENT)
            here = self.present(a)
            if here != self.present(b) or (here and not agree(a, b)):
                return False
        return True

    def same(self, left: Any, right: Any) -> bool:
        """The equality of the rules, in which 1 is not true: `rules.terms.same`."""
        left, right = self.force(left), self.force(right)
        kinds = {type(left), type(right)}
        if Unknown in kinds:
            return self.either()
        if kinds <= {int, Polynomial}:
            return self.decide(compare(left, "=", right))
        if len(kinds) > 1:
            return False
        if self.text.is_concrete(left) and self.text.is_concrete(right):
            return bool(self.really(operator.eq, Term("", (left,)), Term("", (right,))))
        a, b = self.text.parts(left) or parts_of(left), self.text.parts(right) or parts_of(right)
        if a is None or b is None or type(left) in (list, dict):  # These compare by `==`.
            return self.either()
        if is_record(type(left)):
            if not (_compares_all(left) and _compares_all(right)):
                return self.either()
        elif a.kind != b.kind:
            return a.is_map and self.either()
        return self._entrywise(a.children, b.children, self.same)

    def identical(self, left: Any, right: Any) -> bool:
        """`is`. Equal values may or may not be one object, as they are copied on the way here."""
        left, right = self.force(left), self.force(right)
        kind = real_type(left)
        if Unknown in (type(left), type(right)):
            return self.either()
        if kind is not real_type(right):
            devices = [issubclass(type(value), Device) for value in (left, right)]
            return any(devices) and type(None) not in (kind, type(right)) and self.either()
        if issubclass(kind, Device):
            return left is right or self.either()
        if kind is bool or left is None or issubclass(kind, (Enum, type, BuiltinFunctionType)):
            return left is right
        if kind.__eq__ is object.__eq__ and not has_identity(left):
            return left is right
        if (kind in MUTABLE or is_record(kind)) and self.owned.keys() & {id(left), id(right)}:
            return left is right
        if is_record(kind) and (a := parts_of(left)) and (b := parts_of(right)):
            return self._entrywise(a.children, b.children, self._may_be) and self.either()
        return self._may_be(left, right) and self.either()

    def _may_be(self, left: Any, right: Any) -> bool:
        left, right = self.force(left), self.force(right)
        plain = {type(left), type(right)} <= SCALARS - {float} | {Polynomial}
        return self.same(left, right) if plain else True


def _is_reflexive(value: Any) -> bool:
    if type(value) is float:
        return not math.isnan(value)
    method = own_method(value, "__eq__")
    return method is None or is_generated(method)


def _compares_all(record: Any) -> bool:
    """Whether it is a dataclass that is the same as another just if all its attributes are."""
    found = parts_of(record)
    if found is None or not is_generated(vars(type(record)).get("__eq__")):
        return False
    return set(found.children) == {field.name for field in fields(record) if field.compare}
