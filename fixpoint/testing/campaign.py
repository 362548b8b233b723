"""One call of `fixpoint test`: the tests that are written, then the random programs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec

from fixpoint.loading.language import Language
from fixpoint.support.limits import DEFAULT_STEPS, Budget, LimitReached, Limits
from fixpoint.testing.coverage import Coverage
from fixpoint.testing.expectations import Tester, TestVerdict
from fixpoint.testing.files import Tests
from fixpoint.testing.findings import Findings, Tally
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.properties import AGREES, PropertyReader
from fixpoint.testing.search import Search
from fixpoint.testing.trials import Rival, Runner
from rules.text.errors import InputError
from rules.text.files import source_of


@dataclass(frozen=True)
class Bounds:
    """Of each test, of each random run, and of the whole search, which is thousands of runs.

    Most random runs take under 100 steps, and those that take thousands mostly never end.
    """

    test: Limits = field(default_factory=Limits)
    steps: int = 5000
    seconds: float = 600

    @staticmethod
    def given(max_steps: int | None, timeout: float | None, max_memory: int) -> Bounds:
        """A limit that is given holds for all three."""
        usual = Bounds()
        test = Limits(
            usual.test.max_steps if max_steps is None else max_steps,
            usual.test.timeout if timeout is None else timeout,
            max_memory,
        )
        return Bounds(test, max_steps or usual.steps, timeout or usual.seconds)


@dataclass
class Campaign:
    """It is filled in as the work goes on, so that it can be reported after Ctrl-C.

    `programs` is the number of random ones. If there are `states`, they start from no other.
    """

    language: Language
    tests: Tests
    programs: int
    seed: int
    against: Language | None
    states: Sequence[str]
    bounds: Bounds
    verdicts: list[TestVerdict] = field(default_factory=list)
    findings: Findings | None = None
    is_finished: bool = False

    def __post_init__(self) -> None:
        self.coverage = Coverage(self.language)

    def run(self) -> None:
        expectations = self.tests.expectations
        tester = Tester(self.language, self.coverage, self.bounds.test)
        for number, expectation in enumerate(expectations, 1):
            progress = f"test {number:,} of {len(expectations):,}"
            self.verdicts.append(tester.verdict(expectation, progress))
        if self.programs or self.against or self.tests.properties:
            self.findings = findings = Findings()
            limits = replace(self.bounds.test, max_steps=DEFAULT_STEPS, timeout=self.bounds.seconds)
            try:
                with Budget(limits) as budget:
                    self._search(findings, budget)
            except LimitReached as limit:
                findings.limit = limit.with_traceback(None)
        self.is_finished = True

    def _search(self, findings: Findings, budget: Budget) -> None:
        if find_spec("hypothesis") is None:
            raise InputError(
                "random programs need Hypothesis: pip install 'skeletal-fixpoint[audit]'"
            )
        from fixpoint.testing.choices import endless
        from fixpoint.testing.materials import gather, grammar_terms, shared, subject_of

        budget.progress = "reading the language"
        written = [Sample(e.state, e.program.term) for e in self.tests.expectations]
        tokens = grammar_terms(self.language)
        subject = subject_of(self.language, [*tokens, *(sample.term for sample in written)])
        runner, rival = Runner(self.language, self.bounds.steps, budget, self.coverage), None
        if self.against:
            subject, names, findings.lacking = shared(subject, self.against)
            rival = Rival(Runner(self.against, self.bounds.steps, budget), names)
        reader = PropertyReader(subject, runner, self.tests.rules, rival is not None)
        properties = [entry.first(reader.read) for entry in self.tests.properties]
        if rival and not any(AGREES in each.text.split() for each in properties):
            properties.append(
                replace(reader.read(source_of(AGREES).at(0, len(AGREES))), place=None)
            )
        findings.tallies += map(Tally, properties)
        findings.questions += reader.questions
        draw = endless(self.seed)
        # A function that is a property by itself has a search of its own, on its arguments.
        groups = [(t.property.subject, [t]) for t in findings.tallies if t.property.subject]
        if (common := [t for t in findings.tallies if not t.property.subject]) or not groups:
            groups.insert(0, (subject, common))
        for own, tallies in groups:
            other, states = (rival, self.states) if own is subject else (None, ())
            materials = gather(own, runner, other, tokens, written, states, draw)
            findings.guessed |= materials.guessed
            breeder, shrinker = materials.breeder, materials.shrinker
            search = Search(breeder, shrinker, runner, other, self.coverage, tallies, findings)
            search.run(materials.written, self.programs)
