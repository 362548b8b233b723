"""An analysis in words: each says no more than was established."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from shlex import quote
from typing import Any, NamedTuple

from fixpoint.proofs.analysis import Analysis, Annotation
from fixpoint.proofs.attempts import AssertionVerdict, Settlement
from fixpoint.proofs.checks import Check
from fixpoint.proofs.proof import Remark
from fixpoint.reports.proofs import LISTED, more
from fixpoint.reports.runs import place_json
from rules.text.errors import counted
from rules.text.places import Place, Source, printable

# A store may have a variable for each statement, so all the states together may be quadratic.
MAX_STATE_TEXT = 2_000_000
_COLUMN = 48
_SHORTENED = "Invariants were cut down to what the proof needs; --json has all that was inferred."


class Row(NamedTuple):
    """A piece of a source line, from one statement to the next. A line number is given once."""

    line: int | None
    text: str
    note: str = ""
    kind: str = ""


class Listing(NamedTuple):
    annotations: list[Annotation]
    complete: bool

    @staticmethod
    def of(states: Iterable[Annotation]) -> Listing:
        annotations, room = list[Annotation](), MAX_STATE_TEXT
        for annotation in states:
            if room < 0:
                return Listing(annotations, False)
            annotations.append(annotation)
            room -= len(annotation.state)
        return Listing(annotations, True)


class AnalysisReport:
    """It shows the analysis that proved the most. At a limit there may be none."""

    def __init__(self, settlement: Settlement, checks: Sequence[Check] = ()) -> None:
        self.checks = checks
        self.settlement, self.program, self.limit = settlement, settlement.program, settlement.limit
        self.analysis: Analysis | None = settlement.best
        self.verdicts = settlement.verdicts()

    @cached_property
    def full(self) -> Listing:
        return Listing.of(self.analysis.states() if self.analysis else ())

    @cached_property
    def short(self) -> Analysis | None:
        """What a person reads instead. Where an assertion is unknown, all may be of help."""
        if self.analysis is None or self.settlement.undecided:
            return None
        return self.analysis.shortened(self.settlement.proofs[self.analysis])

    @cached_property
    def shown(self) -> Listing:
        return Listing.of(self.short.states()) if self.short else self.full

    @cached_property
    def unreachable(self) -> Sequence[Remark]:
        return self.analysis.unreachable() if self.analysis else ()

    @cached_property
    def stuck(self) -> Sequence[Remark]:
        return self.analysis.stuck() if self.analysis else ()

    @property
    def warning(self) -> str | None:
        warnings = (warning for a in self.settlement.proofs for warning in a.warnings)
        return "\n".join(dict.fromkeys(warnings)) or None

    @property
    def fallback(self) -> str | None:
        """The domain that is shown, if the default one ran out of steps."""
        return self.analysis.domain if self.analysis and self.settlement.gave_way else None

    def rows(self) -> Iterator[Row]:
        """The source, cut where statements start."""
        source = self.program.source if self.analysis else None
        notes: dict[int, tuple[str, str]] = {}
        for annotation in self.shown.annotations:
            place, kind = annotation.place, "invariant" if annotation.is_loop else "state"
            note = f"invariant {annotation.state}" if annotation.is_loop else annotation.state
            if place is None or place.source is not source:
                yield Row(None, f"at {annotation.point}", note, kind)
            elif annotation.is_loop or place.start not in notes:
                notes[place.start] = note, kind
        for remark in self.unreachable:
            if remark.place:
                notes[remark.place.start] = "unreachable", "unreachable"
        if source is None:
            return
        cuts = sorted({*source.line_starts, *notes, len(source.text)})
        line, indent = None, ""
        for start, end in pairwise(cuts):
            text, place = source.text[start:end].rstrip().expandtabs(4), source.at(start)
            if place.column == 1:
                line, indent = place.line, ""
            if not text and not source.text[start:end].endswith("\n"):
                indent = source.text[start:end].expandtabs(4)
                continue
            yield Row(line, indent + text, *notes.get(start, ()))
            indent += "" if line is None else " " * (len(text) - len(text.lstrip()) + 2)
            line = None

    def summary(self) -> list[str]:
        verdicts = [*map(verdict_text, self.verdicts)]
        if (analysis := self.analysis) is None:
            return [*verdicts, f"limit: {self.limit}"]
        listed = len(self.shown.annotations)
        language = self.program.language
        caveat = language.module.get("CAVEAT")
        kept = counted((self.short or analysis).triples, "triple")
        # Where the choice of domain needs no word, the report has none.
        chosen = self.settlement.passed_over or analysis is not next(iter(self.settlement.proofs))
        lines = [
            None if self.shown.complete else f"Only the first {listed:,} statements are annotated.",
            _SHORTENED if self.short else None,
            *analysis.summaries,
            f"domain: {analysis.domain}" if chosen else None,
            f"result: {(self.short or analysis).result}",
            f"certified: the checker accepted {kept}; every run that ends, ends in this result",
            *verdicts,
            *(line for check in self.checks for line in check_lines(check)),
            caveat(language.variants) if callable(caveat) else caveat,
            self.warning,
            f"The work on those that are unknown {self.limit}." if self.limit else None,
        ]
        return [*filter(None, lines)]

    def __str__(self) -> str:
        rows = [*self.rows()]
        numbers = max((len(str(row.line)) for row in rows if row.line), default=0)
        width = min(_COLUMN, max((len(row.text) for row in rows if row.note), default=0))
        listing = [
            f"{row.line or '':>{numbers}}  "
            + (f"{row.text:{width}}  # {row.note}" if row.note else row.text)
            for row in rows
        ]
        parts = [
            [line.rstrip() for line in listing],
            _some(self.unreachable) + _some(self.stuck),
            self.summary(),
        ]
        return "\n\n".join("\n".join(part) for part in parts if part)

    def json(self) -> dict[str, Any]:
        def remarks(found: Sequence[Remark]) -> list[dict[str, Any]]:
            return [place_json(remark.place) | {"message": remark.message} for remark in found]

        analysis, passed = self.analysis, self.settlement.passed_over
        document = {
            "result": analysis and analysis.result,
            "certified": analysis is not None,
            "assertions": [_verdict_json(verdict) for verdict in self.verdicts],
            "status": "limit" if self.limit else "ok",
            **({"message": f"limit: {self.limit}"} if self.limit else {}),
        }
        if analysis is None:
            return document
        return document | {
            **({"warning": self.warning} if self.warning else {}),
            "triples": analysis.triples,
            "states": [
                place_json(a.place) | {"point": a.point, "state": a.state, "loop": a.is_loop}
                for a in self.full.annotations
            ],
            "unreachable": remarks(self.unreachable),
            "stuck": remarks(self.stuck),
            **{
                check.variant: {"proved": check.proved, "places": remarks(doubts(check))}
                for check in self.checks
            },
            **({"summaries": analysis.summaries} if analysis.summaries else {}),
            "domain": analysis.domain,
            "fallback": self.fallback,
            **({"passed_over": passed} if passed else {}),
        }


def verdict_text(verdict: AssertionVerdict) -> str:
    where = f"{verdict.place}: " if verdict.place else ""
    replay = f"; replay with --state {quote(verdict.state_text)}" if verdict.state_text else ""
    other = f", with --domain {verdict.domain}" if verdict.domain else ""
    what = f"{verdict.check} check" if verdict.check else "assertion"
    note = f"; {verdict.note}" if verdict.note else ""
    return f"{where}{what} {verdict.verdict}{replay}{other}{note}"


def doubts(check: Check) -> list[Remark]:
    def quoted(place: Place | None) -> str:
        text = printable(" ".join(place.text.split())) if place else "this"
        return f"`{text if len(text) <= _COLUMN else text[: _COLUMN - 1] + '…'}`"

    return [Remark(at, f"{quoted(at)} {check.phrases.may_fail}") for at in check.doubts or ()]


def _outermost(remarks: Sequence[Remark]) -> list[Remark]:
    """Without those on a part of an expression that has a remark as a whole."""
    inner: set[Place] = set()
    reach: dict[Source, int] = {}
    for place in sorted((r.place for r in remarks if r.place), key=lambda p: (p.start, -p.end)):
        if place.end <= reach.get(place.source, -1):
            inner.add(place)
        else:
            reach[place.source] = place.end
    return [remark for remark in remarks if remark.place not in inner]


def check_lines(check: Check) -> list[str]:
    if check.doubts is None:
        return [f"{check.variant} was not checked: at a limit, or not readable in that variant"]
    if check.proved:
        return [f"certified: {check.phrases.holds}"]
    shown = _outermost(doubts(check))
    found = [f"{remark.place or 'somewhere'}: {remark.message}" for remark in shown]
    hint = f"--variant {check.variant} makes each such place an assertion"
    return [*found[:LISTED], *more(len(found) - LISTED, "place"), hint]


def _verdict_json(verdict: AssertionVerdict) -> dict[str, Any]:
    optional = {"state": verdict.state_text, "domain": verdict.domain}
    optional |= {"check": verdict.check, "note": verdict.note}
    return {"line": verdict.line, "verdict": verdict.verdict} | {
        key: value for key, value in optional.items() if value
    }


def _some(remarks: Sequence[Remark]) -> list[str]:
    return [*map(str, remarks[:LISTED]), *more(len(remarks) - LISTED, "place")]
