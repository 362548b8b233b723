"""One random program, and what is known of its runs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fixpoint.concrete.paths.stuck import StuckPath, stuck_paths
from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget, Limits
from fixpoint.testing.coverage import Coverage, Event
from fixpoint.testing.guards import guarded
from fixpoint.testing.programs.subjects import Sample
from rules.skel import questions
from rules.terms import Term
from rules.text.errors import InputError


class Fault(Exception):
    """A filter raised, or broke its contract."""

    def __init__(self, error: InputError) -> None:
        super().__init__(error)
        self.error = error


def stuck_path(
    language: Language, call: Call, outcome: Outcome, limits: Limits
) -> StuckPath | None:
    """A path of a run that gets stuck, whatever the others do. Raises if a limit leaves it open."""
    if outcome.status != "stuck" and outcome.dead_ends is False:
        return None
    found = stuck_paths(language, call, Budget(limits))
    if found.limit and not found.count:
        raise found.limit
    return found.furthest


class Runner:
    """Runs samples in a language, each within `steps`. `budget` is that of the whole search."""

    def __init__(
        self, language: Language, steps: int, budget: Budget, coverage: Coverage | None = None
    ) -> None:
        self.language, self.budget, self.coverage = language, budget, coverage
        self.limits = replace(budget.limits, max_steps=steps)
        # Queries and the search for stuck paths count each literal, of which a step has many.
        self.fine_limits = replace(budget.limits, max_steps=10 * steps)
        self.guarded = guarded(language)
        self.trail: list[Event] = []  # What the probes have seen of the latest trial.
        self.observed = self.observe(language)
        self._states: dict[str | None, Any] = {}

    def observe(self, extended: Language) -> Language:
        """The language, or one that adds rules to it, made as safe and as watched."""
        safe = guarded(extended)
        return self.coverage.probed(safe, trail=self.trail) if self.coverage else safe

    def call(self, sample: Sample) -> Call:
        """Raises `InputError` if the language does not take the state."""
        language, state = self.language, sample.state
        term = language.apart(sample.term, state)
        if state in self._states:
            return language.hook(self._states[state], term)
        call = language.call(term, state)
        if questions.is_value(term) and (sides := language.split(*call)):
            self._states[state] = sides[0]
        return call

    def run(self, call: Call, language: Language | None = None) -> Outcome:
        """Raises `Fault`, or `LimitReached` for a run that is not to be judged."""
        try:
            outcome = evaluate(language or self.observed, call, Budget(self.limits))
        except InputError as error:
            raise Fault(error) from None
        if outcome.limit:
            raise outcome.limit
        return outcome


@dataclass(frozen=True)
class Rival:
    """The language of `--against`. `names` gives its spelling of each constructor."""

    runner: Runner
    names: dict[str, str]

    def translated(self, term: Term) -> Term:
        done: dict[int, Term] = {}
        for part in term.bottom_up():
            args = tuple(done[id(arg)] if type(arg) is Term else arg for arg in part.args)
            name = self.names.get(part.constructor, part.constructor)
            done[id(part)] = Term(name, args, part.place)
        return done[id(term)]


@dataclass
class Trial:
    """Its properties raise as `Runner.run` does."""

    sample: Sample
    runner: Runner
    rival: Rival | None = None

    @cached_property
    def call(self) -> Call:
        return self.runner.call(self.sample)

    @cached_property
    def outcome(self) -> Outcome:
        return self.runner.run(self.call)

    @cached_property
    def rival_outcome(self) -> Outcome:
        assert self.rival
        runner, (state, term) = self.rival.runner, self.sample
        return runner.run(runner.call(Sample(state, self.rival.translated(term))))

    @cached_property
    def stuck_path(self) -> StuckPath | None:
        runner = self.runner
        try:
            return stuck_path(runner.guarded, self.call, self.outcome, runner.fine_limits)
        except InputError as error:
            raise Fault(error) from None
