"""The sorts and constructors that programs are made of, alike for both notations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from rules.skeletons import SkeletalSemantics
from rules.terms import Term

# The argument numbers that lead from a term to a part of it.
Path = tuple[int, ...]


class Shape(NamedTuple):
    """A constructor of a sort, with the sorts of its arguments."""

    sort: str
    constructor: str
    arguments: tuple[str, ...]


# An argument of a shape, by its index.
Slot = tuple[Shape, int]


class Occurrence(NamedTuple):
    """A term or a base term inside a program. The program itself has no slot."""

    path: Path
    sort: str
    value: Any
    slot: Slot | None


class Signature:
    """It keeps the shapes that finite terms can have. `bases` are the sorts of base terms."""

    def __init__(self, shapes: Iterable[Shape], bases: Iterable[str]) -> None:
        given, self.bases = list(shapes), dict.fromkeys(bases)
        self.least = dict.fromkeys(self.bases, 0)  # The constructors in a sort's smallest term.
        while better := {
            shape.sort: size
            for shape in given
            if all(argument in self.least for argument in shape.arguments)
            and (size := self.size(shape)) < self.least.get(shape.sort, size + 1)
        }:
            self.least |= better
        self.shapes: dict[str, list[Shape]] = {}
        finite = (s for s in given if all(argument in self.least for argument in s.arguments))
        for shape in sorted(finite, key=lambda shape: (self.size(shape), len(shape.arguments))):
            self.shapes.setdefault(shape.sort, []).append(shape)

    def size(self, shape: Shape) -> int:
        """The constructors in its smallest term."""
        return 1 + sum(self.least[argument] for argument in shape.arguments)

    @cached_property
    def shape(self) -> Mapping[tuple[str, str], Shape]:
        """By sort and constructor."""
        return {(s.sort, s.constructor): s for shapes in self.shapes.values() for s in shapes}

    def only(self, wanted: Callable[[Shape], bool]) -> Signature:
        return Signature(filter(wanted, self.shape.values()), self.bases)

    def inside(self, sort: str) -> list[str]:
        """A sort, and those of all that its terms may hold."""
        found = [sort]
        for outer in found:
            arguments = (a for shape in self.shapes.get(outer, ()) for a in shape.arguments)
            found += [argument for argument in dict.fromkeys(arguments) if argument not in found]
        return found

    def parts(self, term: Any, sort: str, most: int) -> list[Occurrence] | None:
        """The outermost first. None if the term is not of this sort, or has too many parts."""
        found = [Occurrence((), sort, term, None)]
        for path, own, value, _ in found:
            if own in self.bases:
                continue
            shape = self.shape.get((own, value.constructor)) if type(value) is Term else None
            if shape is None or len(shape.arguments) != len(value.args) or len(found) > most:
                return None
            for index, (inner, arg) in enumerate(zip(shape.arguments, value.args, strict=True)):
                found.append(Occurrence((*path, index), inner, arg, (shape, index)))
        return found

    def slots(self, sort: str) -> Iterator[Slot]:
        """Where the terms of a sort hold base terms."""
        for inner in self.inside(sort):
            for shape in self.shapes.get(inner, ()):
                yield from ((shape, n) for n, a in enumerate(shape.arguments) if a in self.bases)


def skeletal_signature(semantics: SkeletalSemantics) -> Signature:
    shapes = [Shape(c.sort, c.name, c.arguments) for c in semantics.constructors]
    arguments = (argument for shape in shapes for argument in shape.arguments)
    return Signature(shapes, (a for a in arguments if a not in semantics.program_sort))


def replaced(term: Any, path: Sequence[int], part: Any) -> Any:
    """A term with another part at a path."""
    spine = [term]
    for index in path[:-1]:
        spine.append(spine[-1].args[index])
    for outer, index in zip(reversed(spine), reversed(path), strict=False):
        part = Term(outer.constructor, (*outer.args[:index], part, *outer.args[index + 1 :]))
    return part
