"""The reader of test files: concrete triples in the notation of proof files, and properties."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from fixpoint.loading.language import Call, Language, Program
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.proofs.entries import Entry
from fixpoint.proofs.outline import (
    Definitions,
    Outline,
    Sides,
    read_outline,
    read_triple,
    string_at,
)
from fixpoint.testing.results import Expected, read_pattern, words
from fixpoint.testing.skel import result_type
from rules.keys import Keys
from rules.text.errors import InputError
from rules.text.files import read_source
from rules.text.places import Place, Source
from rules.text.scanner import STRING

T = TypeVar("T")
TestsLike = Source | str | os.PathLike[str]

SUFFIX = ".tests"
ENDINGS = ("stuck", "diverges")
_KEYWORDS = ("language", "term", "property", "rules")
_FROM = re.compile(rf"from\s+({STRING})")
_COMMENT = re.compile(rf"({STRING})|\s#.*")


@dataclass
class Expectation:
    """What the lines with one state and one term say. `state` is text, or None for the default.

    `endings` holds "stuck" or "diverges". Beside anything else, "stuck" says that some path is.
    """

    place: Place
    question: str  # The text before `=>`.
    state: str | None
    program: Program
    call: Call
    results: list[Expected] = field(default_factory=list)
    endings: set[str] = field(default_factory=set)


@dataclass
class Tests:
    """What some files hold. A property is given by its entry, and `rules` are Datalog text."""

    expectations: list[Expectation] = field(default_factory=list)
    properties: list[Entry] = field(default_factory=list)
    rules: list[Place] = field(default_factory=list)


def outline_of(file: TestsLike) -> Outline:
    return read_outline(file, SUFFIX, _KEYWORDS)


def read_tests(outline: Outline, language: Language, tests: Tests) -> None:
    """Add what a file holds. Its `language` line plays no part here."""
    named = Definitions(language, outline.folder, language.parse, any_term=not language.skeletal)
    found: dict[Any, Expectation] = {}
    keys, before = Keys(), len(tests.properties)
    for entry in outline.entries:
        if entry.keyword == "term":
            named.define(entry)
        elif entry.keyword == "property":
            tests.properties.append(entry)
        elif entry.keyword == "rules":
            tests.rules.append(_rules(entry.readings[-1], outline.folder))
        else:
            line = _line(entry, named)
            key = line.program.term, keys.token(line.call.inputs)
            if found.setdefault(key, line) is not line:
                _add(found[key], line)
    if not found and len(tests.properties) == before:
        raise InputError(
            f"{outline.source.name} holds no test; write one as STATE |- TERM => RESULT"
        )
    tests.expectations += found.values()


def _rules(place: Place, folder: Path) -> Place:
    if not (match := _FROM.fullmatch(place.text)):
        return place
    try:
        source = read_source(folder / string_at(match[1], place))
    except (InputError, OSError) as error:
        raise InputError(str(error), place) from None
    return source.whole


def _add(first: Expectation, line: Expectation) -> None:
    first.results += line.results
    first.endings |= line.endings
    if "diverges" in first.endings and first.results:
        raise InputError(
            f"this and line {first.place.line} have the same state and term, so they list its "
            "results; but `diverges` says that there is none",
            line.place,
        )


def _line(entry: Entry, named: Definitions) -> Expectation:
    """The cut whose result can be read is the one meant, if there is one."""
    with suppress(InputError):
        return read_triple(entry, partial(_triple, named, True), _KEYWORDS)
    return read_triple(entry, partial(_triple, named, False), _KEYWORDS)


def _triple(named: Definitions, strict: bool, sides: Sides) -> Expectation:
    if not sides.term.text:
        raise InputError("expected a term between `|-` and `=>`", sides.term)
    term, state = named.term(sides.term), sides.state.text or None
    program = Program(named.language.for_program(term), term, sides.term.source).apart(state)
    call = _placed(sides.state, partial(program.language.call, program.term, state))
    question = sides.place.source.text[sides.place.start : sides.term.end]
    line = Expectation(sides.place, question, state, program, call)
    bare = _COMMENT.sub(r"\1", sides.result.text).strip()
    if not bare or bare.startswith("#"):
        raise InputError("expected a result, `stuck` or `diverges` after `=>`", sides.result)
    if bare in ENDINGS:
        line.endings.add(bare)
        return line
    expected = read_expected(program.language, call, sides.result, bare)
    if expected.unread and (strict or not _is_balanced(bare)):
        raise expected.unread
    line.results.append(expected)
    return line


def _placed(place: Place, read: Callable[[], T]) -> T:
    """Read a state from its text, and move what goes wrong to where the text stands."""
    try:
        return read()
    except InputError as error:
        inner = error.place
        if inner and inner.source.text == place.text:
            place = place.source.at(place.start + inner.start, place.start + inner.end)
        elif inner:
            raise
        raise InputError(error.message.replace("--state goes", "a state goes"), place) from None


def _is_balanced(text: str) -> bool:
    tokens = words(text)
    return sum(map(tokens.count, "([{")) == sum(map(tokens.count, ")]}"))


def read_expected(language: Language, call: Call, place: Place, text: str) -> Expected:
    """A result is data, or a value in Skel, or a term, as a closure may be."""
    readers: list[Callable[[Place], Any]] = [read_pattern, language.syntax.read]
    if isinstance(language, SkelLanguage):
        readers[1] = lambda at: language.value(at, result_type(language, call))
    values, errors = [], []
    for read in readers:
        try:
            values.append(read(place))
        except InputError as error:
            errors.append(InputError(f"{error.message} (in the result)", error.place or place))
    unread = None if values else errors[isinstance(language, SkelLanguage)]
    return Expected(place, text, tuple(values), unread)
