"""Automatic state splitting: the domain proposes covers, and the skeleton says which ones help."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from fixpoint.checker.system import System
from fixpoint.search.derivation import Entered
from fixpoint.search.hints import Mentions
from fixpoint.search.widening import join
from rules.terms import Term
from rules.trampoline import Deep

Probe = Callable[[Any, Term, bool], Deep[Entered]]

MAX_GUARD = 80  # Nodes. A probe runs the guard, so a large one is left alone.
# A domain may propose covers without end: so many are tried for a state, and so many parts probed.
MAX_PROPOSALS, MAX_PROBES = 12, 100
MAX_FAILURES = 4  # Searches in a row that found nothing, after which a term is left alone.


def is_decided(entered: Entered) -> bool:
    return all(sum(branches) <= 1 for branches in entered)


def copies(parts: list[tuple[Any, Entered]]) -> int:
    """The most parts that enter one branch: the factor by which a split multiplies the work."""
    counts = Counter(
        (fork, branch)
        for _, entered in parts
        for fork, branches in enumerate(entered)
        for branch, taken in enumerate(branches)
        if taken
    )
    return max(counts.values(), default=1)


class Splitter:
    """It splits for the outer sets of branches, or with `nested` for those behind a hook."""

    def __init__(
        self, system: System, mentions: Mentions, probe: Probe, bound: int, nested: bool
    ) -> None:
        self.nested = nested
        self.system, self.mentions, self.probe, self.bound = system, mentions, probe, bound
        self._failures: Counter[int] = Counter()

    def may_help(self, state: Any, term: Term) -> bool:
        guards = self.mentions.guards(term, self.nested)
        if self.nested and len(guards) == len(self.mentions.guards(term, False)):
            return False
        size = sum(map(self.system.terms.size, guards))
        if size > MAX_GUARD or self._failures[id(term)] >= MAX_FAILURES:
            return False
        return bool(self._proposals(state, term, 1))

    def split(self, state: Any, term: Term, entered: Entered) -> Deep[list[tuple[Any, Entered]]]:
        """A cover by at most `bound` parts, as many of them as can be with their branch decided."""
        order = self.system.states(term)
        done: list[tuple[Any, Entered]] = []
        pending, probes = deque([(state, entered)]), 0
        while pending:
            part, entered = pending.popleft()
            for proposal in (
                self._proposals(part, term, MAX_PROPOSALS) if probes < MAX_PROBES else ()
            ):
                if len(done) + len(pending) + len(proposal) > self.bound:
                    continue
                pieces = []
                for piece in proposal:
                    pieces.append((piece, (yield from self.probe(piece, term, self.nested))))
                probes += len(pieces)
                if any(is_decided(e) for _, e in pieces) and order.covers(part, proposal):
                    for piece, outcome in pieces:
                        if is_decided(outcome):
                            yield from self._add(done, piece, outcome, term)
                        else:
                            pending.append((piece, outcome))
                    break
            else:
                done.append((part, entered))
        self._failures[id(term)] = 0 if len(done) > 1 else self._failures[id(term)] + 1
        return done

    def _proposals(self, state: Any, term: Term, most: int) -> list[list[Any]]:
        hints = self.mentions.for_cuts(term, self.nested)
        proposals: list[list[Any]] = self.system.states(term).call(
            "splits", state, hints, most=most
        )
        return proposals

    def _add(
        self, done: list[tuple[Any, Entered]], part: Any, entered: Entered, term: Term
    ) -> Deep[None]:
        """Join a part to another that takes the same branches, if the two together still do."""
        for index, (other, taken) in enumerate(done):
            if taken == entered:
                both = join(self.system.states(term), (other, part))
                if (yield from self.probe(both, term, self.nested)) == entered:
                    done[index] = both, entered
                    return
        done.append((part, entered))
