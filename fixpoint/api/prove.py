"""`prove`: which abstract triples hold, given the invariants."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike
from fixpoint.proofs.files import read_proof
from fixpoint.proofs.opening import open_proof
from fixpoint.proofs.outline import Outline, ProofLike
from fixpoint.proofs.proof import Status
from fixpoint.proofs.proving import decide
from fixpoint.reports.domain_proofs import DomainReport
from fixpoint.reports.proofs import ProofReport
from fixpoint.search.counterexamples.search import Counterexample
from fixpoint.support.limits import Budget, Limits, rare_collections
from fixpoint.support.output import refuse_overwriting, write_whole
from rules.printers.html import verdict as verdict_html
from rules.text.notation import show_json


@dataclass(frozen=True, repr=False)
class Claim:
    """An abstract triple in the text notation, with what became of it."""

    _triple: Any
    _report: ProofReport[Any] = field(compare=False)

    @property
    def state(self) -> str:
        return self._report.state(self._triple)

    @property
    def term(self) -> str:
        return self._report.term(self._triple.term)

    @property
    def result(self) -> str:
        return self._report.result(self._triple)

    def __repr__(self) -> str:
        return self._report.triple(self._triple)


@dataclass(frozen=True, repr=False)
class Goal(Claim):
    @property
    def status(self) -> Status:
        return self._report.proof.status([self._triple])

    @property
    def acyclic(self) -> bool:
        """Whether it is proved by a well-founded justification, so that no run is infinite."""
        return self._triple in self._report.proof.founded

    @property
    def vacuous(self) -> bool:
        """Whether it is known that every run gets stuck, so that any result would be proved."""
        vacuity = self._report.proof.vacuities.get(self._triple)
        return vacuity is not None and vacuity.certain

    @property
    def counterexample(self) -> Counterexample | None:
        """A concrete `state`, `term` and `result` that refute it, if a bounded search found one."""
        return self._report.proof.counterexamples.get(self._triple)


@dataclass(frozen=True, repr=False)
class ProofResult:
    """It is true, as a condition, only if every goal is proved."""

    _report: ProofReport[Any]

    @property
    def proved(self) -> bool:
        return self._report.proof.proved

    @property
    def status(self) -> Status:
        """It is "false" only with a counterexample to a goal."""
        return self._report.proof.status(self._report.proof.goals)

    @cached_property
    def goals(self) -> tuple[Goal, ...]:
        return tuple(Goal(triple, self._report) for triple in self._report.proof.goals)

    @cached_property
    def kept(self) -> tuple[Claim, ...]:
        """All that the checker accepted, with the triples that were filled in."""
        return tuple(Claim(triple, self._report) for triple in self._report.proof.kept)

    @cached_property
    def dropped(self) -> tuple[Claim, ...]:
        """The file's own candidates that could not be justified, in the order that they fell."""
        return tuple(Claim(triple, self._report) for triple in self._report.proof.fallen())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the verdict may say less than it seems to, such as that a goal is vacuous."""
        return tuple(self._report.warnings())

    @cached_property
    def certificate(self) -> str | None:
        """A self-contained proof file that passes with `exact=True`. None unless proved."""
        return self._report.certificate() if self.proved else None

    def to_json(self) -> str:
        return show_json(self._report.json())

    def __bool__(self) -> bool:
        return self.proved

    def __str__(self) -> str:
        return str(self._report)

    def __repr__(self) -> str:
        return f"<ProofResult {self.status}, {self._report.total()}>"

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
        outline, loaded, symbolic = open_proof(proof, language, domain)
        if symbolic:
            result = ProofResult(_symbolic(outline, loaded, budget, exact))
        else:
            file = read_proof(outline, budget, loaded, domain)
            result = ProofResult(DomainReport(decide(file, budget, exact, split)))
    if certificate is not None and result.certificate:
        write_whole(certificate, result.certificate)
    return result


def _symbolic(
    outline: Outline, language: Language, budget: Budget, exact: bool
) -> ProofReport[Any]:
    from fixpoint.proofs.symbolic import files, proving
    from fixpoint.reports.symbolic_proofs import SymbolicReport

    return SymbolicReport(proving.decide(files.read_candidates(outline, language), budget, exact))
