"""A timeline as the data of its page. Each text and each figure is stored once."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from fixpoint.reports.explorations.number_lines import number_lines
from fixpoint.reports.explorations.timeline import Figure, Texts, Timeline
from fixpoint.reports.pages import render_page
from fixpoint.support.limits import Budget, LimitReached, Limits
from rules.text.places import Place, Source

MAX_TRIPLES = 100_000
MAX_SOURCE = 4_000_000
MAX_BARS = 12
_TERM_WIDTH, _VALUE_WIDTH = 200, 500


class _Sources:
    """Places, with offsets in the UTF-16 units that JavaScript counts."""

    def __init__(self, originals: Sequence[Source]) -> None:
        # A proof is read from copies that have blanks for comments.
        self._originals = {(source.name, len(source.text)): source for source in originals}
        self._known: dict[Source, tuple[int, list[int]]] = {}
        self.listed: list[tuple[str, str]] = []

    def place(self, place: Place) -> list[int]:
        source = self._originals.get((place.source.name, len(place.source.text)), place.source)
        if source not in self._known:
            text = source.text[:MAX_SOURCE]
            wide = [match.start() for match in re.finditer("[\U00010000-\U0010ffff]", text)]
            self._known[source] = len(self.listed), wide
            self.listed.append((source.name, text))
        number, wide = self._known[source]
        start, end = (at + bisect_left(wide, at) for at in (place.start, place.end))
        return [number, start, end, place.line, place.column]


def _drawn(figure: Figure) -> dict[str, Any]:
    distinct = [*dict.fromkeys(figure.bars)]
    bars = distinct[:MAX_BARS]
    lines, hidden = number_lines([bar.value for bar in bars])
    more = [(len(distinct) - len(bars), "more values"), (hidden if lines else 0, "more entries")]
    note = " and ".join(f"{number:,} {what}" for number, what in more if number)
    return {"title": figure.title, "bars": bars, "lines": lines, "left_out": note}


def as_page(timeline: Timeline, originals: Sequence[Source], seconds: float) -> str:
    """Rows that are not made within so many seconds are left out, and the page says so."""
    items = [*islice(chain(*timeline.rounds, timeline.rest), MAX_TRIPLES)]
    numbers = {id(item): number for number, item in enumerate(items)}
    texts, sources = Texts(_TERM_WIDTH, _VALUE_WIDTH), _Sources(originals)
    strings: dict[str, int] = {"": 0}
    figures: dict[tuple[Any, ...], int] = {}

    def string(text: str) -> int:
        return strings.setdefault(text, len(strings))

    def triple(item: Any) -> list[Any]:
        """As `unpack` in explore.js takes it apart."""
        row, detail = timeline.row(item, texts), timeline.detail(item, texts)
        said = *row[:4], ",".join(row.tags), detail.skeleton, "\n".join(timeline.reason(item))
        return [
            *map(string, said),
            [sources.place(place) for place in detail.places if place],
            [
                [string(title), *(numbers.get(id(premise), MAX_TRIPLES) for premise in premises)]
                for title, premises in detail.premises
            ],
            [figures.setdefault((f.title, *f.bars), len(figures)) for f in detail.figures],
        ]

    triples = []
    with suppress(LimitReached), Budget(Limits(timeout=seconds)) as budget:
        for item in items:
            budget.spend()
            triples.append(triple(item))
    total = sum(map(len, timeline.rounds)) + len(timeline.rest)
    notices = [timeline.message] if timeline.message else []
    if total > len(triples):
        notices.append(
            f"This page holds a part only: the first {len(triples):,} of {total:,} rows. "
            "The chart counts them all."
        )
    data = {
        "kind": timeline.kind,
        "complete": timeline.limit is None,
        "counts": [*map(len, timeline.rounds)],
        "total": total,
        "graph": timeline.graph(),
        "triples": triples,
        "strings": [*strings],
        "sources": sources.listed,
        "figures": [_drawn(Figure(title, bars)) for title, *bars in figures],
    }
    return render_page("explore", timeline=timeline, notices=notices, cut=texts.cuts, data=data)
