"""What an analysis gives, whatever its domain, and what it takes to be tried as one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fixpoint.proofs.outline import ProofLike
from fixpoint.proofs.proof import Remark
from fixpoint.search.counterexamples.search import Search
from fixpoint.search.partitioning import DEFAULT_PARTS
from fixpoint.support.limits import Budget
from rules.text.errors import InputError
from rules.text.places import Place


@dataclass(frozen=True)
class Method:
    """With `split`, the analysis always follows paths; without, only if `path_sensitive`."""

    split: bool = True
    max_parts: int = DEFAULT_PARTS
    path_sensitive: bool = False
    hints: ProofLike | None = None
    brief: bool = False  # For a side question, which gets only the cheapest means.

    def __post_init__(self) -> None:
        if self.max_parts < 1:
            raise InputError(f"--max-parts must be 1 or more, not {self.max_parts}")
        if self.hints is not None and not self.split:
            raise InputError("--hints needs splitting: the plain analysis has one triple a point")


class Annotation(NamedTuple):
    """The state before a statement, or a loop's invariant. `point` is its program point."""

    place: Place | None
    point: str
    state: str
    is_loop: bool


class Analysis(ABC):
    """What a checker has accepted about a program, as text.

    `result` holds the result of every run, and `triples` counts what the checker accepted.
    `summaries` are further lines for the report, and `warnings` say why the verdicts may say less
    than they seem to. If it is `unconfirmed`, the checker took a domain's word for a cover.
    """

    domain: str
    result: str
    triples: int
    summaries: Sequence[str] = ()
    warnings: Sequence[str] = ()
    unconfirmed: bool = False
    dropped_hints: Sequence[str] = ()

    @abstractmethod
    def proved(self, labels: Collection[Hashable]) -> set[Hashable]:
        """Those of these assertions that no run violates. The answer comes from `checker/`."""

    @abstractmethod
    def certificate(self) -> str:
        """A self-contained proof file that passes `prove --exact`."""

    @abstractmethod
    def states(self) -> Iterator[Annotation]:
        """In the order of the text."""

    def shortened(self, proved: Collection[Hashable]) -> Analysis | None:
        """One with shorter invariants that proves these assertions, or if none, this result."""
        return None

    def unreachable(self) -> Sequence[Remark]:
        return ()

    def stuck(self) -> Sequence[Remark]:
        return ()

    def suspects(self, search: Search) -> Iterable[Any]:
        """Start states that this analysis has reason to doubt. They are tried before any others."""
        return ()


class Unsuited(InputError):
    """A domain cannot take this program or this start state. Another one may."""


class Analyser(ABC):
    """A program and its start states, as one domain reads them. Making one may be `Unsuited`.

    `quota` is the steps that it gets once another has given a result. If it `gives_way`, it gets
    no more before that either, so long as another is left to try.
    """

    domain: str
    gives_way: bool = True

    @property
    @abstractmethod
    def quota(self) -> int: ...

    @abstractmethod
    def analyse(self, budget: Budget) -> Analysis:
        """Infer, and have the checker certify."""

    @abstractmethod
    def search(self, wanted: Collection[Hashable], budget: Budget) -> Search:
        """A search among the start states for runs that violate these assertions."""

    def suspects(self, search: Search) -> Iterator[Any]:
        """What that search tries, if the language has no `suspects` of its own."""
        from fixpoint.search.counterexamples.paths import path_suspects

        return path_suspects(search)
