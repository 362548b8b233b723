"""The external predicates that every query has: arithmetic, `between` and `lookup`."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.loading.language import frozen
from fixpoint.support.limits import LimitReached
from rules.terms import Term, same
from rules.text.scanner import MAX_DIGITS

View = Callable[[Any], Any]

_MAX_BITS = MAX_DIGITS * 10 // 3
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "mod": operator.mod,
}


def _arithmetic(symbol: str, left: Any, right: Any) -> int | None:
    if type(left) is not int or type(right) is not int or (symbol in ("/", "mod") and not right):
        return None
    # One multiplication cannot be interrupted, and repeated squaring soon takes hours.
    if symbol == "*" and left.bit_length() + right.bit_length() > _MAX_BITS:
        raise LimitReached(f"{MAX_DIGITS:,} digits in a product")
    result: int = _ARITHMETIC[symbol](left, right)
    return result


def _between(low: Any, high: Any) -> Iterator[int]:
    if type(low) is int and type(high) is int:
        yield from range(low, high + 1)


def _entries(view: View, container: Any) -> Iterator[tuple[Any, Any]]:
    seen = view(container)
    if isinstance(seen, Mapping):
        yield from ((key, frozen(value)) for key, value in seen.items())
    elif isinstance(seen, (tuple, list)):
        yield from enumerate(map(frozen, seen))


def entry(view: View, container: Any, key: Any) -> Any:
    """`lookup` with a given key. A bare name such as x also finds the string "x"."""
    name = key.constructor if type(key) is Term and not key.args else key
    if type(name) is str and isinstance(seen := view(container), Mapping) and name in seen:
        return frozen(seen[name])
    if type(key) is str:
        return None
    return next((value for k, value in _entries(view, container) if same(k, key)), None)


def builtins(view: View) -> list[External]:
    return [
        *(External(symbol, 2, 1, partial(_arithmetic, symbol)) for symbol in _ARITHMETIC),
        External("between", 2, 1, _between),
        External("lookup", 1, 2, partial(_entries, view)),
    ]
