"""The analysis with splitting: it runs the abstract rules top down, and iterates at recursion.

A term's structure is the order of iteration: an inner loop is stable before its outer one goes on,
and comes down again before the code after it is entered. Each entry into a loop is solved afresh,
with its first iteration apart. That is exponential in the nesting, so a nest gets an allowance of
steps; past it, an inner loop keeps one invariant for all its entries, which only grows.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.completion import Completion
from fixpoint.search.derivation import Deriver, Entered, MemoKey, memo_key
from fixpoint.search.facts import Answer, Fact
from fixpoint.search.hints import Mentions
from fixpoint.search.hooks import hooks_of, recursive_constructors
from fixpoint.search.splitting import Splitter, copies, is_decided
from fixpoint.search.widening import DESCENTS, Ascent, Kind, Update, below, join
from fixpoint.support.limits import Budget
from rules.patterns import Var
from rules.skeletons import STATE, Branches, Hook
from rules.terms import Term
from rules.text.errors import InputError
from rules.trampoline import Deep

DEFAULT_PARTS = 8
# Parts stay apart past their branches while that adds no more than so many nodes of work.
APART_NODES = 3000
NEST_STEPS, NEST_STEPS_PER_NODE = 20_000, 60
_ENTRY_JOINS = 40
_RESULT_JOINS = 3
_MAX_GROWTH = 200  # Terms that hooks build, one inside the other.
_NO_LOOP = 10**9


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
        self.memo: dict[MemoKey, Answer] = {}
        self.bound, self.steps = bound, steps
        self.mentions = Mentions(system, program)
        self.splitters = [
            Splitter(system, self.mentions, self._probe, bound, nested) for nested in (False, True)
        ]
        self.hints = Completion(system, known, budget) if known else None
        self.recursive = recursive_constructors(system)
        self.recursive |= {name for name, hooks in hooks_of(system).items() if _repeats(hooks)}
        self._loops: dict[int, _Loop] = {}
        self._assumed = _NO_LOOP  # The outermost loop whose assumption the present work has used.
        self._allowance, self._cost = 0, max(1, system.abstraction.cost)
        self._shared: dict[int, tuple[Ascent, Fact, bool]] = {}
        self._parts: dict[Hashable, tuple[list[Any], int, int]] = {}
        self._apart = self._copies = 1  # The factors by which enclosing splits multiply the work.
        self._probing = False
        self._probed: dict[MemoKey, Answer] = {}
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
        key = memo_key(state, term)
        if key in self.memo:
            return self.memo[key]
        outer, self._assumed = self._assumed, _NO_LOOP
        growth = self._growth
        self._growth = growth + 1 if self.deriver.occurrences.is_built(term) else 0
        if self._growth > _MAX_GROWTH and term.constructor in self.recursive:
            raise InputError(
                f"hooks build ever larger {term.constructor} terms, which match no program point",
                self.system.semantics.skeleton[term.constructor].place,
            )
        recursive = term.constructor in self.recursive
        fact = yield from (self._recursion if recursive else self._through)(state, term)
        self._growth = growth
        answer = [self._hinted(state, term, fact)]
        if self._assumed == _NO_LOOP:
            self.memo[key] = answer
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

    # One pass through a skeleton

    def _through(self, state: Any, term: Term) -> Deep[Fact]:
        parts, apart, copied = yield from self._split(state, term)
        answers = []
        self._apart, self._copies = self._apart * apart, self._copies * copied
        for part in parts:
            answers.append((yield from self.deriver.unfold(part, term)))
        self._apart, self._copies = self._apart // apart, self._copies // copied
        answer = answers[0] if len(parts) == 1 else self.deriver.whole(state, term, answers)
        if not isinstance(answer, list):
            skeleton = self.system.semantics.skeleton[term.constructor]
            raise InputError(
                f"analysis cannot join the branches of {skeleton.name}: it needs a join in the "
                "domain of each sort, and branches that share a term must agree on it",
                skeleton.place,
            )
        return answer[0]

    def _split(self, state: Any, term: Term) -> Deep[tuple[list[Any], int, int]]:
        """The parts; how many of them a subterm asked for; and how many may enter one branch."""
        if self._probing or self.bound < 2:
            return [state], 1, 1
        if term.constructor not in self.recursive:
            return (yield from self._find_parts(state, term))
        key = memo_key(state, term)
        if key not in self._parts:
            self._parts[key] = yield from self._find_parts(state, term)
        return self._parts[key]

    def _find_parts(self, state: Any, term: Term) -> Deep[tuple[list[Any], int, int]]:
        body = self.system.semantics.skeleton[term.constructor].body
        inherited = yield from self._inherited(state, term)
        if not any(isinstance(bone, Branches) for bone in body):
            return inherited, len(inherited), 1
        parts, copied = inherited, 1
        for splitter in self.splitters:
            finer, most = [], 1
            for part in parts:
                pieces: list[tuple[Any, Entered]] = []
                if splitter.may_help(part, term):
                    entered = yield from self.deriver.entered(part, term, splitter.nested)
                    if not is_decided(entered):
                        pieces = yield from splitter.split(part, term, entered)
                if len(pieces) > 1 and self._copies * copied * copies(pieces) <= self.bound:
                    finer += [piece for piece, _ in pieces]
                    most = max(most, copies(pieces))
                    self._record("split", term, part, *(piece for piece, _ in pieces))
                else:
                    finer.append(part)
            parts, copied = finer, copied * most
        return parts, len(inherited), copied

    def _inherited(self, state: Any, term: Term) -> Deep[list[Any]]:
        """The parts into which the first subterm split this very state, if they ended apart."""
        skeleton = self.system.semantics.skeleton[term.constructor]
        match skeleton.body:
            case (Hook(start, Var(name)), _, *_) if start == STATE and self._apart < self.bound:
                first = term.args[skeleton.variables.index(name)]
            case _:
                return [state]
        answer = yield self.hook(state, first)
        assert isinstance(answer, list)
        fact = answer[0]
        order = self.system.states(term)
        # A loop's fact also holds its invariant, which is no part of the state.
        parts = [
            p.triple for p in fact.premises if not fact.trace and order.leq(p.triple.state, state)
        ]
        width = self._apart * len(parts)
        if (
            len({part.result for part in parts}) < 2
            or width > self.bound
            or width * self.system.terms.size(term) > APART_NODES
            or not order.covers(state, [part.state for part in parts])
        ):
            return [state]
        return [part.state for part in parts]

    def _probe(self, state: Any, term: Term, nested: bool) -> Deep[Entered]:
        """A probe splits nothing further, so what it derives is kept from the real memo."""
        memo, self.memo, self._probing = self.memo, self._probed, True
        entered = yield from self.deriver.entered(state, term, nested)
        self.memo, self._probing = memo, False
        return entered

    # Recursion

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
            ascent = Ascent(order, self.mentions.for_widening(term), _ENTRY_JOINS // self._cost)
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
            Ascent(order, self.mentions.for_widening(term), _RESULT_JOINS),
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
        fact = yield from self._through(state, term)
        return _Pass(fact, join(self.system.states(term), loop.again), result)

    def _record(self, kind: Kind, term: Term, before: Any, *values: Any) -> None:
        if self.steps is not None and not self._probing:
            self.steps.append(Update(kind, term, before, values))


def _repeats(hooks: Sequence[Hook]) -> bool:
    """Whether a subterm is run from two states. Nested, that is as costly as nested loops."""
    return len({(hook.term, hook.state) for hook in hooks}) > len({hook.term for hook in hooks})
