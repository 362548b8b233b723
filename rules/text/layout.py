"""Values as text, one level at a time. Nothing here uses the stack."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rules.text.errors import InputError
from rules.text.places import printable
from rules.text.scanner import NAME, show_integer

MAX_TEXT = 64 * 2**20


class Text(str):
    """Text that is printed as it stands, where a `str` would be quoted."""

    __slots__ = ()


class Applied:
    """What prints as `constructor(args)`. It is the base of `Term`, which prints with this file."""

    __slots__ = ()

    constructor: str
    args: tuple[Any, ...]


# A value's text, one level deep: `Text` pieces, and values that are laid out in their turn.
Layout = Callable[[Any], Sequence[Any]]

_COMMA, COLON = Text(", "), Text(": ")
_is_name = re.compile(NAME).fullmatch
WORDS = {"true": True, "false": False}


def render(value: Any, layout: Layout, width: int | None = None) -> str:
    """Lay a value out. Past `width` characters the text ends in an ellipsis."""
    pieces: list[str] = []
    room = MAX_TEXT if width is None else width
    stack = [value]
    while stack:
        top = stack.pop()
        if type(top) is not Text:
            stack.extend(reversed(layout(top)))
            continue
        pieces.append(top)
        room -= len(top)
        if room < 0:
            if width is None:
                raise InputError(f"a value prints to more than the limit of {MAX_TEXT >> 20} MiB")
            return "".join(pieces)[: width - 1] + "…"
    return "".join(pieces)


def bracketed(before: str, rows: Iterable[Sequence[Any]], after: str) -> list[Any]:
    """The layout of rows parted by commas."""
    pieces: list[Any] = [Text(before)]
    for row in rows:
        if len(pieces) > 1:
            pieces.append(_COMMA)
        pieces.extend(row)
    pieces.append(Text(after))
    return pieces


def quoted(text: str) -> str:
    # Reading composes accents, so a string that it would change is written with escapes.
    plain = text.isprintable() and unicodedata.is_normalized("NFC", text)
    return json.dumps(text, ensure_ascii=not plain)


def in_order(values: Iterable[Any]) -> list[Any]:
    """Values in an order that does not depend on hashing."""

    def rank(value: Any) -> tuple[int, Any]:
        kind = type(value)
        return (0, value) if kind is int else (1, value) if kind is str else (2, show(value, 1000))

    return sorted(values, key=rank)


def entries_in_order(mapping: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
    """Equal maps print alike. A plain `dict` is a record, whose order was chosen."""
    return (
        mapping.items() if type(mapping) is dict else ((k, mapping[k]) for k in in_order(mapping))
    )


def layout_text(value: Any) -> Sequence[Any]:
    if isinstance(value, bool):
        return [Text("true" if value else "false")]
    if isinstance(value, int):
        return [Text(show_integer(value))]
    if isinstance(value, str):
        return [value if type(value) is Text else Text(quoted(value))]
    if isinstance(value, Applied):
        name = value.constructor
        return bracketed(f"{name}(", zip(value.args), ")") if value.args else [Text(name)]
    if isinstance(value, Mapping):
        return bracketed("{", ((label(k), COLON, v) for k, v in entries_in_order(value)), "}")
    if isinstance(value, (tuple, list)):
        return bracketed("[", zip(value), "]")
    if isinstance(value, frozenset):
        return bracketed("{", zip(in_order(value)), "}") if value else [Text("∅")]
    try:
        return [Text(printable(str(value)))]
    except RecursionError:
        return [Text(f"<{type(value).__name__}, nested too deeply to print>")]


def label(key: Any) -> Any:
    return Text(key) if isinstance(key, str) and _is_name(key) and key not in WORDS else key


def show(value: Any, width: int | None = None) -> str:
    """The text notation: `{x: 3, b: true}`, `[1, "a"]`, `seq(skip, skip)`."""
    return render(value, layout_text, width)
