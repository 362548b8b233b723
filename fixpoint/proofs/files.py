"""The reader of proof files. Reading one never runs code that the file names."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from fixpoint.checker.orders import Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.loading.language import Language
from fixpoint.loading.loading import BUNDLED, LanguageLike, load_language
from fixpoint.proofs.certificates import FORMAT
from fixpoint.proofs.entries import KEYWORDS, read_entries, trimmed
from fixpoint.proofs.notation import Notation, read_changes, read_element
from fixpoint.support.limits import Budget
from rules.points import subterm
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.files import read_source, source_of
from rules.text.places import Place, Source
from rules.text.scanner import NAME, STRING, read_string

T = TypeVar("T")
ProofLike = Source | str | os.PathLike[str]

# Of the `|-` in a triple so many are tried from the left, and of the `=>` from the right.
MAX_SEPARATORS = 8

_DEFINITION = re.compile(rf"\$?({NAME})\s*(=|(?<=\s)from\b)\s*")
_TURNSTILE = re.compile(rf"{STRING}|(\|-|⊢)")
_ARROW = re.compile(rf"{STRING}|(=>|⇓)")
_REFERENCE = re.compile(rf"\$({NAME})(?:@([0-9]+(?:[.·][0-9]+)*|ε))?")
_QUOTED = re.compile(rf"~\s*({STRING})")
_CHANGED = re.compile(rf"\$({NAME})\s+with\s+")
_HEADERS = ("format", "language", "domain")


@dataclass(frozen=True)
class ProofFile:
    """The candidates, without repeats, and those of them that must survive."""

    notation: Notation
    candidates: tuple[Triple, ...]
    goals: tuple[Triple, ...]
    terms: dict[str, Term]

    def is_built(self, term: Term) -> bool:
        """Whether a term is no part of those that the file holds."""
        return term not in self._subterms

    @cached_property
    def _subterms(self) -> set[Term]:
        return set(Term("", tuple(triple.term for triple in self.candidates)).bottom_up())


def read_proof(
    proof: ProofLike,
    budget: Budget,
    language: LanguageLike | None = None,
    domain: str | None = None,
) -> ProofFile:
    """From text or a path. A `language` or `domain` replaces the file's own line."""
    if isinstance(proof, str) and proof.endswith(".proof") and not _TURNSTILE.search(proof):
        proof = Path(proof)
    if isinstance(proof, os.PathLike):
        source, folder = read_source(proof), Path(proof).parent
    else:
        source, folder = source_of(proof) if isinstance(proof, str) else proof, Path()
    entries = list(read_entries(source))
    headers: dict[str, Place] = {}
    for keyword, whole, readings in entries:
        if keyword in _HEADERS:
            if keyword in headers:
                raise InputError(f"{keyword} is given twice", whole)
            if not readings[-1].text:
                raise InputError(f"expected the {keyword} after this word", whole)
            headers[keyword] = readings[-1]
    if "format" in headers:
        _check_format(headers["format"])
    loaded = load_language(language) if language else _bundled(headers.get("language"), source)
    line = None if domain else headers.get("domain")
    try:
        abstraction = loaded.abstraction(_word(line) if line else domain)
    except InputError as error:
        raise error if error.place else InputError(error.message, line) from None
    reader = _Reader(Notation(loaded, System(loaded.semantics, abstraction)), folder)
    candidates: dict[Triple, None] = {}
    goals: dict[Triple, None] = {}
    for keyword, _, readings in entries:
        budget.spend(0)
        if keyword == "value":
            reader.define(keyword, readings[-1])
        elif keyword == "term":
            _first(partial(reader.define, keyword), readings)
        elif keyword not in _HEADERS:
            triple = _first(reader.triple, readings)
            candidates[triple] = None
            if keyword:
                goals[triple] = None
    if not candidates:
        raise InputError(f"{source.name} holds no triple; write one as STATE |- TERM => RESULT")
    return ProofFile(reader.notation, tuple(candidates), tuple(goals or candidates), reader.terms)


def _first(read: Callable[[Place], T], readings: Sequence[Place]) -> T:
    for place in readings[:-1]:
        with suppress(InputError):
            return read(place)
    return read(readings[-1])


def _word(place: Place) -> str:
    text = place.text
    if re.fullmatch(STRING, text):
        return _string(text, place)
    if space := re.search(r"\s+", text):
        hint = "; an indented line continues the one above" if "\n" in space[0] else ""
        raise InputError(f"expected one word{hint}", place.source.at(place.start + space.end()))
    return text


def _string(text: str, place: Place) -> str:
    try:
        return read_string(text)
    except ValueError as error:
        raise InputError(str(error), place) from None


def _check_format(place: Place) -> None:
    word = _word(place)
    if word != str(FORMAT):
        newer = word.isdecimal() and word.strip("0")
        cause = "it was written by a newer fixpoint" if newer else "it is no format of proof files"
        raise InputError(
            f"cannot read format {word[:20]}: {cause}; this reads format {FORMAT}", place
        )


def _bundled(place: Place | None, source: Source) -> Language:
    if place is None:
        raise InputError(
            f"{source.name} names no language: start it with `language while`, or use -l"
        )
    name = _word(place)
    if name not in BUNDLED:
        raise InputError(
            f"{name} is not one of the installed languages, {', '.join(BUNDLED)}. A proof file "
            f"never loads code: give your own language with -l PATH{suggestion(name, BUNDLED)}",
            place,
        )
    return load_language(name)


