"""The reader of proof files in the domain `symbolic`, certificates of format 2 included."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from fixpoint.checker.result_patterns import Condition
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, first_call, subject
from fixpoint.loading.language import Language
from fixpoint.proofs.entries import WORDS, Entry
from fixpoint.proofs.outline import Definitions, Outline, Sides, read_triple
from fixpoint.proofs.symbolic.notation import (
    TOKENS,
    Side,
    check_result,
    leaves,
    mapped,
    own_names,
    read_side,
    state_of,
    unknowns_for,
    variables_in,
)
from fixpoint.symbolic.integers import Polynomial, Variable
from rules import formulas as written
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.formulas import scan_formula
from rules.text.notation import read_value
from rules.text.places import Place
from rules.text.scanner import Scanner

FORMAT = 2
MAX_UNROLLED = 10_000


class Line(NamedTuple):
    """A formula for the relation that prints as `heading`."""

    heading: str
    formula: written.Formula
    place: Place


@dataclass(eq=False)
class Candidate:
    """A triple as it was written. `subject` and `inputs` are those of its first call."""

    triple: SymbolicTriple
    texts: tuple[str, str, str]
    is_goal: bool
    pattern: Any
    precondition: Condition
    subject: Any = None
    inputs: Sequence[Any] = ()
    plan: Plan = field(default_factory=Plan)
    lines: list[Line] = field(default_factory=list)
    assertions: list[Any] = field(default_factory=list)

    @property
    def name(self) -> str:
        """What `$` calls its term in the lines under it."""
        return self.texts[1][1:] if re.fullmatch(r"\$[\w@.]+", self.texts[1]) else "t"

    @property
    def is_certified(self) -> bool:
        """Whether it brings its own proof."""
        return bool(self.lines) or self.plan != Plan()


def read_candidates(outline: Outline, language: Language) -> list[Candidate]:
    reader = _Reader(outline, language)
    candidates: list[Candidate] = []
    for entry in outline.entries:
        if entry.keyword == "term":
            reader.entries.append(entry)
        elif entry.keyword == "value":
            raise InputError("the domain symbolic has no `value` lines", entry.place)
        elif entry.keyword in ("", "goal"):
            candidates.append(read_triple(entry, partial(reader.candidate, entry), WORDS))
        elif not candidates:
            raise InputError(f"`{entry.keyword}` belongs under a triple", entry.place)
        else:
            entry.first(partial(reader.attach, candidates[-1], entry.keyword))
    reader.finish()
    if not candidates:
        name = outline.source.name
        raise InputError(f"{name} holds no triple; write one as STATE |- TERM => RESULT")
    if not any(candidate.is_goal for candidate in candidates):
        for candidate in candidates:
            candidate.is_goal = True
    return candidates


def make_candidate(
    language: Language,
    variables: Mapping[str, Variable],
    state: Side | None,
    term: Term,
    result: Side,
    texts: tuple[str, str, str],
    place: Place | None,
) -> Candidate:
    check_result(result, variables)
    data, condition = state_of(state, variables) if state else (None, True)
    term = language.apart(term, state and state.place.text)
    language = language.for_program(term)
    triple = SymbolicTriple(
        language, variables, data, condition, term, result.pattern, result.condition, place
    )
    candidate = Candidate(triple, texts, True, state and state.pattern, state and state.condition)
    if call := first_call(triple):
        candidate.subject, candidate.inputs = subject(language, *call), call.inputs
    return candidate


class _Reader:
    """A `term` line is read again for each set of variables that may stand in it."""

    def __init__(self, outline: Outline, language: Language) -> None:
        self.outline, self.language = outline, language
        self.entries: list[Entry] = []
        self.variables: dict[str, Variable] = {}
        self._tables: dict[frozenset[str], tuple[Definitions, list[InputError | None]]] = {}
        self._last = frozenset[str]()

    def _table(self, names: frozenset[str]) -> tuple[Definitions, list[InputError | None]]:
        if names not in self._tables:
            unknowns = unknowns_for({name: self.variables[name] for name in sorted(names)})
            read = partial(self.language.parse, unknowns=unknowns if names else None)
            self._tables[names] = (
                Definitions(self.language, self.outline.folder, read, any_term=True),
                [],
            )
        table, errors = self._tables[names]
        for entry in self.entries[len(errors) :]:
            try:
                table.define(entry)
                errors.append(None)
            except InputError as error:
                errors.append(error)
        return table, errors

    def term(self, place: Place, names: frozenset[str]) -> Term:
        table, errors = self._table(names)
        try:
            term = table.term(place)
        except InputError as error:
            raise next(filter(None, errors), error) if "$" in place.text else error from None
        self._last = names
        return term

    def finish(self) -> None:
        """A `term` line that could never be read is an error, even if no triple uses it."""
        rows = [self._table(names)[1] for names in [*self._tables] or [frozenset()]]
        for errors in zip(*rows, strict=True):
            if all(errors):
                raise errors[0]

    def candidate(self, entry: Entry, sides: Sides) -> Candidate:
        state = read_side(sides.state, self.language)
        given = [*dict.fromkeys(name.name for name in state.variables())]
        try:
            result = read_side(sides.result, self.language)
        except InputError as error:
            result = self._term_as_result(sides.result, given, error)
        later = {name.name for name in result.variables()} - {*given}
        for name in (*given, *sorted(later)):
            self.variables.setdefault(name, Variable(name))
        own = own_names(state) | own_names(result)
        term = self._open_term(sides.term, frozenset({*given} - own), frozenset(later - own))
        inside = variables_in(term)
        used = {n: v for n, v in self.variables.items() if n in given or v in inside}
        texts = [" ".join(place.text.split("\n")).strip() for place in sides[:3]]
        texts = [re.sub(r'("(?:\\.|[^"\\])*")|\s+', lambda m: m[1] or " ", text) for text in texts]
        found = make_candidate(self.language, used, state, term, result, (*texts,), sides.place)  # type: ignore[arg-type]
        found.is_goal = entry.keyword == "goal"
        return found

    def _open_term(self, place: Place, given: frozenset[str], later: frozenset[str]) -> Term:
        """A name that is only in the result may also be one of the program's own."""
        errors = []
        for names in dict.fromkeys([given | later, given, frozenset[str]()]):
            try:
                term = self.term(place, names)
            except InputError as error:
                errors.append(error)
                continue
            if names >= given:
                return term
            raise InputError(
                f"{errors[-1].message}; in the term, a variable of the state "
                f"({', '.join(sorted(given))}) stands for an integer literal, so it must not be a "
                "name that the program uses",
                errors[-1].place,
            )
        raise errors[0]

    def _term_as_result(self, place: Place, given: Sequence[str], error: InputError) -> Side:
        """A result that `run` prints in the language's own syntax."""
        try:
            for name in given:
                self.variables.setdefault(name, Variable(name))
            term = self.term(place, frozenset(given))
        except InputError:
            raise error from None

        def leaf(value: Any) -> Any:
            if type(value) is Polynomial:
                name = written.Variable(next(value.variables()).name)
                return (
                    name
                    if value.variable
                    else written.Arithmetic(written.Number(0), (("-", name),))
                )
            return written.Number(value) if type(value) is int else value

        [*leaves(term)]  # This refuses one that is too deep.
        return Side(mapped(term, leaf), None, place)

    def attach(self, candidate: Candidate, keyword: str, place: Place) -> None:
        plan = candidate.plan
        if keyword == "unroll":
            if not re.fullmatch(r"[0-9]{1,5}", place.text) or int(place.text) > MAX_UNROLLED:
                raise InputError(f"expected a number of turns, at most {MAX_UNROLLED:,}", place)
            candidate.plan = plan._replace(unrolled=int(place.text))
        elif keyword == "summarise":
            is_relation = place.text in candidate.triple.language.rules.modes
            wanted = place.text if is_relation else self.term(place, self._last)
            candidate.plan = plan._replace(summarised=plan.summarised | {wanted})
        elif keyword == "assertion":
            triple, label = candidate.triple, read_value(place)
            labels = triple.language.module.call("assertions", triple.term, default=())
            if not any(same(label, known) for known in labels):
                raise InputError("the program has no assertion with this label", place)
            candidate.assertions.append(label)
        else:
            candidate.lines.append(read_line(keyword, place))


def read_line(keyword: str, place: Place) -> Line:
    """The formula follows the last `where` after which one can be read."""
    error = InputError("expected `where` and a formula", place)
    for found in reversed([*re.finditer(r"\bwhere\b", place.text)]):
        scanner = Scanner(place.source.at(place.start + found.end(), place.end), TOKENS)
        try:
            formula = scan_formula(scanner)
            if scanner.next.text != "|-":
                scanner.expect_kind("end", "the end of the formula")
        except InputError as problem:
            error = problem
            continue
        rest = place.source.text[scanner.last_end : place.end]
        heading = " ".join(f"{keyword} {place.text[: found.start()]} {rest}".split())
        return Line(heading, formula, place)
    raise error
