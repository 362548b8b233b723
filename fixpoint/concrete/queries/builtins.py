"""The external predicates that every query has: arithmetic, `between`, `lookup` and two tests.

Each is made anew for each place that uses it, so that it can say where a value did not fit.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from fixpoint.engine.comparisons import comparable, extreme
from fixpoint.engine.externals import External
from fixpoint.loading.language import frozen
from fixpoint.support.limits import LimitReached
from rules.datalog.syntax import Misfit
from rules.terms import Term, same
from rules.text.scanner import MAX_DIGITS

View = Callable[[Any], Any]

_MAX_BITS = MAX_DIGITS * 10 // 3
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "mod": operator.mod,
}


class Scene(NamedTuple):
    """How the language shows a value, and whom to tell of inputs of the wrong kind."""

    view: View
    misfit: Misfit


def _arithmetic(symbol: str, scene: Scene, left: Any, right: Any) -> int | None:
    if type(left) is not int or type(right) is not int or (not right and symbol in ("/", "mod")):
        return scene.misfit(left, right)
    # One multiplication cannot be interrupted, and repeated squaring soon takes hours.
    if symbol == "*" and left.bit_length() + right.bit_length() > _MAX_BITS:
        raise LimitReached(f"{MAX_DIGITS:,} digits in a product")
    result: int = ARITHMETIC[symbol](left, right)
    return result


def _absolute(scene: Scene, value: Any) -> int | None:
    return abs(value) if type(value) is int else scene.misfit(value)


def _extreme(function: str, scene: Scene, *values: Any) -> Any:
    return extreme(function, values) if comparable(*values) else scene.misfit(*values)


def _between(scene: Scene, low: Any, high: Any) -> Iterator[int]:
    if type(low) is int and type(high) is int:
        yield from range(low, high + 1)
    else:
        scene.misfit(low, high)


def _entries(scene: Scene, container: Any) -> Iterator[tuple[Any, Any]]:
    seen = scene.view(container)
    if isinstance(seen, Mapping):
        yield from ((key, frozen(value)) for key, value in seen.items())
    elif isinstance(seen, (tuple, list)):
        yield from enumerate(map(frozen, seen))


def _entry(scene: Scene, container: Any, key: Any) -> Any:
    """`lookup` with a given key. A bare name such as x also finds the string "x"."""
    name = key.constructor if type(key) is Term and not key.args else key
    if type(name) is str and isinstance(seen := scene.view(container), Mapping) and name in seen:
        return frozen(seen[name])
    if type(key) is str:
        return None
    return next((value for k, value in _entries(scene, container) if same(k, key)), None)


class Builtin(NamedTuple):
    inputs: int
    outputs: int
    function: Callable[..., Any]

    def external(self, name: str, scene: Scene) -> External:
        return External(name, self.inputs, self.outputs, partial(self.function, scene))


BUILTINS = {
    **{symbol: Builtin(2, 1, partial(_arithmetic, symbol)) for symbol in ARITHMETIC},
    "abs()": Builtin(1, 1, _absolute),
    "min()": Builtin(2, 1, partial(_extreme, "min")),
    "max()": Builtin(2, 1, partial(_extreme, "max")),
    "between": Builtin(2, 1, _between),
    "lookup": Builtin(1, 2, _entries),
}
LOOKUP_BY_KEY = Builtin(2, 1, _entry)
# A language's own filter of the same name hides one of these.
TESTS = {
    "integer": Builtin(1, 0, lambda _, value: type(value) is int),
    "string": Builtin(1, 0, lambda _, value: type(value) is str),
}
