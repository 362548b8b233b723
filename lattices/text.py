"""How domains extend the notation of values.

`Domain.read` takes text, so a combinator finds the brackets and separators of its own level and
hands each stretch between them to the domain inside. Names, numbers and strings are the scanner's.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from lattices.domain import Domain, ReadError
from rules.text.errors import InputError
from rules.text.places import Source
from rules.text.scanner import NAME, STRING, Scanner, read_integer, read_string, show_integer

A = TypeVar("A")

BOTTOM_WORDS = ("bottom", "⊥")

_NAME = re.compile(NAME)
_INTEGER = re.compile(r"[-+]?[0-9]+")
_MARKS = re.compile(rf"{STRING}|[\[\](){{}},:\"]|(?<![\w'])(?:or|and|mod)(?![\w'])")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}


class Mismatch(ReadError):
    """Text in another notation altogether, which another domain may still read."""

    def __init__(self, expected: str, span: Span) -> None:
        found = f"`{span.text[:40]}`" if span.text else "nothing"
        super().__init__(f"expected {expected}, found {found}", span.offset)


class Span(NamedTuple):
    """A stretch of text without blanks around it, and where it starts."""

    text: str
    offset: int = 0

    def part(self, start: int = 0, end: int | None = None) -> Span:
        text = self.text[start:end].lstrip()
        blanks = len(self.text[start:end]) - len(text)
        return Span(text.rstrip(), self.offset + start + blanks)

    def error(self, message: str) -> ReadError:
        return ReadError(message, self.offset)

    def _outer_marks(self) -> Iterator[re.Match[str]]:
        """The separators outside all brackets and strings, and the outermost closing brackets."""
        opened: list[re.Match[str]] = []
        for mark in _MARKS.finditer(self.text):
            symbol, at = mark[0], self.offset + mark.start()
            if symbol == '"':
                raise ReadError("this string is never closed", at)
            if symbol in _CLOSERS:
                opened.append(mark)
            elif symbol in "])}":
                if not opened:
                    raise ReadError(f"this `{symbol}` closes nothing", at)
                if symbol != (closer := _CLOSERS[opened.pop()[0]]):
                    raise ReadError(f"expected `{closer}`, found `{symbol}`", at)
            if not opened:
                yield mark
        if opened:
            last = opened[-1]
            raise ReadError(f"this `{last[0]}` is never closed", self.offset + last.start())

    def split(self, separator: str) -> list[Span]:
        """The stretches between the outer `,`, `:`, `or`, `and` or `mod`."""
        parts, start = [], 0
        if separator in self.text:
            for mark in self._outer_marks():
                if mark[0] == separator:
                    parts.append(self.part(start, mark.start()))
                    start = mark.end()
        return [*parts, self.part(start)]

    def items(self, opener: str) -> list[Span] | None:
        """What is listed between brackets; None if the text does not start with this bracket."""
        if not self.text.startswith(opener):
            return None
        end = next(self._outer_marks()).end()
        if (extra := self.part(end)).text:
            raise extra.error(f"unexpected `{extra.text[:40]}` after `{_CLOSERS[opener]}`")
        items = self.part(1, end - 1).split(",")
        return items if items[-1].text else items[:-1]

    def entries(self, *symbols: str) -> dict[Any, tuple[Span, Span]] | None:
        """`{key: value, ...}` as the text of each key and value; None without the brace.

        A key is an atom, or one of the `symbols`.
        """
        if (items := self.items("{")) is None:
            return None
        entries: dict[Any, tuple[Span, Span]] = {}
        for item in items:
            name, *values = item.split(":")
            if len(values) != 1:
                hint = "; a `,` may be missing" if values else ""
                raise item.error(f"expected `name: value`, found `{item.text[:40]}`{hint}")
            key = name.text if name.text in symbols else name.atom()
            if key in entries:
                raise name.error(f"{name.text[:40]} is given twice")
            entries[key] = name, values[0]
        return entries

    def integer(self) -> int | None:
        if not _INTEGER.fullmatch(self.text):
            return None
        try:
            return read_integer(self.text.removeprefix("+"))
        except ValueError as error:
            raise self.error(str(error)) from None

    def is_atom(self) -> bool:
        return any(re.fullmatch(kind, self.text) for kind in (_NAME, _INTEGER, STRING))

    def atom(self) -> int | str:
        """An integer, a name or a quoted string."""
        if _NAME.fullmatch(self.text):
            return self.text
        if (number := self.integer()) is not None:
            return number
        if not re.fullmatch(STRING, self.text):
            raise Mismatch("a name", self)
        try:
            return read_string(self.text)
        except ValueError as error:
            raise self.error(str(error)) from None

    @contextmanager
    def scanning(self, tokens: re.Pattern[str]) -> Iterator[Scanner]:
        """A scanner over the text, for a domain with a grammar. Its errors become `ReadError`."""
        try:
            yield Scanner(Source(self.text), tokens)
        except InputError as error:
            at = error.place.start if error.place else 0
            raise ReadError(error.message, self.offset + at) from None

    def element(self, domain: Domain[A]) -> A:
        """The text as a domain reads it."""
        try:
            return domain.read(self.text)
        except ReadError as error:
            error.offset += self.offset
            raise

    def element_of_any(self, domains: Sequence[Domain[Any]]) -> tuple[int, Any]:
        """The position of the first domain that reads the text, and what it reads."""
        errors = []
        for index, domain in enumerate(domains):
            try:
                return index, self.element(domain)
            except ReadError as error:
                if not (isinstance(error, Mismatch) and error.offset == self.offset):
                    errors.append(error)
        if errors:
            raise max(errors, key=lambda error: error.offset)
        raise Mismatch(", or ".join(getattr(domain, "expected", "") for domain in domains), self)


def show_atom(atom: Any) -> str:
    if type(atom) is int:
        return show_integer(atom)
    text = str(atom)
    plain = _NAME.fullmatch(text) and text not in ("or", "and", "mod", "bottom")
    return text if plain else json.dumps(text)
