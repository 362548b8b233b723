"""Datalog text: rules, and a goal after `?-`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rules.datalog.expressions import Expressions, Group, Parsed, Setting
from rules.datalog.facts import Table, Tables
from rules.datalog.flattening import (
    GOAL,
    Body,
    Clause,
    Condition,
    Either,
    Negation,
    flattened,
)
from rules.datalog.syntax import Atom, Comparison, Rule
from rules.datalog.templates import Container
from rules.patterns import MAX_NESTING, Compound, Pattern, Var
from rules.text.errors import InputError
from rules.text.places import Place, Source

__all__ = ["GOAL", "Setting", "read_clauses", "read_query", "read_rules"]

MAX_LITERALS = 1000

_NEGATIONS = ("not", "\\+", "!", "¬")
_DIRECTIVE = re.compile(
    r"(?:^|(?<=[.)]))[ \t]*(\.(?:decl|input|output|printsize|type|comp|init|functor|pragma))\s+\S",
    re.MULTILINE,
)
_SOUFFLE = (
    "this is Soufflé's dialect, which fixpoint does not read. To convert it: delete the lines that "
    "start with .decl, .type, .input and .output; start each variable with a capital; give the "
    "facts with --facts FOLDER; write `mod` for %; and ask for an output relation in the query"
)


def read_rules(source: Source) -> tuple[Rule, ...]:
    """The rules and facts of one text that needs no language."""
    return tuple(flattened(read_clauses(source, Setting())))


def read_clauses(
    source: Source | Place, setting: Setting, tables: Tables | None = None
) -> list[Clause]:
    """Rules and facts. The last full stop is optional. Simple facts may go to `tables` instead."""
    clauses = _Reader(source, setting).clauses(query=False, tables=tables)
    for clause in clauses:
        if clause.head.relation == GOAL:
            raise InputError("a goal belongs in the query, not among its rules", clause.place)
    return clauses


def read_query(source: Source | Place, setting: Setting) -> list[Clause]:
    """Any rules, and last the goal, as a clause for `GOAL` over the variables to be answered.

    Without `?-` the goal is the last clause, or that clause's head if it is a rule.
    """
    reader = _Reader(source, setting)
    clauses = reader.clauses(query=True)
    if not clauses:
        raise reader.error("a query")
    goals = [clause for clause in clauses if clause.head.relation == GOAL]
    if len(goals) > 1:
        raise InputError("a query has one goal; join its parts with commas", goals[1].place)
    goal = goals[0] if goals else _goal_for(clauses[-1].head)
    return [*(clause for clause in clauses if clause is not goal), goal]


def _goal_for(head: Atom) -> Clause:
    """Asks for a whole relation, under the head's names where they are plain variables."""
    names: list[str] = []
    for position, arg in enumerate(head.args, 1):
        name = arg.name if isinstance(arg, Var) and arg.name[0] != "_" else f"Column{position}"
        while name in names:
            name += "'"
        names.append(name)
    return _goal([replace(head, args=tuple(map(Var, names)))], head.place, names)


def _goal(body: Body, place: Place | None, written: list[str]) -> Clause:
    shown = [Var(name) for name in dict.fromkeys(written) if name[0] != "_"]
    return Clause(Atom(GOAL, tuple(shown), place=place), body, place)


class _Item(NamedTuple):
    """What stands between commas, after what must be `computed` for it. It may yet be a value."""

    parsed: Parsed
    computed: list[Condition]
    place: Place

    def atom(self) -> Atom | None:
        parsed = self.parsed
        if isinstance(parsed, Compound) and not isinstance(parsed, Container):
            return Atom(parsed.constructor, parsed.args, place=self.place)
        return None

    def value(self) -> Pattern | None:
        parsed = self.parsed
        if isinstance(parsed, Group):
            return parsed.as_value
        return None if isinstance(parsed, Comparison) else parsed

    def head(self) -> Atom | None:
        """`not(a, b)` may be one, but `not(a)` is a negation."""
        value = self.value()
        several = isinstance(value, Compound) and len(value.args) > 1
        return self._replace(parsed=value).atom() if value and several else self.atom()

    def body(self) -> Body:
        if isinstance(self.parsed, Group):
            return [*self.computed, *self.parsed.body]
        literal = self.parsed if isinstance(self.parsed, Comparison) else self.atom()
        if literal is None:
            cause = "expected a predicate or a comparison, found a value alone"
            raise InputError(cause, self.place)
        return [*self.computed, literal]

    def negated(self, place: Place) -> _Item:
        parsed, atom = self.parsed, self.atom()
        if isinstance(parsed, Comparison) and parsed.operator in ("=", "!="):
            opposite = replace(parsed, operator="=" if parsed.operator == "!=" else "!=")
            return _Item(Group([opposite], place), self.computed, place)
        if atom:
            denied = replace(atom, negated=True, place=place)
            return _Item(Group([denied], place), self.computed, place)
        return _Item(Group([Negation(self.body(), place)], place), [], place)


