"""The filters of mine.skel, and the domains of its proofs."""

from fixpoint import Abstraction
from lattices import Booleans, Intervals, Map

# A filter is a pure function. It returns its output, or None to refuse; with no output it
# returns True or False; and a generator yields any number of results.


def number(literal):
    return literal


def read(name, store):
    return store.get(name)


def write(name, store, value):
    return store.set(name, value)  # A store is a frozendict, so this is a new one.


def keep(store):
    return store


def add(m, n):
    return m + n


def subtract(m, n):
    return m - n


def positive(n):
    return n > 0


def notPositive(n):
    return n <= 0


# How terms print: a level, and a template. {1:2} is argument 1, in brackets if its level is
# below 2. A constructor that is not listed prints as name(arguments).
LAYOUTS = {
    "seq": (0, "{0:1}; {1}"),
    "assign": (1, "{0} := {1}"),
    "while": (1, "while {0} do {1} end"),
    "plus": (1, "{0:1} + {1:2}"),
    "minus": (1, "{0:1} - {1:2}"),
    "num": (2, "{0}"),
    "var": (2, "{0}"),
}


def layout(term):
    return LAYOUTS.get(term.constructor)


def intervals():
    """Each filter again, on sets of values. `fixpoint audit mine` tests that the two agree."""
    ints, bools = Intervals(), Booleans()
    stores, zero = Map(ints), ints.abstract(0)
    return Abstraction(
        sorts={"lit": ints, "int": ints, "store": stores},
        filters={
            "number": lambda n: n,
            "read": lambda name, store: stores.get(store, name),
            "write": lambda name, store, n: stores.set(store, name, n),
            "keep": lambda store: store,
            "add": ints.add,
            "subtract": ints.subtract,
            "positive": lambda n: bools.may_be_true(ints.less(zero, n)),
            "notPositive": lambda n: bools.may_be_false(ints.less(zero, n)),
        },
    )


DOMAINS = {"intervals": intervals}
