"""The analysis with splitting: it runs the abstract rules top down, and iterates at recursion.

A term's structure is the order of iteration: an inner loop is stable before its outer one goes on,
and comes down again before the code after it is entered. Each entry into a loop is solved afresh,
with its first iteration apart. That is exponential in the nesting, so a nest gets an allowance of
steps; past it, an inner loop keeps one invariant for all its entries, which only grows.
"""

from __future__ import annotations

import sys
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.completion import Completion
from fixpoint.search.derivation import Deriver, MemoKey, memo_key
from fixpoint.search.facts import Answer, Fact
from fixpoint.search.hints import Mentions
from fixpoint.search.hooks import hooks_of, recursive_constructors
from fixpoint.search.partitioning import DEFAULT_PARTS, Partitioner
from fixpoint.search.widening import DESCENTS, Ascent, Kind, Update, below, join
from fixpoint.support.limits import Budget
from rules.skeletons import Hook
from rules.terms import Term
from rules.text.errors import InputError
from rules.trampoline import Deep

# The allowance of a nest of loops, in steps over intervals: about a second, and more if it is long.
NEST_STEPS, NEST_STEPS_PER_NODE = 20_000, 60
# Joins before widening, which would lose a bound that is soon reached: for the entries of an inner
# loop that has one invariant for all, and for the result of a loop.
ENTRY_JOINS, RESULT_JOINS = 40, 3
# Hooks may build so many terms, one inside the other. More are taken to grow for ever.
MAX_GROWTH = 200
_NO_LOOP = sys.maxsize


@dataclass
class _Loop:
    """A recursive term that is being solved. Its recursive hooks are answered by assumption."""

    depth: int
    result: Any
    again: list[Any] = field(default_factory=list)  # The states that they were reached with.


@dataclass
class _Pass:
    """One state through a loop's skeleton, with the result that its recursive hooks assumed."""

    fact: Fact
    again: Any
    result: Any


