"""An analysis in words: each says no more than was established."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from shlex import quote
from typing import Any, NamedTuple

from fixpoint.proofs.assertions import Verdict
from fixpoint.proofs.certification import Certified
from fixpoint.proofs.findings import Findings
from fixpoint.proofs.hazards import Hazard
from fixpoint.reports.runs import place_json
from rules.skeletons import Branches
from rules.text.errors import counted, located
from rules.text.places import Place

# A store may have a variable for each statement, so all the states together may be quadratic.
MAX_STATE_TEXT = 2_000_000
_COLUMN = 48
_LISTED = 20
_NO_START = (
    "There is no start state: --state is bottom, so all this holds only because nothing runs."
)


class Annotation(NamedTuple):
    """The state before a statement, or a loop's invariant. `point` is its program point."""

    place: Place | None
    point: str
    state: str
    is_loop: bool


class Remark(NamedTuple):
    """Unreachable code, or a place that may get stuck."""

    place: Place | None
    message: str

    def __str__(self) -> str:
        return located(self.message, self.place)


class Row(NamedTuple):
    """A piece of a source line, from one statement to the next. A line number is given once."""

    line: int | None
    text: str
    note: str = ""
    kind: str = ""


@dataclass(frozen=True)
class AnalysisReport:
    certified: Certified
    hazards: Sequence[Hazard]
    verdicts: Sequence[Verdict]

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self.certified)

    @property
    def result(self) -> str:
        return self.certified.notation.result(self.certified.goal)

    @property
    def warning(self) -> str | None:
        goal = self.certified.goal
        states = self.certified.notation.system.states(goal.term)
        return _NO_START if states.is_bottom(goal.state) else None

    @cached_property
    def _annotated(self) -> tuple[list[Annotation], bool]:
        annotations: list[Annotation] = []
        room = MAX_STATE_TEXT
        for statement in self._findings.statements():
            if room < 0:
                return annotations, False
            term = statement.point.term
            state = self.certified.notation.system.states(term).show(statement.state)
            annotations.append(
                Annotation(term.place, statement.point.name, state, statement.is_loop)
            )
            room -= len(state)
        return annotations, True

    @property
    def annotations(self) -> list[Annotation]:
        return self._annotated[0]

    @cached_property
    def unreachable(self) -> list[Remark]:
        return [
            Remark(point.term.place, "unreachable: no run from these start states gets here")
            for point in self._findings.unreachable()
        ]

    @cached_property
    def stuck(self) -> list[Remark]:
        return [*dict.fromkeys(Remark(h.term.place, self._hazard(h)) for h in self.hazards)]

    def _hazard(self, hazard: Hazard) -> str:
        notation, bone = self.certified.notation, hazard.bone
        start = "stuck if a run gets this far" if hazard.always else "may get stuck"
        if isinstance(bone, Branches):
            return f"{start}: no branch of {hazard.term.constructor} applies"
        shown = [
            _cut(order.show(value), 80)
            if (order := notation.system.flows.get(sort))
            else notation.language.show(value, 80)
            for sort, value in zip(
                notation.system.semantics.filter[bone.name].inputs, hazard.inputs, strict=True
            )
        ]
        return f"{start}: the filter {bone.name} refuses {', '.join(shown)}"

    def rows(self) -> Iterator[Row]:
        """The source, cut where statements start."""
        source = self.certified.program.source
        notes: dict[int, tuple[str, str]] = {}
        for annotation in self.annotations:
            place, kind = annotation.place, "invariant" if annotation.is_loop else "state"
            note = f"invariant {annotation.state}" if annotation.is_loop else annotation.state
            if place is None or place.source is not source:
                yield Row(None, f"at {annotation.point}", note, kind)
            elif annotation.is_loop or place.start not in notes:
                notes[place.start] = note, kind
        for remark in self.unreachable:
            if remark.place:
                notes.setdefault(remark.place.start, ("unreachable", "unreachable"))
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
        kept = counted(len(self.certified.verdict.kept), "triple")
        caveat = self.certified.program.language.module.get("CAVEAT")
        cut = f"Only the first {len(self.annotations):,} statements are annotated."
        return [
            *([] if self._annotated[1] else [cut]),
            f"result: {self.result}",
            f"certified: the checker accepted {kept}; every run that ends, ends in this result",
            *map(verdict_text, self.verdicts),
            *([caveat] if caveat else []),
            *([self.warning] if self.warning else []),
        ]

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

        return {
            "result": self.result,
            "certified": True,
            "assertions": verdicts_json(self.verdicts),
            "status": "ok",
            **({"warning": self.warning} if self.warning else {}),
            "triples": len(self.certified.verdict.kept),
            "states": [
                place_json(a.place) | {"point": a.point, "state": a.state, "loop": a.is_loop}
                for a in self.annotations
            ],
            "unreachable": remarks(self.unreachable),
            "stuck": remarks(self.stuck),
        }


def verdict_text(verdict: Verdict) -> str:
    where = f"{verdict.place}: " if verdict.place else ""
    replay = f"; replay with --state {quote(verdict.state_text)}" if verdict.state_text else ""
    return f"{where}assertion {verdict.verdict}{replay}"


def verdicts_json(verdicts: Sequence[Verdict]) -> list[dict[str, Any]]:
    return [
        {"line": v.line, "verdict": v.verdict} | ({"state": v.state_text} if v.state_text else {})
        for v in verdicts
    ]


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def _some(remarks: Sequence[Remark]) -> list[str]:
    more = [f"… and {len(remarks) - _LISTED:,} more; --json lists all"] * (len(remarks) > _LISTED)
    return [*map(str, remarks[:_LISTED]), *more]
