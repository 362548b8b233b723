"""Runs a test, and compares what it gives with what was expected."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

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
# A longer run is counted again without the probes that it has met, which would slow its loops.
_PROBED_STEPS = 20_000


@dataclass(frozen=True)
class Verdict:
    """`missing` were expected and not given, and `extra` the reverse. `error` is a filter's."""

    expectation: Expectation
    status: Literal["passed", "failed", "limit"]
    outcome: Outcome | None = None
    missing: tuple[Expected, ...] = ()
    extra: tuple[Any, ...] = ()
    differences: tuple[Difference, ...] = ()
    lacks_ending: bool = False
    error: InputError | None = None


class Tester:
    def __init__(self, language: Language, coverage: Coverage, limits: Limits) -> None:
        self.language, self.coverage, self.limits = language, coverage, limits
        self.probed = coverage.probed(language)

    def verdict(self, expectation: Expectation, progress: str) -> Verdict:
        language, call = expectation.program.language, expectation.call
        with Budget(self.limits) as budget:
            budget.progress = progress
            try:
                outcome = evaluate(language, call, budget)
                is_stuck = outcome.status == "stuck"
                if expectation.ending == "stuck" and outcome.status in ("ok", "diverges"):
                    is_stuck = stuck_path(language, call, budget) is not None
            except LimitReached as limit:
                outcome, is_stuck = Outcome("limit", limit=limit), False
            except InputError as error:
                self._count(expectation, whole=False)
                return Verdict(expectation, "failed", error=error)
        self._count(expectation, whole=not outcome.limit)
        if outcome.limit:
            return Verdict(expectation, "limit", outcome)
        missing, extra = _unmatched(language, expectation.results, outcome.results)
        ended = is_stuck if expectation.ending == "stuck" else outcome.status == "diverges"
        lacks_ending = bool(expectation.ending) and not ended
        if not (missing or extra or lacks_ending):
            return Verdict(expectation, "passed", outcome)
        for expected in missing:
            if expected.unread and extra and all(_is_readable(expectation, r) for r in extra[:9]):
                raise expected.unread
        found: tuple[Difference, ...] = ()
        if len(missing) == len(extra) == 1:
            readings = (differences(language, value, extra[0]) for value in missing[0].values)
            lists = [tuple(islice((d for d in ds if d.path), _DIFFERENCES)) for ds in readings]
            found = min(filter(None, lists), key=len, default=())
        return Verdict(expectation, "failed", outcome, missing, extra, found, lacks_ending)

    def _count(self, expectation: Expectation, whole: bool) -> None:
        """Run it again with probes. The verdict is that of the language as it is."""
        coverage, language = self.coverage, expectation.program.language
        if len(coverage.ran) == len(coverage.parts):
            return
        probed = self.probed if language is self.language else coverage.probed(language)
        with suppress(InputError):
            with Budget(replace(self.limits, max_steps=_PROBED_STEPS)) as budget:
                is_cut = evaluate(probed, expectation.call, budget).limit
            if is_cut and whole:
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
