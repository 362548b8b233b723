"""`fixpoint audit`."""

from __future__ import annotations

from typing import Annotated

import typer

from fixpoint.api.audit import AUDIT_TIMEOUT, DEFAULT_EXAMPLES, audit
from fixpoint.cli import options, terminal
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, LimitReached, Limits


def command(
    language: options.LanguageArgument,
    domain: options.OwnDomainOption = None,
    examples: Annotated[
        int, typer.Option("--examples", metavar="N", help="Samples for each filter.")
    ] = DEFAULT_EXAMPLES,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Chooses the samples.")] = 0,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = AUDIT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Test a language's abstract filters against the concrete ones, and its lattice laws."""
    limits = Limits(max_steps, timeout, max_memory)
    try:
        result = audit(language, domain=domain, examples=examples, seed=seed, limits=limits)
    except LimitReached as limit:
        if json:
            terminal.result_json({"status": "limit", "limit": str(limit), "checks": []})
        raise
    if json:
        terminal.result_json(result.to_json())
    else:
        terminal.result(result)
    raise typer.Exit(0 if result else 1)
