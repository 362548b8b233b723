"""What names stand for. Two variables that are alive at once never share a name in the store."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Set
from contextlib import contextmanager
from typing import NamedTuple

from rules.text.errors import InputError, suggestion
from rules.text.places import Place

from .models import INT, Type
from .tokens import Outside, outside

# Nobody who writes one of these without declaring it means an arbitrary integer.
_STANDARD = re.compile(
    r"([SU]?CHAR|U?(SHRT|INT[0-9]*|L?LONG)|SIZE|RAND)_(MAX|MIN)|CHAR_BIT|NULL|EOF|__\w+__"
)


class Variable(NamedTuple):
    """`name` is its name in the store. A `filled` one has a value from its start."""

    name: str
    type: Type = INT
    constant: bool = False
    filled: bool = False


class Constant(NamedTuple):
    value: int
    type: Type = INT


class Alias(NamedTuple):
    """A name for a type."""

    type: Type
    constant: bool = False
    volatile: bool = False


class Foreign(NamedTuple):
    """What is outside the fragment may be declared, as in a header, and is refused when used.

    The refusal is at the use, unless a `place` is given.
    """

    cause: str
    place: Place | None = None


Meaning = Variable | Constant | Alias | Foreign


class Scopes:
    """`reserved` names are those of the start state and the globals, which no block may take.

    With `free`, a name that is not declared is a variable of the start state, and is noted there.
    """

    def __init__(self, visible: dict[str, Meaning], reserved: Set[str], free: set[str] | None):
        self.reserved, self.free = reserved, free
        self._visible = ChainMap(visible)
        self._alive = {v.name: None for v in visible.values() if isinstance(v, Variable)}

    def snapshot(self) -> dict[str, Meaning]:
        return dict(self._visible)

    @contextmanager
    def block(self) -> Iterator[None]:
        self._visible, count = self._visible.new_child(), len(self._alive)
        try:
            yield
        finally:
            self._visible = self._visible.parents
            while len(self._alive) > count:
                self._alive.popitem()

    def bind(self, name: str, meaning: Meaning, place: Place, again: bool = False) -> None:
        """With `again`, the name may have been given this very meaning before."""
        before = self._visible.maps[0].get(name)
        if before is not None and not (again and before == meaning):
            differently = ", in different ways" * again
            raise InputError(f"{name} is declared twice in this scope{differently}", place)
        if "$" in name and isinstance(meaning, Variable):
            raise outside("`$` in a name", place)
        self._visible[name] = meaning

    def fresh(self, name: str, outermost: bool = False) -> str:
        """A name in the store for a new variable. Main's outermost ones are the start state's."""
        while name in self._alive or (name in self.reserved and not outermost):
            name += "'"
        self._alive[name] = None
        return name

    def get(self, name: str) -> Meaning | None:
        return self._visible.get(name)

    def find(self, name: str, place: Place) -> Variable | Constant | Alias:
        if isinstance(found := self.get(name), Foreign):
            raise Outside(found.cause, found.place or place)
        if found is not None:
            return found
        if self.free is None or "$" in name or _STANDARD.fullmatch(name):
            raise InputError(f"{name} is not declared{suggestion(name, self._visible)}", place)
        self.free.add(name)
        return Variable(name)
