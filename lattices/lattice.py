"""What the library's domains have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, TypeVar

from lattices import cover
from lattices.domain import Domain, Hints, Unsupported
from lattices.doubts import is_doubtful
from lattices.text import BOTTOM_WORDS, Mismatch, Span

A = TypeVar("A")


class Lattice(Domain[A]):
    """A domain whose cover test comes from `cut`, and which spells ⊥ `bottom`."""

    expected = "a value"  # What the notation looks like, for messages.

    @abstractmethod
    def parse(self, span: Span) -> A | None:
        """`read`, but for `bottom`. None says that the text is in another notation."""

    @abstractmethod
    def format(self, a: A) -> str:
        """`show`, but for ⊥."""

    def read(self, text: str) -> A:
        span = Span(text).part()
        element = self.bottom if span.text in BOTTOM_WORDS else self.parse(span)
        if element is None:
            raise Mismatch(self.expected, span)
        return element

    def show(self, a: A) -> str:
        return BOTTOM_WORDS[0] if self.is_bottom(a) else self.format(a)

    def is_bottom(self, a: A) -> bool:
        return a == self.bottom

    def uncovered(self, a: A, parts: Sequence[A]) -> A | None:
        return cover.uncovered(self, a, parts)

    def union(self, span: Span, parts: Sequence[A], bound: A | None = None) -> A:
        """The element that alternatives at `span` denote: an upper bound that holds no more.

        Reading `0 or 5` as [0, 5] would prove another claim than the one written.
        """
        try:
            whole = join_all(self, parts) if bound is None else bound
        except Unsupported as error:
            raise span.error(f"this union cannot be read, as {error}") from None
        if not self.covers(whole, parts) or (
            has_own_cover_test(self) and is_doubtful(self, whole, parts)
        ):
            raise span.error(
                f"this domain cannot say this union; the nearest is {self.show(whole)}"
            )
        return whole

    def foreign(self, value: Any) -> ValueError:
        """What `abstract` raises on a value of another kind."""
        return ValueError(f"expected {self.expected}, found a {type(value).__name__}")


def has_own_cover_test(domain: Domain[A]) -> bool:
    """Whether its `uncovered` is anything but the search for a tree of cuts."""
    return getattr(domain.uncovered, "__func__", None) is not Lattice.uncovered


def join_all(domain: Domain[A], elements: Iterable[A]) -> A:
    return reduce(domain.join, elements, domain.bottom)


def merged(hints: Iterable[Hints]) -> Hints:
    """All that several hints mention, in order and without repeats."""
    every = list(hints)
    return Hints(
        tuple(dict.fromkeys(number for one in every for number in one.numbers)),
        tuple(dict.fromkeys(name for one in every for name in one.names)),
        tuple(extra for one in every for extra in one.extra),
    )
