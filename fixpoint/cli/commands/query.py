"""`fixpoint query`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from fixpoint.api.query import query
from fixpoint.cli import options, terminal
from fixpoint.support.limits import (
    DEFAULT_MEMORY,
    DEFAULT_STEPS,
    DEFAULT_TIMEOUT,
    LimitReached,
    Limits,
)
from rules.text.errors import InputError


def command(
    program: options.ProgramArgument = None,
    goal: Annotated[
        str | None,
        Argument(metavar="QUERY", help="A goal, such as 'result(S, R)', after any rules."),
    ] = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    rules: Annotated[
        list[Path] | None, Option("--rules", metavar="FILE", help="More rules. May be repeated.")
    ] = None,
    states: Annotated[
        list[str] | None,
        Option("--state", metavar="S", help="Start states, such as '{x: 0..9}'. May be repeated."),
    ] = None,
    why: Annotated[bool, Option("--why", help="Show a derivation of each answer.")] = False,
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
    try:
        answers = query(
            options.given_program(program, text),
            goal,
            language=language,
            rules=rules or (),
            states=states or (),
            why=why,
            limits=Limits(max_steps, timeout, max_memory),
        )
    except LimitReached as limit:
        if json:
            terminal.result_json({"answers": [], "complete": False, "limit": str(limit)})
        raise
    terminal.result(answers.to_json() if json else answers)
    raise Exit(3 if answers.limit else 0 if answers else 1)
