"""What all parts of one reading of a file share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from rules.terms import Term
from rules.text.places import Place

from ..syntax import OVERFLOW
from .effects import Effects
from .models import Model, Type
from .scopes import Foreign, Meaning, Variable
from .tree import Node, Tree


class Signature(NamedTuple):
    """A function has no `definition` if it is only declared, or does just what its name says."""

    result: Type | Foreign
    parameters: tuple[Type | Foreign, ...]
    definition: Node | None = None
    visible: dict[str, Meaning] | None = None  # What the names mean where it is defined.


class Foresight(NamedTuple):
    """What only the whole program shows. A first reading finds it for the second.

    `free` are the undeclared variables of statements without `main`. A program is `ranged` if it
    can see the low bits of an `int`: then an arbitrary one must be one that the type holds.
    """

    free: frozenset[str] = frozenset()
    ranged: bool = False
    functions: Mapping[str, Effects] = {}


@dataclass
class Unit:
    """With `checked`, each signed operation asserts that it does not overflow."""

    tree: Tree
    model: Model
    checked: bool = False
    foresight: Foresight = field(default_factory=Foresight)
    functions: dict[str, Signature] = field(default_factory=dict)
    globals: dict[str, Variable | Foreign] = field(default_factory=dict)
    # The static variables of functions, each with the statement that initialises it.
    statics: dict[str, Term] = field(default_factory=dict)
    called: list[str] = field(default_factory=list)
    ranged: bool = False
    _labels: dict[tuple[int, str], str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def label(self, node: Node, place: Place, check: str = "") -> str:
        """`12:3`, then `12:3:2`: headers and macros can put many assertions at one position.

        `check` tells apart those that the reader adds to one node.
        """
        if (id(node), check) not in self._labels:
            position = f"{place.line}:{place.column}" + f":{OVERFLOW}" * bool(check)
            self._counts[position] += 1
            count = self._counts[position]
            self._labels[id(node), check] = position + f":{count}" * (count > 1)
        return self._labels[id(node), check]
