"""An analysis as a page: the annotated source, with the remarks beside their lines."""

from __future__ import annotations

from collections.abc import Sequence

from fixpoint.proofs.assertions import Verdict
from fixpoint.reports.analyses import AnalysisReport, verdict_text
from fixpoint.reports.pages import render_page
from fixpoint.support.limits import LimitReached

_STYLES = {"proved": "good", "violated": "bad", "unknown": "warning"}


def analysis_page(
    name: str,
    report: AnalysisReport | None,
    verdicts: Sequence[Verdict],
    limit: LimitReached | None,
) -> str:
    """Without a report, it holds the limit and the verdicts alone."""
    noted = [(v.place, _STYLES[v.verdict], f"assertion {v.verdict}") for v in verdicts]
    noted += [(r.place, "warning", r.message) for r in (report.stuck if report else ())]
    flags: dict[int, list[tuple[str, str]]] = {}
    for place, style, text in noted:
        if place:
            flags.setdefault(place.line, []).append((style, text))
    return render_page(
        "analysis",
        source=name,
        certified=report is not None,
        summary=report.summary() if report else [*map(verdict_text, verdicts), f"limit: {limit}"],
        remarks=[*report.unreachable, *report.stuck] if report else [],
        rows=[*report.rows()] if report else [],
        flags=flags,
    )
