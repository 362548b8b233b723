"""A frame: a set of valuations of the variables, and a stack of operands.

An operand is a linear form over the variables, so most expressions cost the numeric domain
nothing, and an assignment relates its variable to the others. An operand that has no such form is
*held*: it is the name `@0`, `@1`, … of its slot, which the valuations constrain like a variable.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

from lattices.polyhedra.arithmetic import divided, linear_product, multiplied
from lattices.polyhedra.linear import MAX_BITS, Linear, names_of, variable
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.reading import HOLDS

Stack = tuple[Linear, ...]


class Frame(NamedTuple):
    values: Any
    stack: Stack = ()


def slot_name(height: int) -> str:
    return f"@{height}"


@lru_cache(1024)
def slot(height: int) -> Linear:
    return variable(slot_name(height))


def is_slot(name: str) -> bool:
    return name[0] == "@"


@dataclass(frozen=True)
class Frames:
    """The operations on frames whose valuations are elements of `numbers`."""

    numbers: Numeric[Any]

    def holding(self, frame: Frame, wanted: Callable[[int, Linear], bool]) -> Frame:
        """The same frame with some operands held."""
        values, stack = frame.values, list(frame.stack)
        for height, form in enumerate(stack):
            if form != slot(height) and wanted(height, form):
                values = self.numbers.assign(values, slot_name(height), form)
                stack[height] = slot(height)
        return Frame(values, tuple(stack))

    def aligned(self, frame: Frame, stack: Stack) -> Frame | None:
        """The frame with the operands held that another stack holds; None if they may differ."""
        if frame.stack == stack:
            return frame
        held = self.holding(frame, lambda height, _: stack[height] == slot(height))
        gaps = (a.minus(b) for a, b in zip(held.stack, stack, strict=True) if a != b)
        return held if all(self.numbers.bounds(held.values, g) == (0, 0) for g in gaps) else None

    def alike(self, a: Frame, b: Frame) -> tuple[Frame, Frame]:
        """Two frames of one height, with one stack: the operands that differ are held."""

        def differs(height: int, _: Linear) -> bool:
            return a.stack[height] != b.stack[height]

        return self.holding(a, differs), self.holding(b, differs)

    def leq(self, a: Frame, b: Frame) -> bool:
        if a is b:
            return True
        mine = self.aligned(a, b.stack)
        return mine is not None and self.numbers.leq(mine.values, b.values)

    def dropped(self, frame: Frame, count: int) -> Frame:
        """Without its top operands."""
        values, stack = frame
        keep = len(stack) - count
        held = [slot_name(at) for at in range(keep, len(stack)) if stack[at] == slot(at)]
        return Frame(self.numbers.forget(values, held) if held else values, stack[:keep])

    def replaced(self, frame: Frame, count: int, form: Linear) -> Frame:
        """The top operands give way to a form, which may speak of their slots."""
        values, stack = frame
        at = len(stack) - count
        if form.bits <= MAX_BITS and not any(map(is_slot, names_of(form))):
            values, below = self.dropped(frame, count)
            return Frame(values, (*below, form))
        if form != slot(at):
            values = self.numbers.assign(values, slot_name(at), form)
        held = Frame(values, (*stack[:at], slot(at), *stack[at + 1 :]))
        return self.dropped(held, max(count - 1, 0))

    def calculated(self, operator: str, frame: Frame) -> Frame:
        """The two top operands give way to their `+`, `-`, `*`, `/` or `%`."""
        a, b = frame.stack[-2:]
        if operator in ("+", "-"):
            return self.replaced(frame, 2, a.plus(b, 1 if operator == "+" else -1))
        if operator != "*":
            return self._nonlinear(partial(divided, rest={"/": False, "%": True}[operator]), frame)
        form = linear_product(self.numbers, frame.values, a, b)
        return self._nonlinear(multiplied, frame) if form is None else self.replaced(frame, 2, form)

    def _nonlinear(self, operation: Callable[..., Any], frame: Frame) -> Frame:
        """The operation constrains a slot that is free: the first operand's, or one above."""
        values, stack = frame
        at = len(stack) - 2
        if stack[at] != slot(at):
            values = operation(self.numbers, values, *stack[at:], slot_name(at))
            return self.replaced(Frame(values, stack), 2, slot(at))
        values = operation(self.numbers, values, *stack[at:], slot_name(at + 2))
        return self.replaced(Frame(values, (*stack, slot(at + 2))), 3, slot(at + 2))

    def compared(self, relation: str, frame: Frame) -> Frame:
        """Where the two top operands are in a relation such as `<=`, without those operands."""
        values, stack = frame
        gap = stack[-2].minus(stack[-1])
        cases = [self.numbers.assume(values, rows) for rows in HOLDS[relation](gap)]
        values = cases[0] if len(cases) == 1 else self.numbers.either(cases)
        return self.dropped(Frame(values, stack), 2)

    def stored(self, name: str, frame: Frame) -> Frame:
        """After the top operand is assigned to a variable. It stays on the stack."""
        values, stack = self._freed(name, frame, 1)
        values, below = self.dropped(Frame(self.numbers.assign(values, name, stack[-1]), stack), 1)
        return Frame(values, (*below, variable(name)))

    def forgotten(self, name: str, frame: Frame) -> Frame:
        values, stack = self._freed(name, frame)
        return Frame(self.numbers.forget(values, [name]), stack)

    def _freed(self, name: str, frame: Frame, spared: int = 0) -> Frame:
        """With every operand that speaks of a variable held, but for those on top."""
        top = len(frame.stack) - spared
        return self.holding(frame, lambda at, form: at < top and name in names_of(form))
