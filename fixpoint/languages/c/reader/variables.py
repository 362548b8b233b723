"""Reading and writing variables, and drawing arbitrary values."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rules.terms import Term

from .models import BOOL, Type
from .operators import Operators, Value
from .scopes import Scopes, Variable
from .sequencing import Uses
from .tree import Node
from .unit import Unit


class Variables(Operators):
    """A variable with no value draws one when it is read, and that must be a value of its type.

    To say so at each read would be right but wordy, so the variables that are `known` to have a
    value are tracked. A jump can pass over anything, so a function with one is not `learning`.
    """

    def __init__(self, unit: Unit, scopes: Scopes) -> None:
        super().__init__(unit)
        self.scopes = scopes
        self.uses = Uses()
        self.learning = True
        self.known: dict[str, None] = {}
        self.learnt: list[str] = []  # Known once the present expression is over.

    def forget_since(self, count: int) -> None:
        while len(self.known) > count:
            self.known.popitem()

    @contextmanager
    def perhaps(self) -> Iterator[None]:
        """What is read inside may not run."""
        known, learnt = len(self.known), len(self.learnt)
        yield
        self.forget_since(known)
        del self.learnt[learnt:]

    def is_typed(self, type_: Type) -> bool:
        """Whether an arbitrary value of a type is drawn from its range, and not from all."""
        return not type_.mathematical or self.unit.foresight.ranged

    def _bound(self, node: Node, value: Value, start: int) -> None:
        within = self.between(node, value.term, *value.type.limits)
        self.need_steps().add(start, "bounded", within)

    def arbitrary(self, node: Node, type_: Type) -> Value:
        start, typed = self.now, self.is_typed(type_)
        if type_ == BOOL:
            value = Value.of(self.truth(node, self.term(node, "flip")).term, BOOL)
        else:
            drawn = self.term(node, "any", type_.kind) if typed else self.term(node, "unknown")
            value = Value.of(drawn, type_)
        if self.steps is not None or (self.checked and not typed):
            value = self.held(node, value, start)
        if self.checked and not typed:
            self._bound(node, value, start)
        return value

    def held(self, node: Node, value: Value, start: int) -> Value:
        """The value as it is now, in a temporary variable."""
        name = self.need_steps().temporary()
        self.step(self.term(node, "assign", name, self.exact(value)), start)
        return Value(self.term(node, "var", name), value.type, value.holds)

    def step(self, expression: Term, start: int) -> None:
        self.need_steps().add(start, "eval", expression)

    def content(self, node: Node, variable: Variable, start: int) -> Value:
        """What a variable holds when the term is evaluated."""
        name, type_ = variable.name, variable.type
        value = Value.of(self.term(node, "var", name), type_)
        if variable.filled or name in self.known:
            return value
        if self.is_typed(type_):
            value = Value.of(self.term(node, "read", name, type_.kind), type_)
            if self.checked and self.steps is not None:
                # So that it is drawn in the same order as where overflow is not checked.
                self.step(value.term, start)
        elif self.checked:
            self._bound(node, value, start)
        return value

    def is_clobbered(self, variable: Variable) -> bool:
        return self.steps is not None and variable.name in self.steps.clobbered

    def read(self, node: Node, variable: Variable) -> Value:
        start = self.now
        value = self.content(node, variable, start)
        self.uses.read(variable.name)
        self.learnt.append(variable.name)
        return self.held(node, value, start) if self.is_clobbered(variable) else value

    def write(self, node: Node, variable: Variable, value: Value, start: int, used: bool) -> Value:
        """The value has the variable's type."""
        self.learnt.append(variable.name)
        if used and self.is_clobbered(variable):
            value = self.held(node, value, start)
        assignment = self.term(node, "assign", variable.name, self.exact(value))
        if self.steps is None:
            return Value.of(assignment, variable.type)
        self.step(assignment, start)
        if used and self.is_clobbered(variable):
            return value
        return Value.of(self.term(node, "var", variable.name), variable.type)
