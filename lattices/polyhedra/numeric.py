"""What a domain of integer variables offers to the filters of a language."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from lattices.bounds import Bounds
from lattices.domain import NO_HINTS, Hints
from lattices.lattice import Lattice, join_all
from lattices.polyhedra.linear import Linear, variable, zero
from rules.text.formulas import Numerals

A = TypeVar("A")


class Numeric(Lattice[A]):
    """Sets of valuations of all names. A name that an element does not mention is arbitrary.

    A concrete value is a map from names to integers. One that lacks a name stands for all the
    values of that name, and is in γ only if they all are. Samples speak of the names in `keys`.
    `numerals` reads the numbers of a language that does not spell them all in decimal.
    """

    top: A

    def __init__(
        self, keys: Sequence[str] = ("x", "y", "z"), numerals: Numerals | None = None
    ) -> None:
        self.keys = keys
        self.numerals = numerals

    @abstractmethod
    def names(self, a: A) -> frozenset[str]:
        """The names that an element mentions."""

    @abstractmethod
    def assume(self, a: A, rows: Iterable[Linear]) -> A:
        """Holds the valuations of `a` where each row is at least 0."""

    @abstractmethod
    def assign(self, a: A, name: str, form: Linear) -> A:
        """Holds the valuations of `a` after `name := form`."""

    @abstractmethod
    def forget(self, a: A, names: Iterable[str]) -> A:
        """Holds the valuations of `a` with any values for some names."""

    @abstractmethod
    def bounds(self, a: A, form: Linear) -> Bounds:
        """Bounds on a form, in an element that is not ⊥."""

    def either(self, cases: Iterable[A]) -> A:
        """An upper bound of the cases of one operation, kept apart where the domain can."""
        return join_all(self, cases)

    def weaker(self, a: A, hints: Hints = NO_HINTS) -> Iterator[A]:
        yield self.top
        yield from (self.forget(a, [name]) for name in sorted(self.names(a)))

    def abstract(self, value: Any) -> A:
        if not isinstance(value, Mapping) or any(type(n) is not int for n in value.values()):
            raise self.foreign(value)
        rows = [row for name, n in value.items() for row in zero(variable(name).shifted(-n))]
        return self.assume(self.top, rows)

    def member_names(self, a: A) -> list[str]:
        """What a sampled member gives values to: all that other samples may ask of it."""
        names = self.names(a)
        plain = {name for name in names if name.isidentifier()}
        return sorted(names.union(self.keys) if plain <= set(self.keys) else names)
