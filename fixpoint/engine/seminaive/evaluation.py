"""The fixpoint loop. Whenever it stops, every fact that it has derived is true."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Sized
from functools import partial
from heapq import heappop, heappush
from itertools import count, filterfalse, islice
from typing import Any, Literal

from fixpoint.engine.comparisons import aggregated
from fixpoint.engine.externals import External
from fixpoint.engine.seminaive.joins import compile_join
from fixpoint.engine.seminaive.relation import Join, Relation
from fixpoint.engine.seminaive.values import Row, Values
from fixpoint.support.limits import Budget, rare_collections
from rules.datalog.magic import UNIT, MagicRule, demand, magic_sets
from rules.datalog.syntax import Aggregate, Atom, RuleSet
from rules.patterns import instantiate

# A step, the row that it derived, and then a row for each literal of its body.
Firing = tuple[Any, ...]

_BATCH = 4096


class Evaluation:
    """The least model of some rules, as far as `goals` and `ask` demand it.

    With `provenance`, `log` holds the first firing for each fact, or every firing, in order.
    """

    def __init__(
        self,
        rules: RuleSet,
        filters: Mapping[str, External],
        goals: Sequence[str],
        budget: Budget,
        provenance: Literal["first", "every"] | None = None,
    ) -> None:
        self.filters = filters
        self.budget = budget
        self.values = Values()
        self.relations: dict[str, Relation] = defaultdict(Relation)
        self.queue: deque[Relation] = deque()
        self.log: list[Firing] | None = [] if provenance else None
        self.every_firing = provenance == "every"
        self._calls: dict[str, dict[Row, Sequence[Row]]] = defaultdict(dict)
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

    def add(self, name: str, facts: Iterable[Iterable[Any]]) -> None:
        """Give facts. They come in batches, between which the budget is looked at."""
        relation, stream = self.relations[name], map(tuple, facts)
        while batch := list(islice(stream, min(_BATCH, max(self.budget.room - 1, 1)))):
            self.budget.spend(len(batch))
            self.extend(relation, dict.fromkeys(self.values.rows(batch)))

    def extend(self, relation: Relation, rows: Collection[Row]) -> None:
        """Add rows that differ from each other."""
        if not relation.seen.isdisjoint(rows):
            rows = [*filterfalse(relation.seen.__contains__, rows)]
        relation.seen.update(rows)
        relation.rows += rows
        if rows and not relation.queued:
            relation.queued = True
            self.queue.append(relation)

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

    def aggregator(self, atom: Aggregate) -> Callable[[Row], Sequence[Row]]:
        """An aggregate as a function from a group to its row, if it has one.

        It is called only when the group is complete, so its result can be kept.
        """
        size, values = len(atom.args) - 1, self.values
        index = self.relations[atom.relation].index(tuple(range(size)))
        remembered = self._calls[atom.relation]

        def call(group: Row) -> Sequence[Row]:
            if group not in remembered:
                rows = index.get(group[0] if size == 1 else group, ())
                self.budget.spend(len(rows) + 1)
                results = aggregated(atom, [values.value[row[size]] for row in rows])
                remembered[group] = [(*group, values.number(result)) for result in results]
            return remembered[group]

        return call

    def caller(self, name: str) -> Callable[[Row], Iterable[Row]]:
        """An external predicate as a function from inputs to whole rows."""
        external, values, spend = self.filters[name], self.values, self.budget.spend
        remembered = self._calls[name]

        def stream(inputs: Row) -> Iterator[Row]:
            spend()
            for outputs in external.results(values.of(inputs), values.keys):
                spend()
                yield inputs + values.row(outputs)

        def call(inputs: Row) -> Sequence[Row]:
            rows = remembered.get(inputs)
            if rows is None:
                rows = remembered[inputs] = tuple(stream(inputs))
            return rows

        return stream if external.many else call
