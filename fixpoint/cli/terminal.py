"""Results go to standard output; messages and progress go to standard error."""

from __future__ import annotations

import io
import os
import sys
from contextlib import AbstractContextManager
from typing import Any

from fixpoint.support import watch
from fixpoint.support.limits import Budget
from rules.text.notation import show_json
from rules.text.places import printable

_QUIET_SECONDS = 1.0
_CLOSED_PIPE = 141


def result(text: object) -> None:
    _write(printable(str(text).replace("\t", "    ")) + "\n")


def data(text: str) -> None:
    """Text for another program: it is left as it is, in UTF-8, unless it goes to a terminal."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    _write(printable(text) if sys.stdout.isatty() else text)


def _write(text: str) -> None:
    _watch.clear()
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        # Typer would turn this into exit 1, which says "no result".
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(_CLOSED_PIPE) from None


def result_json(document: Any) -> None:
    result(show_json(document))


def message(text: object) -> None:
    _watch.clear()
    print(printable(str(text).replace("\t", "    ")), file=sys.stderr, flush=True)


class _Progress(watch.Watch):
    shown = False

    def show(self, budget: Budget) -> None:
        if budget.seconds > _QUIET_SECONDS and sys.stderr.isatty():
            self.shown = True
            done = budget.progress or f"{budget.steps:,} steps"
            line = f"{done}, {budget.seconds:.0f} s of {budget.limits.timeout:g}"
            print(f"\r{line} (Ctrl-C stops)\x1b[K", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        super().clear()
        if self.shown:
            self.shown = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


_watch = _Progress()


def watching() -> AbstractContextManager[None]:
    """Show the progress of the work inside, and hold it to its limits."""
    return watch.watching(_watch)
