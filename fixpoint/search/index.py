"""Finding the candidates that bear on a state and a term, without a scan.

The index only narrows the search. The rules test again whatever it offers.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

from fixpoint.checker.immediate_consequence import Usable
from fixpoint.checker.system import System
from fixpoint.checker.triples import Apart, Triple, equal
from fixpoint.search.buckets import Bucket
from fixpoint.search.orderings import chains, peaks
from rules.keys import Key
from rules.terms import Term

# Among more candidates than this, fewer ways to cover a state are tried: they are quadratic.
MAX_REGROUPED = 32
_FEW = 8  # Enough to steer a search, and no bound on what it finds.


class Index:
    """A fixed set of candidates."""

    def __init__(self, system: System, triples: Iterable[Triple]) -> None:
        self.system = system
        by_term: dict[Term, list[Triple]] = {}
        for triple in triples:
            by_term.setdefault(triple.term, []).append(triple)
        self._buckets = {
            term: Bucket(system.states(term), system.results(term), some)
            for term, some in by_term.items()
        }
        self._shapes: dict[tuple[int, bool], list[Term]] | None = None

    def _above(self, term: Term) -> Iterator[Bucket]:
        """The buckets of the terms above this one, its own first."""
        if own := self._buckets.get(term):
            yield own
        terms = self.system.terms
        if not terms.bases:
            return
        if self._shapes is None:
            self._shapes = {}
            for other in self._buckets:
                kind = terms.shape(other), terms.is_abstract(other)
                self._shapes.setdefault(kind, []).append(other)
        # A concrete term is above an abstract one whose abstract base terms are ⊥.
        for abstract in (True, False) if terms.is_abstract(term) else (True,):
            for other in self._shapes.get((terms.shape(term), abstract), ()):
                if self._buckets[other] is not own and terms.leq(term, other):
                    yield self._buckets[other]

    def of(self, term: Term) -> Iterator[Triple]:
        """Every candidate whose term is above this one."""
        return (triple for bucket in self._above(term) for triple in bucket.triples)

    def spent(self, term: Term, usable: Usable) -> bool:
        """Whether a term has a few candidates, and none is usable."""
        few = list(islice(self.of(term), MAX_REGROUPED))
        return 0 < len(few) < MAX_REGROUPED and not any(map(usable, few))

    def fitting(self, state: Any, term: Term, usable: Usable) -> Iterator[Triple]:
        """The candidates whose state and term are above these, those with this very state first.

        It leaves out some whose result is above that of one before.
        """
        known: list[Any] = []
        for bucket in self._above(term):
            exact = bucket.exactly(state)
            for triple in filter(usable, exact):
                known[_FEW - 1 :] = [triple.result]
                yield triple
            if len(exact) < len(bucket.triples):
                for triple in bucket.search(partial(bucket.states.leq, state), known):
                    if usable(triple):
                        known[_FEW - 1 :] = [triple.result]
                        yield triple

    def overlapping(
        self, state: Any, term: Term, known: Sequence[Any] = (), backwards: bool = False
    ) -> Iterator[Triple]:
        """The candidates for a term whose state may help to cover this one."""
        for bucket in self._above(term):
            yield from bucket.search(partial(bucket.states.overlap, state), known, backwards)

    def groups(self, state: Any, term: Term, usable: Usable) -> Iterator[Sequence[Triple]]:
        """Sets of candidates that cover a state together, and may do better than any that fits.

        First all that touch it; then, as the paper asks, those below one's result, with that
        one first; then one set from which no candidate can be left out.
        """
        states, results = self.system.states(term), self.system.results(term)
        known = [triple.result for triple in islice(self.fitting(state, term, usable), _FEW)]

        def covering(group: Sequence[Triple]) -> bool:
            return states.covers(state, [triple.state for triple in group])

        def near(piece: Any, backwards: bool = False) -> Iterator[Triple]:
            found = self.overlapping(piece, term, known, backwards)
            return (t for t in found if not states.leq(state, t.state) and usable(t))

        touching = list(islice(near(state), _FEW))
        if len(touching) == _FEW:
            # What those at both ends leave out is often out of reach of all between them.
            ends = [triple.state for triple in (*touching, *islice(near(state, True), _FEW))]
            missed = None if type(state) is Apart else states.call("uncovered", state, ends)
            touching = list(near(state)) if missed is None or any(near(missed)) else []
        touching = peaks(
            touching, lambda a, b: equal(a.result, b.result) and states.leq(a.state, b.state)
        )
        if not touching or not covering(touching):
            return
        yield touching
        by_result: dict[Key, list[Triple]] = {}
        for triple in touching:
            by_result.setdefault(Key(triple.result, hash(triple.result)), []).append(triple)
        if len(by_result) == 1:
            return
        runs = chains(by_result, lambda a, b: results.leq(a.value, b.value))

        @cache
        def below(top: Key) -> list[Triple]:
            others = by_result if len(runs) <= MAX_REGROUPED else ()
            lower = (key for key in others if key is not top and results.leq(key.value, top.value))
            return [t for key in (top, *lower) for t in by_result[key]]

        for run in runs:
            least = bisect(run, False, key=lambda top: covering(below(top)))
            yield from map(below, run[least : least + 1])
        if len(touching) <= MAX_REGROUPED:
            needed = touching
            for top in sorted(by_result, key=lambda key: len(by_result[key]) - len(below(key))):
                for triple in by_result[top]:
                    if covering(rest := [other for other in needed if other is not triple]):
                        needed = rest
            if needed is not touching:
                yield needed
