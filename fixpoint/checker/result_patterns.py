"""What the right side of a symbolic triple, and a formula as it was written, say of a value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeAlias

from fixpoint.loading.language import Language
from fixpoint.symbolic import integers
from fixpoint.symbolic.formulas import Formula, all_of, compare, junction, negation
from fixpoint.symbolic.integers import Integer, Polynomial
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import (
    ABSENT,
    MAPS,
    SCALARS,
    UNORDERED,
    Marker,
    Unknown,
    attributes,
    is_record,
    is_tuple,
)
from rules import formulas as written
from rules.terms import Term, same
from rules.text.notation import show

ANYTHING = Marker("_")
Condition: TypeAlias = written.Formula | None


@dataclass(frozen=True)
class Open:
    """A map or a list that ends in `...`."""

    listed: Any


@dataclass(frozen=True)
class Record:
    """`Name(field=...)`, as a dataclass prints."""

    name: str
    fields: Mapping[str, Any]


_BASES: Any = (int, int), (str, "".join), (Mapping, dict), ((tuple, list), tuple)
_OPERATORS = {
    "+": integers.add,
    "-": integers.subtract,
    "*": integers.multiply,
    "/": integers.truncated,
    "%": lambda a, b: integers.subtract(a, integers.multiply(b, integers.truncated(a, b))),
    "floor": integers.quotient,
    "mod": integers.remainder,
}


def integer_of(
    expression: written.Expression, known: Mapping[str, Integer], defined: list[Formula]
) -> Integer:
    """`defined` is given the conditions under which it has a value: no divisor is zero."""
    match expression:
        case written.Number(value):
            return value
        case written.Variable(name):
            return known[name]
    total = integer_of(expression.first, known, defined)
    for symbol, operand in expression.steps:
        right = integer_of(operand, known, defined)
        if symbol not in ("+", "-", "*"):
            defined.append(compare(right, "!=", 0))
        total = _OPERATORS[symbol](total, right)
    return total


def formula_of(formula: Condition, known: Mapping[str, Integer], positive: bool = True) -> Formula:
    """Where a divisor is zero, neither a comparison nor its negation holds."""
    match formula:
        case written.Comparison(symbol, left, right):
            defined: list[Formula] = []
            sides = [integer_of(side, known, defined) for side in (left, right)]
            found = compare(sides[0], symbol, sides[1])
            return all_of([*defined, found if positive else negation(found)])
        case written.Not(part):
            return formula_of(part, known, not positive)
        case written.And(parts) | written.Or(parts):
            conjunctive = isinstance(formula, written.And) == positive
            return junction(conjunctive, (formula_of(part, known, positive) for part in parts))
    return positive


class Matcher:
    """Matches values, as users see them, with patterns. A new name takes the integer that it meets.

    Without `language`, the values are matched as they are.
    """

    def __init__(
        self, machine: Interpreter, language: Language | None, known: Mapping[str, Integer]
    ) -> None:
        self.machine, self.language, self.known = machine, language, dict(known)
        self._equations: list[tuple[written.Expression, Integer]] = []

    def equations(self) -> Formula:
        """What the expressions in the patterns demand, once all names have their integers."""
        facts: list[Formula] = []
        for expression, value in self._equations:
            facts.append(compare(integer_of(expression, self.known, facts), "=", value))
        return all_of(facts)

    def matches(self, pattern: Any, value: Any) -> bool:
        if pattern is ANYTHING:
            return True
        value = self._seen(value)
        kind = type(value)
        if isinstance(pattern, written.Expression):
            return self._integer(pattern, value)
        listed, closed = (pattern.listed, False) if type(pattern) is Open else (pattern, True)
        if type(pattern) is Record:
            return kind.__name__ == pattern.name and self._entries(
                pattern.fields, True, _fields(value)
            )
        if isinstance(listed, Mapping):
            entries = _fields(value) if is_record(kind) else value
            return type(entries) in MAPS and self._entries(listed, closed, entries)
        if type(listed) is tuple:
            if not (kind is list or is_tuple(kind)):
                return False
            fits = len(value) == len(listed) or (not closed and len(value) > len(listed))
            return fits and all(map(self.matches, listed, value))
        if type(pattern) is Term:
            return self._term(pattern, value)
        return kind is type(pattern) and same(pattern, value)

    def _seen(self, value: Any) -> Any:
        """Its outermost layer, as `run` prints it."""
        machine = self.machine
        value = machine.force(value)
        if self.language and type(value) is not Unknown:
            if view := self.language.module.get("view"):
                value = machine.force(machine.call(view, [value]))
            value = self.language.as_data(value)
        kind = type(value)
        if kind is Unknown:  # It may match or not, so it neither proves nor refutes.
            raise Unfollowed(value.reason)
        if kind in SCALARS or kind in MAPS or kind is list or is_tuple(kind):
            return value
        # `run` prints any mapping as a map, and a subclass as what it is a subclass of.
        for base, plain in _BASES:
            if isinstance(value, base):
                if not machine.text.is_concrete(value):
                    raise Unfollowed(
                        f"a {kind.__name__} is not taken apart", "give the language a `view`"
                    )
                return machine.really(plain, value)
        return value

    def _integer(self, pattern: written.Expression, value: Any) -> bool:
        name = pattern.name if isinstance(pattern, written.Variable) else None
        if type(value) not in (int, Polynomial):
            # A constructor that the language does not declare is written as a variable is.
            return bool(name) and name not in self.known and Term(name or "") == value
        if name:
            self.known.setdefault(name, value)
        self._equations.append((pattern, value))
        return True

    def _entries(self, listed: Mapping[Any, Any], closed: bool, entries: Mapping[Any, Any]) -> bool:
        keys = {key: key for key in entries if key is not UNORDERED}
        for key, pattern in listed.items():
            if not same(keys.pop(key, ABSENT), key):
                return False
            value = self.machine.entry(dict(entries), key)
            if not self.machine.present(entries[key]) or not self.matches(pattern, value):
                return False
        return not closed or not any(self.machine.present(entries[key]) for key in keys)

    def _term(self, pattern: Term, value: Any) -> bool:
        args = pattern.args
        if type(value) is Term and value.constructor == pattern.constructor:
            if len(value.args) == 1 != len(args):  # Skel writes a constructor of a tuple alike.
                args = (args,)
            return len(args) == len(value.args) and all(map(self.matches, args, value.args))
        if is_record(type(value)) and type(value).__name__.lower() == pattern.constructor.lower():
            parts = _fields(value).values()
            return len(args) == len(parts) and all(map(self.matches, args, parts))
        plain = not args and type(value) is not str and self.machine.text.is_concrete(value)
        return plain and show(value) == pattern.constructor


def _fields(record: Any) -> Mapping[str, Any]:
    """Those that it prints."""
    kind = type(record)
    if hasattr(kind, "_fields") and is_tuple(kind):
        return dict(zip(kind._fields, record, strict=True))
    found = attributes(record) if is_record(kind) else {}
    if is_dataclass(kind):
        return {f.name: found[f.name] for f in fields(kind) if f.repr and f.name in found}
    return found


def claim(
    machine: Interpreter,
    language: Language,
    pattern: Any,
    condition: Condition,
    value: Any,
    known: Mapping[str, Integer],
) -> Formula:
    """When a result is as a triple says, on the path that the machine takes."""
    matcher = Matcher(machine, language, known)
    if not matcher.matches(pattern, value):
        return False
    return all_of([matcher.equations(), formula_of(condition, matcher.known)])
