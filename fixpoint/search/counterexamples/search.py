"""Runs suspects against a claim. Where a suspect came from does not matter: the run decides."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.loading.language import Language
from fixpoint.search.counterexamples.shrinking import shrunk
from fixpoint.support.limits import Budget, LimitReached
from lattices.domain import Unsupported
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import Text, read_value, show

# The quota of a search, in steps of the concrete engine: a few seconds.
SEARCH_STEPS = 1_200_000
# Shrinking has a quota of its own, so that it never costs another counterexample. Each one that
# is found adds the steps of a few more runs.
SHRINKING_STEPS = 200_000
# What it costs to start a run, so that a quota bounds many short runs too.
RUN_COST = 300
# The label of a claim that has no parts, such as a triple.
WHOLE = "the claim"


@dataclass(frozen=True)
class Claim:
    """That no run of a term, from a state that it `admits`, has a result that is `broken`.

    `broken(state, result)` gives the labels of what the result refutes: assertions, or `WHOLE`.
    `names` are the variables that the claim's own state mentions, which shrinking leaves in.
    If it is `printable`, only a state that can be given to `run` as text will do.
    `numbers` are those that the claim holds results to; the search aims at them.
    """

    language: Language
    term: Term
    admits: Callable[[Any], bool]
    broken: Callable[[Any, Any], Iterable[Hashable]]
    names: Collection[str] = ()
    printable: bool = True
    numbers: Sequence[int] = ()


class Suspect(NamedTuple):
    """A start state, or its `Text`; an instance of the claim's term; and the steps it is worth."""

    state: Any
    term: Term | None = None
    steps: int | None = None


@dataclass(frozen=True)
class Counterexample:
    """A concrete triple whose state and term are among a claim's, and whose result refutes it."""

    state: Any
    term: Term
    result: Any


class QuotaSpent(LimitReached):
    """It ends a search, and is no limit of the job."""


class Search:
    """`wanted` holds the labels that are still open, and `found` those that were refuted.

    A language's own `suspects(search)` may use `term`, `wanted`, `spent`, `admits`, `samples` and
    `run`, and the analysis's abstract `result` in the domain `results`, which may both be None.
    """

    def __init__(
        self,
        claim: Claim,
        budget: Budget,
        wanted: Iterable[Hashable] = (WHOLE,),
        quota: int | None = None,
        samples: Callable[[], Iterator[Any]] = lambda: iter(()),
    ) -> None:
        self.claim, self.term, self.budget, self.samples = claim, claim.term, budget, samples
        self.wanted = set(wanted)
        self.found: dict[Hashable, Counterexample] = {}
        self.result: Any = None
        self.results: Any = None
        self.quota, self.steps = quota or SEARCH_STEPS, 0
        self.latest = Outcome("stuck")  # Of the last suspect that was run.
        self._shrinking = SHRINKING_STEPS

    @property
    def spent(self) -> float:
        """The share of the quota that is gone."""
        return self.steps / self.quota

    def admits(self, state: Any) -> bool:
        with suppress(InputError, Unsupported):
            return self.claim.admits(state)
        return False

    def broken(self, state: Any, results: Iterable[Any]) -> dict[Hashable, Any]:
        """Each wanted label that some result refutes, with the first such result."""
        found: dict[Hashable, Any] = {}
        for result in results:
            with suppress(Unsupported):
                for label in self.claim.broken(state, result):
                    if label in self.wanted:
                        found.setdefault(label, result)
        return found

    def run(self, state: Any, share: float = 1, steps: int | None = None) -> Outcome:
        """The term from a state, for at most some share of the quota and some steps."""
        if self.steps >= self.quota:
            raise QuotaSpent("the search for a counterexample")
        most = min(steps or self.quota, int(share * self.quota), self.quota - self.steps)
        outcome, taken = self._run(state, self.term, most)
        self.steps += taken
        return outcome

    def _run(self, state: Any, term: Term, steps: int) -> tuple[Outcome, int]:
        """Results that were found before the steps ran out are results all the same."""
        language, part = self.claim.language, self.budget.part(steps)
        self.budget.look()
        try:
            outcome = evaluate(language, language.hook(state, term), part)
        except InputError:  # A filter that fails on a made-up state must not hide the verdict.
            outcome = Outcome("stuck")
        if outcome.limit and outcome.limit.flag in ("--timeout", "--max-memory"):
            raise outcome.limit
        return outcome, part.steps + RUN_COST

    def pursue(self, source: Iterable[Any], share: float = 1) -> None:
        """Examine suspects until nothing is wanted, or that share of the quota is gone.

        A source gives states, their `Text`, or `Suspect`s, and may give None while it works. An
        iterator can be pursued again, and goes on where it was.
        """
        with suppress(QuotaSpent):
            for suspect in source if self.wanted and self.spent < share else ():
                if suspect is not None:
                    self.examine(suspect if type(suspect) is Suspect else Suspect(suspect))
                if not self.wanted or self.spent >= share:
                    return

    def examine(self, suspect: Suspect) -> None:
        """One suspect gets a run even if the quota is spent: it may be a solver's."""
        language, (state, term, steps) = self.claim.language, suspect
        term, steps = term or self.term, steps or max(self.quota - self.steps, self.quota // 2)
        if self.claim.printable or type(state) is Text:
            state = self._read(state if type(state) is Text else language.show(state))
        if state is _UNREADABLE or not self.admits(state):
            self.steps += RUN_COST
            return
        outcome, taken = self._run(state, term, steps)
        self.latest, self.steps = outcome, self.steps + taken
        for label, result in self.broken(state, outcome.results).items():
            found = Counterexample(state, term, result)
            self.found[label] = self._shrunk(found, label, taken, len(outcome.results))
            self.wanted.remove(label)

    def printed(self, value: Any) -> Any:
        """A value as plain data, or None. Where a language prints in its own way, ours is tried."""
        for spell in (self.claim.language.show, show):
            with suppress(InputError):
                return read_value(source_of(spell(value)))
        return None

    def _read(self, text: str) -> Any:
        try:
            return self.claim.language.state(str(text))
        except InputError:
            return _UNREADABLE

    def _shrunk(
        self, best: Counterexample, label: Hashable, steps: int, results: int
    ) -> Counterexample:
        """The state is shrunk as it is printed, so each smaller one is one that a user can type."""

        def refutes(data: Any) -> bool:
            nonlocal best, steps, results
            if self._shrinking <= 0:
                raise QuotaSpent("shrinking")
            text = show(data)
            self._shrinking -= RUN_COST + len(text)
            if (state := self._read(text)) is _UNREADABLE or not self.admits(state):
                return False
            outcome, taken = self._run(state, best.term, 2 * steps)
            self._shrinking -= taken
            broken = self.broken(state, outcome.results)
            # With more results the state would say less: something would be left to chance.
            if label not in broken or len(outcome.results) > results:
                return False
            best, results = Counterexample(state, best.term, broken[label]), len(outcome.results)
            return True

        with suppress(InputError, LimitReached):
            data = self.printed(best.state)
            self._shrinking = max(self._shrinking, 0) + 4 * (steps + len(show(data)))
            shrunk(data, refutes, self.claim.names)
        return best


_UNREADABLE = object()


def replay(claim: Claim, text: str, budget: Budget) -> Counterexample | None:
    """The shrunk counterexample, if the state with this text refutes `WHOLE`."""
    search = Search(claim, budget)
    search.examine(Suspect(Text(text)))
    return search.found.get(WHOLE)
