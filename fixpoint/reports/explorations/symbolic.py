"""The descending chain of a symbolic proof or analysis, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.iterations.symbolic import Guess, Item, descend, guesses, written
from fixpoint.loading.language import Program
from fixpoint.proofs.analysis import Method
from fixpoint.proofs.opening import Opened
from fixpoint.proofs.symbolic.analysis import SymbolicAnalyser, SymbolicAnalysis
from fixpoint.proofs.symbolic.explanations import drop_lines
from fixpoint.proofs.symbolic.proving import Finding
from fixpoint.reports.explorations.timeline import Detail, Row, Status, Texts, Timeline
from fixpoint.reports.proofs import LISTED, cut
from fixpoint.reports.symbolic_proofs import SymbolicReport
from fixpoint.support.limits import Budget, LimitReached
from rules.terms import Term
from rules.text.errors import counted


@dataclass(kw_only=True)
class Falling(Timeline):
    """A proof has `findings`. An analysis has none, and ends with its `result`."""

    kind = "descending"
    title = "The greatest fixpoint, from above"
    verb = "drops"
    heads = ("state", "term", "result", "candidate")

    findings: Sequence[Finding] = ()
    result: str | None = None

    @cached_property
    def _report(self) -> SymbolicReport:
        return SymbolicReport(self.findings)

    @cached_property
    def _causes(self) -> Mapping[Finding, Sequence[str]]:
        return self._report.causes()

    def summary(self) -> list[str]:
        if self.limit:
            return ["incomplete: the rounds are shown only once the search for formulas ends."]
        kept = sum(isinstance(item, Guess) for item in self.rest)
        fallen = sum(isinstance(item, Guess) for items in self.rounds for item in items)
        totals = [self._report.total()] if self.findings else []
        totals += [f"{kept:,} of {counted(kept + fallen, 'formula')} kept"] * bool(kept + fallen)
        goals = sorted((f for f in self.findings if f.candidate.is_goal), key=lambda f: f.proved)
        more = len(goals) - LISTED
        return [
            f"greatest fixpoint: round {len(self.rounds) + 1} drops nothing; "
            + (", and ".join(totals) or "no formula was needed"),
            *(line for goal in goals[:LISTED] for line in self._report.goal(goal)),
            *[f"… and {counted(more, 'more goal')}"] * (more > 0),
            *([f"result: {cut(self.result)}"] if self.result else []),
        ]

    def row(self, item: Item, texts: Texts) -> Row:
        text = written(item, texts.value_width)
        state, result = texts.value(text.state, cut), texts.value(text.result, cut)
        term = texts.term(text.term, cut)
        if isinstance(item, Finding):
            return Row(state, term, result, "triple", ("goal",) * item.candidate.is_goal)
        place = item.subject.printer.unfolded.triple.place if self.findings[1:] else None
        tags = (
            item.origin,
            *([f"for line {place.line}"] if place else []),
            *["needed"] * item.needed,
        )
        return Row(state, term, result, item.subject.relation.role, tags)

    def reason(self, item: Item) -> list[str]:
        if isinstance(item, Guess):
            # The first line names the formula and its relation, which the row has already.
            return drop_lines(item.subject.printer, item.drop)[1:] if item.drop else []
        if item.witness:
            return [f"It is false. {self._report.counterexample(item)}"]
        return [*self._causes.get(item, ())]

    def detail(self, item: Item, texts: Texts) -> Detail:
        if isinstance(item, Finding):
            needed = self._needed.get(id(item.attempt.unfolded))
            premises = [("The formulas that carry its proof", needed)] if needed else []
            return Detail("", [item.term.place, item.place], premises)
        term, semantics = item.subject.term, item.subject.printer.language.skeletal
        skeleton = semantics.skeleton.get(term.constructor) if semantics and term else None
        places = [term.place] if isinstance(term, Term) else []
        return Detail(str(skeleton or ""), places)

    @cached_property
    def _needed(self) -> Mapping[int, list[Guess]]:
        """By the identity of the unfolding that they are about."""
        found: dict[int, list[Guess]] = {}
        for item in self.rest:
            if isinstance(item, Guess) and item.needed:
                found.setdefault(id(item.subject.printer.unfolded), []).append(item)
        return found

    def json(self, texts: Texts) -> Mapping[str, Any]:
        def triple(item: Item) -> dict[str, Any]:
            text = written(item)
            keys: dict[str, Any] = {"state": text.state, "term": texts.term(text.term, cut)}
            keys |= {"result": text.result, "reason": "\n".join(self.reason(item))}
            keys["filled_in"] = isinstance(item, Guess)
            if isinstance(item, Finding):
                return keys | {"role": "triple", "line": item.place and item.place.line}
            role = item.subject.relation.role
            return keys | {"role": role, "origin": item.origin, "needed": item.needed}

        document = {
            "rounds": [[*map(triple, dropped)] for dropped in self.rounds],
            "left": [*map(triple, self.rest)],
            "kept": len(self.rest),
        }
        return document | (
            {"result": self.result} if self.result else {"proved": self.status == "proved"}
        )


def of_proof(opened: Opened, exact: bool, budget: Budget) -> Falling:
    name = opened.outline.source.name
    try:
        findings, chain = descend(opened, budget, exact)
    except LimitReached as limit:
        return _cut_short(name, limit)
    goals = (finding for finding in findings if finding.candidate.is_goal)
    status: Status = "proved" if all(goal.proved for goal in goals) else "not proved"
    return Falling(name, status, None, *chain, findings=findings)


def of_analysis(program: Program, state: Any, budget: Budget) -> Falling:
    try:
        analysis = SymbolicAnalyser(program, state, Method()).analyse(budget)
    except LimitReached as limit:
        return _cut_short(program.name, limit)
    assert isinstance(analysis, SymbolicAnalysis)
    chain = guesses(analysis.attempt, analysis.checked)
    return Falling(program.name, "ok", None, *chain, result=analysis.result)


def _cut_short(name: str, limit: LimitReached) -> Falling:
    return Falling(name, "limit", limit.with_traceback(None), [], (), f"limit: {limit}")
