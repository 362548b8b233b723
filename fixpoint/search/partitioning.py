"""Takes a state through a skeleton in parts, where that tells its branches apart."""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import Any

from fixpoint.search.derivation import Deriver, Entered, MemoKey, memo_key
from fixpoint.search.facts import Fact
from fixpoint.search.hints import Mentions
from fixpoint.search.splitting import Splitter, copies, is_decided
from rules.patterns import Var
from rules.skeletons import STATE, Branches, Hook
from rules.terms import Term
from rules.text.errors import InputError
from rules.trampoline import Deep

# The parts of one state, unless --max-parts says otherwise. Each multiplies the work after it.
DEFAULT_PARTS = 8
# Parts stay apart past their branches while that adds no more than so many nodes of work.
APART_NODES = 3000


class Partitioner:
    """While it is `probing` a part, to see which branches that enters, nothing is split further."""

    def __init__(
        self,
        deriver: Deriver,
        mentions: Mentions,
        bound: int,
        recursive: Container[str],
        record: Callable[..., None],
    ) -> None:
        self.deriver, self.system, self.bound = deriver, deriver.system, bound
        self._recursive, self._record = recursive, record
        self.splitters = [
            Splitter(self.system, mentions, self._probe, bound, nested) for nested in (False, True)
        ]
        self.probing = False
        self._parts: dict[MemoKey, tuple[list[Any], int, int]] = {}
        self._apart = self._copies = 1  # The factors by which enclosing splits multiply the work.

    def through(self, state: Any, term: Term) -> Deep[Fact]:
        """One pass through a skeleton, part by part."""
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
        if self.probing or self.bound < 2:
            return [state], 1, 1
        if term.constructor not in self._recursive:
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
        answer = yield self.deriver.hook(state, first)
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
        self.probing = True
        entered = yield from self.deriver.entered(state, term, nested)
        self.probing = False
        return entered
