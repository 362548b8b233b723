"""`fixpoint rules`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from fixpoint.api.rules import rules
from fixpoint.cli import options, terminal


def command(
    language: options.LanguageArgument,
    layer: Annotated[str, Option(metavar="L", help="concrete, abstract or split.")] = "concrete",
    format: Annotated[
        str, Option(metavar="F", help="datalog, prolog, latex (a page) or mathpartir (a fragment).")
    ] = "datalog",
) -> None:
    """Print the Datalog rules that run."""
    terminal.result(rules(language, layer=layer, format=format))
