"""What deriving from the top down gives: facts, or the obstacle that it met."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fixpoint.checker.evidence import Fault
from fixpoint.checker.triples import Apart, Triple, alternatives
from fixpoint.search.traces import Trace
from rules.terms import Term


@dataclass(frozen=True, eq=False, slots=True)
class Fact:
    """A triple that went through a skeleton, with its `trace` and the facts for its hooks.

    With no trace it is a whole and the premises are its parts, or with neither it is assumed.
    """

    triple: Triple
    premises: tuple[Fact, ...] = ()
    trace: Trace | None = None


@dataclass(frozen=True)
class NoInvariant:
    """A recursive term was entered with a state for which nothing is known."""

    state: Any
    term: Term


@dataclass(frozen=True)
class NoBound:
    """A term has several results, and its domain knows nothing above them all."""

    state: Any
    term: Term
    results: Apart


@dataclass(frozen=True)
class Blocked:
    """A literal of the term's own rule has no answer."""

    state: Any
    term: Term
    fault: Fault


Obstacle = NoInvariant | NoBound | Blocked
# One fact or more, of which none is known to be better than another; or why there is none.
Answer = list[Fact] | Obstacle


def support(facts: Iterable[Fact], seen: set[Fact] | None = None) -> list[Fact]:
    """The facts and all that they rest on, premises last. Those `seen` are left out, and added."""
    seen = set() if seen is None else seen
    found, stack = [], list(facts)[::-1]
    while stack:
        fact = stack.pop()
        if fact not in seen:
            seen.add(fact)
            found.append(fact)
            stack += reversed(fact.premises)
    return found


def triples_of(facts: Iterable[Fact]) -> list[Triple]:
    """The candidates to give the checker. It finds a whole that is `Apart` for itself."""
    triples = (fact.triple for fact in facts)
    return [t for t in triples if len(alternatives(t.state) + alternatives(t.result)) == 2]
