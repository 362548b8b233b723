"""`fixpoint constraints`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from fixpoint.api.constraints import constraints
from fixpoint.cli import options, terminal
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits


def command(
    program: options.ProgramArgument = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    path_sensitive: Annotated[
        bool, Option("--path-sensitive", help="Hold a constraint only where its bone is reached.")
    ] = False,
    solve: Annotated[bool, Option("--solve", help="Print a certified solution.")] = False,
    solution: Annotated[
        Path | None, Option(metavar="FILE", help="Check a solution, whole or in part.")
    ] = None,
    state: Annotated[
        str | None, Option(metavar="S", help="The start states, such as '{x: [0, inf]}'.")
    ] = None,
    domain: options.OwnDomainOption = None,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Print the flow constraints of a program, solve them, or check a solution."""
    result = constraints(
        options.given_program(program, text),
        language=language,
        path_sensitive=path_sensitive,
        solve=solve,
        solution=solution,
        state=state,
        domain=domain,
        limits=Limits(max_steps, timeout, max_memory),
    )
    terminal.result(result.to_json() if json else result)
    raise Exit(1 if result.violations else 0)
