"""A timeline for the terminal, for a notebook and as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from html import escape
from itertools import accumulate
from typing import Any, NamedTuple

from fixpoint.reports.explorations.timeline import Texts, Timeline
from rules.printers import html
from rules.text.errors import counted

ROUNDS, ROWS = 40, 20
_TERM_WIDTH, _VALUE_WIDTH = 50, 80
_JSON = 200, 2000, 4_000_000


class _Table(NamedTuple):
    """Each row has its lines of explanation. `note` says what is left out."""

    caption: str
    rows: Sequence[tuple[Sequence[str], Sequence[str]]] = ()
    note: str = ""


def _ends(size: int, most: int) -> tuple[range, range]:
    """The start and the end of a long sequence, which are where an iteration is worth seeing."""
    last = min(size, most) // 4
    return range(min(size, most) - last), range(size - last, size)


def _rounds(timeline: Timeline, texts: Texts, rounds: int, rows: int) -> Iterator[_Table]:
    sizes = [*accumulate(map(len, timeline.rounds))]

    def table(number: int) -> _Table:
        items, shown = timeline.rounds[number], []
        for item in items[:rows]:
            *cells, by, tags = timeline.row(item, texts)
            shown.append(([*map(str, cells), ", ".join([by, *tags])], timeline.reason(item)))
        size = f"{sizes[number]:,} in all"
        if timeline.kind == "descending":
            size = f"{len(timeline.rest) + sizes[-1] - sizes[number]:,} left"
        caption = f"round {number + 1:,} {timeline.verb} {counted(len(items), 'triple')}: {size}"
        more = len(items) - rows
        return _Table(caption, shown, f"… and {more:,} more; --rows shows more" * (more > 0))

    first, last = _ends(len(sizes), rounds)
    yield from map(table, first)
    if first.stop < last.start:
        hidden = counted(last.start - first.stop, "round")
        yield _Table("", note=f"… {hidden} not shown; --rounds shows more")
    yield from map(table, last)


def _steps(timeline: Timeline, texts: Texts, rounds: int) -> Iterator[_Table]:
    """One table for all the steps, each of which says what its term's value became."""

    def cells(number: int) -> list[str]:
        (step,) = timeline.rounds[number]
        row, place = timeline.row(step, texts), step.term.place
        line = f"{place.line}:{place.column}" if place else ""
        return [f"{number + 1:,}", " ".join([row.by, *row.tags]), line, row.term, row.result]

    first, last = _ends(len(timeline.rounds), rounds)
    hidden = last.start - first.stop
    rows = [*map(cells, first), *[["…", "", "", "", ""]] * (hidden > 0), *map(cells, last)]
    if rows:
        note = f"… {counted(hidden, 'step')} not shown; --rounds shows more" * (hidden > 0)
        yield _Table("", [(row, ()) for row in rows], note)


def _tables(timeline: Timeline, rounds: int, rows: int) -> tuple[Sequence[str], list[_Table]]:
    texts = Texts(_TERM_WIDTH, _VALUE_WIDTH)
    if timeline.kind == "solver":
        return ("", "step", "at", "term", "becomes"), [*_steps(timeline, texts, rounds)]
    return timeline.heads, [*_rounds(timeline, texts, rounds, rows)]


def as_text(timeline: Timeline, rounds: int = ROUNDS, rows: int = ROWS) -> str:
    heads, tables = _tables(timeline, rounds, rows)
    every = [heads, *(cells for table in tables for cells, _ in table.rows)]
    widths = [max(map(len, column)) for column in zip(*every, strict=True)]

    def line(cells: Sequence[str]) -> str:
        return "  " + "  ".join(map(str.ljust, cells, widths)).rstrip()

    paragraphs: list[str] = []
    for table in tables:
        lines = [table.caption, line(heads) if table.rows and not paragraphs else ""]
        for cells, reasons in table.rows:
            lines += [line(cells), *(f"    {reason}" for reason in reasons)]
        paragraphs.append("\n".join(filter(None, [*lines, table.note])))
    return "\n\n".join([*paragraphs, "\n".join(timeline.summary())])


def as_notebook(timeline: Timeline) -> str:
    heads, tables = _tables(timeline, ROUNDS, ROWS)
    heads = [*heads, *["reason"] * (timeline.kind == "descending")]
    pieces = []
    for table in tables:
        rows = [[*cells, " ".join(reasons)][: len(heads)] for cells, reasons in table.rows]
        body = html.table(heads if rows else (), rows, table.note.partition(";")[0])
        if table.caption:
            summary = f'<summary style="display: list-item">{escape(table.caption)}</summary>'
            body = f"<details{' open' * (len(tables) <= 4)}>{summary}{body}</details>"
        pieces.append(body)
    ending = [*timeline.summary(), *filter(None, [timeline.message])]
    return "".join([*pieces, html.preformatted("\n".join(ending))])


def as_json(timeline: Timeline) -> str:
    document: dict[str, Any] = {**timeline.json(Texts(*_JSON)), "kind": timeline.kind}
    document |= {"status": timeline.status, "complete": timeline.limit is None}
    return json.dumps(document | ({"message": timeline.message} if timeline.message else {}))
