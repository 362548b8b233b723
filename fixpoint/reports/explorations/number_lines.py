"""Abstract values as bars over a number line, one line for each entry in which they differ.

A domain cannot project, so the values are taken as they print. A line is a row of cells: one for
each bound, one for each gap between two, and one for each truth value. So bars that
cover a state leave no cell of it bare, however large the numbers are.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from lattices import Intervals, ReadError, Signs
from lattices.bounds import Bounds
from lattices.integers import Integers
from lattices.text import BOTTOM_WORDS, Span
from rules.text.notation import Text, show
from rules.text.scanner import show_integer

MAX_LINES = 4
_MAX_DEPTH, _LABEL = 8, 14
_NUMBERS: Sequence[Integers[Any]] = (Intervals(), Signs())
_TRUTHS = {"false": ("false",), "true": ("true",), "bool": ("false", "true")}
_WRAPPED = re.compile(r"[A-Z]\w* (.*)").fullmatch  # A constructor of a Skel type.


class NumberLine(NamedTuple):
    """For each value, `spans` has the first and last cell of each of its bars."""

    name: str
    cells: list[str]
    spans: list[list[tuple[int, int]]]


def number_lines(values: Sequence[str]) -> tuple[list[NumberLine], int]:
    """The first few lines, and how many entries are left out."""
    entries = [dict(_entries(Span(value), ())) for value in values]
    names = dict.fromkeys(name for entry in entries for name in entry)
    columns = {name: [entry.get(name, "") for entry in entries] for name in names}
    differing = [name for name, texts in columns.items() if len(set(texts)) > 1] or [*names]
    lines: list[NumberLine] = []
    for name in differing:
        if len(lines) < MAX_LINES:
            with suppress(ReadError):
                lines.append(_line(".".join(name), columns[name]))
    return lines, len(differing) - len(lines)


def _entries(span: Span, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    inner = None
    with suppress(ReadError):
        inner = span.entries("...") if len(path) < _MAX_DEPTH else None
    for name, value in (inner or {}).values():
        yield from _entries(value, (*path, name.text))
    if inner is None and span.text not in BOTTOM_WORDS:
        yield path, span.text


def _pieces(text: str) -> Iterator[Bounds | str]:
    """Raises `ReadError` on anything but numbers and truth values, which bars would misstate."""
    for alternative in Span(text).split("or") if text else ():
        piece = match[1] if (match := _WRAPPED(alternative.text)) else alternative.text
        if piece in _TRUTHS:
            yield from _TRUTHS[piece]
        else:
            # Of `[0, 9] and 0 mod 2`, the bounds are drawn.
            index, number = Span(piece.partition(" and ")[0].strip("()")).element_of_any(_NUMBERS)
            yield from _NUMBERS[index].ranges(number)


def _line(name: str, texts: Sequence[str]) -> NumberLine:
    values = [[*_pieces(text)] for text in texts]
    ranges = [piece for pieces in values for piece in pieces if not isinstance(piece, str)]
    ticks = sorted({bound for piece in ranges for bound in piece if bound is not None})
    cells = ["−∞"] * any(low is None for low, _ in ranges)
    cell: dict[int | str, int] = {}
    for index, tick in enumerate(ticks):
        cells += ["…"] * (index > 0 and tick - ticks[index - 1] > 1)
        cell[tick] = len(cells)
        cells.append(show_integer(tick))
    cells += ["∞"] * any(high is None for _, high in ranges)
    last = len(cells) - 1
    for word in dict.fromkeys(p for pieces in values for p in pieces if isinstance(p, str)):
        cell[word] = len(cells)
        cells.append(word)

    def span(piece: Bounds | str) -> tuple[int, int]:
        low, high = (piece, piece) if isinstance(piece, str) else piece
        return 0 if low is None else cell[low], last if high is None else cell[high]

    labels = [show(Text(text), _LABEL) for text in cells]
    return NumberLine(name, labels, [[*map(span, pieces)] for pieces in values])
