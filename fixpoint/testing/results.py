"""A result as a test writes it, and how it differs from one that a run gave."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.loading.language import Language
from rules.records import record_fields
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.notation import VALUE_TOKENS, Text, scan_value, show
from rules.text.places import Place
from rules.text.scanner import NAME, STRING, Scanner

_ANY, _NOTHING = Text("_"), Text("nothing")
_WIDTH = 80
# Named fields are read by recursion. A deeper result still matches one that prints like it.
_MAX_RECORD_NESTING = 50
_tokens = re.compile(rf"{STRING}|[\w.]+|\S").findall


class Difference(NamedTuple):
    """`path` leads into the result, as `store.x` or `output[2]`. The values are text."""

    path: str
    expected: str
    got: str


@dataclass(frozen=True)
class _Open:
    """A map or a list that ends in `...`."""

    listed: Any


@dataclass(frozen=True)
class _Record:
    """`Name(field=...)`, as a dataclass prints."""

    name: str
    fields: Mapping[str, Any]

    def __str__(self) -> str:
        listed = (f"{name}={show(value)}" for name, value in self.fields.items())
        return f"{self.name}({', '.join(listed)})"


@dataclass(frozen=True)
class Expected:
    """`values` are the ways in which the text can be read.

    A language may print values that nothing reads. So the text also matches a result that prints
    like it, and `unread` is kept until it is known whether that is the case.
    """

    place: Place
    text: str  # Without comments.
    values: tuple[Any, ...]
    unread: InputError | None = None

    def matches(self, language: Language, result: Any) -> bool:
        """Whether it reads as the result."""
        return any(not any(differences(language, value, result)) for value in self.values)


def words(text: str) -> tuple[str, ...]:
    """Equal for texts that differ only in their spaces."""
    return tuple(_tokens(text))


def read_pattern(place: Place) -> Any:
    """A value in the text notation, in which `_` is any value and `...` any other entries."""
    scanner = Scanner(place, VALUE_TOKENS)
    value = _pattern(scanner, 0)
    scanner.expect_kind("end", "the end of the result")
    return value


def _pattern(scanner: Scanner, depth: int) -> Any:
    return scan_value(scanner, lambda _: _leaf(scanner, depth), lambda listed, _: _Open(listed))


def _leaf(scanner: Scanner, depth: int) -> Any:
    if scanner.accept("_"):
        return _ANY
    if scanner.next.kind != "name":
        return NotImplemented
    start = scanner.last_end, scanner.next
    name = scanner.take()
    if not (scanner.accept("(") and scanner.next.kind == "name" and scanner.peek().text == "="):
        scanner.last_end, scanner.next = start
        return NotImplemented
    if depth == _MAX_RECORD_NESTING:
        raise InputError(f"named fields may be nested at most {depth} deep", name.place)

    def field() -> tuple[str, Any]:
        key = scanner.expect_kind("name", "the name of a field").text
        scanner.expect("=")
        return key, _pattern(scanner, depth + 1)

    fields = scanner.listed(field, ")")
    if len(dict(fields)) < len(fields):
        raise InputError("a field is given twice", scanner.since(name.place))
    return _Record(name.text, frozendict(fields))


def differences(language: Language, expected: Any, result: Any) -> Iterator[Difference]:
    """The innermost parts that differ, as the language's `view` shows both."""
    # A path is a linked list, as a result may be very deep.
    pending: list[tuple[Any, Any, Any]] = [(None, expected, result)]
    while pending:
        path, wanted, value = pending.pop()
        if wanted is value or (wanted is _ANY and value is not _NOTHING):
            continue
        is_open = type(wanted) is _Open
        written, seen = wanted.listed if is_open else wanted, language.view(value)
        if type(written) is Term and type(seen) is not Term and type(value) is Term:
            written = language.view(written)
        parts = _paired(language, written, seen, is_open)
        if parts is not None:
            pending += (((step, path), ours, its) for step, ours, its in reversed(parts))
        elif value is _NOTHING or wanted is _NOTHING or not _alike(language, written, seen):
            got = language.show(value, _WIDTH)
            yield Difference(_path(path), _shown(language, wanted), got)


def _paired(
    language: Language, written: Any, seen: Any, is_open: bool
) -> list[tuple[str, Any, Any]] | None:
    """The parts of two values of one shape, each with its step of the path."""
    if not isinstance(seen, Mapping) and (fields := record_fields(seen)) is not None:
        name = type(seen).__name__
        if type(written) is _Record and written.name == name:
            written, seen = written.fields, fields
        elif isinstance(written, Mapping) and fields:
            seen = fields
        elif type(written) is Term and not _alike(language, written, seen):
            if (written.constructor, len(written.args)) != (name, len(fields)):
                return None
            written, seen = dict(zip(fields, written.args, strict=True)), fields
    if isinstance(written, Mapping) and isinstance(seen, Mapping):
        left, right = ({_key(language, k): v for k, v in m.items()} for m in (written, seen))
        keys = sorted(left if is_open else left | right)
        return [(key, left.get(key, _NOTHING), right.get(key, _NOTHING)) for key in keys]
    if isinstance(written, tuple) and isinstance(seen, tuple | list):
        if len(written) == len(seen) or (is_open and len(written) < len(seen)):
            return [(f"[{n}]", *pair) for n, pair in enumerate(zip(written, seen, strict=False))]
    elif (
        type(written) is type(seen) is Term
        and (written.constructor, len(written.args)) == (seen.constructor, len(seen.args))
        and written.args
    ):
        pairs = zip(written.args, seen.args, strict=True)
        return [(f".{n}", *pair) for n, pair in enumerate(pairs, 1)]
    return None


def _alike(language: Language, written: Any, seen: Any) -> bool:
    if same(written, seen):
        return True
    # Such as `loc(0)`, which is read as a term, and is how a value of the language's own prints.
    own = type(written) is Term and not isinstance(seen, Term | str | int)
    return own and words(show(written)) == words(language.show(seen, 2 * len(show(written))))


def _key(language: Language, key: Any) -> str:
    plain = type(key) is str and re.fullmatch(NAME, key)
    return f".{key}" if plain else f"[{language.show(key)}]"


def _shown(language: Language, wanted: Any) -> str:
    if type(wanted) is not _Open:
        return language.show(wanted, _WIDTH)
    return "a map" if isinstance(wanted.listed, Mapping) else "a longer list"


def _path(path: Any) -> str:
    steps = []
    while path:
        step, path = path
        steps.append(step)
    text = "".join(reversed(steps)).removeprefix(".")
    return text if len(text) <= _WIDTH else f"…{text[-_WIDTH:]}"
