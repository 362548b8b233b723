"""What joins read and write: the relations, and the results of filters and aggregates."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import filterfalse, islice
from typing import Any, Literal

from fixpoint.engine.comparisons import aggregated
from fixpoint.engine.externals import External
from fixpoint.engine.seminaive.relation import Relation
from fixpoint.engine.seminaive.values import Row, Values
from fixpoint.support.limits import Budget
from rules.datalog.syntax import Aggregate

# A step, the row that it derived, and then a row for each literal of its body.
Firing = tuple[Any, ...]

_BATCH = 4096


class Store:
    """`queue` holds the relations with rows that no join has seen.

    With `provenance`, `log` holds the first firing for each fact, or every firing, in order.
    """

    def __init__(
        self,
        filters: Mapping[str, External],
        budget: Budget,
        provenance: Literal["first", "every"] | None,
    ) -> None:
        self.filters = filters
        self.budget = budget
        self.values = Values()
        self.relations: dict[str, Relation] = defaultdict(Relation)
        self.queue: deque[Relation] = deque()
        self.log: list[Firing] | None = [] if provenance else None
        self.every_firing = provenance == "every"
        self._calls: dict[str, dict[Row, Sequence[Row]]] = defaultdict(dict)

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
