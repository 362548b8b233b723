"""The abstract immediate consequence H#(T): section 5 of the paper.

A triple is in H#(T) if its state goes through the skeleton of its term, with each hook answered
by a triple of T, and ends below its result. The rules that say so are those of
`rules.interpretations.abstract`. This file runs them, and gives them T.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

from fixpoint.checker.evidence import Attempt, Disagrees, Exceeds, Fault, Justification, Unmatched
from fixpoint.checker.machine import Instruction, Plan, Values
from fixpoint.checker.orders import minimal
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.support.limits import Budget
from rules.datalog.syntax import RuleSet
from rules.interpretations.abstract import GO, BoneAtom
from rules.patterns import Compound
from rules.skeletons import Hook
from rules.terms import Term

# Whether a triple is in T.
Usable = Callable[[Triple], bool]


class Proposer(Protocol):
    """Finds what the rules may want. All that it offers is tested again, so it may be wrong."""

    def fitting(self, state: Any, term: Term, usable: Usable) -> Iterable[Triple]:
        """Triples of T whose state and term are above those of a hook."""

    def groups(self, state: Any, term: Term, usable: Usable) -> Iterable[Sequence[Triple]]:
        """Sets of triples of T whose states cover that of a hook."""

    def covers(
        self, triple: Triple, attempt: Callable[[Any], Attempt], thorough: bool
    ) -> Iterable[Sequence[Any]]:
        """States that cover a triple's own, and that each pass through its skeleton."""

    def gives_up(self, fault: Fault | None, usable: Usable) -> bool:
        """Whether a thorough search for a way round a fault is not worth its time."""


class Plans:
    """Layers of rules, ready to run: those of the skeletons by constructor, the rest by name."""

    def __init__(self, system: System, layers: Sequence[RuleSet]) -> None:
        self.skeletons: dict[str, Plan] = {}
        self.relations: dict[str, list[Plan]] = {}
        modes = {name: mode for r in layers for name, mode in {**r.modes, **r.externals}.items()}
        for rule in (rule for layer in layers for rule in layer.rules):
            plan = Plan(rule, modes, system.functions)
            if isinstance(term := rule.head.args[1], Compound):
                self.skeletons[term.constructor] = plan
            else:
                self.relations.setdefault(rule.head.relation, []).append(plan)


class Consequence:
    """The question whether one triple is in H#(T).

    Unless it is `thorough`, each hook gets only the first triple that fits it.
    """

    def __init__(
        self,
        system: System,
        plans: Plans,
        proposer: Proposer,
        budget: Budget,
        triple: Triple,
        usable: Usable,
        thorough: bool,
    ) -> None:
        self.system, self.plans, self.proposer, self.budget = system, plans, proposer, budget
        self.triple, self.usable, self.thorough = triple, usable, thorough
        self.attempts: dict[int, Attempt] = {}  # By the identity of the state, which each holds.
        self.parts: tuple[Any, ...] | None = None  # The cover of its state, if it was split.
        self.offered: tuple[Triple, ...] = ()  # What gave the latest answer to `assumed`.
        self.premises: list[tuple[Triple, ...]] = []  # What gave those that are in use.

    def justification(self) -> Justification | None:
        state, term, result = self.triple.state, self.triple.term, self.triple.result
        if next(self.by_rules("justified", (state, term, result)), None) is None:
            return None
        parts = tuple(map(self.attempt, (state,) if self.parts is None else self.parts))
        skeleton = self.system.semantics.skeleton[term.constructor]
        return Justification(skeleton, parts, self.parts is not None)

    def ask(self, literal: Instruction, inputs: Values) -> Iterable[Values]:
        """The strategy for the machine: the answers of each relation that is not a function."""
        match literal.atom.relation:
            case "derived":
                assert inputs[1] is self.triple.term and inputs[2] is self.triple.result
                return [] if self.attempt(inputs[0]).fault else [()]
            case "assumed":
                return self.assumed(*inputs)
            case "candidate":
                return self.candidate(*inputs)
            case relation:
                return self.by_rules(relation, inputs)

    def by_rules(self, relation: str, inputs: Values) -> Iterator[Values]:
        for plan in self.plans.relations[relation]:
            if run := plan.start(inputs):
                for _ in run.solutions(self.ask):
                    yield plan.results(run.row)

    def attempt(self, state: Any) -> Attempt:
        """`derived`, tabled: one state through the skeleton, to end below the triple's result."""
        if id(state) not in self.attempts:
            self.budget.spend()
            term = self.triple.term
            run = self.plans.skeletons[term.constructor].start((state, term, self.triple.result))
            assert run
            self.premises = []
            solutions = run.solutions(self.ask)
            if next(solutions, False) is None:
                ends = GO in run.plan.last_flags(run.row)
                self.attempts[id(state)] = Attempt(state, tuple(self.premises), None, ends)
            else:
                assert run.blocked
                self.attempts[id(state)] = Attempt(state, fault=fault_at(*run.blocked))
        return self.attempts[id(state)]

    def assumed(self, state: Any, term: Term) -> Iterator[Values]:
        """The results that T gives a hook, less those that monotonicity makes useless."""
        choices = []
        for (result,) in self.by_rules("assumed", (state, term)):
            choices.append((result, self.offered))
            if not self.thorough:
                break
        if len(choices) > 1:
            order = self.system.results(term)
            choices = minimal(choices, lambda a, b: order.leq(a[0], b[0]))
        for result, offered in choices:
            self.premises.append(offered)
            yield (result,)
            self.premises.pop()
            self.budget.spend()

    def candidate(self, state: Any, term: Term) -> Iterator[Values]:
        for triple in self.proposer.fitting(state, term, self.usable):
            if self.usable(triple):
                self.offered = (triple,)
                yield triple.state, triple.term, triple.result


def fault_at(literal: Instruction, inputs: Values) -> Fault:
    """What it means that a literal of a skeleton's rule has no answer."""
    atom = literal.atom
    assert isinstance(atom, BoneAtom) and atom.bone
    if atom.relation == "leq":
        return Exceeds(atom.bone, inputs[2])
    return (
        Unmatched(atom.bone, *inputs[1:]) if isinstance(atom.bone, Hook) else Disagrees(atom.bone)
    )
