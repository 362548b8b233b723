"""A text with some of its parts replaced, and the way back to places in the original."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from rules.text.places import Place
from rules.text.scanner import STRING


def occurrences(pattern: str, where: Place) -> Iterator[Place]:
    """Those outside strings and `#` comments."""
    skipping = re.compile(rf"{STRING}|#[^\n]*|(?P<wanted>{pattern})")
    for match in skipping.finditer(where.source.text, where.start, where.end):
        if match["wanted"]:
            yield where.source.at(*match.span())


class Spliced:
    """`spans` tells where each replacement stands in `text`."""

    def __init__(self, where: Place, replacements: Iterable[tuple[Place, str]]) -> None:
        self.where = where
        self.spans: dict[tuple[int, int], Place] = {}
        # From each of `_starts` in the text on, add the shift beside it to get into the source.
        self._starts, self._shifts = [0], [where.start]
        pieces, size, taken = [], 0, where.start
        for place, text in replacements:
            pieces += [where.source.text[taken : place.start], text]
            size += place.start - taken + len(text)
            self.spans[size - len(text), size] = place
            self._starts.append(size)
            self._shifts.append(place.end - size)
            taken = place.end
        self.text = "".join(pieces) + where.source.text[taken : where.end]

    def place(self, start: int, end: int) -> Place:
        source, _, last = self.where
        if self.spans:
            start += self._shifts[bisect_right(self._starts, start) - 1]
            end += self._shifts[bisect_right(self._starts, end) - 1]
        else:
            start, end = start + self._shifts[0], end + self._shifts[0]
        return Place(source, start, end) if end <= last else Place(source, min(start, last), last)
