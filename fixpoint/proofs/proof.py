"""What became of a proof file's triples, whatever their domain."""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from fixpoint.loading.language import Language
from fixpoint.search.counterexamples.search import Counterexample
from rules.terms import Term
from rules.text.errors import located
from rules.text.places import Place

Status = Literal["proved", "not proved", "false"]


class AnyTriple(Protocol):
    """It is hashable. It has a `place` if a user wrote it."""

    @property
    def term(self) -> Term: ...

    @property
    def place(self) -> Place | None: ...


T = TypeVar("T", bound=AnyTriple)


class Remark(NamedTuple):
    """Unreachable code, or a place that may get stuck."""

    place: Place | None
    message: str

    def __str__(self) -> str:
        return located(self.message, self.place)


class Vacuity(NamedTuple):
    """A proved goal's term gives no result at all, so any result would have been proved.

    `stuck` has where its runs stop; it is empty if there is no run. Unless it is `certain` that
    every run gets stuck, some may go on for ever instead.
    """

    stuck: Sequence[Remark]
    certain: bool


@dataclass(frozen=True, kw_only=True)
class Proof(Generic[T]):
    """`candidates` are the file's own, goals included. `kept` is all that a checker accepted.

    `dropped` gives the round in which each triple fell, and `founded` holds the goals that are
    known to have no infinite run. `caveats` say why a proved goal may say less than it seems to,
    and `warnings` are for the end of the report. If it is `unconfirmed`, the proof took a domain's
    word for a cover.
    """

    language: Language
    candidates: Sequence[T]
    goals: Sequence[T]
    kept: Collection[T]
    dropped: Mapping[T, int]
    founded: Container[T] = ()
    counterexamples: Mapping[T, Counterexample] = field(default_factory=dict)
    vacuities: Mapping[T, Vacuity] = field(default_factory=dict)
    caveats: Mapping[T, Sequence[str]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    unconfirmed: bool = False

    @property
    def proved(self) -> bool:
        return self.status(self.goals) == "proved"

    def status(self, goals: Iterable[T]) -> Status:
        """It is "false" only with a counterexample."""
        failed = [goal for goal in goals if goal not in self.kept]
        if any(goal in self.counterexamples for goal in failed):
            return "false"
        return "not proved" if failed else "proved"

    def fallen(self) -> list[T]:
        """The file's own candidates that were dropped, round by round."""
        written = set(self.candidates)
        return [triple for triple in self.dropped if triple in written]
