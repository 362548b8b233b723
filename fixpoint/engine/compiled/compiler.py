"""The rules of a language, ready to be written as Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixpoint.engine.compiled.code import Unit
from fixpoint.engine.compiled.shortcuts import Shortcut
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from rules.datalog.syntax import Mode, RuleSet


@dataclass(eq=False)
class CompiledRules:
    """Rules with their filters. All runs share the `cold` units that have been written so far.

    Generated code knows a relation or a filter by its `number`. `specialise` writes the shortcut
    for some calls of a relation within a budget, or raises.
    """

    rules: RuleSet
    filters: Mapping[str, External]
    specialise: Callable[[CompiledRules, str, Sequence[Any], Budget], Shortcut] | None = None
    cost: int = 1  # Roughly how long a call takes, where one of While's takes 1.
    cold: dict[tuple[str, int | None, bool], Unit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.number = {name: n for n, name in enumerate([*self.rules.modes, *self.rules.externals])}

    def mode(self, relation: str) -> Mode:
        return self.rules.modes[relation]
