"""A query from its text to its answers: read, flatten, check, and solve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fixpoint.concrete.queries.constants import adapted, setting
from fixpoint.concrete.queries.database import Database, Warnings
from fixpoint.loading.language import Language
from rules.datalog.facts import Tables
from rules.datalog.flattening import flattened
from rules.datalog.pitfalls import Known, find_pitfalls
from rules.datalog.reader import Setting, read_clauses, read_query
from rules.datalog.syntax import Rule
from rules.text.places import Place, Source

Text = Source | Place


class Question:
    """A query with its rules. It is read once, and may be put to many databases.

    `warnings` gathers those about its text, and those that come up as it is answered.
    """

    def __init__(self, query: Text, rules: Iterable[Text], language: Language | None) -> None:
        self.language = language
        self.warnings = Warnings()
        warn = self.warnings.add
        self._setting = setting(language, warn) if language else Setting(warn=warn)
        self._tables = Tables()
        self._clauses = [c for t in rules for c in read_clauses(t, self._setting, self._tables)]
        self._clauses += read_query(query, self._setting)
        self._rules: Sequence[Rule] = ()

    def rules_for(self, database: Database) -> Sequence[Rule]:
        """The rules to solve, with the goal last."""
        database.language, database.warnings = self.language, self.warnings
        for table in self._tables.values():
            if table.rows:
                database.add_facts(*table)
        if not self._rules:
            self._rules = flattened(self._clauses, database.visible)
            planner = database.planner(self._rules)
            planner.plan()  # What is refused needs no warning.
            known = Known(self._setting.constructors, database.holds, planner.is_function)
            find_pitfalls(self._rules, known, self.warnings.add)
        return adapted(self._rules, self.language, database) if self.language else self._rules
