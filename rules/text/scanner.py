"""Tokens, for the small notations that are read without a grammar."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple, TypeVar

from rules.text.errors import InputError
from rules.text.files import unexpected
from rules.text.places import Place, Source

T = TypeVar("T")

_new = tuple.__new__

MAX_DIGITS = 1_000_000
NAME = r"[^\W\d][\w']*"
INTEGER = r"-?[0-9]+"
STRING = r'"(?:[^"\\\n]|\\.)*+"'
# `$t`, or its subterm `$t@2.2`: a term that a file has named.
REFERENCE = rf"\${NAME}(?:@(?:[0-9]+(?:[.·][0-9]+)*|ε))?"
NO_COMMENT = "(?!)"


def read_integer(text: str) -> int:
    """`int` without Python's limit of 4,300 digits."""
    if len(text) > MAX_DIGITS:
        raise ValueError(f"a number may have at most {MAX_DIGITS:,} digits")
    if len(text) < 600:
        return int(text)
    if text[0] == "-":
        return -read_integer(text[1:])
    low = len(text) // 2
    scale: int = 10**low
    return read_integer(text[:-low]) * scale + read_integer(text[-low:])


def show_integer(number: int) -> str:
    """`str` without Python's limit of 4,300 digits."""
    return str(number) if number.bit_length() < 1900 else format(Decimal(number), "f")


def read_string(text: str) -> str:
    if "\ufffd" in text:
        raise ValueError(unexpected("\ufffd"))
    try:
        return str(json.loads(text, strict=False))
    except ValueError:
        raise ValueError("this string has an escape that JSON does not know") from None


class Token(NamedTuple):
    kind: str  # name, integer, string, symbol, other, end, or a kind of the reader's own
    text: str
    place: Place


def token_pattern(symbols: str, comment: str = r"#[^\n]*", **kinds: str) -> re.Pattern[str]:
    """The tokens of a notation. `symbols` are parted by spaces; `kinds` come before the usual."""
    ordered = sorted(symbols.split(), key=len, reverse=True)
    usual = {"name": NAME, "integer": INTEGER, "string": STRING}
    kinds |= {kind: pattern for kind, pattern in usual.items() if kind not in kinds}
    kinds |= {"symbol": "|".join(map(re.escape, ordered)), "end": r"\Z", "other": "."}
    choices = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items())
    return re.compile(rf"(?:\s+|{comment})*+(?:{choices})")


class Scanner:
    """A cursor over the tokens of a source, or of one place in it. `next` is not yet taken."""

    def __init__(self, where: Source | Place, pattern: re.Pattern[str]) -> None:
        self.where = where.whole if isinstance(where, Source) else where
        self._pattern = pattern
        self.last_end = self.where.start
        self.next = self._scan(self.last_end)

    def _scan(self, start: int) -> Token:
        source = self.where.source
        match = self._pattern.match(source.text, start, self.where.end)
        assert match is not None and match.lastgroup is not None
        kind = match.lastgroup
        first, end = (start, start) if kind == "end" else match.span(kind)
        # Every reader passes here for every token, and `tuple.__new__` takes half the time.
        return _new(Token, (kind, match[kind], _new(Place, (source, first, end))))

    @contextmanager
    def using(self, pattern: re.Pattern[str]) -> Iterator[None]:
        """Read a stretch in the tokens of another notation, such as a formula inside a value."""
        outer, self._pattern = self._pattern, pattern
        self.next = self._scan(self.last_end)
        try:
            yield
        finally:
            self._pattern = outer
            self.next = self._scan(self.last_end)

    def peek(self) -> Token:
        """The token after `next`."""
        return self._scan(self.next.place.end)

    def take(self) -> Token:
        token = self.next
        self.last_end = token.place.end
        self.next = self._scan(self.last_end)
        return token

    def accept(self, *texts: str) -> bool:
        if self.next.text in texts:
            self.take()
            return True
        return False

    def expect(self, *texts: str) -> Token:
        """Take one of the spellings of a symbol; a message shows the first."""
        if self.next.text not in texts:
            raise self.error(f"`{texts[0]}`")
        return self.take()

    def expect_kind(self, kind: str, wanted: str) -> Token:
        if self.next.kind != kind:
            raise self.error(wanted)
        return self.take()

    def literal(self) -> int | str:
        """Take an integer or a string."""
        token = self.take()
        try:
            return (read_integer if token.kind == "integer" else read_string)(token.text)
        except ValueError as error:
            raise InputError(str(error), token.place) from None

    def listed(self, item: Callable[[], T], close: str) -> tuple[T, ...]:
        """Items parted by commas, up to and with the closing symbol."""
        items = []
        while not self.accept(close):
            items.append(item())
            if not self.accept(",") and self.next.text != close:
                raise self.error(f"`,` or `{close}`")
        return tuple(items)

    def since(self, start: Place) -> Place:
        """From `start` to the end of the last token taken."""
        return Place(start.source, start.start, self.last_end)

    def error(self, wanted: str) -> InputError:
        token = self.next
        if token.kind == "other":
            return InputError(f"{unexpected(token.text)}; expected {wanted}", token.place)
        found = "the end of the text" if token.kind == "end" else f"`{token.text[:40]}`"
        return InputError(f"expected {wanted}, found {found}", token.place)


def natural_order(text: str) -> list[tuple[str, float]]:
    """A sort key under which `x: 9` comes before `x: 10`."""
    pieces = re.findall(r"(\D*?)(-?\d{1,15}|\Z)", text, re.ASCII)
    return [(words, int(number) if number else float("-inf")) for words, number in pieces]
