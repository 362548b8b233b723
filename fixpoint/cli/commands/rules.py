"""`fixpoint rules`."""

from __future__ import annotations

import os
from typing import Annotated

from typer import Argument, Option

from fixpoint.api.rules import rules
from fixpoint.cli import options, terminal
from fixpoint.loading.loading import BUNDLED, split_variants
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_STEPS, DEFAULT_TIMEOUT, Limits
from rules.text.errors import InputError


def command(
    subjects: Annotated[
        list[str] | None,
        Argument(
            metavar="LANGUAGE PROGRAM",
            help="A bundled name or a path. --layer symbolic also takes a program or a proof "
            "file, which may stand alone.",
        ),
    ] = None,
    layer: Annotated[
        str, Option(metavar="L", help="concrete, abstract, split, or symbolic for a program.")
    ] = "concrete",
    format: Annotated[
        str,
        Option(
            metavar="F",
            help="datalog, prolog, latex (a page), mathpartir (a fragment), or smtlib for the "
            "layer symbolic.",
        ),
    ] = "datalog",
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    state: Annotated[
        str | None,
        Option(metavar="S", help="The program's start states, such as '{x: N} where N >= 0'."),
    ] = None,
    max_steps: options.MaxStepsOption = DEFAULT_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Print the Datalog rules that run, or the Horn clauses of one program."""
    paths = [*(subjects or ())]
    if paths and language is None and (layer != "symbolic" or paths[1:] or _is_language(paths[0])):
        language = paths.pop(0)
    if len(paths) > 1:
        raise InputError(f"give one language and at most one program; {paths[-1]} is one too many")
    path = paths[0] if paths else None
    program = None if path is None and text is None else options.given_program(path, text)
    limits = Limits(max_steps, timeout, max_memory)
    terminal.result(
        rules(language, layer=layer, format=format, program=program, state=state, limits=limits)
    )


def _is_language(word: str) -> bool:
    name = os.fspath(split_variants(word)[0])
    return name in BUNDLED or os.path.isdir(name) or name.lower().endswith((".skel", ".sk"))
