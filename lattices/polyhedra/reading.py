"""From a formula to the polyhedra that say exactly the same. What they cannot say is an error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lattices.polyhedra import solver
from lattices.polyhedra.linear import (
    MAX_BITS,
    Linear,
    Piece,
    floor,
    number,
    variable,
    zero,
)
from lattices.polyhedra.pieces import inhabited
from lattices.text import Span
from rules.formulas import (
    TRUE,
    And,
    Arithmetic,
    Comparison,
    Expression,
    Formula,
    Not,
    Number,
    Or,
    Variable,
    variables,
)
from rules.text.errors import InputError
from rules.text.formulas import FORMULA_TOKENS, Numerals, scan_expression, scan_formula
from rules.text.scanner import Scanner

# Each `or` and each `!=` may double the cases of a formula, and each case is a polyhedron.
MAX_CASES = 1024
TOO_LARGE = f"a number in a constraint may have at most {MAX_BITS:,} bits"

Rows = tuple[Linear, ...]
# An expression is a form in each of some cases: `/` and `%` depend on a sign.
Forms = list[tuple[Rows, Linear]]

# For each relation, the cases in which it holds, from the left side less the right.
HOLDS: dict[str, Callable[[Linear], list[Rows]]] = {
    "=": lambda gap: [zero(gap)],
    "!=": lambda gap: [(gap.opposite(),), (gap.shifted(-1),)],
    "<": lambda gap: [(gap.opposite(),)],
    "<=": lambda gap: [(gap.times(-1),)],
    ">": lambda gap: [(gap.shifted(-1),)],
    ">=": lambda gap: [(gap,)],
}
_FAILS = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Constraints(NamedTuple):
    """The cases of a formula, and its variables, with those that cancel out."""

    cases: list[Rows]
    names: set[str]


def read_pieces(span: Span, numerals: Numerals | None = None) -> tuple[Piece, ...] | None:
    """`{...} or {...}`, without its empty pieces; None if the text does not start with a brace."""
    if not span.text.startswith("{"):
        return None
    with span.scanning(FORMULA_TOKENS) as scanner:
        parts = [_braces(scanner, numerals)]
        while scanner.accept("or", "||", "∨"):
            parts.append(_braces(scanner, numerals))
        scanner.expect_kind("end", "`or` or the end")
        return inhabited(_cases(Or(tuple(parts))))


def read_constraints(span: Span, numerals: Numerals | None = None) -> Constraints:
    """One `{...}`."""
    with span.scanning(FORMULA_TOKENS) as scanner:
        formula = _braces(scanner, numerals)
        scanner.expect_kind("end", "the end")
        return Constraints(_cases(formula), {each.name for each in variables(formula)})


def read_form(span: Span, numerals: Numerals | None = None) -> Linear:
    """A linear form on its own."""
    with span.scanning(FORMULA_TOKENS) as scanner:
        (_, form), *others = _forms(scan_expression(scanner, numerals))
        scanner.expect_kind("end", "the end")
    if others or any(not isinstance(atom, str) for atom, _ in form.terms):
        raise span.error("expected a linear form, without division")
    if form.bits > MAX_BITS:
        raise span.error(TOO_LARGE)
    return form


def _braces(scanner: Scanner, numerals: Numerals | None) -> Formula:
    scanner.expect("{")
    formula = TRUE if scanner.next.text == "}" else scan_formula(scanner, numerals)
    if not scanner.accept("}"):
        raise scanner.error("`,` or `}`")
    return formula


def _cases(formula: Formula, holds: bool = True) -> list[Rows]:
    """The cases in which a formula holds, or else those in which it fails."""
    match formula:
        case Comparison(relation, left, right):
            compared = HOLDS[relation if holds else _FAILS[relation]]
            lefts, rights = _forms(left), _forms(right)
            _refuse_many(len(lefts) * len(rights))
            cases = [
                mine + theirs + rows
                for mine, a in lefts
                for theirs, b in rights
                for rows in compared(a.minus(b))
            ]
            if any(row.bits > MAX_BITS for case in cases for row in case):
                raise InputError(TOO_LARGE, left.place)
            return cases
        case Not(part):
            return _cases(part, not holds)
        case And(parts) | Or(parts):
            each = [_cases(part, holds) for part in parts]
            if isinstance(formula, And) == holds:
                return _product(each)
            _refuse_many(sum(map(len, each)))
            return [case for one in each for case in one]


def _product(each: Sequence[list[Rows]]) -> list[Rows]:
    total = [tuple(row for one in each if len(one) == 1 for row in one[0])]
    for one in each:
        if len(one) != 1:
            _refuse_many(len(total) * len(one))
            total = [left + right for left in total for right in one]
    return total


def _refuse_many(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(f"these constraints have more than {MAX_CASES:,} cases")


def _forms(expression: Expression) -> Forms:
    match expression:
        case Variable():
            return [((), variable(expression.name))]
        case Number():
            if expression.value.bit_length() > MAX_BITS:
                raise InputError(TOO_LARGE, expression.place)
            return [((), number(expression.value))]
        case Arithmetic():
            total = _forms(expression.first)
            for operator, operand in expression.steps:
                right = _forms(operand)
                _refuse_many(len(total) * len(right))
                try:
                    total = [
                        (mine + theirs + sign, form)
                        for mine, a in total
                        for theirs, b in right
                        for sign, form in _applied(operator, a, b)
                    ]
                except ValueError as error:
                    raise InputError(str(error), operand.place) from None
                # Only products grow fast. The rest is tested once, as a row.
                if operator == "*" and any(form.bits > MAX_BITS for _, form in total):
                    raise InputError(TOO_LARGE, expression.place)
            return total


def _applied(operator: str, a: Linear, b: Linear) -> Forms:
    if operator in ("+", "-"):
        return [((), a.plus(b, 1 if operator == "+" else -1))]
    if operator == "*":
        if a.terms and b.terms:
            raise ValueError("constraints are linear: one side of `*` must be a number")
        return [((), a.times(b.constant) if a.terms else b.times(a.constant))]
    if b.terms or b.constant <= 0:
        raise ValueError("constraints are linear: a divisor must be a positive number")
    if a.bits > MAX_BITS or b.bits > MAX_BITS:
        raise ValueError(TOO_LARGE)
    if _depth(a) > solver.MAX_FLOORS:
        raise ValueError(f"divisions may be nested at most {solver.MAX_FLOORS + 1} deep")
    quotients: Forms = [((), floor(a, b.constant))]
    if operator in ("/", "%"):
        upward = floor(a.times(-1), b.constant).times(-1)
        quotients = [((a,), floor(a, b.constant)), ((a.opposite(),), upward)]
    if operator in ("/", "floor"):
        return quotients
    return [(case, a.plus(quotient, -b.constant)) for case, quotient in quotients]


def _depth(form: Linear) -> int:
    return max((1 + _depth(a.form) for a, _ in form.terms if not isinstance(a, str)), default=0)
