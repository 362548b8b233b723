"""`fixpoint datalog`."""

from __future__ import annotations

from functools import partial
from typing import Annotated

from typer import Argument, Option

from fixpoint.api.query import datalog
from fixpoint.cli import options, queries
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits


def command(
    goal: Annotated[
        str, Argument(metavar="QUERY", help="A goal, such as 'path(1, Y)', after any rules.")
    ],
    rules: queries.RulesOption = None,
    facts: queries.FactsOption = None,
    header: queries.HeaderOption = None,
    header_in: queries.HeaderInOption = None,
    why: queries.WhyOption = False,
    csv: queries.CsvOption = False,
    json: options.JsonOption = False,
    engine: Annotated[
        str, Option("--engine", metavar="E", help="seminaive, pydatalog or compiled.")
    ] = "seminaive",
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Ask a Datalog query about your own rules and facts.

    \b
    path(X, Y) :- edge(X, Y) ; edge(X, Z), path(Z, Y).
    leaf(X) :- edge(_, X), not edge(X, _).
    degree(X, N) :- edge(X, _), N = count : { edge(X, _) }.      also sum V, min V, max V
    """
    ask = partial(
        datalog,
        goal,
        rules=rules or (),
        facts=facts,
        header=queries.header(header, header_in),
        why=why,
        engine=engine,
        limits=Limits(max_steps, timeout, max_memory),
    )
    queries.answer(ask, why, csv, json)
