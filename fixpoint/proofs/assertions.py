"""Verdicts on assertions, for any language whose module says what its assertions are.

assertions(term)     a mapping from each assertion's label to its place
violated(result)     the labels that a concrete result violates
may_violate(result)  the labels that some member of an abstract result may violate
suspects(search)     optional: start states that are worth a run; see `Search`
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from random import Random
from typing import Any, Literal

from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.loading.abstraction import Abstraction
from fixpoint.loading.language import Program
from fixpoint.support.limits import Budget, LimitReached
from lattices.domain import Unsupported
from rules.keys import distinct
from rules.text.errors import InputError
from rules.text.places import Place

SEARCH_SECONDS = 4.0
SAMPLES = 200


@dataclass(frozen=True)
class Verdict:
    """A violated assertion comes with a start state that shows it, and its text for `--state`."""

    place: Place | None
    verdict: Literal["proved", "violated", "unknown"]
    state: Any = None
    state_text: str | None = None

    @property
    def line(self) -> int | None:
        return self.place.line if self.place else None


class Search:
    """What a language's `suspects` may use. Nothing that it does is trusted.

    `wanted` holds the labels that are neither proved nor yet violated. `result` is the analysis's,
    in the domain `results`, or None. Once the search's time is spent, `run` raises `LimitReached`,
    which ends it.
    """

    def __init__(
        self,
        program: Program,
        abstraction: Abstraction,
        start: Any,
        result: Any,
        wanted: set[Any],
        budget: Budget,
    ) -> None:
        self.term, self.wanted = program.term, wanted
        self._language, self._start, self._budget = program.language, start, budget
        sort = program.language.semantics.sort_of(program.term.constructor)
        self._domain = abstraction.sorts[sort.input]
        self.result, self.results = result, abstraction.sorts[sort.output]
        self._began = budget.seconds
        # Half of what is left, so that the job ends with its verdicts and not at its limit.
        self._seconds = min(SEARCH_SECONDS, (budget.limits.timeout - self._began) / 2)

    @property
    def spent(self) -> float:
        """The share of the search's time that is gone."""
        return (self._budget.seconds - self._began) / self._seconds if self._seconds > 0 else 1

    def admits(self, state: Any) -> bool:
        """Whether a concrete state is one of those that were analysed."""
        return self._domain.contains(self._start, state)

    def samples(self) -> Iterator[Any]:
        """Some of the states that were analysed, the same ones every time."""
        draw = Random(0).randint
        for _ in range(0 if self._domain.is_bottom(self._start) else SAMPLES):
            yield self._domain.member(self._start, draw)

    def run(self, state: Any, share: float = 1, steps: int | None = None) -> Outcome:
        """The program from a state, for at most some share of the search's time and some steps."""
        if (left := 1 - self.spent) <= 0:
            raise LimitReached("the search for violations")
        limits = self._budget.limits
        limits = replace(
            limits,
            max_steps=min(steps or limits.max_steps, limits.max_steps),
            timeout=min(share, left) * self._seconds,
        )
        return evaluate(self._language, self._language.hook(state, self.term), Budget(limits))


def verdicts(
    program: Program, abstraction: Abstraction, start: Any, result: Any, budget: Budget
) -> tuple[Verdict, ...]:
    """One for each assertion. `result` is the certified abstract result from `start`, or None."""
    module = program.language.module
    places = module.call("assertions", program.term, default={})
    doubtful = set(places)
    if places and result is not None:
        doubtful &= set(module.call("may_violate", result, default=places))
    shown: dict[Any, tuple[Any, str]] = {}
    if doubtful:
        with suppress(LimitReached, Unsupported):
            search = Search(program, abstraction, start, result, set(doubtful), budget)
            for label, state, text in _violations(program, search):
                shown[label] = state, text
    return tuple(
        Verdict(place, "violated", *shown[label])
        if label in shown
        else Verdict(place, "unknown" if label in doubtful else "proved")
        for label, place in places.items()
    )


def _violations(program: Program, search: Search) -> Iterator[tuple[Any, Any, str]]:
    """Each suspect is replayed from its printed text, as a user would replay it."""
    language = program.language
    own = language.module.call("suspects", search)
    for suspect in distinct(chain([language.state()], search.samples()) if own is None else own):
        text = language.show(suspect)
        try:
            state = language.state(text)
        except InputError:
            continue
        if not search.admits(state):
            continue
        # One mere sample that runs for ever must not take all the time.
        for result in search.run(state, 1 / 8 if own is None else 1).results:
            for label in search.wanted & set(language.module.call("violated", result, default=())):
                search.wanted.remove(label)
                yield label, state, text
        if not search.wanted:
            return
