"""The filter lemmas: an abstract filter holds all that the concrete one gives, and is monotone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fixpoint.engine.externals import External, FilterError
from fixpoint.loading.abstraction import Abstraction, returned_none
from fixpoint.loading.language import Language
from fixpoint.testing.audit.laws import below
from fixpoint.testing.audit.terms import Terms
from fixpoint.testing.audit.trials import Law, Trial, Vacuous, Violation
from fixpoint.testing.purity import difference
from rules.keys import Keys
from rules.skeletons import FilterSignature
from rules.terms import same

SOUNDNESS = "soundness"
_MEMBERS = 4  # Concrete inputs for each abstract one.
_RESULTS = 20  # A concrete filter may have no end of results.

Row = Sequence[Any]


@dataclass(frozen=True)
class FilterLemmas:
    language: Language
    abstraction: Abstraction
    terms: Terms
    signature: FilterSignature

    def laws(self) -> dict[str, Law]:
        ordered = any(sort in self.abstraction.sorts for sort in self.signature.inputs)
        return {SOUNDNESS: self.soundness} | (
            {"monotonicity": self.monotonicity} if ordered else {}
        )

    def _sides(self, sorts: Sequence[str], *rows: Row) -> Iterator[Any]:
        """Each sort's domain, or None, with what the rows have there."""
        return zip(map(self.abstraction.sorts.get, sorts), *rows, strict=True)

    def inputs(self, trial: Trial) -> list[Any]:
        sorts = self.signature.inputs
        return [
            self.terms.sample(sort, trial) if d is None else trial.inhabited(d)
            for d, sort in self._sides(sorts, sorts)
        ]

    def _smaller(self, trial: Trial, inputs: Row) -> list[Any]:
        sides = self._sides(self.signature.inputs, inputs)
        return [a if d is None or trial.draw(0, 3) == 3 else below(trial, d, a) for d, a in sides]

    def apply(self, inputs: Row) -> Row | None:
        """The abstract outputs, or None for ⊥."""
        name, outputs = self.signature.name, self.signature.outputs
        external = External(f"{name}#", len(inputs), len(outputs), self.abstraction.filters[name])
        result = external.function(*inputs)
        try:
            if result is None and self.abstraction.refusal(self.signature) is not None:
                raise Violation(f"it {returned_none(self.signature)}")
            if not external.accepts(tuple(inputs), result, Keys()):
                return None
        except FilterError as error:
            raise Violation(error.message) from None
        row: Row = () if not outputs else (result,) if len(outputs) == 1 else result
        empty = any(d is not None and d.is_bottom(a) for d, a in self._sides(outputs, row))
        return None if empty else row

    def _note(self, trial: Trial, label: str, inputs: Row, *outputs: Row | None) -> None:
        """Remember a call, with its outputs once they are known."""

        def texts(sorts: Sequence[str], row: Row) -> str:
            return ", ".join(
                self.language.show(a, 400) if d is None or label == "concrete" else d.show(a)
                for d, a in self._sides(sorts, row)
            )

        def text() -> str:
            call = f"{self.signature.name}({texts(self.signature.inputs, inputs)})"
            for row in outputs:
                given = "bottom" if row is None else texts(self.signature.outputs, row)
                call += f" = {given}" if row is None or len(row) == 1 else f" = ({given})"
            return call

        trial.notes[label] = text

    def _call(self, trial: Trial, label: str, inputs: Row) -> Row | None:
        self._note(trial, label, inputs)
        outputs = self.apply(inputs)
        self._note(trial, label, inputs, outputs)
        return outputs

    def soundness(self, trial: Trial) -> None:
        inputs = self.inputs(trial)
        if trial.draw(0, 3) == 3:
            inputs = self._smaller(trial, inputs)
        excuse = "the concrete filter accepted no sample"
        runs: list[tuple[Row, Row]] = []
        concrete = self.language.filters[self.signature.name]
        twice = trial.draw(0, 3) == 0  # Calling again costs much, and few samples are enough.
        for _ in range(_MEMBERS):
            sides = self._sides(self.signature.inputs, inputs)
            values: Row = tuple(a if d is None else d.member(a, trial.draw) for d, a in sides)
            try:
                if (
                    twice
                    and not runs
                    and (impure := difference(concrete, (*values,), self.language.show))
                ):
                    trial.fail(impure)
                results = concrete.results(tuple(values))
                runs += [(values, result) for result in islice(results, _RESULTS)]
            except FilterError as error:
                # No run of a program need reach these inputs, and one that did would end here.
                cause = type(error.__cause__).__name__ if error.__cause__ else "an error"
                excuse = f"the concrete filter accepted no sample, and raised {cause}"
        if not runs:
            raise Vacuous(excuse)
        outputs = self._call(trial, "abstract", inputs)
        if (
            twice
            and (again := self.apply(inputs)) != outputs
            and not (self._is_below(again, outputs) and self._is_below(outputs, again))
        ):
            self._note(trial, "again", inputs, again)
            trial.fail("the abstract filter is not pure: the same inputs gave another result")
        for values, result in runs:
            self._note(trial, "concrete", values, result)
            if outputs is None:
                trial.fail("the abstract filter refuses what the concrete one accepts")
            for d, a, value in self._sides(self.signature.outputs, outputs, result):
                holds = same(a, value) if d is None else d.contains(a, value)
                trial.require(holds, "the abstract result does not hold the concrete one")

    def monotonicity(self, trial: Trial) -> None:
        larger = self.inputs(trial)
        smaller = self._smaller(trial, larger)
        if smaller == larger:
            raise Vacuous("no sampled input was strictly below another")
        low, high = self._call(trial, "smaller", smaller), self._call(trial, "larger", larger)
        trial.require(
            self._is_below(low, high), "smaller inputs give a result that is not below the other"
        )

    def _is_below(self, low: Row | None, high: Row | None) -> bool:
        if low is None or high is None:
            return low is None
        sides = self._sides(self.signature.outputs, low, high)
        return all(same(a, b) if d is None else d.leq(a, b) for d, a, b in sides)
