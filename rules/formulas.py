"""Integer expressions and formulas, exactly as they were written, and what they mean.

`rules.text.formulas` reads them. It bounds their nesting, so a walk over one may recurse.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from rules.text.places import Place


@dataclass(frozen=True, slots=True)
class Number:
    value: int
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """`first`, to which each operator of `OPERATORS` and its operand is applied from the left.

    `a - b + c` is `Arithmetic(a, (("-", b), ("+", c)))`, and `-a` is `0 - a`.
    """

    first: Expression
    steps: tuple[tuple[str, Expression], ...]
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Comparison:
    """The relation is one of `RELATIONS`. A chain such as `0 <= r < b` is an `And` of these."""

    relation: str
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Not:
    part: Formula


Expression = Number | Variable | Arithmetic
Formula = Comparison | And | Or | Not

TRUE, FALSE = And(()), Or(())


def _truncated(a: int, b: int) -> int:
    return a // b if (a < 0) == (b < 0) else -(-a // b)


# `/` and `%` round towards zero, as in C. `floor(a / b)` and `mod` round down, as in Python.
OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _truncated,
    "%": lambda a, b: a - b * _truncated(a, b),
    "floor": operator.floordiv,
    "mod": operator.mod,
}
RELATIONS: dict[str, Callable[[int, int], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def value_of(expression: Expression, point: Mapping[str, int]) -> int:
    """At a point that gives every variable. May raise `ZeroDivisionError`."""
    match expression:
        case Number(value):
            return value
        case Variable(name):
            return point[name]
        case Arithmetic(first, steps):
            total = value_of(first, point)
            for symbol, operand in steps:
                total = OPERATORS[symbol](total, value_of(operand, point))
            return total


def holds(formula: Formula, point: Mapping[str, int]) -> bool:
    match formula:
        case Comparison(relation, left, right):
            return RELATIONS[relation](value_of(left, point), value_of(right, point))
        case And(parts):
            return all(holds(part, point) for part in parts)
        case Or(parts):
            return any(holds(part, point) for part in parts)
        case Not(part):
            return not holds(part, point)


def variables(tree: Expression | Formula) -> Iterator[Variable]:
    """Every occurrence, in the order of the text."""
    inner: tuple[Expression | Formula, ...] = ()
    match tree:
        case Variable():
            yield tree
        case Arithmetic(first, steps):
            inner = (first, *(operand for _, operand in steps))
        case Comparison(_, left, right):
            inner = left, right
        case And(parts) | Or(parts):
            inner = parts
        case Not(part):
            inner = (part,)
    for each in inner:
        yield from variables(each)
