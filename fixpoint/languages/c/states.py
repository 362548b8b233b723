"""C's concrete states, and how they are read and shown."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from frozendict import frozendict

from rules.text.notation import show
from rules.text.scanner import NAME

# The mark of a state says what it is on its way to.
NORMAL, TRUE, FALSE, BREAK, CONTINUE = "normal", "true", "false", "break", "continue"
RETURN, ABORTED, EXCLUDED, FAILED = "return", "aborted", "excluded", "failed "
LOCAL_MARKS = frozenset({NORMAL, BREAK, CONTINUE})

DEFAULT_RANGE = (-2, 2)


class Supply:
    """Where arbitrary values come from: a list, and after it any value of a range, if given."""

    __slots__ = ("_hash", "limits", "values")

    def __init__(self, values: tuple[int, ...], limits: tuple[int, int] | None) -> None:
        self.values, self.limits = values, limits
        self._hash = hash((values, limits))

    def draws(self, used: int, name: str | None = None) -> Iterator[tuple[int, int]]:
        """Each next value, for the variable `name` if it is for one, with the new `used`."""
        if used < len(self.values):
            yield self.values[used], used + 1
        elif self.limits:
            for value in range(self.limits[0], self.limits[1] + 1):
                yield value, used

    def truths(self, used: int) -> Iterator[tuple[bool, int]]:
        """`draws`, where only the truth of a value matters."""
        if used >= len(self.values) and self.limits:
            low, high = self.limits
            truths = [False] * (low <= 0 <= high) + [True] * (self.limits != (0, 0))
            return ((truth, used) for truth in truths)
        return ((not 0 <= value <= 0, after) for value, after in self.draws(used))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is Supply and (self.values, self.limits) == (other.values, other.limits)
        )


class State(NamedTuple):
    """A variable that is not in the store is arbitrary: it draws its value when first read.

    The value that `main` returned is in the store under the name `return`.
    """

    mark: str
    store: frozendict[str, int]
    stack: tuple[int, ...]
    supply: Supply
    used: int = 0


START = State(NORMAL, frozendict(), (), Supply((), DEFAULT_RANGE))
_NO_SUPPLY = Supply((), None)


def ended(mark: str, store: frozendict[str, int] = START.store) -> State:
    """The end of a run. It keeps nothing idle, so runs that end alike are one result."""
    return State(mark, store, (), _NO_SUPPLY)


def _integers(key: str, given: Any) -> tuple[int, ...]:
    if not isinstance(given, tuple) or any(type(n) is not int for n in given):
        raise ValueError(f"{key} must be a list of integers, not {show(given, 40)}")
    return given


def read_state(given: Any) -> State:
    """`{n: 5, input: [1, 0], range: [-2, 2]}`; variables may also be given under `store`."""
    if isinstance(given, State):
        return given
    if not isinstance(given, Mapping):
        raise ValueError("a state of C is such as {n: 5, input: [1, 0]} or {range: [-9, 9]}")
    parts = {key: value for key, value in given.items() if type(value) is not int}
    store = {key: value for key, value in given.items() if key not in parts}
    if isinstance(parts.get("store"), Mapping):
        store |= parts.pop("store")
    lists = {k: _integers(k, parts.pop(k)) for k in ("input", "range", "stack") if k in parts}
    for name, value in (store | parts).items():
        if not (isinstance(name, str) and re.fullmatch(NAME, name)):
            raise ValueError(f"{show(name, 40)} is not the name of a variable")
        if type(value) is not int:
            raise ValueError(
                f"{name} must be an integer, not {show(value, 40)}; "
                "only input, range and stack are lists"
            )
    limits = None if "input" in lists else DEFAULT_RANGE
    if "range" in lists:
        if len(lists["range"]) != 2 or lists["range"][0] > lists["range"][1]:
            raise ValueError("range must be its least and its greatest value, such as [-9, 9]")
        limits = lists["range"][0], lists["range"][1]
    supply = Supply(lists.get("input", ()), limits)
    return State(NORMAL, frozendict(store), lists.get("stack", ()), supply)


def view(state: Any) -> Any:
    """A state as users see it. One that is under way is shown as `read_state` takes it."""
    if type(state) is not State:
        return state
    mark, store, stack, supply, used = state
    shown: dict[str, Any] = {}
    if mark.startswith(FAILED):
        shown = {"outcome": "failed", "line": int(mark.removeprefix(FAILED).partition(":")[0])}
    elif mark == RETURN:
        shown, store = {"outcome": mark, "value": store[RETURN]}, store.delete(RETURN)
    elif mark != NORMAL:
        shown = {"outcome": mark}
    if mark not in (ABORTED, EXCLUDED):
        shown["store"] = store
    if stack:
        shown["stack"] = stack
    if supply is not _NO_SUPPLY:
        if used < len(supply.values) or not supply.limits:
            shown["input"] = supply.values[used:]
        if supply.limits and (supply.limits != DEFAULT_RANGE or "input" in shown):
            shown["range"] = supply.limits
    return shown
