"""The filters of procedures.skel."""

import operator
from dataclasses import dataclass
from typing import NamedTuple

from frozendict import frozendict


class State(NamedTuple):
    locals: frozendict
    procedures: frozendict


@dataclass(frozen=True)
class Returned:
    """The outcome of `return`. Any other outcome is the state to go on in."""

    value: int


def read_state(given):
    if not isinstance(given, frozendict) or any(type(n) is not int for n in given.values()):
        raise ValueError("a state gives integers to variables, such as {n: 3}")
    return State(given, frozendict())


def view(value):
    if isinstance(value, Returned):
        return {"returned": value.value}
    return value.locals if isinstance(value, State) else value


ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
}
COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}


def number(literal):
    return literal


def compute(op, m, n):
    if op in COMPARISONS:
        return 1 if COMPARISONS[op](m, n) else 0
    if op in ("/", "%") and n == 0:
        return None
    return ARITHMETIC[op](m, n)


def isZero(n):
    return n == 0


def isNonzero(n):
    return n != 0


def read(state, name):
    return state.locals.get(name)


def write(state, name, value):
    return State(state.locals.set(name, value), state.procedures)


def keep(state):
    return state


def variables(state):
    return state.locals


def declare(state, name, parameters, body):
    return State(state.locals, state.procedures.set(name, (parameters, body)))


def procedure(state, name):
    return state.procedures.get(name)


def enter(state, frame):
    return State(frame, state.procedures)


def noValues():
    return ()


def push(value, values):
    return (value, *values)


def pop(values):
    return (values[0], values[1:]) if values else None


def newFrame(unused):
    """Refuses if the call has more arguments than the procedure has parameters."""
    return None if unused else frozendict()


def bind(frame, name, value):
    return frame.set(name, value)


def goOn(state):
    return state


def returning(value):
    return Returned(value)


def wentOn(outcome):
    return None if isinstance(outcome, Returned) else outcome


def returned(outcome):
    return outcome.value if isinstance(outcome, Returned) else None
