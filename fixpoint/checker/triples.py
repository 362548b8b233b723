"""Abstract triples, and the two kinds of abstract value that belong to no domain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rules.terms import Term, same
from rules.text.places import Place


def equal(a: Any, b: Any) -> bool:
    """`==` first, because it is quick to refuse; then `same`, because 1 is not true."""
    return a is b or (a == b and same(a, b))


class Triple:
    """`state ⊢ term ⇓ result`. Immutable. `place` plays no part in equality."""

    __slots__ = ("_hash", "place", "result", "state", "term")
    __match_args__ = ("state", "term", "result")

    def __init__(self, state: Any, term: Term, result: Any, place: Place | None = None) -> None:
        self.state = state
        self.term = term
        self.result = result
        self.place = place
        self._hash = hash((state, term, result))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is Triple
            and self.term == other.term
            and equal(self.state, other.state)
            and equal(self.result, other.result)
        )

    def __repr__(self) -> str:
        return f"Triple({self.state!r}, {self.term!r}, {self.result!r})"


@dataclass(frozen=True)
class AbstractBase:
    """A base term that stands for all those in γ(element), as in `x := [0, 9]`."""

    sort: str
    element: Any


@dataclass(frozen=True)
class Apart:
    """The union of several values, kept apart because their domain cannot join them.

    It arises only inside a skeleton, never in a triple. No alternative is ⊥.
    """

    alternatives: tuple[Any, ...]


def alternatives(value: Any) -> tuple[Any, ...]:
    return value.alternatives if type(value) is Apart else (value,)
