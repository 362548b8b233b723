"""Proof files in a domain of lattices: the sides of each triple, read as abstract values."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.loading.loading import LanguageLike
from fixpoint.proofs.certificates import FORMAT
from fixpoint.proofs.entries import Entry
from fixpoint.proofs.notation import Notation, read_changes, read_element
from fixpoint.proofs.outline import (
    Definitions,
    Outline,
    Sides,
    read_outline,
    read_triple,
    refuse_swallowed_triple,
    string_at,
)
from fixpoint.proofs.outline import ProofLike as ProofLike
from fixpoint.support.limits import Budget
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.places import Place, Source
from rules.text.scanner import NAME, STRING

_VARIABLE = re.compile(r"[A-Z]|where\b")
_NAMED = re.compile(rf"\$({NAME})")
_QUOTED = re.compile(rf"~\s*({STRING})")
_CHANGED = re.compile(rf"\$({NAME})\s+with\s+")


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
    proof: ProofLike | Outline,
    budget: Budget,
    language: LanguageLike | None = None,
    domain: str | None = None,
) -> ProofFile:
    """From text or a path. A `language` or `domain` replaces the file's own line."""
    outline = proof if isinstance(proof, Outline) else read_outline(proof)
    outline.check_format([FORMAT])
    loaded = outline.language(language)
    try:
        abstraction = loaded.abstraction(domain or outline.header("domain"))
    except InputError as error:
        line = None if domain else outline.headers.get("domain")
        raise error if error.place else InputError(error.message, line) from None
    notation = Notation(loaded, System(loaded.semantics, abstraction))
    reader = _Reader(notation.system, Definitions(loaded, outline.folder, notation.read_term))
    candidates: dict[Triple, None] = {}
    goals: dict[Triple, None] = {}
    # A certificate claims only its goals, and its other triples are too many to go through.
    certificate = "format" in outline.headers and any(e.keyword == "goal" for e in outline.entries)
    for entry in outline.entries:
        budget.spend(0)
        if entry.keyword == "value":
            reader.define_value(entry)
        elif entry.keyword == "term":
            reader.named.define(entry)
        else:
            claim = not certificate or entry.keyword == "goal"
            triple = read_triple(entry, partial(reader.triple, claim))
            candidates[triple] = None
            if entry.keyword == "goal":
                goals[triple] = None
    reader.refuse_swallowed_triples()
    if not candidates:
        name = outline.source.name
        raise InputError(f"{name} holds no triple; write one as STATE |- TERM => RESULT")
    return ProofFile(notation, tuple(candidates), tuple(goals or candidates), reader.named.terms)


def _read(order: Order, place: Place) -> Any:
    try:
        return read_element(order, place)
    except InputError as error:
        at = error.place
        if at and _VARIABLE.match(at.source.text, at.start):
            hint = "; for variables and `where`, put the line `domain symbolic` above"
            raise InputError(error.message + hint, at) from None
        raise


@dataclass
class _Reader:
    """A `value` line does not say its sort, so its text is read where it is used."""

    system: System
    named: Definitions
    bases: dict[str, str] = field(default_factory=dict)  # Of the values written with `with`.
    # Equal texts give one object, which the checker compares at no cost.
    elements: dict[tuple[str, str], Any] = field(default_factory=dict)

    def define_value(self, entry: Entry) -> None:
        name, values = self.named.define(entry), self.named.values
        body = values[name]
        if quoted := _QUOTED.fullmatch(body.text):
            text = string_at(quoted[1], body)
            values[name] = Source(text, f"the value {name}").whole
        elif changed := _CHANGED.match(body.source.text, body.start, body.end):
            if changed[1] not in values or changed[1] == name:
                raise InputError(f"no value {changed[1]} is defined above this line", body)
            self.bases[f"${name}"] = f"${changed[1]}"
            values[name] = body.source.at(changed.end(), body.end)

    def refuse_swallowed_triples(self) -> None:
        """A value that is never used is never read, so a goal indented below it would be lost."""
        used = {text for _, text in self.elements}
        for name, body in self.named.values.items():
            if f"${name}" not in used:
                refuse_swallowed_triple(body, f"the value {name}")

    def element(self, order: Order, place: Place) -> Any:
        text, values = place.text, self.named.values
        key = order.sort, text
        if key not in self.elements:
            if not text:
                raise InputError(f"expected a value of sort {order.sort}", place)
            if _NAMED.fullmatch(text) and text[1:] not in values:
                hint = suggestion(text[1:], values)
                raise InputError(f"no value {text[1:]} is defined above this line{hint}", place)
            # A value may be a change to one before it, and so on for as long as the file.
            chain, name = [], text
            while (order.sort, name) not in self.elements and name in self.bases:
                chain.append(name)
                name = self.bases[name]
            if (order.sort, name) not in self.elements:
                named = values.get(name[1:], place) if name[0] == "$" else place
                self.elements[order.sort, name] = _read(order, named)
            for name in reversed(chain):
                base = self.elements[order.sort, self.bases[name]]
                self.elements[order.sort, name] = read_changes(order, base, values[name[1:]])
        return self.elements[key]

    def triple(self, claim: bool, sides: Sides) -> Triple:
        term = self.named.term(sides.term)
        self.system.require(term)
        state = self.element(self.system.states(term), sides.state)
        if claim:
            texts, name = [], sides.state.text
            while name:
                texts.append(self.named.values.get(name[1:], sides.state).text)
                name = self.bases.get(name, "")
            term = self.named.language.apart(term, " ".join(texts))
        result = self.element(self.system.results(term), sides.result)
        return Triple(state, term, result, sides.place)
