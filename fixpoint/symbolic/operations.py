"""Python's operators on symbolic values.

Real code is run only on concrete values. Any other case is modelled here, or gives an `Unknown`,
or raises `Unfollowed`. A test forks, and gives a real `bool`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from enum import Enum
from types import FunctionType
from typing import Any, NoReturn

from fixpoint.support.limits import LimitReached
from fixpoint.symbolic import integers
from fixpoint.symbolic.formulas import Formula, compare, negation
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, add, multiply
from fixpoint.symbolic.paths import Fork, Path, Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    Choice,
    Deferred,
    StandIn,
    Text,
    Unknown,
    has_identity,
    is_record,
    is_tuple,
    parts_of,
    written_in_python,
)
from rules.terms import Term

DICTS = frozenset(kind for kind in MAPS if issubclass(kind, dict))
ORDERS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_MIRRORS = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_INTEGERS = frozenset({int, bool, Polynomial})
# Types that are not equal to one of another type, and say so without asking it.
_PLAIN = SCALARS - {float} | {Polynomial, tuple, list, Term, set, frozenset, range, *MAPS}


class Raised(Exception):
    """An exception of the code that is followed, as opposed to a fault of our own."""

    def __init__(self, error: BaseException) -> None:
        self.error, self.where = error, ""


def fail(error: BaseException) -> NoReturn:
    raise Raised(error)


def lookup(kind: Any, name: str) -> tuple[Any, Any]:
    """An attribute of a class, and the class that defines it."""
    for owner in kind.__mro__:
        if name in vars(owner):
            return vars(owner)[name], owner
    return None, None


def is_generated(function: Any, owner: Any) -> bool:
    """Whether `dataclass` wrote a method."""
    code = getattr(function, "__code__", None)
    written = code is not None and code.co_filename == "<string>"
    return written and "__dataclass_fields__" in vars(owner)


def own_method(value: Any, name: str) -> Any:
    """A special method that a value's class has in Python, if it has one."""
    kind = type(value)
    if kind in _PLAIN or not written_in_python(kind) or isinstance(value, StandIn):
        return None
    method, owner = lookup(kind, name)
    if owner is None or owner in _PLAIN or not written_in_python(owner):
        return None
    if type(method) is not FunctionType:
        raise Unfollowed(f"{kind.__name__}.{name} is not a plain function")
    return None if is_generated(method, owner) else method


