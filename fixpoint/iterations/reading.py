"""Sets of triples from text."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any, TypeVar

from fixpoint.concrete.running import evaluate
from fixpoint.iterations.ascending import Derived
from fixpoint.iterations.sets import Candidate, TripleSet
from fixpoint.loading.language import Call, Language
from fixpoint.loading.loading import LanguageLike, load_language
from fixpoint.proofs.entries import read_entries, trimmed
from fixpoint.proofs.files import ProofLike, read_proof
from fixpoint.proofs.opening import open_proof
from fixpoint.support.limits import Budget, Limits
from rules.text.errors import InputError
from rules.text.files import read_source, source_of
from rules.text.notation import read_value
from rules.text.places import Place
from rules.text.scanner import STRING

T = TypeVar("T")

_LINE = re.compile(rf"((?:{STRING}|.)*?)(?:\|-|⊢)(.*)(?:=>|⇓)(.*)", re.DOTALL)
_LOOKUP = Limits(max_steps=100_000)
_WIDTH = 100_000
NOT_SYMBOLIC = (
    "`candidates`, `H_sharp` and `Sp` need a hand-written domain, as symbolic triples are checked "
    "as clauses and not a skeleton at a time; `descending_chain` takes a symbolic proof file"
)


def candidates(
    proof: ProofLike, *, language: LanguageLike | None = None, domain: str | None = None
) -> TripleSet[Candidate]:
    """The abstract triples of a proof file. Text without a `language` line is While."""
    if isinstance(proof, str) and not proof.endswith(".proof") and language is None:
        named = any(entry.keyword == "language" for entry in read_entries(source_of(proof)))
        language = None if named else "while"
    outline, loaded, symbolic = open_proof(proof, language, domain)
    if symbolic:
        raise InputError(NOT_SYMBOLIC, None if domain else outline.headers.get("domain"))
    with Budget() as budget:
        file = read_proof(outline, budget, loaded, domain)
    return TripleSet(Candidate(triple, file.notation) for triple in file.candidates)


def triples(
    text: str | os.PathLike[str] = "", *, language: LanguageLike | None = None
) -> TripleSet[Derived]:
    """Concrete triples, true or not, each on a line as `STATE |- TERM => RESULT`."""
    source = source_of(text) if isinstance(text, str) else read_source(text)
    loaded = load_language(language or "while")
    return TripleSet(_triple(loaded, entry.readings[-1]) for entry in read_entries(source))


def _triple(language: Language, line: Place) -> Derived:
    match = _LINE.fullmatch(line.source.text, line.start, line.end)
    if match is None:
        raise InputError("expected STATE |- TERM => RESULT", line)
    state, written, result = (trimmed(line.source, *match.span(n)) for n in (1, 2, 3))
    term = _read(language.parse, written)
    call = _read(lambda text: language.call(term, text), state)
    return Derived(call.relation, (*call.inputs, _result(language, call, result)), language)


def _read(read: Callable[[str], T], place: Place) -> T:
    try:
        return read(place.text)
    except InputError as error:
        at = error.place and place.source.at(min(place.start + error.place.start, place.end))
        raise InputError(error.message, at or place) from None


def _result(language: Language, call: Call, place: Place) -> Any:
    """A language reads only its start states. Other values are known by how true results print."""
    try:
        value = read_value(place)
    except InputError as error:
        value = error
    wanted = {"".join(text.split()) for text in (place.text, language.show(value))}
    for result in evaluate(language, call, Budget(_LOOKUP)).results:
        if "".join(language.show(result, _WIDTH).split()) in wanted:
            return result
    if language.skeletal:
        sort = language.skeletal.sort_of(call.inputs[1].constructor)
        if sort.output == sort.input:
            return _read(language.state, place)
    if isinstance(value, InputError):
        raise value
    return value
