"""Open terms: the arguments of Datalog atoms, and the terms of hooks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rules.terms import Term, same
from rules.text.layout import show

# Patterns are walked recursively, so readers refuse deeper ones. A deep closed term is a `Const`.
MAX_NESTING = 60


@dataclass(frozen=True)
class Var:
    """A variable. Every `_` is a different one, and binds nothing."""

    name: str


@dataclass(frozen=True, eq=False)
class Const:
    """Any hashable value, a closed `Term` included."""

    value: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Const) and same(self.value, other.value)

    def __hash__(self) -> int:
        return hash(self.value)


@dataclass(frozen=True)
class Compound:
    """Matches or builds a `Term`."""

    constructor: str
    args: tuple[Pattern, ...] = ()


Pattern = Var | Const | Compound
WILDCARD = Var("_")


def written(pattern: Pattern) -> str:
    """In constructor notation, as a `.skel` file has it."""
    if isinstance(pattern, Var):
        return pattern.name
    if isinstance(pattern, Const):
        return show(pattern.value)
    args = ", ".join(map(written, pattern.args))
    return f"{pattern.constructor}({args})" if args else pattern.constructor


def variables(*patterns: Pattern) -> Iterator[str]:
    """The names of the variables, from left to right, with repeats and without `_`."""
    for pattern in patterns:
        if isinstance(pattern, Compound):
            yield from variables(*pattern.args)
        elif isinstance(pattern, Var) and pattern != WILDCARD:
            yield pattern.name


def substitute(pattern: Pattern, replacements: Mapping[str, Pattern]) -> Pattern:
    match pattern:
        case Var(name):
            return replacements.get(name, pattern)
        case Compound(constructor, args):
            return Compound(constructor, tuple(substitute(arg, replacements) for arg in args))
    return pattern


def instantiate(pattern: Pattern, environment: Mapping[str, Any]) -> Any:
    """The value of a pattern whose variables are all bound."""
    if isinstance(pattern, Var):
        return environment[pattern.name]
    if isinstance(pattern, Const):
        return pattern.value
    return Term(pattern.constructor, tuple(instantiate(a, environment) for a in pattern.args))
