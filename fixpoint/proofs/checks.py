"""What a program's semantics leaves out, such as overflow, asked of a variant that asserts it.

A language has such checks if its module defines, besides `VARIANTS` and its assertions,

CHECKS           for a variant that adds assertions, three phrases: see `Phrases`
check_of(label)  the variant that added an assertion, or None for one of the program's own
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fixpoint.concrete.running import evaluate
from fixpoint.loading.language import Program
from fixpoint.proofs.analysis import Analyser, Analysis, Method
from fixpoint.proofs.attempts import FIRST_SHARE, Settlement, attempts
from fixpoint.proofs.symbolic import SYMBOLIC
from fixpoint.search.counterexamples.search import SEARCH_STEPS
from fixpoint.support.limits import Budget, LimitReached
from rules.text.errors import InputError
from rules.text.places import Place

# The share of a search's quota that goes on a second counterexample, where there is one already.
SECOND_SEARCH = 0.25
# If the cheapest domain leaves more checks open, no other is tried. It would seldom clear them all,
# and so many large bounds can make it a hundred times slower than on the program itself.
FEW_DOUBTS = 6
# Nor is the reported domain tried again if the program itself took more steps than this: those
# bounds cost `symbolic` far less.
EASY = 1_000


class Phrases(NamedTuple):
    """What is said if all checks hold, of a place where one may not, and of runs that fail one."""

    holds: str
    may_fail: str
    failing_runs: str


@dataclass(frozen=True)
class Check:
    """`doubts` are the places that no certified result clears; None if nothing could be asked."""

    variant: str
    phrases: Phrases
    doubts: Sequence[Place | None] | None

    @property
    def proved(self) -> bool:
        return self.doubts is not None and not self.doubts


def checks(settlement: Settlement, state: Any, method: Method, budget: Budget) -> list[Check]:
    """It also gives the settlement counterexamples that pass the checks, or notes that it has none.

    The checks get at most two analyses, within their quotas, and no search.
    """
    program, found = settlement.program, []
    for name, words in program.language.module.get("CHECKS", {}).items():
        phrases = Phrases(*words)
        if name in program.language.variants:
            if not _own(program, name, settlement.places).keys() - settlement.proved:
                found.append(Check(name, phrases, ()))
        elif settlement.limit or (variant := _varied(program, name, state)) is None:
            found.append(Check(name, phrases, None))
        else:
            inquiry = _Inquiry(
                settlement, variant, state, replace(method, hints=None, brief=True), budget
            )
            doubts = _own(variant, name, inquiry.places)
            with suppress(LimitReached):
                inquiry.clear(doubts)
                inquiry.mend_counterexamples(phrases)
            found.append(Check(name, phrases, [*dict.fromkeys(doubts.values())]))
    return found


def _own(
    program: Program, variant: str, places: Mapping[Hashable, Place | None]
) -> dict[Hashable, Place | None]:
    module = program.language.module
    return {k: place for k, place in places.items() if module.call("check_of", k) == variant}


def _varied(program: Program, variant: str, state: Any) -> Program | None:
    """None where the term is not just what the language's `parse` makes of its source."""
    source, languages = program.source, (program.language, program.language.varied(variant))
    with suppress(InputError):
        if source is not None:
            same, varied = (
                Program(language, language.module.call("parse", source), source).apart(state)
                for language in languages
            )
            return varied if same.term == program.term else None
    return None


class _Inquiry:
    """The variant of a program that has been settled. It is analysed only when that is needed."""

    def __init__(
        self, settled: Settlement, variant: Program, state: Any, method: Method, budget: Budget
    ) -> None:
        self._settled, self._variant, self._budget = settled, variant, budget
        self.places = variant.language.module.call("assertions", variant.term)
        self._state, self._method = state, method
        self._analyses: dict[str, list[tuple[Analyser, Analysis]]] = {}

    def _analysed(self, domain: str | None) -> list[tuple[Analyser, Analysis]]:
        """The analysis in a domain, if that takes the program and ends within its quota."""
        if domain is not None and domain not in self._analyses:
            self._analyses[domain] = []
            with suppress(InputError):
                analyser = attempts(self._variant, self._state, domain, self._method)[0].begun()
                with self._budget.allowing(int(analyser.quota * FIRST_SHARE)):
                    self._analyses[domain] = [(analyser, analyser.analyse(self._budget))]
        return self._analyses.get(domain or "", [])

    @property
    def _reported(self) -> str | None:
        return self._settled.best.domain if self._settled.best else None

    def clear(self, doubts: dict[Hashable, Place | None]) -> None:
        """Take out the checks that the cheapest domain proves, or else a second one."""
        language = self._variant.language
        cheapest = min(language.domains, key=lambda d: language.abstraction(d).cost, default=None)
        second = self._reported if self._budget.steps <= EASY else SYMBOLIC
        # A program that only `symbolic` could settle is no easier for the cheapest with checks.
        first = SYMBOLIC if self._reported == SYMBOLIC else cheapest
        for domain in (first, second) if self._reported else ():
            if not doubts or (len(doubts) > FEW_DOUBTS and any(self._analyses.values())):
                return
            for _, analysis in self._analysed(domain):
                for label in analysis.proved([*doubts]):
                    del doubts[label]

    def _violates(self, program: Program, state: Any, label: Hashable) -> bool | None:
        """None if the run is too long to tell."""
        language = program.language
        call = language.hook(state, program.term)
        outcome = evaluate(language, call, self._budget.part(SEARCH_STEPS))
        if any(label in language.module.call("violated", end) for end in outcome.results):
            return True
        return None if outcome.limit else False

    def mend_counterexamples(self, phrases: Phrases) -> None:
        settled, variant = self._settled, self._variant
        unreal = {
            label: self.places[label]
            for label, run in settled.violations.items()
            if self._violates(variant, run.state, label) is False
        }
        settled.notes |= dict.fromkeys(
            unreal, f"only {phrases.failing_runs} were found to violate it"
        )
        for analyser, analysis in self._analysed(self._reported) if unreal else ():
            again = Settlement(variant, unreal)
            again.add(analyser, analysis, self._budget)
            again.search(analyser, self._budget, SECOND_SEARCH)
            settled.notes |= dict.fromkeys(again.proved, f"only {phrases.failing_runs} violate it")
            for label, run in again.violations.items():
                if self._violates(settled.program, run.state, label):
                    settled.violations[label] = run
                    del settled.notes[label]
