"""Integers that remember how they are used, so that a run of the real filters tells its path.

They only steer the search. An operation that is not followed here gives a plain integer.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lattices.polyhedra.linear import MAX_BITS, Linear, floor, floors_of, modulo, number

# Past so many comparisons, or so many inputs in one form, isl would cost more than it finds.
_COMPARISONS, _TERMS = 600, 24

# The rows that the inputs were found to satisfy, in order.
Path = dict[Linear, None]


# A dataclass, because the engine's tables then compare its fields, and record no comparison.
@dataclass(init=False, repr=False)
class Traced(int):
    """An integer with its form over the inputs."""

    value: int
    form: Linear
    path: Path = field(compare=False)
    used: bool = field(default=False, compare=False)  # Whether anything has looked at it.

    def __new__(cls, value: int, form: Linear, path: Path) -> Traced:
        traced = super().__new__(cls, value)
        traced.value, traced.form, traced.path = value, form, path
        return traced

    def _made(self, value: int, form: Linear) -> int:
        self.used = True
        useful = 0 < len(form.terms) <= _TERMS and form.bits <= MAX_BITS
        return Traced(value, form, self.path) if useful and len(self.path) < _COMPARISONS else value

    def __add__(self, other: int) -> int:
        return self._made(self.value + int(other), self.form.plus(_form(other)))

    def __mul__(self, other: int) -> int:
        if not isinstance(other, int):
            return NotImplemented
        return self._made(self.value * int(other), self.form.times(int(other)))

    def __neg__(self) -> int:
        return self * -1

    def __abs__(self) -> int:
        return -self if self < 0 else self

    def __sub__(self, other: int) -> int:
        return self + -other

    def __rsub__(self, other: int) -> int:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def __floordiv__(self, other: int) -> int:
        value = int(self) // int(other)
        return self._made(value, floor(self.form, int(other))) if self._divides(other) else value

    def __mod__(self, other: int) -> int:
        value, divisor = int(self) % int(other), int(other)
        if self._divides(other) and divisor < 2**16:
            return self._made(value, modulo(self.form, divisor))
        # A wrap-around mostly does nothing. The path notes how often it went round here.
        rest = self - (self.value - value)
        return rest if divisor >= 2**16 and rest >= 0 and rest < divisor else value

    def _divides(self, other: int) -> bool:
        return int(other) > 0 and not any(floors_of(self.form))

    def _exceeds(self, other: int, by: int) -> bool:
        """Whether `self - other >= by`, which is noted."""
        holds, self.used = self.value - int(other) >= by, True
        if len(self.path) < _COMPARISONS:
            row = self.form.minus(_form(other)).shifted(-by)
            if row.terms:
                self.path[row if holds else row.opposite()] = None
        return holds

    def __ge__(self, other: int) -> bool:
        return self._exceeds(other, 0)

    def __gt__(self, other: int) -> bool:
        return self._exceeds(other, 1)

    def __le__(self, other: int) -> bool:
        return not self._exceeds(other, 1)

    def __lt__(self, other: int) -> bool:
        return not self._exceeds(other, 0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, int) and self <= other and self >= other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __bool__(self) -> bool:
        return self != 0

    def __int__(self) -> int:
        self.used = True
        return self.value

    __hash__ = int.__hash__


def _untraced(name: str) -> Callable[[Traced, Any], Any]:
    plain = getattr(int, name)
    return lambda self, other: plain(int(self), int(other) if type(other) is Traced else other)


for _name in ("and", "or", "xor", "lshift", "rshift", "pow", "divmod"):
    setattr(Traced, f"__{_name}__", _untraced(f"__{_name}__"))
for _name in ("and", "or", "xor", "lshift", "rshift", "pow", "divmod", "floordiv", "mod"):
    setattr(Traced, f"__r{_name}__", _untraced(f"__r{_name}__"))


def _form(value: int) -> Linear:
    return value.form if type(value) is Traced else number(int(value))
