"""`fixpoint test`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

from fixpoint.api.test import DEFAULT_PROGRAMS, Interrupted, TestResult, test
from fixpoint.cli import options, terminal
from fixpoint.support.limits import DEFAULT_MEMORY
from fixpoint.testing.campaign import Bounds

_EXITS = {"passed": 0, "failed": 1, "untested": 1, "limit": 3}
_USUAL = Bounds()


def command(
    language: options.LanguageArgument,
    files: Annotated[
        list[str] | None,
        Argument(metavar="[FILE.tests]...", help="By default NAME.tests, beside the language."),
    ] = None,
    random: Annotated[
        int | None,
        Option(
            "--random",
            metavar="N",
            help=f"Run N random programs: by default {DEFAULT_PROGRAMS} if there is a property.",
        ),
    ] = None,
    seed: Annotated[int, Option("--seed", metavar="S", help="Chooses the random programs.")] = 0,
    against: Annotated[
        str | None,
        Option("--against", metavar="LANGUAGE", help="A language that must give the same results."),
    ] = None,
    properties: Annotated[
        list[str] | None,
        Option(
            "--property",
            metavar="P",
            help="CLAIM or CLAIM if CONDITION, such as 'not stuck' or 'deterministic'.",
        ),
    ] = None,
    states: Annotated[
        list[str] | None,
        Option("--state", metavar="S", help="Start random programs from the states given so."),
    ] = None,
    json: options.JsonOption = False,
    max_steps: Annotated[
        int | None,
        Option(metavar="N", help=f"Stop a run after N steps; by default {_USUAL.steps} if random."),
    ] = None,
    timeout: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help=f"For each test ({_USUAL.test.timeout:g}), and the search ({_USUAL.seconds:g}).",
        ),
    ] = None,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Test a language: expected results, coverage, and properties of random programs."""

    def report(result: TestResult) -> None:
        for warning in result.warnings:
            terminal.message(warning)
        terminal.result(result.to_json() if json else result)

    try:
        result = test(
            language,
            [options.given_program(file, None) for file in files or ()],
            random=random,
            seed=seed,
            against=against,
            properties=properties or (),
            states=states or (),
            limits=Bounds.given(max_steps, timeout, max_memory),
        )
    except Interrupted as stop:
        report(stop.result)
        raise
    report(result)
    raise Exit(_EXITS[result.status])
