"""Takes a state through a skeleton, to find a result. Nothing here is trusted.

What a hook means is left to a strategy: `completion` answers it from a user's guesses, `inference`
by iterating, and `replay` from triples that are already known. Whatever may follow a term downwards
is `Deep`: a generator, which calls others with `yield from`, and which `finish` runs without the
Python stack.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

from fixpoint.checker.immediate_consequence import fault_at
from fixpoint.checker.machine import Instruction, Pending, Plan, Values
from fixpoint.checker.orders import Order, minimal
from fixpoint.checker.system import System
from fixpoint.checker.triples import Apart, Triple
from fixpoint.search.facts import Answer, Blocked, Fact, NoBound, Obstacle
from fixpoint.search.hooks import guard_hooks
from fixpoint.search.occurrences import Occurrences
from fixpoint.search.traces import Trace
from fixpoint.support.limits import Budget
from rules.interpretations.abstract import BOTTOM, GO, HALT, BoneAtom
from rules.keys import Key
from rules.skeletons import Hook
from rules.terms import Term
from rules.trampoline import Deep

# For each set of branches that a state reaches, the branches that it enters.
Entered = tuple[tuple[bool, ...], ...]

# The most results that are followed for one state and term, when hooks have a choice.
MAX_CHOICES = 32
_HALTED: list[Values] = [(HALT, BOTTOM)]


class Solutions(NamedTuple):
    """Runs of a rule, each with its premises. `offered` has every fact that a hook was given."""

    runs: list[tuple[Trace, tuple[Fact, ...]]]
    obstacle: Obstacle | None
    offered: list[Fact]


MemoKey = tuple[int, Key]
Meaning = Callable[[Any, Term], Deep[Answer]]


def memo_key(state: Any, term: Term) -> MemoKey:
    """By occurrence. A fact holds its term, so the identity is not used again."""
    return id(term), Key(state, hash(state))


class Deriver:
    """`hook` gives the facts for a state and a term; their states may be above the one asked for.

    `known` gives elements of a domain to fall back on where it has no join.
    """

    def __init__(
        self,
        system: System,
        budget: Budget,
        hook: Meaning,
        known: Callable[[Order], Iterable[Any]] = lambda _: (),
    ) -> None:
        self.system, self.budget, self.hook, self.known = system, budget, hook, known
        self.occurrences = Occurrences()
        constructors = (skeleton.constructor for skeleton in system.semantics.skeletons)
        self._rules = dict(zip(constructors, system.rules.by_relation["derived"], strict=True))
        self._plans: dict[tuple[str, bool], Plan] = {}

    def _plan(self, constructor: str, claimed: bool) -> Plan:
        """Without a claim, every result passes the test against it."""
        if (constructor, claimed) not in self._plans:
            rules, functions = self.system.rules, self.system.functions
            rule = self._rules[constructor]
            modes = {**rules.modes, **rules.externals}
            self._plans[constructor, claimed] = (
                Plan(rule, modes, functions)
                if claimed
                else Plan(rule, modes, {**functions, "leq": lambda *_: ()}, "leq")
            )
        return self._plans[constructor, claimed]

    def unfold(self, state: Any, term: Term) -> Deep[Answer]:
        """Facts from one state through the skeleton, unsplit and not memoised."""
        runs, obstacle, _ = yield from self.solutions(state, term)
        facts = []
        for trace, premises in runs:
            results = self.bounds(self.system.results(term), trace.outcomes())
            facts += [Fact(Triple(state, term, result), premises, trace) for result in results]
            if not results:
                obstacle = NoBound(state, term, Apart(tuple(trace.outcomes())))
        return self.best(facts, obstacle)

    def whole(self, state: Any, term: Term, answers: Sequence[Answer]) -> Answer:
        """Facts for a state, from the answers for the parts that cover it."""
        choices = []
        for answer in answers:
            if not isinstance(answer, list):
                return answer
            choices.append(answer)
        facts, obstacle = [], None
        for parts in islice(product(*choices), MAX_CHOICES):
            outcomes = [part.triple.result for part in parts]
            results = self.bounds(self.system.results(term), outcomes)
            facts += [Fact(Triple(state, term, result), parts) for result in results]
            obstacle = None if results else NoBound(state, term, Apart(tuple(outcomes)))
        return self.best(facts, obstacle)

    def bounds(self, order: Order, values: Sequence[Any]) -> list[Any]:
        """Elements above all the values: their join, or without one those `known` that will do."""
        joined = values[0] if values else order.bottom
        for value in values[1:]:
            joined = order.join(joined, value)
        if type(joined) is not Apart:
            return [joined]
        return minimal((a for a in self.known(order) if order.leq(joined, a)), order.leq)

    def best(self, facts: list[Fact], obstacle: Obstacle | None) -> Answer:
        if not facts:
            assert obstacle
            return obstacle
        if len(facts) > 1:
            order = self.system.results(facts[0].triple.term)
            facts = minimal(facts, lambda a, b: order.leq(a.triple.result, b.triple.result))
        return facts[:MAX_CHOICES]

    def undecided(self, state: Any, term: Term) -> Deep[bool]:
        """Whether a state enters several branches of one set. Hooks in branches are not run."""
        return any(sum(taken) > 1 for taken in (yield from self.entered(state, term)))

    def entered(self, state: Any, term: Term, nested: bool = False) -> Deep[Entered]:
        """What a state enters when only the `guard_hooks` are run."""
        hooks = guard_hooks(self.system.semantics.skeleton[term.constructor].body, nested)
        runs, _, _ = yield from self.solutions(state, term, probe=hooks)
        return tuple(fork.entered for trace, _ in runs[:1] for fork in trace.forks())

    def solutions(
        self,
        state: Any,
        term: Term,
        claim: Triple | None = None,
        probe: Sequence[Hook] | None = None,
    ) -> Deep[Solutions]:
        """Run a term's rule. With a claim, find one run that keeps within its result.

        A probe runs only the hooks that it lists, and takes the others to halt.
        """
        self.budget.spend()
        skeleton = self.system.semantics.skeleton[term.constructor]
        plan = self._plan(term.constructor, claim is not None)
        run = plan.start((state, term, claim and claim.result))
        assert run
        runs: list[tuple[Trace, tuple[Fact, ...]]] = []
        offered: list[Fact] = []
        obstacles: dict[int, Obstacle] = {}
        # For each hook on the present path, by the slot of its result.
        asked: dict[int, list[Fact]] = {}

        def ask(literal: Instruction, inputs: Values) -> list[Values] | Pending:
            if inputs[0] is HALT or (
                probe is not None and all(_hook(literal) is not hook for hook in probe)
            ):
                asked[literal.outputs.stop - 1] = []
                return _HALTED
            return Pending(literal, inputs)

        for pending in run.solutions(ask):
            if pending is None:
                row = run.row.copy()
                used = (
                    f for at, facts in asked.items() for f in facts if f.triple.result is row[at]
                )
                runs.append((Trace(skeleton, plan, row), tuple(used)))
                if claim or probe is not None or len(runs) == MAX_CHOICES:
                    break
                continue
            _, inner_state, inner = pending.inputs
            slot = pending.literal.outputs.stop - 1
            self.budget.spend()
            inner = self.occurrences.of(_hook(pending.literal).term, inner, term)
            answer = yield self.hook(inner_state, inner)
            if not isinstance(answer, list):
                obstacles.setdefault(slot, answer)
                answer = []
            asked[slot] = answer
            offered += answer
            is_bottom = self.system.results(inner).is_bottom
            results = (fact.triple.result for fact in answer)
            pending.answers = [(HALT if is_bottom(result) else GO, result) for result in results]
        if runs:
            return Solutions(runs, None, offered)
        assert run.blocked
        step = run.blocked[0]
        if step.atom.relation == "hook":
            return Solutions(runs, obstacles[step.outputs.stop - 1], offered)
        return Solutions(runs, Blocked(state, term, fault_at(*run.blocked)), offered)


def _hook(literal: Instruction) -> Hook:
    assert isinstance(literal.atom, BoneAtom) and isinstance(literal.atom.bone, Hook)
    return literal.atom.bone
