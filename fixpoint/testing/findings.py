"""What a random search has found so far."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from fixpoint.concrete.queries.questions import Question
from fixpoint.support.limits import LimitReached
from fixpoint.testing.properties import Property
from fixpoint.testing.trials import Trial
from rules.text.errors import InputError


@dataclass
class Failure:
    """The smallest program yet on which a property fails, or on which a filter gives an `error`.

    `number` counts the programs up to the one that was found, and is 0 if that was a test's.
    """

    trial: Trial
    number: int
    nodes: int
    nodes_found: int
    error: InputError | None = None


@dataclass
class Tally:
    """`judged` counts the programs that met the condition, and `limited` those whose run ended but
    on which the property itself reached a limit.
    """

    property: Property
    judged: int = 0
    limited: int = 0
    failure: Failure | None = None


@dataclass
class Findings:
    """`faults` has a failure for each filter that raised, and `endings` counts the random programs
    by the status of their run, or as "raised".

    `guessed` are the base terms of the sorts for which none was known, and `lacking` the
    constructors that the language of `--against` does not have.
    """

    tallies: list[Tally] = field(default_factory=list)
    faults: dict[str, Failure] = field(default_factory=dict)
    endings: Counter[str] = field(default_factory=Counter)
    guessed: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)  # They gather warnings.
    is_exhausted: bool = False  # Whether new programs ran out.
    latest: Trial | None = None  # If a filter hangs, this is the program that it hangs on.
    limit: LimitReached | None = None
