"""`test`: a language against expected results, properties and another language."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from fixpoint.loading.language import Language, frozen
from fixpoint.loading.loading import BUNDLED, LanguageLike, load_language
from fixpoint.proofs.entries import Entry
from fixpoint.proofs.outline import Outline
from fixpoint.reports.runs import place_json
from fixpoint.reports.tests import (
    FILTERS,
    Counterexample,
    counterexample,
    show_campaign,
    show_verdict,
    stuck_warning,
)
from fixpoint.support.limits import Limits
from fixpoint.testing.campaign import Bounds, Campaign
from fixpoint.testing.coverage import Part
from fixpoint.testing.files import SUFFIX, Tests, TestsLike, outline_of, read_tests
from rules.printers.html import preformatted
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import show, show_json
from rules.text.places import Place, Source

DEFAULT_PROGRAMS = 1000


@dataclass(frozen=True, repr=False, eq=False)
class TestResult:
    """True if everything passed. A test counts once, and so does a property."""

    __test__ = False  # pytest would collect it from any module that imports it.

    _campaign: Campaign

    @cached_property
    def _counts(self) -> Counter[str]:
        campaign = self._campaign
        counts = Counter[str](verdict.status for verdict in campaign.verdicts)
        if findings := campaign.findings:
            unfinished = findings.limit or not campaign.is_finished
            ended = findings.endings.total() - findings.endings["limit"]
            rows = [(tally.failure, tally.judged) for tally in findings.tallies]
            rows += [(failure, 1) for failure in findings.faults.values()]
            for failure, judged in rows or [(None, ended)]:
                passed = "passed" if judged else "untested"
                counts["failed" if failure else "limit" if unfinished else passed] += 1
        return counts

    @property
    def passed(self) -> int:
        return self._counts["passed"]

    @property
    def failed(self) -> int:
        return self._counts["failed"]

    @property
    def status(self) -> Literal["passed", "failed", "limit", "untested"]:
        """`untested` if nothing failed, but no program put some property to the test."""
        if self.failed:
            return "failed"
        if self._counts["limit"] or not self._campaign.is_finished:
            return "limit"
        return "untested" if self._counts["untested"] else "passed"

    @property
    def missed(self) -> tuple[Part, ...]:
        """The skeletons and branches that never ran, each with a `name` and a `place`."""
        return tuple(self._campaign.coverage.missed)

    @cached_property
    def counterexamples(self) -> tuple[Counterexample, ...]:
        """One for each property that failed, and one for each filter that raised."""
        if (findings := self._campaign.findings) is None:
            return ()
        failures = [(t.property.text, t.failure) for t in findings.tallies if t.failure]
        failures += [(FILTERS, failure) for failure in findings.faults.values()]
        return tuple(counterexample(*failure) for failure in failures)

    @property
    def counterexample(self) -> Counterexample | None:
        return next(iter(self.counterexamples), None)

    @property
    def programs(self) -> Mapping[str, int]:
        """How many random runs were "ok", "stuck", "diverges" or "limit", or "raised"."""
        findings = self._campaign.findings
        return dict(sorted(findings.endings.items())) if findings else {}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of stuck paths in tests that pass, and of likely mistakes in queries."""
        campaign = self._campaign
        asked = campaign.findings.questions if campaign.findings else ()
        texts = (str(warning) for question in asked for warning in question.warnings.values())
        return tuple(dict.fromkeys(filter(None, (*map(stuck_warning, campaign.verdicts), *texts))))

    @property
    def summary(self) -> str:
        counts = self._counts
        text = f"{self.passed:,} passed, {self.failed:,} failed"
        for key, what in (("untested", "untested"), ("limit", "unfinished")):
            text += f", {counts[key]:,} {what}" if counts[key] else ""
        return text

    def to_json(self) -> str:
        campaign = self._campaign
        examples = [asdict(example) for example in self.counterexamples]
        tallies = campaign.findings.tallies if campaign.findings else ()
        document = {
            "passed": self.passed,
            "failed": self.failed,
            "missed": [part.name for part in self.missed],
            "counterexample": examples[0] if examples else None,
            "status": self.status,
            "missed_places": [_place(part.place) for part in self.missed],
            "failures": [
                _place(v.expectation.place) | {"status": v.status, "message": show_verdict(v)}
                for v in campaign.verdicts
                if v.status != "passed"
            ],
            "counterexamples": examples,
            "properties": [
                {"property": t.property.text, "judged": t.judged, "failed": bool(t.failure)}
                for t in tallies
            ],
            "programs": self.programs,
            "warnings": self.warnings,
            "seed": campaign.seed,
        }
        if campaign.findings and campaign.findings.limit:
            document["limit"] = str(campaign.findings.limit)
        return show_json(document)

    def __bool__(self) -> bool:
        return self.status == "passed"

    def __str__(self) -> str:
        return show_campaign(self._campaign, self.summary)

    def __repr__(self) -> str:
        return f"<TestResult: {self.summary}>"

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def _place(place: Place | None) -> dict[str, Any]:
    return {"file": place.source.name} | place_json(place) if place else {}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been found by then."""

    def __init__(self, result: TestResult) -> None:
        super().__init__()
        self.result = result


def test(
    language: LanguageLike,
    tests: TestsLike | Iterable[TestsLike] = (),
    *,
    random: int | None = None,
    seed: int = 0,
    against: LanguageLike | None = None,
    properties: str | Iterable[str] = (),
    states: Iterable[Any] = (),
    limits: Limits | Bounds | None = None,
) -> TestResult:
    """Test a language: on `tests`, each a path or the text of a `.tests` file, and on `random`
    programs, which need Hypothesis. Without `tests`, those of NAME.tests beside it are taken.

    `random` is 1,000 if there is a property or a language to test `against`, and otherwise 0.
    `properties` are written as after `property` in a file. Random programs start from `states`,
    if any are given. `limits` holds for each test, each random run and the whole search; a part
    of it that is left at its default keeps the default of each.
    """
    if random is not None and random < 0:
        raise InputError(f"--random must be 0 or more, not {random}")
    loaded, outlines = _inputs(language, _listed(tests))
    found = Tests()
    for outline in outlines:
        read_tests(outline, loaded, found)
    for text in _listed(properties):
        place = source_of(text.strip(), "--property").whole
        found.properties.append(Entry("property", place, (place,)))
    if random is None:
        random = DEFAULT_PROGRAMS if found.properties or against else 0
    if not (random or found.expectations):
        raise InputError(f"nothing to test: give a {SUFFIX} file, or --random N")
    other = load_language(against) if against else None
    texts = [s if isinstance(s, str) else show(frozen(s)) for s in _listed(states)]
    campaign = Campaign(loaded, found, random, seed, other, texts, _bounds(limits))
    try:
        campaign.run()
    except KeyboardInterrupt:
        raise Interrupted(TestResult(campaign)) from None
    return TestResult(campaign)


test.__test__ = False  # type: ignore[attr-defined]


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike | Source | Mapping) else [*given]


def _inputs(language: LanguageLike, files: list[TestsLike]) -> tuple[Language, list[Outline]]:
    """A test file may stand first, if it names an installed language."""
    if not isinstance(language, Language) and os.fspath(language).endswith(SUFFIX):
        first = outline_of(Path(language))
        if first.header("language") not in BUNDLED:
            raise InputError(
                f"give the language before its tests: fixpoint test LANGUAGE {language}"
            )
        return first.language(), [first, *map(outline_of, files)]
    loaded = load_language(language)
    if not files and loaded.path and (beside := loaded.path.with_suffix(SUFFIX)).is_file():
        files = [beside]
    return loaded, [*map(outline_of, files)]


def _bounds(limits: Limits | Bounds | None) -> Bounds:
    if not isinstance(limits, Limits):
        return limits or Bounds()
    usual = Limits()
    return Bounds.given(
        None if limits.max_steps == usual.max_steps else limits.max_steps,
        None if limits.timeout == usual.timeout else limits.timeout,
        limits.max_memory,
    )
