"""A procedure takes two integers, sees only them, and returns its variable `r`."""

import operator
from dataclasses import dataclass, replace

from frozendict import frozendict


@dataclass(frozen=True)
class State:
    store: frozendict
    procedures: frozendict


EMPTY_STATE = frozendict()
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
DIVISION = {"/": operator.floordiv, "%": operator.mod}
COMPARISON = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}


def read_state(given):
    return State(frozendict(given), frozendict())


def view(value):
    return dict(value.store) if isinstance(value, State) else value


def number(literal):
    return literal


def read(state, name):
    return state.store.get(name)


def write(state, name, value):
    return replace(state, store=state.store.set(name, value))


def apply(op, left, right):
    if op in COMPARISON:
        return 1 if COMPARISON[op](left, right) else 0
    if op in DIVISION:
        return DIVISION[op](left, right) if right != 0 else None
    return ARITHMETIC[op](left, right)


def zero(value):
    return value == 0


def nonzero(value):
    return value != 0


def same(state):
    return state


def declare(state, name, first, second, body):
    return replace(state, procedures=state.procedures.set(name, (first, second, body)))


def enter(state, name, left, right):
    if name not in state.procedures:
        return None
    first, second, body = state.procedures[name]
    return replace(state, store=frozendict({first: left, second: right})), body


def outcome(state):
    return state.store.get("r")
