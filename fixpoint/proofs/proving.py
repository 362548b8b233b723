"""A proof file from its candidates to its verdict, with the reasons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from fixpoint.checker.evidence import GreatestFixpoint, Justification
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.triples import Triple
from fixpoint.proofs.files import ProofFile
from fixpoint.search.completion import Completion
from fixpoint.search.counterexamples import Counterexample, refute
from fixpoint.search.covers import Covers
from fixpoint.search.diagnosis import Cause, Diagnosis, advised
from fixpoint.search.facts import Obstacle
from fixpoint.search.index import Index
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget, LimitReached

MAX_CAUSES = 10
# The search for counterexamples takes on so many triples, for so many seconds in all.
MAX_REFUTED, SEARCH_SECONDS = 20, 5.0


@dataclass(frozen=True)
class Proof:
    """`founded` holds the goals whose justification is acyclic, with that justification."""

    file: ProofFile
    exact: bool
    split: bool
    verdict: GreatestFixpoint
    founded: Mapping[Triple, Justification]
    causes: Sequence[Cause]
    counterexamples: Mapping[Triple, Counterexample]

    @property
    def proved(self) -> bool:
        return all(goal in self.verdict.kept for goal in self.file.goals)


def prepare(
    file: ProofFile, budget: Budget, exact: bool, split: bool
) -> tuple[Checker, Mapping[Triple, Obstacle]]:
    """The checker of a file's candidates, completed unless `exact`, and what completion met."""
    system = file.notation.system
    proposer = Covers(frozenset(file.candidates)) if split else None
    if exact:
        return checker_of(system, file.candidates, budget, proposer), {}
    completion = Completion(system, file.candidates, budget, split)
    triples = completion.complete()
    filled = set(triples).difference(file.candidates)
    return checker_of(system, triples, budget, proposer, filled), completion.retracted


def decide(file: ProofFile, budget: Budget, exact: bool = False, split: bool = True) -> Proof:
    checker, obstacles = prepare(file, budget, exact, split)
    verdict = checker.check()
    founded = well_founded(checker, verdict, file.goals)
    proof = Proof(file, exact, split, verdict, founded, (), {})
    if proof.proved:
        return proof
    written = Index(checker.system, file.candidates)
    diagnosis = Diagnosis(verdict, written, obstacles, split)
    proof = replace(proof, causes=list(islice(diagnosis.causes(file.goals), MAX_CAUSES)))
    found, deriver = _counterexamples(proof, budget), Completion(checker.system, (), budget).deriver
    causes = list(proof.causes)
    with suppress(LimitReached):
        for at, cause in enumerate(causes):
            if split and cause.triple not in found and cause.gap is None:
                causes[at] = advised(cause, deriver)
    return replace(proof, causes=causes, counterexamples=found)


def _counterexamples(proof: Proof, spent: Budget) -> dict[Triple, Counterexample]:
    """The verdict is in, so running out of time here only ends the search."""
    notation, dropped = proof.file.notation, proof.verdict.dropped
    goals = islice((goal for goal in proof.file.goals if goal in dropped), MAX_REFUTED // 2)
    causes = {cause.triple: cause for cause in proof.causes}
    found = {}
    seconds = max(min(SEARCH_SECONDS, spent.limits.timeout - spent.seconds), 0.1)
    with suppress(LimitReached), Budget(replace(spent.limits, timeout=seconds)) as budget:
        for triple in dict.fromkeys([*goals, *causes]):
            # The last part that the checker tried is the smallest that failed.
            suspects: list[Any] = [a.state for a in dropped[triple].attempts[-1:] if a.fault]
            if triple in causes and causes[triple].gap is not None:
                suspects.append(causes[triple].gap)
            if run := refute(notation.language, notation.system, triple, budget, suspects):
                found[triple] = run
    return found
