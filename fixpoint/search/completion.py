"""Fills in the triples that nobody wants to type, around a user's guesses. Nothing is trusted."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, islice
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.checker.splitting import joined_result
from fixpoint.checker.system import System
from fixpoint.checker.triples import Apart, Triple, equal
from fixpoint.search.covers import NEAR, near_subterms, pieces
from fixpoint.search.derivation import Deriver, memo_key
from fixpoint.search.facts import Answer, Fact, NoInvariant, Obstacle, support, triples_of
from fixpoint.search.hooks import hooks_of, recursive_constructors
from fixpoint.search.index import MAX_REGROUPED, Index
from fixpoint.search.orderings import peaks
from fixpoint.support.limits import Budget
from rules.skeletons import STATE
from rules.terms import Term
from rules.trampoline import Deep, finish

# How often a term may be unfolded inside itself. Twice lets a loop end without an invariant once
# its guard is false. A term that a filter hands back, such as a closure's body, is no loop.
MAX_UNFOLDINGS, MAX_REENTRIES = 2, 50
# A state that is in so many parts is not split again for another subterm.
MAX_PARTS = 256
# So many parts are also cut where they overlap, which is quadratic.
MAX_REFINED = 16


class Completion:
    """A strategy that uses the guesses at hooks, and splits where their states ask for it.

    All guesses are assumed at first. Those that then fail are retracted, and what was derived
    from them is derived again, so that a wrong guess hides no right one.
    """

    def __init__(
        self, system: System, guesses: Iterable[Triple], budget: Budget, split: bool = True
    ) -> None:
        self.system, self.split = system, split
        self.deriver = Deriver(system, budget, self.hook, self.known)
        self.hooks, self.recursive = hooks_of(system), recursive_constructors(system)
        # The states with which each term is being derived just now, outermost first.
        self.active: dict[Term, list[Any]] = {}
        self.memo: dict[Hashable, Answer] = {}
        self.guesses = {triple: Fact(triple) for triple in guesses}
        self.index = Index(system, self.guesses)
        # Why each retracted guess could not be derived.
        self.retracted: dict[Triple, Obstacle] = {}
        counts: dict[Term, int] = {}
        for triple in self.guesses:
            counts[triple.term] = counts.get(triple.term, 0) + 1
        self._divided = {term for term, count in counts.items() if split and count > 1}
        self._working: list[Hashable] = []
        self._users: dict[Hashable, list[Hashable]] = {}

    def complete(self) -> list[Triple]:
        """The guesses, then every triple that served one of them or shows where it fails."""
        facts: list[Fact] = []
        seen: set[Fact] = set()
        pending = list(self.guesses)
        while pending:
            failed = {}
            for guess in pending:
                used, obstacle = finish(self._try(guess))
                facts += support(used, seen)
                if obstacle:
                    failed[guess] = obstacle
            pending = self._retract(failed)
        return list(dict.fromkeys([*self.guesses, *triples_of(facts)]))

    def _try(self, guess: Triple) -> Deep[tuple[list[Fact], Obstacle | None]]:
        state, term = guess.state, guess.term
        self._working.append(guess)
        self.enter(state, term)
        runs, obstacle, used = yield from self.deriver.solutions(state, term, guess)
        if runs:
            used = list(runs[0][1])
        elif len(parts := (yield from self.parts(state, term))) > 1:
            used, obstacle = [], None
            for part in parts:
                runs, stopped, offered = yield from self.deriver.solutions(part, term, guess)
                piece = Triple(part, term, guess.result)
                used += [Fact(piece, runs[0][1], runs[0][0])] if runs else offered
                obstacle = obstacle or stopped
        self.leave(term)
        self._working.pop()
        return used, obstacle

    def _retract(self, failed: dict[Triple, Obstacle]) -> list[Triple]:
        """Forget what rests on these guesses. Gives the other guesses that did."""
        self.retracted |= failed
        shaken: dict[Triple, None] = {}
        stack: list[Hashable] = list(failed)
        while stack:
            for user in self._users.pop(stack.pop(), ()):
                if isinstance(user, Triple):
                    shaken[user] = None
                elif self.memo.pop(user, None):
                    stack.append(user)
        return [guess for guess in shaken if guess not in self.retracted]

    def _use(self, what: Hashable) -> None:
        if self._working:
            self._users.setdefault(what, []).append(self._working[-1])

    def enter(self, state: Any, term: Term) -> None:
        self.active.setdefault(term, []).append(state)

    def leave(self, term: Term) -> None:
        self.active[term].pop()
        if not self.active[term]:
            del self.active[term]

    def derive(self, state: Any, term: Term) -> Deep[Answer]:
        """Facts for this very state and term: each of its `parts` through the skeleton."""
        key = memo_key(state, term)
        self._use(key)
        if key not in self.memo:
            self._working.append(key)
            self.enter(state, term)
            parts = yield from self.parts(state, term)
            answers = []
            for part in parts:
                answers.append((yield from self.deriver.unfold(part, term)))
            self.leave(term)
            self._working.pop()
            unsplit = len(parts) == 1 and parts[0] is state
            self.memo[key] = answers[0] if unsplit else self.deriver.whole(state, term, answers)
        return self.memo[key]

    def hook(self, state: Any, term: Term) -> Deep[Answer]:
        """The best of the guesses and of what can be derived."""
        guessed = self.guessed(state, term)
        if guessed and term in self.active:
            return guessed
        if type(state) is Apart:
            answers = []
            for one in state.alternatives:
                answers.append((yield from self.hook(one, term)))
            derived = self.deriver.whole(state, term, answers)
        elif term.constructor in self.recursive or term in self.active:
            derived = yield from self.unfolded(state, term)
        else:
            derived = yield from self.derive(state, term)
        if isinstance(derived, list):
            return self.deriver.best(guessed + derived, None)
        return guessed or derived

    def unfolded(self, state: Any, term: Term) -> Deep[Answer]:
        """A recursive term with no guess for this state may still end within a few unfoldings."""
        outer = self.active.get(term, ())
        looping = term.constructor in self.recursive
        room = len(outer) < (MAX_UNFOLDINGS if looping else MAX_REENTRIES)
        if room and not any(equal(state, other) for other in outer):
            answer = yield from self.derive(state, term)
            if isinstance(answer, list) or not isinstance(answer, NoInvariant):
                return answer
        return NoInvariant(state, term)

    def guessed(self, state: Any, term: Term) -> list[Fact]:
        """The best facts that the guesses give for a hook, one by one or as covers."""
        if not any(self.index.of(term)):
            return []

        def usable(guess: Triple) -> bool:
            return guess not in self.retracted

        fits = islice(self.index.fitting(state, term, usable), NEAR)
        facts = [self.guesses[guess] for guess in fits]
        if self.split and len(facts) < NEAR:
            for group in self.index.groups(state, term, usable):
                whole = Triple(state, term, joined_result(self.system.results(term), group))
                facts.append(Fact(whole, tuple(self.guesses[guess] for guess in group)))
        best = self.deriver.best(facts, None) if facts else []
        assert isinstance(best, list)
        for fact in best:
            for guess in fact.premises or (fact,):
                self._use(guess.triple)
        return best

    def known(self, order: Order) -> Iterable[Any]:
        for guess in self.guesses:
            if self.system.results(guess.term) is order:
                yield guess.result
            if self.system.states(guess.term) is order:
                yield guess.state

    def parts(self, state: Any, term: Term) -> Deep[Sequence[Any]]:
        """As the states of the guesses for this term ask, or those for a near subterm.

        Where one hook feeds another, a subterm's split would go on through all that follows. It
        is then taken only to tell branches apart.
        """
        if not self._divided:
            return (state,)
        own = self._cover(state, term)
        parts = own
        for inner in dict.fromkeys(near_subterms(self.system, term)):
            if inner in self._divided and len(parts) < MAX_PARTS:
                parts = [piece for part in parts for piece in self._cover(part, inner)]
        chained = any(hook.state != STATE for hook in self.hooks[term.constructor])
        if (
            len(parts) > len(own)
            and chained
            and not (yield from self.deriver.undecided(state, term))
        ):
            return own
        return parts

    def _cover(self, state: Any, term: Term) -> list[Any]:
        """The finest cover of a state that the guesses for a term make, or the state alone."""
        order = self.system.states(term)
        parts = list(pieces(order, state, (t.state for t in self.index.overlapping(state, term))))
        if len(parts) > MAX_REGROUPED:
            parts = peaks(parts, order.leq)
        if len(parts) < 2 or not order.covers(state, parts):
            return [state]
        if len(parts) <= MAX_REFINED:
            pairs = (pair for pair in combinations(parts, 2) if order.overlap(*pair))
            parts = list(pieces(order, state, [*parts, *(order.call("meet", *p) for p in pairs)]))
        if len(parts) <= MAX_REGROUPED:
            sizes = {id(a): sum(order.leq(b, a) for b in parts) for a in parts}
            for coarse in sorted(parts, key=lambda part: -sizes[id(part)]):
                rest = [part for part in parts if part is not coarse]
                if any(order.overlap(coarse, part) for part in rest) and order.covers(state, rest):
                    parts = rest
        return parts
