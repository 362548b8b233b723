"""The abstract side of choice.skel: a domain for each flow sort, and each filter on them."""

from fixpoint import Abstraction
from lattices import Booleans, Intervals, Map


def intervals():
    ints, bools = Intervals(), Booleans()
    stores = Map(ints)
    sorts = {"lit": ints, "int": ints, "bool": bools, "store": stores}
    filters = {
        "number": lambda n: n,
        "read": lambda name, store: stores.get(store, name),
        "write": lambda name, store, n: stores.set(store, name, n),
        "keep": lambda store: store,
        "add": ints.add,
        "subtract": ints.subtract,
        "between": lambda m, n: ints.between(m[0], n[1]),  # An interval is (low, high).
        "less": ints.less,
        "equal": ints.equal,
        "isTrue": bools.may_be_true,
        "isFalse": bools.may_be_false,
    }
    return Abstraction(sorts, filters)
