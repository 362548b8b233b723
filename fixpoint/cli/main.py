"""The `fixpoint` command: it finds the subcommand, and turns errors into messages and exits."""

from __future__ import annotations

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from fixpoint.cli import terminal
from fixpoint.support.limits import LimitReached
from rules.text.errors import FixpointError, InputError

COMMANDS = (
    *("run", "prove", "analyze", "query", "datalog", "explore"),
    *("check", "rules", "constraints", "test", "audit", "new"),
)
BAD_INPUT, LIMIT, INTERNAL, INTERRUPTED = 2, 3, 70, 130


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.result(f"fixpoint {version('skeletal-fixpoint')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Run, query, prove and analyse programs of any language that is written as skeletons."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_root)
    # Only the command that is asked for is imported, to start quickly.
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        application.command(name)(import_module(f"fixpoint.cli.commands.{name}").command)
    return application


def execute(arguments: Sequence[str]) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        with terminal.watching():
            _application(arguments)(list(arguments), prog_name="fixpoint")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            terminal.message("interrupted")
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        terminal.message("interrupted")
        return INTERRUPTED
    except LimitReached as limit:
        terminal.message(f"limit: {limit}")
        return LIMIT
    except MemoryError:
        terminal.message("limit: the machine has no more memory")
        return LIMIT
    except (InputError, OSError) as error:
        terminal.message(error if getattr(error, "place", None) else f"error: {error}")
        return BAD_INPUT
    except Exception as error:
        if os.environ.get("FIXPOINT_DEBUG"):
            raise
        cause = error if isinstance(error, FixpointError) else f"{type(error).__name__}: {error}"
        terminal.message(f"internal error: {cause}\nSet FIXPOINT_DEBUG=1 to see where.")
        return INTERNAL
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = execute(sys.argv[1:])
    gc.freeze()  # Collecting gigabytes of tables on the way out would take many seconds.
    sys.exit(status)
