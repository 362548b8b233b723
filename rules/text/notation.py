"""Values as text and as JSON, and back. Nothing here uses the stack.

Printing as text is in `layout`, below terms, and is offered here with the rest.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from frozendict import frozendict

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.layout import COLON, WORDS, label
from rules.text.layout import Layout as Layout
from rules.text.layout import Text as Text
from rules.text.layout import bracketed as bracketed
from rules.text.layout import entries_in_order as entries_in_order
from rules.text.layout import in_order as in_order
from rules.text.layout import layout_text as layout_text
from rules.text.layout import quoted as quoted
from rules.text.layout import render as render
from rules.text.layout import show as show
from rules.text.places import Place, Source
from rules.text.scanner import Scanner, token_pattern


def layout_json(value: Any, text: Callable[[Any], str] = show) -> Sequence[Any]:
    """JSON, in which a value with no natural form is its `text`."""
    if value is None or (isinstance(value, float) and math.isfinite(value)):
        return [Text(json.dumps(value))]
    if isinstance(value, int):
        return layout_text(value)
    if isinstance(value, Mapping):
        rows = ((k if type(k) is str else text(k), COLON, v) for k, v in entries_in_order(value))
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
                raise InputError(f"{show(label(key), 40)} is given twice", place)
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
            value = WORDS.get(token.text, word)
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
