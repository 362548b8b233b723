"""The descending chain of a proof, with all that explains it, as far as the limits let it go."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fixpoint.checker.evidence import GreatestFixpoint, Justification
from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.triples import Triple
from fixpoint.proofs.files import ProofFile
from fixpoint.proofs.proving import DomainProof, diagnosis, prepare
from fixpoint.proofs.vacuity import vacuities
from fixpoint.search.diagnosis import Cause
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.strata import components


@dataclass(frozen=True)
class Descent:
    """At a `limit` the fixpoint keeps nothing, and holds the rounds that were finished.

    `causes` has each dropped triple that did not fall through a premise.
    """

    proof: DomainProof
    candidates: Sequence[Triple]
    causes: Mapping[Triple, Cause]
    limit: LimitReached | None

    def justification(self, triple: Triple) -> Justification | None:
        """An acyclic one, if one was found."""
        return self.proof.founded.get(triple) or self.proof.fixpoint.kept.get(triple)

    @cached_property
    def cyclic(self) -> set[Triple]:
        """The kept triples that are among their own premises, at some remove."""
        found = ((triple, self.justification(triple)) for triple in self.proof.fixpoint.kept)
        uses = {triple: how.premises for triple, how in found if how}
        component = components(uses)
        sizes = Counter(component.values())
        return {t for t, used in uses.items() if sizes[component[t]] > 1 or t in used}


def descend(file: ProofFile, budget: Budget, exact: bool, split: bool) -> Descent:
    candidates: Sequence[Triple] = file.candidates
    fixpoint = GreatestFixpoint({}, {}, [])
    causes: dict[Triple, Cause] = {}
    try:
        checker, obstacles = prepare(file, budget, exact, split)
        candidates = [*checker.candidates]
        for fixpoint in checker.descend():  # noqa: B007 (the last one is wanted, at a limit too)
            pass
        proof = replace(
            DomainProof.of(file, exact, split, fixpoint),
            founded=well_founded(checker, fixpoint, file.candidates),
            vacuities=vacuities(file.notation, fixpoint.kept, file.goals, split, budget),
        )
        diagnosed = diagnosis(proof, obstacles)
        for triple, drop in fixpoint.dropped.items():
            budget.spend(0)
            if not drop.lost:
                causes[triple] = diagnosed.cause(triple)
    except LimitReached as limit:
        proof = DomainProof.of(file, exact, split, replace(fixpoint, kept={}))
        return Descent(proof, candidates, causes, limit.with_traceback(None))
    return Descent(proof, candidates, causes, None)
