"""What the class of a value says about it, found without running any of a user's code."""

from __future__ import annotations

from enum import Enum
from types import FunctionType
from typing import Any

from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import MAPS, SCALARS, StandIn, is_record, written_in_python
from rules.terms import Term

DICTS = frozenset(kind for kind in MAPS if issubclass(kind, dict))
MUTABLE: frozenset[type] = frozenset({list, dict, set})
INTEGERS = frozenset({int, bool, Polynomial})
# The types whose operators are modelled, and not followed in their source.
PLAIN: frozenset[type] = SCALARS | MUTABLE | MAPS | {Polynomial, tuple, Term, frozenset, range}


def real_type(value: Any) -> Any:
    return int if type(value) is Polynomial else type(value)


def lookup(kind: Any, name: str, after: Any = None) -> tuple[Any, Any]:
    """An attribute of a class, and the class that defines it. `after` is as for `super`."""
    for owner in kind.__mro__[kind.__mro__.index(after) + 1 if after else 0 :]:
        if name in vars(owner):
            return vars(owner)[name], owner
    return None, None


def own_method(value: Any, name: str) -> Any:
    """A special method that a value's class has in Python, if it has one."""
    kind = type(value)
    if kind in PLAIN or issubclass(kind, StandIn):
        return None
    method, owner = lookup(kind, name)
    if owner is None or owner in PLAIN or not written_in_python(owner):
        return None
    if type(method) is not FunctionType:
        raise Unfollowed(f"{kind.__name__}.{name} is not a plain function")
    return method


def is_generated(function: Any) -> bool:
    """Whether `dataclass` wrote a method."""
    return type(function) is FunctionType and function.__code__.co_qualname.startswith(
        "__create_fn__."
    )


def is_frozen(kind: Any) -> bool:
    return is_generated(lookup(kind, "__setattr__")[0])


def is_object(kind: type) -> bool:
    """Whether it extends no built-in type, so that no built-in operator knows its instances."""
    return is_record(kind) or (issubclass(kind, Enum) and lookup(kind, "__eq__")[1] is object)
