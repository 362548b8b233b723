"""A query's answers, and on request why each holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.concrete.queries.database import Database
from fixpoint.concrete.queries.library import Library
from fixpoint.concrete.queries.reasons import Explainer, Reason
from fixpoint.concrete.queries.supplying import supply_for
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.reader import GOAL
from rules.datalog.strata import atoms
from rules.datalog.syntax import Rule
from rules.patterns import variables

# An endless relation gives millions of answers before the time is up, and nobody waits for those.
MAX_INCOMPLETE = 10_000


@dataclass(frozen=True)
class Solution:
    """With a `limit` there may be more rows; those that are here hold."""

    variables: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    reasons: list[list[Reason]] | None = None
    limit: LimitReached | None = None


def solve(database: Database, rules: Sequence[Rule], budget: Budget, why: bool) -> Solution:
    """Answer the goal, which is the last rule."""
    names = tuple(variables(*rules[-1].head.args))
    linked, supply = database.link(rules), None
    if isinstance(database, Library) and not why:
        try:
            supply = supply_for(database, linked, budget)
        except LimitReached as reached:
            return Solution(names, [], None, reached.with_traceback(None))
    linked = supply.rules if supply else linked
    evaluation = Evaluation(linked, database.externals, [GOAL], budget, "first" if why else None)
    rows, limit = evaluation.relations[GOAL].rows, None
    used = {atom.relation for step in evaluation.steps for atom in atoms(step.origin)}
    try:
        for relation, facts in database.facts.items():
            if relation in used:
                evaluation.add(relation, facts())
        if supply:
            supply.attach(evaluation)
        # A goal without variables has one answer at most.
        evaluation.run(until=() if names else rows)
    except LimitReached as reached:
        rows, limit = rows[:MAX_INCOMPLETE], reached.with_traceback(None)
    finally:
        evaluation.close()
        if supply:
            supply.close()
    reasons = Explainer(database, evaluation).explain(rows) if why else None
    return Solution(names, evaluation.values.of_all(rows), reasons, limit)
