"""Bottom-up evaluation, in which each join reads only the facts that are new to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.support.limits import Budget
from rules.datalog.syntax import RuleSet


def answers(
    rules: RuleSet,
    filters: Mapping[str, External],
    relation: str,
    inputs: tuple[Any, ...],
    budget: Budget,
) -> Iterator[tuple[Any, ...]]:
    """The outputs of a moded relation on these inputs, each once, as they are derived."""
    evaluation = Evaluation(rules, filters, [relation], budget)
    asked = evaluation.ask(relation, inputs)
    found = evaluation.relations[relation].index(tuple(range(len(inputs))))
    rows = found[asked[0] if len(asked) == 1 else asked]
    given = 0
    while True:
        evaluation.run(until=rows)
        if given == len(rows):
            return
        for row in rows[given:]:
            yield evaluation.values.of(row[len(inputs) :])
        given = len(rows)
