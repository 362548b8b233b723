"""C's concrete states, and how they are read and shown."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.symbolic.inputs import any_integer
from rules.terms import Term
from rules.text.notation import show
from rules.text.scanner import NAME

from .integers import RANGES, wrapped
from .syntax import OVERFLOW, is_temporary

# The mark of a state says what it is on its way to.
NORMAL, TRUE, FALSE, BREAK, CONTINUE = "normal", "true", "false", "break", "continue"
RETURN, ABORTED, EXCLUDED, FAILED = "return", "aborted", "excluded", "failed "
LEAVING, GOTO = "leaving", "goto "
LOCAL_MARKS = frozenset({NORMAL, BREAK, CONTINUE})

DEFAULT_RANGE = (-2, 2)


@dataclass(frozen=True, eq=False)
class Supply:
    """Where arbitrary values come from: a list, and after it any value of a range, if given."""

    values: tuple[int, ...]
    limits: tuple[int, int] | None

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
        return ((value != 0, after) for value, after in self.draws(used))

    def within(self, low: int, high: int) -> Supply:
        if self.limits is None:
            return self
        return Supply(self.values, (max(low, self.limits[0]), min(high, self.limits[1])))

    # Every state of a run holds the one supply, which tables must not walk through each time.
    @cached_property
    def _hash(self) -> int:
        return hash((self.values, self.limits))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is Supply and (self.values, self.limits) == (other.values, other.limits)
        )


class Function(NamedTuple):
    parameters: tuple[str, ...]
    globals: tuple[str, ...]
    body: Term


class State(NamedTuple):
    """A variable that is not in the store is arbitrary: it draws its value when first read.

    The store has the variables of the running function and the globals that it uses. The value
    that `main` returned is there under the name `return`. Without a `supply`, and so with none of
    it `used`, an arbitrary value is every value of its type.
    """

    mark: str
    store: frozendict[str, int]
    stack: tuple[int, ...]
    supply: Supply | None
    used: int | None = 0
    functions: frozendict[str, Function] = frozendict()


START = State(NORMAL, frozendict(), (), Supply((), DEFAULT_RANGE))


def ended(mark: str, store: frozendict[str, int] = START.store) -> State:
    """The end of a run. It keeps nothing idle, so runs that end alike are one result."""
    return State(mark, store, (), None, None)


def with_inputs(state: State, inputs: tuple[int, ...] | None) -> State:
    """The state that draws just these values; for None, the one that draws every value."""
    supply, used = (None, None) if inputs is None else (Supply(tuple(inputs), None), 0)
    return State(state.mark, state.store, state.stack, supply, used, state.functions)


def draws(s: State, kind: str | None, name: str | None) -> Iterator[tuple[int, int | None]]:
    """Each next arbitrary value, of a type or mathematical, with the new `used`."""
    if s.supply is None or s.used is None:
        low, high = (None, None) if kind is None else RANGES[kind]
        for value in any_integer(low, high):
            yield value, None
    elif kind is None:
        yield from s.supply.draws(s.used, name)
    else:
        for value, used in s.supply.within(*RANGES[kind]).draws(s.used, name):
            yield wrapped(kind, value), used


def truths(s: State) -> Iterator[tuple[bool, int | None]]:
    if s.supply is None or s.used is None:
        for value in any_integer(0, 1):
            yield value == 1, None
    else:
        yield from s.supply.truths(s.used)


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
    mark, store, stack, supply, used, _ = state
    shown: dict[str, Any] = {}
    if mark.startswith(FAILED):
        shown = {"outcome": "failed", "line": int(mark.removeprefix(FAILED).partition(":")[0])}
        shown |= {"overflow": True} if OVERFLOW in mark else {}
    elif mark == RETURN:
        shown, store = {"outcome": mark, "value": store[RETURN]}, store.delete(RETURN)
    elif mark != NORMAL:
        shown = {"outcome": mark}
    if mark == RETURN or mark.startswith(FAILED):
        store = frozendict({x: n for x, n in store.items() if not is_temporary(x)})
    if mark not in (ABORTED, EXCLUDED):
        shown["store"] = store
    if stack:
        shown["stack"] = stack
    if supply is not None and used is not None:
        if used < len(supply.values) or not supply.limits:
            shown["input"] = supply.values[used:]
        if supply.limits and (supply.limits != DEFAULT_RANGE or "input" in shown):
            shown["range"] = supply.limits
    return shown
