"""A query's answers as a table, and their reasons as trees."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

from fixpoint.concrete.queries.builtins import ARITHMETIC
from fixpoint.concrete.queries.reasons import Reason
from fixpoint.concrete.queries.solving import Solution
from fixpoint.concrete.queries.unmatched import Unmatched
from fixpoint.loading.language import Language
from rules.datalog.pitfalls import QueryWarning
from rules.datalog.syntax import TRIPLE
from rules.patterns import WILDCARD
from rules.printers import html
from rules.program_points import ProgramPoint
from rules.terms import Term
from rules.text.errors import counted
from rules.text.notation import Text, layout_json, render, show
from rules.text.places import printable
from rules.text.scanner import natural_order

_TERM_WIDTH, _VALUE_WIDTH, _COLUMN_WIDTH = 72, 2000, 80
_MAX_INDENT = 24
_HTML_ROWS = 200
# Some spreadsheets skip blanks before a formula, and some take the wide forms of its signs.
_is_formula = re.compile(r"[\t\r]|[\s\x00-\x1f]*[-=+@－＝＋＠]").match
# Elsewhere a semicolon or a tab parts cells, and what follows one could start a formula.
_needs_quotes = re.compile(r'[",;\t\r\n]|^\s|\s$|^$|^#').search

Note = QueryWarning | Unmatched


class Printer:
    """Values as the language prints them, if there is one. Text is cut; JSON is whole."""

    def __init__(self, language: Language | None) -> None:
        self.language = language
        self._show: Callable[[Any, int | None], str] = language.show if language else show
        self._texts: dict[int, tuple[str, Any]] = {}

    def text(self, value: Any) -> str:
        if value is WILDCARD:
            return "_"
        if id(value) not in self._texts:
            read = self.language and type(value) is Term and value.place
            width = _TERM_WIDTH if read else _VALUE_WIDTH
            self._texts[id(value)] = self._show(value, width), value
        return self._texts[id(value)][0]

    def whole(self, value: Any) -> str:
        return self._show(value, None)

    def json(self, value: Any) -> Text:
        if value is WILDCARD:
            return Text("null")
        return self.language.json(value) if self.language else Text(render(value, layout_json))

    def rank(self, value: Any) -> tuple[Any, ...]:
        """Numbers by size, points as in the program, and the rest by text with 9 before 10."""
        if type(value) in (int, float):
            return 0, value
        if type(value) is ProgramPoint:
            return 1, value.order
        return 2, natural_order(self.text(value))

    def fact(self, reason: Reason) -> str:
        args = [self.text(arg) for arg in reason.args]
        if self.language and reason.relation == TRIPLE and len(args) == 3:
            text = "{} |- {} => {}".format(*args)
        elif reason.quoted:
            text = " = ".join([printable(reason.relation), *args])
        elif reason.relation in ("abs()", "min()", "max()") and args:
            text = f"{reason.relation[:-2]}({', '.join(args[:-1])}) = {args[-1]}"
        elif reason.relation in ARITHMETIC and len(args) == 3:
            text = f"{args[0]} {reason.relation} {args[1]} = {args[2]}"
        else:
            text = printable(reason.relation) + (f"({', '.join(args)})" if args else "")
        return f"not {text}" if reason.negated else text


def in_reading_order(solution: Solution, printer: Printer) -> Solution:
    if len(solution.rows) < 2:
        return solution
    # Sorting is stable, so the last column goes first. Each distinct value is ranked once.
    rows = list(solution.rows)
    for column in map(itemgetter, reversed(range(len(solution.variables)))):
        if {int}.issuperset(map(type, map(column, rows))):
            rows.sort(key=column)
            continue
        values = {id(value): value for value in map(column, solution.rows)}
        rank = {id(value): n for n, value in enumerate(sorted(values.values(), key=printer.rank))}
        rows.sort(key=lambda row: rank[id(column(row))])
    reasons = solution.reasons
    if reasons:
        by_row = dict(zip(map(id, solution.rows), reasons, strict=True))
        reasons = [by_row[id(row)] for row in rows]
    return Solution(solution.variables, rows, reasons, solution.limit)


def summary(solution: Solution) -> str:
    found = counted(len(solution.rows), "answer")
    if solution.limit:
        return f"incomplete: {found} so far; {solution.limit}"
    if not solution.variables:
        return "yes" if solution.rows else "no"
    return found if solution.rows else "no answers"


def show_answers(solution: Solution, printer: Printer) -> str:
    lines: list[str] = []
    if solution.reasons:
        shown: set[Reason] = set()
        for row, reasons in zip(solution.rows, solution.reasons, strict=True):
            pairs = zip(solution.variables, row, strict=True)
            bindings = ", ".join(f"{name} = {printer.text(value)}" for name, value in pairs)
            lines += [bindings] if bindings else []
            lines += _trees(reasons, 1 if bindings else 0, shown, printer)
    elif solution.rows and solution.variables:
        table = [solution.variables, *([*map(printer.text, row)] for row in solution.rows)]
        widths = [min(_COLUMN_WIDTH, max(map(len, column))) for column in zip(*table, strict=True)]
        lines += ("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)
    return "\n".join([*lines, summary(solution)])


def _trees(
    roots: Sequence[Reason], depth: int, shown: set[Reason], printer: Printer
) -> Iterator[str]:
    stack = [(root, depth) for root in reversed(roots)]
    while stack:
        reason, depth = stack.pop()
        indent = "  " * min(depth, _MAX_INDENT) + (f"({depth}) " if depth > _MAX_INDENT else "")
        source = printable(reason.rule) or (reason.place and str(reason.place))
        if reason.premises and reason in shown:
            source = "as above"
        else:
            shown.add(reason)
            stack += ((premise, depth + 1) for premise in reversed(reason.premises))
        yield indent + printer.fact(reason) + (f"   [{source}]" if source else "")


def answers_csv(solution: Solution, printer: Printer) -> str:
    """A goal without variables has the one column `answer`."""
    if not solution.variables:
        return "answer\n" + ("true\n" if solution.rows else "" if solution.limit else "false\n")
    cells: dict[int, str] = {}

    def cell(value: Any) -> str:
        if id(value) not in cells:
            text = value if type(value) is str else printer.whole(value)
            if type(value) not in (int, float) and _is_formula(text):
                text = "'" + text
            cells[id(value)] = '"' + text.replace('"', '""') + '"' if _needs_quotes(text) else text
        return cells[id(value)]

    lines = [",".join(solution.variables), *(",".join(map(cell, row)) for row in solution.rows)]
    return "\n".join(lines) + "\n"


def _note_json(note: Note) -> dict[str, Any]:
    place = note.place
    where = {"file": place.source.name, "line": place.line, "column": place.column} if place else {}
    return {"message": note.message, **where}


def answers_json(
    solution: Solution, printer: Printer, notes: Mapping[str, Sequence[Note]]
) -> dict[str, Any]:
    """Reasons are a flat list in which each names its premises by index, as they may be deep."""
    document: dict[str, Any] = {
        "answers": [
            dict(zip(solution.variables, map(printer.json, row), strict=True))
            for row in solution.rows
        ],
        "complete": solution.limit is None,
    }
    if solution.limit:
        document["limit"] = str(solution.limit)
    document |= {key: [*map(_note_json, some)] for key, some in notes.items() if some}
    if solution.reasons is None:
        return document
    listed: list[Reason] = []
    numbers: dict[Reason, int] = {}

    def number(reason: Reason) -> int:
        if reason not in numbers:
            numbers[reason] = len(listed)
            listed.append(reason)
        return numbers[reason]

    document["why"] = [[*map(number, reasons)] for reasons in solution.reasons]
    document["facts"] = [
        {
            "relation": reason.relation,
            "arguments": [*map(printer.json, reason.args)],
            "negated": reason.negated,
            "rule": reason.rule or (reason.place and str(reason.place)),
            "premises": [*map(number, reason.premises)],
        }
        for reason in listed  # `number` lengthens it
    ]
    return document


def answers_html(solution: Solution, printer: Printer) -> str:
    if solution.reasons or not (solution.rows and solution.variables):
        lines = show_answers(solution, printer).split("\n")
        if len(lines) > _HTML_ROWS + 1:
            lines[_HTML_ROWS:-1] = [f"… and {counted(len(lines) - _HTML_ROWS - 1, 'more line')}"]
        return html.preformatted("\n".join(lines))
    rows = ([*map(printer.text, row)] for row in solution.rows[:_HTML_ROWS])
    part = f"; the first {_HTML_ROWS} are shown" if len(solution.rows) > _HTML_ROWS else ""
    return html.table(solution.variables, rows, summary(solution) + part)
