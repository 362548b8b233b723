"""Source texts and places in them."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

EXCERPT_WIDTH = 100


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """A text, and the name that messages call it by."""

    text: str
    name: str = "<text>"
    # If it has odd spaces: the text before they were cleaned, and where in `text` one was dropped.
    original: str | None = None
    dropped: tuple[int, ...] = ()

    @property
    def written(self) -> Source:
        """The source with its no-break and zero-width spaces as they were written."""
        return self if self.original is None else Source(self.original, self.name)

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    @property
    def whole(self) -> Place:
        return self.at(0, len(self.text))

    def at(self, start: int, end: int | None = None) -> Place:
        return Place(self, start, start + 1 if end is None else end)

    def __repr__(self) -> str:
        return f"Source({self.name!r})"


class Place(NamedTuple):
    """The characters from `start` up to `end`. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def written(self) -> str:
        """Its text before any cleaning."""
        source = self.source
        start = self.start + bisect_right(source.dropped, self.start)
        return source.written.text[start : self.end + bisect_left(source.dropped, self.end)]

    def word(self, word: str, last: bool = False) -> Place:
        """The first or last occurrence of a whole word in this place, or else the place."""
        found = list(re.finditer(rf"(?<![\w']){re.escape(word)}(?![\w'])", self.text))
        if not found:
            return self
        start, end = found[-1 if last else 0].span()
        return Place(self.source, self.start + start, self.start + end)

    def excerpt(self) -> str:
        """The line, cut to a window around this place, with carets below."""
        text = self.source.text
        first = self.start - self.column + 1
        stop = text.find("\n", self.start)
        stop = len(text) if stop < 0 else stop
        left = max(first, self.start - EXCERPT_WIDTH // 2)
        right = min(stop, left + EXCERPT_WIDTH)
        end = max(self.start, min(self.end, right))
        before, inside, after = (
            printable(text[a:b].replace("\t", "    "))
            for a, b in ((left, self.start), (self.start, end), (end, right))
        )
        before = ("…" if left > first else "") + before
        after += "…" if right < stop else ""
        return f"  {before}{inside}{after}\n  {' ' * len(before)}{'^' * max(1, len(inside))}"

    def __str__(self) -> str:
        return f"{printable(self.source.name)}:{self.line}:{self.column}"
