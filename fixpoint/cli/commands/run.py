"""`fixpoint run`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Exit, Option

from fixpoint.api.run import run
from fixpoint.cli import options, terminal
from fixpoint.concrete.trees import TREE_LINES
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits
from rules.text.errors import InputError

_EXITS = {"ok": 0, "stuck": 1, "diverges": 1, "limit": 3}


def command(
    programs: options.ProgramsArgument = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    variant: options.VariantOption = None,
    state: options.StateOption = None,
    integers: options.IntegersOption = None,
    tree: Annotated[bool, Option("--tree", help="Print the derivation of each result.")] = False,
    tree_lines: Annotated[
        int, Option(metavar="N", min=1, help="Fold a derivation to N lines.")
    ] = TREE_LINES,
    format: Annotated[
        str, Option(metavar="F", help="Of derivations: text, latex or mathpartir.")
    ] = "text",
    trace: Annotated[bool, Option("--trace", help="Print the steps as they happen.")] = False,
    trace_depth: Annotated[
        int | None, Option(metavar="N", min=0, help="Trace only the steps at most N hooks deep.")
    ] = None,
    trace_only: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help="Trace only these constructors or skeletons."),
    ] = None,
    all_paths: Annotated[
        bool, Option("--all-paths", help="Look for stuck paths even in a long run.")
    ] = False,
    engine: Annotated[
        str, Option(metavar="E", help="compiled, seminaive, or pydatalog (small programs only).")
    ] = "compiled",
    jobs: options.JobsOption = None,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Print every result of a program, or why it has none."""
    limits = Limits(max_steps, timeout, max_memory)
    language = options.with_variants(language, variant)
    shared: dict[str, Any] = {"language": language, "state": state, "tree": tree, "engine": engine}
    shared |= {"all_paths": all_paths, "integers": integers}
    trace = trace or bool(trace_only) or trace_depth is not None
    if (typeset := format != "text") and json:
        raise InputError("--format and --json both say how to print; give one of them")
    if programs and options.is_suite(programs):
        from fixpoint.cli.suites import carry_out

        single = {"-e": text, "--trace": trace or None, "--format": typeset or None}
        carry_out("run", programs, jobs, json, limits, single, tree_lines=tree_lines, **shared)
    program = options.given_program(programs[0] if programs else None, text)
    write = trace and (terminal.message if json or typeset else terminal.result)
    shared |= {"trace": write, "trace_depth": trace_depth, "trace_only": trace_only or ()}
    result = run(program, limits=limits, format=format, **shared)
    if json:
        terminal.result(result.to_json(tree_lines))
    elif shown := result.text(tree_lines):
        terminal.result(shown)
    for remark in filter(None, (result.explanation, result.warning, result.note)):
        terminal.message(remark)
    raise Exit(_EXITS[result.status])
