"""Values as text and as JSON, and back. Nothing here uses the stack."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from frozendict import frozendict

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place, Source, printable
from rules.text.scanner import NAME, Scanner, show_integer, token_pattern

MAX_TEXT = 64 * 2**20


class Text(str):
    """Text that is printed as it stands, where a `str` would be quoted."""

    __slots__ = ()


# A value's text, one level deep: `Text` pieces, and values that are laid out in their turn.
Layout = Callable[[Any], Sequence[Any]]

_COMMA, _COLON = Text(", "), Text(": ")
_is_name = re.compile(NAME).fullmatch
_WORDS = {"true": True, "false": False}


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


def _entries(mapping: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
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
    if isinstance(value, Term):
        name = value.constructor
        return bracketed(f"{name}(", zip(value.args), ")") if value.args else [Text(name)]
    if isinstance(value, Mapping):
        return bracketed("{", ((_label(k), _COLON, v) for k, v in _entries(value)), "}")
    if isinstance(value, (tuple, list)):
        return bracketed("[", zip(value), "]")
    if isinstance(value, frozenset):
        return bracketed("{", zip(in_order(value)), "}") if value else [Text("∅")]
    try:
        return [Text(printable(str(value)))]
    except RecursionError:
        return [Text(f"<{type(value).__name__}, nested too deeply to print>")]


def _label(key: Any) -> Any:
    return Text(key) if isinstance(key, str) and _is_name(key) and key not in _WORDS else key


def show(value: Any, width: int | None = None) -> str:
    """The text notation: `{x: 3, b: true}`, `[1, "a"]`, `seq(skip, skip)`."""
    return render(value, layout_text, width)


def layout_json(value: Any, text: Callable[[Any], str] = show) -> Sequence[Any]:
    """JSON, in which a value with no natural form is its `text`."""
    if value is None or (isinstance(value, float) and math.isfinite(value)):
        return [Text(json.dumps(value))]
    if isinstance(value, int):
        return layout_text(value)
    if isinstance(value, Mapping):
        rows = ((k if type(k) is str else text(k), _COLON, v) for k, v in _entries(value))
        return bracketed("{", rows, "}")
    if isinstance(value, (tuple, list, frozenset)):
        items = in_order(value) if isinstance(value, frozenset) else value
        return bracketed("[", zip(items), "]")
    return [Text(json.dumps(value if isinstance(value, str) else text(value)))]


def show_json(value: Any) -> str:
    """One line of JSON, whatever the depth and the size of the integers. `Text` is spliced in."""
    return render(value, layout_json)


VALUE_TOKENS = token_pattern("{ } [ ] ( ) , : ...")
_CLOSERS = {"{": "}", "[": "]", "(": ")"}


@dataclass
class _Open:
    """A bracket that is not yet closed."""

    close: str
    start: Place
    constructor: str | None = None
    items: list[Any] = field(default_factory=list)

    def value(self, place: Place) -> Any:
        if self.constructor is not None:
            return Term(self.constructor, tuple(self.items), place)
        if self.close != "}":
            return tuple(self.items)
        entries: dict[Any, Any] = {}
        for key, value in zip(self.items[::2], self.items[1::2], strict=True):
            if key in entries:
                raise InputError(f"{show(_label(key), 40)} is given twice", place)
            entries[key] = value
        return frozendict(entries)

    @property
    def at_key(self) -> bool:
        return self.close == "}" and len(self.items) % 2 == 0


def read_value(where: Source | Place) -> Any:
    """Read the text notation or JSON: maps become frozendicts, and lists become tuples."""
    scanner = Scanner(where, VALUE_TOKENS)
    value = scan_value(scanner)
    scanner.expect_kind("end", "the end of the value")
    return value


def scan_value(
    scanner: Scanner,
    leaf: Callable[[Scanner], Any] | None = None,
    rest: Callable[[Any, Place], Any] | None = None,
) -> Any:
    """Take one value from a scanner that knows the symbols of `VALUE_TOKENS`.

    Patterns extend the notation through two callbacks. `leaf` is asked first wherever a value,
    other than a key, starts: it takes its own tokens and gives what stands there, or takes none
    and gives `NotImplemented`. With `rest`, a map or a list may end in `...`; it is given what is
    listed, as a frozendict or a tuple, and the place of the dots, and gives what stands there.
    """
    stack: list[_Open] = []
    while True:
        token = scanner.next
        at_key = bool(stack) and stack[-1].at_key
        value: Any
        if stack and token.text == stack[-1].close and (at_key or token.text != "}"):
            scanner.take()
            closed = stack.pop()
            value = closed.value(scanner.since(closed.start))
        elif rest and stack and token.text == "..." and (at_key or stack[-1].close == "]"):
            scanner.take()
            scanner.accept(",")
            closed = stack.pop()
            scanner.expect(closed.close)
            value = rest(closed.value(scanner.since(closed.start)), token.place)
        elif leaf and not at_key and (value := leaf(scanner)) is not NotImplemented:
            pass
        elif token.kind in ("integer", "string"):
            value = scanner.literal()
        elif token.kind == "name":
            scanner.take()
            if not at_key and scanner.accept("("):
                stack.append(_Open(")", token.place, token.text))
                continue
            word = token.text if at_key else Term(token.text, (), token.place)
            value = _WORDS.get(token.text, word)
        elif token.text in _CLOSERS and not at_key:
            stack.append(_Open(_CLOSERS[scanner.take().text], token.place))
            continue
        else:
            raise scanner.error("a name" if at_key else "a value")
        if not stack:
            return value
        top = stack[-1]
        if top.at_key:
            scanner.expect(":")
        elif not scanner.accept(",") and scanner.next.text != top.close:
            raise scanner.error(f"`,` or `{top.close}`")
        top.items.append(value)
