"""Runs a test, and compares what it gives with what was expected."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

from fixpoint.concrete.paths.stuck import StuckPath
from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.loading.language import Language
from fixpoint.support.limits import Budget, LimitReached, Limits
from fixpoint.testing.coverage import Coverage
from fixpoint.testing.files import Expectation, read_expected
from fixpoint.testing.results import Difference, Expected, differences, words
from fixpoint.testing.trials import stuck_path
from rules.text.errors import InputError
from rules.text.files import source_of

_DIFFERENCES = 8
# For what is done beside the run itself. No verdict depends on it.
_BRIEF_STEPS = 20_000


@dataclass(frozen=True)
class TestVerdict:
    """`missing` results and `lacking` endings were expected and not given; `extra` the reverse.

    `error` is a filter's. `stuck` is a path that gets stuck, whether that was expected or not.
    """

    expectation: Expectation
    status: Literal["passed", "failed", "limit"]
    outcome: Outcome | None = None
    missing: tuple[Expected, ...] = ()
    extra: tuple[Any, ...] = ()
    differences: tuple[Difference, ...] = ()
    lacking: tuple[str, ...] = ()
    stuck: StuckPath | None = None
    error: InputError | None = None


class Tester:
    def __init__(self, language: Language, coverage: Coverage, limits: Limits) -> None:
        self.language, self.coverage, self.limits = language, coverage, limits
        self.probed = coverage.probed(language)

    def verdict(self, expectation: Expectation, progress: str) -> TestVerdict:
        language, call = expectation.program.language, expectation.call
        with Budget(self.limits) as budget:
            budget.progress = progress
            try:
                outcome = evaluate(language, call, budget)
                stuck = None if outcome.limit else self._stuck(expectation, outcome)
            except LimitReached as limit:
                outcome, stuck = Outcome("limit", limit=limit), None
            except InputError as error:
                self._count(expectation, whole=False)
                return TestVerdict(expectation, "failed", error=error)
        self._count(expectation, whole=not outcome.limit)
        if outcome.limit:
            return TestVerdict(expectation, "limit", outcome)
        missing, extra = _unmatched(language, expectation.results, outcome.results)
        met = {outcome.status}
        if stuck and (expectation.results or len(expectation.endings) > 1):
            met.add("stuck")
        lacking = tuple(sorted(expectation.endings - met))
        if not (missing or extra or lacking):
            return TestVerdict(expectation, "passed", outcome, stuck=stuck)
        for expected in missing:
            if expected.unread and extra and all(_is_readable(expectation, r) for r in extra[:9]):
                raise expected.unread
        found: tuple[Difference, ...] = ()
        if len(missing) == len(extra) == 1:
            readings = (differences(language, value, extra[0]) for value in missing[0].values)
            lists = [tuple(islice((d for d in ds if d.path), _DIFFERENCES)) for ds in readings]
            found = min(filter(None, lists), key=len, default=())
        return TestVerdict(expectation, "failed", outcome, missing, extra, found, lacking, stuck)

    def _stuck(self, expectation: Expectation, outcome: Outcome) -> StuckPath | None:
        """Following every path is slow, so it is cut short unless the verdict depends on it."""
        language, call = expectation.program.language, expectation.call
        if "stuck" in expectation.endings and outcome.status != "stuck":
            return stuck_path(language, call, outcome, self.limits)
        with suppress(LimitReached):
            return stuck_path(language, call, outcome, replace(self.limits, max_steps=_BRIEF_STEPS))
        return None

    def _count(self, expectation: Expectation, whole: bool) -> None:
        """Run it again with probes. The verdict is that of the language as it is."""
        coverage, language = self.coverage, expectation.program.language
        if len(coverage.ran) == len(coverage.parts):
            return
        probed = self.probed if language is self.language else coverage.probed(language)
        with suppress(InputError):
            with Budget(replace(self.limits, max_steps=_BRIEF_STEPS)) as budget:
                is_cut = evaluate(probed, expectation.call, budget).limit
            if is_cut and whole:
                # The probes that it has met would only slow its loops.
                with Budget(Limits(timeout=self.limits.timeout)) as budget:
                    probed = coverage.probed(language, without=coverage.ran)
                    is_cut = evaluate(probed, expectation.call, budget).limit
            coverage.is_partial |= bool(is_cut)


def _unmatched(
    language: Language, expected: list[Expected], results: tuple[Any, ...]
) -> tuple[tuple[Expected, ...], tuple[Any, ...]]:
    width = 4 * max((len(e.text) for e in expected), default=0) + 9
    printed = [words(language.show(result, width)) for result in results]
    texts, written = set(printed), {words(e.text) for e in expected}
    missing = (e for e in expected if words(e.text) not in texts)
    extra = (r for r, text in zip(results, printed, strict=True) if text not in written)
    return (
        tuple(e for e in missing if not any(e.matches(language, r) for r in results)),
        tuple(r for r in extra if not any(e.matches(language, r) for e in expected)),
    )


def _is_readable(expectation: Expectation, result: Any) -> bool:
    """If results can be read, one that cannot is a slip in the file, and no failure of a test."""
    language = expectation.program.language
    text = language.show(result, 10_000)
    place = source_of(text).at(0, len(text))
    return not read_expected(language, expectation.call, place, text).unread
