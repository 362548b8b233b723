"""A file of triples, cut into its header lines, its named terms and the sides of each triple.

Nothing here knows a domain, so proof files in any domain and test files share it. Reading a file
never runs code that the file names.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from fixpoint.loading.builder import References
from fixpoint.loading.language import Language
from fixpoint.loading.loading import BUNDLED, LanguageLike, load_language
from fixpoint.proofs.entries import KEYWORDS, Entry, read_entries, trimmed
from rules.program_points import read_path, subterm
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.files import read_source, source_of
from rules.text.places import Place, Source
from rules.text.scanner import NAME, STRING, read_string

T = TypeVar("T")
ProofLike = Source | str | os.PathLike[str]

# Of the `|-` in a triple so many are tried from the left, and of the `=>` from the right.
_SEPARATORS = 8
_OWN_PLACES = 200

_DEFINITION = re.compile(rf"\$?({NAME})\s*(=|(?<=\s)from\b)\s*")
_TURNSTILE = re.compile(rf"{STRING}|(\|-|⊢)")
_ARROW = re.compile(rf"{STRING}|(=>|⇓)")
_REFERENCE = re.compile(rf"\$({NAME})(?:@([0-9]+(?:[.·][0-9]+)*|ε))?")
_CONTINUED = re.compile(r"\n\s*+(.*(?:\|-|⊢))")
_HASH = re.compile("#")
_HEADERS = ("format", "language", "domain")


@dataclass(frozen=True)
class Outline:
    """`headers` has what follows `format`, `language` and `domain`; `entries` are the rest."""

    source: Source
    folder: Path
    headers: dict[str, Place]
    entries: tuple[Entry, ...]

    def header(self, keyword: str) -> str | None:
        """The one word on a header line."""
        if (place := self.headers.get(keyword)) is None:
            return None
        if re.fullmatch(STRING, place.text):
            return string_at(place.text, place)
        if space := re.search(r"\s+", place.text):
            hint = "; an indented line continues the one above" if "\n" in space[0] else ""
            raise InputError(f"expected one word{hint}", place.source.at(place.start + space.end()))
        return place.text

    def with_keywords(self, keywords: Sequence[str]) -> Outline:
        """The same text, in which fewer words are keywords. A pipe could not be read again."""
        if all(entry.keyword in ("", *keywords) for entry in self.entries):
            return self
        return replace(read_outline(self.source, keywords=keywords), folder=self.folder)

    def check_format(self, known: Sequence[int]) -> None:
        word = self.header("format")
        if word is not None and word not in map(str, known):
            newer = word.isdecimal() and word.strip("0")
            cause = "was written by a newer fixpoint" if newer else "is no format of proof files"
            ours = " and ".join(map(str, known))
            message = f"cannot read format {word[:20]}: it {cause}; this reads format {ours}"
            raise InputError(message, self.headers["format"])

    def language(self, given: LanguageLike | None = None) -> Language:
        """The language that is given, or else the installed one that the file names."""
        language = load_language(given or self._installed())
        # To drop a line of the program as a comment would be to check another program.
        if (directive := language.module.get("DIRECTIVE")) and (
            line := re.search(rf"^[^\S\n]*+({directive})", self.source.text, re.MULTILINE)
        ):
            raise InputError(
                f"this file takes a line that starts with `#` for a comment, and {language.name} "
                'would not; put the program in a file of its own, and write term t from "FILE"',
                self.source.at(*line.span(1)),
            )
        return language

    def _installed(self) -> str:
        if (name := self.header("language")) is None:
            raise InputError(
                f"{self.source.name} names no language: start it with `language while`, or use -l"
            )
        if name not in BUNDLED:
            raise InputError(
                f"{name} is not one of the installed languages, {', '.join(BUNDLED)}. A proof file "
                f"never loads code: give your own language with -l PATH{suggestion(name, BUNDLED)}",
                self.headers["language"],
            )
        return name


def read_outline(
    file: ProofLike, suffix: str = ".proof", keywords: Sequence[str] = KEYWORDS
) -> Outline:
    """From text or a path. A string is a path if it ends in the suffix and holds no triple."""
    if isinstance(file, str) and file.endswith(suffix) and not _TURNSTILE.search(file):
        file = Path(file)
    if isinstance(file, os.PathLike):
        source, folder = read_source(file), Path(file).parent
    else:
        source, folder = source_of(file) if isinstance(file, str) else file, Path()
    headers: dict[str, Place] = {}
    entries = []
    for entry in read_entries(source, keywords):
        keyword, whole, readings = entry
        if keyword not in _HEADERS:
            entries.append(entry)
        elif keyword in headers:
            raise InputError(f"{keyword} is given twice", whole)
        elif not readings[-1].text:
            raise InputError(f"expected the {keyword} after this word", whole)
        else:
            headers[keyword] = readings[-1]
            refuse_swallowed_triple(readings[-1], f"the {keyword} line")
    return Outline(source, folder, headers, tuple(entries))


def refuse_swallowed_triple(place: Place, what: str) -> None:
    """For text that may never be read, such as a header that a flag replaces."""
    if swallowed := _CONTINUED.search(place.text):
        raise InputError(
            f"this triple is part of {what}: an indented line continues the one above",
            place.source.at(place.start + swallowed.start(1), place.end),
        )


def string_at(text: str, place: Place) -> str:
    try:
        return read_string(text)
    except ValueError as error:
        raise InputError(str(error), place) from None


@dataclass
class Definitions:
    """What the `term` lines so far have named. `read` reads a term, with `$t` if it is told how."""

    language: Language
    folder: Path
    read: Callable[[Place, References | None], Term]
    terms: dict[str, Term] = field(default_factory=dict)
    values: dict[str, Place] = field(default_factory=dict)  # The text of each `value` line.
    any_term: bool = False  # Whether `$t` may be any term, and not only one that has a skeleton.
    _by_text: dict[str, Term] = field(default_factory=dict, init=False)
    _readings: int = field(default=0, init=False)

    def define(self, entry: Entry) -> str:
        """Take in a `term` or `value` line, and give its name."""
        if entry.keyword == "value":
            return self._define("value", entry.readings[-1])
        return entry.first(partial(self._define, "term"))

    def _define(self, keyword: str, place: Place) -> str:
        match = _DEFINITION.match(place.source.text, place.start, place.end)
        if match is None or match.end() == place.end or (keyword, match[2]) == ("value", "from"):
            other = ' or term NAME from "FILE"' if keyword == "term" else ""
            raise InputError(f"expected {keyword} NAME = {keyword.upper()}{other}", place)
        name, body = match[1], place.source.at(match.end(), place.end)
        if name in self.terms or name in self.values:
            raise InputError(f"{name} is defined twice", place.source.at(*match.span(1)))
        if keyword == "value":
            self.values[name] = body
        else:
            self.terms[name] = self.term(body) if match[2] == "=" else self._file(body)
        return name

    def _file(self, place: Place) -> Term:
        if not re.fullmatch(STRING, place.text):
            raise InputError("expected the name of a file in double quotes", place)
        path = self.folder / string_at(place.text, place)
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"cannot read {path}: it is not a regular file")
            source = read_source(path)
        except (InputError, OSError) as error:
            raise InputError(str(error), place) from None
        return self.read(source.whole, None)

    def term(self, place: Place) -> Term:
        if _REFERENCE.fullmatch(place.source.text, place.start, place.end):
            return self._reference(place.text, place)
        # In a long file a term that is written again is not read again, and keeps its first place.
        self._readings += 1
        if self._readings <= _OWN_PLACES:
            return self.read(place, self._reference)
        if place.text not in self._by_text:
            self._by_text[place.text] = self.read(place, self._reference)
        return self._by_text[place.text]

    def _reference(self, text: str, place: Place) -> Term:
        match = _REFERENCE.fullmatch(text)
        assert match
        name = match[1]
        if name not in self.terms:
            hint = suggestion(name, self.terms)
            raise InputError(f"no term {name} is defined above this line{hint}", place)
        found = subterm(self.terms[name], read_path(match[2] or ""))
        if found is None:
            raise InputError(f"{name} has no subterm at the program point {match[2]}", place)
        if type(found) is not Term or not (
            self.any_term or found.constructor in self.language.semantics.constructor
        ):
            raise InputError(f"{text} is a base term, which has no triples", place)
        return found


class Sides(NamedTuple):
    """The places of `STATE |- TERM => RESULT`, and of the whole."""

    state: Place
    term: Place
    result: Place
    place: Place


def read_triple(entry: Entry, read: Callable[[Sides], T], keywords: Sequence[str] = KEYWORDS) -> T:
    """A term may hold `|-` or `=>` itself, so `read` gets the outermost sides that it can read."""
    return entry.first(partial(_outermost, read, keywords))


def _outermost(read: Callable[[Sides], T], keywords: Sequence[str], place: Place) -> T:
    source, start, end = place
    turnstiles, arrows = (
        [m.span() for m in pattern.finditer(source.text, start, end) if m[1]]
        for pattern in (_TURNSTILE, _ARROW)
    )
    cuts = [
        (left, right)
        for left in turnstiles[:_SEPARATORS]
        for right in reversed(arrows[-_SEPARATORS:])
        if left < right
    ]
    if not cuts:
        lacks = "`=>` and a result" if turnstiles else "`|-`"
        hint = suggestion(place.text.split()[0] if place.text else "", keywords)
        raise InputError(f"expected STATE |- TERM => RESULT; this lacks {lacks}{hint}", place)
    errors = []
    for left, right in cuts:
        spans = (start, left[0]), (left[1], right[0]), (right[1], end)
        state, term, result = (trimmed(source, *span) for span in spans)
        try:
            return _uncommented(read, Sides(state, term, result, place), right[0])
        except InputError as error:
            errors.append(error)
    if len(turnstiles) > 1 and "\n" in source.text[arrows[0][0] : turnstiles[-1][0]]:
        message = f"{errors[0].message} (an indented line continues the one above)"
        raise InputError(message, errors[0].place)
    raise errors[0]


def _uncommented(read: Callable[[Sides], T], sides: Sides, arrow: int) -> T:
    """A `#` that the term can do without starts a comment, and an arrow after it does not count."""
    triple, (source, start, _) = read(sides), sides.term
    line = max(start, source.text.rfind("\n", start, arrow))
    for mark in islice(_HASH.finditer(source.text, line, arrow), _SEPARATORS):
        try:
            shorter = read(sides._replace(term=trimmed(source, start, mark.start())))
        except InputError:
            continue
        if shorter == triple:
            raise InputError("this `=>` is part of a comment", source.at(arrow, arrow + 2))
    return triple
