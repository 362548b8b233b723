"""`fixpoint analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from fixpoint.api.analyze import analyze
from fixpoint.cli import options, terminal
from fixpoint.reports.analyses import verdict_text
from fixpoint.search.partitioning import DEFAULT_PARTS
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits


def command(
    programs: options.ProgramsArgument = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    variant: options.VariantOption = None,
    state: options.AbstractStateOption = None,
    domain: options.DomainOption = None,
    no_split: Annotated[
        bool, Option("--no-split", help="The paper's plain analysis: one triple for each point.")
    ] = False,
    path_sensitive: Annotated[
        bool, Option("--path-sensitive", help="With --no-split, ignore branches that halt.")
    ] = False,
    max_parts: Annotated[
        int, Option(metavar="N", help="Keep at most N parts of a state apart.")
    ] = DEFAULT_PARTS,
    hints: Annotated[
        Path | None, Option(metavar="FILE.proof", help="Use the triples that this file proves.")
    ] = None,
    certificate: Annotated[
        str | None, Option(metavar="OUT.proof", help="Save the certified triples.")
    ] = None,
    html: Annotated[
        str | None, Option(metavar="OUT.html", help="Also write the annotated source as a page.")
    ] = None,
    jobs: options.JobsOption = None,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Infer a program's invariants, certify them, and decide its assertions."""
    limits = Limits(max_steps, timeout, max_memory)
    language = options.with_variants(language, variant)
    shared: dict[str, Any] = {
        "language": language,
        "state": state,
        "domain": domain,
        "split": not no_split,
        "max_parts": max_parts,
        "path_sensitive": path_sensitive,
    }
    if programs and options.is_suite(programs):
        from fixpoint.cli.suites import carry_out

        single = {"-e": text, "--hints": hints, "--certificate": certificate, "--html": html}
        carry_out("analyze", programs, jobs, json, limits, single, **shared)
    program = options.given_program(programs[0] if programs else None, text)
    result = analyze(
        program, hints=hints, certificate=certificate, html=html, limits=limits, **shared
    )
    for hint in result.dropped_hints:
        terminal.message(f"this hint is not proved, and was not used: {hint}")
    if result.fallback:
        terminal.message(
            f"the default domain used up its quota of steps, so {result.fallback} was used; "
            "a domain that is named with --domain has no quota"
        )
    for other in dict.fromkeys(v.domain for v in result.assertions if v.domain and certificate):
        terminal.message(f"{certificate} lacks what only {other} proves; --domain {other} saves it")
    if json or result.certified:
        terminal.result(result.to_json() if json else result)
    elif result.assertions:
        terminal.result("\n".join(map(verdict_text, result.assertions)))
    if result.limit:
        raise result.limit
    raise Exit(0 if all(verdict.verdict == "proved" for verdict in result.assertions) else 1)
