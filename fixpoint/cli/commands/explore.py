"""`fixpoint explore`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit, Option

from fixpoint.api.explore import EXPLORE_STEPS, explore
from fixpoint.cli import options, terminal
from fixpoint.reports.explorations.tables import ROUNDS, ROWS
from fixpoint.support.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, LimitReached, Limits


def command(
    subject: Annotated[
        str | None, Argument(metavar="PROGRAM|FILE.proof", help="A file, or - for standard input.")
    ] = None,
    text: options.TextOption = None,
    language: options.LanguageOption = None,
    state: Annotated[
        str | None,
        Option(metavar="S", help="The start state. An abstract or symbolic one implies --analyze."),
    ] = None,
    analyze: Annotated[
        bool, Option("--analyze", help="Show the solver's steps, or the symbolic guesses.")
    ] = False,
    domain: options.DomainOption = None,
    integers: options.IntegersOption = None,
    exact: Annotated[
        bool, Option("--exact", help="Take a proof's triples as written, and fill in none.")
    ] = False,
    no_split: Annotated[
        bool, Option("--no-split", help="Prove or analyse without state splitting.")
    ] = False,
    html: Annotated[
        str | None, Option(metavar="OUT.html", help="Also write a page that steps through it.")
    ] = None,
    rounds: Annotated[
        int, Option(metavar="N", min=0, help="Print at most N rounds, from both ends.")
    ] = ROUNDS,
    rows: Annotated[int, Option(metavar="N", min=0, help="Print N rows of a round.")] = ROWS,
    json: options.JsonOption = False,
    max_steps: options.MaxStepsOption = EXPLORE_STEPS,
    timeout: options.TimeoutOption = DEFAULT_TIMEOUT,
    max_memory: options.MaxMemoryOption = DEFAULT_MEMORY,
) -> None:
    """Show the fixpoint of a run, a proof or an analysis, round by round."""
    try:
        result = explore(
            options.given_program(subject, text),
            language=language,
            state=state,
            analyze=analyze,
            domain=domain,
            exact=exact,
            split=not no_split,
            html=html,
            integers=integers,
            limits=Limits(max_steps, timeout, max_memory),
        )
    except LimitReached as limit:
        if json:
            nothing = {"rounds": [], "status": "limit", "complete": False}
            terminal.result_json(nothing | {"message": f"limit: {limit}"})
        raise
    terminal.result(result.to_json() if json else result.text(rounds, rows))
    if result.explanation:
        terminal.message(result.explanation)
    raise Exit({"ok": 0, "proved": 0, "limit": 3}.get(result.status, 1))
