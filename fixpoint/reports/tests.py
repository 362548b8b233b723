"""What `fixpoint test` found, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from textwrap import indent
from typing import Any

from fixpoint.concrete.paths.stuck import StuckPath
from fixpoint.concrete.running import Outcome
from fixpoint.loading.language import Language
from fixpoint.reports.runs import explain
from fixpoint.reports.stuck import path_text
from fixpoint.support.limits import LimitReached
from fixpoint.testing.campaign import Campaign
from fixpoint.testing.coverage import Coverage
from fixpoint.testing.expectations import TestVerdict
from fixpoint.testing.findings import Failure, Findings, Tally
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.properties import AGREES
from fixpoint.testing.trials import Fault, Trial
from rules.skel import questions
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
        # The state that filters see may be nothing that `--state` would take.
        return language.show(language.module.get("EMPTY_STATE", {}))
    sides = questions.is_value(trial.sample.term) and language.split(*trial.call)
    return language.show(sides[0]) if sides else "()"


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
        outcome, stuck = trial.outcome, None
        with suppress(LimitReached):
            stuck = trial.stuck_path
        ours = _gives(language, outcome, stuck)
        if trial.rival and AGREES in property.split():
            theirs = _gives(trial.rival.runner.language, trial.rival_outcome, None)
            return _table([("this language", ours), ("--against", theirs)])
        if not outcome.results:
            return ours
        but = path_text(_by_grammar(language), stuck).splitlines() if stuck else []
        return _table([("gives", ours), ("but a path", but)])
    except Fault as fault:
        return [str(fault.error)]
    except LimitReached as limit:
        return [str(limit)]


def _by_grammar(language: Language) -> Language:
    """The same language, in whose messages terms are written as in the counterexample."""
    changed = copy(language)
    changed.show = language.written  # type: ignore[method-assign]
    return changed


def _gives(language: Language, outcome: Outcome, stuck: StuckPath | None) -> list[str]:
    language = _by_grammar(language)
    if outcome.results:
        return _results(language, outcome.results)
    if stuck and outcome.status == "stuck":
        return path_text(language, stuck).splitlines()
    lines = explain(language, outcome).splitlines()
    return [*lines, *f"also, {path_text(language, stuck)}".splitlines()] if stuck else lines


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


def show_verdict(verdict: TestVerdict) -> str:
    """Of a test that did not pass."""
    expectation, outcome = verdict.expectation, verdict.outcome
    language = expectation.program.language
    head = f"{verdict.status}: {_one_line(expectation.question)}"
    if outcome is None or outcome.limit:
        cause = verdict.error if outcome is None else outcome.limit
        return _block(expectation.place, head, [str(cause)])
    missing = _cut([_one_line(expected.text) for expected in verdict.missing])
    is_alone = not expectation.results and len(expectation.endings) == 1
    missing += (e if is_alone or e != "stuck" else "a path that is stuck" for e in verdict.lacking)
    if shared := len(outcome.results) - len(verdict.extra):
        rows = [("missing", missing), ("unexpected", _results(language, verdict.extra))]
        rows.append(("as expected", [counted(shared, "result")]))
    else:
        rows = [("expected", missing), ("got", _gives(language, outcome, verdict.stuck))]
    parts = [f"at {d.path}: expected {d.expected}, got {d.got}" for d in verdict.differences]
    return _block(expectation.place, head, [*_table(rows), *parts])


def stuck_warning(verdict: TestVerdict) -> str:
    """Of a test that passed, if it has a stuck path that it does not mention."""
    expectation = verdict.expectation
    if verdict.status != "passed" or not verdict.stuck or "stuck" in expectation.endings:
        return ""
    head = "warning: this passes, but a path gets stuck; a line with `=> stuck` would expect that"
    return _block(expectation.place, head, [path_text(expectation.program.language, verdict.stuck)])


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
    if findings.is_exhausted:
        yield f"that is fewer than {campaign.programs:,}, as no other program was found"
    for sort, pool in findings.guessed.items():
        values = ", ".join(campaign.language.show(value, 20) for value in pool)
        yield f"guessed that a base term of sort {sort} is one of {values}; SAMPLES can say"
    if findings.lacking:
        yield f"left out, as --against has no such constructor: {', '.join(findings.lacking)}"
    if findings.limit:
        yield f"limit: the search {findings.limit}"
        if findings.latest:
            yield f"  its last program was {campaign.language.written(findings.latest.sample.term)}"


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
