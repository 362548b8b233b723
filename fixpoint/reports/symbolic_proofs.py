"""The verdicts on symbolic triples, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from fixpoint.proofs.proof import Proof, Vacuity
from fixpoint.proofs.symbolic.certificates import Checked, Entry, certificate, lines_of
from fixpoint.proofs.symbolic.explanations import (
    drop_lines,
    losses,
    open_lines,
    replay_flags,
    stray_line,
    stuck_line,
    stuck_remark,
)
from fixpoint.proofs.symbolic.printing import Printer
from fixpoint.proofs.symbolic.proving import Finding
from fixpoint.reports.proofs import LISTED, VALUE_WIDTH, ProofReport, cut, more
from fixpoint.search.counterexamples.search import Counterexample
from rules.terms import Term
from rules.text.places import Place
from rules.text.scanner import show_integer


def _unused(checked: Checked, place: Place | None) -> str:
    why = (
        f"the line at {checked.strays[0].place} is about no loop or call of it"
        if checked.strays
        else "a formula is not inductive"
        if checked.drops
        else "they are too weak"
    )
    return (
        f"the lines under the triple at {place} do not prove it, and were not used: {why}. "
        "--exact says more"
    )


class SymbolicReport(ProofReport[Finding]):
    def __init__(self, findings: Sequence[Finding]) -> None:
        language = findings[0].candidate.triple.language
        failed = sorted((f for f in findings if not f.proved), key=lambda finding: finding.round)
        runs = {f: f.witness for f in failed if f.witness}
        vacuities = {
            f: Vacuity(
                [stuck_remark(f.stuck_at, f.stuck_run, language)] if f.stuck_run else [],
                bool(f.stuck_run),
            )
            for f in findings
            if f.proved and f.vacuous
        }
        proof = Proof(
            language=language,
            candidates=findings,
            goals=[finding for finding in findings if finding.candidate.is_goal],
            kept=dict.fromkeys(finding for finding in findings if finding.proved),
            dropped={finding: finding.round for finding in failed},
            founded={finding for finding in findings if finding.proved and finding.is_finite},
            counterexamples={f: Counterexample(r.start, r.term, r.result) for f, r in runs.items()},
            vacuities=vacuities,
            warnings=[_unused(f.rejected, f.place) for f in findings if f.rejected],
        )
        super().__init__(proof)
        self._printers = {finding.term: Printer(finding.attempt.unfolded) for finding in findings}

    def state(self, triple: Finding) -> str:
        return triple.candidate.texts[0]

    def term(self, term: Term, width: int | None = None) -> str:
        return self._printers[term].term(term, width)

    def result(self, triple: Finding) -> str:
        return triple.candidate.texts[2]

    def certificate(self) -> str:
        return certificate(
            [
                Entry(
                    goal.attempt.unfolded,
                    self.state(goal),
                    self.result(goal),
                    goal.checked.meanings,
                    goal.candidate.assertions,
                )
                for goal in self.proof.goals
                if goal.checked
            ]
        )

    def _formulas(self, goal: Finding) -> list[str]:
        printer = Printer(goal.attempt.unfolded, goal.candidate.name)
        lines = lines_of(printer, goal.checked.meanings) if goal.checked else []
        return [*dict.fromkeys(lines)]

    def justification(self, goal: Finding) -> list[str]:
        formulas = self._formulas(goal)
        lines = [*map(cut, formulas[:LISTED]), *more(len(formulas) - LISTED, "formula")]
        lines += super().justification(goal)
        if goal not in self.proof.vacuities:
            lines.append(stuck_line(goal.stuck_at, goal.stuck_run, goal.candidate.triple))
            if goal.stuck_at:
                lines += str(
                    stuck_remark(goal.stuck_at, goal.stuck_run, self.proof.language)
                ).split("\n")
        return lines

    def counterexample(self, triple: Finding) -> str:
        run, language = triple.witness, triple.candidate.triple.language
        assert run
        point = ", ".join(f"{v.name} = {show_integer(n)}" for v, n in run.point.items())
        term = "it" if run.term is triple.term else f"`{language.written(run.term, 80)}`"
        start = "" if run.state is None else f"from {cut(run.state)}, "
        flags = replay_flags(run)
        return (
            f"A counterexample{f', at {point}' * bool(point)}: {start}{term} gives "
            f"{language.show(run.result, VALUE_WIDTH)}.{f' Replay it with {flags}.' * bool(flags)}"
        )

    def causes(self) -> Mapping[Finding, Sequence[str]]:
        failed = (f for f in self.proof.dropped if not (f.witness and f.candidate.is_goal))
        return {finding: self._reasons(finding) for finding in failed}

    def _reasons(self, finding: Finding) -> list[str]:
        attempt, checked = finding.attempt, finding.checked
        printer = Printer(attempt.unfolded, finding.candidate.name)
        if finding.witness:
            return []
        lines: list[str] = []
        if checked and (checked.strays or checked.drops):
            lines += (stray_line(printer, stray) for stray in checked.strays[:3])
            lines += (line for drop in checked.drops[:2] for line in drop_lines(printer, drop))
            return lines
        for _, drop in attempt.fallen[:2]:
            lines += drop_lines(printer, drop)
        failures = [(c, attempt.inference.answers.get(c.path)) for c in attempt.open]
        failures = [*(checked.failures if checked else ()), *failures]
        failures.sort(key=lambda failure: failure[0].purpose not in ("raises", "unfollowed"))
        lines += open_lines(printer, *failures[0]) if failures else []
        return [*lines, *losses(attempt.unfolded)]

    def goal_json(self, goal: Finding) -> dict[str, Any]:
        keys = super().goal_json(goal)
        if run := goal.witness:
            keys["counterexample"] |= {
                "variables": {variable.name: value for variable, value in run.point.items()},
                "state_text": run.state,
                **({"integers": run.integers} if run.integers else {}),
            }
        if goal.proved:
            keys["invariants"] = self._formulas(goal)
            keys["can_get_stuck"] = True if goal.stuck_run else None if goal.stuck_at else False
            keys |= {"stuck_state": goal.stuck_run.state} if goal.stuck_run else {}
        return keys
