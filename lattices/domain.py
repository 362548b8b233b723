"""The one protocol of abstract domains."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

A = TypeVar("A")

# Gives an integer between two bounds, both included. Smaller answers make simpler samples.
Draw = Callable[[int, int], int]
Changes = str | Mapping[Any, Any]


class Unsupported(NotImplementedError):
    """A domain lacks an optional operation."""

    def __init__(self, domain: object, operation: str) -> None:
        super().__init__(f"the domain {type(domain).__name__} has no {operation}")


class ReadError(ValueError):
    """Text that is no element of a domain; `offset` is where in the text it goes wrong."""

    def __init__(self, message: str, offset: int = 0) -> None:
        super().__init__(message)
        self.offset = offset


@dataclass(frozen=True)
class Hints:
    """What a piece of program mentions. Hints steer precision and never decide soundness."""

    numbers: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    extra: tuple[Any, ...] = ()  # Whatever a language's own domain asked to be told.
    bounds: tuple[int, ...] = ()  # Thresholds for widening that are taken as they are, not ±1.


NO_HINTS = Hints()


class Domain(Protocol[A]):
    """A partial order with ⊥, whose elements denote sets of concrete values through γ.

    Elements are immutable and hashable, and `==` holds only between elements with the same γ.
    Checking a proof needs the abstract members alone. Subclass this to inherit the rest, which
    fall back on something sound or raise `Unsupported`.
    """

    @property
    @abstractmethod
    def bottom(self) -> A:
        """The least element; γ(bottom) is empty."""

    @abstractmethod
    def leq(self, a: A, b: A) -> bool:
        """a ⊑ b, which implies γ(a) ⊆ γ(b)."""

    @abstractmethod
    def read(self, text: str) -> A:
        """The element that the whole text denotes, or a `ReadError`."""

    @abstractmethod
    def show(self, a: A) -> str:
        """One line that `read` takes back to `a`."""

    def changes(self, a: A, b: A) -> Changes:
        """What makes `b` of `a`: its text, or the changes to the parts that differ, by key."""
        return self.show(b)

    def changed(self, a: A, changes: Changes) -> A:
        """`a` after some `changes`. It keeps a certificate small when its states are large."""
        if not isinstance(changes, str):
            raise ReadError("this part cannot be changed by key; give its whole text in quotes")
        return self.read(changes)

    def is_bottom(self, a: A) -> bool:
        return self.leq(a, self.bottom)

    def contains(self, a: A, value: Any) -> bool:
        """value ∈ γ(a)."""
        raise Unsupported(self, "membership test")

    def abstract(self, value: Any) -> A:
        """The best element whose γ holds a concrete value."""
        raise Unsupported(self, "abstraction of a concrete value")

    def join(self, a: A, b: A) -> A:
        """An upper bound of both, the least where the domain can give it."""
        if self.leq(a, b):
            return b
        if self.leq(b, a):
            return a
        raise Unsupported(self, "join")

    def meet(self, a: A, b: A) -> A:
        """An element whose γ holds γ(a) ∩ γ(b)."""
        return b if self.leq(b, a) else a

    def widen(self, a: A, b: A, hints: Hints = NO_HINTS) -> A:
        """An upper bound of both. Under fixed hints, repeated widening becomes stationary."""
        raise Unsupported(self, "widening")

    def narrow(self, a: A, b: A) -> A:
        """For b ⊑ a, an element between them. Repeated narrowing becomes stationary."""
        return a

    def uncovered(self, a: A, parts: Sequence[A]) -> A | None:
        """None only if γ(a) ⊆ ⋃ γ(parts); otherwise a piece of `a` that the parts miss.

        This is the cover test, on which state splitting rests. It is never a test against the
        join. The library's domains are exact; this fallback knows covers by one part only.
        The checker confirms a None with `cut`.
        """
        if self.is_bottom(a) or any(self.leq(a, part) for part in parts):
            return None
        return a

    def covers(self, a: A, parts: Sequence[A]) -> bool:
        return self.uncovered(a, parts) is None

    def cut(self, a: A, b: A) -> Sequence[A]:
        """For a ⋢ b, pieces that make up `a`, parted along an edge of `b`; the nearest comes last.

        The checker confirms covers with it, and combinators find them. Both trust that the
        pieces leave nothing of `a` out. `(a,)` says that no cut is known, and `()` that `b` is of
        no use in covering `a` or any piece of it.
        """
        return (a,)

    def split_at(self, a: A, number: int) -> Sequence[A]:
        """A proposed cover by what is below, at and above a number; it may have under two parts."""
        return ()

    def splits(self, a: A, hints: Hints = NO_HINTS) -> Iterator[Sequence[A]]:
        """Proposed covers of `a` by strictly smaller elements, the most promising first.

        Without hints, splitting the parts again and again reaches the least elements of a finite
        domain. Nobody trusts a proposal: it goes through `uncovered`.
        """
        return iter(())

    def weaker(self, a: A, hints: Hints = NO_HINTS) -> Iterator[A]:
        """Proposed elements above `a` that say less, the boldest first, to shorten invariants."""
        return iter(())

    def landmarks(self, a: A) -> Hints:
        """What `a` mentions: cutting at these tells what is in `a` from what is not."""
        return NO_HINTS

    def tied(self, a: A) -> Sequence[str]:
        """The variables that `a` relates to others, if it says less while one is undefined."""
        return ()

    def sample(self, draw: Draw) -> A:
        """Some element, for testing."""
        raise Unsupported(self, "way to sample its elements")

    def member(self, a: A, draw: Draw) -> Any:
        """Some concrete value in γ(a), for an `a` that is not ⊥."""
        raise Unsupported(self, "way to sample concrete values")
