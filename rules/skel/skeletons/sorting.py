"""The sorts and the filters that reading a Skel file as skeletons calls for.

The type of an evaluation function's term is a program sort. A type that is computed is a flow
sort. Any other type inside a term is a base sort, and a type may be both base and flow.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rules.skel.evaluators import Evaluator
from rules.skel.limits import MAX_SORTS
from rules.skel.scopes import Names
from rules.skel.types import ARROW, Type
from rules.skeletons import BaseSort, FilterSignature, FlowSort, ProgramSort, Sort
from rules.text.errors import InputError
from rules.text.places import Place


class Obstacle(InputError):
    """A construct that has no place in skeletons."""

    def __init__(self, construct: str, place: Place | None) -> None:
        super().__init__(f"this file cannot be read as skeletons: {construct}", place)
        self.args = construct, place


@dataclass(frozen=True)
class Primitive:
    """A filter that the file does not declare: a step of building or matching data.

    `make` and `is` build and take apart a constructor, and `not` holds of any but `constructors`.
    `same` is the identity, also from a base sort to its flow sort. `fail` never holds.
    """

    kind: Literal["make", "is", "not", "same", "fail"]
    constructors: tuple[str, ...] = ()


@dataclass
class Sorting:
    """`flows` holds the keys of the types that are computed. It grows as the file is read."""

    evaluators: Sequence[Evaluator]
    flows: set[Hashable]
    names: Names
    sorts: dict[str, Sort] = field(default_factory=dict)
    types: dict[str, Type] = field(default_factory=dict)
    filters: dict[str, FilterSignature] = field(default_factory=dict)
    primitives: dict[str, Primitive] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._sort_names = Names()
        self._named: dict[Hashable, str] = {}
        self._programs = {evaluator.term.key for evaluator in self.evaluators}
        for evaluator in self.evaluators:
            place = evaluator.val.place
            ends = [self.computed(type, place) for type in (evaluator.state, evaluator.val.result)]
            name = self.sort(evaluator.term, False, place)
            self.sorts[name] = ProgramSort(name, *ends, place=place)

    def is_flow(self, sort: str) -> bool:
        return isinstance(self.sorts[sort], FlowSort)

    def is_program(self, sort: str) -> bool:
        return isinstance(self.sorts[sort], ProgramSort)

    def sort(self, type: Type, flowing: bool, place: Place) -> str:
        """The sort of a type: outside a term if `flowing`, and else inside one."""
        key = type.key
        flow = flowing and key in self.flows
        if (key, flow) not in self._named:
            for part in type.parts():
                if part.head is ARROW:
                    raise Obstacle(f"a value of type {type} holds a function", place)
                if part.head is None:
                    raise Obstacle("the type of this is not known: give its arguments", place)
            both = key in self.flows and not flow
            name = self._named[key, flow] = self._sort_names.fresh(type.word + "_term" * both)
            at = type.place or place
            self.sorts[name] = FlowSort(name, place=at) if flow else BaseSort(name, place=at)
            self.types[name] = type.known
        return self._named[key, flow]

    def computed(self, type: Type, place: Place) -> str:
        """The sort of a state, a result, or the output of a filter."""
        pending = [type]
        while pending:
            part = pending.pop()
            if (key := part.key) not in self.flows and key not in self._programs:
                self.flows.add(key)
                pending += (inner for name in part.constructors for inner in part.shape(name))
            if len(self.flows) > MAX_SORTS:
                raise Obstacle(f"it needs more than the limit of {MAX_SORTS:,} sorts", place)
        return self.sort(type, True, place)

    def parts(self, sort: str, constructor: str, place: Place) -> tuple[str, ...]:
        shape = self.types[sort].shape(constructor)
        return tuple(self.sort(type, self.is_flow(sort), place) for type in shape)

    def declared(self, signature: FilterSignature) -> None:
        if self.filters.setdefault(signature.name, signature) != signature:
            raise Obstacle(f"{signature.name} is used at two types", signature.place)

    def primitive(
        self, primitive: Primitive, inputs: Sequence[str], outputs: Sequence[str], place: Place
    ) -> str:
        """The name of a primitive at these sorts."""
        key = primitive, tuple(inputs), tuple(outputs)
        if key not in self._named:
            whole = (inputs if primitive.kind in ("is", "not") else outputs)[0]
            variant = self.types[whole].is_variant and primitive.constructors
            words = "_".join(primitive.constructors if variant else [whole]).replace("::", "_")
            name = self._named[key] = self.names.fresh(f"{primitive.kind}_{words}")
            self.filters[name] = FilterSignature(name, *key[1:], place=place)
            self.primitives[name] = primitive
        return self._named[key]
