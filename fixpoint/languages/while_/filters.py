"""While's filters. A value is an `int` or a `bool`, and a store is a frozendict of values."""

from collections.abc import Mapping
from typing import Any

from frozendict import frozendict

from rules.text.notation import show

from .latex import LATEX  # noqa: F401
from .syntax import build_if_then, build_minus, layout, read_ident, read_lit  # noqa: F401

Store = frozendict[str, Any]

# The filters use only `get` and `set` of a store.
PERSISTENT = True

DOMAINS = {name: f".domains:{name}" for name in ("intervals", "signs", "congruences")}
DOMAINS["polyhedra"] = ".relational:polyhedra"


def read_state(given: Any) -> Store:
    if not isinstance(given, Mapping):
        raise ValueError("a state of While is a store, such as {x: 3, b: true}")
    for name, value in given.items():
        if not isinstance(name, str):
            raise ValueError(f"{show(name, 40)} is not the name of a variable")
        if type(value) not in (int, bool):
            raise ValueError(f"{name} must be an integer, true or false, not {show(value, 40)}")
    return frozendict(given)


def litInt(literal: Any) -> int | None:
    return literal if type(literal) is int else None


def intVal(number: int) -> int:
    return number


def isInt(value: Any) -> int | None:
    return value if type(value) is int else None


def add(left: int, right: int) -> int:
    return left + right


def boolVal(truth: bool) -> bool:
    return truth


def isBool(value: Any) -> bool | None:
    return value if type(value) is bool else None


def isTrue(truth: bool) -> bool:
    return truth


def isFalse(truth: bool) -> bool:
    return not truth


def eq(left: int, right: int) -> bool:
    return left == right


def neg(truth: bool) -> bool:
    return not truth


def read(name: str, store: Store) -> Any:
    return store.get(name)


def write(name: str, store: Store, value: Any) -> Store:
    return store.set(name, value)


def id_(store: Store) -> Store:
    return store
