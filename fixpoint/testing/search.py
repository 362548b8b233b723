"""Tests properties on random programs, and shrinks those on which they fail."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from fixpoint.support.limits import LimitReached
from fixpoint.testing.coverage import Coverage
from fixpoint.testing.findings import Failure, Findings, Tally
from fixpoint.testing.programs.breeding import Breeder
from fixpoint.testing.programs.shrinking import Shrinker
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.properties import Property
from fixpoint.testing.trials import Fault, Rival, Runner, Trial
from rules.text.errors import InputError, counted

# After so many draws in a row that give nothing new, the language is taken to have no more.
_REPEATS = 400


@dataclass
class Search:
    """Tests some properties of one subject. It writes into `findings`, which outlives a stop."""

    breeder: Breeder
    shrinker: Shrinker
    runner: Runner
    rival: Rival | None
    coverage: Coverage
    tallies: Sequence[Tally]
    findings: Findings

    def run(self, written: Iterable[Sample], programs: int) -> None:
        """First on the programs of the tests. It ends early once every property has failed."""
        first = self._trial(self.breeder.sample())
        for tally in self.tallies:
            tally.property.rehearse(first)
        seen = dict.fromkeys(written)
        for sample in seen:
            self._test(sample, 0)
        budget = self.runner.budget
        for number, sample in zip(range(1, programs + 1), self._new(set(seen)), strict=False):
            if self.tallies and all(tally.failure for tally in self.tallies):
                return
            budget.progress = f"{number:,} of {counted(programs, 'program')}"
            ending = self._test(sample, number)
            self.findings.endings[ending] += 1

    def _new(self, seen: set[Sample]) -> Iterator[Sample]:
        repeats = 0
        while repeats < _REPEATS:
            # Once the small programs are used up, larger ones are drawn.
            sample = self.breeder.sample(repeats // 5)
            repeats += 1
            if sample not in seen and self.shrinker.parts(sample.term):
                seen.add(sample)
                repeats = 0
                yield sample
        self.findings.is_exhausted = True

    def _trial(self, sample: Sample) -> Trial:
        self.runner.budget.spend()
        self.runner.trail.clear()
        self.findings.latest = Trial(sample, self.runner, self.rival)
        return self.findings.latest

    def _test(self, sample: Sample, number: int) -> str:
        """How its run ended."""
        trial = self._trial(sample)
        try:
            ending = trial.outcome.status
            tallies = [tally for tally in self.tallies if not tally.failure]
            verdicts = [(tally, self._judge(tally, trial)) for tally in tallies]
        except LimitReached:
            self.runner.budget.look()
            return "limit"
        except Fault as fault:
            if (culprit := _culprit(fault)) not in self.findings.faults:
                found = self.findings.faults[culprit] = self._found(trial, number, fault.error)
                self._shrink(found, partial(self._raises, culprit))
            return "raised"
        met = (verdict is not None for tally, verdict in verdicts if tally.property.condition)
        self.breeder.learn(sample, self.runner.trail, (ending == "ok", *met))
        self.breeder.aim(self.coverage.frontier())
        for tally, verdict in verdicts:
            tally.judged += verdict is not None
            if verdict is False:
                tally.failure = self._found(trial, number)
                self._shrink(tally.failure, partial(_refutes, tally.property))
        return ending

    def _judge(self, tally: Tally, trial: Trial) -> bool | None:
        try:
            return tally.property.judge(trial)
        except LimitReached:
            self.runner.budget.look()
            tally.limited += 1
            return None

    def _found(self, trial: Trial, number: int, error: InputError | None = None) -> Failure:
        nodes = self.shrinker.nodes(trial.sample.term)
        return Failure(trial, number, nodes, nodes, error)

    def _shrink(self, found: Failure, fails: Callable[[Trial], bool | InputError]) -> None:
        def still_fails(sample: Sample) -> bool:
            self.runner.budget.progress = f"shrinking a program of {counted(found.nodes, 'node')}"
            if failure := fails(trial := self._trial(sample)):
                found.trial, found.nodes = trial, self.shrinker.nodes(sample.term)
                found.error = failure if isinstance(failure, InputError) else None
            return bool(failure)

        self.shrinker.shrink(found.trial.sample, still_fails)

    def _raises(self, culprit: str, trial: Trial) -> bool | InputError:
        try:
            _ = trial.outcome
            for tally in self.tallies:
                tally.property.judge(trial)
        except Fault as fault:
            return _culprit(fault) == culprit and fault.error
        except LimitReached:
            pass
        return False


def _refutes(property: Property, trial: Trial) -> bool:
    try:
        return property.judge(trial) is False
    except (Fault, LimitReached):
        return False


def _culprit(fault: Fault) -> str:
    """Equal for the faults of one filter that have one kind of cause."""
    error = fault.error
    named = re.match(r"the filter (\S+?)\(", error.message)
    kind = re.search(r"\) raised (\w+)", error.message)
    return f"{named[1] if named else error.place} {kind[1] if kind else ''}"