def _joined(branches: Sequence[Sequence[_Item]], place: Place) -> Body:
    bodies = [[condition for item in items for condition in item.body()] for items in branches]
    return bodies[0] if len(bodies) == 1 else [Either(bodies, place)]


class _Reader(Expressions):
    literals = 0

    def clauses(self, query: bool, tables: Tables | None = None) -> list[Clause]:
        clauses: list[Clause] = []
        asked = False
        while self.next.kind != "end":
            try:
                clauses.append(self.clause(query and not asked))
            except InputError:
                if directive := _DIRECTIVE.search(self.where.source.text, *self.where[1:]):
                    raise InputError(_SOUFFLE, self.where.source.at(*directive.span(1))) from None
                self.report_cuts(failed=True)
                raise
            self.report_cuts(failed=False)
            head, body, place = clauses[-1]
            asked = asked or head.relation == GOAL
            if tables is not None and not body and head.relation != "not":
                tables.setdefault((head.relation, len(head.args)), Table(head.relation, [], place))
                self.last_end = tables.skim(self.where.source.text, self.last_end, self.where.end)
                self.next = self._scan(self.last_end)
        return clauses

    def report_cuts(self, failed: bool) -> None:
        """`//` after a number was never valid, so it is refused. `%` there has always been."""
        for place in self.cuts:
            if place.text == "//":
                cause = "`//` starts a comment; to divide write `/`, which rounds down"
                raise InputError(f"{cause}, or give the comment a line of its own", place)
            cause = "`%` starts a comment, which hides the rest of the line; for a remainder write"
            if failed:
                raise InputError(f"{cause} `mod`", place)
            self.setting.warn(f"{cause} `mod`", place)
        self.cuts = []

    def clause(self, may_be_goal: bool) -> Clause:
        start, self.written, self.literals = self.next.place, [], 0
        goal = self.accept("?-")
        first = self.item()
        head = None if goal or self.next.text in (",", ";") else first.head()
        ruled = head is not None and self.accept(":-")
        begin = self.next.place if ruled else first.place
        branches = self.branches(self.item() if ruled else first)
        body, place = _joined(branches, self.since(begin)), self.since(start)
        if not self.accept(".") and self.next.kind != "end":
            raise self.error("`:-` or `.`" if head and not ruled else "`,` or `.`")
        if self.literals - ruled > MAX_LITERALS:
            raise InputError(f"a rule may have at most {MAX_LITERALS:,} literals", start)
        if head and ruled:
            return Clause(head, [*body, *first.computed], place)
        if head and not (may_be_goal and self.next.kind == "end"):
            return Clause(head, first.computed, place)
        return _goal(body, place, self.written)

    def branches(self, first: _Item) -> list[list[_Item]]:
        branches = [[first]]
        while self.next.text in (",", ";"):
            if self.take().text == ";":
                branches.append([])
            branches[-1].append(self.item())
        return branches

    def item(self) -> _Item:
        outer, self.computed = self.computed, []
        start = self.next.place
        if start.source.text.startswith("not(", start.start) and self.depth < MAX_NESTING:
            item = self.applied_not(start)
        else:
            negated = self.accept(*_NEGATIONS)
            item = _Item(self.comparison(), self.computed, self.since(start))
            if item.atom() and self.cuts and self.cuts[-1].start >= self.last_end:
                self.cuts.pop()  # A predicate is no operand.
            item = item.negated(item.place) if negated else item
        self.literals += 1 + len(item.computed)
        self.computed = outer
        return item

    def applied_not(self, start: Place) -> _Item:
        """`not(` negates, but may also begin a filter or a constructor of that name."""
        self.take()
        self.take()
        self.depth += 1
        branches = [[]] if self.next.text == ")" else self.branches(self.item())
        self.depth -= 1
        self.expect(")")
        items, place = branches[0], self.since(start)
        values = [value for item in items if (value := item.value())]
        if len(branches) > 1 or len(values) < len(items):
            if len(branches) == len(items) == 1:
                return items[0].negated(place)
            return _Item(Group([Negation(_joined(branches, place), place)], place), [], place)
        term = Compound("not", tuple(values))
        self.computed += (condition for item in items for condition in item.computed)
        parsed = self.compared(start, self.sum(start, term))
        as_atom = _Item(parsed, self.computed, self.since(start))
        if parsed is not term or not items or not all(type(v) is Compound for v in values):
            return as_atom
        if len(items) == 1:
            body = items[0].negated(place).body()
        else:
            body = [Negation(_joined(branches, place), place, as_atom.body())]
        return _Item(Group(body, place, None if self.computed else term), [], place)

    def bracketed(self, start: Place) -> Parsed:
        first = self.item()
        branches = self.branches(first)
        self.expect(")")
        if len(branches) == len(branches[0]) == 1:
            self.computed += first.computed
            self.literals -= 1 + len(first.computed)
            return first.parsed
        return Group(_joined(branches, self.since(start)), self.since(start))

    def braced(self) -> Body:
        start = self.next.place
        self.expect("{")
        branches = self.branches(self.item())
        self.expect("}")
        return _joined(branches, self.since(start))