class Operations(Fork):
    def __init__(
        self, text: Text, pinned: set[Variable], path: Path, trace: Any, untried: Any
    ) -> None:
        super().__init__(path, trace, untried)
        self.text = text
        self.pinned = pinned  # The variables that served as an index or a key.
        self.used: list[Any] = []  # What tells this path through a filter from the others.
        self.guarded = 0  # How many `try` blocks are open.
        self.owned: dict[int, Any] = {}  # What was made here, and so may be changed.

    def call(self, function: Any, args: Sequence[Any], keywords: Mapping[str, Any] = {}) -> Any:
        raise NotImplementedError

    def where(self) -> str:
        return ""

    def decide(self, condition: Formula) -> bool:
        if isinstance(condition, bool):
            return condition
        self.used.append(truth := self.choose([condition, negation(condition)]) == 0)
        return truth

    def either(self) -> bool:
        """Both ways, where the truth is not known."""
        self.draw()
        return self.choose([True, True]) == 0

    def force(self, value: Any) -> Any:
        """A value whose outermost layer is real, a polynomial, or unknown."""
        while True:
            if type(value) is Polynomial:
                return self.path.known(value)
            if type(value) is Choice:
                codes = [*value.options]
                index = self.choose([compare(value.tag, "=", code) for code in codes])
                value = value.options[codes[index]]
            elif isinstance(value, Deferred):
                value = value.opened(self)
            else:
                return value

    def unknown(self, what: str, *operands: Any) -> Unknown:
        """The result of a pure operation that is not modelled."""
        if self.guarded:
            raise Unfollowed(f"{what} inside `try`, where it may raise", "test before you compute")
        earlier = next((value for value in operands if type(value) is Unknown), None)
        return earlier or Unknown(f"{self.where()}: {what} is not followed")

    def really(self, function: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        """Run real code, on arguments that are concrete or that it only carries."""
        try:
            return function(*args, **keywords)
        except (MemoryError, RecursionError, LimitReached):
            raise
        except Exception as error:
            raise Raised(error) from None

    def own(self, made: Any) -> Any:
        if type(made) in (list, dict, set):
            self.owned[id(made)] = made
        return made

    def change(self, target: Any) -> None:
        if id(target) not in self.owned:
            what = f"it changes a {type(target).__name__} that it did not make"
            raise Unfollowed(what, "a filter must be pure: keep no cache or counter", impure=True)

    def truth(self, value: Any) -> bool:
        if type(value) is bool:
            return value
        value = self.force(value)
        if type(value) is Polynomial:
            return self.decide(compare(value, "!=", 0))
        if type(value) is Unknown:
            self.unknown("a test", value)
            return self.either()
        if method := own_method(value, "__bool__"):
            if type(result := self.force(self.call(method, [value]))) is not bool:
                raise Unfollowed("__bool__ gives no bool")
            return result
        if method := own_method(value, "__len__"):
            return self.truth(self.call(method, [value]))
        if type(value) in MAPS:
            return any(self.present(value[key]) for key in value if key is not UNORDERED)
        return bool(self.really(bool, value))

    def present(self, entry: Any) -> bool:
        if type(entry) is Choice and ABSENT in entry.options.values():
            code = next(code for code, option in entry.options.items() if option is ABSENT)
            return self.decide(compare(entry.tag, "!=", code))
        return entry is not ABSENT

    def unary(self, name: str, value: Any) -> Any:
        value = self.force(value)
        if type(value) is Polynomial:
            if name == "pos" or (name == "abs" and self.decide(compare(value, ">=", 0))):
                return value
            return add(-1 if name == "invert" else 0, value, -1)
        if method := own_method(value, f"__{name}__"):
            return self.call(method, [value])
        if self.text.is_concrete(value):
            return self.really(getattr(operator, name), value)
        return self.unknown(f"`{name}`", value)

    def binary(self, name: str, left: Any, right: Any) -> Any:
        """`name` is that of the special method, such as `add`."""
        left, right = self.force(left), self.force(right)
        kinds = {type(left), type(right)}
        if kinds <= _INTEGERS and Polynomial in kinds:
            return self._arithmetic(name, _as_integer(left), _as_integer(right))
        if Unknown in kinds:
            return self.unknown(f"`{name}`", left, right)
        result = self._by_methods(f"__{name}__", f"__r{name}__", left, right)
        if result is not NotImplemented:
            return result
        function = getattr(operator, f"__{name}__")
        if name == "or" and kinds <= DICTS:
            return self.own(type(left)(self.updated(dict(left), right)))
        carried = (name == "add" and all(k is list or is_tuple(k) for k in kinds)) or (
            name == "mul" and kinds in ({tuple, int}, {list, int})
        )
        if carried or (self.text.is_concrete(left) and self.text.is_concrete(right)):
            if kinds == {int} and name in ("mul", "pow", "lshift") and right >= 0:
                return self._arithmetic(name, left, right)
            return self.own(self.really(function, left, right))
        return self.unknown("`/`, which gives a float," if name == "truediv" else f"`{name}`")

    def _by_methods(self, forward: str, backward: str, left: Any, right: Any) -> Any:
        """What the operands' own special methods say, or NotImplemented."""
        first, second = own_method(left, forward), own_method(right, backward)
        if second and type(right) is not type(left) and issubclass(type(right), type(left)):
            raise Unfollowed(f"{backward} of a subclass goes first")
        if second and not first and lookup(type(left), forward)[1] not in (None, object):
            # The left operand has a built-in method, which goes first and may accept the right.
            rivals = (int, float, str, tuple, list, dict, frozenset)
            if isinstance(right, rivals) or type(left) not in _PLAIN:
                raise Unfollowed(f"{backward} beside a built-in {forward}")
        if first and (result := self.force(self.call(first, [left, right]))) is not NotImplemented:
            return result
        if second and (type(left) is not type(right) or forward[2:-2] in _MIRRORS):
            result = self.force(self.call(second, [right, left]))
            if result is not NotImplemented:
                return result
        if first or second:
            if forward not in ("__eq__", "__ne__") or not all(map(_is_object, (left, right))):
                raise Unfollowed(f"{forward} gives NotImplemented")
            return self.identical(left, right) == (forward == "__eq__")
        return NotImplemented

    def _arithmetic(self, name: str, a: Integer, b: Integer) -> Any:
        self.used.append(name)
        if name in ("floordiv", "mod", "truediv") and self.decide(compare(b, "=", 0)):
            fail(ZeroDivisionError("division by zero"))
        if name in ("lshift", "rshift", "pow") and self.decide(compare(b, "<", 0)):
            if name == "pow":
                return self.unknown("a negative power, which is a float,")
            fail(ValueError("negative shift count"))
        match name:
            case "add" | "sub":
                return add(a, b, 1 if name == "add" else -1)
            case "mul":
                return multiply(a, b)
            case "floordiv":
                return integers.quotient(a, b)
            case "mod":
                return integers.remainder(a, b)
            case "pow":
                return integers.power(a, b)
            case "lshift":
                return multiply(a, integers.power(2, b))
            case "rshift":
                return integers.quotient(a, integers.power(2, b))
            case "and":
                return integers.bitwise_and(a, b)
            case "or" | "xor":
                return add(add(a, b), integers.bitwise_and(a, b), -1 if name == "or" else -2)
        return self.unknown("`/`, which gives a float," if name == "truediv" else f"`{name}`")

    def comparison(self, name: str, left: Any, right: Any) -> Any:
        """`name` is `eq`, `ne` or a key of ORDERS."""
        left, right = self.force(left), self.force(right)
        kinds = {type(left), type(right)}
        if kinds <= _INTEGERS:
            symbol = ORDERS.get(name) or ("=" if name == "eq" else "!=")
            self.used.append(name)
            return self.decide(compare(_as_integer(left), symbol, _as_integer(right)))
        if kinds <= SCALARS:
            return self.really(getattr(operator, name), left, right)
        if Unknown in kinds:
            return self.unknown("a comparison", left, right)
        result = self._by_methods(f"__{name}__", f"__{_MIRRORS[name]}__", left, right)
        if result is not NotImplemented:
            return result
        if name == "ne" and (own_method(left, "__eq__") or own_method(right, "__eq__")):
            if not (_is_object(left) and _is_object(right)):
                raise Unfollowed("`!=` on a built-in type whose `==` is redefined")
            return not self.equal(left, right)
        if self.text.is_concrete(left) and self.text.is_concrete(right):
            return self.really(getattr(operator, name), left, right)
        if name in ("eq", "ne"):
            same = self._equal_by_parts(left, right)
            return self.unknown("a comparison") if same is None else same == (name == "eq")
        if kinds == {list} or all(map(is_tuple, kinds)):
            for a, b in zip(left, right, strict=False):
                if not self.equal(a, b):
                    return self.comparison(name, a, b)
            return self.comparison(name, len(left), len(right))
        return self.unknown("a comparison")

    def equal(self, left: Any, right: Any) -> bool:
        return self.truth(self.comparison("eq", left, right))

    def item_equal(self, left: Any, right: Any) -> bool:
        """Containers compare their items by `is` first, which matters if `==` is not reflexive."""
        left, right = self.force(left), self.force(right)
        if self.equal(left, right):
            return True
        return type(left) is type(right) not in _PLAIN and self.identical(left, right)

    def _equal_by_parts(self, left: Any, right: Any) -> bool | None:
        kind, other = type(left), type(right)
        if kind is other is Term:
            return self.same(left, right)
        if kind is other is list or (is_tuple(kind) and is_tuple(other)):
            return len(left) == len(right) and all(map(self.item_equal, left, right))
        if kind in MAPS and other in MAPS and (kind is other or {kind, other} <= DICTS):
            return self._entrywise(left, right, self.item_equal)
        if kind is other and is_record(kind):
            method, owner = lookup(kind, "__eq__")
            if owner is object:
                return self.identical(left, right)
            if not is_generated(method, owner):
                return None
            names = [field.name for field in fields(owner) if field.compare]
            return all(self.item_equal(getattr(left, n), getattr(right, n)) for n in names)
        apart = all(
            k in _PLAIN or is_tuple(k) or is_record(k) or _is_plain_enum(k) for k in (kind, other)
        )
        return False if apart and not {kind, other} <= MAPS else None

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
        if a is None or b is None or (is_record(type(left)) and not _compares_all(left)):
            return self.either()
        if a.kind != b.kind:
            return a.is_map and self.either()
        return self._entrywise(a.children, b.children, self.same)

    def identical(self, left: Any, right: Any) -> bool:
        """`is`. Equal values may or may not be one object, as they are copied on the way here."""
        left, right = self.force(left), self.force(right)
        kinds = {int if type(value) is Polynomial else type(value) for value in (left, right)}
        if Unknown in kinds:
            return self.either()
        if len(kinds) > 1:
            return False
        kind: Any = kinds.pop()
        if kind is bool or left is None or isinstance(left, (Enum, type)):
            return left is right
        if kind in (list, dict, set) and self.owned.keys() & {id(left), id(right)}:
            return left is right
        if kind.__eq__ is object.__eq__ and not has_identity(left):
            return left is right
        a, b = parts_of(left), parts_of(right)
        if is_record(kind) and a and b:
            alike = a.kind == b.kind and self._entrywise(a.children, b.children, self._may_be)
            return alike and self.either()
        return self._may_be(left, right) and self.either()

    def _may_be(self, left: Any, right: Any) -> bool:
        left, right = self.force(left), self.force(right)
        plain = {type(left), type(right)} <= SCALARS - {float} | {Polynomial}
        return self.same(left, right) if plain else True

    def updated(self, entries: dict[Any, Any], other: Any) -> dict[Any, Any]:
        """`entries.update(other)`, for a map."""
        for key in other:
            if other[key] is not ABSENT and (key not in entries or self.present(other[key])):
                entries[key] = other[key]
        if type(other) not in DICTS:
            entries[UNORDERED] = None
        return entries


def _as_integer(value: Any) -> Integer:
    return int(value) if type(value) is bool else value


def _is_object(value: Any) -> bool:
    """Whether no built-in `==` of its class could accept a record."""
    return type(value) in _PLAIN or is_record(type(value))


def _is_plain_enum(kind: type) -> bool:
    return issubclass(kind, Enum) and lookup(kind, "__eq__")[1] is object


def _compares_all(record: Any) -> bool:
    found = parts_of(record)
    method, owner = lookup(type(record), "__eq__")
    compared = {f.name for f in fields(record) if f.compare} if is_generated(method, owner) else ()
    return found is not None and set(found.children) == compared
