"""The pipeline of `prove` in a domain of lattices: from candidates to a verdict, with reasons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from fixpoint.checker.evidence import GreatestFixpoint, Justification
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.proofs.files import ProofFile
from fixpoint.proofs.proof import Proof
from fixpoint.proofs.vacuity import idle_constraints, vacuities
from fixpoint.search.completion import Completion
from fixpoint.search.counterexamples.samples import refute
from fixpoint.search.counterexamples.search import Counterexample
from fixpoint.search.covers import Covers
from fixpoint.search.diagnosis import Cause, Diagnosis, advised
from fixpoint.search.facts import Obstacle
from fixpoint.search.index import Index
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget, LimitReached

# A report explains so many failures, and so many goals get a search for a counterexample.
MAX_CAUSES = MAX_REFUTED = 10


@dataclass(frozen=True, kw_only=True)
class DomainProof(Proof[Triple]):
    """`founded` gives each of its goals the justification that is acyclic."""

    file: ProofFile
    exact: bool
    split: bool
    fixpoint: GreatestFixpoint
    founded: Mapping[Triple, Justification] = field(default_factory=dict)
    causes: Sequence[Cause] = ()

    @staticmethod
    def of(file: ProofFile, exact: bool, split: bool, fixpoint: GreatestFixpoint) -> DomainProof:
        system = file.notation.system
        believed = unconfirmed_covers(system)
        proved = (goal for goal in file.goals if goal in fixpoint.kept)
        return DomainProof(
            language=file.notation.language,
            candidates=file.candidates,
            goals=file.goals,
            kept=fixpoint.kept,
            dropped={triple: drop.round for triple, drop in fixpoint.dropped.items()},
            caveats={goal: [*believed, *idle_constraints(system, goal)] for goal in proved},
            unconfirmed=bool(believed),
            file=file,
            exact=exact,
            split=split,
            fixpoint=fixpoint,
        )


def decide(file: ProofFile, budget: Budget, exact: bool = False, split: bool = True) -> DomainProof:
    """Complete the candidates, check them, and explain the verdict."""
    checker, obstacles = prepare(file, budget, exact, split)
    fixpoint = checker.check()
    founded = well_founded(checker, fixpoint, file.goals)
    proof = replace(DomainProof.of(file, exact, split, fixpoint), founded=founded)
    if not proof.proved:
        causes = diagnosis(proof, obstacles).causes(file.goals)
        proof = replace(proof, causes=list(islice(causes, MAX_CAUSES)))
    return _explained(proof, budget)


def prepare(
    file: ProofFile, budget: Budget, exact: bool, split: bool
) -> tuple[Checker, Mapping[Triple, Obstacle]]:
    """The checker of a file's candidates, completed unless `exact`, and what completion met."""
    system = file.notation.system
    covers = Covers(frozenset(file.candidates)) if split else None
    if exact:
        return checker_of(system, file.candidates, budget, covers), {}
    completion = Completion(system, file.candidates, budget, split)
    triples = completion.complete()
    filled = set(triples).difference(file.candidates)
    return checker_of(system, triples, budget, covers, filled), completion.retracted


def diagnosis(proof: DomainProof, obstacles: Mapping[Triple, Obstacle]) -> Diagnosis:
    written = Index(proof.file.notation.system, proof.candidates)
    return Diagnosis(proof.fixpoint, written, obstacles, proof.split)


def unconfirmed_covers(system: System) -> list[str]:
    return [
        f"this holds only if `uncovered` is right in the domain of sort {sort}: a cover rests on "
        "its word alone. Give the domain `cut`, so that the checker can confirm it"
        for sort, order in system.orders.items()
        if order.unconfirmed
    ]


def _explained(proof: DomainProof, budget: Budget) -> DomainProof:
    """The verdict is in, so a limit here only ends the explanation, and the report says so."""
    notation, causes = proof.file.notation, list(proof.causes)
    found: dict[Triple, Counterexample] = {}
    try:
        for triple, regions in _doubted(proof).items():
            if run := refute(notation.language, notation.system, triple, budget, regions):
                found[triple] = run
        void = vacuities(notation, proof.fixpoint.kept, proof.goals, proof.split, budget)
        proof = replace(proof, vacuities=void)
        for at, cause in enumerate(causes):
            if proof.split and cause.triple not in found and cause.gap is None:
                causes[at] = advised(cause, Completion(notation.system, (), budget).deriver)
    except LimitReached as limit:
        cut = f"The verdict stands, but the search for what explains it {limit}."
        proof = replace(proof, warnings=[*proof.warnings, cut])
    return replace(proof, causes=causes, counterexamples=found)


def _doubted(proof: DomainProof) -> dict[Triple, list[Any]]:
    """The triples to refute, each with the parts of its state that are the most suspect."""
    dropped = proof.fixpoint.dropped
    goals = islice((goal for goal in proof.goals if goal in dropped), MAX_REFUTED)
    # The last part that the checker tried is the smallest that failed.
    doubted = {
        triple: [attempt.state for attempt in dropped[triple].attempts[-1:] if attempt.fault]
        for triple in (*goals, *(cause.triple for cause in proof.causes))
    }
    for cause in proof.causes:
        doubted[cause.triple] += [] if cause.gap is None else [cause.gap]
    return doubted
