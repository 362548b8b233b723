"""Datalog queries: of a program's triples, and of the user's own facts."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, overload

from frozendict import frozendict

from fixpoint.concrete.persistent import Rebuilder
from fixpoint.concrete.queries.database import Database
from fixpoint.concrete.queries.engines import solve_with
from fixpoint.concrete.queries.library import about
from fixpoint.concrete.queries.questions import Question
from fixpoint.concrete.queries.reasons import Reason
from fixpoint.concrete.queries.solving import Solution, solve
from fixpoint.concrete.queries.states import start_states
from fixpoint.concrete.queries.tables import Header, named_files, read_table
from fixpoint.concrete.queries.unmatched import Unmatched, unmatched
from fixpoint.concrete.running import ENGINES
from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.reports.answers import (
    Note,
    Printer,
    answers_csv,
    answers_html,
    answers_json,
    in_reading_order,
    show_answers,
    summary,
)
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from rules.datalog.pitfalls import QueryWarning
from rules.text.errors import InputError, suggestion
from rules.text.files import read_source, source_of
from rules.text.notation import show_json
from rules.text.places import Source

RulesLike = str | os.PathLike[str] | Source
PathLike = str | os.PathLike[str]
# Files and folders, or by relation either rows or a file.
FactsLike = PathLike | Iterable[PathLike] | Mapping[str, Iterable[Any] | os.PathLike[str]]


@dataclass(frozen=True, repr=False, eq=False)
class Answers(Sequence[dict[str, Any]]):
    """A sorted sequence of answers, each a dict from the goal's variables to their values.

    If `limit` is set, the answers here hold but others may too. `warnings` are about likely
    mistakes in the query or its facts.
    """

    _solution: Solution
    _printer: Printer
    warnings: tuple[QueryWarning, ...] = ()
    _search: Callable[[], Sequence[Unmatched]] = tuple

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

    @cached_property
    def unmatched(self) -> Sequence[Unmatched]:
        """If there is no answer, the first literal that had no match, then those in its rules.

        Finding them takes more queries, which are made when this is first read.
        """
        with rare_collections():
            return tuple(self._search())

    def __reduce__(self) -> tuple[Any, ...]:
        # The search holds the whole database, so its result goes instead.
        search = partial(tuple, self.unmatched)
        return Answers, (self._solution, self._printer, self.warnings, search)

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
        notes: dict[str, Sequence[Note]] = {"warnings": self.warnings, "unmatched": self.unmatched}
        return show_json(answers_json(self._solution, self._printer, notes))

    def to_csv(self) -> str:
        """A header and a row for each answer, in which no cell can run as a formula."""
        return answers_csv(self._solution, self._printer)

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
    facts: FactsLike | None = None,
    header: Header = None,
    why: bool = False,
    limits: Limits | None = None,
) -> Answers:
    """Answer a Datalog query about the runs of a program from `state` and each of `states`.

    A state is text or Python data, and may hold ranges: `"{x: 0..9}"` or `{"x": range(10)}`.
    `rules`, `facts` and `header` are as for `datalog`.
    """
    parsed = parse(program, language)
    given = [] if state is None else [state]
    given += [states] if isinstance(states, (str, Mapping)) else states
    with rare_collections(), _asking(query, rules, parsed.language) as question:
        tables = [*_tables(facts, header, question)]
        with Budget(limits) as budget:
            database = about(parsed, start_states(parsed, given, budget), budget)
            for table in tables:
                database.add_facts(*table)
            clauses = question.rules_for(database)
            solution = solve(database, clauses, budget, why)
        return _answers(solution, question, partial(unmatched, database, clauses, budget))


def datalog(
    query: str,
    *,
    rules: RulesLike | Iterable[RulesLike] = (),
    facts: FactsLike | None = None,
    header: Header = None,
    why: bool = False,
    engine: str = "seminaive",
    limits: Limits | None = None,
) -> Answers:
    """Answer a query of plain Datalog.

    `rules` are text as a `str`, and a file as a `Path`. `facts` are CSV or TSV files and folders
    of them, or a dict that gives each relation a `Path` or rows of hashable values. `header` says
    whether the files have one, or lists the relations that do.
    """
    if engine not in ENGINES:
        raise InputError(f"no engine {engine}; there are {', '.join(ENGINES)}")
    if why and engine != "seminaive":
        raise InputError("only the semi-naive engine keeps derivations; leave out --engine")
    with rare_collections(), _asking(query, rules, None) as question:
        database = Database()
        for table in _tables(facts, header, question):
            database.add_facts(*table)
        clauses = question.rules_for(database)
        with Budget(limits) as budget:
            if engine == "seminaive":
                solution = solve(database, clauses, budget, why)
            else:
                solution = solve_with(engine, database, clauses, budget)
        return _answers(solution, question, partial(unmatched, database, clauses, budget))


@contextmanager
def _asking(
    query: str, rules: RulesLike | Iterable[RulesLike], language: Language | None
) -> Iterator[Question]:
    """Warnings are issued even if an error follows, as they may be what explains it."""
    sources = []
    for given in [rules] if isinstance(rules, (str, os.PathLike, Source)) else rules:
        if isinstance(given, os.PathLike):
            given = read_source(given)
        sources.append(source_of(given, "<rules>") if isinstance(given, str) else given)
    question = Question(source_of(query, "<query>"), sources, language)
    try:
        yield question
    finally:
        for warning in question.warnings.values():
            warnings.warn(warning, stacklevel=4)


def _tables(
    facts: FactsLike | None, header: Header, question: Question
) -> Iterator[tuple[Any, ...]]:
    files: list[tuple[str, Path]] = []
    if isinstance(facts, Mapping):
        files = [(name, Path(f)) for name, f in facts.items() if isinstance(f, os.PathLike)]
        for name, rows in facts.items():
            if not isinstance(rows, os.PathLike):
                yield name, rows
    elif facts:
        for given in [facts] if isinstance(facts, (str, os.PathLike)) else facts:
            if not isinstance(given, (str, os.PathLike)):
                raise InputError("facts are paths, or a dict from each relation to its rows")
            files += named_files(given)
    header = [header] if isinstance(header, str) else header
    for name in header if isinstance(header, Iterable) else ():
        if name not in dict(files):
            cause = f"a header is declared for {name}, but no file gives that relation"
            raise InputError(cause + suggestion(name, dict(files)))
    for name, path in files:
        yield read_table(name, path, header, question.warnings.add)


def _answers(
    solution: Solution, question: Question, search: Callable[[], Sequence[Unmatched]]
) -> Answers:
    printer, empty = Printer(question.language), not solution.rows and not solution.limit
    noted = tuple(question.warnings.values())
    return Answers(in_reading_order(solution, printer), printer, noted, search if empty else tuple)
