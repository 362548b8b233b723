"""Symbolic integers: polynomials over variables, with the meaning that Python gives to `int`.

What is not a polynomial, such as a quotient, is a variable with a definition.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple, NoReturn, TypeAlias

from fixpoint.support.limits import LimitReached

# Past these a polynomial gets a name, so that repeated products take linear space.
_MAX_TERMS, _MAX_DEGREE = 200, 12
# Squaring doubles a number's size, and Python cannot be stopped inside one multiplication.
MAX_BITS = 2**22

_serials = count()


def now() -> int:
    """A number above the `serial` of all that exists, and below that of all that is made later."""
    return next(_serials)


class Definition(NamedTuple):
    operation: str  # A key of OPERATIONS.
    left: Integer
    right: Integer


class Variable:
    __slots__ = ("definition", "derived", "name", "serial")

    def __init__(self, name: str = "", definition: Definition | None = None) -> None:
        self.name, self.definition, self.serial = name, definition, now()
        # The definitions whose newest variable this is, so that equal ones share a variable.
        self.derived: dict[Definition, Variable] = {}

    @property
    def value(self) -> Polynomial:
        return Polynomial({(self,): 1})


Monomial = tuple[Variable, ...]  # Oldest first.
by_age = operator.attrgetter("serial")


class Polynomial:
    """Stands for an `int`. It is never constant. `==` compares polynomials, not their values."""

    __slots__ = ("_hash", "terms")

    def __init__(self, terms: dict[Monomial, int]) -> None:
        self.terms = terms
        self._hash: int | None = None

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self.terms.items()))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return type(other) is Polynomial and self.terms == other.terms

    def __bool__(self) -> NoReturn:
        raise TypeError("a symbolic integer has no truth value")

    def __neg__(self) -> Integer:
        return add(0, self, -1)

    def variables(self) -> Iterator[Variable]:
        return (variable for monomial in self.terms for variable in monomial)

    @property
    def variable(self) -> Variable | None:
        """The variable that it is, if it is just one."""
        (monomial, factor), *others = self.terms.items()
        return monomial[0] if len(monomial) == 1 == factor and not others else None


Integer: TypeAlias = int | Polynomial


def terms_of(integer: Integer) -> Mapping[Monomial, int]:
    return integer.terms if isinstance(integer, Polynomial) else {(): integer}


def from_terms(terms: Iterable[tuple[Monomial, int]]) -> Integer:
    total: dict[Monomial, int] = {}
    for monomial, factor in terms:
        total[monomial] = total.get(monomial, 0) + factor
    total = {monomial: factor for monomial, factor in total.items() if factor}
    return Polynomial(total) if any(total) else total.get((), 0)


def degree(integer: Integer) -> int:
    return max(map(len, terms_of(integer)))


def add(left: Integer, right: Integer, times: int = 1) -> Integer:
    """`left + times * right`."""
    if isinstance(left, int) and isinstance(right, int):
        return left + times * right
    scaled = ((monomial, times * factor) for monomial, factor in terms_of(right).items())
    total = from_terms([*terms_of(left).items(), *scaled])
    return _named(total) if len(terms_of(total)) > _MAX_TERMS else total


def subtract(left: Integer, right: Integer) -> Integer:
    return add(left, right, -1)


def multiply(left: Integer, right: Integer) -> Integer:
    a, b = terms_of(left), terms_of(right)
    if sum(max(map(int.bit_length, side.values())) for side in (a, b)) > MAX_BITS:
        raise LimitReached(f"{MAX_BITS:,} bits in a product")
    if len(a) * len(b) > _MAX_TERMS or degree(left) + degree(right) > _MAX_DEGREE:
        a, b = terms_of(_named(left)), terms_of(_named(right))
    return from_terms(
        (tuple(sorted(m + n, key=by_age)), f * g) for m, f in a.items() for n, g in b.items()
    )


def quotient(left: Integer, right: Integer) -> Integer:
    """`left // right`, rounded down. By zero it is 0, and the remainder is `left`."""
    if isinstance(right, int) and right and not any(f % right for f in terms_of(left).values()):
        return from_terms((monomial, f // right) for monomial, f in terms_of(left).items())
    return _defined("//", left, right)


def truncated(left: Integer, right: Integer) -> Integer:
    """`left / right`, rounded towards zero, as in formulas."""
    return _defined("/", left, right)


def remainder(left: Integer, right: Integer) -> Integer:
    """`left % right`, which has the sign of `right`."""
    if isinstance(right, int) and right:
        # Multiples of the divisor drop out, and so does an inner remainder by one of them.
        kept: Integer = 0
        for monomial, factor in terms_of(left).items():
            inner = monomial[0].definition if len(monomial) == 1 else None
            by = inner.right if inner and inner.operation == "%" else None
            if factor % right:
                unwraps = inner and isinstance(by, int) and by % right == 0
                kept = add(kept, inner.left if inner and unwraps else _one(monomial), factor)
        left = kept
    return _defined("%", left, right)


def bitwise_and(left: Integer, right: Integer) -> Integer:
    if isinstance(left, int):
        left, right = right, left
    if isinstance(left, int) or not isinstance(right, int):
        return left if left == right else _defined("&", left, right)
    if right < 0:
        return subtract(left, bitwise_and(left, ~right))
    total: Integer = 0
    while right:  # Each run of ones in the mask keeps `left % high - left % low`.
        low = right & -right
        high = (right + low) & -(right + low)
        total = add(total, subtract(remainder(left, high), remainder(left, low)))
        right -= high - low
    return total


def power(base: Integer, exponent: Integer) -> Integer:
    """`base ** exponent`. For a negative exponent it is 1."""
    if isinstance(base, int) or not isinstance(exponent, int) or exponent > _MAX_DEGREE:
        return _defined("**", base, exponent)
    total: Integer = 1
    for _ in range(exponent):
        total = multiply(total, base)
    return total


def _raised(base: int, exponent: int) -> int:
    if (abs(base).bit_length() - 1) * exponent > MAX_BITS:
        raise LimitReached(f"{MAX_BITS:,} bits in a power")
    return int(base ** max(exponent, 0))


# What a definition means. Each is total, so that a definition never rules a state out.
OPERATIONS: Mapping[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "//": lambda a, b: a // b if b else 0,
    "/": lambda a, b: (a // b if (a < 0) == (b < 0) else -(-a // b)) if b else 0,
    "%": lambda a, b: a % b if b else a,
    "&": operator.and_,
    "**": _raised,
}
SYMBOLIC: Mapping[str, Callable[[Any, Any], Integer]] = {
    "+": add,
    "//": quotient,
    "/": truncated,
    "%": remainder,
    "&": bitwise_and,
    "**": power,
}


def _one(monomial: Monomial) -> Integer:
    return Polynomial({monomial: 1}) if monomial else 1


def _named(integer: Integer) -> Integer:
    return integer if isinstance(integer, int) or integer.variable else _defined("+", integer, 0)


def _defined(operation: str, left: Integer, right: Integer) -> Integer:
    if isinstance(left, int) and isinstance(right, int):
        return OPERATIONS[operation](left, right)
    sides = (side for side in (left, right) if isinstance(side, Polynomial))
    known = max((v for side in sides for v in side.variables()), key=by_age).derived
    definition = Definition(operation, left, right)
    if definition not in known:
        known[definition] = Variable("", definition)
    return known[definition].value
