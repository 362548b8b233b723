"""Why a run diverges: calls without an answer that wait for each other."""

from __future__ import annotations

from collections.abc import Iterable

from fixpoint.engine.compiled.tables import Table
from fixpoint.engine.compiled.tasks import REST, TABLE, Continuation


def find_cycle(tables: Iterable[Table]) -> list[Table]:
    """Calls without an answer, each made by the one before and the first by the last; or none."""
    enclosing: dict[int, Table] = {}

    def caller(then: Continuation) -> Table:
        passed = []
        while then[REST] is not None and id(then) not in enclosing:
            passed.append(id(then))
            then = then[REST]
        table: Table = then[TABLE] if then[REST] is None else enclosing[id(then)]
        enclosing.update(dict.fromkeys(passed, table))
        return table

    done: set[Table] = set()
    for start in tables:
        # A cycle that the run entered has a call with two callers.
        if len(start.callers) < (2 if start.born else 1) or start.owner.answers or start in done:
            continue
        path = {start: map(caller, start.callers)}
        while path:
            table = next(next(reversed(path.values())), None)
            if table is None:
                done.add(path.popitem()[0])
            elif table in path:
                members = [*path]
                return [table, *members[: members.index(table) : -1]]
            elif table not in done and not table.owner.answers:
                path[table] = map(caller, table.callers)
    return []
