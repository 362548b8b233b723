"""A query's answers, and on request why each holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from fixpoint.concrete.queries.database import Database, own
from fixpoint.concrete.queries.library import Library
from fixpoint.concrete.queries.supplying import supply_for
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.engine.seminaive.provenance import Fact, fact_of, premises
from fixpoint.engine.seminaive.values import Row
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.magic import Step
from rules.datalog.reader import GOAL
from rules.datalog.safety import MADE
from rules.datalog.strata import atoms
from rules.datalog.syntax import Atom, Rule
from rules.patterns import WILDCARD, variables
from rules.text.places import Place

# An endless relation gives millions of answers before the time is up, and nobody waits for those.
MAX_INCOMPLETE = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Reason:
    """A fact, and the facts that a rule derived it from. Reasons are shared, and never cyclic.

    `rule` is the name of a skeleton or a definition, and `place` that of a user's rule.
    """

    relation: str
    args: tuple[Any, ...]
    negated: bool = False
    rule: str = ""
    place: Place | None = None
    premises: list[Reason] = field(default_factory=list)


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
        if supply:
            supply.close()
    reasons = _Explainer(database, evaluation).explain(rows) if why else None
    return Solution(names, evaluation.values.of_all(rows), reasons, limit)


class _Explainer:
    def __init__(self, database: Database, evaluation: Evaluation) -> None:
        self.database = database
        self.values = evaluation.values
        self.firings = {fact_of(firing): firing for firing in evaluation.log or ()}
        self.name_of = cache(database.name_of)
        self.ours = {id(rule) for rule in database.rules}
        self.reasons: dict[tuple[Fact, bool], Reason] = {}
        self.open: list[tuple[Reason, Fact]] = []

    def explain(self, rows: Sequence[Row]) -> list[list[Reason]]:
        roots = [self.below((GOAL, row)) for row in rows]
        while self.open:
            reason, fact = self.open.pop()
            reason.premises.extend(self.below(fact))
        return roots

    def shown(self, atom: Atom, step: Step) -> bool:
        """All that a user's rule mentions; of a language's rules, the triples."""
        if id(step.origin) not in self.ours:
            return self.name_of(atom.relation) is not None
        mode = self.database.modes.get(atom.relation)
        return mode is not None and not mode.auxiliary and MADE not in atom.relation

    def below(self, fact: Fact) -> list[Reason]:
        if fact not in self.firings:
            return []
        return [
            self.reason(*read) for read in premises(self.firings[fact], self.firings, self.shown)
        ]

    def reason(self, atom: Atom, fact: Fact) -> Reason:
        relation, row = fact
        name = self.name_of(relation) or relation
        # The part of a relation that the runs demand has the reasons of the relation itself.
        inner = self.database.visible.get(name, relation)
        if self.database.finite.get(inner) == relation:
            fact = inner, row
        key = fact, atom.negated
        if key not in self.reasons:
            args = tuple(WILDCARD if n is None else self.values.value[n] for n in row)
            opaque = atom.negated or (MADE in fact[0] and fact[0] != own("result"))
            firing = None if opaque else self.firings.get(fact)
            if firing is None:
                self.reasons[key] = Reason(name, args, atom.negated)
            else:
                rule = firing[0].origin
                place = None if id(rule) in self.ours else rule.place
                self.reasons[key] = Reason(name, args, False, rule.name, place)
                self.open.append((self.reasons[key], fact))
        return self.reasons[key]
