"""The pieces of generated Python: operands, steps, and the matching of patterns.

Generated text holds only names that are made here. Users' names and values reach it as constants
of the namespace.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from types import CodeType
from typing import Any, NamedTuple

from rules.datalog.syntax import Literal, Rule
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.terms import Term, same

_constants = count()


class Unit(NamedTuple):
    """Code that defines `unit` in a namespace that holds its constants."""

    code: CodeType
    constants: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Site:
    """A literal that may refuse. It is `tentative` in a rule that is one of several tried.

    It is in the `guard` if no call comes before it.
    """

    literal: Literal
    rule: Rule | None
    tentative: bool = False
    guard: bool = True


class Operand(NamedTuple):
    """A Python expression. If it is `static`, its `value` is known while compiling."""

    text: str
    static: bool = False
    value: Any = None


class Test(NamedTuple):
    condition: str


class Bind(NamedTuple):
    """Assigns one name, or with `unpack` the parts of a tuple."""

    names: Sequence[str]
    expression: str
    unpack: bool = False


Step = Test | Bind
NEVER = Test("False")


def has_shape(value: Any, pattern: Compound) -> bool:
    return (
        type(value) is Term
        and value.constructor == pattern.constructor
        and len(value.args) == len(pattern.args)
    )


def as_tuple(texts: Sequence[str]) -> str:
    return f"({', '.join(texts)}{',' if len(texts) == 1 else ''})"


def as_statement(bind: Bind) -> str:
    return f"{as_tuple(bind.names) if bind.unpack else bind.names[0]} = {bind.expression}"


def as_condition(steps: Sequence[Step]) -> str:
    """One expression that takes the steps, and is true if every test passes."""

    def parts(step: Step) -> Iterator[str]:
        if isinstance(step, Test):
            yield step.condition
            return
        if step.unpack:
            yield f"(len({step.expression}) == {len(step.names)} or misshapen())"
        for index, name in enumerate(step.names):
            yield f"({name} := {step.expression}{f'[{index}]' if step.unpack else ''}) is {name}"

    return " and ".join(part for step in steps for part in parts(step)) or "True"


@dataclass
class Scope:
    """What is known at one point of a rule."""

    variables: dict[str, Operand] = field(default_factory=dict)
    # A pattern that was matched is not built again: that saves time, and keeps the term's place.
    matched: dict[Compound, Operand] = field(default_factory=dict)
    premises: list[str] = field(default_factory=list)

    def binds(self, pattern: Pattern) -> bool:
        if isinstance(pattern, Compound):
            return all(map(self.binds, pattern.args))
        return isinstance(pattern, Const) or pattern.name in self.variables

    def only(self, names: set[str]) -> Scope:
        return Scope(
            {name: operand for name, operand in self.variables.items() if name in names},
            {p: operand for p, operand in self.matched.items() if names >= {*variables(p)}},
            self.premises,
        )


class Names:
    """The variables and constants of one unit."""

    def __init__(self) -> None:
        self.constants: dict[str, Any] = {}
        self._locals = count()

    def local(self) -> str:
        return f"v{next(self._locals)}"

    def constant(self, value: Any) -> Operand:
        name = f"c{next(_constants)}"
        self.constants[name] = value
        return Operand(name, True, value)

    def build(
        self, pattern: Pattern, scope: Scope, steps: list[Step], within: Operand | None = None
    ) -> Operand:
        """A term that is built `within` a piece of program takes its place."""
        if isinstance(pattern, Var):
            return scope.variables[pattern.name]
        if isinstance(pattern, Const):
            return self.constant(pattern.value)
        if pattern in scope.matched:
            return scope.matched[pattern]
        args = [self.build(arg, scope, steps, within) for arg in pattern.args]
        if all(arg.static for arg in args) and (within is None or within.static):
            place = getattr(within and within.value, "place", None)
            return self.constant(Term(pattern.constructor, tuple(a.value for a in args), place))
        name, constructor = self.local(), self.constant(pattern.constructor).text
        where = f", getattr({within.text}, 'place', None)" if within else ""
        parts = as_tuple([arg.text for arg in args])
        steps.append(Bind([name], f"Term({constructor}, {parts}{where})"))
        return Operand(name)

    def match(self, pattern: Pattern, given: Operand, scope: Scope, steps: list[Step]) -> None:
        if pattern == WILDCARD:
            return
        if isinstance(pattern, Var) and pattern.name not in scope.variables:
            scope.variables[pattern.name] = given
        elif isinstance(pattern, Compound):
            self._match_compound(pattern, given, scope, steps)
        elif not ((other := self.build(pattern, scope, steps)).static and given.static):
            steps.append(Test(f"same({other.text}, {given.text})"))
        elif not same(other.value, given.value):
            steps.append(NEVER)

    def _match_compound(
        self, pattern: Compound, given: Operand, scope: Scope, steps: list[Step]
    ) -> None:
        if given.static and has_shape(given.value, pattern):
            parts = [self.constant(arg) for arg in given.value.args]
        else:
            parts = [Operand(self.local()) for _ in pattern.args]
            text, constructor = given.text, self.constant(pattern.constructor).text
            test = f"type({text}) is Term and {text}.constructor == {constructor}"
            steps.append(
                NEVER if given.static else Test(f"{test} and len({text}.args) == {len(parts)}")
            )
            if parts:
                steps.append(Bind([part.text for part in parts], f"{text}.args", unpack=True))
        for arg, part in zip(pattern.args, parts, strict=True):
            self.match(arg, part, scope, steps)
        if scope.binds(pattern):
            scope.matched[pattern] = given
