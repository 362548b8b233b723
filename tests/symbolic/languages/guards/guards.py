import operator
from dataclasses import dataclass

from fixpoint import any_integer

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}


@dataclass(frozen=True)
class Nil:
    pass


@dataclass(frozen=True)
class Cons:
    head: object
    tail: object


def number(literal):
    return literal


def read(store, name):
    return store.get(name)


def write(store, name, value):
    return store.set(name, value)


def apply(op, left, right):
    if op == "::":
        return Cons(left, right)
    if op == "@":
        return (*left, right) if type(left) is tuple else None
    return OPERATORS[op](left, right) if type(left) is type(right) is int else None


def holds(store, value):
    return store if value is True else None


def same(store):
    return store


def anything():
    yield from any_integer()


def between(low, high):
    yield from any_integer(low, high)


def sign():
    yield from (-1, 1)


def empty():
    return Nil()


def head(value):
    return value.head if isinstance(value, Cons) else None


def tail(value):
    return value.tail if isinstance(value, Cons) else None
