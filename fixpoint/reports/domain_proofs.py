"""Why a triple in a domain of lattices failed, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from fixpoint.checker.evidence import Disagrees, Exceeds
from fixpoint.checker.triples import Triple
from fixpoint.proofs.certificates import TermNames, certificate
from fixpoint.proofs.proving import MAX_CAUSES, DomainProof
from fixpoint.reports.proofs import TERM_WIDTH, VALUE_WIDTH, ProofReport, cut
from fixpoint.search.diagnosis import Cause, Missing, Uncovered
from fixpoint.search.facts import NoBound
from fixpoint.search.hooks import recursive_constructors
from rules.skeletons import Bone, Branches
from rules.terms import Term

# JSON spells out every term of a few nodes, and larger ones while they total less than this.
_SMALL_TERM, _ALL_TERMS = 50, 200_000


def _bone(bone: Bone) -> str:
    return "the set of branches" if isinstance(bone, Branches) else f"`{bone}`"


class DomainReport(ProofReport[Triple]):
    proof: DomainProof

    def __init__(self, proof: DomainProof) -> None:
        super().__init__(proof)
        self.notation = proof.file.notation
        self.begin_json()

    def state(self, triple: Triple) -> str:
        return self.notation.state(triple)

    def term(self, term: Term, width: int | None = None) -> str:
        return self.notation.term(term, width)

    def result(self, triple: Triple) -> str:
        return self.notation.result(triple)

    def certificate(self) -> str:
        return certificate(self.notation, self.proof.fixpoint, self.proof.goals)

    def causes(self) -> Mapping[Triple, Sequence[str]]:
        return {cause.triple: self._reasons(cause) for cause in self.proof.causes}

    def after_causes(self) -> list[str]:
        full = len(self.proof.causes) == MAX_CAUSES
        return ["", f"Only the first {MAX_CAUSES} causes are shown."] if full else []

    def _reasons(self, cause: Cause) -> list[str]:
        triple, system = cause.triple, self.notation.system
        show = system.states(triple.term).show
        lines = []
        if cause.gap is not None:
            lines.append(
                "The other candidates for this term do not cover its state: "
                f"{cut(show(cause.gap))} is left uncovered. Taken whole, it fails too."
            )
        if cause.part is not triple.state:
            lines.append(f"It fails on the part {cut(show(cause.part))} of its state.")
        lines += self.problem(cause)
        if cause.advice:
            lines.append(
                "This state does not decide which branch is taken. It may help to give the term "
                "a candidate for each of these parts, which do:"
            )
            lines += [f"  {cut(show(part))}" for part in cause.advice]
        return lines

    def problem(self, cause: Cause) -> list[str]:
        triple, system = cause.triple, self.notation.system
        skeleton = system.semantics.skeleton[triple.term.constructor].name
        match cause.problem:
            case Exceeds(bone, obtained):
                return [
                    f"In the skeleton {skeleton}, {_bone(bone)} gives a result outside the claim:",
                    f"  obtained  {cut(system.results(triple.term).show(obtained))}",
                    f"  claimed   {cut(self.notation.result(triple))}",
                ]
            case Missing() | Uncovered() as problem:
                return self.unmatched(problem, skeleton)
            case NoBound(state, term, results):
                return [
                    f"From {cut(system.states(term).show(state))}, {self.named(term)} may give "
                    f"{cut(system.results(term).show(results))}, and the domain has no join of "
                    "them. Give this term a triple.",
                    *_where(term),
                ]
            case Disagrees(bone):
                where = f" at {bone.place}" if bone.place else ""
                return [
                    f"Different terms come out of {_bone(bone)}{where}. Split the state, so "
                    "that each part gives one."
                ]

    def unmatched(self, problem: Missing | Uncovered, skeleton: str) -> list[str]:
        system, term = self.notation.system, problem.term
        order = system.states(term)
        state, named = cut(order.show(problem.state)), self.named(term)
        hook = f" at {_bone(problem.bone)} in the skeleton {skeleton}" if problem.bone else ""
        match problem:
            case Uncovered(missed=None) if not self.proof.split:
                text = (
                    f"No one candidate for {named} fits the state {state}{hook}. Several cover it "
                    "together, which --no-split does not allow."
                )
            case Uncovered(missed=None):
                text = (
                    f"The candidates for {named} that cover the state {state}{hook} were dropped."
                )
            case Uncovered(missed=missed):
                text = (
                    f"No candidate for {named} covers the state {state}{hook}: "
                    f"{cut(order.show(missed))} is left uncovered."
                )
            case _ if not self.proof.exact or term.constructor in recursive_constructors(system):
                text = f"{named} needs an invariant: it is entered with {state}{hook}."
            case _:
                text = (
                    f"There is no candidate for {named}, which is run from {state}{hook}. Add "
                    "one, or leave out --exact to have it filled in."
                )
        return [text, *_where(term)]

    def named(self, term: Term) -> str:
        # A term that a skeleton built has no text of its own to point at, or to copy.
        built = self.proof.file.is_built(term)
        return f"`{self.notation.term(term, VALUE_WIDTH if built else TERM_WIDTH)}`"

    def json(self) -> dict[str, Any]:
        self.begin_json()
        return super().json() | self.named_terms()

    def begin_json(self) -> None:
        self._names, self._room = TermNames(self.notation), _ALL_TERMS

    def term_json(self, term: Term) -> str:
        """Once the document has no more room, a large term becomes `$t9`."""
        size = self.notation.system.terms.size(term)
        if _SMALL_TERM < size > self._room:
            return self._names(term)
        self._room -= size if size > _SMALL_TERM else 0
        return self.term(term)

    def named_terms(self) -> dict[str, Any]:
        return {"terms": self._names.definitions} if self._names.definitions else {}


def _where(term: Term) -> list[str]:
    return [f"{term.place}\n{term.place.excerpt()}"] if term.place else []
