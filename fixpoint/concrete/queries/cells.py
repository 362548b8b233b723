"""What the cells of a table mean: which are numbers, and which rows are no facts."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from rules.text.notation import show
from rules.text.scanner import read_integer

Rows = Sequence[Sequence[Any]]

_is_integer = re.compile(r"-?[1-9][0-9]*|0").fullmatch
_looks_numeric = re.compile(r"[-+−(]?[$€£]?\.?\d").match
_is_total = re.compile(r"(?:grand )?(?:total|sum)\b", re.IGNORECASE).match
_MISSING = frozenset(("", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "unknown"))
# A number as a spreadsheet formats one, unless it only has zeros in front.
_is_formatted = re.compile(
    r"(?!-?0[0-9]*$)(?:[-+−]?\d[\d.,' ]*(?:[eE][-+]?\d+)?|\(\d[\d.,]*\)|\d[\d.,]*-)"
).fullmatch
_is_whole = re.compile(
    r"-?[0-9]+[.,]0+|-?[0-9]{1,3}(?:[, ][0-9]{3})+|−?\d+|-?[0-9.]+[eE]\+[0-9]+"
).fullmatch


class Cells(dict[str, Any]):
    """The value of each text. It is a number only if it is written just as a number prints."""

    def __missing__(self, text: str) -> Any:
        trimmed = text.strip()
        value = self[text] = read_integer(trimmed) if _is_integer(trimmed) else trimmed
        return value


def _is_number(cell: Any) -> bool:
    return type(cell) is int or _looks_numeric(cell) is not None


def has_header(rows: Rows) -> bool | None:
    """A word above a column of numbers is a name, and a first row like the others is a fact.

    None if it cannot be told.
    """
    if not rows:
        return False
    first = rows[0]

    def names_numbers(column: int) -> bool:
        if _is_number(first[column]) or first[column].lower() in _MISSING:
            return False
        below = (row[column] for row in islice(rows, 1, None))
        filled = (c for c in below if type(c) is int or c.lower() not in _MISSING)
        return _is_number(next(filled, "")) and all(map(_is_number, filled))

    has_name = any(map(names_numbers, range(len(first))))
    has_number = any(map(_is_number, first))
    if has_name != has_number:
        return has_name
    names = {cell for cell in first if cell != ""}
    unique = all(names.isdisjoint(row) for row in islice(rows, 1, None))
    return None if has_name or unique else False


def doubts(rows: Rows, cells: Cells) -> Iterator[tuple[int, str]]:
    """The index of a row that may not be read as its writer meant, and why."""
    formatted = {value for value in cells.values() if type(value) is str and _is_formatted(value)}
    for column in range(len(rows[0]) if rows and formatted else 0):
        mixed = any(type(row[column]) is int for row in rows)
        for index, row in enumerate(rows):
            if (cell := row[column]) in formatted and (mixed or _is_whole(cell)):
                rule = "a number is an integer in plain digits, such as 1200 or -5"
                yield index, f"{show(cell, 40)} is read as text: {rule}"
                break
    if len(rows) > 1 and any(type(cell) is str and _is_total(cell) for cell in rows[-1]):
        for column, total in enumerate(rows[-1]):
            above = (row[column] for row in rows[:-1])
            if type(total) is int and total == sum(n for n in above if type(n) is int):
                yield len(rows) - 1, "this row of totals is read as a fact; delete it"
                break
