"""Moded rules as units of Python.

A unit is a function `(x, k)` that returns the next task `(function, x, k)`, so nothing nests on
Python's stack. `x` holds the inputs of a call, or the answer that a call gave. `k` is the
continuation `(function, k, saved values)`, a plain tuple that may be resumed any number of times.

A cold unit serves every input. A hot unit is specialised to one piece of program: it decides
matches and folds filters on that piece, inlines the calls that do not recur, and loops on a tail
call to itself.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixpoint.engine.compiled.code import Unit
from fixpoint.engine.compiled.emitter import Emitter
from fixpoint.engine.externals import External
from rules.datalog.syntax import Mode, RuleSet


@dataclass(eq=False)
class CompiledRules:
    """Rules with their filters, and the cold units made so far, which all runs share."""

    rules: RuleSet
    filters: Mapping[str, External]
    _cold: dict[tuple[str, int | None, bool], Unit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.number = {name: n for n, name in enumerate([*self.rules.modes, *self.rules.externals])}

    def mode(self, relation: str) -> Mode:
        return self.rules.modes[relation]

    def cold(self, relation: str, rule: int | None, derive: bool) -> Unit:
        """The unit of a relation, or of one of its rules by index."""
        key = relation, rule, derive
        if key not in self._cold:
            self._cold[key] = Emitter(self, derive).unit(relation, rule=rule)
        return self._cold[key]

    def hot(
        self,
        relation: str,
        rule: int | None,
        inputs: Sequence[Any],
        derive: bool,
        forking: Collection[str],
    ) -> Unit:
        """The unit for the program among `inputs`. `forking` relations may take several rules."""
        return Emitter(self, derive, forking).unit(relation, rule, inputs)
