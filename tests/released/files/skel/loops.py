"""What loops.sk leaves unspecified, and its abstract domain."""

from frozendict import frozendict

from fixpoint import Abstraction, Term
from lattices import Intervals, Map


def number_of(numeral):
    return numeral


def sum_(a, b):
    return a + b


def same(a, b):
    return a == b


def fetch(memory, name):
    return memory.get(name)


def store(memory, name, datum):
    return memory.set(name, datum)


def read_memory(given):
    """Lets a memory be written {x: 3} as well as {x: Num 3}."""
    if not isinstance(given, frozendict):
        raise ValueError("a memory is a map, such as {x: 3}")
    return frozendict({x: Term("Num", (d,)) if type(d) is int else d for x, d in given.items()})


def intervals(derive):
    numbers = Intervals()
    memories = Map(derive("datum", number=numbers))
    sorts = {"numeral": numbers, "number": numbers, "memory": memories}
    filters = {
        "number_of": lambda n: n,
        "sum": numbers.add,
        "same": numbers.equal,
        "fetch": memories.get,
        "store": memories.set,
    }
    return Abstraction(sorts, filters)


DOMAINS = {"intervals": intervals}
