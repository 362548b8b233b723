"""Deriving triples from the top down, by the abstract rules. Nothing here is trusted.

Methods that may follow a term downwards are tasks: generators, which call each other with
`yield from`, and which `Deriver.solve` runs without the Python stack.
"""

from __future__ import annotations

from collections.abc import Generator, Hashable, Iterable, Sequence
from itertools import islice, product
from typing import Any, NamedTuple, TypeVar

from fixpoint.checker.greatest_fixpoint import fault_at
from fixpoint.checker.machine import Plan, Values
from fixpoint.checker.orders import Order, minimal
from fixpoint.checker.system import System
from fixpoint.checker.triples import Apart, Triple
from fixpoint.search.facts import Answer, Blocked, Fact, NoBound, NoInvariant, Obstacle
from fixpoint.search.hooks import guard_hooks, hooks_of, recursive_constructors
from fixpoint.search.occurrences import Occurrences
from fixpoint.search.traces import Trace
from fixpoint.support.limits import Budget
from rules.interpretations.abstract import BOTTOM, GO, HALT, BoneAtom
from rules.keys import Key
from rules.patterns import Compound
from rules.skeletons import Hook
from rules.terms import Term

T = TypeVar("T")
Task = Generator[Any, Any, T]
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


class Deriver:
    """Derives without help. Subclasses override the two policies, `invariant` and `parts`."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.system = system
        self.budget = budget
        # The states with which each term is being derived just now, outermost first.
        self.active: dict[Term, list[Any]] = {}
        # By term occurrence and state. To forget what was derived since, pop the newest entries.
        self.memo: dict[Hashable, Answer] = {}
        self.occurrences = Occurrences()
        modes = {**system.rules.modes, **system.rules.externals}
        lenient = {**system.functions, "leq": lambda *_: ()}
        self._plans: dict[str, tuple[Plan, Plan]] = {}
        for rule in system.rules.by_relation["derived"]:
            head = rule.head.args[1]
            assert isinstance(head, Compound)
            plans = Plan(rule, modes, lenient, "leq"), Plan(rule, modes, system.functions)
            self._plans[head.constructor] = plans
        self.hooks = hooks_of(system)
        self.recursive = recursive_constructors(system)

    def invariant(self, state: Any, term: Term) -> Task[Answer]:
        """Policy: a hook's meaning, for a term that is `active` or has a `recursive` constructor.

        It is asked on first entry too. A fact's state may be above the one that is asked about.
        """
        if term not in self.active and isinstance(a := (yield from self.derive(state, term)), list):
            return a
        return NoInvariant(state, term)

    def parts(self, state: Any, term: Term) -> Task[Sequence[Any]]:
        """Policy: a cover of the state, whose parts go through the skeleton one by one."""
        yield from ()
        return (state,)

    def solve(self, task: Task[T]) -> T:
        stack: list[Task[Any]] = [task]
        reply: Any = None
        while stack:
            try:
                stack.append(stack[-1].send(reply))
                reply = None
            except StopIteration as finished:
                stack.pop()
                reply = finished.value
        result: T = reply
        return result

    def hook(self, state: Any, term: Term) -> Task[Answer]:
        """The meaning of a hook, and the place to start for a whole program."""
        if type(state) is Apart:
            answers = []
            for one in state.alternatives:
                answers.append((yield from self.hook(one, term)))
            return self.whole(state, term, answers)
        if term.constructor in self.recursive or term in self.active:
            return (yield from self.invariant(state, term))
        return (yield from self.derive(state, term))

    def key(self, state: Any, term: Term) -> Hashable:
        """An entry of the memo holds its term, so the identity is not used again."""
        return id(term), Key(state, hash(state))

    def derive(self, state: Any, term: Term) -> Task[Answer]:
        """Facts for this very state and term: each of its `parts` through the skeleton."""
        key = self.key(state, term)
        if key not in self.memo:
            self.enter(state, term)
            parts = yield from self.parts(state, term)
            answers = []
            for part in parts:
                answers.append((yield from self.unfold(part, term)))
            self.leave(term)
            unsplit = len(parts) == 1 and parts[0] is state
            self.memo[key] = answers[0] if unsplit else self.whole(state, term, answers)
        return self.memo[key]

    def enter(self, state: Any, term: Term) -> None:
        self.active.setdefault(term, []).append(state)

    def leave(self, term: Term) -> None:
        self.active[term].pop()
        if not self.active[term]:
            del self.active[term]

    def unfold(self, state: Any, term: Term) -> Task[Answer]:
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

    def known(self, order: Order) -> Iterable[Any]:
        """Elements of a domain to fall back on where it has no join."""
        return ()

    def best(self, facts: list[Fact], obstacle: Obstacle | None) -> Answer:
        if not facts:
            assert obstacle
            return obstacle
        if len(facts) > 1:
            order = self.system.results(facts[0].triple.term)
            facts = minimal(facts, lambda a, b: order.leq(a.triple.result, b.triple.result))
        return facts[:MAX_CHOICES]

    def undecided(self, state: Any, term: Term) -> Task[bool]:
        """Whether a state enters several branches of one set. Hooks in branches are not run."""
        return any(sum(taken) > 1 for taken in (yield from self.entered(state, term)))

    def entered(self, state: Any, term: Term, nested: bool = False) -> Task[Entered]:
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
    ) -> Task[Solutions]:
        """Run a term's rule. With a claim, find one run that keeps within its result.

        A probe runs only the hooks that it lists, and takes the others to halt.
        """
        self.budget.spend()
        skeleton = self.system.semantics.skeleton[term.constructor]
        plan = self._plans[term.constructor][claim is not None]
        run = plan.start((state, term, claim and claim.result))
        assert run
        runs: list[tuple[Trace, tuple[Fact, ...]]] = []
        offered: list[Fact] = []
        obstacles: dict[int, Obstacle] = {}
        # For each hook on the present path, by the slot of its result.
        asked: dict[int, list[Fact]] = {}
        questions, reply = run.questions(), None
        while len(runs) < (1 if claim or probe is not None else MAX_CHOICES):
            try:
                question = questions.send(reply)
            except StopIteration:
                break
            if question is None:
                row = run.row.copy()
                used = (
                    f for at, facts in asked.items() for f in facts if f.triple.result is row[at]
                )
                runs.append((Trace(skeleton, plan, row), tuple(used)))
                continue
            step, (flag, inner_state, inner) = question
            slot = step.outputs.stop - 1
            assert isinstance(step.atom, BoneAtom)
            hook = step.atom.bone
            assert isinstance(hook, Hook)
            if flag is HALT or (probe is not None and all(hook is not h for h in probe)):
                asked[slot], reply = [], _HALTED
                continue
            self.budget.spend()
            inner = self.occurrences.of(hook.term, inner, term)
            answer = yield self.hook(inner_state, inner)
            if not isinstance(answer, list):
                obstacles.setdefault(slot, answer)
                answer = []
            asked[slot] = answer
            offered += answer
            is_bottom = self.system.results(inner).is_bottom
            reply = [(HALT if is_bottom(f.triple.result) else GO, f.triple.result) for f in answer]
        if runs:
            return Solutions(runs, None, offered)
        assert run.blocked
        step = run.blocked[0]
        if step.atom.relation == "hook":
            return Solutions(runs, obstacles[step.outputs.stop - 1], offered)
        return Solutions(runs, Blocked(state, term, fault_at(*run.blocked)), offered)
