"""`fixpoint query`."""

from __future__ import annotations

from functools import partial
from typing import Annotated

from typer import Argument, Option

from fixpoint.api.query import query
from fixpoint.cli import options, queries
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits
from rules.text.errors import InputError


def command(
    program: options.ProgramArgument = None,
    goal: Annotated[
        str | None,
        Argument(metavar="QUERY", help="A goal, such as 'result(S, R)', after any rules."),
    ] = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    rules: queries.RulesOption = None,
    states: Annotated[
        list[str] | None,
        Option("--state", metavar="S", help="Start states, such as '{x: 0..9}'. May be repeated."),
    ] = None,
    facts: queries.FactsOption = None,
    header: queries.HeaderOption = None,
    header_in: queries.HeaderInOption = None,
    why: queries.WhyOption = False,
    csv: queries.CsvOption = False,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Ask a Datalog query about the runs of a program.

    \b
    triple(State, Term, Result)     the term gives the result in that state
    premise(S, T, R, S2, T2, R2)    the second triple is a premise of the first
    start(S)  program(T)  result(S, R)  called(S, T)
    subterm(Point, T)  child(P, N, Q)  line(P, N)  point(P, Path)  ran(P)  reached(P, S)
    lookup(Map, Key, Value)  between(Low, High, N)  and the language's filters
    """
    if text is not None and goal is None:
        program, goal = None, program
    if goal is None:
        raise InputError("give a program and a query, as in: fixpoint query p.while 'result(S, R)'")
    ask = partial(
        query,
        options.given_program(program, text),
        goal,
        language=language,
        rules=rules or (),
        states=states or (),
        facts=facts,
        header=queries.header(header, header_in),
        why=why,
        limits=Limits(max_steps, timeout, max_memory),
    )
    queries.answer(ask, why, csv, json)
