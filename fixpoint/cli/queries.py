"""What `query` and `datalog` share: their options, and how answers are printed."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NoReturn

from typer import Exit, Option

from fixpoint.api.query import Answers
from fixpoint.cli import terminal
from fixpoint.concrete.queries.tables import Header
from fixpoint.support.limits import LimitReached
from rules.datalog.pitfalls import QueryWarning
from rules.text.errors import InputError

RulesOption = Annotated[
    list[Path] | None, Option("--rules", metavar="FILE", help="More rules. May be repeated.")
]
FactsOption = Annotated[
    list[Path] | None,
    Option(
        "--facts",
        metavar="FILE|FOLDER",
        help="CSV or TSV: edge.csv is the relation edge, as is edge=FILE. May be repeated.",
    ),
]
HeaderOption = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether the first row of each file names its columns."),
]
HeaderInOption = Annotated[
    list[str] | None,
    Option("--header-in", metavar="NAME", help="Only this relation has a header. May be repeated."),
]
WhyOption = Annotated[bool, Option("--why", help="Show a derivation of each answer.")]
CsvOption = Annotated[bool, Option("--csv", help="Print CSV for a spreadsheet.")]


def header(everywhere: bool | None, relations: list[str] | None) -> Header:
    if everywhere and relations:
        raise InputError("give --header for every file or --header-in for some, not both")
    return relations or everywhere


def answer(ask: Callable[[], Answers], why: bool, csv: bool, json: bool) -> NoReturn:
    if csv and (json or why):
        raise InputError(f"--csv prints a table alone; leave out {'--json' if json else '--why'}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", QueryWarning)
            warnings.showwarning = lambda warning, *_, **__: terminal.message(warning)
            answers = ask()
    except LimitReached as limit:
        if json:
            terminal.result_json({"answers": [], "complete": False, "limit": str(limit)})
        raise
    if csv:
        terminal.data(answers.to_csv())
        if answers.limit:
            terminal.message(f"incomplete: {answers.limit}")
    else:
        terminal.result(answers.to_json() if json else answers)
    for literal in answers.unmatched:
        terminal.message(literal)
    raise Exit(3 if answers.limit else 0 if answers else 1)
