"""The greatest subset T of some candidates with T ⊆ Sp(H#(Sp(T))). Only this says "proved".

It executes `rules.interpretations.abstract`. It is given candidates and a proposer of covers,
and trusts neither.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Protocol

from fixpoint.checker.evidence import (
    Attempt,
    Disagrees,
    Drop,
    Exceeds,
    Fault,
    Justification,
    Unmatched,
    Verdict,
)
from fixpoint.checker.machine import Plan, Step, Values
from fixpoint.checker.orders import minimal
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.index import Index, Usable, joined_result
from fixpoint.support.limits import Budget
from rules.interpretations.abstract import BoneAtom, split_rules
from rules.patterns import Compound
from rules.skeletons import Hook

# How often a hasty check still searches for a way round a hook that nothing can answer.
MAX_DEAD_ENDS = 300


class Proposer(Protocol):
    """Guesses states that cover a triple's own, and that each pass through its skeleton.

    It is asked twice at most: for what is cheap to find, and then to be `thorough`.
    """

    def __call__(
        self, index: Index, triple: Triple, attempt: Callable[[Any], Attempt], thorough: bool
    ) -> Iterable[Sequence[Any]]: ...


class Checker:
    """Checks one set of candidates. With no proposer, the split layer is left out.

    Candidates that are `minor` matter only as premises, and are checked again in haste.
    """

    def __init__(
        self,
        system: System,
        candidates: Iterable[Triple],
        budget: Budget,
        proposer: Proposer | None = None,
        minor: Container[Triple] = (),
    ) -> None:
        self.system = system
        self.budget = budget
        self.proposer = proposer
        self.minor = minor
        self.dead_ends = 0
        self.candidates = list(dict.fromkeys(candidates))
        self.index = Index(system, self.candidates)
        layers = [system.rules, split_rules()] if proposer else [system.rules]
        modes = {name: mode for r in layers for name, mode in {**r.modes, **r.externals}.items()}
        self.plans: dict[str, list[Plan]] = {}
        self.skeletons: dict[str, Plan] = {}
        for rule in chain.from_iterable(layer.rules for layer in layers):
            plan = Plan(rule, modes, system.functions)
            if isinstance(term := rule.head.args[1], Compound):
                self.skeletons[term.constructor] = plan
            else:
                self.plans.setdefault(rule.head.relation, []).append(plan)

    def justify(
        self, triple: Triple, usable: Usable, hasty: bool = False
    ) -> Justification | tuple[Attempt, ...]:
        """How a triple follows from the usable candidates, or else all that was tried.

        If `hasty`, it may give up at a hook whose term has lost all its candidates.
        """
        # The first fit at each hook is nearly always right, and spares looking for the others.
        for thorough in (False, True):
            query = _Query(self, triple, usable, thorough)
            if justification := query.justification():
                return justification
            fault = query.attempt(triple.state).fault
            if hasty and isinstance(fault, Unmatched) and self.index.spent(fault.term, usable):
                self.dead_ends += not thorough
                if self.dead_ends > MAX_DEAD_ENDS:
                    break
        return tuple(query.attempts.values())

    def descend(self) -> Iterator[Verdict]:
        """The descending chain: yields the same growing verdict after each round.

        A round checks against what the round before left, and the last one drops nothing. Until
        then `kept` is only what has not been dropped yet, and proves nothing.
        """
        kept: dict[Triple, Justification] = {}
        dropped: dict[Triple, Drop] = {}
        rounds: list[list[Triple]] = []
        dependants: dict[Triple, list[Triple]] = {}
        pending = self.candidates
        while True:
            failed: dict[Triple, Drop] = {}
            for triple in pending:
                hasty = bool(rounds) and triple in self.minor
                found = self.justify(triple, lambda other: other not in dropped, hasty)
                if isinstance(found, Justification):
                    kept[triple] = found
                    for premise in found.premises:
                        dependants.setdefault(premise, []).append(triple)
                else:
                    before = kept.pop(triple).premises if rounds else []
                    lost = tuple(premise for premise in before if premise in dropped)
                    failed[triple] = Drop(len(rounds) + 1, found[:1] if lost else found, lost)
            dropped.update(failed)
            rounds += [list(failed)] if failed else []
            yield Verdict(kept, dropped, rounds)
            if not failed:
                return
            shaken = chain.from_iterable(dependants.pop(triple, ()) for triple in failed)
            pending = [triple for triple in dict.fromkeys(shaken) if triple in kept]

    def check(self) -> Verdict:
        for verdict in self.descend():
            last = verdict
        return last


class _Query:
    """The question `justified(triple)`, and the relations that depend on the candidates."""

    def __init__(self, checker: Checker, triple: Triple, usable: Usable, thorough: bool) -> None:
        self.checker = checker
        self.triple = triple
        self.usable = usable
        self.thorough = thorough
        self.attempts: dict[int, Attempt] = {}  # By the identity of the state, which each holds.
        self.parts: tuple[Any, ...] | None = None
        self.offered: tuple[Triple, ...] = ()
        self.premises: list[tuple[Triple, ...]] = []

    def justification(self) -> Justification | None:
        state, term, result = self.triple.state, self.triple.term, self.triple.result
        if next(self.by_rules("justified", (state, term, result)), None) is None:
            return None
        parts = tuple(map(self.attempt, (state,) if self.parts is None else self.parts))
        skeleton = self.checker.system.semantics.skeleton[term.constructor]
        return Justification(skeleton, parts, self.parts is not None)

    def ask(self, relation: str, inputs: Values) -> Iterable[Values]:
        match relation:
            case "derived":
                assert inputs[1] is self.triple.term and inputs[2] is self.triple.result
                return [] if self.attempt(inputs[0]).fault else [()]
            case "assumed":
                return self.assumed(*inputs)
            case "candidate":
                return self.candidate(*inputs)
            case "candidates":
                return self.candidates(*inputs)
            case "proposed":
                return self.proposed()
            case "member":
                return zip(inputs[0])
        return self.by_rules(relation, inputs)

    def by_rules(self, relation: str, inputs: Values) -> Iterator[Values]:
        for plan in self.checker.plans[relation]:
            if run := plan.start(inputs):
                yield from run.answers(self.ask)

    def attempt(self, state: Any) -> Attempt:
        """`derived`, tabled."""
        if id(state) not in self.attempts:
            self.checker.budget.spend()
            term = self.triple.term
            run = self.checker.skeletons[term.constructor].start((state, term, self.triple.result))
            assert run
            self.premises = []
            if next(run.answers(self.ask), None) is None:
                assert run.blocked
                self.attempts[id(state)] = Attempt(state, fault=fault_at(*run.blocked))
            else:
                self.attempts[id(state)] = Attempt(state, tuple(self.premises))
        return self.attempts[id(state)]

    def assumed(self, state: Any, term: Any) -> Iterator[Values]:
        """Its answers by the rules, less those that monotonicity makes useless.

        While an answer is in use, the candidates that gave it are on `premises`.
        """
        answers = self.by_rules("assumed", (state, term))
        choices = []
        for (result,) in answers:
            choices.append((result, self.offered))
            if not self.thorough:
                break
        if len(choices) > 1:
            order = self.checker.system.results(term)
            choices = minimal(choices, lambda a, b: order.leq(a[0], b[0]))
        for result, offered in choices:
            self.premises.append(offered)
            yield (result,)
            self.premises.pop()
            self.checker.budget.spend()

    def candidate(self, state: Any, term: Any) -> Iterator[Values]:
        for triple in self.checker.index.fitting(state, term, self.usable):
            if self.usable(triple):
                self.offered = (triple,)
                yield triple.state, triple.term, triple.result

    def candidates(self, state: Any, term: Any) -> Iterator[Values]:
        system = self.checker.system
        for group in self.checker.index.groups(state, term, self.usable) if self.thorough else ():
            if all(self.usable(triple) and system.terms.leq(term, triple.term) for triple in group):
                self.offered = tuple(group)
                yield tuple(t.state for t in group), joined_result(system.results(term), group)

    def proposed(self) -> Iterator[Values]:
        checker = self.checker
        assert checker.proposer
        for parts in checker.proposer(checker.index, self.triple, self.attempt, self.thorough):
            self.parts = tuple(parts)
            yield (self.parts,)


def fault_at(step: Step, inputs: Values) -> Fault:
    """What it means that a literal of a skeleton's rule has no answer."""
    atom = step.atom
    assert isinstance(atom, BoneAtom) and atom.bone
    if atom.relation == "leq":
        return Exceeds(atom.bone, inputs[2])
    return (
        Unmatched(atom.bone, *inputs[1:]) if isinstance(atom.bone, Hook) else Disagrees(atom.bone)
    )
