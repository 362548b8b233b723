"""`fixpoint check`."""

from __future__ import annotations

from typing import Annotated

from typer import Exit, Option

from fixpoint.api.check import check
from fixpoint.cli import options, terminal
from fixpoint.loading.loading import find_language, is_skel
from rules.text.errors import InputError


def command(
    language: options.LanguageArgument,
    stub: Annotated[
        bool, Option("--stub", help="For a .sk file, print a Python module to fill in.")
    ] = False,
    json: options.JsonOption = False,
) -> None:
    """Report every error in a language."""
    if stub:
        from fixpoint.loading.skel import stub_module

        if not is_skel(path := find_language(language)):
            raise InputError("--stub is for .sk files; `fixpoint new` starts a .skel language")
        terminal.result(stub_module(path).rstrip("\n"))
        return
    result = check(language)
    terminal.result(result.to_json() if json else result)
    raise Exit(0 if result.well_formed else 1)
