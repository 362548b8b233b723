"""Values that grow, such as lists and closures, folded by where they were built.

A `Place` is the set of all that is ever put at one position: the nonterminal of a grammar of
values. The children of a container go to places that depend only on its kind, as in 0-CFA.
Tuples of many sizes, such as a stack, become ropes, whose items all go to one place.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Formula, compare
from fixpoint.symbolic.integers import Polynomial, Variable, now
from fixpoint.symbolic.paths import Fork, Path
from fixpoint.symbolic.values import (
    ABSENT,
    UNORDERED,
    Choice,
    Deferred,
    Rope,
    Text,
    Unknown,
    built,
    options_of,
)
from rules.terms import Term

# A place that holds more kinds of value than this, program text aside, holds anything.
MAX_KINDS = 40
# Likewise one that holds maps of more sizes than this, which may never end. Tuples become ropes.
MAX_SIZES = 4
ABSENT_CODE = -1  # Among the options of a choice: see `Shapes.code`.


@dataclass(eq=False)
class Place:
    """`name` says which value was folded. `relation` holds its integers, if it has any."""

    name: str
    relation: Relation | None = None
    atoms: dict[Hashable, Any] = field(default_factory=dict)
    containers: dict[Hashable, tuple[Any, dict[Any, Any]]] = field(default_factory=dict)
    anything: bool = False
    optional: int | None = None  # If it is an entry that a map may lack, its code in a choice.
    items: Place | None = None  # If it holds ropes, the place of their items.
    in_rope: bool = False

    def member(self) -> Any:
        """Some one of its values, or none at all if it is optional."""
        if self.optional is None:
            return Folded(self)
        return Choice(Variable().value, {ABSENT_CODE: ABSENT, self.optional: Folded(self)})


class Folded(Deferred):
    """Some one value of a place."""

    def __init__(self, place: Place) -> None:
        self.place, self.serial = place, now()
        self._tag, self._integer = Variable().value, Variable().value
        self._tests: dict[Hashable, Formula] = {}  # That the value is of a kind.
        self._containers: dict[Hashable, Any] = {}

    def opened(self, fork: Fork) -> Any:
        """Each look sees the same value, as the tag and the children are made only once."""
        place = self.place
        if place.anything:
            return Unknown(f"{place.name} grows, and was folded")
        kinds = [*place.atoms, *place.containers, *([int] if place.relation else [])]
        kinds += [Rope] if place.items else []
        for kind in kinds:  # The tag goes by the order in which they were first seen, as they grow.
            if kind not in self._tests:
                self._tests[kind] = compare(self._tag, "=", len(self._tests))
        kind = kinds[fork.choose([self._tests[k] for k in kinds]) if len(kinds) != 1 else 0]
        if place.relation and kind is int:
            fork.choose([place.relation([self._integer])])
            return self._integer
        if kind is Rope:
            return Rope((), place.items, self._integer, ())
        if kind in place.atoms:
            return place.atoms[kind]
        if kind not in self._containers:
            head, children = place.containers[kind]
            new = {x: c.member() if type(c) is Place else c for x, c in children.items()}
            self._containers[kind] = built(head, new)
        return self._containers[kind]


class Folder:
    """`changes` counts what the places have gained: what was unfolded before one is outdated."""

    def __init__(
        self, text: Text, emit: Callable[[Clause], None], code: Callable[[Any], int]
    ) -> None:
        self.text, self._emit, self._code = text, emit, code
        self.changes = 0
        self.shared: Relation | None = None  # If it is set, it holds the integers of all places.
        self._children: dict[Hashable, dict[Any, Any]] = {}

    def fold(self, value: Any, place: Place, path: Path) -> Any:
        """Put a value in a place, and give what then stands for it."""
        optional = any(option is ABSENT for option in options_of(value))
        whole, stack = value, [(value, place, path)]
        while stack:
            value, into, at = stack.pop()
            if into.anything and type(value) is not Choice and value is not ABSENT:
                continue
            before = self._size(into)
            if type(value) is Choice:
                ways = (
                    (o, at.assume(compare(value.tag, "=", c))) for c, o in value.options.items()
                )
                stack += [(option, into, way) for option, way in ways if way]
            elif value is ABSENT:
                into.optional = self._code(Folded(into))
            elif type(value) is Folded:
                self._include(value.place, into, at)
            elif type(value) in (int, Polynomial):
                self._emit(Clause(Path(at), self._relation(into)([value])))
            elif type(value) is Unknown:
                into.anything = True
            elif type(value) is Rope:
                self._include(value.items, items := self._items(into), at)
                stack += [(item, items, at) for item in (*value.front, *value.back)]
            elif type(value) is tuple and into.items:
                stack += [(item, into.items, at) for item in value]
            elif (parts := self.text.parts(value)) is None:
                into.atoms[self.text.atom(value)] = value
            else:
                # Program text says where a container was built, so it stays in its kind.
                kept = {x: c for x, c in parts.children.items() if c in self.text or x is UNORDERED}
                labels = frozenset(parts.children)
                kind: Any = parts.kind, labels, *(kept.items() if not parts.is_map else ())
                if kind not in self._children:
                    self._children[kind] = {x: Place(place.name) for x in parts.children}
                    self._children[kind] |= {UNORDERED: None} if parts.is_map else kept
                children = self._children[kind]
                into.containers[kind] = parts.kind, children
                stack += [
                    (child, children[label], at)
                    for label, child in parts.children.items()
                    if type(children[label]) is Place
                ]
            if len({kind for kind, _ in into.containers.values() if kind[0] is tuple}) > MAX_SIZES:
                self._items(into)
            into.anything |= self._overflows(into)
            self.changes += self._size(into) != before
        if place.items and not place.anything and type(whole) in (tuple, Rope):
            return Rope((), place.items, whole.size if type(whole) is Rope else len(whole), ())
        return place.member() if optional else Folded(place)

    def _items(self, place: Place) -> Place:
        """Have a place keep tuples as ropes from now on. Ropes inside them share their place."""
        if place.items is None:
            place.items = place if place.in_rope else Place(place.name, in_rope=True)
            place.containers = {k: c for k, c in place.containers.items() if c[0][0] is not tuple}
        return place.items

    def _relation(self, place: Place) -> Relation:
        if place.relation is None:
            place.relation = self.shared or integers_of(place)
        return place.relation

    def _include(self, part: Place, whole: Place, path: Path) -> None:
        if part is not whole:
            before = self._size(whole)
            if part.items and (part.items, self._items(whole)) != (part, whole):
                self._include(part.items, self._items(whole), path)  # At most two deep.
            whole.atoms |= part.atoms
            whole.containers |= part.containers
            whole.anything |= part.anything
            if part.relation and part.relation is not self._relation(whole):
                integer = [Variable().value]
                self._emit(
                    Clause(Path(path, part.relation(integer)), self._relation(whole)(integer))
                )
            self.changes += self._size(whole) != before

    def _size(self, place: Place) -> tuple[Any, ...]:
        kinds = len(place.atoms), len(place.containers)
        return kinds, place.relation, place.anything, place.optional, place.items

    def _overflows(self, place: Place) -> bool:
        atoms = sum(atom not in self.text for atom in place.atoms.values())
        numbered = sum(
            kind[0] is not Term and kind[1:2] != (len(labels),) and not all(map(_is_name, labels))
            for kind, labels in place.containers.values()
        )
        plain = sum(len(kind) == 2 for kind in place.containers)  # type: ignore[arg-type]
        return atoms + plain > MAX_KINDS or numbered > MAX_SIZES


def integers_of(place: Place) -> Relation:
    return Relation("folded", [Variable("N")], order=now(), result=(place,))


def _is_name(label: Any) -> bool:
    return type(label) is str or label is UNORDERED
