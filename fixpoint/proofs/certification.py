"""From a program to certified facts: a solver proposes, and the exact checker decides."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.checker.evidence import Attempt, GreatestFixpoint
from fixpoint.checker.orders import DomainError
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.loading.language import Program
from fixpoint.proofs.analysis import Method
from fixpoint.proofs.files import ProofLike, read_proof
from fixpoint.proofs.notation import Notation, read_element
from fixpoint.proofs.proving import prepare
from fixpoint.search.covers import Covers
from fixpoint.search.facts import Fact, support, triples_of
from fixpoint.search.index import Index
from fixpoint.search.inference import Inference
from fixpoint.search.proposer import CoverSearch, checker_of
from fixpoint.search.replay import replayed
from fixpoint.search.widening import Update
from fixpoint.search.worklist import Worklist
from fixpoint.support.limits import Budget
from lattices.domain import Unsupported
from rules.interpretations.constraints import Constraints, refuse_computed_hook
from rules.skeletons import Hook, bones
from rules.text.errors import FixpointError, InputError
from rules.text.files import source_of
from rules.trampoline import finish


class Rejected(FixpointError):
    """The checker refused what a solver proposed. That is a fault, never a result."""


@dataclass(frozen=True)
class Certified:
    """`goal` is among the triples that `fixpoint` keeps. `facts` show the states inside it."""

    program: Program
    notation: Notation
    goal: Triple
    fixpoint: GreatestFixpoint
    facts: Sequence[Fact]


def notation_for(program: Program, domain: str | None) -> Notation:
    """Says first that a language cannot be analysed at all, and then that it lacks a domain."""
    semantics = program.semantics
    used = {term.constructor for term in program.term.bottom_up()}
    if program.language.domains:
        # A partial domain refuses a construct at its place, which says more than a hook does.
        used -= program.language.abstraction(domain).lacks(semantics).keys()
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
        return read_element(order, source.whole)
    try:
        return order.call("abstract", program.language.state(given))
    except Unsupported as error:
        raise InputError(f"{error}; give the start state as text, with --state") from None
    except DomainError:
        if given is not None:
            raise
        raise InputError("the domain lacks the default state; give one with --state") from None


def infer(
    program: Program,
    notation: Notation,
    start: Any,
    method: Method,
    budget: Budget,
    steps: list[Update] | None = None,
) -> tuple[Certified, list[Triple]]:
    """The certified facts, and the hints that were of no use. The solver's `steps` are appended."""
    if not method.split:
        return plain(program, notation, start, budget, method.path_sensitive, steps), []
    known, dropped = _certified_hints(method.hints, notation, budget)
    inference = Inference(notation.system, program.term, budget, method.max_parts, known, steps)
    return with_splitting(program, notation, start, inference, known), dropped


def _certified_hints(
    hints: ProofLike | None, notation: Notation, budget: Budget
) -> tuple[list[Triple], list[Triple]]:
    """The triples that the checker keeps of a proof file, and those of its own that it drops."""
    if hints is None:
        return [], []
    file = read_proof(hints, budget, notation.language, notation.system.abstraction.name)
    fixpoint = prepare(file, budget, exact=False, split=True)[0].check()
    return [*fixpoint.kept], [triple for triple in file.candidates if triple in fixpoint.dropped]


def with_splitting(
    program: Program,
    notation: Notation,
    start: Any,
    inference: Inference,
    known: Sequence[Triple],
) -> Certified:
    answer = finish(inference.hook(start, program.term))
    assert isinstance(answer, list)
    facts = [fact for fact in support(answer) if fact.trace or fact.premises]
    goal = Triple(start, program.term, answer[0].triple.result)
    inference.memo.clear()
    candidates = [*triples_of(facts), *known, goal]
    fixpoint = _check(notation, candidates, goal, inference.budget, _SolversCovers(facts))
    return Certified(program, notation, goal, fixpoint, facts)


def plain(
    program: Program,
    notation: Notation,
    start: Any,
    budget: Budget,
    path_sensitive: bool,
    steps: list[Update] | None,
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
    fixpoint = _check(notation, [*triples, goal], goal, budget, None)
    system = notation.system
    reached = (t for t in triples if not system.states(t.term).is_bottom(t.state))
    return Certified(
        program, notation, goal, fixpoint, [*replayed(system, fixpoint, reached, budget)]
    )


def _check(
    notation: Notation,
    triples: list[Triple],
    goal: Triple,
    budget: Budget,
    covers: CoverSearch | None,
) -> GreatestFixpoint:
    fixpoint = checker_of(notation.system, triples, budget, covers).check()
    if fixpoint.dropped or goal not in fixpoint.kept:
        raise Rejected(
            f"the checker rejected the solver's triple {notation.triple(fixpoint.rounds[0][0], 80)}"
            "; `fixpoint audit` tests whether the domain's filters are monotone"
        )
    return fixpoint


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
