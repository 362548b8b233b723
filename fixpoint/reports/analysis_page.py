"""An analysis as a page: the annotated source, with the remarks beside their lines."""

from __future__ import annotations

from fixpoint.reports.analyses import AnalysisReport, doubts, verdict_text
from fixpoint.reports.pages import render_page
from rules.text.errors import counted

# The worst first.
_STYLES = {"violated": "bad", "unknown": "warning", "proved": "good"}


def _status(report: AnalysisReport) -> tuple[str, str]:
    """The style and the words that the page leads with: the worst verdict, if there is any."""
    words = [verdict.verdict for verdict in report.verdicts]
    if report.limit and "violated" not in words:
        return "warning", "limit"
    if not words:
        return "warning" if report.warning else "good", "certified"
    worst = next(word for word in _STYLES if word in words)
    doubted = report.warning or not all(check.proved for check in report.checks)
    style = "warning" if worst == "proved" and doubted else _STYLES[worst]
    return style, f"{words.count(worst):,} of {counted(len(words), 'assertion')} {worst}"


def analysis_page(report: AnalysisReport) -> str:
    noted = [(v.place, _STYLES[v.verdict], f"assertion {v.verdict}") for v in report.verdicts]
    noted += [(r.place, "warning", r.message) for r in report.stuck]
    noted += [(r.place, "warning", r.message) for check in report.checks for r in doubts(check)]
    flags: dict[int, list[tuple[str, str]]] = {}
    for place, style, text in noted:
        if place:
            flags.setdefault(place.line, []).append((style, text))
    verdicts = sorted(report.verdicts, key=lambda verdict: [*_STYLES].index(verdict.verdict))
    first = [*map(verdict_text, verdicts)]
    told = set(first)
    return render_page(
        "analysis",
        source=report.program.name,
        status=_status(report),
        summary=[*first, *(line for line in report.summary() if line not in told)],
        remarks=[*report.unreachable, *report.stuck],
        rows=[*report.rows()],
        flags=flags,
    )
