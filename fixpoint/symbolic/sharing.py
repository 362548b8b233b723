"""Stage 2 at its coarsest, for a program whose calls cannot all be told apart.

As in 0-CFA, the calls of one relation on one piece of program share their inputs and their results,
which are folded. Each is unfolded once, so this ends soon whatever the program does.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.folding import Folded, Place, integers_of
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.unfolding import Failures, Pending, Unfolder, Way
from rules.datalog.syntax import RuleSet
from rules.terms import Term
from rules.trampoline import Deep

_EVERYTHING = "the state"


class Sharing(Unfolder):
    def __init__(
        self, rules: RuleSet, externals: Mapping[str, External], program: Term, budget: Budget
    ) -> None:
        super().__init__(rules, externals, program, budget)
        self.folded[_EVERYTHING] = None
        self.folder.shared = integers_of(Place("every integer"))
        self._places: dict[Hashable, list[Place]] = {}
        self._unfolded: set[Hashable] = set()
        self._start = Path()

    def forget(self, path: Path) -> None:
        self._unfolded, self._start = set(), path

    def is_plain(self, call: Pending) -> bool:
        return self.rules.modes[call.site.relation].auxiliary

    def _excused(self, start: int) -> Failures:
        """None is, as the same body serves callers for which it must not fail."""
        return []

    def call(self, call: Pending, path: Path, tail: int | None) -> Deep[list[Way]]:
        site, mode = call.site, self.rules.modes[call.site.relation]
        if self.is_plain(call):
            return (yield self.body(site, path, 0, call.guards))  # type: ignore[no-any-return]
        term = None if mode.program is None else site.inputs[mode.program]
        key = site.relation, term if term in self.text else None
        if key not in self._places:
            self._places[key] = [Place("a value") for _ in range(mode.inputs + mode.outputs)]
        given, results = self._places[key][: mode.inputs], self._places[key][mode.inputs :]
        inputs: list[Any] = [*map(Folded, given)]
        for at, value in enumerate(site.inputs):
            if key[1] is not None and at == mode.program:
                inputs[at] = value
            else:
                self.folder.fold(value, given[at], path)
        if key not in self._unfolded:
            self._unfolded.add(key)
            # The body serves every caller, so it must not assume what this one does.
            start = Path(self._start)
            for way, values in (yield self.body(site._replace(inputs=(*inputs,)), start, 0)):
                for value, place in zip(values, results, strict=True):
                    self.folder.fold(value, place, way)
        return [(path, (*map(Folded, results),))]
