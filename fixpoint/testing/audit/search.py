"""Hypothesis drives the laws: it draws their samples, and shrinks those that fail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from random import Random

import hypothesis
from hypothesis import Phase, strategies
from hypothesis.errors import Flaky

from fixpoint.support.limits import Budget, LimitReached
from fixpoint.testing.audit.trials import Check, Law, Trial, Vacuous, Violation
from fixpoint.testing.choices import reader, settings
from lattices.domain import Unsupported

# A sample is one draw of bytes where it can be. A draw costs more than most laws do, and of
# samples with several draws, two in three are variations on an earlier one.
_LARGEST_DRAW = 256
_REHEARSALS = 12
# Left to itself, Hypothesis may shrink for minutes.
_SHRINKS = 600
# A law whose premises no sample met gets so many times more samples.
_PERSISTENCE = 4


class _Stop(BaseException):
    """Ends Hypothesis, which would take an `Exception` for a failure. It may carry a limit."""


class _Broken(Exception):
    """Tells Hypothesis that a sample is one to shrink."""


def search(
    blank: Check, laws: Mapping[str, Law], examples: int, seed: int, budget: Budget
) -> list[Check]:
    """A check like `blank` for each law. The laws share their samples."""
    checks: dict[str, Check] = {}
    for samples in (examples, examples * _PERSISTENCE):
        open_laws = [
            name for name in laws if name not in checks or checks[name].status == "untested"
        ]
        while open_laws:
            found = _Round(blank, {name: laws[name] for name in open_laws}, budget)
            found.run(samples, seed)
            for check in [found.failure] if found.failure else [*map(found.passed, open_laws)]:
                checks[check.law] = check
                open_laws.remove(check.law)
    return [checks[name] for name in laws]


class _Round:
    """One run of Hypothesis. It ends with the first law that fails."""

    def __init__(self, blank: Check, laws: Mapping[str, Law], budget: Budget) -> None:
        self.blank, self.laws, self.budget = blank, laws, budget
        self.cases: Counter[str] = Counter()
        self.excuses: dict[str, Counter[str]] = {name: Counter() for name in laws}
        self.failure: Check | None = None
        self.shrinks = 0

    def appetite(self, seed: int) -> int:
        """How many bytes the laws use at most, in a few rehearsals."""
        random, most = Random(seed), 1
        rehearsal = _Round(self.blank, self.laws, self.budget)
        for name in islice(cycle(self.laws), max(_REHEARSALS, len(self.laws))):
            tape = bytearray()
            with suppress(_Broken):
                rehearsal.attempt(name, Trial(reader(tape, lambda: random.randbytes(4))))
            most = max(most, len(tape))
        return most

    def run(self, examples: int, seed: int) -> None:
        size = min(self.appetite(seed) + 8, _LARGEST_DRAW)
        chunks = strategies.binary(min_size=size, max_size=size)

        @hypothesis.seed(seed)
        @settings(examples, Phase.generate, Phase.shrink)
        @hypothesis.given(strategies.data())
        def test(data: strategies.DataObject) -> None:
            self.shrinks += self.failure is not None
            if self.shrinks > _SHRINKS:
                raise _Stop
            tape = bytearray()
            try:
                for name in self.laws:
                    self.attempt(name, Trial(reader(tape, lambda: data.draw(chunks))))
            except (LimitReached, MemoryError) as limit:
                raise _Stop(limit) from None

        try:
            # The last failure that Hypothesis runs is the smallest.
            with suppress(_Broken):
                test()
        except _Stop as stop:
            if stop.args:
                raise stop.args[0] from None
        except Flaky:
            self.budget.look()
            reason = "the same sample gave different outcomes: filters and domains must be pure"
            law = next(iter(self.laws))
            self.failure = self.failure or replace(
                self.blank, law=law, status="failed", reason=reason
            )

    def attempt(self, name: str, trial: Trial) -> None:
        self.budget.spend()
        try:
            self.laws[name](trial)
        except (Vacuous, Unsupported) as excuse:
            self.excuses[name][str(excuse)] += 1
        except (LimitReached, MemoryError):
            raise
        except Exception as error:
            own = isinstance(error, Violation)
            self.failure = replace(
                self.blank,
                law=name,
                status="failed",
                cases=self.cases[name] + 1,
                reason=str(error) if own else f"raised {type(error).__name__}: {error}",
                counterexample=tuple((label, _text(show)) for label, show in trial.notes.items()),
            )
            raise _Broken from None
        else:
            self.cases[name] += self.failure is None

    def passed(self, name: str) -> Check:
        if self.cases[name]:
            return replace(self.blank, law=name, status="tested", cases=self.cases[name])
        return replace(self.blank, law=name, reason=self.excuses[name].most_common(1)[0][0])


def _text(show: Callable[[], str]) -> str:
    try:
        return str(show())
    except LimitReached:
        raise
    except Exception as error:
        return f"<cannot be shown: {type(error).__name__}: {error}>"
