"""While's abstract domains: section 5.6 of the paper, for any domain of integers."""

from __future__ import annotations

from typing import Any

from fixpoint.loading.abstraction import Abstraction
from lattices import Booleans, Domain, Integers, Intervals, Map, Signs, Strides, Sum

INT, BOOL = 0, 1


def while_over(ints: Integers[Any], *other_kinds: Domain[Any]) -> Abstraction:
    """A value is an integer, a Boolean, or one of the kinds that an extension of While adds."""
    bools = Booleans()
    values = Sum(ints, bools, *other_kinds)
    stores = Map(values)
    sorts: dict[str, Domain[Any]]
    sorts = {"lit": ints, "int": ints, "bool": bools, "val": values, "store": stores}
    filters = {
        "litInt": lambda n: n,
        "intVal": lambda n: values.inject(INT, n),
        "boolVal": lambda b: values.inject(BOOL, b),
        "isInt": lambda v: v[INT],
        "isBool": lambda v: v[BOOL],
        "add": ints.add,
        "eq": ints.equal,
        "neg": bools.negate,
        "isTrue": bools.may_be_true,
        "isFalse": bools.may_be_false,
        "read": lambda x, store: stores.get(store, x),
        "write": lambda x, store, v: stores.set(store, x, v),
        "id": lambda store: store,
    }
    return Abstraction(sorts, filters)


def intervals() -> Abstraction:
    return while_over(Intervals())


def signs() -> Abstraction:
    return while_over(Signs())


def congruences() -> Abstraction:
    return while_over(Strides())
