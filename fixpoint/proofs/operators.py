"""H# and Sp on a set of triples. Both give infinite sets, so they pick from those asked about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from fixpoint.checker.evidence import Justification
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple, equal
from fixpoint.search.index import Index
from fixpoint.support.limits import Budget


def consequences(checker: Checker, asked: Iterable[Triple]) -> dict[Triple, Justification]:
    """Those in H#(T) for a checker of T, or in Sp(H#(Sp(T))) if it splits."""
    found = ((triple, checker.justify(triple, checker.candidates.__contains__)) for triple in asked)
    return {triple: how for triple, how in found if isinstance(how, Justification)}


def splittings(
    system: System, held: Iterable[Triple], asked: Iterable[Triple], budget: Budget
) -> dict[Triple, list[Triple]]:
    """Those in Sp(held), each with held triples of its term and result that cover its state."""
    index, found = Index(system, held), {}
    for triple in asked:
        budget.spend()
        state, term, result = triple.state, triple.term, triple.result
        order = system.states(term)
        near = index.of(term) if order.is_bottom(state) else index.overlapping(state, term)
        parts = [other for other in near if other.term == term and equal(other.result, result)]
        if parts and order.covers(state, [part.state for part in parts]):
            found[triple] = parts
    return found


def descending_chain(checker: Checker) -> Iterator[Sequence[Triple]]:
    """The triples that each round drops. A round is computed when it is asked for."""
    for number, fixpoint in enumerate(checker.descend()):
        yield from fixpoint.rounds[number:]
