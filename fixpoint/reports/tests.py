"""What `fixpoint test` found, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from textwrap import indent
from typing import Any

from fixpoint.concrete.running import Outcome
from fixpoint.loading.language import Language
from fixpoint.reports.runs import explain
from fixpoint.support.limits import LimitReached
from fixpoint.testing.campaign import Campaign
from fixpoint.testing.coverage import Coverage
from fixpoint.testing.expectations import Verdict
from fixpoint.testing.findings import Failure, Findings, Tally
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.properties import AGREES
from fixpoint.testing.trials import Fault, Trial
from rules.text.errors import InputError, counted
from rules.text.files import source_of
from rules.text.places import Place, printable
from rules.text.scanner import natural_order

FILTERS = "no filter raises"
_WIDTH, _MOST, _MOST_MISSED = 400, 8, 40
_ENDINGS = {
    "ok": "gave a result",
    "stuck": "got stuck",
    "diverges": "diverged",
    "raised": "made a filter raise",
    "limit": "reached a limit and went unjudged",
}


@dataclass(frozen=True)
class Counterexample:
    """A program on which a property fails. `state` and `term` are text that `run` takes.

    `nodes` counts its constructors, and `found_after` the programs that it took to find.
    """

    property: str
    state: str
    term: str
    nodes: int
    found_after: int
    explanation: str


def counterexample(property: str, failure: Failure) -> Counterexample:
    trial = _placed(failure.trial)
    language, (state, term) = trial.runner.language, trial.sample
    if state is None:
        state = _default_state(language, trial)
    lines = [str(failure.error)] if failure.error else _what_happened(trial, property)
    text = "\n".join(lines)
    return Counterexample(
        property, state, language.written(term), failure.nodes, failure.number, text
    )


def _default_state(language: Language, trial: Trial) -> str:
    if language.skeletal:
        return language.show(language.module.get("EMPTY_STATE", {}))
    sides = trial.sample.term.constructor in getattr(language, "entries", ())
    return language.show(language.split(*trial.call)[0]) if sides else "()"  # type: ignore[index]


def _placed(trial: Trial) -> Trial:
    """The same, read back from its text, so that messages can point into it."""
    language, (state, term) = trial.runner.language, trial.sample
    with suppress(InputError):
        read = language.parse(source_of(language.written(term), "counterexample"))
        if read == term:
            return Trial(Sample(state, read), trial.runner, trial.rival)
    return trial


def _what_happened(trial: Trial, property: str) -> list[str]:
    language = trial.runner.language
    try:
        outcome = trial.runner.run(trial.call, trial.runner.guarded)
        if trial.rival and AGREES in property.split():
            other = trial.rival.runner.language
            ours, theirs = _gives(language, outcome), _gives(other, trial.rival_outcome)
            return _table([("this language", ours), ("--against", theirs)])
        lines = _table([("gives", _results(language, outcome.results))] if outcome.results else [])
        if not outcome.results:
            lines.append(explain(language, outcome))
        return lines
    except Fault as fault:
        return [str(fault.error)]
    except LimitReached as limit:
        return [str(limit)]


def _gives(language: Language, outcome: Outcome) -> list[str]:
    if outcome.results:
        return _results(language, outcome.results)
    return explain(language, outcome).splitlines()


def _results(language: Language, results: Sequence[Any]) -> list[str]:
    return _cut(sorted((language.written(r, _WIDTH) for r in results), key=natural_order))


def _cut(lines: list[str], most: int = _MOST) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most:,} more"]


def _table(rows: Sequence[tuple[str, list[str]]]) -> list[str]:
    """Each label beside the first of its lines."""
    width = max((len(label) for label, lines in rows if lines), default=0)
    return [
        f"{'' if n else label:{width}}  {line}" for label, ls in rows for n, line in enumerate(ls)
    ]


def _one_line(text: str) -> str:
    line = printable(" ".join(text.split()))
    return line if len(line) <= _WIDTH else f"{line[:_WIDTH]}…"


def _block(place: Place | None, head: str, lines: Sequence[str]) -> str:
    return "\n".join([f"{place}: {head}" if place else head, *(indent(n, "  ") for n in lines)])


def show_verdict(verdict: Verdict) -> str:
    """Of a test that did not pass."""
    expectation, outcome = verdict.expectation, verdict.outcome
    language = expectation.program.language
    head = f"{verdict.status}: {_one_line(expectation.question)}"
    if outcome is None or outcome.limit:
        cause = verdict.error if outcome is None else outcome.limit
        return _block(expectation.place, head, [str(cause)])
    missing = _cut([_one_line(expected.text) for expected in verdict.missing])
    if verdict.lacks_ending:
        missing.append("a path that is stuck" if expectation.results else expectation.ending)
    if shared := len(outcome.results) - len(verdict.extra):
        rows = [("missing", missing), ("unexpected", _results(language, verdict.extra))]
        rows.append(("as expected", [counted(shared, "result")]))
    else:
        rows = [("expected", missing), ("got", _gives(language, outcome))]
    parts = [f"at {d.path}: expected {d.expected}, got {d.got}" for d in verdict.differences]
    return _block(expectation.place, head, [*_table(rows), *parts])


def _show_failure(place: Place | None, property: str, failure: Failure) -> str:
    found = counterexample(property, failure)
    origin = f"program {failure.number:,}" if failure.number else "the program of a test"
    if failure.nodes < failure.nodes_found:
        origin += f", shrunk from {failure.nodes_found} nodes to {failure.nodes}"
    lines = [f"{found.state} |- {found.term}", found.explanation, f"({origin})"]
    return _block(place, f"failed: {property}", lines)


def _show_tally(tally: Tally) -> str:
    text, place = tally.property.text, tally.property.place
    if tally.failure:
        return _show_failure(place, text, tally.failure)
    limited = f"; it reached a limit on {tally.limited:,} more" if tally.limited else ""
    if tally.judged:
        return f"held on {counted(tally.judged, 'program')}: {text}{limited}"
    cause = (
        "no program that ended met its condition" if tally.property.condition else "no run ended"
    )
    return _block(place, f"untested: {text}", [f"{cause}{limited}"])


def _show_findings(campaign: Campaign, findings: Findings) -> Iterator[str]:
    yield from (_show_failure(None, FILTERS, failure) for failure in findings.faults.values())
    yield from map(_show_tally, findings.tallies)
    if total := findings.endings.total():
        counts = (f"{n:,} {text}" for key, text in _ENDINGS.items() if (n := findings.endings[key]))
        yield f"{counted(total, 'random program')} from seed {campaign.seed}: {', '.join(counts)}"
    for sort, pool in findings.guessed.items():
        values = ", ".join(campaign.language.show(value, 20) for value in pool)
        yield f"guessed that a base term of sort {sort} is one of {values}; SAMPLES can say"
    if findings.lacking:
        yield f"left out, as --against has no such constructor: {', '.join(findings.lacking)}"
    if findings.limit:
        yield f"limit: the search {findings.limit}"


def _show_coverage(coverage: Coverage) -> str:
    missed, total = coverage.missed, len(coverage.parts)
    whole = {part.skeleton for part in missed if not part.branch}
    rows = [(str(p.place), [p.name]) for p in missed if not (p.branch and p.skeleton in whole)]
    head = f"coverage: {total - len(missed)} of {total} skeletons and branches ran"
    if missed:
        head += (
            ", but a limit cut a test short; not seen:" if coverage.is_partial else "; never ran:"
        )
    return _block(None, head, _cut(_table(rows), _MOST_MISSED))


def show_campaign(campaign: Campaign, summary: str) -> str:
    blocks = [show_verdict(verdict) for verdict in campaign.verdicts if verdict.status != "passed"]
    if campaign.findings:
        blocks += _show_findings(campaign, campaign.findings)
    return "\n".join([*blocks, _show_coverage(campaign.coverage), summary])