@dataclass
class _Reader:
    notation: Notation
    folder: Path
    terms: dict[str, Term] = field(default_factory=dict)
    values: dict[str, Place] = field(default_factory=dict)
    bases: dict[str, str] = field(default_factory=dict)  # Of the values written with `with`.
    # Equal texts give one object, which the checker compares at no cost.
    elements: dict[tuple[str, str], Any] = field(default_factory=dict)

    def define(self, keyword: str, place: Place) -> None:
        match = _DEFINITION.match(place.source.text, place.start, place.end)
        if match is None or match.end() == place.end or (keyword, match[2]) == ("value", "from"):
            other = ' or term NAME from "FILE"' if keyword == "term" else ""
            raise InputError(f"expected {keyword} NAME = {keyword.upper()}{other}", place)
        name, body = match[1], place.source.at(match.end(), place.end)
        if name in self.terms or name in self.values:
            raise InputError(f"{name} is defined twice", place.source.at(*match.span(1)))
        if keyword == "value":
            if quoted := _QUOTED.fullmatch(body.text):
                text = _string(quoted[1], body)
                body = source_of(text, f"the value {name}").at(0, len(text))
            elif changed := _CHANGED.match(body.source.text, body.start, body.end):
                if changed[1] not in self.values:
                    raise InputError(f"no value {changed[1]} is defined above this line", body)
                self.bases[f"${name}"] = f"${changed[1]}"
                body = body.source.at(changed.end(), body.end)
            self.values[name] = body
        else:
            self.terms[name] = self.term(body) if match[2] == "=" else self.file(body)

    def file(self, place: Place) -> Term:
        if not re.fullmatch(STRING, place.text):
            raise InputError("expected the name of a file in double quotes", place)
        path = self.folder / _string(place.text, place)
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"cannot read {path}: it is not a regular file")
            source = read_source(path)
        except (InputError, OSError) as error:
            raise InputError(str(error), place) from None
        return self.notation.read_term(source.at(0, len(source.text)))

    def term(self, place: Place) -> Term:
        if _REFERENCE.fullmatch(place.source.text, place.start, place.end):
            return self.reference(place.text, place)
        return self.notation.read_term(place, self.reference)

    def reference(self, text: str, place: Place) -> Term:
        match = _REFERENCE.fullmatch(text)
        assert match
        name, point = match[1], re.findall("[0-9]+", match[2] or "")
        if name not in self.terms:
            hint = suggestion(name, self.terms)
            raise InputError(f"no term {name} is defined above this line{hint}", place)
        found = subterm(self.terms[name], (int(step.lstrip("0")[:9] or 0) for step in point))
        if found is None:
            raise InputError(f"{name} has no subterm at the program point {match[2]}", place)
        constructors = self.notation.system.semantics.constructor
        if type(found) is not Term or found.constructor not in constructors:
            raise InputError(f"{text} is a base term, which has no triples", place)
        return found

    def element(self, order: Order, place: Place) -> Any:
        text = place.text
        key = order.sort, text
        if key not in self.elements:
            if not text:
                raise InputError(f"expected a value of sort {order.sort}", place)
            if text[0] == "$" and text[1:] not in self.values and _REFERENCE.fullmatch(text):
                hint = suggestion(text[1:], self.values)
                raise InputError(f"no value {text[1:]} is defined above this line{hint}", place)
            # A value may be a change to one before it, and so on for as long as the file.
            chain, name = [], text
            while (order.sort, name) not in self.elements and name in self.bases:
                chain.append(name)
                name = self.bases[name]
            if (order.sort, name) not in self.elements:
                named = self.values.get(name[1:], place) if name[0] == "$" else place
                self.elements[order.sort, name] = read_element(order, named)
            for name in reversed(chain):
                base = self.elements[order.sort, self.bases[name]]
                self.elements[order.sort, name] = read_changes(order, base, self.values[name[1:]])
        return self.elements[key]

    def triple(self, place: Place) -> Triple:
        """A term may hold `|-` or `=>` itself, so the outermost that can be read are taken."""
        source, start, end = place
        turnstiles, arrows = (
            [m.span() for m in pattern.finditer(source.text, start, end) if m[1]]
            for pattern in (_TURNSTILE, _ARROW)
        )
        cuts = [
            (left, right)
            for left in turnstiles[:MAX_SEPARATORS]
            for right in reversed(arrows[-MAX_SEPARATORS:])
            if left < right
        ]
        if not cuts:
            lacks = "`=>` and a result" if turnstiles else "`|-`"
            hint = suggestion(place.text.split()[0] if place.text else "", KEYWORDS)
            raise InputError(f"expected STATE |- TERM => RESULT; this lacks {lacks}{hint}", place)
        errors = []
        for left, right in cuts:
            try:
                term = self.term(trimmed(source, left[1], right[0]))
                system = self.notation.system
                state = self.element(system.states(term), trimmed(source, start, left[0]))
                result = self.element(system.results(term), trimmed(source, right[1], end))
            except InputError as error:
                errors.append(error)
            else:
                return Triple(state, term, result, place)
        if len(turnstiles) > 1 and "\n" in source.text[arrows[0][0] : turnstiles[-1][0]]:
            message = f"{errors[0].message} (an indented line continues the one above)"
            raise InputError(message, errors[0].place)
        raise errors[0]
