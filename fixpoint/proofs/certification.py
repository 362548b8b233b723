"""From a program to certified facts: a solver proposes, and the exact checker decides."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.checker.evidence import Attempt, Verdict
from fixpoint.checker.greatest_fixpoint import Checker, Proposer
from fixpoint.checker.orders import DomainError
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.loading.language import Program
from fixpoint.proofs.notation import Notation, read_element
from fixpoint.search.covers import Covers
from fixpoint.search.derivation import Deriver, Task
from fixpoint.search.facts import Answer, Fact, support, triples_of
from fixpoint.search.index import Index
from fixpoint.search.inference import Inference
from fixpoint.search.widening import Step
from fixpoint.search.worklist import Worklist
from fixpoint.support.limits import Budget
from lattices.domain import Unsupported
from rules.interpretations.constraints import Constraints, refuse_computed_hook
from rules.skeletons import Hook, bones
from rules.terms import Term
from rules.text.errors import FixpointError, InputError
from rules.text.files import source_of


class Rejected(FixpointError):
    """The checker refused what a solver proposed. That is a fault, never a result."""


@dataclass(frozen=True)
class Certified:
    """`goal` is among the triples that `verdict` keeps. `facts` show the states inside it."""

    program: Program
    notation: Notation
    goal: Triple
    verdict: Verdict
    facts: Sequence[Fact]


def notation_for(program: Program, domain: str | None) -> Notation:
    """Says first that a language cannot be analysed at all, and then that it lacks a domain."""
    semantics = program.semantics
    used = {term.constructor for term in program.term.bottom_up()}
    for skeleton in semantics.skeletons:
        for bone in bones(skeleton.body) if skeleton.constructor in used else ():
            if isinstance(bone, Hook):
                refuse_computed_hook(bone, skeleton)
    system = System(semantics, program.language.abstraction(domain))
    system.require(program.term)
    return Notation(program.language, system)


def start_state(program: Program, notation: Notation, given: Any) -> Any:
    """Text is an abstract state. Python data, and the default, are concrete ones."""
    order = notation.system.states(program.term)
    if isinstance(given, str):
        source = source_of(given, "--state")
        return read_element(order, source.at(0, len(source.text)))
    try:
        return order.call("abstract", program.language.state(given))
    except Unsupported as error:
        raise InputError(f"{error}; give the start state as text, with --state") from None
    except DomainError:
        if given is not None:
            raise
        raise InputError("the domain lacks the default state; give one with --state") from None


def with_splitting(
    program: Program,
    notation: Notation,
    start: Any,
    budget: Budget,
    bound: int,
    known: Sequence[Triple],
    steps: list[Step] | None,
) -> Certified:
    inference = Inference(notation.system, program.term, budget, bound, known, steps)
    answer = inference.solve(inference.hook(start, program.term))
    assert isinstance(answer, list)
    facts = [fact for fact in support(answer) if fact.trace or fact.premises]
    goal = Triple(start, program.term, answer[0].triple.result)
    del inference
    candidates = [*triples_of(facts), *known, goal]
    verdict = _check(notation, candidates, goal, budget, _SolversCovers(facts))
    return Certified(program, notation, goal, verdict, facts)


def plain(
    program: Program,
    notation: Notation,
    start: Any,
    budget: Budget,
    path_sensitive: bool,
    steps: list[Step] | None,
) -> Certified:
    constraints = Constraints(program.language.semantics, program.term, path_sensitive)
    worklist = Worklist(notation.system, constraints, budget, steps)
    worklist.solve(start, {})
    return certify_solution(program, notation, worklist, start, budget)


def certify_solution(
    program: Program, notation: Notation, worklist: Worklist, start: Any, budget: Budget
) -> Certified:
    """The paper's lemma, run: a solution of Gen(t₀) gives a set T with T ⊆ H#(T)."""
    triples = worklist.triples()
    goal = Triple(start, program.term, triples[0].result)
    verdict = _check(notation, [*triples, goal], goal, budget, None)
    return Certified(program, notation, goal, verdict, _Replay(notation, triples, budget).facts())


def _check(
    notation: Notation, triples: list[Triple], goal: Triple, budget: Budget, covers: Proposer | None
) -> Verdict:
    verdict = Checker(notation.system, triples, budget, covers).check()
    if verdict.dropped or goal not in verdict.kept:
        raise Rejected(
            f"the checker rejected the solver's triple {notation.triple(verdict.rounds[0][0], 80)}"
            "; `fixpoint audit` tests whether the domain's filters are monotone"
        )
    return verdict


class _SolversCovers:
    """Proposes the parts that the solver took, which spares the checker a search for them."""

    def __init__(self, facts: Sequence[Fact]) -> None:
        self._wholes = {fact.triple: fact for fact in facts if not fact.trace}

    def __call__(
        self, index: Index, triple: Triple, attempt: Callable[[Any], Attempt], thorough: bool
    ) -> Iterator[Sequence[Any]]:
        if triple in self._wholes and not thorough:
            order = index.system.states(triple.term)
            parts = (fact.triple.state for fact in self._wholes[triple].premises)
            yield [part for part in parts if order.leq(part, triple.state)]
        yield from Covers(searched=())(index, triple, attempt, thorough)


class _Replay(Deriver):
    """Takes each triple of a solution through its skeleton, to see which bones it reaches."""

    def __init__(self, notation: Notation, triples: Sequence[Triple], budget: Budget) -> None:
        super().__init__(notation.system, budget)
        self._triples = triples
        self._by_term = {triple.term: triple for triple in reversed(triples)}
        self._by_occurrence: dict[int, Triple] = {}
        self._running = triples[0]

    def hook(self, state: Any, term: Term) -> Task[Answer]:
        yield from ()
        own = self._running if term == self._running.term else self._by_term[term]
        return [Fact(self._by_occurrence.get(id(term), own))]

    def facts(self) -> list[Fact]:
        self._by_occurrence = {id(triple.term): triple for triple in self._triples}
        facts = []
        for triple in self._triples:
            self._running, state, term = triple, triple.state, triple.term
            if not self.system.states(term).is_bottom(state):
                runs = self.solve(self.solutions(state, term)).runs
                facts.append(Fact(triple, (), runs[0][0]))
        return facts
