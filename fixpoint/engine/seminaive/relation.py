"""A growing set of rows, with its indexes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from fixpoint.engine.seminaive.values import Row
from rules.datalog.syntax import Columns

# By the value of one column, or by the tuple of any other number of them.
Index = defaultdict[Any, list[Row]]
Join = Callable[[list[Row]], None]


class Relation:
    """A row is in `seen` and `rows` from when it is derived. `advance` makes it visible: it
    enters the indexes, and goes once through `joins`. So a join finds each combination of rows
    when the last of them becomes visible, and no index changes under it.
    """

    __slots__ = ("_indexes", "joins", "queued", "rows", "seen", "visible")

    def __init__(self) -> None:
        self.seen: set[Row] = set()
        self.rows: list[Row] = []
        self.visible = 0
        self.queued = False
        self.joins: list[Join] = []
        self._indexes: dict[Columns, tuple[Callable[[Row], Any], Index]] = {}

    def advance(self) -> list[Row]:
        """Make the new rows visible, and return them."""
        delta = self.rows[self.visible :]
        self.visible += len(delta)
        self.queued = False
        for key, index in self._indexes.values():
            for row in delta:
                index[key(row)].append(row)
        return delta

    def index(self, columns: Columns) -> Index:
        if columns not in self._indexes:
            key: Callable[[Row], Any] = itemgetter(*columns) if columns else lambda _: ()
            index: Index = defaultdict(list)
            for row in self.rows[: self.visible]:
                index[key(row)].append(row)
            self._indexes[columns] = key, index
        return self._indexes[columns][1]
