"""The abstract filters of a stack machine, from which a language picks its own."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import partial

from lattices.polyhedra.cases import ANY_HEIGHT, NORMAL, Cases, Marked
from lattices.polyhedra.frames import Frame, is_slot, slot
from lattices.polyhedra.linear import number, variable

Filter = Callable[[Cases], Cases]


class Operations:
    """Each takes states whose mark is `normal`, and drops those with too few operands."""

    def __init__(self, states: Marked) -> None:
        self.states, self.frames = states, states.frames

    def each(self, operands: int, change: Callable[[Frame], Frame], mark: str = NORMAL) -> Filter:
        """The filter that changes each frame with enough operands, and gives it a mark."""

        def apply(s: Cases) -> Cases:
            if s.has_all(NORMAL):
                return self.anything(mark, ANY_HEIGHT)
            frames = sorted(s.frames.items())
            return self.states.of((mark, change(f)) for (_, at), f in frames if at >= operands)

        return apply

    def anything(self, mark: str, height: int = 0) -> Cases:
        return Cases({(mark, height): Frame(self.states.numbers.top)})

    def push(self, value: int, s: Cases) -> Cases:
        return self.each(0, lambda frame: self.frames.replaced(frame, 0, number(value)))(s)

    def push_any(self, s: Cases) -> Cases:
        return self.each(0, lambda f: Frame(f.values, (*f.stack, slot(len(f.stack)))))(s)

    def pop(self, s: Cases) -> Cases:
        return self.each(1, lambda frame: self.frames.dropped(frame, 1))(s)

    def load(self, name: str, s: Cases) -> Cases:
        return self.each(0, lambda f: Frame(f.values, (*f.stack, variable(_checked(name)))))(s)

    def store(self, name: str, s: Cases) -> Cases:
        """The operand stays on the stack."""
        return self.each(1, partial(self.frames.stored, _checked(name)))(s)

    def forget(self, name: str, s: Cases, marks: Container[str] = (NORMAL,)) -> Cases:
        """The variable is arbitrary in the states of some marks. The others pass unchanged."""
        forgotten = partial(self.frames.forgotten, _checked(name))
        return Cases({key: forgotten(f) if key[0] in marks else f for key, f in s.frames.items()})

    def calculating(self, operator: str) -> Filter:
        """For `+`, `-`, `*`, `/` or `%`. Division rounds towards zero, and by 0 gives nothing."""
        return self.each(2, partial(self.frames.calculated, operator))

    def comparing(self, relation: str) -> Filter:
        """Pops two operands, where they are `=`, `!=`, `<`, `<=`, `>` or `>=`."""
        return self.each(2, partial(self.frames.compared, relation))

    def ending(self, mark: str, result: str | None = None) -> Filter:
        """Empties the stack. The top operand is kept in the variable `result`, if one is named."""

        def ended(frame: Frame) -> Frame:
            values, stack = frame
            if result is not None:
                values = self.states.numbers.assign(values, result, stack[-1])
            return self.frames.dropped(Frame(values, stack), len(stack))

        return self.each(int(result is not None), ended, mark)

    @staticmethod
    def moving(before: str, *after: str) -> Filter:
        """The states of one mark, under each of some others."""
        return lambda s: Cases(
            {(new, at): f for (mark, at), f in s.frames.items() if mark == before for new in after}
        )

    @staticmethod
    def keeping(wanted: Callable[[str], bool]) -> Filter:
        """The states of some marks."""
        return lambda s: Cases({key: frame for key, frame in s.frames.items() if wanted(key[0])})


def _checked(name: str) -> str:
    if not name or is_slot(name):
        raise ValueError(f"`{name[:40]}` is not the name of a variable")
    return name
