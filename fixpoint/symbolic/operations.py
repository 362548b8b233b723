"""Truth and Python's arithmetic operators, on symbolic values.

Real code is run only on concrete values. Any other case is modelled, or gives an `Unknown`, or
raises `Unfollowed`. A test forks, and gives a real `bool`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn, TypeVar

from fixpoint.support.limits import LimitReached
from fixpoint.symbolic import integers
from fixpoint.symbolic.classes import (
    DICTS,
    INTEGERS,
    MUTABLE,
    PLAIN,
    is_frozen,
    is_object,
    lookup,
    own_method,
    real_type,
)
from fixpoint.symbolic.formulas import Formula, compare, negation
from fixpoint.symbolic.integers import MAX_BITS, Integer, Polynomial, Variable, add, multiply
from fixpoint.symbolic.paths import Fork, Path, Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    UNORDERED,
    Choice,
    Deferred,
    Device,
    Marker,
    Rope,
    Text,
    Unknown,
    is_record,
    is_tuple,
)
from rules.terms import Term

T = TypeVar("T")

# The steps of one run of a filter.
MAX_STEPS = 200_000
_REMEDY = "compute with integers, and keep them in tuples, maps or dataclasses"
# What is given where there is no entry, no attribute or no method.
MISSING = Marker("missing")


class Raised(Exception):
    """An exception of the code that is followed, or an `Unknown` one. It is no fault of ours."""

    def __init__(self, error: BaseException | Unknown) -> None:
        self.error, self.where = error, ""


def fail(error: BaseException | Unknown) -> NoReturn:
    raise Raised(error)


class Operations(Fork):
    def __init__(
        self, text: Text, pinned: set[Variable], path: Path, trace: Any, untried: Any
    ) -> None:
        super().__init__(path, trace, untried)
        self.text = text
        self.pinned = pinned  # The variables that served as an index or a key.
        self.used: list[Any] = []  # What tells this path through a filter from the others.
        self.lost: list[str] = []  # The operations that were not followed.
        self.steps = 0
        self.guarded = 0  # How many `try` blocks are open.
        self.owned: dict[int, Any] = {}  # What was made here, and so may be changed.
        self.exposed = False  # Whether an unknown value may be a list, a dict or a set of ours.
        # The unknown floats that are quotients of two integers.
        self.ratios: dict[Unknown, tuple[Integer, Integer]] = {}
        # The unknown values that are tuples or lists, of which the ends are known.
        self.ropes: dict[Unknown, tuple[Rope, type]] = {}

    def call(self, function: Any, args: Sequence[Any], keywords: Mapping[str, Any] = {}) -> Any:
        raise NotImplementedError

    def where(self) -> str:
        return ""

    def step(self) -> None:
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise Unfollowed(f"it takes more than {MAX_STEPS:,} steps")

    def decide(self, condition: Formula) -> bool:
        if isinstance(condition, bool):
            return condition
        self.used.append(truth := self.choose([condition, negation(condition)]) == 0)
        return truth

    def guess(self, options: Sequence[T]) -> T:
        """Each of some options, where it is not known which is the real one."""
        self.draw()
        return options[self.choose([True] * len(options))]

    def either(self) -> bool:
        return self.guess([True, False])

    def force(self, value: Any) -> Any:
        """A value whose outermost layer is real, a polynomial, or unknown."""
        while True:
            if type(value) is Polynomial:
                return self.path.known(value)
            if type(value) is Choice:
                codes = [*value.options]
                index = self.choose([compare(value.tag, "=", code) for code in codes])
                value = value.options[codes[index]]
            elif type(value) is Rope and type(value.length) in (int, Polynomial):
                self.choose([compare(value.length, ">=", 0)])
                if self.force(value.length) == 0:
                    return *value.front, *value.back
                self.ropes[opened := value.opened(self)] = value, tuple
                return opened
            elif issubclass(type(value), Deferred):
                value = value.opened(self)
            else:
                return value

    def unknown(self, what: str, *operands: Any) -> Unknown:
        """The result of an operation that is not modelled. It may also raise anything.

        `what` names the operation, and after a semicolon may say what to write instead.
        """
        parts = [*self.text.inside(operands)]
        for part in parts:
            if type(part) is Unknown and part in self.ropes:
                rope, kind = self.ropes[part]
                parts += self.text.inside((*rope.front, *rope.back))
                if kind is list:  # It may be changed through the result.
                    self.change(part, "a list")
                    del self.ropes[part]
            self.exposed |= type(part) in MUTABLE
            has_attributes = is_record(type(part)) or (
                isinstance(part, BaseException) and vars(part)
            )
            changeable = id(part) in self.owned and has_attributes
            if (changeable and not is_frozen(type(part))) or (
                issubclass(type(part), Device) and part.is_active
            ):
                name = what.partition("; ")[0]
                raise Unfollowed(f"{name} is given a function, an iterator or a mutable object")
        result = next((value for value in operands if type(value) is Unknown), None)
        if result is None or result in self.ratios or result in self.ropes:
            what, _, remedy = what.partition("; ")
            reason = f"{self.where()}: {what} is not followed; {remedy or _REMEDY}"
            reason = result.reason if result else reason
            self.lost.append(reason)
            result = Unknown(reason)
        return fail(result) if self.guarded and self.either() else result

    def unknown_integer(self, what: str, *operands: Any, least: int | None = None) -> Polynomial:
        self.unknown(what, *operands)
        integer = self.draw()
        self.choose([least is None or compare(integer, ">=", least)])
        return integer

    def really(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
        """Run real code, on arguments that are concrete or that it only carries."""
        try:
            return function(*args, **keywords)
        except (MemoryError, RecursionError, LimitReached, Unfollowed, Raised):
            raise
        except Exception as error:
            raise Raised(error) from None

    def catching(self, kind: type[BaseException], run: Callable[[], Any]) -> Any:
        """What `run` gives, or MISSING if it raises an exception of a kind."""
        self.guarded += 1
        try:
            return run()
        except Raised as raised:
            if self.either() if type(raised.error) is Unknown else isinstance(raised.error, kind):
                return MISSING
            raise
        finally:
            self.guarded -= 1

    def own(self, made: T) -> T:
        """Note that something is new, so that changing it is no side effect."""
        if type(made) in MUTABLE or type(made) not in PLAIN:
            self.owned[id(made)] = made
        return made

    def change(self, target: Any, what: str = "") -> None:
        if id(target) not in self.owned:
            what = f"it changes {what or f'a {type(target).__name__}'} that it did not make"
            remedy = "keep no cache or counter, and change nothing in a loop with no known end"
            raise Unfollowed(what, remedy, impure=True)

    def change_unknown(self, what: str, *operands: Any) -> Unknown:
        """Nothing is kept about an unknown value, so it may change, unless it is a known one."""
        result = self.unknown(what, *operands)
        if self.exposed:
            raise Unfollowed(f"{what} may change a list, a dict or a set ({result.reason})")
        return result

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
            result = self.force(self.call(method, [value]))
            return self.truth(result) if type(result) in (bool, Unknown) else fail(TypeError())
        if own_method(value, "__len__") or (issubclass(type(value), Device) and value.is_sized):
            return self.truth(self.call(len, [value]))
        if type(value) in MAPS:
            return any(self.present(value[key]) for key in value if key is not UNORDERED)
        return bool(self.really(bool, value))

    def present(self, entry: Any) -> bool:
        if type(entry) is Choice:
            for code, option in entry.options.items():
                if option is ABSENT:
                    return self.decide(compare(entry.tag, "!=", code))
        return entry is not ABSENT

    def updated(self, entries: dict[Any, Any], other: Any) -> dict[Any, Any]:
        """`entries.update(other)`, for a map."""
        for key in other:
            if key not in entries:
                entries[key] = other[key]
            elif self.present(other[key]):
                # 1 and true are one key, which keeps the spelling that it had first.
                if type(key) is not str and not self.present(entries[key]):
                    del entries[key]
                entries[key] = other[key]
        if type(other) not in DICTS and (len(other) > 1 or Choice in map(type, other.values())):
            entries[UNORDERED] = None
        return entries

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
        if Unknown in kinds:
            return self.unknown(f"`{name}`", left, right)
        result = self.by_methods(f"__{name}__", f"__r{name}__", left, right)
        if result is not MISSING:
            return fail(TypeError("unsupported operands")) if result is NotImplemented else result
        if Polynomial in kinds and all(map(is_integer, kinds)):
            return self._arithmetic(name, as_integer(left), as_integer(right))
        if kinds == {int} and name in ("mul", "pow", "lshift") and right >= 0:
            return self._arithmetic(name, left, right)  # It stops at a number that is too large.
        if name == "or" and kinds <= DICTS:
            return self.own(type(left)(self.updated(dict(left), right)))
        carried = (name == "add" and all(k is list or is_tuple(k) for k in kinds)) or (
            name == "mul" and kinds in ({tuple, int}, {list, int})
        )
        if carried or (self.text.is_concrete(left) and self.text.is_concrete(right)):
            made = self.really(_BINARY.get(name) or getattr(operator, f"__{name}__"), left, right)
            return self.own(made) if kinds <= PLAIN else made
        if name not in ("mul", "mod") and is_mismatch(kinds):
            fail(TypeError("unsupported operands"))
        return self.unknown(f"`{name}`, on these operands,", left, right)

    def by_methods(self, forward: str, backward: str, left: Any, right: Any) -> Any:
        """What the operands' special methods say. MISSING if neither has one in Python."""
        kind, other = type(left), type(right)
        if kind in PLAIN and other in PLAIN:
            return MISSING
        turns = [(left, forward, right)]
        comparing = backward != f"__r{forward[2:]}"
        if comparing or kind is not other:
            redefined = comparing or lookup(kind, backward) != lookup(other, backward)
            first = kind is not other and kind in other.__mro__ and redefined
            turns.insert(0 if first else 1, (right, backward, left))
        methods = [self._special(value, name) for value, name, _ in turns]
        if not any(methods):
            return MISSING
        for method, (value, name, operand) in zip(methods, turns, strict=True):
            if method is None and not _declines(real_type(value), name, real_type(operand)):
                raise Unfollowed(f"the built-in {name} of {type(value).__name__} beside another")
            result = self.force(method(operand)) if method else NotImplemented
            if type(result) is Unknown:  # It may be NotImplemented.
                return self.unknown(name, result, left, right)
            if result is not NotImplemented:
                return result
        return NotImplemented

    def _special(self, value: Any, name: str) -> Callable[[Any], Any] | None:
        if method := own_method(value, name):
            return lambda operand: self.call(method, [value, operand])
        inherited = name == "__ne__" and lookup(type(value), name)[1] is object
        if inherited and (equal := self._special(value, "__eq__")):

            def differs(operand: Any) -> Any:
                result = self.force(equal(operand))
                kept = result is NotImplemented or type(result) is Unknown
                return result if kept else not self.truth(result)

            return differs
        return None

    def _arithmetic(self, name: str, a: Integer, b: Integer) -> Any:
        self.used.append(name)
        if name in ("floordiv", "mod", "divmod", "truediv") and self.decide(compare(b, "=", 0)):
            fail(ZeroDivisionError("division by zero"))
        if self.guarded and name in ("lshift", "pow") and self.decide(compare(b, ">", MAX_BITS)):
            return self.unknown("a huge power")  # Python may raise, and the filter may catch it.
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
            case "divmod":
                return integers.quotient(a, b), integers.remainder(a, b)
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
            case "truediv":
                ratio = self.unknown("`/`, which gives a float,; use `//`")
                self.ratios[ratio] = a, b
                return ratio
        return fail(TypeError("unsupported operands"))


_BINARY = {"divmod": divmod}


def is_integer(kind: type) -> bool:
    """Whether it is `int`, or a subclass, such as that of an `IntEnum`."""
    return kind in INTEGERS or issubclass(kind, int)


def as_integer(value: Any) -> Integer:
    return value if type(value) is Polynomial else int.__int__(value)


def is_mismatch(kinds: set[type]) -> bool:
    """Whether they are an integer and something that can be neither added to one nor ordered."""
    others = [kind for kind in kinds if kind is not Polynomial]
    return len(others) == 1 < len(kinds) and (
        others[0] in (type(None), str, tuple, list, Term) or is_object(others[0])
    )


def _declines(kind: type, name: str, other: type) -> bool:
    """Whether a method that is not written in Python gives NotImplemented for an operand."""
    owner = lookup(kind, name)[1]
    if owner is None or owner is object:
        return True
    if owner in INTEGERS:
        return not is_integer(other)
    return owner in PLAIN and name not in ("__mod__", "__or__") and is_object(other)
