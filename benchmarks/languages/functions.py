"""The filters of functions.skel. A closure that has a name finds itself under it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Closure:
    name: str | None
    parameter: str
    body: Any
    environment: Any


def number(literal):
    return literal


def lookup(environment, name):
    return environment.get(name)


def apply(op, left, right):
    if not (isinstance(left, int) and isinstance(right, int)):
        return None
    if op in ("+", "-"):
        return left + right if op == "+" else left - right
    return int(left == right if op == "=" else left < right)


def zero(value):
    return value == 0


def nonzero(value):
    return isinstance(value, int) and value != 0


def close(environment, parameter, body):
    return Closure(None, parameter, body, environment)


def recurse(environment, name, parameter, body):
    return environment.set(name, Closure(name, parameter, body, environment))


def enter(function, argument):
    if not isinstance(function, Closure):
        return None
    environment = function.environment
    if function.name is not None:
        environment = environment.set(function.name, function)
    return environment.set(function.parameter, argument), function.body
