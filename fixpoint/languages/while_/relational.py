"""While's stores as polyhedra.

While's expressions give values, not states, so a value is still an interval: an assignment keeps
the relations among the other variables, and makes no new one.
"""

from __future__ import annotations

from fixpoint.loading.abstraction import Abstraction
from lattices import Intervals, Sum
from lattices.polyhedra import Stores

from .domains import while_over


def polyhedra() -> Abstraction:
    base = while_over(Intervals())
    values = base.sorts["val"]
    assert isinstance(values, Sum)
    stores = Stores(values)
    access = {
        "read": lambda x, store: stores.get(store, x),
        "write": lambda x, store, v: stores.set(store, x, v),
    }
    return Abstraction({**base.sorts, "store": stores}, base.filters | access, cost=10)