class Inference:
    """A strategy that answers every hook with one fact, and needs no guess."""

    def __init__(
        self,
        system: System,
        program: Term,
        budget: Budget,
        bound: int = DEFAULT_PARTS,
        known: Sequence[Triple] = (),
        steps: list[Update] | None = None,
    ) -> None:
        self.system, self.budget = system, budget
        self.deriver = Deriver(system, budget, self.hook)
        self.steps, self.mentions = steps, Mentions(system, program)
        self.memo: dict[MemoKey, Answer] = {}
        self._probed: dict[MemoKey, Answer] = {}  # What a probe derives is unsplit, so kept apart.
        self.hints = Completion(system, known, budget) if known else None
        self.recursive = recursive_constructors(system)
        self.recursive |= {name for name, hooks in hooks_of(system).items() if _repeats(hooks)}
        self.parts = Partitioner(self.deriver, self.mentions, bound, self.recursive, self._record)
        self._loops: dict[int, _Loop] = {}
        self._assumed = _NO_LOOP  # The outermost loop whose assumption the present work has used.
        self._allowance, self._cost = 0, max(1, system.abstraction.cost)
        self._shared: dict[int, tuple[Ascent, Fact, bool]] = {}
        self._growth = 0
        self._imposed: Mapping[int, Any] = {}
        self.escaped = False  # Whether a run may leave an invariant that was imposed.

    def impose(self, invariants: Mapping[int, Any], settled: Container[int] = ()) -> None:
        """Start again, with given invariants for some loops. Terms are known by identity."""
        self.memo = {key: answer for key, answer in self.memo.items() if key[0] in settled}
        self._imposed, self.escaped = invariants, False

    def hook(self, state: Any, term: Term) -> Deep[Answer]:
        if loop := self._loops.get(id(term)):
            loop.again.append(state)
            self._assumed = min(self._assumed, loop.depth)
            return [Fact(Triple(state, term, loop.result))]
        key, memo = memo_key(state, term), self._probed if self.parts.probing else self.memo
        if key in memo:
            return memo[key]
        outer, self._assumed = self._assumed, _NO_LOOP
        growth = self._growth
        self._growth = growth + 1 if self.deriver.occurrences.is_built(term) else 0
        if self._growth > MAX_GROWTH and term.constructor in self.recursive:
            raise InputError(
                f"hooks build ever larger {term.constructor} terms, which match no program point",
                self.system.semantics.skeleton[term.constructor].place,
            )
        recursive = term.constructor in self.recursive
        fact = yield from (self._recursion if recursive else self.parts.through)(state, term)
        self._growth = growth
        answer = [self._hinted(state, term, fact)]
        if self._assumed == _NO_LOOP:
            memo[key] = answer
        self._assumed = min(outer, self._assumed)
        return answer

    def _hinted(self, state: Any, term: Term, fact: Fact) -> Fact:
        """A user's triple, unless inference did as well. Its premise shows the states inside."""
        order = self.system.results(term)
        best = fact.triple
        for hint in self.hints.guessed(state, term) if self.hints else ():
            if not order.leq(best.result, hint.triple.result):
                best = hint.triple
        return fact if best is fact.triple else Fact(Triple(state, term, best.result), (fact,))

    def _recursion(self, entry: Any, term: Term) -> Deep[Fact]:
        if not self._loops:
            nodes = self.system.terms.size(term)
            steps = (NEST_STEPS + NEST_STEPS_PER_NODE * nodes) // self._cost
            self._allowance = self.budget.steps + steps
            self._shared.clear()
        afresh = not self._loops or self.budget.steps < self._allowance
        loop = self._loops[id(term)] = _Loop(len(self._loops), None)
        solver = self._afresh if afresh else self._for_all_entries
        fact = yield from (self._as_imposed if id(term) in self._imposed else solver)(entry, term)
        del self._loops[id(term)]
        if self._assumed >= loop.depth:
            self._assumed = _NO_LOOP
        return fact

    def _as_imposed(self, entry: Any, term: Term) -> Deep[Fact]:
        order, invariant = self.system.states(term), self._imposed[id(term)]
        found = yield from self._settle(invariant, term)
        self.escaped |= not (order.leq(entry, invariant) and order.leq(found.again, invariant))
        return found.fact

    def _afresh(self, entry: Any, term: Term) -> Deep[Fact]:
        order = self.system.states(term)
        self._record("enter", term, order.bottom, entry)
        first = yield from self._pass(entry, term, self.system.results(term).bottom)
        if order.is_bottom(first.again):
            return first.fact
        floor = first.again
        for _ in range(2):
            later = yield from self._descend(floor, (yield from self._ascend(floor, term)), term)
            first = yield from self._pass(entry, term, later.result)
            if order.leq(first.again, later.fact.triple.state):
                return Fact(first.fact.triple, (*first.fact.premises, later.fact), first.fact.trace)
            # What the recursion returned has led to new states, so the entry cannot stay apart.
            floor = join(order, (entry, first.again, later.fact.triple.state))
        return (yield from self._ascend(floor, term)).fact

    def _for_all_entries(self, entry: Any, term: Term) -> Deep[Fact]:
        order = self.system.states(term)
        if id(term) in self._shared:
            ascent, fact, closed = self._shared[id(term)]
            if order.leq(entry, fact.triple.state) and closed:
                return fact
            kind, entry = ascent.above(fact.triple.state, entry)
            self._record(kind, term, fact.triple.state, entry)
        else:
            ascent = Ascent(order, self.mentions.for_widening(term), ENTRY_JOINS // self._cost)
        fact = (yield from self._ascend(entry, term)).fact
        self._shared[id(term)] = ascent, fact, self._assumed >= self._loops[id(term)].depth
        return fact

    def _ascend(self, state: Any, term: Term) -> Deep[_Pass]:
        """A pass whose state is an invariant above the given state."""
        order = self.system.states(term)
        ascent = Ascent(order, self.mentions.for_widening(term))
        while True:
            found = yield from self._settle(state, term)
            if order.leq(found.again, state):
                self._record("stable", term, state, state)
                return found
            before, (kind, state) = state, ascent.above(state, found.again)
            self._record(kind, term, before, state)

    def _descend(self, floor: Any, stable: _Pass, term: Term) -> Deep[_Pass]:
        order = self.system.states(term)
        for descent in range(DESCENTS):
            old, new = stable.fact.triple.state, join(order, (floor, stable.again))
            if not order.leq(new, old) or order.leq(old, new := below(order, old, new, descent)):
                break
            lower = yield from self._settle(new, term)
            if not order.leq(lower.again, new):
                break
            self._record("narrow", term, old, new)
            stable = lower
        return stable

    def _settle(self, state: Any, term: Term) -> Deep[_Pass]:
        """A pass that gives no more than it assumed. Its fact claims just what it assumed."""
        order = self.system.results(term)
        ascent, result = (
            Ascent(order, self.mentions.for_widening(term), RESULT_JOINS),
            order.bottom,
        )
        while True:
            found = yield from self._pass(state, term, result)
            if order.leq(found.fact.triple.result, result):
                fact = Fact(Triple(state, term, result), found.fact.premises, found.fact.trace)
                return _Pass(fact, found.again, result)
            before, (kind, result) = result, ascent.above(result, found.fact.triple.result)
            if kind == "widen" and self.steps is not None:
                self.steps.append(Update(kind, term, before, (result,), of_result=True))

    def _pass(self, state: Any, term: Term, result: Any) -> Deep[_Pass]:
        loop = self._loops[id(term)]
        loop.result, loop.again = result, []
        fact = yield from self.parts.through(state, term)
        return _Pass(fact, join(self.system.states(term), loop.again), result)

    def _record(self, kind: Kind, term: Term, before: Any, *values: Any) -> None:
        if self.steps is not None and not self.parts.probing:
            self.steps.append(Update(kind, term, before, values))


def _repeats(hooks: Sequence[Hook]) -> bool:
    """Whether a subterm is run from two states. Nested, that is as costly as nested loops."""
    return len({(hook.term, hook.state) for hook in hooks}) > len({hook.term for hook in hooks})
