"""Datalog queries: of a program's triples, and of the user's own facts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from frozendict import frozendict

from fixpoint.concrete.persistent import Rebuilder
from fixpoint.concrete.queries.constants import adapted, quotation
from fixpoint.concrete.queries.database import Database
from fixpoint.concrete.queries.library import about
from fixpoint.concrete.queries.solving import Reason, Solution, solve
from fixpoint.concrete.queries.states import start_states
from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.reports.answers import (
    Printer,
    answers_html,
    answers_json,
    in_reading_order,
    show_answers,
    summary,
)
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from rules.datalog.reader import Quotation, read_query, read_rules
from rules.datalog.syntax import Rule
from rules.text.files import read_source, source_of
from rules.text.notation import show_json
from rules.text.places import Source

RulesLike = str | os.PathLike[str] | Source


@dataclass(frozen=True, repr=False, eq=False)
class Answers(Sequence[dict[str, Any]]):
    """A sorted sequence of answers, each a dict from the goal's variables to their values.

    If `limit` is set, the answers here hold but others may too.
    """

    _solution: Solution
    _printer: Printer

    @property
    def variables(self) -> tuple[str, ...]:
        return self._solution.variables

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        """The answers as tuples, in the order of `variables`. Values are as `run` gives them."""
        language = self._printer.language
        if language is None:
            return self._solution.rows
        view = Rebuilder(frozendict, language.view)
        return [tuple(map(view, row)) for row in self._solution.rows]

    @property
    def limit(self) -> LimitReached | None:
        return self._solution.limit

    @property
    def complete(self) -> bool:
        return self.limit is None

    @property
    def reasons(self) -> list[list[Reason]] | None:
        """With `why`, for each answer, a derivation of each predicate in the goal."""
        return self._solution.reasons

    def __len__(self) -> int:
        return len(self._solution.rows)

    def __bool__(self) -> bool:
        """Whether there is an answer. If a limit left that open, it is raised."""
        if self.limit and not len(self):
            raise self.limit
        return len(self) > 0

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> dict[str, Any] | list[dict[str, Any]]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return dict(zip(self.variables, self.rows[index], strict=True))

    def to_pydatalog(self, predicate: str) -> None:
        """Assert each answer as a fact of `predicate` in the caller's pyDatalog program."""
        from fixpoint.engine.pydatalog import assert_facts

        if self.limit:
            raise self.limit
        assert_facts(predicate, self.rows)

    def to_json(self) -> str:
        return show_json(answers_json(self._solution, self._printer))

    def __str__(self) -> str:
        return show_answers(self._solution, self._printer)

    def __repr__(self) -> str:
        return f"<Answers: {summary(self._solution)}>"

    def _repr_html_(self) -> str:
        return answers_html(self._solution, self._printer)


def query(
    program: ProgramLike,
    query: str,
    *,
    language: LanguageLike | None = None,
    rules: RulesLike | Iterable[RulesLike] = (),
    state: Any = None,
    states: Iterable[Any] = (),
    why: bool = False,
    limits: Limits | None = None,
) -> Answers:
    """Answer a Datalog query about the runs of a program from `state` and each of `states`.

    A state is text or Python data, and may hold ranges: `"{x: 0..9}"` or `{"x": range(10)}`.
    `rules` are more rules: text as a `str`, and a file as a `Path`.
    """
    parsed = parse(program, language)
    clauses = _clauses(query, rules, quotation(parsed.language))
    given = [] if state is None else [state]
    given += [states] if isinstance(states, (str, Mapping)) else states
    parsed = parsed.apart(given)
    with Budget(limits) as budget, rare_collections():
        database = about(parsed, start_states(parsed, given, budget), budget)
        solution = solve(database, adapted(clauses, parsed.language, database), budget, why)
    return _answers(solution, parsed.language)


def datalog(
    query: str,
    *,
    rules: RulesLike | Iterable[RulesLike] = (),
    facts: Mapping[str, Iterable[Any]] | None = None,
    why: bool = False,
    limits: Limits | None = None,
) -> Answers:
    """Answer a query of plain Datalog. `facts` gives rows of hashable values by relation."""
    with rare_collections():
        clauses = _clauses(query, rules, None)
        database = Database()
        for name, rows in (facts or {}).items():
            database.add_facts(name, rows)
    with Budget(limits) as budget, rare_collections():
        solution = solve(database, clauses, budget, why)
    return _answers(solution, None)


def _clauses(
    query: str, rules: RulesLike | Iterable[RulesLike], quotation: Quotation | None
) -> list[Rule]:
    clauses: list[Rule] = []
    for given in [rules] if isinstance(rules, (str, os.PathLike, Source)) else rules:
        if isinstance(given, os.PathLike):
            given = read_source(given)
        source = source_of(given, "<rules>") if isinstance(given, str) else given
        clauses += read_rules(source, quotation)
    return [*clauses, *read_query(source_of(query, "<query>"), quotation)]


def _answers(solution: Solution, language: Language | None) -> Answers:
    printer = Printer(language)
    with rare_collections():
        return Answers(in_reading_order(solution, printer), printer)
