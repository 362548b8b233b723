"""The verdict of a proof in words and as JSON, whatever its domain."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic

from fixpoint.proofs.proof import Proof, T, Vacuity
from fixpoint.reports.runs import place_json
from rules.terms import Term
from rules.text.errors import counted, located

# A text report lists so many goals, dropped candidates and stuck places. JSON lists all.
LISTED = 20
TERM_WIDTH, VALUE_WIDTH = 80, 2000


def cut(text: str, width: int = VALUE_WIDTH) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def more(number: int, noun: str) -> list[str]:
    return [f"… and {counted(number, f'more {noun}')}; --json lists all"] if number > 0 else []


class ProofReport(ABC, Generic[T]):
    """Each kind of proof says how its triples are written, and why one of them failed."""

    def __init__(self, proof: Proof[T]) -> None:
        self.proof = proof

    @abstractmethod
    def state(self, triple: T) -> str: ...

    @abstractmethod
    def term(self, term: Term, width: int | None = None) -> str: ...

    @abstractmethod
    def result(self, triple: T) -> str: ...

    @abstractmethod
    def causes(self) -> Mapping[T, Sequence[str]]:
        """The triples at the root of a failure, each with the lines that say what is wrong."""

    @abstractmethod
    def certificate(self) -> str:
        """For a proof whose goals are all proved."""

    def triple(self, triple: T) -> str:
        state, result = cut(self.state(triple)), cut(self.result(triple))
        return f"{state} |- {self.term(triple.term, TERM_WIDTH)} => {result}"

    def __str__(self) -> str:
        proof, goals, causes = self.proof, self.proof.goals, self.causes()
        worst_first = sorted(goals, key=lambda g: (g in proof.kept, not self._warned(g)))
        lines = [line for goal in worst_first[:LISTED] for line in self.goal(goal)]
        lines += more(len(goals) - LISTED, "goal")
        for triple, reasons in causes.items():
            lines += ["", self.cause(triple, reasons)]
        lines += self.after_causes()
        told = {*goals, *causes}
        others = [triple for triple in proof.fallen() if triple not in told]
        lines += [""] * bool(causes or others)
        lines += [f"dropped: {self.triple(triple)}" for triple in others[:LISTED]]
        lines += [*more(len(others) - LISTED, "dropped candidate"), self.total()]
        return "\n".join([*lines, *(f"warning: {warning}" for warning in proof.warnings)])

    def _warned(self, goal: T) -> list[str]:
        """What stands under a proved goal, if it says less than it seems to."""
        vacuity, caveats = self.proof.vacuities.get(goal), self.proof.caveats.get(goal, ())
        return [*([vacuity_text(vacuity)] if vacuity else []), *(f"WARNING: {c}." for c in caveats)]

    def after_causes(self) -> list[str]:
        return []

    def total(self) -> str:
        proof = self.proof
        kept = sum(triple in proof.kept for triple in proof.candidates)
        text = f"{kept:,} of {counted(len(proof.candidates), 'candidate')} kept"
        if filled := len(proof.kept) - kept:
            text += f", with {counted(filled, 'triple')} filled in"
        return text

    def goal(self, goal: T) -> Iterator[str]:
        status = self.proof.status([goal])
        yield f"{'proved' if status == 'proved' else 'not proved'}: {self.triple(goal)}"
        if status == "false":
            yield f"  It is false. {self.counterexample(goal)}"
        yield from ("  " + warning.replace("\n", "\n  ") for warning in self._warned(goal))
        if status == "proved":
            yield from (f"  {line}" for line in self.justification(goal))

    def justification(self, goal: T) -> list[str]:
        """What more is known of a proved goal."""
        if goal in self.proof.founded:
            return ["The justification is acyclic: there is no infinite run."]
        return ["The justification is cyclic: partial correctness, a run may not end."]

    def counterexample(self, triple: T) -> str:
        run, language = self.proof.counterexamples[triple], self.proof.language
        state, result = (language.show(value, VALUE_WIDTH) for value in (run.state, run.result))
        term = "it" if run.term is triple.term else f"`{language.show(run.term, TERM_WIDTH)}`"
        return f"A counterexample: from {state}, {term} gives {result}."

    def cause(self, triple: T, reasons: Sequence[str]) -> str:
        lines = [*reasons]
        if triple in self.proof.counterexamples and triple not in self.proof.goals:
            lines.append(f"It is false. {self.counterexample(triple)}")
        head = located(f"cannot justify {self.triple(triple)}", triple.place or triple.term.place)
        return "\n".join([head, *("  " + line.replace("\n", "\n  ") for line in lines)])

    def warnings(self) -> list[str]:
        """All that makes the verdict say less than it seems to."""
        on_goals = (warning for goal in self.proof.goals for warning in self._warned(goal))
        return [*dict.fromkeys(on_goals), *(f"warning: {w}" for w in self.proof.warnings)]

    def json(self) -> dict[str, Any]:
        proof, spelled = self.proof, self.triple_json
        caveats = dict.fromkeys(caveat for each in proof.caveats.values() for caveat in each)
        warnings = [*caveats, *proof.warnings]
        return {
            "proved": proof.proved,
            "kept": len(proof.kept),
            "goals": [spelled(goal) | self.goal_json(goal) for goal in proof.goals],
            "dropped": [spelled(t) | {"round": proof.dropped[t]} for t in proof.fallen()],
            "status": proof.status(proof.goals),
            "causes": [
                spelled(t) | {"message": self.cause(t, r)} for t, r in self.causes().items()
            ],
        } | ({"warnings": warnings} if warnings else {})

    def term_json(self, term: Term) -> str:
        return self.term(term)

    def triple_json(self, triple: T) -> dict[str, Any]:
        term = self.term_json(triple.term)
        keys = {"state": self.state(triple), "term": term, "result": self.result(triple)}
        return keys | ({"line": triple.place.line} if triple.place else {})

    def goal_json(self, goal: T) -> dict[str, Any]:
        proof, language = self.proof, self.proof.language
        keys: dict[str, Any] = {"status": proof.status([goal])}
        if goal in proof.kept:
            keys["justification"] = "acyclic" if goal in proof.founded else "cyclic"
            keys |= {"unconfirmed": True} if proof.unconfirmed else {}
        if vacuity := proof.vacuities.get(goal):
            keys |= {"vacuous": True} if vacuity.certain else {}
            keys["warning"] = _vacuous(vacuity)
            keys["stuck"] = [place_json(r.place) | {"message": r.message} for r in vacuity.stuck]
        if run := proof.counterexamples.get(goal):
            keys["counterexample"] = {
                "state": language.json(run.state),
                "term": language.show(run.term, VALUE_WIDTH),
                "result": language.json(run.result),
            }
        return keys


def _vacuous(vacuity: Vacuity) -> str:
    if not vacuity.stuck:
        return "this is vacuous: there is no start state, so any result would be proved"
    if vacuity.certain:
        return "this is vacuous: every run gets stuck, so any result would be proved"
    return "no run gives a result: each gets stuck or never ends, so any result would be proved"


def vacuity_text(vacuity: Vacuity) -> str:
    places = [*map(str, vacuity.stuck[:LISTED]), *more(len(vacuity.stuck) - LISTED, "place")]
    return "\n".join([f"WARNING: {_vacuous(vacuity)}.", *places])
