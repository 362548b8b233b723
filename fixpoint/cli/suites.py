"""`run`, `prove` and `analyze` on many files."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, NoReturn

from typer import Exit

from fixpoint.cli import terminal
from fixpoint.suites.results import EXITS, summary
from fixpoint.suites.suite import Suite
from fixpoint.support.limits import Limits
from rules.text.errors import InputError


@contextmanager
def _progress(total: int) -> Iterator[tuple[Callable[[], None], Callable[[str], None]]]:
    """How to count a file as done, and how to print a result without tearing the bar."""
    if not sys.stderr.isatty():
        yield (lambda: None), terminal.result
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("(Ctrl-C stops)"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not Console(stderr=True).is_interactive,
    )
    files = bar.add_task("", total=total)

    def write(text: str) -> None:
        # Results never pass through Rich, so nothing in them is markup and no line is wrapped.
        if shared := sys.stdout.isatty():
            bar.stop()
        terminal.result(text)
        if shared:
            bar.start()

    with bar:
        yield (lambda: bar.advance(files)), write


def carry_out(
    command: str,
    paths: list[str],
    jobs: int | None,
    json: bool,
    limits: Limits,
    single: Mapping[str, object],
    **options: Any,
) -> NoReturn:
    """`single` holds the values of the flags that need a single file."""
    for flag, value in {**single, "- (standard input)": "-" in paths or None}.items():
        if value is not None:
            raise InputError(f"{flag} is for a single file, not for several or a folder")
    suite = Suite.of(command, paths, options, limits)
    counts: Counter[str] = Counter()
    with (
        _progress(len(suite.files)) as (advance, write),
        closing(suite.results(jobs=jobs, advance=advance)) as results,
    ):
        for result in results:
            counts[result.status] += 1
            write(result.to_json() if json else str(result))
    (terminal.message if json else terminal.result)(summary(counts))
    raise Exit(max(EXITS[status] for status in counts))
