"""The filters of choice.skel. A store is a frozendict from names to integers."""

DOMAINS = {"intervals": ".domains:intervals"}

# How `fixpoint rules --format latex` writes the filters. None leaves one out.
LATEX = {
    "filters": {
        "number": None,
        "keep": None,
        "read": "#2(#1)",
        "write": r"#2[#1 \mapsto #3]",
        "add": "#1 + #2",
        "subtract": "#1 - #2",
        "between": r"#1 \leq #3 \leq #2",
        "less": "(#1 < #2)",
        "equal": "(#1 = #2)",
        "isTrue": r"#1 = \mathsf{true}",
        "isFalse": r"#1 = \mathsf{false}",
    },
    "variables": {"expr": "e", "int": "n"},
}

# The filters use only `get` and `set` of a store, so a run may use a faster kind of map.
PERSISTENT = True

LAYOUTS = {
    "seq": (0, "{0:1}; {1}"),
    "skip": (1, "skip"),
    "assign": (1, "{0} := {1}"),
    "either": (1, "either {0} or {1} end"),
    "assume": (1, "assume {0}"),
    "if": (1, "if {0} then {1} else {2} end"),
    "while": (1, "while {0} do {1} end"),
    "less": (0, "{0} < {1}"),
    "equal": (0, "{0} = {1}"),
    "plus": (1, "{0:1} + {1:2}"),
    "minus": (1, "{0:1} - {1:2}"),
    "choose": (2, "choose({0}, {1})"),
    "num": (2, "{0}"),
    "var": (2, "{0}"),
}


def layout(term):
    return LAYOUTS[term.constructor]


def number(literal):
    return literal


def read(name, store):
    return store.get(name)  # None, for an undefined variable, refuses.


def write(name, store, value):
    return store.set(name, value)


def keep(store):
    return store


def add(m, n):
    return m + n


def subtract(m, n):
    return m - n


def between(low, high):
    yield from range(low, high + 1)  # A generator gives any number of results.


def less(m, n):
    return m < n


def equal(m, n):
    return m == n


def isTrue(truth):
    return truth


def isFalse(truth):
    return not truth
