"""C's operators and conversions on typed terms."""

from __future__ import annotations

from typing import Any, NamedTuple

from rules.terms import Term
from rules.text.errors import InputError

from .constants import constant
from .models import BOOL, VOID, Type, common, promoted
from .steps import Steps
from .tree import Node
from .unit import Unit

COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_RING = {"+": "add", "-": "sub", "*": "mul"}
_DIVISIONS = {"/": "div", "%": "rem"}
_BITWISE = {"&": "bitand", "|": "bitor", "^": "bitxor"}


class Value(NamedTuple):
    """A term with its type, and with the narrowest type that surely `holds` its value.

    A `loose` term has only the right low bits. Sums and products keep those, so `a * b + c` is
    wrapped once.
    """

    term: Term
    type: Type
    holds: Type
    loose: bool = False

    @staticmethod
    def of(term: Term, type_: Type) -> Value:
        return Value(term, type_, type_)


class NeedsSteps(Exception):
    """The expression cannot stay in one piece. It is read again, with `steps`."""


class Operators:
    """Each operation is given the number of the first step of its operands, `start`."""

    def __init__(self, unit: Unit) -> None:
        self.unit, self.tree = unit, unit.tree
        self.steps: Steps | None = None
        # In a constant expression, and in the operand of `sizeof`, nothing runs.
        self.runs = True
        self.folding = False  # Whether it is a constant expression, where overflow is an error.

    @property
    def checked(self) -> bool:
        return self.unit.checked and self.runs

    @property
    def now(self) -> int:
        return 0 if self.steps is None else len(self.steps)

    def need_steps(self) -> Steps:
        if self.steps is None:
            raise NeedsSteps
        return self.steps

    def term(self, node: Node, constructor: str, *args: Any) -> Term:
        return Term(constructor, args, self.tree.place(node))

    def number(self, node: Node, value: int, type_: Type) -> Value:
        return Value.of(self.term(node, "const", value), type_)

    def nonzero(self, node: Node, term: Term) -> Term:
        return self.term(node, "ne", term, self.term(node, "const", 0))

    def truth(self, node: Node, condition: Term) -> Value:
        term = self.term(node, "select", condition, *(self.term(node, "const", n) for n in (1, 0)))
        return Value(term, self.unit.model.plain, BOOL)

    def between(self, node: Node, term: Term, low: int, high: int) -> Term:
        above = self.term(node, "le", self.term(node, "const", low), term)
        below = self.term(node, "le", term, self.term(node, "const", high))
        return self.term(node, "and", above, below)

    def check(self, node: Node, what: str, condition: Term, start: int) -> None:
        """Where overflow is checked, assert a condition."""
        if self.folding and constant(condition) == 0:
            raise InputError("this constant overflows its type", self.tree.place(node))
        if self.checked and not constant(condition):
            steps = self.need_steps()
            label = self.unit.label(node, self.tree.place(node), what)
            steps.add(start, "assert", label, condition)

    def fits(self, node: Node, what: str, term: Term, type_: Type, start: int) -> None:
        if self.checked or self.folding:
            self.check(node, what, self.between(node, term, *type_.limits), start)

    def exact(self, value: Value) -> Term:
        if value.type == VOID:
            raise InputError("this has the type `void`, and so no value", value.term.place)
        if not value.loose:
            return value.term
        whole = Term("wrap", (value.type.kind, value.term), value.term.place)
        return whole if (known := constant(whole)) is None else Term("const", (known,), whole.place)

    def convert(self, node: Node, value: Value, to: Type, start: int) -> Value:
        """Between mathematical types nothing changes. Any other type keeps the low bits."""
        term = self.exact(value)
        if to == value.type:
            return value
        if to == BOOL:
            return Value.of(self.truth(node, self.nonzero(node, term)).term, BOOL)
        if to.includes(value.holds):
            return Value(term, to, value.holds)
        if term.constructor == "const" and to.has(term.args[0]):
            return Value.of(term, to)
        unbounded = to.mathematical and value.type.mathematical and not self.folding
        if not unbounded:
            self._sees_bits(value)
        if unbounded or (to.signed and self.checked):
            self.fits(node, f"to {to.kind}", term, to, start)
            return Value.of(term, to)
        return Value(value.term if to.width <= value.type.width else term, to, to, loose=True)

    def _sees_bits(self, *values: Value) -> None:
        for value in values:
            if self.runs and value.holds.mathematical and constant(value.term) is None:
                self.unit.ranged = True

    def alike(self, node: Node, a: Value, b: Value, start: int) -> tuple[Value, Value]:
        type_ = common(a.type, b.type)
        return self.convert(node, a, type_, start), self.convert(node, b, type_, start)

    def compare(self, node: Node, op: str, a: Value, b: Value, start: int) -> Term:
        return self.term(node, COMPARISONS[op], *map(self.exact, self.alike(node, a, b, start)))

    def binary(self, node: Node, op: str, a: Value, b: Value, start: int) -> Value:
        if op in ("<<", ">>"):
            return self._shift(node, op, a, b, start)
        a, b = self.alike(node, a, b, start)
        type_ = a.type
        if op in _RING and not type_.signed:
            return Value(self.term(node, _RING[op], a.term, b.term), type_, type_, loose=True)
        x, y = self.exact(a), self.exact(b)
        term = self.term(node, (_RING | _DIVISIONS | _BITWISE)[op], x, y)
        if op in _BITWISE:
            self._sees_bits(a, b)
        elif op in _DIVISIONS and type_.signed:
            self._check_division(node, x, y, type_.limits[0], start)
        elif x.constructor == y.constructor == "const" and constant(term) == type_.limits[0]:
            # C has no literal for its least integer, and writes `-2147483647 - 1`.
            return self.number(node, type_.limits[0], type_)
        elif type_.signed:
            self.fits(node, op, term, type_, start)
        return Value.of(term, type_)

    def _check_division(self, node: Node, x: Term, y: Term, least: int, start: int) -> None:
        looks = self.checked or self.folding
        if looks and constant(x) in (None, least) and constant(y) in (None, -1):
            pairs = ((x, least), (y, -1))
            safe = [self.term(node, "ne", side, self.term(node, "const", n)) for side, n in pairs]
            self.check(node, "/", self.term(node, "or", *safe), start)

    def _shift(self, node: Node, op: str, a: Value, b: Value, start: int) -> Value:
        a, count = self.convert(node, a, promoted(a.type), start), self.exact(b)
        type_, x = a.type, self.exact(a)
        self._sees_bits(a)
        self.check(node, "count", self.between(node, count, 0, type_.width - 1), start)
        if op == ">>":
            return Value(self.term(node, "shr", type_.kind, x, count), type_, a.holds)
        term = self.term(node, "shl", type_.kind, x if type_.signed else a.term, count)
        if type_.signed:
            self.check(node, op, self.between(node, term, 0, type_.limits[1]), start)
        return Value(term, type_, type_, loose=not type_.signed)

    def unary(self, node: Node, op: str, value: Value, start: int) -> Value:
        value = self.convert(node, value, promoted(value.type), start)
        type_, term = value.type, value.term
        if op == "+":
            return value
        if op == "~":
            # In two's complement, `~x` is `-1 - x`, and never overflows.
            flipped = self.term(node, "sub", self.term(node, "const", -1), term)
            return Value(flipped, type_, type_, loose=value.loose or not type_.signed)
        literal = term.constructor == "const" and type_.signed and not value.loose
        if literal and (type_.has(-term.args[0]) or not (self.checked or self.folding)):
            return self.number(node, -term.args[0], type_)
        return self.binary(node, "-", self.number(node, 0, type_), value, start)
