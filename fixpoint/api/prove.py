"""`prove`: which abstract triples hold, given the invariants."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property

from fixpoint.checker.triples import Triple
from fixpoint.loading.loading import LanguageLike
from fixpoint.proofs import certificates
from fixpoint.proofs.files import ProofLike, read_proof
from fixpoint.proofs.proving import Proof, decide
from fixpoint.reports.proofs import ProofReport, Status, dropped, status
from fixpoint.search.counterexamples import Counterexample
from fixpoint.support.limits import Budget, Limits, rare_collections
from fixpoint.support.output import refuse_overwriting, write_whole
from rules.printers.html import verdict as verdict_html
from rules.text.notation import show_json


@dataclass(frozen=True, repr=False)
class Claim:
    """An abstract triple in the text notation, with what became of it."""

    _triple: Triple
    _proof: Proof = field(compare=False)

    @property
    def state(self) -> str:
        return self._proof.file.notation.state(self._triple)

    @property
    def term(self) -> str:
        return self._proof.file.notation.term(self._triple.term)

    @property
    def result(self) -> str:
        return self._proof.file.notation.result(self._triple)

    def __repr__(self) -> str:
        return ProofReport(self._proof).triple(self._triple)


@dataclass(frozen=True, repr=False)
class Goal(Claim):
    @property
    def status(self) -> Status:
        return status(self._proof, [self._triple])

    @property
    def acyclic(self) -> bool:
        """Whether it is proved by a well-founded justification, so that no run is infinite."""
        return self._triple in self._proof.founded

    @property
    def counterexample(self) -> Counterexample | None:
        """A concrete `state`, `term` and `result` that refute it, if a bounded search found one."""
        return self._proof.counterexamples.get(self._triple)


@dataclass(frozen=True, repr=False)
class ProofResult:
    """It is true, as a condition, only if every goal is proved."""

    _proof: Proof

    @property
    def proved(self) -> bool:
        return self._proof.proved

    @property
    def status(self) -> Status:
        """It is "false" only with a counterexample to a goal."""
        return status(self._proof, self._proof.file.goals)

    @cached_property
    def goals(self) -> tuple[Goal, ...]:
        return tuple(Goal(triple, self._proof) for triple in self._proof.file.goals)

    @cached_property
    def kept(self) -> tuple[Claim, ...]:
        """All that the checker accepted, with the triples that were filled in."""
        return tuple(Claim(triple, self._proof) for triple in self._proof.verdict.kept)

    @cached_property
    def dropped(self) -> tuple[Claim, ...]:
        """The file's own candidates that could not be justified, in the order that they fell."""
        return tuple(Claim(triple, self._proof) for triple in dropped(self._proof))

    @cached_property
    def certificate(self) -> str | None:
        """A self-contained proof file that passes with `exact=True`. None unless proved."""
        file, verdict = self._proof.file, self._proof.verdict
        return certificates.certificate(file.notation, verdict, file.goals) if self.proved else None

    def to_json(self) -> str:
        return show_json(ProofReport(self._proof).json())

    def __bool__(self) -> bool:
        return self.proved

    def __str__(self) -> str:
        return str(ProofReport(self._proof))

    def __repr__(self) -> str:
        return f"<ProofResult {self.status}, {ProofReport(self._proof).total()}>"

    def _repr_html_(self) -> str:
        return verdict_html(str(self), self.proved)


def prove(
    proof: ProofLike,
    *,
    language: LanguageLike | None = None,
    domain: str | None = None,
    exact: bool = False,
    split: bool = True,
    certificate: str | os.PathLike[str] | None = None,
    limits: Limits | None = None,
) -> ProofResult:
    """Check a proof file, given as text or as a `Path`. At a limit it raises `LimitReached`.

    Unless `exact`, the triples of terms that are not recursive are filled in first. If the goals
    are proved, the accepted set is written to `certificate`.
    """
    refuse_overwriting(certificate, proof)
    with Budget(limits) as budget, rare_collections():
        file = read_proof(proof, budget, language, domain)
        result = ProofResult(decide(file, budget, exact, split))
    if certificate is not None and result.certificate:
        write_whole(certificate, result.certificate)
    return result
