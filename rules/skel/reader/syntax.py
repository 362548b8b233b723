"""Skel as it is written. Terms and skeletons share one tree, and patterns reuse its nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rules.text.places import Place

TUPLE, ARROW = "(,)", "->"


@dataclass(frozen=True, eq=False)
class Node:
    place: Place


@dataclass(frozen=True, eq=False)
class TypeSyntax(Node):
    """`name<args>`, where the name may also be `TUPLE` or `ARROW`."""

    name: str
    args: tuple[TypeSyntax, ...] = ()


@dataclass(frozen=True, eq=False)
class Name(Node):
    """`x` or `module::x<types>`. In a pattern it binds, unless it is `_`."""

    name: str
    types: tuple[TypeSyntax, ...] | None = None


@dataclass(frozen=True, eq=False)
class Construct(Node):
    constructor: Name
    argument: Node | None = None


@dataclass(frozen=True, eq=False)
class Tuple(Node):
    items: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Record(Node):
    """`(f = a, g = b)`, or with a base the update `base <- (f = a)`."""

    fields: tuple[tuple[Name, Node], ...]
    base: Node | None = None


@dataclass(frozen=True, eq=False)
class Annotated(Node):
    inner: Node
    type: TypeSyntax


@dataclass(frozen=True, eq=False)
class Either(Node):
    """The pattern `p | q`."""

    choices: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Project(Node):
    """`record.field`, or `tuple.1`."""

    inner: Node
    field: Name


@dataclass(frozen=True, eq=False)
class Function(Node):
    parameter: Node
    body: Node


@dataclass(frozen=True, eq=False)
class Apply(Node):
    function: Node
    arguments: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Match(Node):
    subject: Node
    cases: tuple[tuple[Node, Node], ...]


@dataclass(frozen=True, eq=False)
class Branch(Node):
    bodies: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Exists(Node):
    """Any value of a type: what `let p : type in` binds."""

    type: TypeSyntax


@dataclass(frozen=True, eq=False)
class Let(Node):
    """`let pattern =binder bound in`, or with no pattern `bound ;binder`."""

    pattern: Node | None
    bound: Node
    binder: Name | None = None


@dataclass(frozen=True, eq=False)
class Chain(Node):
    lets: tuple[Let, ...]
    last: Node


@dataclass(frozen=True, eq=False)
class Literal(Node):
    """An integer or a string: a value of an unspecified type, in a program."""

    value: Any


@dataclass(frozen=True, eq=False)
class Collection(Node):
    """`[a, b]`, or `{k: v}` with keys and values alternating: a literal with parts."""

    items: tuple[Node, ...]
    is_map: bool


@dataclass(frozen=True, eq=False)
class Verbatim(Node):
    """Text that only its reader understands: `$t`, or an abstract base term such as `[0, inf]`."""


@dataclass(frozen=True, eq=False)
class TypeDeclaration(Node):
    """An alias, a variant or a record; with none of the three, an unspecified type."""

    name: str
    parameters: tuple[Name, ...]
    alias: TypeSyntax | None = None
    constructors: tuple[tuple[Name, TypeSyntax], ...] = ()
    fields: tuple[tuple[Name, TypeSyntax], ...] = ()


@dataclass(frozen=True, eq=False)
class ValDeclaration(Node):
    """Its parameters are `Function`s around the body. An unspecified value has no body."""

    name: str
    parameters: tuple[Name, ...]
    type: TypeSyntax
    body: Node | None
    signature: Place


@dataclass(frozen=True, eq=False)
class BinderDeclaration(Node):
    name: str
    function: Name


@dataclass(frozen=True, eq=False)
class Import(Node):
    """`require name`, or `open name`, after which its names need no prefix."""

    name: str
    opened: bool


Declaration = TypeDeclaration | ValDeclaration | BinderDeclaration | Import


def is_constructor(name: str) -> bool:
    return name.rpartition("::")[2][0].isupper()
