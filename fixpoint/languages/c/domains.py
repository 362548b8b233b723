"""C's abstract filters, for any numeric domain."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from fixpoint.loading.abstraction import Abstraction
from lattices.polyhedra import Boxes, Linear, Numeric, Polyhedra, number, variable
from lattices.polyhedra.linear import MAX_BITS, names_of, zero

from .arithmetic import divided, linear_product, multiplied
from .frames import ANY_HEIGHT, Cases, Frame, Stack, States, holding, slot, slot_name
from .hints import comparisons
from .states import (
    ABORTED,
    BREAK,
    CONTINUE,
    EXCLUDED,
    FAILED,
    FALSE,
    LOCAL_MARKS,
    NORMAL,
    RETURN,
    TRUE,
)
from .syntax import read_ident, read_label

Filter = Callable[[Cases], Cases]

# A term that was built by hand could otherwise name a slot of the stack.
_checked = lru_cache(4096)(read_ident)


class Filters:
    def __init__(self, numbers: Numeric[Any], outcomes: States) -> None:
        self._numbers, self._of = numbers, outcomes.of
        self.plus = self._linear(Linear.plus)
        self.minus = self._linear(Linear.minus)
        self.quotient = self._each(2, partial(self._nonlinear, partial(divided, rest=False)))
        self.remainder = self._each(2, partial(self._nonlinear, partial(divided, rest=True)))
        self.times = self._each(2, self._product)
        self.pop = self._each(1, lambda frame: self._dropped(frame.values, frame.stack, 1))
        self.pushAny = self._each(0, lambda f: Frame(f.values, (*f.stack, slot(len(f.stack)))))
        self.isLess = self._comparison(lambda gap: [gap.opposite()])
        self.isAtMost = self._comparison(lambda gap: [gap.times(-1)])
        self.isEqual = self._comparison(zero)
        self.isAtLeast = self._comparison(lambda gap: [gap])
        self.isGreater = self._comparison(lambda gap: [gap.shifted(-1)])
        self.yes, self.no = _moving(NORMAL, TRUE), _moving(NORMAL, FALSE)
        self.isTrue, self.isFalse = _moving(TRUE, NORMAL), _moving(FALSE, NORMAL)
        self.toss = _moving(NORMAL, TRUE, FALSE)
        self.breaking, self.continuing = _moving(NORMAL, BREAK), _moving(NORMAL, CONTINUE)
        self.isBreak, self.isContinue = _moving(BREAK, NORMAL), _moving(CONTINUE, NORMAL)
        self.isNormal = _keeping(lambda mark: mark == NORMAL)
        self.isAbrupt = _keeping(lambda mark: mark != NORMAL)
        self.isFinal = _keeping(lambda mark: mark not in LOCAL_MARKS)

    def _each(self, operands: int, change: Callable[[Frame], Frame], mark: str = NORMAL) -> Filter:
        """A filter that changes each frame with enough operands."""

        def apply(s: Cases) -> Cases:
            if s.has_all(NORMAL):
                return Cases({(mark, ANY_HEIGHT): Frame(self._numbers.top)})
            frames = sorted(s.frames.items())
            return self._of((mark, change(f)) for (_, height), f in frames if height >= operands)

        return apply

    def _dropped(self, values: Any, stack: Stack, count: int) -> Frame:
        keep = len(stack) - count
        held = [slot_name(at) for at in range(keep, len(stack)) if stack[at] == slot(at)]
        return Frame(self._numbers.forget(values, held) if held else values, stack[:keep])

    def _replaced(self, values: Any, stack: Stack, count: int, form: Linear) -> Frame:
        """The top operands give way to a form, which may speak of their slots."""
        at = len(stack) - count
        if form.bits <= MAX_BITS and not any(name[0] == "@" for name in names_of(form)):
            values, below = self._dropped(values, stack, count)
            return Frame(values, (*below, form))
        if form != slot(at):
            values = self._numbers.assign(values, slot_name(at), form)
        return self._dropped(values, (*stack[:at], slot(at), *stack[at + 1 :]), max(count - 1, 0))

    def _linear(self, operation: Callable[[Linear, Linear], Linear]) -> Filter:
        return self._each(2, lambda f: self._replaced(*f, 2, operation(*f.stack[-2:])))

    def _product(self, frame: Frame) -> Frame:
        form = linear_product(self._numbers, frame.values, *frame.stack[-2:])
        return (
            self._nonlinear(multiplied, frame) if form is None else self._replaced(*frame, 2, form)
        )

    def _nonlinear(self, operation: Callable[..., Any], frame: Frame) -> Frame:
        values, stack = frame
        at = len(stack) - 2
        if stack[at] != slot(at):
            values = operation(self._numbers, values, *stack[at:], slot_name(at))
            return self._replaced(values, stack, 2, slot(at))
        values = operation(self._numbers, values, *stack[at:], slot_name(at + 2))
        return self._replaced(values, (*stack, slot(at + 2)), 3, slot(at + 2))

    def _comparison(self, rows: Callable[[Linear], Iterable[Linear]]) -> Filter:
        def test(frame: Frame) -> Frame:
            values, stack = frame
            return self._dropped(
                self._numbers.assume(values, rows(stack[-2].minus(stack[-1]))), stack, 2
            )

        return self._each(2, test)

    def _freed(self, name: str, frame: Frame, operands: int = 0) -> Frame:
        """With every operand that speaks of a variable held, but for those on top."""
        top = len(frame.stack) - operands
        return holding(self._numbers, frame, lambda at, form: at < top and name in names_of(form))

    def _stored(self, name: str, frame: Frame) -> Frame:
        values, stack = self._freed(name, frame, 1)
        values, below = self._dropped(self._numbers.assign(values, name, stack[-1]), stack, 1)
        return Frame(values, (*below, variable(name)))

    def _forgotten(self, name: str, frame: Frame) -> Frame:
        values, stack = self._freed(_checked(name), frame)
        return Frame(self._numbers.forget(values, [name]), stack)

    def push(self, value: int, s: Cases) -> Cases:
        return self._each(0, lambda frame: self._replaced(*frame, 0, number(value)))(s)

    def load(self, name: str, s: Cases) -> Cases:
        return self._each(0, lambda f: Frame(f.values, (*f.stack, variable(_checked(name)))))(s)

    def isUnset(self, name: str, s: Cases) -> bool:
        return True

    # A state without the variable is in γ only with all of its values, so also with the one drawn.
    draw = load

    def store(self, name: str, s: Cases) -> Cases:
        return self._each(1, partial(self._stored, _checked(name)))(s)

    def unset(self, name: str, s: Cases) -> Cases:
        return self._each(0, partial(self._forgotten, name))(s)

    def release(self, name: str, o: Cases) -> Cases:
        frames = o.frames.items()
        return Cases({k: self._forgotten(name, f) if k[0] in LOCAL_MARKS else f for k, f in frames})

    def normal(self, s: Cases) -> Cases:
        return s

    def returning(self, s: Cases) -> Cases:
        def returned(frame: Frame) -> Frame:
            values = self._numbers.assign(frame.values, RETURN, frame.stack[-1])
            return self._dropped(values, frame.stack, len(frame.stack))

        return self._each(1, returned, RETURN)(s)

    def aborted(self, s: Cases) -> Cases:
        return Cases({(ABORTED, 0): Frame(self._numbers.top)})

    def excluded(self, s: Cases) -> Cases:
        return Cases({(EXCLUDED, 0): Frame(self._numbers.top)})

    def failed(self, label: str, s: Cases) -> Cases:
        def stopped(frame: Frame) -> Frame:
            return self._dropped(*frame, len(frame.stack))

        return self._each(0, stopped, FAILED + read_label(label))(s)


def _moving(before: str, *after: str) -> Filter:
    return lambda s: Cases(
        {(new, at): f for (mark, at), f in s.frames.items() if mark == before for new in after}
    )


def _keeping(wanted: Callable[[str], bool]) -> Filter:
    return lambda s: Cases({key: frame for key, frame in s.frames.items() if wanted(key[0])})


def c_over(numbers: Numeric[Any], coarse: Numeric[Any]) -> Abstraction:
    marks = {
        "state": (NORMAL,),
        "choice": (TRUE, FALSE),
        "outcome": (NORMAL, BREAK, CONTINUE, RETURN, ABORTED, EXCLUDED),
    }
    sorts = {sort: States(own, numbers, coarse) for sort, own in marks.items()}
    return Abstraction(sorts, Filters(numbers, sorts["outcome"]), comparisons, partial=True)


def _numeral(text: str) -> int | None:
    """A number in a constraint means what it means in C, or is refused."""
    if re.fullmatch("0[xX][0-9a-fA-F]+|0[bB][01]+", text):
        return int(text, 0)
    if re.match("0[0-9]", text):
        # `run --state` reads such digits as decimal, so neither reading is safe.
        raise ValueError(f"C reads `{text[:40]}` as octal; write it in decimal or hexadecimal")
    return None


_polyhedra = partial(Polyhedra, numerals=_numeral)


def polyhedra() -> Abstraction:
    whole = c_over(_polyhedra(), _polyhedra(width=2, convex=False))
    return replace(whole, cost=10, fallback="polyhedron")


def polyhedron() -> Abstraction:
    """One polyhedron, where polyhedra keeps a union."""
    whole = c_over(_polyhedra(width=1), _polyhedra(width=1, convex=False))
    return replace(whole, cost=20, fallback="intervals")


def intervals() -> Abstraction:
    return c_over(Boxes(numerals=_numeral), Boxes())
