"""The checker's untrusted helper: an index of the candidates, and a way to guess covers."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

from fixpoint.checker.evidence import Attempt, Fault, Unmatched
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.immediate_consequence import Usable
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.index import Index
from fixpoint.support.limits import Budget

# Guesses states that cover a triple's own. It is asked for what is cheap, and then to be thorough.
CoverSearch = Callable[[Index, Triple, Callable[[Any], Attempt], bool], Iterable[Sequence[Any]]]

# How often a hasty check still searches for a way round a hook that nothing can answer. Along a
# long sequence each statement would else repeat the search that failed for the one after it.
MAX_DEAD_ENDS = 300


class IndexProposer(Index):
    def __init__(
        self, system: System, triples: Iterable[Triple], search: CoverSearch | None
    ) -> None:
        super().__init__(system, triples)
        self._search = search
        self._dead_ends = 0

    def covers(
        self, triple: Triple, attempt: Callable[[Any], Attempt], thorough: bool
    ) -> Iterable[Sequence[Any]]:
        return self._search(self, triple, attempt, thorough) if self._search else ()

    def gives_up(self, fault: Fault | None, usable: Usable) -> bool:
        if not isinstance(fault, Unmatched) or not self.spent(fault.term, usable):
            return False
        self._dead_ends += 1
        return self._dead_ends > MAX_DEAD_ENDS


def checker_of(
    system: System,
    candidates: Iterable[Triple],
    budget: Budget,
    covers: CoverSearch | None = None,
    minor: Container[Triple] = (),
) -> Checker:
    """With no search for `covers`, the checker does without splitting."""
    triples = dict.fromkeys(candidates)
    proposer = IndexProposer(system, triples, covers)
    return Checker(system, triples, proposer, budget, covers is not None, minor)
