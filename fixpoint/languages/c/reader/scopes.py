"""Declarations and scopes. Two variables that are alive at once never share a name."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pycparser import c_ast

from rules.text.errors import InputError, suggestion
from rules.text.places import Place

from .helpers import is_int, type_words
from .preprocessor import CONSTANTS, outside
from .tree import Node

_KINDS = {
    c_ast.PtrDecl: "a pointer",
    c_ast.ArrayDecl: "an array",
    c_ast.Struct: "a struct",
    c_ast.Union: "a union",
    c_ast.Enum: "an enum",
}
# Nobody who writes one of these without declaring it means an arbitrary integer.
_STANDARD = re.compile(
    r"([SU]?CHAR|U?(SHRT|INT[0-9]*|L?LONG)|SIZE|RAND)_(MAX|MIN)|CHAR_BIT|NULL|EOF|__\w+__"
)


class Variable(NamedTuple):
    name: str
    boolean: bool = False
    constant: bool = False


def is_boolean(declarator: Node, place: Place) -> bool:
    """Whether a type is `_Bool` and not `int`. Any other type is refused."""
    words = type_words(declarator)
    if not words:
        kind = _KINDS.get(type(declarator)) or _KINDS.get(type(getattr(declarator, "type", None)))
        raise outside(kind or "this type", place)
    for qualifier in declarator.quals or ():
        if qualifier != "const":
            raise outside(f"`{qualifier}`", place)
    if not is_int(words) and words != {"_Bool"}:
        raise outside(f"the type `{' '.join(declarator.type.names)}`", place)
    return not is_int(words)


class Scopes:
    """`reserved` names are those of the start state, which no inner block may take.

    With `free`, a name that is not declared is a variable of the start state, and is noted there.
    """

    def __init__(self, reserved: set[str], free: set[str] | None) -> None:
        self.reserved = reserved
        self.free = free
        self._visible: ChainMap[str, Variable | None] = ChainMap()
        self._alive: set[str] = set()

    @contextmanager
    def block(self) -> Iterator[None]:
        self._visible = self._visible.new_child()
        yield
        self._alive -= {variable.name for variable in self._visible.maps[0].values() if variable}
        self._visible = self._visible.parents

    def declare(self, node: Node, place: Place, outermost: bool) -> Variable:
        boolean = is_boolean(node.type, place)
        if node.name in self._visible.maps[0]:
            raise InputError(f"{node.name} is declared twice in this scope", place)
        if "$" in node.name:
            raise outside("`$` in a name", place)
        name = node.name
        while name in self._alive or (name in self.reserved and not outermost):
            name += "'"
        self._alive.add(name)
        self._visible[node.name] = variable = Variable(name, boolean, "const" in node.quals)
        return variable

    def bar(self, name: str) -> None:
        """Declare a name that may not be used."""
        self._visible[name] = None

    def __contains__(self, name: str) -> bool:
        return name in self._visible

    def constant(self, name: str) -> int | None:
        """Statements without `main` have the constants of the standard headers."""
        return None if self.free is None or name in self else CONSTANTS.get(name)

    def find(self, name: str, place: Place) -> Variable:
        if name in self._visible:
            if (variable := self._visible[name]) is None:
                raise outside(f"`{name}`, a command-line parameter,", place)
            return variable
        if self.constant(name) is not None:
            raise InputError(f"{name} is a constant, unless it is declared as a variable", place)
        if self.free is None or "$" in name or _STANDARD.fullmatch(name):
            raise InputError(f"{name} is not declared{suggestion(name, self._visible)}", place)
        self.free.add(name)
        return Variable(name)
