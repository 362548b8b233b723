"""Why each answer holds: a derivation, in the names that the user wrote."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from fixpoint.concrete.queries.database import Database, own
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.engine.seminaive.provenance import Fact, fact_of, premises
from fixpoint.engine.seminaive.values import Row
from rules.datalog.magic import MagicRule
from rules.datalog.reader import GOAL
from rules.datalog.syntax import MADE, Aggregate, Atom
from rules.patterns import WILDCARD
from rules.text.places import Place


@dataclass(frozen=True, eq=False, repr=False)
class Reason:
    """A fact, and the facts that a rule derived it from. Reasons are shared, and never cyclic.

    `rule` is the name of a skeleton or a definition, and `place` that of a user's rule. An
    aggregate, with its result, and a negated conjunction are `quoted`: `relation` is their text.
    """

    relation: str
    args: tuple[Any, ...]
    negated: bool = False
    rule: str = ""
    place: Place | None = None
    premises: list[Reason] = field(default_factory=list)
    quoted: bool = False


class Explainer:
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

    def shown(self, atom: Atom, step: MagicRule) -> bool:
        """All that a user's rule mentions; of a language's rules, the triples."""
        if id(step.origin) not in self.ours:
            return atom.needs_all or self.name_of(atom.relation) is not None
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
        if atom.needs_all and self.name_of(relation) is None and atom.place:
            result = self.values.of(row[-1:]) if isinstance(atom, Aggregate) else ()
            return Reason(" ".join(atom.place.text.split()), result, quoted=True)
        name = self.name_of(relation) or relation
        # The part of a relation that the runs demand has the reasons of the relation itself.
        inner = self.database.visible.get(name, relation)
        if self.database.finite.get(inner) == relation:
            fact = inner, row
        key = fact, atom.negated
        if key not in self.reasons:
            args = tuple(WILDCARD if n is None else self.values.value[n] for n in row)
            _, columns = self.database.originals.get(relation, (name, range(len(args))))
            args = tuple(args[columns.index(column)] for column in range(len(args)))
            opaque = atom.negated or (fact[0].startswith(MADE) and fact[0] != own("result"))
            firing = None if opaque else self.firings.get(fact)
            # The rule that gives a function its facts has no place, and says nothing.
            if firing is None or (
                relation in self.database.originals and not firing[0].origin.place
            ):
                self.reasons[key] = Reason(name, args, atom.negated)
            else:
                rule = firing[0].origin
                place = None if id(rule) in self.ours else rule.place
                self.reasons[key] = Reason(name, args, False, rule.name, place)
                self.open.append((self.reasons[key], fact))
        return self.reasons[key]
