"""The fixpoint loop. Whenever it stops, every fact that it has derived is true."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence, Sized
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Any, Literal

from fixpoint.engine.externals import External
from fixpoint.engine.seminaive.joins import compile_join
from fixpoint.engine.seminaive.relation import Join, Relation
from fixpoint.engine.seminaive.store import Store
from fixpoint.engine.seminaive.values import Row
from fixpoint.support.limits import Budget, rare_collections
from rules.datalog.magic import UNIT, MagicRule, demand, magic_sets
from rules.datalog.syntax import Atom, RuleSet
from rules.patterns import instantiate


class Evaluation(Store):
    """The least model of some rules, as far as `goals` and `ask` demand it."""

    def __init__(
        self,
        rules: RuleSet,
        filters: Mapping[str, External],
        goals: Sequence[str],
        budget: Budget,
        provenance: Literal["first", "every"] | None = None,
    ) -> None:
        super().__init__(filters, budget, provenance)
        self._delayed: list[tuple[int, int, Join, list[Row]]] = []
        self._tickets = count()
        # A step sleeps on an empty relation of its body, so most of a language is never compiled.
        self._sleeping: dict[Relation, list[MagicRule]] = defaultdict(list)
        self.add(UNIT.relation, [()])
        self.steps = magic_sets(rules, goals)
        facts: dict[str, list[list[Any]]] = defaultdict(list)
        for step in self.steps:
            if step.body:
                self._wake(step)
            else:
                facts[step.head.relation].append([instantiate(arg, {}) for arg in step.head.args])
        for name, rows in facts.items():
            self.add(name, rows)

    def close(self) -> None:
        """Break the cycles through the joins, so that the tables are freed without a collection."""
        for relation in self.relations.values():
            relation.joins.clear()
        self._delayed.clear()

    def ask(self, relation: str, inputs: Sequence[Any]) -> Row:
        """Demand the facts of a moded goal that have these inputs."""
        self.add(demand(relation, range(len(inputs))), [inputs])
        return self.values.row(inputs)

    def run(self, until: Sized = ()) -> None:
        """Go on to the fixpoint, or until a list of rows grows."""
        queue, spend, size = self.queue, self.budget.spend, len(until)
        with rare_collections():
            while len(until) == size:
                if queue:
                    relation = queue.popleft()
                    delta = relation.advance()
                    if len(delta) == relation.visible:
                        for step in self._sleeping.pop(relation, ()):
                            self._wake(step)
                    for join in relation.joins:
                        join(delta)
                    spend(len(delta))
                elif self._delayed:
                    _, _, join, delta = heappop(self._delayed)
                    join(delta)
                    spend(len(delta))
                else:
                    return

    def _wake(self, step: MagicRule) -> None:
        sources = {
            position: self.relations[atom.relation]
            for position, atom in enumerate(step.body)
            if isinstance(atom, Atom) and not atom.needs_all and atom.relation not in self.filters
        }
        for relation in sources.values():
            if not relation.visible:
                self._sleeping[relation].append(step)
                return
        for position, relation in sources.items():
            relation.joins.append(partial(self._first, step, position, len(relation.joins)))

    def _first(self, step: MagicRule, position: int, slot: int, delta: list[Row]) -> None:
        """Compile a join when it first has rows: one that never does needs no index."""
        atom = step.body[position]
        assert isinstance(atom, Atom)
        join = compile_join(self, step, position)
        if step.level:
            join = partial(self._delay, step.level, join)
        self.relations[atom.relation].joins[slot] = join
        join(delta)

    def _delay(self, level: int, join: Join, delta: list[Row]) -> None:
        heappush(self._delayed, (level, next(self._tickets), join, delta))
