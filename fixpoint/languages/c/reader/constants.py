"""The value of a term that has no variable, as `case`, `enum` and `#if` need it."""

from __future__ import annotations

import operator
from collections.abc import Callable

from rules.terms import Term

from ..integers import rest, shifted, truncated, wrapped

_BINARY: dict[str, Callable[[int, int], int | None]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul")},
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    **{"bitand": operator.and_, "bitor": operator.or_, "bitxor": operator.xor},
    **{"div": truncated, "rem": rest},
}


def constant(term: Term) -> int | None:
    """None also where it has no value, as `1 / 0`. A condition is 0 or 1."""
    name, args = term.constructor, term.args
    if name == "const":
        return int(args[0])
    if name in _BINARY or name in ("shl", "shr"):
        if (b := constant(args[-1])) is None or (a := constant(args[-2])) is None:
            return None
        value = _BINARY[name](a, b) if name in _BINARY else shifted(args[0], a, b, name == "shl")
        return None if value is None else int(value)
    if name == "wrap":
        return None if (value := constant(args[1])) is None else wrapped(args[0], value)
    if name not in ("not", "and", "or", "select") or (test := constant(args[0])) is None:
        return None
    if name == "select":
        return constant(args[1 if test else 2])
    if name == "not":
        return 1 - test
    return test if test == (name == "or") else constant(args[1])
