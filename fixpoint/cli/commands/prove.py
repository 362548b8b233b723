"""`fixpoint prove`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Exit, Option

from fixpoint.api.prove import prove
from fixpoint.cli import options, terminal
from fixpoint.suites.tasks import failure
from fixpoint.support.limits import (
    DEFAULT_MEMORY,
    DEFAULT_STEPS,
    DEFAULT_TIMEOUT,
    LimitReached,
    Limits,
)


def command(
    proofs: Annotated[
        list[str],
        Argument(
            metavar="FILE.proof...", help="A file, - for standard input, or files and folders."
        ),
    ],
    language: Annotated[
        str | None,
        Option(
            "-l",
            "--language",
            metavar="LANGUAGE",
            help="A bundled name or a path, in place of the file's language line.",
        ),
    ] = None,
    domain: options.DomainOption = None,
    exact: Annotated[
        bool, Option("--exact", help="Check the triples as written, and fill in none.")
    ] = False,
    no_split: Annotated[bool, Option("--no-split", help="Do without state splitting.")] = False,
    certificate: Annotated[
        str | None, Option(metavar="OUT.proof", help="If proved, save the accepted triples.")
    ] = None,
    jobs: options.JobsOption = None,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Prove the triples of a proof file, for all inputs, or refute them."""
    limits = Limits(max_steps, timeout, max_memory)
    shared: dict[str, Any] = {
        "language": language,
        "domain": domain,
        "exact": exact,
        "split": not no_split,
    }
    if options.is_suite(proofs):
        from fixpoint.cli.suites import carry_out

        carry_out("prove", proofs, jobs, json, limits, {"--certificate": certificate}, **shared)
    try:
        proof = options.given_program(proofs[0], None)
        result = prove(proof, certificate=certificate, limits=limits, **shared)
    except LimitReached as limit:
        if json:
            terminal.result(failure("prove", "limit", limit).json)
        raise
    terminal.result(result.to_json() if json else result)
    for warning in result.warnings if json else ():
        terminal.message(warning)
    if certificate and not result.proved:
        terminal.message(f"{certificate} was not written, as a goal is not proved")
    raise Exit(0 if result.proved else 1)
