"""The filters that extended While adds to While's."""

from typing import Any

from fixpoint.languages.while_ import syntax
from fixpoint.languages.while_.filters import (  # noqa: F401
    add,
    boolVal,
    eq,
    intVal,
    isBool,
    isFalse,
    isInt,
    isTrue,
    litInt,
    neg,
    read,
    write,
)
from fixpoint.languages.while_.syntax import (  # noqa: F401
    build_if_then,
    build_minus,
    read_ident,
    read_lit,
)
from rules.terms import Term

from .latex import LATEX  # noqa: F401
from .values import Exit, Heap, Loc, State, read_state, view  # noqa: F401

# The filters use only `get`, `set` and `in` of a store or a heap.
PERSISTENT = True

DOMAINS = {name: f".domains:{name}" for name in ("intervals", "signs", "congruences")}

_OK, _RAISED = Exit.OK, Exit.RAISED
_LAYOUTS = {
    "throw": (1, "throw"),
    "set": (1, "{0} <- {1}"),
    "out": (1, "out({0})"),
    "try": (1, "try {0} catch {1} end"),
    "in": (3, "in"),
    "ref": (3, "ref({0})"),
    "deref": (3, "!{0:3}"),
}


def layout(term: Term) -> tuple[int, str] | None:
    return _LAYOUTS.get(term.constructor) or syntax.layout(term)


def in_(stream: Term) -> tuple[Any, ...] | None:
    return stream.args or None


def out(stream: Term, value: Any) -> Term:
    return Term("written", (value, stream))


def alloc(heap: Heap, value: Any) -> tuple[Heap, int]:
    free, cells = heap
    return (free + 1, cells.set(free, value)), free


def locVal(location: int) -> Loc:
    return Loc(location)


def isLoc(value: Any) -> int | None:
    return value.index if type(value) is Loc else None


def get(location: int, heap: Heap) -> Any:
    return heap[1].get(location)


def set_(location: int, heap: Heap, value: Any) -> Heap | None:
    free, cells = heap
    return (free, cells.set(location, value)) if location in cells else None


def mkSt(unread: Term, written: Term, store: Any, heap: Heap) -> State:
    return unread, written, store, heap


def splitSt(state: State) -> State:
    return state


def mkValSt(value: Any, state: State) -> tuple[Any, State]:
    return value, state


def getValSt(pair: tuple[Any, State]) -> tuple[Any, State]:
    return pair


def mkOK(state: State) -> tuple[Exit, State]:
    return _OK, state


def mkExc(state: State) -> tuple[Exit, State]:
    return _RAISED, state


def isOK(result: tuple[Exit, State]) -> State | None:
    return result[1] if result[0] is _OK else None


def isExc(result: tuple[Exit, State]) -> State | None:
    return result[1] if result[0] is _RAISED else None
