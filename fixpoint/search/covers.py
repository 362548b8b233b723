"""Proposes covers to the checker, for a triple whose whole state fails. Nothing here is trusted."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fixpoint.checker.evidence import Attempt, Unmatched
from fixpoint.checker.orders import Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.index import Index
from fixpoint.search.orderings import chains
from lattices.domain import Hints, Unsupported
from rules.keys import Key
from rules.terms import Term

# A state can be cut for ever, and each part costs a pass through the skeleton.
MAX_CUTS, MAX_CUT_DEPTH = 1000, 64
# Of a term's candidates so many suggest where to cut, so that the time stays linear in all of them.
NEAR = 64
_DOUBTFUL = 8


@dataclass(frozen=True)
class Covers:
    """Tries the states of the other candidates for the term, and then cuts the state.

    Cutting is for the triples in `searched`, or for all if that is None.
    """

    searched: Container[Triple] | None = None

    def __call__(
        self, index: Index, triple: Triple, attempt: Callable[[Any], Attempt], thorough: bool
    ) -> Iterator[Sequence[Any]]:
        order, state = index.system.states(triple.term), triple.state
        passed: list[Any] = []

        def by_states_of(terms: Iterable[Term], most: int | None) -> bool:
            others = (t.state for term in terms for t in _at_the_ends(index, state, term, most))
            before = len(passed)
            for chain in chains(pieces(order, state, others), order.leq):
                # Above a piece that fails all fail, and below one that passes none is needed.
                passing = bisect(chain, False, key=lambda piece: attempt(piece).fault is not None)
                passed.extend(chain[:passing][-1:])
            return len(passed) > before

        if thorough and _hopeless(order, state, attempt):
            return
        if by_states_of([triple.term], None if thorough else NEAR):
            yield passed
        if not thorough or (self.searched is not None and triple not in self.searched):
            return
        inner = list(near_subterms(index.system, triple.term))
        if by_states_of(inner, NEAR):
            yield passed
        if cut := _cut(index, triple, [triple.term, *inner], passed, attempt):
            yield cut


def _at_the_ends(index: Index, state: Any, term: Term, most: int | None) -> list[Triple]:
    """The candidates that overlap a state; if there are too many, the first and the last."""
    found = list(islice(index.overlapping(state, term), most))
    if len(found) == most:
        last = islice(index.overlapping(state, term, backwards=True), most // 2)
        found[most // 2 :] = [*last][::-1]
    return found


def _hopeless(order: Order, state: Any, attempt: Callable[[Any], Attempt]) -> bool:
    """Whether one concrete state fails. Every cover has a part above it, which fails too."""
    try:
        point = order.call("abstract", order.call("member", state, min))
    except Unsupported:
        return False
    return attempt(point).fault is not None


def pieces(order: Order, state: Any, others: Iterable[Any]) -> Iterator[Any]:
    """The proper pieces that other states cut out of this one, without repeats."""
    seen = set()
    for other in others:
        if order.leq(state, other):
            continue
        piece = other
        if not order.leq(other, state):
            met = order.call("meet", state, other)
            piece = other if order.leq(state, met) else met
        if (key := Key(piece, hash(piece))) not in seen:
            seen.add(key)
            yield piece


def mentioned(terms: Iterable[Term]) -> Hints:
    """The numbers and names among the arguments of some terms."""
    atoms = dict.fromkeys(arg for term in terms for arg in term.args if type(arg) in (int, str))
    numbers = tuple(atom for atom in atoms if isinstance(atom, int))
    return Hints(numbers, tuple(atom for atom in atoms if isinstance(atom, str)))


def near_subterms(system: System, term: Term, most: int = 24) -> Iterator[Term]:
    """The nearest proper subterms that take the same sort of state as this term."""
    queue = [term]
    for outer in queue:
        for inner in outer.args:
            if type(inner) is Term and inner.constructor in system.semantics.constructor:
                if len(queue) > most:
                    return
                queue.append(inner)
                if system.states(inner) is system.states(term):
                    yield inner


def _cut(
    index: Index,
    triple: Triple,
    terms: Sequence[Term],
    passed: Sequence[Any],
    attempt: Callable[[Any], Attempt],
) -> list[Any] | None:
    """Cut depth first until every part passes. A part that fails and has no cut ends the search."""
    order = index.system.states(triple.term)
    parts, stack, cuts = list(passed), [(triple.state, 0)], 0
    while stack:
        state, depth = stack.pop()
        if passed and order.covers(state, passed):
            continue
        fault = attempt(state).fault
        if fault is None:
            parts.append(state)
            continue
        # A part that still fails after many cuts is often one that no cut will mend.
        if depth and depth % _DOUBTFUL == 0 and _hopeless(order, state, attempt):
            return None
        asked = [(state, term) for term in terms]
        if isinstance(fault, Unmatched):
            asked.insert(0, (fault.state, fault.term))
        proposals = order.call("splits", state, _landmarks(index, asked), most=1)
        proposals = proposals or order.call("splits", state, most=1)
        cuts += 1
        if not proposals or cuts > MAX_CUTS or depth >= MAX_CUT_DEPTH:
            return None
        stack += [(part, depth + 1) for part in reversed(proposals[0])]
    return parts


def _landmarks(index: Index, asked: Sequence[tuple[Any, Term]]) -> Hints:
    near = (triple for state, term in asked for triple in index.overlapping(state, term))
    marks: list[Hints] = [
        index.system.states(triple.term).call("landmarks", triple.state)
        for triple in islice(near, NEAR)
    ]
    return Hints(
        tuple(sorted({number for mark in marks for number in mark.numbers})),
        tuple(dict.fromkeys(name for mark in marks for name in mark.names)),
        tuple(extra for mark in marks for extra in mark.extra),
    )
