"""Checked Skel, made first-order: closures are constructors, and every variable is bound once.

Values and patterns are those of Datalog. A variable is called `name#number`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rules.patterns import Compound, Const, Pattern, variables
from rules.skel.scopes import Names, Val
from rules.skel.types import Type, tuple_constructor
from rules.terms import Term
from rules.text.places import Place


@dataclass(frozen=True, eq=False)
class Return:
    value: Pattern


@dataclass(frozen=True, eq=False)
class Call:
    """A call with all its inputs. `types` are the callee's type arguments."""

    relation: str
    inputs: tuple[Pattern, ...]
    place: Place
    types: tuple[Type, ...] = ()


@dataclass(frozen=True, eq=False)
class Case:
    pattern: Pattern
    body: Block
    place: Place


@dataclass(frozen=True, eq=False)
class Match:
    """The first case that fits."""

    subject: Pattern
    cases: tuple[Case, ...]
    place: Place


@dataclass(frozen=True, eq=False)
class Branch:
    """Every body. One with a single body may be shared, by the choices of an or-pattern."""

    bodies: tuple[Block, ...]
    place: Place


Computation = Return | Call | Match | Branch


@dataclass(frozen=True, eq=False)
class Binding:
    """Matches the outputs of a computation. Only a filter has none or several, as variables."""

    outputs: tuple[Pattern, ...]
    computation: Computation
    place: Place


class Block:
    """Steps, then a computation with one output. `free` are the variables that it needs."""

    __slots__ = ("free", "last", "steps")

    def __init__(self, steps: Sequence[Binding], last: Computation) -> None:
        self.steps = tuple(steps)
        self.last = last
        computations = [*(step.computation for step in steps), last]
        used = (name for computation in computations for name in free_in(computation))
        self.free = without(used, [output for step in steps for output in step.outputs])


def free_in(computation: Computation) -> tuple[str, ...]:
    match computation:
        case Return(value):
            names = list(variables(value))
        case Call(_, inputs):
            names = list(variables(*inputs))
        case Match(subject, cases):
            names = list(variables(subject))
            names += (name for case in cases for name in without(case.body.free, [case.pattern]))
        case Branch(bodies):
            names = [name for body in bodies for name in body.free]
    return tuple(dict.fromkeys(names))


def without(names: Iterable[str], patterns: Sequence[Pattern]) -> tuple[str, ...]:
    bound = set(variables(*patterns))
    return tuple(name for name in dict.fromkeys(names) if name not in bound)


def stem(variable: str) -> str:
    return variable.partition("#")[0]


def build(constructor: str, args: Sequence[Pattern], place: Place | None = None) -> Pattern:
    """A value. A closed one is a constant, and so may be of any depth."""
    values = tuple(arg.value for arg in args if isinstance(arg, Const))
    if len(values) == len(args):
        return Const(Term(constructor, values, place))
    return Compound(constructor, tuple(args))


def tupled(items: Sequence[Pattern]) -> Pattern:
    return items[0] if len(items) == 1 else build(tuple_constructor(len(items)), items)


def opened(value: Pattern) -> Pattern:
    """A value whose constructor is known, as a `Compound`."""
    if isinstance(value, Const) and type(value.value) is Term:
        return Compound(value.value.constructor, tuple(map(Const, value.value.args)))
    return value


@dataclass(frozen=True, eq=False)
class Definition:
    """One case of a relation. `name` is that of the value that it comes from.

    `higher_order` is the first construct in it that makes or calls a closure, and its place.
    """

    relation: str
    inputs: tuple[Pattern, ...]
    body: Block
    name: str
    place: Place
    higher_order: tuple[str, Place] | None = None


class Enumeration(NamedTuple):
    """A filter with no inputs, which yields every value of a type."""

    type: Type
    place: Place


@dataclass
class Unit:
    """What checking makes. `apply` is the relation that calls closures, with a case for each.

    `closures` gives, by constructor, the value that is partly applied or the function's place.
    """

    names: Names
    apply: str
    definitions: list[Definition] = field(default_factory=list)
    closures: dict[str, Val | Place] = field(default_factory=dict)
    partial: dict[tuple[str, int], str] = field(default_factory=dict)
    enumerations: dict[str, Enumeration] = field(default_factory=dict)

    def extension(self) -> Unit:
        """A unit for more definitions, which knows of this one and leaves it as it is."""
        known = dict(self.closures), dict(self.partial), dict(self.enumerations)
        return Unit(Names(*self.names.counts), self.apply, [], *known)
