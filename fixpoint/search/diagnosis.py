"""From goals that were dropped to the triples at the root of it, and what is wrong with each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from fixpoint.checker.evidence import Disagrees, Drop, Exceeds, GreatestFixpoint, Unmatched
from fixpoint.checker.triples import Triple, alternatives
from fixpoint.search.covers import NEAR, mentioned, near_subterms, pieces
from fixpoint.search.derivation import Deriver
from fixpoint.search.facts import Blocked, NoBound, NoInvariant, Obstacle
from fixpoint.search.index import Index
from fixpoint.search.splitting import MAX_PROPOSALS
from rules.skeletons import Hook
from rules.terms import Term
from rules.trampoline import finish


@dataclass(frozen=True)
class Missing:
    """A term is run from a state, and has no candidate at all."""

    state: Any
    term: Term
    bone: Hook | None


@dataclass(frozen=True)
class Uncovered:
    """A term is run from a state that its candidates miss a piece of.

    `missed` is None if they cover it together, which only splitting can use.
    """

    state: Any
    term: Term
    bone: Hook | None
    missed: Any


Problem = Exceeds | Missing | Uncovered | NoBound | Disagrees


@dataclass(frozen=True)
class Cause:
    """Why a triple fails of itself, and not only because a premise fell.

    `part` is the state, or the part of it, that has the problem. `gap` is a piece of the state
    that is left out by the other candidates for the term, if they split some of it off. `advice`
    is a cover of `part` that tells the branches of the skeleton apart, where it does not itself.
    """

    triple: Triple
    part: Any
    problem: Problem
    gap: Any = None
    advice: Sequence[Any] = ()


def advised(cause: Cause, deriver: Deriver) -> Cause:
    """The cause, with a cover to try if the domain proposes one that helps."""
    system, state, term = deriver.system, cause.part, cause.triple.term

    def undecided(part: Any) -> bool:
        return finish(deriver.undecided(part, term))

    if undecided(state):
        hints = mentioned(near_subterms(system, term))
        for parts in system.states(term).call("splits", state, hints, most=MAX_PROPOSALS):
            if not any(map(undecided, parts)):
                return replace(cause, advice=tuple(parts))
    return cause


@dataclass(frozen=True)
class Diagnosis:
    """`written` indexes the user's candidates. `obstacles` are those that completion met."""

    fixpoint: GreatestFixpoint
    written: Index
    obstacles: Mapping[Triple, Obstacle]
    split: bool

    def causes(self, goals: Iterable[Triple]) -> Iterator[Cause]:
        stack = [goal for goal in goals if goal in self.fixpoint.dropped][::-1]
        seen = set()
        while stack:
            triple = stack.pop()
            if triple in seen:
                continue
            seen.add(triple)
            drop = self.fixpoint.dropped[triple]
            before = [*drop.lost, *self._failed_fits(drop)] or self._failed_parts(triple)
            stack += reversed(before)
            # What a user's triple gives without its lost premises may be the real fault.
            if not before or (
                drop.lost and triple.place and type(drop.attempts[0].fault) is Exceeds
            ):
                yield self.cause(triple)

    def _failed_fits(self, drop: Drop) -> list[Triple]:
        """The candidates that fell earlier, and would have served at the hook that failed."""
        fault, dropped = drop.attempts[0].fault, self.fixpoint.dropped
        if not drop.lost or not isinstance(fault, Unmatched):
            return []
        order = self.written.system.states(fault.term)
        near = islice(self.written.overlapping(fault.state, fault.term), NEAR)
        fell = (t for t in near if t in dropped and dropped[t].round < drop.round)
        return [triple for triple in fell if order.leq(fault.state, triple.state)]

    def _failed_parts(self, triple: Triple) -> list[Triple]:
        """The candidates that were to cover this one with others, and fell no later than it."""
        system, dropped = self.written.system, self.fixpoint.dropped
        states, results = system.states(triple.term), system.results(triple.term)
        parts = [
            other
            for other in (self.written.overlapping(triple.state, triple.term) if self.split else ())
            if not states.leq(triple.state, other.state)
            and (triple.place is None or states.leq(other.state, triple.state))
            and results.leq(other.result, triple.result)
        ]
        failed = [p for p in parts if p in dropped and dropped[p].round <= dropped[triple].round]
        return failed if failed and states.covers(triple.state, [p.state for p in parts]) else []

    def cause(self, triple: Triple) -> Cause:
        order, dropped = self.written.system.states(triple.term), self.fixpoint.dropped
        attempts, when = dropped[triple].attempts, dropped[triple].round
        near = self.written.overlapping(triple.state, triple.term) if self.split else ()
        others = (t.state for t in near if t not in dropped or dropped[t].round > when)
        own = list(pieces(order, triple.state, others))
        gap = order.call("uncovered", triple.state, own) if own else None
        failed = attempts[0]
        if own and gap is None:
            passed = [attempt.state for attempt in attempts if not attempt.fault]
            needed = (a for a in attempts[1:] if a.fault and not order.covers(a.state, passed))
            failed = next(needed, failed)
        assert failed.fault
        match self.obstacles.get(triple) or Blocked(failed.state, triple.term, failed.fault):
            case NoInvariant(state, term):
                return Cause(triple, triple.state, self._unmatched(state, term, None), gap)
            case Blocked(part, term, Unmatched(bone, state, inner)):
                return Cause(triple, part, self._unmatched(state, inner, bone), gap)
            case Blocked(part, term, Exceeds() | Disagrees() as fault):
                return Cause(triple, part if term is triple.term else triple.state, fault, gap)
            case obstacle:
                assert isinstance(obstacle, NoBound)
                return Cause(triple, triple.state, obstacle, gap)

    def _unmatched(self, state: Any, term: Term, bone: Hook | None) -> Missing | Uncovered:
        order = self.written.system.states(term)
        if not any(self.written.of(term)):
            return Missing(state, term, bone)
        near = [triple.state for triple in self.written.overlapping(state, term)]
        missed = (order.call("uncovered", one, near) for one in alternatives(state))
        return Uncovered(state, term, bone, next((m for m in missed if m is not None), None))
