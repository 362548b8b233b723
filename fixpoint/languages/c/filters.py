"""C's filters.

They use no operation on a value but arithmetic and `<`, `<=`, which the search for violations
overloads in order to follow a run.
"""

from collections.abc import Callable, Iterator

from fixpoint.support.limits import LimitReached

from .assertions import CAVEAT, assertions, may_violate, suspects, violated  # noqa: F401
from .shadowing import apart  # noqa: F401
from .states import (
    ABORTED,
    BREAK,
    CONTINUE,
    EXCLUDED,
    FAILED,
    FALSE,
    LOCAL_MARKS,
    NORMAL,
    RETURN,
    TRUE,
    State,
    ended,
    read_state,  # noqa: F401
    view,  # noqa: F401
)
from .syntax import layout, parse, read_ident, read_label, read_lit  # noqa: F401

DOMAINS = {name: f".domains:{name}" for name in ("polyhedra", "polyhedron", "intervals")}
SAMPLES = {"ident": ["x", "y", "z", "w"], "lit": [0, 1, -1, 2, 7, -10], "label": ["1:1", "2:1"]}

MAX_PRODUCT_BITS = 2**20

Partial = Callable[[State], State | None]


def push(value: int, s: State) -> State:
    return State(NORMAL, s.store, (*s.stack, value), s.supply, s.used)


def pushAny(s: State) -> Iterator[State]:
    for value, used in s.supply.draws(s.used):
        yield State(NORMAL, s.store, (*s.stack, value), s.supply, used)


def pop(s: State) -> State | None:
    return State(NORMAL, s.store, s.stack[:-1], s.supply, s.used) if s.stack else None


def load(name: str, s: State) -> State | None:
    value = s.store.get(name)
    return None if value is None else State(NORMAL, s.store, (*s.stack, value), s.supply, s.used)


def isUnset(name: str, s: State) -> bool:
    return name not in s.store


def draw(name: str, s: State) -> Iterator[State]:
    for value, used in s.supply.draws(s.used, name) if name not in s.store else ():
        yield State(NORMAL, s.store.set(name, value), (*s.stack, value), s.supply, used)


def store(name: str, s: State) -> State | None:
    if not s.stack:
        return None
    return State(NORMAL, s.store.set(name, s.stack[-1]), s.stack, s.supply, s.used)


def unset(name: str, s: State) -> State:
    return s._replace(store=s.store.delete(name)) if name in s.store else s


def release(name: str, s: State) -> State:
    """A run that is over keeps its variables, to show them."""
    return unset(name, s) if s.mark in LOCAL_MARKS else s


def _arithmetic(operation: Callable[[int, int], int | None]) -> Partial:
    def apply(s: State) -> State | None:
        stack = s.stack
        if len(stack) < 2 or (value := operation(stack[-2], stack[-1])) is None:
            return None
        return State(NORMAL, s.store, (*stack[:-2], value), s.supply, s.used)

    return apply


def _product(a: int, b: int) -> int:
    # Squaring doubles the size, and Python cannot be stopped inside one multiplication.
    if int(a).bit_length() + int(b).bit_length() > MAX_PRODUCT_BITS:
        raise LimitReached(f"{MAX_PRODUCT_BITS:,} bits in a product")
    return a * b


def _truncated(a: int, b: int) -> int | None:
    if b < 0:
        a, b = -a, -b
    if b <= 0:
        return None
    return -(-a // b) if a < 0 else a // b


plus = _arithmetic(lambda a, b: a + b)
minus = _arithmetic(lambda a, b: a - b)
times = _arithmetic(_product)
quotient = _arithmetic(_truncated)
remainder = _arithmetic(lambda a, b: None if (q := _truncated(a, b)) is None else a - q * b)


def _comparison(holds: Callable[[int, int], bool]) -> Partial:
    def apply(s: State) -> State | None:
        stack = s.stack
        if len(stack) < 2 or not holds(stack[-2], stack[-1]):
            return None
        return State(NORMAL, s.store, stack[:-2], s.supply, s.used)

    return apply


isLess = _comparison(lambda a, b: a < b)
isAtMost = _comparison(lambda a, b: a <= b)
isEqual = _comparison(lambda a, b: a <= b <= a)
isAtLeast = _comparison(lambda a, b: b <= a)
isGreater = _comparison(lambda a, b: b < a)


def _marking(mark: str) -> Callable[[State], State]:
    return lambda s: State(mark, s.store, s.stack, s.supply, s.used)


def _unmarking(mark: str) -> Partial:
    return lambda s: State(NORMAL, s.store, s.stack, s.supply, s.used) if s.mark == mark else None


yes, no, breaking, continuing = map(_marking, (TRUE, FALSE, BREAK, CONTINUE))
isTrue, isFalse, isBreak, isContinue = map(_unmarking, (TRUE, FALSE, BREAK, CONTINUE))


def toss(s: State) -> Iterator[State]:
    for truth, used in s.supply.truths(s.used):
        yield State(TRUE if truth else FALSE, s.store, s.stack, s.supply, used)


def normal(s: State) -> State:
    return s


def returning(s: State) -> State | None:
    return ended(RETURN, s.store.set(RETURN, s.stack[-1])) if s.stack else None


def aborted(s: State) -> State:
    return ended(ABORTED)


def excluded(s: State) -> State:
    return ended(EXCLUDED)


def failed(label: str, s: State) -> State:
    return ended(FAILED + label, s.store)


def isNormal(s: State) -> State | None:
    return s if s.mark == NORMAL else None


def isAbrupt(s: State) -> State | None:
    return None if s.mark == NORMAL else s


def isFinal(s: State) -> State | None:
    return None if s.mark in LOCAL_MARKS else s
