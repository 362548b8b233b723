"""The arguments and options that commands share."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rules.text.errors import InputError
from rules.text.files import MAX_FILE_BYTES, decode, source_of
from rules.text.places import Source

ProgramArgument = Annotated[
    str | None, Argument(metavar="PROGRAM", help="A file, or - for standard input.")
]
ProgramsArgument = Annotated[
    list[str] | None,
    Argument(metavar="PROGRAM...", help="A file, - for standard input, or files and folders."),
]
LanguageArgument = Annotated[
    str, Argument(metavar="LANGUAGE", help="A bundled name, or the path of a .skel or .sk file.")
]
TextOption = Annotated[
    str | None, Option("-e", "--text", metavar="TEXT", help="The program, instead of a file.")
]
LanguageOption = Annotated[
    str | None,
    Option(
        "-l",
        "--language",
        metavar="LANGUAGE",
        help="A bundled name or a path. By default the suffix decides, and text is While.",
    ),
]
VariantOption = Annotated[
    list[str] | None,
    Option("--variant", metavar="V", help="A way to read programs. C has ILP32, LP64, overflow."),
]
StateOption = Annotated[
    str | None, Option("--state", metavar="S", help="The start state, such as '{x: 3}'.")
]
AbstractStateOption = Annotated[
    str | None,
    Option(
        "--state",
        metavar="S",
        help="The start states: '{x: N} where N >= 0' in the domain symbolic, or as the "
        "language's own domain writes them, such as '{x: [0, inf]}'.",
    ),
]
DomainOption = Annotated[
    str | None,
    Option(
        "--domain",
        metavar="D",
        help="symbolic, which every language has, or one of the language's own domains.",
    ),
]
OwnDomainOption = Annotated[
    str | None,
    Option("--domain", metavar="D", help="One of the language's own domains; not symbolic."),
]
IntegersOption = Annotated[
    str | None,
    Option("--integers", metavar="N,...", help="Have any_integer give only these, such as 3,-5."),
]
JobsOption = Annotated[
    int | None,
    Option("-j", "--jobs", metavar="N", min=1, help="Take N files at once; by default one a core."),
]
JsonOption = Annotated[bool, Option("--json", help="Print JSON.")]
MaxStepsOption = Annotated[int, Option("--max-steps", metavar="N", help="Stop after N steps.")]
TimeoutOption = Annotated[float, Option("--timeout", metavar="SECONDS", help="Stop after so long.")]
MaxMemoryOption = Annotated[int, Option("--max-memory", metavar="MB", help="Stop at so much.")]


def with_variants(language: str | None, variants: list[str] | None) -> str | None:
    """`-l c --variant LP64` is `-l c+LP64`."""
    return "+".join([language or "", *variants]) if variants else language


def is_suite(paths: list[str]) -> bool:
    return len(paths) > 1 or any(path != "-" and os.path.isdir(path) for path in paths)


def given_program(path: str | None, text: str | None) -> Path | Source:
    """The program of a command line: a file, standard input or `-e`."""
    if path is not None and text is not None:
        raise InputError("give the program as a file or with -e, not both")
    if text is not None:
        return source_of(text, "-e")
    if path is None:
        raise InputError("give a program: a file, - for standard input, or -e TEXT")
    if path == "-":
        return decode(sys.stdin.buffer.read(MAX_FILE_BYTES + 1), "<stdin>")
    return Path(path)
