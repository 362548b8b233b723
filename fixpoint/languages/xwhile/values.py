"""The values of extended While, and how users write and see them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from typing import Any

from frozendict import frozendict

from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.files import source_of
from rules.text.notation import read_value, show


@dataclass(frozen=True, slots=True)
class Loc:
    """A location as a value."""

    index: int

    def __str__(self) -> str:
        return f"loc({show(self.index)})"


class Exit(Enum):
    """The paper's Boolean. A type of its own tells an `excState` from a `valState`."""

    OK = False
    RAISED = True


# A stream is a linked list of terms, so that reading, writing and hashing take constant time.
EMPTY = Term("empty")
Heap = tuple[int, frozendict[int, Any]]  # The next free location, and the cells below it.
State = tuple[Term, Term, frozendict[str, Any], Heap]  # Input, output, store and heap.


def input_of(values: Iterable[Any]) -> Term:
    return reduce(lambda rest, value: Term("unread", (value, rest)), reversed([*values]), EMPTY)


def output_of(values: Iterable[Any]) -> Term:
    return reduce(lambda rest, value: Term("written", (value, rest)), values, EMPTY)


def values_of(stream: Term) -> tuple[Any, ...]:
    """The next input first, or the oldest output first."""
    values, step = [], -1 if stream.constructor == "written" else 1
    while stream.args:
        value, stream = stream.args
        values.append(value)
    return tuple(values[::step])


def view(value: Any) -> Any:
    match value:
        case Term("empty" | "unread" | "written"):
            return values_of(value)
        case (Term(), Term(), store, (_, cells)):
            return {"input": value[0], "output": value[1], "store": store, "heap": cells}
        case (Exit(), state):
            return {"raised": value[0].value, **view(state)}
        case (_, (Term(), Term(), _, _) as state):
            return {"value": value[0], **view(state)}
        case (int(), Mapping() as cells):
            return cells
    return value


def read_state(given: Any) -> State:
    fields = ("input", "output", "store", "heap")
    if not isinstance(given, Mapping):
        raise ValueError("a state of extended While looks like {input: [1, 2], store: {x: 1}}")
    for name, value in given.items():
        if name not in fields and (name != "raised" or value is not False):
            raise ValueError(
                f"a state has the fields {', '.join(fields)}, not {name}"
                + (suggestion(str(name), fields) or "; variables go in the store: {store: {x: 1}}")
            )
    streams = [given.get(name, ()) for name in fields[:2]]
    store, heap = given.get("store", {}), given.get("heap", ())
    if not all(isinstance(stream, tuple) for stream in streams):
        raise ValueError("input and output are lists, such as [1, 2]")
    if not isinstance(store, Mapping) or not all(isinstance(name, str) for name in store):
        raise ValueError("the store maps variables to values, such as {x: 1}")
    if isinstance(heap, Mapping):
        by_text = {str(location): value for location, value in heap.items()}
        heap = tuple(by_text.get(str(location)) for location in range(len(heap)))
    if not isinstance(heap, tuple) or None in heap:
        raise ValueError("the heap gives a value to each location from 0 up, such as {0: 7, 1: 8}")
    return (
        input_of(map(_value, streams[0])),
        output_of(map(_value, streams[1])),
        frozendict({name: _value(value) for name, value in store.items()}),
        (len(heap), frozendict(enumerate(map(_value, heap)))),
    )


def _value(given: Any) -> Any:
    match given:
        case int() | Loc():
            return given
        case Term("loc", (index,)) if type(index) is int and index >= 0:
            return Loc(index)
        case str() if given.startswith("loc("):  # As JSON has it.
            try:
                return _value(read_value(source_of(given)))
            except InputError:
                pass
    raise ValueError(f"a value is an integer, true, false or loc(N), not {show(given, 40)}")
