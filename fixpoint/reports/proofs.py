"""The verdict of a proof in words and as JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fixpoint.checker.evidence import Disagrees, Exceeds
from fixpoint.checker.triples import Triple
from fixpoint.proofs.certificates import TermNames
from fixpoint.proofs.notation import Notation
from fixpoint.proofs.proving import MAX_CAUSES, Proof
from fixpoint.search.diagnosis import Cause, Missing, Uncovered
from fixpoint.search.facts import NoBound
from fixpoint.search.hooks import recursive_constructors
from rules.skeletons import Bone, Branches
from rules.terms import Term
from rules.text.errors import counted, located

Status = Literal["proved", "not proved", "false"]

LISTED = 20
_TERM_WIDTH, _VALUE_WIDTH = 80, 2000
# JSON spells out every term of a few nodes, and larger ones while they total less than this.
_SMALL_TERM, _ALL_TERMS = 50, 200_000


def status(proof: Proof, goals: Sequence[Triple]) -> Status:
    if all(goal in proof.verdict.kept for goal in goals):
        return "proved"
    return "false" if any(goal in proof.counterexamples for goal in goals) else "not proved"


def dropped(proof: Proof) -> list[Triple]:
    """The user's own candidates that fell, round by round."""
    written = set(proof.file.candidates)
    return [triple for triple in proof.verdict.dropped if triple in written]


def _cut(text: str) -> str:
    return text if len(text) <= _VALUE_WIDTH else text[: _VALUE_WIDTH - 1] + "…"


def _bone(bone: Bone) -> str:
    return "the set of branches" if isinstance(bone, Branches) else f"`{bone}`"


