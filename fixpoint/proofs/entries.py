"""Cuts a proof file into entries: lines, each with the indented lines that continue it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

from rules.text.errors import InputError
from rules.text.places import Place, Source
from rules.text.scanner import STRING

T = TypeVar("T")

KEYWORDS = ("format", "language", "domain", "term", "value", "goal")
# In the domain `symbolic`, lines may also give the proof of the triple above them.
WORDS = (*KEYWORDS, "invariant", "entry", "summary", "folded", "summarise", "unroll", "assertion")

_INDENT = re.compile(r"^[^\S\n]*+(?=[^#\n])", re.MULTILINE)
_LINE_COMMENT = re.compile(r"^[^\S\n]*+(#.*)", re.MULTILINE)
_LAST_COMMENT = re.compile(rf"{STRING}|(#(?!\S)[^#\n]*+$)", re.MULTILINE)
_FIRST_COMMENT = re.compile(rf"{STRING}|(#.*)")


class Entry(NamedTuple):
    """`readings` are what follows the keyword, if there is one, with ever more `#` as comments.

    A language may use `#` in its terms, so the first reading that can be read is the one meant.
    """

    keyword: str
    place: Place
    readings: tuple[Place, ...]

    def first(self, read: Callable[[Place], T]) -> T:
        for place in self.readings[:-1]:
            with suppress(InputError):
                return read(place)
        return read(self.readings[-1])


def read_entries(source: Source, keywords: Sequence[str] = KEYWORDS) -> Iterator[Entry]:
    starts = re.compile(rf"({'|'.join(keywords)})(?=[\s{{\[(#]|\Z)")
    lines = _blanked(source, _LINE_COMMENT)
    sources = [lines, _blanked(lines, _LAST_COMMENT), _blanked(lines, _FIRST_COMMENT)]
    # Text that is indented as a whole, as it is in a Python string, has its margin there.
    margin = min(map(len, _INDENT.findall(source.text)), default=0)
    entry = re.compile(rf"\S.*(?:\n(?:[^\S\n]*+\n)*+[^\S\n]{{{margin + 1},}}+\S.*)*+")
    for match in entry.finditer(lines.text):
        start, end = match.span()
        keyword = starts.match(lines.text, start, end)
        among = sources if "#" in match[0] else sources[:1]
        readings = (trimmed(each, keyword.end() if keyword else start, end) for each in among)
        distinct = {place.text: place for place in readings}
        yield Entry(
            keyword[1] if keyword else "", trimmed(lines, start, end), (*distinct.values(),)
        )


def _blanked(source: Source, comment: re.Pattern[str]) -> Source:
    """Spaces take the place of comments, so that lines and columns stay as they are."""
    text = comment.sub(lambda match: " " * len(match[0]) if match[1] else match[0], source.text)
    return source if text == source.text else replace(source, text=text)


def trimmed(source: Source, start: int, end: int) -> Place:
    text = source.text[start:end]
    if stripped := text.strip():
        start += len(text) - len(text.lstrip())
    return source.at(start, start + len(stripped))
