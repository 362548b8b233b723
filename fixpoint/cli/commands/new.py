"""`fixpoint new`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from fixpoint.api.new import new
from fixpoint.cli import terminal


def command(
    name: Annotated[str, Argument(metavar="NAME", help="The folder to make, and the language.")],
    skel: Annotated[bool, Option("--skel", help="Write it in Skel, as a .sk file.")] = False,
) -> None:
    """Write a small working language to edit."""
    terminal.result(new(name, skel=skel))