@dataclass(frozen=True)
class ProofReport:
    proof: Proof

    @property
    def notation(self) -> Notation:
        return self.proof.file.notation

    def triple(self, triple: Triple) -> str:
        state, result = _cut(self.notation.state(triple)), _cut(self.notation.result(triple))
        return f"{state} |- {self.notation.term(triple.term, _TERM_WIDTH)} => {result}"

    def __str__(self) -> str:
        proof, goals = self.proof, self.proof.file.goals
        failed_first = sorted(goals, key=lambda goal: goal in proof.verdict.kept)
        lines = [line for goal in failed_first[:LISTED] for line in self.goal(goal)]
        lines += _more(len(goals) - LISTED, "goal")
        for cause in proof.causes:
            lines += ["", self.cause(cause)]
        if len(proof.causes) == MAX_CAUSES:
            lines += ["", f"Only the first {MAX_CAUSES} causes are shown."]
        told = {*goals, *(cause.triple for cause in proof.causes)}
        others = [triple for triple in dropped(proof) if triple not in told]
        lines += [""] * bool(proof.causes or others)
        lines += [f"dropped: {self.triple(triple)}" for triple in others[:LISTED]]
        return "\n".join([*lines, *_more(len(others) - LISTED, "dropped candidate"), self.total()])

    def total(self) -> str:
        proof = self.proof
        written = proof.file.candidates
        kept = sum(triple in proof.verdict.kept for triple in written)
        text = f"{kept:,} of {counted(len(written), 'candidate')} kept"
        if filled := len(proof.verdict.kept) - kept:
            text += f", with {counted(filled, 'triple')} filled in"
        return text

    def goal(self, goal: Triple) -> Iterator[str]:
        match status(self.proof, [goal]):
            case "proved":
                yield f"proved: {self.triple(goal)}"
                if goal in self.proof.founded:
                    yield "  The justification is acyclic: there is no infinite run."
                else:
                    yield "  The justification is cyclic: partial correctness, a run may not end."
            case "false":
                yield f"not proved: {self.triple(goal)}"
                yield f"  It is false. {self.counterexample(goal)}"
            case _:
                yield f"not proved: {self.triple(goal)}"

    def counterexample(self, triple: Triple) -> str:
        run, language = self.proof.counterexamples[triple], self.notation.language
        state, result = (language.show(value, _VALUE_WIDTH) for value in (run.state, run.result))
        term = "it" if run.term is triple.term else f"`{language.show(run.term, _TERM_WIDTH)}`"
        return f"A counterexample: from {state}, {term} gives {result}."

    def cause(self, cause: Cause) -> str:
        triple, system = cause.triple, self.notation.system
        show = system.states(triple.term).show
        lines = []
        if cause.gap is not None:
            lines.append(
                "The other candidates for this term do not cover its state: "
                f"{_cut(show(cause.gap))} is left uncovered. Taken whole, it fails too."
            )
        if cause.part is not triple.state:
            lines.append(f"It fails on the part {_cut(show(cause.part))} of its state.")
        lines += self.problem(cause)
        if cause.advice:
            lines.append(
                "This state does not decide which branch is taken. It may help to give the term "
                "a candidate for each of these parts, which do:"
            )
            lines += [f"  {_cut(show(part))}" for part in cause.advice]
        if triple in self.proof.counterexamples and triple not in self.proof.file.goals:
            lines.append(f"It is false. {self.counterexample(triple)}")
        head = located(f"cannot justify {self.triple(triple)}", triple.place or triple.term.place)
        return "\n".join([head, *("  " + line.replace("\n", "\n  ") for line in lines)])

    def problem(self, cause: Cause) -> list[str]:
        triple, system = cause.triple, self.notation.system
        skeleton = system.semantics.skeleton[triple.term.constructor].name
        match cause.problem:
            case Exceeds(bone, obtained):
                return [
                    f"In the skeleton {skeleton}, {_bone(bone)} gives a result outside the claim:",
                    f"  obtained  {_cut(system.results(triple.term).show(obtained))}",
                    f"  claimed   {_cut(self.notation.result(triple))}",
                ]
            case Missing() | Uncovered() as problem:
                return self.unmatched(problem, skeleton)
            case NoBound(state, term, results):
                return [
                    f"From {_cut(system.states(term).show(state))}, {self.named(term)} may give "
                    f"{_cut(system.results(term).show(results))}, and the domain has no join of "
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
        state, named = _cut(order.show(problem.state)), self.named(term)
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
                    f"{_cut(order.show(missed))} is left uncovered."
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
        return f"`{self.notation.term(term, _VALUE_WIDTH if built else _TERM_WIDTH)}`"

    def json(self) -> dict[str, Any]:
        proof, triples = self.proof, TriplesAsJson(self.notation)
        document = {
            "proved": proof.proved,
            "kept": len(proof.verdict.kept),
            "goals": [triples(goal) | self._goal_json(goal) for goal in proof.file.goals],
            "dropped": [
                triples(triple) | {"round": proof.verdict.dropped[triple].round}
                for triple in dropped(proof)
            ],
            "status": status(proof, proof.file.goals),
            "causes": [triples(c.triple) | {"message": self.cause(c)} for c in proof.causes],
        }
        return document | (
            {"terms": triples.names.definitions} if triples.names.definitions else {}
        )

    def _goal_json(self, goal: Triple) -> dict[str, Any]:
        proof, language = self.proof, self.notation.language
        keys: dict[str, Any] = {"status": status(proof, [goal])}
        if goal in proof.verdict.kept:
            keys["justification"] = "acyclic" if goal in proof.founded else "cyclic"
        if run := proof.counterexamples.get(goal):
            keys["counterexample"] = {
                "state": language.json(run.state),
                "term": language.show(run.term, _VALUE_WIDTH),
                "result": language.json(run.result),
            }
        return keys


def _more(number: int, noun: str) -> list[str]:
    return [f"… and {counted(number, f'more {noun}')}; --json lists all"] if number > 0 else []


def _where(term: Term) -> list[str]:
    return [f"{term.place}\n{term.place.excerpt()}"] if term.place else []


class TriplesAsJson:
    """The triples of one document. A large term becomes `$t9`, which `names` defines."""

    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self.names = TermNames(notation)
        self._room = _ALL_TERMS

    def __call__(self, triple: Triple) -> dict[str, Any]:
        notation, size = self.notation, self.notation.system.terms.size(triple.term)
        if _SMALL_TERM < size > self._room:
            term = self.names(triple.term)
        else:
            term = notation.term(triple.term)
            self._room -= size if size > _SMALL_TERM else 0
        keys = {"state": notation.state(triple), "term": term, "result": notation.result(triple)}
        return keys | ({"line": triple.place.line} if triple.place else {})
